using System.Net.WebSockets;
using System.Text.Json;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Tallyway.Gateway.Wallets;

namespace Tallyway.Gateway.Fronts.ClearNode;

/// <summary>The ClearNode RPC on <c>/ws</c>. A socket's requests are served one at a time, in order.</summary>
internal sealed partial class RpcServer(
    Calls calls,
    Throttle throttle,
    Logins logins,
    RpcFrames frames,
    RpcLogins door,
    RpcQueries queries,
    RpcLedger ledger,
    RpcCommands commands,
    Notifier notifier,
    IHostApplicationLifetime lifetime,
    ILogger<RpcServer> log
)
{
    private const int FreshMilliseconds = 60_000;

    private static readonly TimeSpan Ping = TimeSpan.FromSeconds(30);
    private static readonly TimeSpan Farewell = TimeSpan.FromSeconds(2);

    public async Task ServeAsync(HttpContext http)
    {
        if (!http.WebSockets.IsWebSocketRequest)
        {
            await (
                (Outcome)
                    new Problem(
                        ProblemCode.InvalidRequest,
                        "This route is a WebSocket, which speaks the ClearNode RPC."
                    )
            ).ExecuteAsync(http);
            return;
        }

        var assets = await queries.GetAssetsAsync(chain: null);
        using var socket = await http.WebSockets.AcceptWebSocketAsync(
            new WebSocketAcceptContext { KeepAliveInterval = Ping, KeepAliveTimeout = Ping }
        );
        var client = new RpcClient(socket, frames);
        var stopping = lifetime.ApplicationStopping;
        client.Notify("assets", assets);
        var sending = client.SendAllAsync(stopping);
        try
        {
            ReadOnlyMemory<byte>? frame;
            while ((frame = await client.ReceiveAsync(stopping)) is { Length: <= RpcFrames.MaxBytes } whole)
                await AnswerAsync(client, RpcFrames.Read(whole));
            client.EndSending();
            await sending.WaitAsync(Farewell, stopping);
            await socket
                .CloseOutputAsync(
                    frame is null ? WebSocketCloseStatus.NormalClosure : WebSocketCloseStatus.MessageTooBig,
                    frame is null ? null : $"A frame has at most {RpcFrames.MaxBytes} bytes.",
                    stopping
                )
                .WaitAsync(Farewell, stopping);
        }
        catch (Exception error)
            when (error
                    is WebSocketException
                        or OperationCanceledException
                        or IOException
                        or TimeoutException
                        or ObjectDisposedException
            )
        {
            http.Abort();
        }
        finally
        {
            notifier.Leave(client);
            client.EndSending();
            await sending.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    private async Task AnswerAsync(RpcClient client, RpcRequest? request)
    {
        var method = "error";
        var content = (object)new { Error = "A request is {\"req\": [id, method, params, unixMs], \"sig\": [...]}." };
        try
        {
            if (throttle.Charge(client.Login?.Wallet.Id ?? client.Id, requests: 1) is { } tooFast)
                throw new HubAwayException(tooFast);
            if (request is not null)
            {
                content = await RunAsync(client, request);
                method = request.Method switch
                {
                    "ping" => "pong",
                    "auth_request" => "auth_challenge",
                    var same => same,
                };
            }
        }
        catch (Exception error) when (error is RpcException or HubAwayException)
        {
            content = new { Error = error.Message };
        }
        catch (Exception error)
        {
            LogFailed(error, Rules.Quote(request!.Method));
            content = new { Error = "The hub failed on this request. Its log has the cause." };
        }

        var (frame, signature) = frames.Write(request?.Id ?? 0, method, content);
        if (
            client.Login is { } login
            && request is not null
            && method
                is "transfer"
                    or "create_app_session"
                    or "submit_app_state"
                    or "close_app_session"
                    or "revoke_session_key"
        )
        {
            var response = JsonSerializer.Serialize(content, RpcFrames.Json);
            calls.Tell(
                Address.WalletArchive,
                new RpcCall(
                    login.Wallet.Name,
                    request.Id,
                    request.Method,
                    request.Params,
                    request.Timestamp,
                    request.Signatures,
                    response,
                    signature
                )
            );
        }

        client.Send(frame);
        if (method == "auth_verify")
            await notifier.WelcomeAsync(client);
    }

    private async Task<object> RunAsync(RpcClient client, RpcRequest request) =>
        request.Method switch
        {
            "ping" => new { },
            "get_config" => queries.GetConfig(),
            "get_assets" => await queries.GetAssetsAsync(request.Read<RpcFilter>().ChainId),
            "get_app_definition" => await queries.GetDefinitionAsync(request.Read<RpcFilter>()),
            "auth_request" => await door.RequestAsync(client, request),
            "auth_verify" => await door.VerifyAsync(client, request),

            "get_user_tag" => new { (await ReaderAsync(client, request)).Tag },
            "get_channels" => await queries.GetChannelsAsync(
                await ReaderAsync(client, request),
                request.Read<RpcFilter>()
            ),
            "get_app_sessions" => await queries.GetSessionsAsync(
                await ReaderAsync(client, request),
                request.Read<RpcFilter>()
            ),
            "get_session_keys" => await queries.GetKeysAsync(
                await ReaderAsync(client, request),
                request.Read<RpcFilter>()
            ),
            "get_rpc_history" => await queries.GetCallsAsync(
                await ReaderAsync(client, request),
                request.Read<RpcFilter>()
            ),
            "get_ledger_balances" => await ledger.GetBalancesAsync(
                await ReaderAsync(client, request),
                request.Read<RpcFilter>()
            ),
            "get_ledger_entries" => await ledger.GetEntriesAsync(
                await ReaderAsync(client, request),
                request.Read<RpcFilter>()
            ),
            "get_ledger_transactions" => await ledger.GetTransactionsAsync(
                await ReaderAsync(client, request),
                request.Read<RpcFilter>()
            ),

            "transfer" => await commands.TransferAsync(Sender(client, request), request),
            "create_app_session" => await commands.CreateSessionAsync(Sender(client, request), request),
            "submit_app_state" or "close_app_session" => await commands.ChangeSessionAsync(
                Sender(client, request),
                request
            ),
            "revoke_session_key" => await commands.RevokeAsync(await ReaderAsync(client, request), request),

            "create_channel" or "resize_channel" or "close_channel" => throw new RpcException(
                $"{request.Method} needs ClearNode's Custody contract, which Tallyway does not use. Open, "
                    + "spend from and close a channel with POST "
                    + $"/v1/accounts/{{wallet}}/wallet/funds/{{asset}}/states, and deposit into the NitroAdjudicator."
            ),
            _ => throw new RpcException($"There is no method {Rules.Quote(request.Method)}."),
        };

    /// <summary>For a command. Whether the login still holds is checked with the command itself.</summary>
    private static WalletLogin Sender(RpcClient client, RpcRequest request)
    {
        if (client.Login is not { } login)
            throw new RpcException($"Authentication required: log in before {request.Method}.");

        // A signed request could otherwise be kept, and sent when it suits someone else.
        var age = Math.Abs(DateTimeOffset.UtcNow.ToUnixTimeMilliseconds() - request.Timestamp);
        if (age > FreshMilliseconds)
        {
            throw new RpcException(
                "The request is stale: its timestamp, in Unix milliseconds, is more than 60 s from the hub's clock."
            );
        }
        return login;
    }

    /// <summary>The SDK signs only some reads, so it is the login that admits them.</summary>
    private async Task<Account> ReaderAsync(RpcClient client, RpcRequest request)
    {
        var login = Sender(client, request);
        if (request.Signatures.Count > 0 && !client.IsNew(request))
            throw new RpcException("This is a duplicate of an earlier request.");
        return (await logins.CheckAsync(login.TokenHash).Surely()).Wallet;
    }

    [LoggerMessage(LogLevel.Error, "The RPC method {Method} failed")]
    private partial void LogFailed(Exception error, string method);
}
