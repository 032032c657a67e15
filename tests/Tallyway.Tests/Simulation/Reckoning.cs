using Tallyway.Accounting.Ledgers;
using Tallyway.Messages;
using Tallyway.Protocol;

namespace Tallyway.Tests.Simulation;

/// <summary>
/// The end of a story on a chain, once every channel has been closed: what did the honest parties really get, and what
/// did it cost their hubs?
/// </summary>
internal sealed class Reckoning(World world, Federation hubs, Amount dust)
{
    /// <summary>
    /// A challenge, one for each state of a close by agreement, and one for a proposal that was withheld.
    /// </summary>
    private const int MaxStatesPerChannel = 6;

    /// <summary>One for the plain shares, one for the vaults, and one for a deposit that lands late.</summary>
    private const int MaxPayoutsPerChannel = 3;

    private SimulatedChain Chain => world.Chain!;

    public void AssertNobodyHonestLost()
    {
        foreach (var account in hubs.HonestAccounts)
        {
            var told = ToldTo(account);
            var allowance = DustAllowanceOf(account);
            var worth = WorthOf(account);
            Assert.True(worth >= told - allowance, $"{account} was told that it has {told}, and has {worth}.");
        }
    }

    public void AssertGasWasBounded()
    {
        foreach (var hub in hubs.HonestHubs)
        {
            var gasAddress = SimulatedChain.ProfileFor(hub.Profile.Keys).GasAddress;
            var sent = Chain.Transactions.Where(transaction => transaction.From == gasAddress).ToList();
            var forLocks = sent.Where(transaction => transaction.Job is Register or Sweep)
                .Sum(transaction => transaction.Gas);
            Assert.True(forLocks <= 2 * hub.Profile.PeerGas, $"{hub.Name} spent {forLocks} gas on locks.");

            // A line within the hub renews its challenge while money is held, and an app's players may force many
            // moves.
            var jobs = sent.Select(transaction => transaction.Job).ToList();
            var toOtherHubs = ChannelsToOtherHubs(hub);
            Assert.All(
                jobs.OfType<Press>()
                    .Where(press => toOtherHubs.Contains(press.Channel))
                    .CountBy(press => press.Channel),
                states => Assert.InRange(states.Value, 1, MaxStatesPerChannel)
            );
            Assert.All(
                jobs.OfType<PayOut>().DistinctBy(payOut => payOut.Name).CountBy(payOut => payOut.Channel),
                payouts => Assert.InRange(payouts.Value, 1, MaxPayoutsPerChannel + RacesLost(payouts.Key, gasAddress))
            );
        }
    }

    private static HashSet<string> ChannelsToOtherHubs(SimulatedHub hub) =>
        [
            .. hub.Stored<BackingChanged>()
                .Select(changed => changed.Backing)
                .Where(backing => backing.Seats.Any(seat => seat.Key is null))
                .DistinctBy(backing => (backing.Id, backing.Funding.Channel?.Generation))
                .SelectMany(backing => backing.Funding.IdsIn(backing.Header)),
        ];

    /// <summary>A payout names what is left, so it reverts if someone else has had a share paid first.</summary>
    private int RacesLost(string channel, string gasAddress)
    {
        var ours = RoundsOf(Chain.Transactions.Where(transaction => transaction.From == gasAddress));
        var theirs = RoundsOf(Chain.Succeeded.Where(transaction => transaction.From != gasAddress));
        return ours.Intersect(theirs).Count();

        IEnumerable<int> RoundsOf(IEnumerable<Transaction> transactions) =>
            transactions
                .Select(transaction => transaction.Job)
                .OfType<PayOut>()
                .Where(payOut => payOut.Channel == channel)
                .Select(payOut => payOut.Round);
    }

    /// <summary>
    /// All that its hub booked for it as paid and received. A later correction of the books does not make that untold.
    /// </summary>
    private Balance ToldTo(string account)
    {
        var name = hubs.NameAt(account, account);
        var payments = hubs.HubOf(account).Stored<MoneyEvent>().Where(money => money is PaymentBooked or LegsEnded);
        return Federation.GainOf(name, payments.SelectMany(money => money.Moved()))
            + Federation.GainOf(account, hubs.MovesOutsideLines);
    }

    /// <summary>
    /// Its wallet, less what it owes, and with what it is owed only as far as it ever granted credit.
    /// </summary>
    private Balance WorthOf(string account)
    {
        var (hub, name) = (hubs.HubOf(account), hubs.NameAt(account, account));
        var worth = hubs.WalletOf(account);
        foreach (var line in LinesOf(hub.Books, name))
        {
            Assert.False(line.HasCollateral, $"The channel between {line.Id} is still open.");
            Balance granted = hub.Stored<LineChanged>()
                .Concat(hub.LineChangesBeforeRestore)
                .Where(changed => changed.Line.Id == line.Id)
                .Max(changed => changed.Line.SeenBy(name).Me.Granted);
            worth += line.Balance < granted ? line.Balance : granted;
        }
        return worth;
    }

    /// <summary>One for each of its lines to a hub that is not honest.</summary>
    private Balance DustAllowanceOf(string account)
    {
        var honest = hubs.HonestAccounts;
        var lines = LinesOf(hubs.HubOf(account).Books, hubs.NameAt(account, account));
        var terms = new ChannelTerms(
            SimulatedChain.Id,
            Nitro.NoAddress,
            Scale: 0,
            ChallengeSeconds: 1,
            Reserve: 0,
            dust
        );
        return lines
            .Where(line => Names.IsRemote(line.Peer.Account) && !honest.Contains(line.Peer.Account))
            .SumOf(_ => terms.MaxDust());
    }

    private static IEnumerable<Line> LinesOf(LedgerState books, string name) =>
        books
            .Lines.Where(line => line.Me.Account == name || line.Peer.Account == name)
            .Select(line => line.SeenBy(name));
}
