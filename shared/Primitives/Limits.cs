namespace Tallyway.Primitives;

/// <summary>
/// The fixed limits on what a hub accepts. Properties, not constants, so that a client is not compiled against old
/// values.
/// </summary>
public static class Limits
{
    public static int NameLength => 64;
    public static int DisplayNameLength => 200;
    public static int DisplayNamesPerAccount => 20;
    public static int AssetCodeLength => 16;
    public static int Decimals => 36;
    public static int MemoLength => 512;
    public static int KeyLength => 128;
    public static int PageSize => 1_000;
    public static int PaymentsPerBatch => 2_000;
    public static int PathsPerPayment => 10_000;
    public static int PartsPerPayment => 256;
    public static int LinesPerImport => 200_000;
    public static int OpenDebtsPerAsset => 500_000;
    public static int LinesPerClearing => 250_000;
    public static int Assets => 256;
    public static int Accounts => 2_000_000;
    public static int LinesPerAsset => 2_000_000;
    public static int LinesPerAccount => 200_000;
    public static int PendingPaymentsPerAsset => 10_000;
    public static int Peers => 100;
    public static int Hubs => 1_000;
    public static int LinesToOtherHubs => 100_000;
    public static int OpenInvoicesPerAccount => 10_000;
    public static int InvoicesPerAsset => 1_000_000;
    public static int InvoiceSeconds => 366 * 86_400;
    public static int HoldSeconds => 7 * 86_400;
    public static int HeldPaymentsPerAsset => 2_000;
    public static int HeldPaymentsPerAccount => 200;
    public static int RefundsPerPayment => 1_000;
    public static int ContactsPerAccount => 1_000;

    public static int GuardedChannels => 10_000;

    public static int OffersPerAsset => 1_000;

    public static int VirtualChannelsPerAsset => 10_000;

    public static int VirtualChannelsPerAccount => 1_000;

    public static int VouchersPerRequest => 1_000;

    public static int AppChannelsPerAsset => 2_000;

    public static int AppChannelsPerAccount => 200;

    public static int SessionKeysPerWallet => 32;

    public static int OpenAppSessions => 20_000;

    public static int ParticipantsPerSession => 32;

    public static int SessionDataLength => 8_192;

    public static int Applications => 1_000;
}
