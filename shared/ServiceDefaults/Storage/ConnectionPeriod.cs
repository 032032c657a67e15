namespace Tallyway.ServiceDefaults.Storage;

/// <summary>
/// The work on a pool's connections, from one loss of the server to the next. When it ends, its work is cancelled and
/// not waited for: Npgsql cannot cancel a transaction whose BEGIN goes unanswered, and keeps that connection until the
/// statement's time-out. So each period has its own places, and the next does not wait for this one's.
/// </summary>
internal sealed class ConnectionPeriod : IDisposable
{
    public const int Places = 12;

    private static readonly TimeSpan MaxWaitForPlace = TimeSpan.FromSeconds(5);

    private readonly SemaphoreSlim _places = new(Places);
    private readonly CancellationTokenSource _cancelsWork = new();

    /// <summary>Not a token, since Npgsql's callback on one can block those behind it.</summary>
    private readonly TaskCompletionSource _ended = new(TaskCreationOptions.RunContinuationsAsynchronously);

    /// <param name="work">It must own all that it uses, since it may outlive this call.</param>
    public async Task<T> RunAsync<T>(Func<CancellationToken, Task<T>> work, CancellationToken cancel)
    {
        var working = RunInPlaceAsync(work, cancel);
        await Task.WhenAny(working, _ended.Task);

        // Even a success does not count. A commit that is cancelled while it waits for a standby reports one.
        ThrowIfEnded();
        return await working;
    }

    public void End()
    {
        _ended.TrySetResult();
        _ = _cancelsWork.CancelAsync();
    }

    public void Dispose()
    {
        _places.Dispose();
        _cancelsWork.Dispose();
    }

    private async Task<T> RunInPlaceAsync<T>(Func<CancellationToken, Task<T>> work, CancellationToken cancel)
    {
        using var either = CancellationTokenSource.CreateLinkedTokenSource(cancel, _cancelsWork.Token);
        if (!await _places.WaitAsync(MaxWaitForPlace, either.Token))
            throw new TimeoutException("All connections to PostgreSQL are in use.");
        try
        {
            ThrowIfEnded();
            return await work(either.Token);
        }
        finally
        {
            _places.Release();
        }
    }

    private void ThrowIfEnded()
    {
        if (_ended.Task.IsCompleted)
            throw new IOException("The connections to PostgreSQL were lost.");
    }
}
