using System.Numerics;
using CsCheck;
using Tallyway.Routing.Graphs;

namespace Tallyway.Tests.Paths;

[Trait("Area", "core")]
public class RoomTests
{
    [Fact]
    public void A_rough_size_never_changes_a_comparison() => Gen.Int.Check(5_000, seed =>
        {
            var random = new Random(seed);
            var floor = BigInteger.Max(
                1,
                (new BigInteger(random.Next(1, 600)) << random.Next(250)) + random.Next(-1, 2)
            );
            foreach (
                var room in new[]
                {
                    -floor,
                    0,
                    floor - 1,
                    floor,
                    floor + 1,
                    floor * random.Next(990, 1_010) / 1_000,
                    BigInteger.One << random.Next(259),
                }
            )
            {
                Assert.Equal(room >= floor, new Rooms(1) { [0] = room }.Reaches(0, new Floor(floor)));
            }
        });
}
