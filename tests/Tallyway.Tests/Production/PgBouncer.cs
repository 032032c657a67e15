using Tallyway.Tally.Hubs;

namespace Tallyway.Tests.Production;

/// <summary>A private PgBouncer with its default settings, which offers one database in two modes.</summary>
internal sealed class PgBouncer : IAsyncDisposable
{
    private readonly HubFolder _folder = new(Directory.CreateTempSubdirectory("tally-bouncer-").FullName);
    private readonly int _port = Machine.FreePort();
    private Daemon? _process;

    public string SessionUrl => UrlOf("by_session");

    public string TransactionUrl => UrlOf("by_transaction");

    public static async Task<PgBouncer> StartAsync(string postgresUrl)
    {
        var bouncer = new PgBouncer();
        await bouncer.RunAsync(new Uri(postgresUrl));
        return bouncer;
    }

    public async ValueTask DisposeAsync()
    {
        if (_process is not null)
            await _process.DisposeAsync();
        Directory.Delete(_folder.Path, recursive: true);
    }

    private string UrlOf(string database) => $"postgresql://tally:{Servers.Password}@127.0.0.1:{_port}/{database}";

    private async Task RunAsync(Uri postgres)
    {
        var program = await DebianProgram.FindAsync("pgbouncer", "/usr/sbin/pgbouncer");
        await _folder.Lock().DisposeAsync();
        var target = $"host=127.0.0.1 port={postgres.Port} dbname={postgres.AbsolutePath[1..]}";
        await File.WriteAllTextAsync(_folder.In("users.txt"), $"\"tally\" \"{Servers.Password}\"\n");
        await File.WriteAllTextAsync(
            _folder.In("pgbouncer.ini"),
            $"""
            [databases]
            by_session = {target} pool_mode=session pool_size=100
            by_transaction = {target} pool_mode=transaction
            [pgbouncer]
            listen_addr = 127.0.0.1
            listen_port = {_port}
            unix_socket_dir =
            auth_type = scram-sha-256
            auth_file = {_folder.In("users.txt")}
            """
        );

        // It refuses to run as root.
        var user = SystemUser.ForServers();
        await (user?.GiveAsync(_folder.Path) ?? Task.CompletedTask);
        var plan = new DaemonPlan("pgbouncer", [program.Path, _folder.In("pgbouncer.ini")], Signal.Kill)
        {
            User = user,
            Settings = () => program.Settings.ToDictionary(setting => setting.Key, string? (setting) => setting.Value),
        };
        _process = new Daemon(plan, _folder);
        await _process.WaitUntilAsync(() => Machine.ListensAsync(_port), CancellationToken.None);
    }
}
