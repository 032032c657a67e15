namespace Tallyway.Tally.Benchmarks;

/// <summary>One run of the benchmark. A case that was left out is null.</summary>
internal sealed record Figures(
    string Bus,
    int Cores,
    ImportFigures Import,
    ReplayFigures Replay,
    double BareEventsPerSecond,
    Latency LonePayment,
    Latency GeoPayment
)
{
    public required Dictionary<string, long> PeakMegabytes { get; init; }

    public bool AuditPassed { get; init; }

    public ReplayFigures? Commands { get; init; }

    public double? BareMessagesPerSecond { get; init; }

    public WalletFigures? Wallets { get; init; }

    public OverloadFigures? Overload { get; init; }

    public ReplayFigures? TwoHubs { get; init; }

    public ReplayFigures? TwoHubsOverCollateral { get; init; }

    public VoucherFigures? Vouchers { get; init; }

    public ScaleFigures? Scale { get; init; }

    public FeeFigures? Fees { get; init; }

    public double BatchRatio => Math.Round(Replay.PaymentsPerSecond / BareEventsPerSecond, 3);

    public double? BusRatio =>
        Commands?.PaymentsPerSecond / BareMessagesPerSecond is { } ratio ? Math.Round(ratio, 3) : null;

    public void Show()
    {
        var peaks = PeakMegabytes.Select(process => $"{process.Key} {process.Value} MB");
        string[] lines =
        [
            .. OneHubLines(),
            .. LoadLines(),
            .. TwoHubLines(),
            .. FeeLines(),
            .. ScaleLines(),
            $"Memory   at its peak: {string.Join(", ", peaks)}",
            $"Audit    {(AuditPassed ? "passed" : "FAILED")}",
        ];
        Output.Say(string.Join('\n', lines));
    }

    private IEnumerable<string> OneHubLines()
    {
        yield return $"Bus      {Bus}, on {Cores} cores, with fsync on";
        yield return $"Import   {Import.Lines:N0} lines between {Import.Accounts:N0} accounts "
            + $"in {Import.Seconds:0.0} s";
        yield return $"Replay   {Replay.PaymentsPerSecond:N0} payments a second: "
            + $"{Replay.Settled:N0} settled and {Replay.Failed:N0} failed in {Replay.Seconds:0.0} s";
        yield return $"         {BatchRatio:0.00} of Marten's bare {BareEventsPerSecond:N0} events a second";
        yield return $"         in batches: {Replay.Latency}";
        yield return $"Alone    over HTTP: {LonePayment}";
        yield return $"         through GEO's pipes: {GeoPayment}";
    }

    private IEnumerable<string> LoadLines()
    {
        if (Commands is { } commands)
        {
            yield return $"AMQP     {commands.PaymentsPerSecond:N0} payments a second, each a command and a reply";
            yield return $"         {BusRatio:0.00} of MassTransit's bare {BareMessagesPerSecond:N0} messages a second";
            yield return $"         {BusCase.InFlight} in flight: {commands.Latency}";
        }
        if (Wallets is { } signed)
        {
            yield return $"Wallets  {signed.TransfersPerSecond:N0} signed transfers a second "
                + $"over {signed.Connections:N0} connections";
            yield return $"         {signed.Latency}";
        }
        if (Overload is { } overload)
        {
            var refused = overload.Statuses.GetValueOrDefault(429);
            yield return $"Overload {overload.OfferedPerSecond:N0} requests a second "
                + $"against a capacity of {overload.Capacity:N0}: {refused:N0} got 429";
            yield return $"         memory from {overload.Megabytes[0]} to {overload.Megabytes[^1]} MB; "
                + $"recovered in {overload.RecoverySeconds:0.0} s";
        }
    }

    private IEnumerable<string> TwoHubLines()
    {
        if (TwoHubs is { } across)
        {
            yield return $"Two hubs {across.PaymentsPerSecond:N0} payments a second, signed and committed at both";
            yield return $"         {TwoHubCase.InFlight} in flight: {across.Latency}";
        }
        if (TwoHubsOverCollateral is { } backed)
            yield return $"         {backed.PaymentsPerSecond:N0} over collateral: {backed.Latency}";
        if (Vouchers is { } vouchers)
        {
            yield return $"Vouchers {vouchers.BatchedPerSecond:N0} a second verified and stored, "
                + $"{VoucherCase.Batch} to a request; {vouchers.SinglePerSecond:N0} at one to a request";
        }
    }

    private IEnumerable<string> FeeLines()
    {
        if (Fees is not { } fees)
            yield break;
        yield return $"Fees     {fees.WithFees.PaymentsPerSecond:N0} payments a second, "
            + $"{fees.Ratio:0.00} of {fees.WithoutFees.PaymentsPerSecond:N0} without fees";
        yield return $"         {fees.WithFees.Settled:N0} settled, and {fees.WithoutFees.Settled:N0} without fees";
        yield return $"         a hard search: {fees.HardSearch}";
        yield return $"         other payments meanwhile: {fees.AloneMeanwhile}";
        yield return $"         and with no such search: {fees.Alone}";
    }

    private IEnumerable<string> ScaleLines()
    {
        if (Scale is not { } scale)
            yield break;
        yield return $"Scale    {scale.Lines:N0} lines and {scale.Payments:N0} payments: "
            + $"{scale.Rates[^1]:N0} a second at the end; restart in {scale.RestartSeconds:0.0} s";
        yield return $"         memory from {scale.Megabytes[1]} MB after the first replay "
            + $"to {scale.Megabytes[^1]} MB after the last";
        yield return $"         a page of history: {scale.HistoryPage}";
    }
}
