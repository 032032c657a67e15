using System.CommandLine;
using Tallyway.Tally.Hubs;

namespace Tallyway.Tally.Commands;

internal static class HubCommands
{
    public static Command Status() =>
        new Command("status", "Show which hub the commands reach, and as whom.").Does(async session =>
        {
            var hub = await session.Hub.GetHubAsync();
            session.Output.Result(
                hub,
                $"The hub '{hub.Name}' (Tallyway {hub.Version}) answers at {session.Url}. "
                    + $"You are {hub.Account ?? "its operator"}.\nIts key is {hub.Key}"
            );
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
}
