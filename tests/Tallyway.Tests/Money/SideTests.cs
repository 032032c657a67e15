using Tallyway.Protocol;

namespace Tallyway.Tests.Money;

[Trait("Area", "core")]
public class SideTests
{
    [Fact]
    public void A_side_prints_as_its_number() => Assert.Equal("0 1", $"{Side.First} {Side.Second}");
}
