namespace Tallyway.Routing.Graphs;

/// <summary>The fee of each arc. Fees seldom change, so a copy shares them until one does.</summary>
internal sealed class FeeTable
{
    private Fee[] _fees = [];
    private bool _isShared;

    public bool IsEmpty => _fees.Length == 0;

    public Fee this[int arc] => arc < _fees.Length ? _fees[arc] : default;

    public void Set(int arc, Fee fee)
    {
        if (this[arc] == fee)
            return;
        if (_isShared)
            _fees = [.. _fees];
        _isShared = false;

        Arrays.Grow(ref _fees, arc + 1);
        _fees[arc] = fee;
    }

    public FeeTable Copy()
    {
        _isShared = true;
        return new FeeTable { _fees = _fees, _isShared = true };
    }
}
