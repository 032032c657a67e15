namespace Tallyway.Accounting.VirtualChannels;

/// <summary>The virtual channels that begin or end in this ledger, until a day after their deadline.</summary>
internal sealed class VirtualChannelBook
{
    private readonly Dictionary<Guid, VirtualChannel> _byId = [];
    private readonly Dictionary<Guid, Guid> _idByGroup = [];

    public IEnumerable<VirtualChannel> All => _byId.Values;

    public VirtualChannel? Find(Guid id) => _byId.GetValueOrDefault(id);

    public VirtualChannel? FindByGroup(Guid group) => _idByGroup.TryGetValue(group, out var id) ? _byId[id] : null;

    public IEnumerable<VirtualChannel> Of(string account) =>
        All.Where(channel => channel.Payer == account || channel.Payee == account);

    /// <summary>The channel of a lock, if its payee is here and has redeemed a voucher.</summary>
    public VirtualChannel? FindRedeemedFor(HashLock held) =>
        All.FirstOrDefault(channel =>
            channel.Signature is not null
            && channel.Hash == held.Hash
            && channel.Signer == held.Signer
            && channel.Deadline == held.ExpiresAt
        );

    public bool IsFullFor(string account) =>
        _byId.Count >= Limits.VirtualChannelsPerAsset || Of(account).Count() >= Limits.VirtualChannelsPerAccount;

    public void Apply(Event happened)
    {
        if (happened is VirtualChanged { Channel: var channel })
        {
            _byId[channel.Id] = channel;
            _idByGroup[channel.Group] = channel.Id;
        }
        else if (happened is VirtualForgotten forgotten && _byId.Remove(forgotten.Id, out var old))
        {
            _idByGroup.Remove(old.Group);
        }
        else if (happened is LockResolvedOnChain { Lock.IsVirtual: true } resolved)
        {
            NoteAward(resolved);
        }
        else if (happened is LedgerRestored { At: not null })
        {
            AwaitReceipts();
        }
    }

    /// <summary>Events that rebuild this book.</summary>
    public IEnumerable<Event> Copy() => All.Select(channel => new VirtualChanged(channel));

    /// <summary>
    /// A closed channel says what its payee was paid, and the chain may give it less than it redeemed.
    /// </summary>
    private void NoteAward(LockResolvedOnChain resolved)
    {
        if (FindRedeemedFor(resolved.Lock) is { Stage: VirtualStage.Closed } channel)
            _byId[channel.Id] = channel with { Redeemed = resolved.Paid ?? Amount.Zero };
    }

    /// <summary>A payee may have higher vouchers than the backup knows of. New ones wait until it has said.</summary>
    private void AwaitReceipts()
    {
        var paying = All.Where(channel => channel.Stage == VirtualStage.Open && Names.IsRemote(channel.Payee));
        foreach (var channel in paying.ToList())
            _byId[channel.Id] = channel with { Stage = VirtualStage.Opening };
    }
}
