using Tallyway.Gateway.Lines;

namespace Tallyway.Gateway.Imports;

/// <summary>Opens lines with their credit and balances, all or none.</summary>
internal sealed class LineImport(Calls calls, ImportSteps steps)
{
    public async Task<Outcome> RunAsync(Caller caller, string asset, Api.LineImport import)
    {
        if (ImportSteps.CheckRows(import.Lines, line => Check(line, import.AllowOverLimit)) is { } wrong)
            return wrong;

        var written = import.Lines.SelectMany(line => new[] { line.Account, line.Peer });
        return await steps.RunAsync(caller, asset, [.. written], import.DryRun, (parties, isTrial) =>
            SubmitAsync(caller, import, parties, isTrial)
        );
    }

    private static Problem? Check(Api.ImportedLine line, bool allowOverLimit)
    {
        if (line.Balance.Abs() > Amount.Max)
            return new Problem(ProblemCode.InvalidAmount, "The balance is larger than 2^256-1 base units.");
        if (!allowOverLimit && line.IsOverLimit())
        {
            return new Problem(
                ProblemCode.InvalidAmount,
                "The debt exceeds the credit. A positive balance means that the peer owes the account."
            );
        }
        return ImportSteps.CheckParty(line.Account) ?? ImportSteps.CheckParty(line.Peer);
    }

    private static Line LineOf(Api.ImportedLine line, Parties parties) =>
        new(
            new LineSide(parties.NameOf[line.Account], line.CreditGranted),
            new LineSide(parties.NameOf[line.Peer], line.CreditReceived),
            line.Balance
        );

    private static string Fingerprint(Line line) =>
        $"{line.Me.Account} {line.Peer.Account} {line.Me.Granted} {line.Peer.Granted} {line.Balance}";

    private async Task<Outcome> SubmitAsync(Caller caller, Api.LineImport import, Parties parties, bool isTrial)
    {
        var lines = import.Lines.Select(line => LineOf(line, parties)).ToList();
        var content = lines.Select(Fingerprint).Prepend("line.import");
        Request<ImportAnswer> request = isTrial
            ? new CheckImport(lines)
            : new ImportLines(caller.KeyFor(owner: null, LineOperations.KeyScope(parties.Asset), content), lines);

        var reply = await calls.CallAsync(parties.Asset.At(Service.Accounting), request, ImportSteps.Patience);
        return ImportSteps.OutcomeOf(reply, done => new Api.ImportResult(
            done.Opened,
            lines.Count - done.Opened,
            AccountsCreated: 0
        ));
    }
}
