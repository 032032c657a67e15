using System.CommandLine;
using System.Text.Json;
using System.Text.Json.Nodes;
using Tallyway.Tally.Hubs;

namespace Tallyway.Tally.Commands;

internal static class HubCommands
{
    public static Command Status() =>
        new Command(
            "status",
            "Show which hub the commands reach, and as whom. Its operator also sees which replica holds each slot."
        ).Does(async session =>
        {
            var hub = await session.Hub.GetHubAsync();
            var slots = hub.Account is null ? await SlotsOfAsync(session.Hub) : [];
            var result = JsonSerializer.SerializeToNode(hub, TallyJson.Options) ?? new JsonObject();
            result["slots"] = JsonSerializer.SerializeToNode(slots, TallyJson.Options);
            session.Output.Result(result, () =>
            {
                Output.Say(
                    $"The hub '{hub.Name}' (Tallyway {hub.Version}) answers at {session.Url}. "
                        + $"You are {hub.Account ?? "its operator"}.\nIts key is {hub.Key}"
                );
                ShowSlots(slots);
            });
        });

    public static Command Console() =>
        new Command(
            "console",
            "Print a link that opens the web console, signed in with the token that the commands use."
        ).Does(async session =>
        {
            await session.Hub.GetHubAsync();
            var (url, token) = HubLocator.Find(session.Get(Verb.Data));
            session.Output.Result(new { Url = ConsoleLink(url, token) }, ConsoleLink(url, token));
        });

    /// <summary>A browser sends no fragment to a server, so the token reaches no log.</summary>
    public static string ConsoleLink(Uri url, string token) =>
        $"{url.AbsoluteUri.TrimEnd('/')}/#token={Uri.EscapeDataString(token)}";

    public static Command Audit() =>
        new Command(
            "audit",
            "Rebuild every balance from the journal, and compare it with the live state and the read models. "
                + "Exits with 0 only if all agree."
        ).Does(async session =>
        {
            Audit audit;
            using (new Progress("Auditing"))
                audit = await session.Hub.AuditAsync();
            var money = await session.MoneyAsync();
            session.Output.Result(audit, () =>
            {
                Output.Table(
                    audit.Assets,
                    new("asset", asset => asset.Asset),
                    new("events", asset => $"{asset.Events:N0}", IsNumber: true),
                    new("lines", asset => $"{asset.Lines:N0}", IsNumber: true),
                    new("payments", asset => $"{asset.Payments:N0}", IsNumber: true),
                    new("all debts", asset => money(asset.Asset, asset.Debt), IsNumber: true)
                );
                foreach (
                    var fault in audit.Assets.SelectMany(asset =>
                        asset.Faults.Select(fault => $"{asset.Asset}: {fault}")
                    )
                )
                {
                    Output.Say(fault);
                }
                Output.Say(
                    audit.Passed
                        ? "The audit passed: the journal, the live state and the read models agree."
                        : "The audit FAILED."
                );
            });
            return audit.Passed ? 0 : Verb.Failure;
        });

    private static async Task<IReadOnlyList<Slot>> SlotsOfAsync(TallyClient hub)
    {
        try
        {
            return (await hub.ListSlotsAsync()).Items;
        }
        catch (TallyException unknown) when (unknown.Problem.Code == ProblemCode.NotFound)
        {
            // A hub of the first release does not say.
            return [];
        }
    }

    private static void ShowSlots(IReadOnlyList<Slot> slots)
    {
        if (slots.Count == 0)
            return;

        Output.Say();
        Output.Table(
            slots.GroupBy(slot => (slot.Service, slot.Replica, slot.Format)),
            new("service", held => held.Key.Service),
            new("replica", held => held.Key.Replica ?? "(no answer)"),
            new("format", held => held.Key.Format, IsNumber: true),
            new("slots", held => string.Join(' ', held.Select(slot => slot.Number))),
            new("partitions", held => string.Join(' ', held.SelectMany(slot => slot.Partitions)))
        );
    }
}
