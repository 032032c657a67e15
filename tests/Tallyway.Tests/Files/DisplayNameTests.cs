using CsCheck;
using Tallyway.Bookkeeping;

namespace Tallyway.Tests.Files;

[Trait("Area", "core")]
public class DisplayNameTests
{
    [Theory]
    [InlineData("José", "JOSE\u0301")]
    [InlineData("Müller GmbH", " müller\u00A0 gmbh\u200B")]
    [InlineData("ＡＢＣ", "abc")]
    [InlineData("Οδός", "ΟΔΌΣ")]
    [InlineData("한글", "\u1112\u1161\u11AB\u1100\u1173\u11AF")]
    public void Case_and_Unicode_form_make_no_other_name(string one, string other)
    {
        Assert.Equal(DisplayNames.Fold(one), DisplayNames.Fold(other));
        Assert.Equal(DisplayNames.DeriveName(one), DisplayNames.DeriveName(other));
    }

    [Theory]
    [InlineData("José", "Jose")]
    [InlineData("Müller", "Mueller")]
    [InlineData("Straße", "Strasse")]
    [InlineData("Acme Ltd.", "Acme Ltd")]
    [InlineData("\u0440\u0430ul", "paul")]
    public void Names_that_could_be_confused_stay_two_and_are_reported(string one, string other)
    {
        Assert.NotEqual(DisplayNames.DeriveName(one), DisplayNames.DeriveName(other));
        Assert.Equal(
            [new(one, other)],
            LookAlikes.Find([new("a", one)], [new("b", other), new("c", "Zoë"), new("a", one)])
        );
    }

    [Theory]
    [InlineData("ann@south")]
    [InlineData("Café@hub")]
    [InlineData("contact:bob")]
    [InlineData("127.0.0.1:2001")]
    [InlineData("0x7E5F4552091A69125d5DfCb7b8C2659029395Bdf")]
    public void A_display_name_cannot_shadow_another_kind_of_reference(string text) =>
        Assert.NotNull(DisplayNames.Check(text));

    [Fact]
    public void Any_text_gives_a_valid_name_and_tidying_it_again_changes_nothing() =>
        Gen.String[0, 80]
            .Check(3_000, text =>
            {
                Assert.Null(Rules.CheckName(DisplayNames.DeriveName(text)));
                Assert.Equal(DisplayNames.Tidy(text), DisplayNames.Tidy(DisplayNames.Tidy(text)));
            });
}
