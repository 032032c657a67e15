using Tallyway.ServiceDefaults.Storage;
using Tallyway.Transport.Links;

namespace Tallyway.Transport.Dispatch;

/// <summary>
/// Asks a peer hub for an account's address. The words of a refusal are ours, since a peer's could say anything.
/// </summary>
internal sealed record RemoteLookup(PeerNetwork Network, string Hub, LookUpRemote Wanted) : Query
{
    private string LocalName => Wanted.Account.Split('@')[0];

    public override async Task<Message> RunAsync(Database database, CancellationToken cancel)
    {
        var found = await Network.LookUpAsync(Hub, LocalName, Wanted.Asset, cancel);
        if (found?.Address is { } address && Hex.Is(address, 20))
            return new RemoteAddress(address);
        return new Refused(Explain(found?.Problem?.Code));
    }

    private Problem Explain(string? code) =>
        code switch
        {
            ProblemCode.AccountNotFound => new(code, $"The hub '{Hub}' has no account '{LocalName}'."),
            ProblemCode.AccountDisabled => new(code, $"The account '{Wanted.Account}' is disabled."),
            ProblemCode.AssetMismatch => new(
                code,
                $"The hub '{Hub}' has no asset {Wanted.Asset.Code} with {Wanted.Asset.Decimals} decimals."
            ),
            _ => new(
                ProblemCode.PeerUnreachable,
                $"The hub '{Hub}' does not answer. A line can be opened only while the link is up."
            ),
        };
}
