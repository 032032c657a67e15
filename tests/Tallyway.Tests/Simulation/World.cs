using Tallyway.Accounting.Accounts;
using Tallyway.Accounting.Ledgers;
using Tallyway.Accounting.Recovery;
using Tallyway.ChainWatcher.Checks;
using Tallyway.ChainWatcher.Watching;
using Tallyway.Channels;
using Tallyway.Channels.Sagas;
using Tallyway.Messages;
using Tallyway.Payments.Sending;
using Tallyway.Payments.Wallets;
using Tallyway.Protocol;
using Tallyway.Routing.Routes;
using Tallyway.ServiceDefaults.Bus;
using Tallyway.ServiceDefaults.Cores;
using Tallyway.Transport;
using Tallyway.Transport.Dispatch;
using Tallyway.Transport.Links;

namespace Tallyway.Tests.Simulation;

/// <summary>
/// The production cores of some hubs, on a clock, a bus, links and a chain that a seed makes unreliable.
/// </summary>
internal sealed class World(Random random, bool withChain = false)
{
    /// <summary>Encoding every delivery as the bus does would take a quarter of the time.</summary>
    private const int DeliveriesPerEncoding = 10;

    private const int IdleSecondsPerTick = 5;

    public static readonly Address Ledger = new(Service.Accounting, new Partition(1, "USD"));
    public static readonly Address SecondLedger = new(Service.Accounting, new Partition(2, "EUR"));
    public static readonly HubProfile Alone = new(
        "hub",
        new HubKeys("hub"),
        LockTime: TimeSpan.FromHours(1),
        Margin: TimeSpan.FromMinutes(10)
    );

    private static readonly DateTimeOffset Start = DateTimeOffset.UnixEpoch.AddYears(57);

    private readonly Dictionary<long, Message> _answers = [];
    private readonly Dictionary<(string, string), long> _links = [];
    private readonly List<(SimulatedHub Hub, Address Self, Node Node)> _nodes = [];
    private readonly Dictionary<(string Hub, string Queue, Partition), Node> _queues = [];
    private readonly PriorityQueue<(Node To, Delivery Delivery), (DateTimeOffset, long)> _delayed = new();
    private long _calls;
    private DateTimeOffset _lastStored = Start;
    private DateTimeOffset _passesUntil;

    public List<SimulatedHub> Hubs { get; } = [];

    public Timing Timing { get; init; } = Timing.Short;

    /// <summary>
    /// A hub has lost data or turned hostile, so the others' books may have to follow the signed state.
    /// </summary>
    public bool MayCorrectBooks { get; set; }

    /// <summary>While nothing happens, services get only every fifth tick. Most of a dispute is such waiting.</summary>
    public bool SkipsIdleTicks { get; init; }

    /// <summary>With few, nearly every search counts as hard, and runs beside its partition.</summary>
    public long SearchSteps { get; init; } = Proposer.StepsOnPartition;

    /// <summary>What the people in the story do while time passes.</summary>
    public List<Action> EachSecond { get; } = [];

    /// <summary>The hub whose ledger stored something in the last step, if any did.</summary>
    public SimulatedHub? LastActive { get; private set; }

    public DateTimeOffset Now { get; private set; } = Start;

    public SimulatedChain? Chain { get; } = withChain ? new SimulatedChain(random, Start.ToUnixTimeSeconds()) : null;

    /// <summary>The kind of every event, in the order of its commit.</summary>
    public List<Type> Stored { get; } = [];

    /// <summary>The chance that a step loses, repeats, delays or reorders a delivery, or crashes a service.</summary>
    public double Trouble { get; set; }

    public List<Misconduct> Accusations { get; } = [];

    /// <summary>All that has crossed a link.</summary>
    public List<(SimulatedHub From, SimulatedHub To, byte[] Json)> Overheard { get; } = [];

    public bool IsQuiet => _nodes.TrueForAll(entry => entry.Hub.IsDown || entry.Node.Inbox.Count == 0);

    public SimulatedHub AddHub(string name, params Address[] furtherLedgers) => AddHub(name, withChain, furtherLedgers);

