using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.Lines;

namespace Tallyway.Accounting.Wallets;

/// <summary>A wallet's line to the house, whose balance is what the house owes it. It opens on its first use.</summary>
internal sealed class WalletLines(Books books)
{
    public Decision Open(string wallet, DateTimeOffset now) =>
        OpenMissing([wallet], now).IsRefused(out var opened, out var problem)
            ? problem
            : Decision.Record(opened).AndReply(new Done());

    /// <summary>The events that open the lines which those of these accounts that are wallets lack.</summary>
    public Result<List<Event>> OpenMissing(IEnumerable<string> accounts, DateTimeOffset now)
    {
        var missing = accounts
            .Where(account => House.HasFixedLine(account) && books.Lines.Find(account, House.Name) is null)
            .Distinct()
            .ToList();
        if (missing.Count > 0 && LineRules.CheckLineLimit(books.Lines, alongWith: missing.Count - 1) is { } full)
            return full;
        return missing.ConvertAll<Event>(account => new LineChanged(
            FixedLineOf(account),
            LineEdit.Opened,
            Key: null,
            now
        ));
    }

    /// <summary>No event if the line stands so already.</summary>
    public Event[] SetPaused(string wallet, bool isPaused, DateTimeOffset now) =>
        books.Lines.Find(wallet, House.Name) is { } line && line.IsPaused != isPaused
            ? [new LineChanged(line with { IsPaused = isPaused }, LineEdit.Channel, Key: null, now)]
            : [];

    public Decision GetFunds(IReadOnlyList<string> wallets) =>
        Decision.Reply(new WalletFundsList([.. wallets.Select(FundsOf)]));

    private static Line FixedLineOf(string account)
    {
        var wallet = new LineSide(account, Granted: Amount.Max, Forwards: false, AcceptsCredit: false)
        {
            Withheld = true,
        };
        return new Line(wallet, new LineSide(House.Name, Granted: Amount.Zero), Balance.Zero);
    }

    private WalletFunds? FundsOf(string wallet) =>
        books.Lines.Find(wallet, House.Name) is { } line
            ? new WalletFunds(line.Balance, line.Me.Held, books.WalletChannels.Find(wallet))
            : null;
}
