namespace Tallyway.Routing.Solving;

/// <summary>How soon a search decides a variable. Those that change the most come first.</summary>
internal enum Urgency
{
    Low,
    Middle,
    High,
}

/// <summary>A number from zero to its highest value, which a solution makes a multiple of its step.</summary>
internal readonly record struct Variable(double High, double Step, Urgency Urgency);

/// <summary>A sum of variables, each times a factor. A variable is known by its number in the program.</summary>
internal sealed class Sum
{
    public List<(int Variable, double Factor)> Terms { get; } = [];

    public Sum Add(int variable, double factor)
    {
        Terms.Add((variable, factor));
        return this;
    }

    public Sum Add(Sum other)
    {
        Terms.AddRange(other.Terms);
        return this;
    }

    public Sum Times(double factor)
    {
        var product = new Sum();
        product.Terms.AddRange(Terms.Select(term => (term.Variable, term.Factor * factor)));
        return product;
    }

    public double At(double[] values)
    {
        var total = 0.0;
        foreach (var (variable, factor) in Terms)
            total += factor * values[variable];
        return total;
    }
}

internal sealed record Rule(Sum Sum, double Low, double High);

/// <summary>Variables, and bounds on sums of them.</summary>
internal sealed class IntegerProgram
{
    public List<Variable> Variables { get; } = [];

    public List<Rule> Rules { get; } = [];

    /// <summary>Returns its number.</summary>
    public int Add(Variable variable)
    {
        Variables.Add(variable);
        return Variables.Count - 1;
    }

    /// <summary>A bound that is left out becomes one that the sum cannot pass anyway.</summary>
    public void Require(Sum sum, double? low = null, double? high = null) =>
        Rules.Add(new Rule(sum, low ?? -HighestOf(sum.Times(-1)) - 1, high ?? HighestOf(sum) + 1));

    public double HighestOf(Sum sum) => sum.Terms.Sum(term => Math.Max(0, term.Factor) * Variables[term.Variable].High);
}