    public SimulatedHub AddHub(string name, bool watchesChain, params Address[] furtherLedgers)
    {
        var margin = TimeSpan.FromSeconds(Timing.Margin);
        var profile = new HubProfile(name, new HubKeys(name), TimeSpan.FromSeconds(Timing.LockSeconds), margin)
        {
            Chains = watchesChain ? [SimulatedChain.Id] : [],
            SigningTime = TimeSpan.FromSeconds(Math.Min(Timing.SigningSeconds, Timing.Margin)),
        };
        var hub = new SimulatedHub(profile, new Referee(this));
        Hubs.Add(hub);

        var identity = new Identity(name, profile.Keys);
        Add(Address.Directory, _ => new AccountDirectory(profile));
        Add(Address.Wallets, _ => new WalletInstructions());
        Add(Address.Transport, _ => new MessageDispatcher(identity, Timing.Margin, network: null!, watchesChain));
        foreach (var ledger in furtherLedgers.Prepend(Ledger))
        {
            Add(ledger, self => new Ledger(self, hub.Profile));
            Add(ledger.At(Service.Routing), self => new Router(self, name, maxHops: 6, SearchSteps));
            Add(ledger.At(Service.Payments), self => new PaymentSagas(self));
        }
        if (watchesChain)
        {
            var rules = new ChannelRules(
                name,
                profile.Keys,
                new Dictionary<long, int> { [SimulatedChain.Id] = Timing.ChallengeSeconds },
                TimeSpan.FromSeconds(Timing.Patience)
            );
            Add(Ledger.At(Service.Channels), self => new ChannelSagas(self, rules));
            Add(Address.OfChain(SimulatedChain.Id), _ => new Watcher(SimulatedChain.ProfileFor(profile.Keys)));
        }
        return hub;

        void Add(Address self, Func<Address, Core> create)
        {
            var node = new Node(self, create);
            hub.Nodes[self] = node;
            _queues[(name, Slots.QueueOf(self), self.Partition)] = node;
            _nodes.Add((hub, self, node));
        }
    }

    /// <summary>Adds every other hub as a peer of this one.</summary>
    public void Join(SimulatedHub hub)
    {
        foreach (var other in Hubs.Where(other => other != hub))
        {
            Ask(hub, Address.Directory, new AddPeer(NewKey(), other.Name, null));
            Ask(hub, Address.Directory, new PinHub(other.Name, other.Profile.Keys.PublicKey, other.Name));
            SetLink(hub, other, up: true);
        }
    }

    /// <summary>Every service starts again from its journal, and whatever was on its way is lost.</summary>
    public void KillAll()
    {
        _delayed.Clear();
        foreach (var (_, _, node) in _nodes)
        {
            node.Inbox.Clear();
            node.Restart();
        }
    }

    public void TakeDown(SimulatedHub hub)
    {
        hub.IsDown = true;
        Hubs.FindAll(other => other != hub).ForEach(other => SetLink(hub, other, up: false));
    }

    /// <summary>Whatever was on its way to the hub is lost.</summary>
    public void BringUp(SimulatedHub hub)
    {
        var toOthers = _delayed.UnorderedItems.Where(late => !hub.Nodes.ContainsValue(late.Element.To)).ToList();
        _delayed.Clear();
        _delayed.EnqueueRange(toOthers);
        foreach (var node in hub.Nodes.Values)
        {
            node.Inbox.Clear();
            node.Restart();
        }
        hub.IsDown = false;
        Hubs.FindAll(other => other != hub).ForEach(other => SetLink(hub, other, up: true));
    }

    /// <summary>Gives what restores the backup. The hub must be down for that.</summary>
    public Action BackUp(SimulatedHub hub)
    {
        var restores = hub.Nodes.Values.Select(node => node.BackUp()).ToList();
        return () =>
        {
            MayCorrectBooks = true;
            restores.ForEach(restore => restore());
            hub.Referee = new Referee(this);
            foreach (var (self, node) in hub.Nodes)
                node.Journal.ForEach(recorded => hub.Referee.Committed(self, recorded));
        };
    }

    public void MendLinks()
    {
        foreach (var (index, one) in Hubs.Index())
            Hubs[..index].ForEach(other => SetLink(one, other, up: true));
    }

