using Tallyway.Routing.Flows;

namespace Tallyway.Routing.Solving;

/// <summary>What the owner of a program makes of a solution.</summary>
/// <param name="OneMustBeZero">For one that is rejected: variables that no acceptable solution has all of.</param>
internal sealed record Review(bool IsAccepted, int[] OneMustBeZero)
{
    public static Review Accepted { get; } = new(IsAccepted: true, []);

    public static Review Rejected { get; } = new(IsAccepted: false, []);
}

/// <summary>
/// Minimises a sum that is a whole number in every solution. It solves the program in fractions, and where a variable
/// falls between two steps, tries both. It follows one branch to its end, and then turns to the most promising that is
/// left. After a fixed amount of work it stops with the best that it has.
/// </summary>
internal sealed class BranchAndBound
{
    /// <summary>Of the tableau. About a tenth of a second.</summary>
    private const long MaxCells = 400_000_000;

    private const int CellsPerStep = 32;

    /// <summary>What a branch costs beside its pivots, for each variable.</summary>
    private const int CellsPerVariable = 32;

    /// <summary>The most that the tie-breaker adds to the objective. It must stay well below one.</summary>
    private const double TieWeight = 0.25;

    private readonly IntegerProgram _program;
    private readonly Sum _objective;
    private readonly Sum _withTieBreaker;
    private readonly Effort _effort;
    private readonly DualSimplex _simplex;
    private readonly PriorityQueue<Branch, double> _open = new();
    private readonly double[] _low;
    private readonly double[] _high;
    private double _cutoff;
    private long _cells;

    /// <param name="tieBreaker">
    /// Never negative. Of two solutions that are as good, it prefers the one with less.
    /// </param>
    public BranchAndBound(IntegerProgram program, Sum objective, Sum tieBreaker, Effort effort)
    {
        _program = program;
        _objective = objective;
        _withTieBreaker = tieBreaker.Times(TieWeight / (1 + program.HighestOf(tieBreaker))).Add(objective);
        _effort = effort;
        _simplex = new DualSimplex(program, _withTieBreaker);
        _low = [.. program.Variables.Select(_ => 0), .. program.Rules.Select(rule => rule.Low)];
        _high = [.. program.Variables.Select(variable => variable.High), .. program.Rules.Select(rule => rule.High)];
    }

    /// <summary>It does not look for a solution that is better by less than this share.</summary>
    public double Tolerance { get; init; }

    /// <param name="review">Is shown each solution that is better than the last one that it accepted.</param>
    public void Minimise(double toBeat, Func<double[], Review> review)
    {
        if (_program.Rules.Exists(rule => rule.Low > rule.High))
            return;

        SetBest(toBeat);
        Follow(branch: null, review);
        while (_cells < MaxCells && _open.TryDequeue(out var branch, out var bound) && bound < _cutoff)
            Follow(branch, review);
    }

    private void SetBest(double best)
    {
        var leastGain = double.IsFinite(best) ? Math.Max(1, Math.Floor(Tolerance * Math.Abs(best))) : 1;
        _cutoff = best - leastGain + (2 * TieWeight);
    }

    private void Follow(Branch? branch, Func<double[], Review> review)
    {
        while (_cells < MaxCells && Solve(branch) is { } bound && bound < _cutoff)
        {
            if (NextToDecide() is not { } variable)
            {
                TakeSolution(branch, bound, review(_simplex.Values));
                return;
            }

            // Rounding up pays for more than is used, which seldom rules a solution out. So that is followed first.
            var step = _program.Variables[variable].Step;
            var below = Math.Floor(_simplex.Values[variable] / step) * step;
            _open.Enqueue(new Branch(branch, variable, Low: 0, High: below), bound);
            branch = new Branch(branch, variable, Low: below + step, High: double.PositiveInfinity);
        }
    }

    private void TakeSolution(Branch? branch, double bound, Review review)
    {
        if (review.IsAccepted)
            SetBest(Math.Round(_objective.At(_simplex.Values)));
        foreach (var variable in review.OneMustBeZero)
            _open.Enqueue(new Branch(branch, variable, Low: 0, High: 0), bound);
    }

    /// <summary>The least that any solution in a branch can cost. Null if it has none.</summary>
    private double? Solve(Branch? branch)
    {
        var before = _simplex.Cells;
        var isSolved = SetBounds(branch) && _simplex.Solve(_low, _high);

        var cells = _simplex.Cells - before + (CellsPerVariable * _low.Length);
        _cells += cells;
        _effort.Spend(cells / CellsPerStep);
        return isSolved ? _withTieBreaker.At(_simplex.Values) : null;
    }

    /// <summary>False if they contradict each other.</summary>
    private bool SetBounds(Branch? branch)
    {
        for (var variable = 0; variable < _program.Variables.Count; variable++)
        {
            _low[variable] = 0;
            _high[variable] = _program.Variables[variable].High;
        }
        for (; branch is not null; branch = branch.Parent)
        {
            _cells += CellsPerStep;
            _low[branch.Variable] = Math.Max(_low[branch.Variable], branch.Low);
            _high[branch.Variable] = Math.Min(_high[branch.Variable], branch.High);
            if (_low[branch.Variable] > _high[branch.Variable])
                return false;
        }
        return true;
    }

    /// <summary>Of the most urgent variables that lie between two steps, the one that is furthest from both.</summary>
    private int? NextToDecide()
    {
        int? next = null;
        var highest = 0.0;
        for (var index = 0; index < _program.Variables.Count; index++)
        {
            var (_, step, urgency) = _program.Variables[index];
            var steps = _simplex.Values[index] / step;
            var offStep = Math.Abs(steps - Math.Round(steps));
            var rank = (int)urgency + offStep;
            if (offStep * step <= 2 * DualSimplex.Slack || rank <= highest)
                continue;
            next = index;
            highest = rank;
        }
        return next;
    }

    /// <summary>Narrower bounds for one variable, on top of those of its parent.</summary>
    private sealed record Branch(Branch? Parent, int Variable, double Low, double High);
}
