using Tallyway.Messages;
using Tallyway.Protocol;

namespace Tallyway.Tests.Simulation.Directed;

/// <summary>A hold invoice in a story, with the secret that its payee keeps.</summary>
internal sealed class HoldBill
{
    private readonly Story _story;
    private readonly string _payee;

    public HoldBill(Story story, string payee, Amount amount, int seconds, int number = 1, int validFor = 900)
    {
        _story = story;
        _payee = payee;
        Secret = $"0x{number:x64}";
        var hold = new HoldTerms(Hex.LockOf(Secret), seconds);
        var issue = new IssueInvoice(story.World.NewKey(), Name, Federation.Usd, amount, Memo: null, validFor, hold);
        Invoice = ((InvoiceIssued)Ask(issue)).Invoice;
    }

    public string Secret { get; }

    public Invoice Invoice { get; }

    public InvoiceHeld? Hold => Hub.Stored<InvoiceHeld>().LastOrDefault(held => held.Invoice.Id == Invoice.Id);

    private SimulatedHub Hub => _story.Hubs.HubOf(_payee);

    private string Name => _story.Hubs.NameAt(_payee, _payee);

    public SendPayment HoldFrom(string payer)
    {
        var order = _story.Send(payer, _payee, Invoice.Amount, Invoice);
        _story.StepUntil(() => Hold is not null && _story.World.IsQuiet);
        return order;
    }

    public Message Settle() =>
        Ask(new SettleInvoice(_story.World.NewKey(), Name, Invoice.Id, Hub.Profile.Keys.Seal(Secret)));

    public Message Cancel() => Ask(new CancelInvoice(_story.World.NewKey(), Name, Invoice.Id));

    private Message Ask(Message request) => _story.World.Ask(Hub, World.Ledger, request);
}
