using System.CommandLine;
using Tallyway.Tally.Backups;
using Tallyway.Tally.Benchmarks;
using Tallyway.Tally.Chains;
using Tallyway.Tally.Commands;
using Tallyway.Tally.Geo;
using Tallyway.Tally.Hubs;

namespace Tallyway.Tally;

internal static class Program
{
    private static async Task<int> Main(string[] args)
    {
        var tally = new RootCommand(
            "Runs a Tallyway hub and works with it. Amounts are in the asset's units, such as 12.50.\n"
                + "Commands use the hub at TALLY_URL with the token in TALLY_TOKEN, "
                + "or else the one that 'tally up' runs on this machine."
        )
        {
            Verb.Json,
            Verb.Data,
            UpCommand.Create(),
            HubCommands.Status(),
            BackupCommands.Backup(),
            BackupCommands.Restore(),
            HubCommands.Console(),
            AssetCommands.Create(),
            AccountCommands.Create(),
            LineCommands.Create(),
            ImportCommand.Create(),
            LineCommands.Balance(),
            PayCommand.Capacity(),
            PayCommand.Create(),
            PayCommand.Cancel(),
            PayCommand.Refund(),
            InvoiceCommands.Create(),
            ChannelCommands.Create(),
            ChannelCommands.Approvals(),
            VirtualCommands.Create(),
            AppCommands.Create(),
            SwapCommands.Offers(),
            SwapCommands.Swap(),
            SwapCommands.Rebalance(),
            ChainCommands.Create(),
            ChainCommands.Guards(),
            ExitCommand.Create(),
            WalletCommands.Wallets(),
            WalletCommands.Applications(),
            ContactCommands.Contacts(),
            ContactCommands.Messages(),
            HistoryCommands.Payments(),
            HistoryCommands.Search(),
            HistoryCommands.History(),
            HistoryCommands.Entries(),
            ClearingCommands.Clear(),
            ClearingCommands.Clearings(),
            ClearingCommands.Net(),
            ExportCommand.Create(),
            HubCommands.Audit(),
            KeyCommands.Verify(),
            PeerCommands.Peers(),
            PeerCommands.Locks(),
            PeerCommands.Recovery(),
            ParkedCommands.Create(),
            GeoVerb.Create(),
            BenchCommand.Create(),
        };

        // A memo may begin with @, which must not be read as the name of a file of arguments.
        var parsed = tally.Parse(
            args.Length == 0 ? ["--help"] : args,
            new ParserConfiguration { ResponseFileTokenReplacer = null }
        );
        return await parsed.InvokeAsync(new InvocationConfiguration { ProcessTerminationTimeout = null });
    }
}
