using Tallyway.Gateway.Live;
using Tallyway.Gateway.Wallets;

namespace Tallyway.Gateway.Fronts.ClearNode;

internal sealed class RpcLogins(Logins logins, Notifier notifier, JournalTail tail)
{
    public async Task<object> RequestAsync(RpcClient client, RpcRequest request)
    {
        var asked = request.Read<AuthRequest>();
        var policy = new LoginPolicy(
            asked.Application,
            Challenge: "",
            asked.Scope ?? "",
            asked.Address,
            asked.SessionKey ?? asked.Address,
            asked.ExpiresAt,
            asked.Allowances ?? []
        );
        await logins.CheckAsync(policy).Surely();
        client.Policy = policy with { Challenge = await logins.ChallengeAsync() };
        return new { ChallengeMessage = client.Policy.Challenge };
    }

    public async Task<object> VerifyAsync(RpcClient client, RpcRequest request)
    {
        var (login, token) = request.Read<AuthVerify>() switch
        {
            { Jwt: { } kept } => (await logins.CheckAsync(Tokens.Hash(kept)).Surely(), kept),
            { Challenge: var challenge } when client.Policy is { } policy && policy.Challenge == challenge =>
                await logins.LogInAsync(policy, request.Signatures.Count > 0 ? request.Signatures[0] : null).Surely(),
            _ => throw new RpcException("This is not the challenge that this connection's last auth_request got."),
        };
        await tail.StartAsync();
        notifier.Join(client, login);
        return new
        {
            login.Wallet.Address,
            SessionKey = Signatures.Checksummed(login.Key.Address),
            Success = true,
            JwtToken = token,
        };
    }

    private sealed record AuthRequest(
        string Address,
        long ExpiresAt,
        string Application = "clearnode",
        string? SessionKey = null,
        string? Scope = null,
        List<PolicyAllowance>? Allowances = null
    );

    private sealed record AuthVerify(string? Challenge = null, string? Jwt = null);
}
