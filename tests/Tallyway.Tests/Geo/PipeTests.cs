using System.Text;
using CsCheck;
using Tallyway.Tally.Geo;

namespace Tallyway.Tests.Geo;

[Trait("Area", "geo")]
[Collection(nameof(EmbeddedHub))]
public class PipeTests(EmbeddedHub hub)
{
    private const string Uuid = "13e5cf8c-5834-4e52-b65b-f9281dd1ff91";

    [Fact]
    public async Task A_shell_drives_three_nodes_with_echo_and_cat_under_one_uuid()
    {
        await using var geo = await new GeoSite(hub).StartAsync("ABC");
        var script = $$"""
            ask() { echo -e "{{Uuid}}\t$2\n" > "$1/fifo/commands.fifo"; head -n 1 < "$1/fifo/results.fifo" | cut -f 2; }
            ask "$2" "INIT:contractors/trust-line\t1\t12\t{{geo.AddressOf('A')}}\t1"
            ask "$2" "SET:contractors/trust-lines\t0\t5000\t1"
            ask "$3" "INIT:contractors/trust-line\t1\t12\t{{geo.AddressOf('B')}}\t1"
            ask "$3" "SET:contractors/trust-lines\t0\t3000\t1"
            ask "$1" "CREATE:contractors/transactions\t1\t12\t{{geo.AddressOf('C')}}\t2000\t1"
            stat -c %a "$1"/fifo/*.fifo
            """;

        var ran = await Programs.RunAsync(["bash", "-c", script, "bash", .. "ABC".Select(geo.FolderOf)]);

        Assert.Equal("200 200 200 200 201 600 600 600 ", ran.Succeeded().Out.Replace('\n', ' '));
        Assert.Contains("201 for", await File.ReadAllTextAsync(Path.Combine(geo.FolderOf('A'), "operations.log")));
    }

    [Fact]
    public async Task A_malformed_command_gets_606_and_its_reason()
    {
        await using var geo = await new GeoSite(hub).StartAsync("A");
        (string Command, string Reason)[] cases =
        [
            ("GET:nonsense 1", "no command"),
            ("GET:contractors", "ends before"),
            ("GET:contractors 1 2", "too many"),
            ("GET:contractors 4294967296", "equivalent"),
            ("SET:contractors/trust-lines 0 -5 1", "amount"),
            ("SET:contractors/trust-lines 0 1.5 1", "amount"),
            ($"SET:contractors/trust-lines 0 {Amount.Max.BaseUnits + 1} 1", "amount"),
            ("CREATE:contractors/transactions 1 12 @A 0 1", "above 0"),
            ("CREATE:contractors/transactions 1 13 @A 5 1", "type 12"),
            ("CREATE:contractors/transactions 4000000000 12 @A 5 1", "type 12"),
            ("CREATE:contractors/transactions 1 12 127.0.0.1 5 1", "address such as"),
            ($"GET:contractors {new string('1', 9_000)}", "at most 8192"),
        ];
        foreach (var (command, reason) in cases)
            Assert.Matches($"^606 .*{reason}", await geo.AskAsync('A', command));
    }

    [Fact]
    public async Task After_any_bytes_and_with_nobody_reading_the_next_command_works()
    {
        await using var geo = await new GeoSite(hub).StartAsync("A");
        var noise = new byte[300_000];
        new Random(1).NextBytes(noise);

        await geo.WriteAsync('A', [.. noise, .. new byte[5_000_000]]);
        await geo.WriteAsync('A', Encoding.ASCII.GetBytes($"{Uuid}\tGET:equivalents\n"));

        for (string result; (result = await geo.ReadAsync('A')) != $"{Uuid} 200 0"; )
            Assert.StartsWith($"{Guid.Empty} 606 ", result);
    }

    [Fact]
    public void A_command_that_was_cut_off_is_never_run_and_never_spoils_the_next() => Gen.Int.Check(300, seed =>
        {
            var random = new Random(seed);
            var splitter = new CommandSplitter();
            var whole = $"{Uuid}\tCREATE:contractors/transactions\t1\t12\t127.0.0.1:1\t1000\t15";
            var junk = whole[..random.Next(whole.Length)] + new string('7', random.Next(2) * random.Next(40_000));

            var pieces = Encoding
                .ASCII.GetBytes($"{junk}{whole}\r\n\n")
                .Chunk(random.Next(1, 9_000))
                .SelectMany(bytes => splitter.Take(bytes))
                .ToList();

            Assert.Equal(new Piece(whole), Assert.Single(pieces, piece => piece.Fault is null));
            Assert.Equal(junk == "" ? 1 : 2, pieces.Count);
        });

    [Fact]
    public async Task An_accounts_token_attaches_to_its_own_node_alone()
    {
        var net = await hub.NetworkAsync("ann grants bob 1");
        (await hub.TallyAsync("account", "add-geo-address", net["ann"], "127.9.0.1:1", "127.9.0.1:2")).Succeeded();

        Assert.Equal(200, (await AttachAsync("ann", "127.9.0.1:2")).Status);
        Assert.Equal(403, (await AttachAsync("ann", "127.9.0.1:3")).Status);
        Assert.Equal(403, (await AttachAsync("bob", "127.9.0.1:1")).Status);
        Assert.Contains(
            "belongs to",
            (await hub.TallyAsync("account", "add-geo-address", net["bob"], "127.9.0.1:1")).Error
        );

        Task<Answer> AttachAsync(string account, string address) =>
            hub.SendAsync("POST", "/v1/geo/nodes", $$"""{"addresses": ["{{address}}"]}""", net.TokenOf(account));
    }
}
