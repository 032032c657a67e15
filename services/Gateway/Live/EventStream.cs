using System.Diagnostics;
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
    Bells bells,
    Tail tail,
    IHostApplicationLifetime lifetime
)
{
    private const int PageSize = 200;

    /// <summary>How often the token is checked again, and how long a client may leave an event unread.</summary>
    private static readonly TimeSpan Beat = TimeSpan.FromSeconds(15);

    public async Task ServeAsync(HttpContext http, Caller caller, string account, string? after)
    {
        after = http.Request.Headers["Last-Event-ID"] is [{ Length: > 0 } last] ? last : after;
        var cursor = StreamCursor.Parse(after ?? "0");
        if ((await resolver.ScopeAsync(caller, account)).IsRefused(out var scope, out var problem) || cursor is null)
        {
            await (
                (Outcome)(
                    problem
                    ?? new Problem(ProblemCode.InvalidRequest, "'after' is the cursor of an earlier event, or 0.")
                )
            ).ExecuteAsync(http);
            return;
        }

        var bell = new Bell();
        using var ended = CancellationTokenSource.CreateLinkedTokenSource(
            http.RequestAborted,
            lifetime.ApplicationStopping
        );
        bells.Listeners.Add(scope.Account.Name, bell);
        try
        {
            await tail.StartAsync();
            scope = await resolver.ScopeAsync(caller, account).Surely();
            cursor = after is not null
                ? cursor
                : cursor with
                {
                    Start = await history.ReadFreshAsync(scope, new HistoryFilter(scope.Account.Name, 1))
                        is [var newest]
                        ? newest.Sequence
                        : 0,
                };
            http.Response.ContentType = "text/event-stream";
            http.Response.Headers.CacheControl = "no-store";
            await WriteAsync(http, Text(cursor, null), ended.Token);
            await FollowAsync(http, scope, cursor, bell, ended.Token);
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
            bells.Listeners.Remove(scope.Account.Name, bell);
        }
    }

    private static string Text(StreamCursor cursor, Entry? entry) =>
        $"id: {cursor}\ndata: "
        + $"{JsonSerializer.Serialize(new Api.AccountEvent($"{cursor}", entry is null ? null : HistoryViews.View(entry)), RequestJson.Options)}\n\n";

    private static Task WriteAsync(HttpContext http, string text, CancellationToken ended) =>
        http.Response.WriteAsync(text, ended).WaitAsync(Beat, ended);

    private async Task FollowAsync(
        HttpContext http,
        Scope scope,
        StreamCursor cursor,
        Bell bell,
        CancellationToken ended
    )
    {
        for (
            var (assets, beat) = (scope.Assets.ToList(), Stopwatch.StartNew());
            !ended.IsCancellationRequested;
            assets = await bell.WaitAsync(Beat, ended)
        )
        {
            if (beat.Elapsed >= Beat || assets.Count == 0)
            {
                await tokens.AuthenticateAsync(http.Request).Surely();
                await WriteAsync(http, ":\n\n", ended);
                beat.Restart();
            }

            foreach (var asset in assets)
            {
                var filter = new HistoryFilter(scope.Account.Name, PageSize)
                {
                    Asset = asset.Code,
                    OldestFirst = true,
                    After = new HistoryCursor(cursor.PlaceIn(asset), 0),
                };
                var entries = await history.ReadFreshAsync(scope with { Assets = [asset] }, filter);
                await WriteAsync(
                    http,
                    string.Concat(entries.Select(entry => Text(cursor = cursor.After(asset, entry), entry))),
                    ended
                );
                if (entries.Count == PageSize)
                    bell.Ring(asset);
            }
        }
    }
}
