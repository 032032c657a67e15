namespace Tallyway.ServiceDefaults.Shell;

/// <summary>The refusals that come from the shell rather than from a core.</summary>
internal static class ShellProblem
{
    public static Refused KeyReused { get; } =
        Of(
            ProblemCode.KeyReused,
            "This idempotency key was already used for a different request. Use a new key for a new request."
        );

    public static Refused Overloaded { get; } =
        Of(ProblemCode.Overloaded, "The hub has more work than it can queue. Nothing was done; try again shortly.");

    public static Refused Unavailable { get; } =
        Of(
            ProblemCode.Unavailable,
            "A service is restarting or has lost its database. Send the request again, with the same idempotency key."
        );

    public static Refused Internal { get; } =
        Of(ProblemCode.InternalError, "The hub failed on this request. Its log has the cause.");

    private static Refused Of(string code, string detail) => new(new Problem(code, detail));
}
