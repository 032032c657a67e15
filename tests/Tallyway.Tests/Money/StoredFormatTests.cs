using System.Text.Json;
using System.Text.Json.Nodes;
using Tallyway.Csv;
using Tallyway.Gateway.Access;
using Tallyway.Messages;
using Tallyway.Protocol;

namespace Tallyway.Tests.Money;

/// <summary>Hubs have these bytes on disk. Add samples to stored.jsonl, and never change one.</summary>
[Trait("Area", "core")]
public class StoredFormatTests
{
    private static readonly string[] Samples = File.ReadAllLines(
        Path.Combine(Programs.Checkout, "tests/Tallyway.Tests/Money/stored.jsonl")
    );

    [Fact]
    public void Every_stored_event_and_receipt_reads_back_whole() => Assert.All(Samples, sample =>
        {
            var written = JsonSerializer.SerializeToNode(
                JsonSerializer.Deserialize<Message>(sample, Wire.Json),
                Wire.Json
            );
            Assert.True(JsonNode.DeepEquals(JsonNode.Parse(sample), written), written!.ToJsonString());
        });

    [Fact]
    public void Every_event_has_a_sample() =>
        Assert.Empty(
            Wire.Names.Keys.Where(type => type.IsSubclassOf(typeof(Event)))
                .Except(Samples.Select(sample => JsonSerializer.Deserialize<Message>(sample, Wire.Json)!.GetType()))
        );

    [Fact]
    public void Keys_and_addresses_are_derived_as_they_always_were()
    {
        var account = new Account(Guid.Parse("11111111-2222-3333-4444-555555555555"), "ann", "", default);
        var row = PaymentsFile
            .Read(TextFile.Of("from,to,amount,memo\nAnn,bob,1.50,rent"), new Client.Asset("USD", 2))
            .Rows[0];

        Assert.Equal("8cb98452-5e04-85f0-9860-3736d58f2b16", Caller.IdOf(account, "payment", "key").ToString());
        Assert.Equal("row:VfyiywpJg4kLPY8E1DT7umuu:1", row.Payment.Key);
        Assert.Equal(
            "e69b73d4432c267d6ac641f9953e2924201a2a94569e32f934185226c903e63a",
            Convert.ToHexStringLower(new HubKeys("seed").SecretOf(account.ToKey()))
        );
    }

    [Fact]
    public void Derived_names_and_the_keys_of_debts_are_made_as_they_always_were()
    {
        Bookkeeping.Debt[] debts =
        [
            new("ann", "bob", 70) { Memo = "flour" },
            new("ann", "bob", 70) { Invoice = "a-1" },
        ];
        var keys = Gateway.Imports.DebtKeys.List([.. debts], "USD", batch: null).Select(listed => $"{listed.Key.Id}");

        Assert.Equal("muller-gmbh-9e9b3737", Bookkeeping.DisplayNames.DeriveName("Müller GmbH"));
        Assert.Equal(
            "ed9091e7-1645-8289-8bbe-8dbcc53f66ff 26c88136-d599-8a95-8158-55d792e2b636",
            string.Join(' ', keys)
        );
    }

    [Fact]
    public void The_key_one_has_its_well_known_address() =>
        Assert.Equal("0x7E5F4552091A69125d5DfCb7b8C2659029395Bdf", Signatures.AddressOf([.. new byte[31], 1]));
}
