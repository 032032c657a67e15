using System.Text.Json.Serialization;

namespace Tallyway.Messages;

/// <param name="Key">Its id stands for the row, and its fingerprint for what must not change under that id.</param>
public sealed record ListedDebt(CommandKey Key, Debt Debt);

/// <summary>Adds all the debts to their lines, or none. Those that an earlier import added are left out.</summary>
[Named("debts.import")]
public sealed record ImportDebts(CommandKey Key, IReadOnlyList<ListedDebt> Debts)
    : Command<ImportAnswer>(Key),
        IClaiming
{
    public bool IsDryRun { get; init; }

    /// <summary>A row that only looks like an earlier one is to be taken for it.</summary>
    public bool AsRepeats { get; init; }

    /// <summary>The keys that earlier imports have used. The shell fills them in.</summary>
    [JsonIgnore]
    public IReadOnlyList<CommandKey> Taken { get; init; } = [];

    IEnumerable<Guid> IClaiming.Claims => Debts.Select(debt => debt.Key.Id);

    Message IClaiming.IfTaken(IReadOnlyList<CommandKey> taken) => this with { Taken = taken };

    public override int Weigh() => Math.Max(1, Debts.Count);
}

/// <summary>Each debtor owes its creditor so much more. No credit was granted for it.</summary>
[Named("ledger.debts_imported")]
public sealed record DebtsImported(IReadOnlyList<Debt> Debts, DateTimeOffset At) : MoneyEvent, ITimed
{
    public override IEnumerable<Transfer> Moved() =>
        Debts.Select(debt => new Transfer(debt.Debtor, debt.Creditor, debt.Amount));

    public override int Weigh() => Debts.Count;
}

/// <summary>
/// A part of a clearing's report. The parts follow each other, and then <see cref="DebtsCleared"/> moves the balances.
/// </summary>
/// <param name="Clearing">The version of the first part, which is the clearing's id.</param>
[Named("ledger.debts_set_off")]
public sealed record DebtsSetOff(long Clearing, int Parts, IReadOnlyList<SetOff> SetOffs, DateTimeOffset At)
    : Event,
        ITimed
{
    public override int Weigh() => SetOffs.Count;
}

/// <summary>Asks what <see cref="ClearDebts"/> would set off now.</summary>
[Named("clearing.preview")]
public sealed record PreviewClearing(ClearingPlan Plan) : Request<ClearingPreview>
{
    public override int Weigh() => Plan.Weigh();
}

[Named("clearing.previewed")]
public sealed record ClearingPreview(IReadOnlyList<SetOff> SetOffs) : Message
{
    public override int Weigh() => 1 + (SetOffs.Count / 10);
}
