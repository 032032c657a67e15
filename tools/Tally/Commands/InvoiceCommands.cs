using System.CommandLine;

namespace Tallyway.Tally.Commands;

internal static class InvoiceCommands
{
    public static Command Create()
    {
        var amount = Verb.Word("amount", "Such as 12.50.");
        var text = Verb.Word("invoice", "Its text, which starts with tally:");
        var expiresIn = new Option<int>("--expires-in")
        {
            Description = "For how long it can be paid.",
            DefaultValueFactory = _ => 3_600,
            HelpName = "SECONDS",
        };
        return new Command("invoice", "Issue, list, read and pay invoices.")
        {
            new Command("issue", "Issue an invoice, which can be paid once.")
            {
                Verb.Account,
                amount,
                Verb.Asset,
                PayCommand.Memo,
                expiresIn,
                Verb.Key,
            }.Does(async session =>
            {
                var asset = await session.AssetAsync();
                var wanted = new NewInvoice(
                    asset.Code,
                    asset.Parse(session.Get(amount)),
                    session.Get(PayCommand.Memo),
                    session.Get(expiresIn)
                );
                var invoice = await session.Hub.IssueInvoiceAsync(
                    session.Get(Verb.Account),
                    wanted,
                    session.Get(Verb.Key)
                );
                session.Output.Result(invoice, invoice.Text);
            }),
            new Command("list", "List an account's invoices, newest first.")
            {
                Verb.Account,
                Verb.Limit,
                Verb.After,
            }.Does(ListAsync),
            new Command("show", "Show what an invoice asks for. It needs no hub.") { text }.Does(session =>
            {
                var invoice = Read(session.Get(text));
                session.Output.Result(
                    invoice,
                    $"{AssetOf(invoice).WithCode(invoice.Amount)} to {invoice.To}, "
                        + $"until {DateTimeOffset.FromUnixTimeSeconds(invoice.Expiry):u}. {invoice.Memo}"
                );
                return Task.CompletedTask;
            }),
            new Command("pay", "Pay an invoice.") { Verb.Account, text, PayCommand.MaxFee, Verb.Key }.Does(session =>
            {
                var asset = AssetOf(Read(session.Get(text)));
                var order = new InvoicePayment(session.Get(text), PayCommand.MaxFeeOf(session, asset));
                return PayCommand.PayAsync(session, asset, key =>
                    session.Hub.PayInvoiceAsync(session.Get(Verb.Account), order, key)
                );
            }),
        };
    }

    private static Protocol.Invoice Read(string text) =>
        Protocol.Invoice.Open(text.Trim())
            is ({ Asset.Decimals: >= 0 and <= 36, Expiry: >= 0 and < 1L << 36 } invoice, _)
            ? invoice
            : throw new UserError("This is not the whole text of an invoice. One starts with 'tally:'.");

    private static Asset AssetOf(Protocol.Invoice invoice) => new(invoice.Asset.Code, invoice.Asset.Decimals);

    private static async Task ListAsync(Session session)
    {
        var money = await session.MoneyAsync();
        session.Output.List(
            await session.Hub.ListInvoicesAsync(
                session.Get(Verb.Account),
                session.Get(Verb.Limit),
                session.Get(Verb.After)
            ),
            "No invoices.",
            new("id", invoice => invoice.Id),
            new("amount", invoice => $"{money(invoice.Asset, invoice.Amount)} {invoice.Asset}", IsNumber: true),
            new("status", invoice => invoice.Status),
            new("expires (UTC)", invoice => invoice.ExpiresAt),
            new("memo", invoice => invoice.Memo)
        );
    }
}
