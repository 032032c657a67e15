using System.Text.Json;

namespace Tallyway.Protocol;

/// <param name="CodeHash">The Keccak-256 of its deployed code.</param>
/// <param name="Creation">Null for Nitro's contracts, whose code is in their npm package.</param>
public sealed record Contract(string Name, string Address, string CodeHash, string? Creation = null);

/// <summary>
/// The contracts are made with CREATE2 through the well-known deployer. So each has the same address on every chain,
/// and that address also vouches for its constructor, which a check of the deployed code alone would not.
/// </summary>
public static class Contracts
{
    public const string Deployer = "0x4e59b44847b379578588920ca78fbf26c0b4956c";

    private static readonly Dictionary<string, Compiled> Own = JsonSerializer.Deserialize<Dictionary<string, Compiled>>(
        typeof(Contracts).Assembly.GetManifestResourceStream("contracts.json")!,
        JsonSerializerOptions.Web
    )!;

    private static readonly byte[] VaultHash = Hex.Keccak(Hex.Bytes(Own["Vault"].Creation));

    public static Contract Adjudicator { get; } =
        new(
            "NitroAdjudicator",
            "0x6941bad9d35ae4942536e306fc6eadbbbab8b0a4",
            "0xa3b620a30e9c313891eb06a41fcbf46f85cdae9cb700d7cb3e576470b1566949"
        );

    public static Contract ConsensusApp { get; } =
        new(
            "ConsensusApp",
            "0x32eb669b2f5c0a4f23fa315e46f78f831175db82",
            "0xd5d4caa5a34d439ee02ae71f0c87872d927bf4ae2a2398715eab5c3373f4ce4a"
        );

    public static Contract Registry { get; } = Describe("SecretRegistry", []);

    public static Contract Escrow { get; } = Describe("LockEscrow", Hex.Word(Registry.Address));

    /// <summary>In the order in which they are deployed.</summary>
    public static IReadOnlyList<Contract> All { get; } = [Adjudicator, ConsensusApp, Registry, Escrow];

    public static string TokenProbe => Own["TokenProbe"].Runtime;

    public static string AddressOf(string creation) => Create2(Deployer, new byte[32], Hex.Keccak(Hex.Bytes(creation)));

    internal static string VaultOf(byte[] salt) => Create2(Escrow.Address, salt, VaultHash);

    private static string Create2(string creator, byte[] salt, byte[] codeHash) =>
        Hex.Of(Hex.Keccak([0xff, .. Hex.Bytes(creator), .. salt, .. codeHash]).AsSpan(12));

    private static Contract Describe(string name, byte[] arguments)
    {
        var creation = Hex.Of([.. Hex.Bytes(Own[name].Creation), .. arguments]);
        return new Contract(name, AddressOf(creation), Hex.Of(Hex.Keccak(Hex.Bytes(Own[name].Runtime))), creation);
    }

    private sealed record Compiled(string Creation, string Runtime);
}
