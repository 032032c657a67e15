using System.Diagnostics.CodeAnalysis;

namespace Tallyway.Primitives;

/// <summary>
/// Why something was refused: a stable <see cref="ProblemCode"/> for programs, and a sentence for people.
/// </summary>
public sealed record Problem(string Code, string Detail);

/// <summary>
/// A value, or the problem that stands in its place. Refusals are ordinary outcomes, so they are not exceptions.
/// </summary>
public readonly struct Result<T>
    where T : notnull
{
    private readonly T? _value;

    private Result(T? value, Problem? problem)
    {
        _value = value;
        Problem = problem;
    }

    public Problem? Problem { get; }

    /// <summary>The value, for a caller that knows there is one.</summary>
    public T Value =>
        Problem is null ? _value! : throw new InvalidOperationException($"Refused ({Problem.Code}): {Problem.Detail}");

    public static implicit operator Result<T>(T value) => new(value, null);

    public static implicit operator Result<T>(Problem problem) => new(default, problem);

    public bool IsRefused([MaybeNullWhen(true)] out T value, [NotNullWhen(true)] out Problem? problem)
    {
        value = _value;
        problem = Problem;
        return problem is not null;
    }

    public Result<TNext> Map<TNext>(Func<T, TNext> map)
        where TNext : notnull => Problem is null ? map(_value!) : Problem;
}