    public CommandKey NewKey() => new(Wire.IdOf($"{random.NextInt64()}"), Guid.Empty);

    /// <summary>Asks as the Gateway would, and runs until the answer comes. Only for times without trouble.</summary>
    public Message Ask(SimulatedHub hub, Address to, Message request)
    {
        var call = Call(hub, to, request);
        RunUntil(() => _answers.ContainsKey(call));
        return _answers[call];
    }

    /// <summary>Asks without waiting.</summary>
    public long Call(SimulatedHub hub, Address to, Message request)
    {
        hub.Nodes[to].Inbox.Add(new Delivery(request) { ReplyTo = new ReturnAddress("caller", ++_calls) });
        return _calls;
    }

    /// <summary>Null while none has come, which may be for ever.</summary>
    public Message? AnswerTo(long call) => _answers.GetValueOrDefault(call);

    public void SetLink(SimulatedHub one, SimulatedHub other, bool up)
    {
        foreach (var (from, to) in new[] { (one, other), (other, one) })
        {
            _ = up ? _links.TryAdd((from.Name, to.Name), ++_calls) : _links.Remove((from.Name, to.Name));
            ReportLinks(from);
        }
    }

    /// <summary>Sends a message with its secrets in the open, if the link is up.</summary>
    public void Transmit(SimulatedHub from, SimulatedHub to, PeerMessage message)
    {
        if (!_links.ContainsKey((from.Name, to.Name)))
            return;

        Overheard.Add((from, to, PeerMessage.Write(message)));
        if (to.Impostor is { } impostor)
            impostor(from, message);
        else
            Receive(from, to, Overheard[^1].Json);
    }

    public void Receive(SimulatedHub from, SimulatedHub to, byte[] json)
    {
        if (PeerInbox.Read(json) is { } message)
        {
            Post(
                to.Nodes[Address.Transport],
                new Delivery(new FromPeer(from.Name, PeerInbox.WithSecrets(message, to.Profile.Keys.Seal)))
            );
        }
        else
        {
            Accusations.Add(new Misconduct(from.Name, "It sent a malformed message.", []));
        }
    }

    public void RunUntil(Func<bool> holds) => RunUntilNone(() => holds() ? [] : ["what the test waits for"]);

    public void RunUntilNone(Func<IEnumerable<string>> unfinished)
    {
        for (var limit = Now.AddMinutes(20); !IsQuiet || unfinished().Any(); Step())
        {
            if (Now > limit)
                Assert.Fail($"Stuck: {string.Join("; ", unfinished())}");
        }
    }

    public void RunFor(int seconds)
    {
        var end = Now.AddSeconds(seconds);
        RunUntil(() => Now >= end);
    }

    /// <summary>Unlike <see cref="RunFor"/>, it does not wait for the hubs to be quiet.</summary>
    public void Pass(int seconds)
    {
        for (_passesUntil = Now.AddSeconds(seconds); Now < _passesUntil; )
            Step();
    }

    public void Step()
    {
        if (IsQuiet || random.Next(150 * Hubs.Count) == 0)
            PassSecond();

        var busy = _nodes.FindAll(entry => !entry.Hub.IsDown && entry.Node.Inbox.Count > 0);
        var (hub, self, node) = busy[random.Next(busy.Count)];
        var (deliveries, result) = node.Take(TakeBatch(node.Inbox), Now, takeSnapshot: Happens());
        LastActive = self == Ledger && result.Events.Count > 0 ? hub : null;
        foreach (var recorded in result.Events)
        {
            _lastStored = Now;
            Stored.Add(recorded.Event.GetType());
            hub.Referee.Committed(self, recorded);
        }

        // Committed, and dead before anything left.
        if (Happens() && random.Next(3) == 0)
        {
            node.Restart();
            return;
        }
        foreach (var (caller, query) in result.Queries)
        {
            if (query is Poll poll)
                node.Poll = poll;
            else if (caller is null)
                node.Inbox.Add(new Delivery(Answer(query, node)));
            else
                deliveries.Add(Outgoing.Answer(caller, Answer(query, node)));
        }
        deliveries.ForEach(mail => Deliver(hub, mail));
        result.Effects.ForEach(effect => Perform(hub, effect));
    }

