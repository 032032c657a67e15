namespace Tallyway.Protocol;

/// <summary>
/// Within a hub its own accounts have plain names. Every other account, and every account between hubs, is
/// <c>name@hub</c>.
/// </summary>
public static class Names
{
    public static bool IsRemote(string name) => name.Contains('@');

    /// <summary>Null for a plain name.</summary>
    public static string? HubOf(string name)
    {
        var at = name.IndexOf('@');
        return at < 0 ? null : name[(at + 1)..];
    }

    public static string Qualify(string name, string hub) => IsRemote(name) ? name : $"{name.ToLowerInvariant()}@{hub}";

    public static bool IsHub(string? name) =>
        name is not null && Rules.CheckName(name) is null && !name.Any(char.IsAsciiLetterUpper);

    public static bool IsQualified(string? name) =>
        name?.Split('@') is [var account, var hub] && (IsHub(account) || Hex.Is(account, 20)) && IsHub(hub);
}
