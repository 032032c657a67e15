namespace Tallyway.Gateway.Fronts.Geo;

/// <summary>One GEO node's command: who sent it, and its UUID, which is its idempotency key.</summary>
internal sealed record GeoCall(Caller Caller, Account Node, string Uuid);

/// <summary>The commands of a GEO node's pipe.</summary>
internal sealed class GeoCommands(GeoNodes nodes, GeoLines lines, GeoPayments payments, GeoHistory history)
{
    public async Task<Outcome> RunAsync(Caller caller, string account, string command)
    {
        if ((await nodes.FindNodeAsync(caller, account)).IsRefused(out var node, out var problem))
            return problem;

        var words = command.Split('\t');
        var isReadable = Rules.IsId(words[0], out var uuid);
        var fields = new GeoFields(words.Skip(2));
        var name = words.ElementAtOrDefault(1) ?? "";
        var run = Parse(name, fields, new GeoCall(caller with { Key = $"{uuid}" }, node, $"{uuid}"));
        var wrong = run is null ? $"There is no command {Rules.Quote(name)}." : fields.Error;
        if (!isReadable)
            wrong = "A command starts with a UUID and a tab.";
        var answer = wrong is null ? await run!() : new GeoAnswer(GeoCode.Malformed, wrong);
        return Outcome.Ok(
            new Api.GeoResult(
                GeoAnswer.Join([uuid, (int)answer.Code, .. answer.Fields]),
                answer.Event is { } raised ? [raised] : []
            )
        );
    }

    private static Func<Task<GeoAnswer>> With<T>(T arguments, Func<T, Task<GeoAnswer>> run) => () => run(arguments);

    private static HistoryFilter Times(GeoFields read) =>
        new("", 0) { Since = read.OptionalTime(endOfSecond: false), Until = read.OptionalTime(endOfSecond: true) };

    private static HistoryFilter TimesAndAmounts(GeoFields read) =>
        Times(read) with
        {
            MinAmount = read.OptionalAmount(),
            MaxAmount = read.OptionalAmount(),
        };

    /// <summary>
    /// Reads the arguments, and returns what to do if they are all good. Null for an unknown command.
    /// </summary>
    private Func<Task<GeoAnswer>>? Parse(string name, GeoFields read, GeoCall call)
    {
        if (name == "GET:equivalents")
            read.IgnoreRest();
        return name switch
        {
            "INIT:contractors/trust-line" => With((read.Addresses(), read.Equivalent()), a =>
                lines.OpenAsync(call, a.Item1, a.Item2)
            ),
            "SET:contractors/trust-lines" => With((read.Id(), read.Amount(), read.Equivalent()), a =>
                lines.ChangeAsync(call, a.Item1, a.Item2, a.Item3)
            ),
            "DELETE:contractors/incoming-trust-line" => With((read.Id(), read.Equivalent()), a =>
                lines.ChangeAsync(call, a.Item1, granted: null, a.Item2)
            ),
            "GET:contractors/trust-lines" => With((read.Window(), read.Equivalent()), a =>
                lines.ListAsync(call.Node, a.Item1, a.Item2)
            ),
            "GET:contractors/trust-lines/one/id" => With((read.Id(), read.Equivalent()), a =>
                lines.GetAsync(call.Node, line => line.Id == a.Item1, a.Item2)
            ),
            "GET:contractors/trust-lines/one/address" => With((read.Addresses(), read.Equivalent()), a =>
                lines.GetAsync(call.Node, line => line.Addresses.Intersect(a.Item1).Any(), a.Item2)
            ),
            "GET:contractors" => With(read.Equivalent(), equivalent =>
                lines.ListContractorsAsync(call.Node, equivalent)
            ),
            "GET:equivalents" => () => lines.ListEquivalentsAsync(call.Node),
            "GET:stats/balance/total" => With(read.Equivalent(), equivalent => lines.TotalAsync(call.Node, equivalent)),
            "GET:contractors/transactions/max/fully" => With((read.Addresses(), read.Equivalent()), a =>
                payments.MeasureAsync(call.Node, a.Item1, a.Item2, step: null)
            ),
            "GET:contractors/transactions/max" => With((read.Addresses(), read.Equivalent()), a =>
                payments.MeasureAsync(call.Node, a.Item1, a.Item2, GeoPayments.FinalStep)
            ),
            "CREATE:contractors/transactions" => With((read.Addresses(), read.PositiveAmount(), read.Equivalent()), a =>
                payments.PayAsync(call, a.Item1, a.Item2, a.Item3)
            ),
            "GET:transaction/command-uuid" => With(read.Uuid(), uuid => history.FindPaymentAsync(call, uuid)),
            "GET:history/trust-lines" => With((read.Window(), Times(read), read.Equivalent()), a =>
                history.ListLinesAsync(call, a.Item1, a.Item2, a.Item3)
            ),
            "GET:history/payments" => With(
                (read.Window(), TimesAndAmounts(read), read.OptionalUuid(), read.Equivalent()),
                a => history.ListPaymentsAsync(call, a.Item1, a.Item2, a.Item3, a.Item4)
            ),
            "GET:history/payments/additional" => With((read.Window(), TimesAndAmounts(read), read.Equivalent()), a =>
                history.ListPassedAsync(call, a.Item1, a.Item2, a.Item3)
            ),
            "GET:history/contractor" => With((read.Window(), read.Addresses(), read.Equivalent()), a =>
                history.ListWithAsync(call, a.Item1, a.Item2, a.Item3)
            ),
            _ => null,
        };
    }
}
