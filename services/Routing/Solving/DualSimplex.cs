using System.Numerics;
using System.Runtime.InteropServices;

namespace Tallyway.Routing.Solving;

/// <summary>
/// Minimises a sum under a program's rules, in fractions. This is the dual simplex method with bounded variables, on a
/// dense tableau. Each rule's sum counts as a further variable. Since every variable has two bounds, any basis is a
/// valid start, so a search that changes a few bounds goes on from where the last one ended.
/// </summary>
internal sealed class DualSimplex
{
    /// <summary>By how much a value may miss a bound, or a whole number.</summary>
    public const double Slack = 4e-7;

    private const double SmallestPivot = 1e-9;

    /// <summary>Each pivot adds to the rounding errors, so the tableau is written anew after so many.</summary>
    private const int PivotsPerTableau = 400;

    private readonly IntegerProgram _program;
    private readonly Sum _objective;

    /// <summary>Each basic variable as a sum of the others, and in the last row the objective.</summary>
    private readonly double[][] _tableau;
    private readonly int[] _basic;
    private readonly int[] _nonbasic;
    private readonly bool[] _isAtHigh;
    private int _pivots;

    public DualSimplex(IntegerProgram program, Sum objective)
    {
        _program = program;
        _objective = objective;
        _basic = new int[program.Rules.Count];
        _nonbasic = new int[program.Variables.Count];
        _isAtHigh = new bool[_nonbasic.Length];
        _tableau = [.. Enumerable.Range(0, _basic.Length + 1).Select(_ => new double[_nonbasic.Length])];
        Values = new double[_nonbasic.Length + _basic.Length];
        WriteTableau();
    }

    /// <summary>Of the program's variables, and then of its rules' sums.</summary>
    public double[] Values { get; }

    /// <summary>How many of the tableau's cells it has worked on.</summary>
    public long Cells { get; private set; }

    private double[] Costs => _tableau[^1];

    /// <summary>False if no values keep all the bounds, or if it cannot find any.</summary>
    /// <param name="low">In the order of <see cref="Values"/>.</param>
    public bool Solve(double[] low, double[] high)
    {
        if (_pivots > PivotsPerTableau)
            WriteTableau();
        StartAtCheapestBounds(low, high);

        // Ties can make the method go round in a circle.
        for (var pivots = 0; pivots < 2 * Values.Length; pivots++)
        {
            if (FurthestOutOfBounds(low, high) is not { } row)
                return true;

            var mustRise = Values[_basic[row]] < low[_basic[row]];
            if (CheapestRemedy(row, mustRise, low, high) is not { } column)
                return false;
            MoveUntil(row, column, reaches: mustRise ? low[_basic[row]] : high[_basic[row]]);
            Pivot(row, column);
            _isAtHigh[column] = !mustRise;
        }
        return false;
    }

    private static void AddMultiple(double[] row, double[] other, double factor)
    {
        var vectors = MemoryMarshal.Cast<double, Vector<double>>(row.AsSpan());
        var otherVectors = MemoryMarshal.Cast<double, Vector<double>>(other.AsSpan());
        for (var index = 0; index < vectors.Length; index++)
            vectors[index] += otherVectors[index] * factor;
        for (var index = vectors.Length * Vector<double>.Count; index < row.Length; index++)
            row[index] += other[index] * factor;
    }

    private void WriteTableau()
    {
        foreach (var (row, sum) in _program.Rules.Select(rule => rule.Sum).Append(_objective).Index())
        {
            Array.Clear(_tableau[row]);
            foreach (var (variable, factor) in sum.Terms)
                _tableau[row][variable] += factor;
        }
        for (var column = 0; column < _nonbasic.Length; column++)
            _nonbasic[column] = column;
        for (var row = 0; row < _basic.Length; row++)
            _basic[row] = _nonbasic.Length + row;
        Array.Clear(_isAtHigh);
        _pivots = 0;
    }

    /// <summary>
    /// That gives the lowest objective of this basis. Only the basic variables can then be out of bounds.
    /// </summary>
    private void StartAtCheapestBounds(double[] low, double[] high)
    {
        foreach (var variable in _basic)
            Values[variable] = 0;

        for (var column = 0; column < _nonbasic.Length; column++)
        {
            if (Costs[column] != 0)
                _isAtHigh[column] = Costs[column] < 0;
            var variable = _nonbasic[column];
            Values[variable] = 0;
            Move(column, by: _isAtHigh[column] ? high[variable] : low[variable]);
        }
    }

    private int? FurthestOutOfBounds(double[] low, double[] high)
    {
        int? furthest = null;
        var distance = Slack;
        for (var row = 0; row < _basic.Length; row++)
        {
            var variable = _basic[row];
            var outside = Math.Max(low[variable] - Values[variable], Values[variable] - high[variable]);
            if (outside <= distance)
                continue;
            furthest = row;
            distance = outside;
        }
        return furthest;
    }

    /// <summary>The variable that moves a row towards its bound for the least rise of the objective.</summary>
    private int? CheapestRemedy(int row, bool mustRise, double[] low, double[] high)
    {
        int? cheapest = null;
        var lowestPrice = double.PositiveInfinity;
        var factors = _tableau[row];
        for (var column = 0; column < factors.Length; column++)
        {
            var effect = mustRise == _isAtHigh[column] ? -factors[column] : factors[column];
            if (effect < SmallestPivot || low[_nonbasic[column]] == high[_nonbasic[column]])
                continue;

            var price = Math.Abs(Costs[column]) / effect;
            if (price >= lowestPrice)
                continue;
            cheapest = column;
            lowestPrice = price;
        }
        Cells += 4 * factors.Length;
        return cheapest;
    }

    private void MoveUntil(int row, int column, double reaches)
    {
        Move(column, by: (reaches - Values[_basic[row]]) / _tableau[row][column]);
        Values[_basic[row]] = reaches;
    }

    private void Move(int column, double by)
    {
        if (by == 0)
            return;
        Values[_nonbasic[column]] += by;
        for (var row = 0; row < _basic.Length; row++)
            Values[_basic[row]] += _tableau[row][column] * by;
        Cells += 4 * _basic.Length;
    }

    /// <summary>Solves a row for the column's variable, and puts that into all the other rows.</summary>
    private void Pivot(int row, int column)
    {
        var solved = _tableau[row];
        var pivot = solved[column];
        for (var index = 0; index < solved.Length; index++)
            solved[index] /= -pivot;
        solved[column] = 1 / pivot;

        foreach (var other in _tableau)
        {
            var factor = other[column];
            if (other == solved || factor == 0)
                continue;
            other[column] = 0;
            AddMultiple(other, solved, factor);
            Cells += other.Length;
        }

        var leaving = _basic[row];
        _basic[row] = _nonbasic[column];
        _nonbasic[column] = leaving;
        _pivots++;
    }
}
