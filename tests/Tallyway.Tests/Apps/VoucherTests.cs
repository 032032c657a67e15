using CsCheck;
using Tallyway.Protocol;

namespace Tallyway.Tests.Apps;

[Trait("Area", "apps")]
public class VoucherTests
{
    private static readonly byte[] Key = [.. new byte[31], 1];
    private static readonly HashLock Virtual = new(
        Guid.Empty,
        0,
        100,
        Hex.Of(new byte[32]),
        Expiry: 50,
        Signatures.AddressOf(Key).ToLowerInvariant()
    );

    [Fact]
    public void A_voucher_reads_back_from_its_text_and_no_change_of_a_digit_raises_its_total() =>
        Gen.Select(Gen.Long[1, long.MaxValue], Gen.Int[0, 500], Gen.Char["0123456789af:"])
            .Check(300, drawn =>
            {
                var voucher = Voucher.Sign(Virtual.Hash, drawn.Item1, Key);
                var text = voucher.ToText("USD", Guid.Empty).ToCharArray();
                Assert.Equal(("USD", Guid.Empty, voucher), Voucher.Read(new string(text)));

                text[drawn.Item2 % text.Length] = drawn.Item3;
                Assert.True(
                    Voucher.Read(new string(text)) is not var (_, _, read)
                        || read.Total == voucher.Total
                        || !read.IsBy(Virtual.Signer!, Virtual.Hash)
                );
            });

    [Fact]
    public void A_registered_voucher_is_no_secret_for_a_hash_lock_that_is_named_like_it()
    {
        var book = new ChainBook();
        book.Apply(new SecretShown(Virtual.Key(), Voucher.Sign(Virtual.Hash, 30, Key).Pack(), Time: 10));
        var sight = book.Show(time: 51, [], [Virtual.Key()], new Dictionary<string, JobReport>());

        Assert.Equal(
            [30, 0],
            [
                sight.Award(Virtual, unit: 1)!.Value,
                sight.Award(Virtual with { Hash = Virtual.Key(), Signer = null }, unit: 1)!.Value,
            ]
        );
    }

    [Fact]
    public void Two_locks_with_one_key_each_get_their_voucher_registered() =>
        Assert.NotEqual(
            new Register(Virtual, "sealed", Paid: 1).Name,
            new Register(Virtual with { Id = Guid.AllBitsSet }, "sealed", Paid: 100).Name
        );
}