    /// <summary>
    /// There is no database and no EVM. An app's contract supports every move that its player has signed.
    /// </summary>
    private static Message Answer(Query query, Node node) =>
        query switch
        {
            HistoryQuery history => history.PageOf(node.Journal[(int)history.After..(int)history.Through]),
            AppStateCheck { Asked: var asked } => new Evaluated(
                asked.From,
                asked.Terms,
                asked.Ways[0].Support,
                Refusal: null
            ),
            _ => query.RunAsync(null!, default).GetAwaiter().GetResult(),
        };

    private bool IsIdle() =>
        Trouble == 0 && _delayed.Count == 0 && Now - _lastStored > TimeSpan.FromSeconds(6) && Chain?.IsAtRest is true;

    private void PassSecond()
    {
        var seconds = SkipsIdleTicks && IsIdle() ? IdleSecondsPerTick : 1;
        do
        {
            Now += TimeSpan.FromSeconds(1);
            Chain?.Mine(Now.ToUnixTimeSeconds(), Trouble);
        } while (--seconds > 0 && Now != _passesUntil);

        while (_delayed.TryPeek(out var late, out var due) && due.Item1 <= Now)
            late.To.Inbox.Add(_delayed.Dequeue().Delivery);
        EachSecond.ForEach(act => act());
        foreach (var (_, _, node) in _nodes.Where(entry => !entry.Hub.IsDown))
        {
            node.Inbox.Add(new Delivery(new Tick()));
            if (node.Poll is { } poll)
                node.Inbox.Add(new Delivery(Chain!.Answer(poll)));
            node.Poll = null;
        }
    }

    private List<Delivery> TakeBatch(List<Delivery> inbox)
    {
        var batch = new List<Delivery>();
        for (var size = random.Next(1, 8); size > 0 && inbox.Count > 0; size--)
        {
            // The shell's own ticks and the answers to its own queries are not mail.
            var isMail = inbox[0].Body is not (Tick or Polled);
            var index = isMail && Happens() && inbox[^1].Body is not Polled ? inbox.Count - 1 : 0;
            if (!isMail || !Happens())
                batch.Add(inbox[index]);
            if (!isMail || !Happens())
                inbox.RemoveAt(index);
        }
        return batch;
    }

    private void Deliver(SimulatedHub hub, Outgoing mail)
    {
        if (mail.Delivery.Body is Payment told)
            hub.Referee.Answered(told);
        if (mail.Delivery.Answers is { } call)
        {
            _answers[call] = mail.Delivery.Body;
        }
        else if (
            mail.Delivery.To is { } partition
            && _queues.GetValueOrDefault((hub.Name, mail.Queue, partition)) is { } node
        )
        {
            Post(
                node,
                random.Next(DeliveriesPerEncoding) == 0 ? Envelope.Pack([mail.Delivery]).Unpack()[0] : mail.Delivery
            );
        }
    }

    private void Post(Node to, Delivery delivery)
    {
        if (Happens())
            _delayed.Enqueue((to, delivery), (Now.AddSeconds(random.Next(1, 4)), ++_calls));
        else
            to.Inbox.Add(delivery);
    }

    private void Perform(SimulatedHub hub, object effect)
    {
        if (effect is Misconduct misconduct)
            Accusations.Add(misconduct);
        if (effect is KeepLinks { Peers.Count: > 0 })
            ReportLinks(hub);
        if (effect is ToPeer mail)
        {
            var to = Hubs.Single(other => other.Name == mail.Hub);
            Transmit(hub, to, PeerInbox.WithSecrets(mail.Content, hub.Profile.Keys.Unseal));
        }
    }

    private void ReportLinks(SimulatedHub hub)
    {
        var links = _links
            .Where(link => link.Key.Item1 == hub.Name)
            .ToDictionary(link => link.Key.Item2, link => link.Value);
        var versions = Hubs.ToDictionary(other => other.Name, other => Math.Min(hub.Version, other.Version));
        hub.Nodes[Address.Transport].Inbox.Add(new Delivery(new LinksUp(links) { Versions = versions }));
    }

    private bool Happens() => random.NextDouble() < Trouble;
}
