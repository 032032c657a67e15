using System.Globalization;
using System.Numerics;
using System.Text;
using CsCheck;
using Tallyway.Gateway.Fronts.ClearNode;
using Tallyway.Messages;
using Tallyway.Protocol;
using Tallyway.Tests.Simulation;

namespace Tallyway.Tests.Fuzzing;

[Trait("Area", "fuzzing")]
public class ParserTests
{
    [Fact]
    public void An_amount_is_refused_or_is_the_number_that_its_digits_spell() => Gen.Int.Check(5_000, seed =>
        {
            var text = Encoding.UTF8.GetString(Mutations.Of("1250", new Random(seed)));
            if (Amount.TryParse(text, out var amount))
                Assert.Equal(BigInteger.Parse(text, NumberStyles.None, CultureInfo.InvariantCulture), amount.BaseUnits);
            Assert.True(amount <= Amount.Max);
        });

    [Fact]
    public void An_rpc_frame_is_refused_or_is_not_signed_by_whoever_signed_the_original()
    {
        const string request =
            """[7,"transfer",{"destination":"0x01","allocations":[{"asset":"usd","amount":"1.5"}]},1700000000000]""";
        var key = World.Alone.Keys.BrokerSecret();
        var frame =
            $$"""{"req":{{request}},"sig":["{{Signatures.SignDigest(Hex.Keccak(Encoding.UTF8.GetBytes(request)), key)}}"]}""";
        var signer = Assert.Single(RpcFrames.Read(Encoding.UTF8.GetBytes(frame))!.Signers());

        Gen.Int.Check(5_000, seed =>
        {
            var spoilt = Mutations.Of(frame, new Random(seed));
            if (RpcFrames.Read(spoilt) is { } read && read.Signers().Contains(signer))
                Assert.Contains(request, Encoding.UTF8.GetString(spoilt));
        });
    }

    /// <summary>The world fails on any exception in a core, and on any broken promise.</summary>
    [Fact]
    public void No_spoilt_message_from_a_peer_moves_money_or_trips_a_service() => Gen.Int.Check(6, seed =>
        {
            var random = new Random(seed);
            var world = new World(random, withChain: true);
            var hubs = new Simulation.Federation(world, random, withFees: true);
            for (var payments = 0; payments < 10; payments++)
            {
                var (from, to) = hubs.TwoAccounts(random);
                hubs.RequestChannel(from, to, RequestKind.Open, own: 50, other: 0);
                hubs.HubOf(from).Send(Service.Payments, hubs.Order(from, to, 5));
            }
            world.RunFor(3);
            world.RunUntilNone(hubs.Unfinished);
            var balances = hubs.Lines.ConvertAll(line => line.Balance);
            var overheard = world.Overheard.ToList();

            foreach (var (from, to, message) in random.GetItems([.. overheard], 600))
            {
                world.Receive(from, to, Mutations.Of(Encoding.UTF8.GetString(message), random));
                world.RunFor(0);
            }

            Assert.Equal(
                balances.Where(balance => !balance.IsZero),
                hubs.Lines.Select(line => line.Balance).Where(balance => !balance.IsZero)
            );
        });
}
