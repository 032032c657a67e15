using System.Net.WebSockets;
using System.Security.Cryptography;
using System.Text;
using System.Text.Json;
using Tallyway.Protocol;

namespace Tallyway.Tally.Benchmarks;

/// <summary>
/// A wallet on the ClearNode RPC, which signs with a session key. It reads notifications only on its way to a reply.
/// </summary>
internal sealed class RpcWallet(byte[] secret) : IDisposable
{
    private readonly ClientWebSocket _socket = new();
    private readonly byte[] _sessionKey = RandomNumberGenerator.GetBytes(32);
    private readonly byte[] _buffer = new byte[32 * 1024];
    private int _requests;

    public string Address { get; } = Signatures.AddressOf(secret);

    public async Task ConnectAsync(Uri hub, PolicyAllowance allowance, CancellationToken cancel)
    {
        var policy = new LoginPolicy(
            "bench",
            "",
            "transfer",
            Address,
            Signatures.AddressOf(_sessionKey),
            DateTimeOffset.UtcNow.AddHours(1).ToUnixTimeSeconds(),
            [allowance]
        );
        var login = await Wallet.DelegateAsync(
            hub,
            policy,
            digest => Task.FromResult(Signatures.SignDigest(digest, secret)),
            cancel
        );
        await _socket.ConnectAsync(new UriBuilder(hub) { Scheme = "ws", Path = "ws" }.Uri, cancel);
        await CallAsync("auth_verify", new { jwt = login.Token }, cancel);
    }

    public Task TransferAsync(string destination, string asset, string amount, CancellationToken cancel) =>
        CallAsync("transfer", new { destination, allocations = new[] { new { asset, amount } } }, cancel);

    public void Dispose() => _socket.Dispose();

    private async Task CallAsync(string method, object parameters, CancellationToken cancel)
    {
        var request = JsonSerializer.SerializeToUtf8Bytes<object[]>([
            ++_requests,
            method,
            parameters,
            DateTimeOffset.UtcNow.ToUnixTimeMilliseconds(),
        ]);
        byte[] frame =
        [
            .. "{\"req\":"u8,
            .. request,
            .. Encoding.ASCII.GetBytes($",\"sig\":[\"{Signatures.SignDigest(Hex.Keccak(request), _sessionKey)}\"]}}"),
        ];
        await _socket.SendAsync(frame, WebSocketMessageType.Text, endOfMessage: true, cancel);
        string reply;
        do
        {
            reply = "";
            for (var isWhole = false; !isWhole; )
            {
                var part = await _socket.ReceiveAsync(_buffer.AsMemory(), cancel);
                reply = reply + Encoding.UTF8.GetString(_buffer, 0, part.Count);
                isWhole = part.EndOfMessage;
            }
        } while (reply.StartsWith("{\"res\":[0,", StringComparison.Ordinal));
        if (!reply.StartsWith($"{{\"res\":[{_requests},\"{method}\"", StringComparison.Ordinal))
            throw new UserError($"The hub answered {method} with {reply}");
    }
}
