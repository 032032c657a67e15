namespace Tallyway.Tests.Chains;

/// <summary>What a user keeps against the day that the hub is gone: a statement and a keystore.</summary>
internal sealed record ExitKit(string Statement, string Keystore)
{
    private const string Password = "correct horse battery";

    public static async Task<ExitKit> ExportAsync(TestHub hub, string account, string peer, string asset)
    {
        var statement = (await hub.TallyAsync("line", "statement", account, peer, "--asset", asset)).Succeeded().Out;
        var keystore = (await hub.Operator.ExportKeystoreAsync(account, Password)).Keystore;
        return new ExitKit(
            Path.Combine(hub.Folder, hub.Write($"{account}.statement", statement)),
            Path.Combine(hub.Folder, hub.Write($"{account}.key", keystore))
        );
    }

    public Task<Ran> ExitAsync(TestChain chain) =>
        Programs.RunAsync(
            [.. Programs.Tally, "exit", Statement, Keystore, "--url", chain.Url.AbsoluteUri],
            new Dictionary<string, string> { ["TALLY_PASSWORD"] = Password }
        );
}
