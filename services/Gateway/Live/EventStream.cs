using System.Diagnostics;
using System.Text;
using System.Text.Json;
using Microsoft.Extensions.Hosting;
using Tallyway.Gateway.History;

namespace Tallyway.Gateway.Live;

/// <summary>
/// An account's history as server-sent events. Each is read from History, so a cursor resumes without a gap on any
/// replica.
/// </summary>
internal sealed class EventStream(
    Resolver resolver,
    HistoryOperations history,
    Tokens tokens,
    Wakeups wakeups,
    JournalTail tail,
    IHostApplicationLifetime lifetime
)
{
    private const int PageSize = 200;

    /// <summary>How often the token is checked again, and how long a client may leave an event unread.</summary>
    private static readonly TimeSpan Heartbeat = TimeSpan.FromSeconds(15);

    public async Task ServeAsync(HttpContext http, Caller caller, string account, string? after)
    {
        after = http.Request.Headers["Last-Event-ID"] is [{ Length: > 0 } last] ? last : after;
        var cursor = StreamCursor.Parse(after ?? "0");
        if ((await resolver.ScopeAsync(caller, account)).IsRefused(out var scope, out var problem) || cursor is null)
        {
            var refusal = problem
                ?? new Problem(ProblemCode.InvalidRequest, "'after' is the cursor of an earlier event, or 0.");
            await ((Outcome)refusal).ExecuteAsync(http);
            return;
        }

        var wakeup = new Wakeup();
        using var ended = CancellationTokenSource.CreateLinkedTokenSource(
            http.RequestAborted,
            lifetime.ApplicationStopping
        );
        wakeups.Listeners.Add(scope.Account.Name, wakeup);
        try
        {
            await tail.StartAsync();
            scope = await resolver.ScopeAsync(caller, account).Surely();
            if (after is null)
                cursor = cursor with { Start = await NewestSequenceAsync(scope) };
            http.Response.ContentType = "text/event-stream";
            http.Response.Headers.CacheControl = "no-store";
            await WriteAsync(http, Text(cursor, null), ended.Token);
            await FollowAsync(http, scope, cursor, wakeup, ended.Token);
        }
        catch (Exception error)
            when (http.Response.HasStarted
                && error is OperationCanceledException or TimeoutException or HubAwayException
            )
        {
            http.Abort();
        }
        finally
        {
            wakeups.Listeners.Remove(scope.Account.Name, wakeup);
        }
    }

    private static string Text(StreamCursor cursor, Entry? entry)
    {
        var happened = new Api.AccountEvent($"{cursor}", entry is null ? null : HistoryViews.View(entry));
        return $"id: {cursor}\ndata: {JsonSerializer.Serialize(happened, RequestJson.Options)}\n\n";
    }

    private static Task WriteAsync(HttpContext http, string text, CancellationToken ended) =>
        http.Response.WriteAsync(text, ended).WaitAsync(Heartbeat, ended);

    private async Task<long> NewestSequenceAsync(Scope scope) =>
        await history.ReadFreshAsync(scope, new HistoryFilter(scope.Account.Name, 1)) is [var newest]
            ? newest.Sequence
            : 0;

    private async Task FollowAsync(
        HttpContext http,
        Scope scope,
        StreamCursor cursor,
        Wakeup wakeup,
        CancellationToken ended
    )
    {
        var assets = scope.Assets.ToList();
        var sinceHeartbeat = Stopwatch.StartNew();
        while (!ended.IsCancellationRequested)
        {
            if (sinceHeartbeat.Elapsed >= Heartbeat || assets.Count == 0)
            {
                await tokens.AuthenticateAsync(http.Request).Surely();
                await WriteAsync(http, ":\n\n", ended);
                sinceHeartbeat.Restart();
            }

            foreach (var asset in assets)
            {
                var entries = await ReadPageAsync(scope, asset, cursor);
                var text = new StringBuilder();
                foreach (var entry in entries)
                {
                    cursor = cursor.After(asset, entry);
                    text.Append(Text(cursor, entry));
                }
                await WriteAsync(http, text.ToString(), ended);
                if (entries.Count == PageSize)
                    wakeup.Signal(asset);
            }
            assets = await wakeup.WaitAsync(Heartbeat, ended);
        }
    }

    private async Task<IReadOnlyList<Entry>> ReadPageAsync(Scope scope, Asset asset, StreamCursor cursor)
    {
        var filter = new HistoryFilter(scope.Account.Name, PageSize)
        {
            Asset = asset.Code,
            OldestFirst = true,
            After = new HistoryCursor(cursor.PlaceIn(asset), 0),
        };
        return await history.ReadFreshAsync(scope with { Assets = [asset] }, filter);
    }
}
