namespace Tallyway.Routing.Flows;

/// <summary>
/// Counts a search's work, since a core has no clock. A step is about the time that it takes to look at one arc.
/// </summary>
internal sealed class Effort
{
    private long _left = long.MaxValue;

    /// <summary>Runs a search, and gives null if it needs more steps than these.</summary>
    public T? Within<T>(long steps, Func<T> search)
        where T : class
    {
        _left = steps;
        try
        {
            return search();
        }
        catch (OperationCanceledException) when (_left < 0)
        {
            return null;
        }
        finally
        {
            _left = long.MaxValue;
        }
    }

    public void Spend(long steps)
    {
        _left -= steps;
        if (_left < 0)
            throw new OperationCanceledException("The search has used up its steps.");
    }
}
