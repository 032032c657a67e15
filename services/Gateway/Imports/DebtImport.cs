using Tallyway.Csv;
using Tallyway.Gateway.Lines;

namespace Tallyway.Gateway.Imports;

/// <summary>Adds debts to their lines, all or none.</summary>
internal sealed class DebtImport(Calls calls, ImportSteps steps)
{
    public async Task<Outcome> RunAsync(Caller caller, string asset, Api.DebtImport import)
    {
        if (import.Batch is { } batch && Rules.CheckKey(batch) is not null)
            return new Problem(ProblemCode.InvalidRequest, $"A batch's name has 1 to {Limits.KeyLength} characters.");
        if (ImportSteps.CheckRows(import.Debts, Check) is { } wrong)
            return wrong;

        var written = import.Debts.SelectMany(debt => new[] { debt.Debtor, debt.Creditor });
        return await steps.RunAsync(caller, asset, [.. written], import.DryRun, (parties, isTrial) =>
            SubmitAsync(caller, import, parties, isTrial)
        );
    }

    private static Problem? Check(Api.ImportedDebt debt) =>
        ImportSteps.CheckParty(debt.Debtor) ?? ImportSteps.CheckParty(debt.Creditor) ?? DebtViews.Read(debt).Check();

    private static Debt DebtOf(Api.ImportedDebt debt, Parties parties) =>
        DebtViews.Read(debt) with
        {
            Debtor = parties.NameOf[debt.Debtor],
            Creditor = parties.NameOf[debt.Creditor],
        };

    private static Api.ImportResult View(ImportAnswer answer) =>
        new(answer.Opened, LinesUnchanged: 0, AccountsCreated: 0)
        {
            DebtsAdded = answer.Debts?.Added ?? 0,
            DebtsRepeated = answer.Debts?.Repeated ?? 0,
            AmountAdded = answer.Debts?.Total ?? Balance.Zero,
        };

    private async Task<Outcome> SubmitAsync(Caller caller, Api.DebtImport import, Parties parties, bool isTrial)
    {
        var debts = DebtKeys.List(
            [.. import.Debts.Select(debt => DebtOf(debt, parties))],
            parties.Asset.Code,
            import.Batch
        );
        var content = debts.Select(debt => $"{debt.Key}").Prepend("debt.import");

        // A trial must not find the receipt of the caller's key, and take it for what would happen now.
        var sender = isTrial ? caller with { Key = null } : caller;
        var key = sender.KeyFor(owner: null, LineOperations.KeyScope(parties.Asset), content);
        var command = new ImportDebts(key, debts) { IsDryRun = isTrial, AsRepeats = import.AsRepeats };
        var reply = await calls.CallAsync(parties.Asset.At(Service.Accounting), command, ImportSteps.Patience);
        return ImportSteps.OutcomeOf(reply, View);
    }
}
