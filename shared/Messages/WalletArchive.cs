namespace Tallyway.Messages;

// These go to Address.WalletArchive.

public sealed record Window(int Offset, int Limit, bool OldestFirst);

/// <summary>A participant's sessions, or one by its id.</summary>
[Named("history.app_sessions")]
public sealed record ListAppSessions(string? Participant, string? Id, bool? IsClosed, Window Window)
    : Request<AppSessionList>,
        IFresh;

[Named("history.app_sessions_listed")]
public sealed record AppSessionList(IReadOnlyList<AppSession> Items) : Message;

/// <summary>
/// A signed request of the ClearNode RPC and its reply, as they were sent. It is a log, and can be lost in a crash.
/// </summary>
[Named("history.rpc_call")]
public sealed record RpcCall(
    string Wallet,
    long RequestId,
    string Method,
    string Params,
    long Timestamp,
    IReadOnlyList<string> Signatures,
    string Response,
    string ResponseSignature
) : Message;

[Named("history.rpc_calls")]
public sealed record ListRpcCalls(string Wallet, Window Window) : Request<RpcCallList>;

public sealed record NumberedCall(long Id, RpcCall Call);

[Named("history.rpc_calls_listed")]
public sealed record RpcCallList(IReadOnlyList<NumberedCall> Items) : Message;
