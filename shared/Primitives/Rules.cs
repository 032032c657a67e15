using System.Buffers;
using System.Net;
using System.Net.Sockets;

namespace Tallyway.Primitives;

/// <summary>
/// What names and texts may look like. Each check returns the problem, or null when the value is fine.
/// </summary>
public static class Rules
{
    // ASCII alone, so that no name can be drawn like another.
    private static readonly SearchValues<char> NameCharacters = SearchValues.Create(
        "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789._-"
    );

    public static Problem? CheckName(string name)
    {
        if (!IsWord(name, Limits.NameLength))
            return Invalid($"{Quote(name)} cannot be an account's name: {WordRule(Limits.NameLength)}.");
        return IsId(name, out _) || IsAddress(name)
            ? Invalid($"{Quote(name)} cannot be an account's name: it would be mistaken for an id or an address.")
            : null;
    }

    /// <summary>Whether a text could be a name, an id or an address, with or without <c>@hub</c>.</summary>
    public static Problem? CheckReference(string reference) =>
        IsGeoAddress(reference) || reference.Split('@', 2).All(part => IsWord(part, Limits.NameLength))
            ? null
            : Invalid($"{Quote(reference)} is not an account's name, id or address.");

    public static Problem? CheckAssetCode(string code) =>
        IsWord(code, Limits.AssetCodeLength)
            ? null
            : Invalid($"{Quote(code)} cannot be an asset's code: {WordRule(Limits.AssetCodeLength)}.");

    public static Problem? CheckMemo(string? memo)
    {
        if (memo is null)
            return null;
        if (memo.Length > Limits.MemoLength)
            return Invalid($"A memo has at most {Limits.MemoLength} characters; this one has {memo.Length}.");
        return memo.Any(c => char.IsControl(c) && c is not ('\t' or '\r' or '\n'))
            ? Invalid("A memo cannot hold control characters other than tabs and line breaks.")
            : null;
    }

    public static Problem? CheckKey(string? key) =>
        key is null || (key.Length > 0 && key.Length <= Limits.KeyLength && !key.Any(char.IsControl))
            ? null
            : Invalid($"An idempotency key has 1 to {Limits.KeyLength} characters, and no control characters.");

    /// <summary>An IPv4 address and a port, written the one usual way, such as <c>127.0.0.1:2001</c>.</summary>
    public static bool IsGeoAddress(string text) =>
        IPEndPoint.TryParse(text, out var address)
        && address is { AddressFamily: AddressFamily.InterNetwork, Port: > 0 }
        && address.ToString() == text;

    public static bool IsId(string text, out Guid id) => Guid.TryParseExact(text, "D", out id);

    public static bool IsAddress(string text) =>
        text is ['0', 'x' or 'X', ..] && text.Length == 42 && text.Skip(2).All(char.IsAsciiHexDigit);

    /// <summary>Someone's text made fit for a message: short, on one line, and in quotes.</summary>
    public static string Quote(string text)
    {
        const int shown = 90;
        var runes = text.EnumerateRunes()
            .Take(shown)
            .Select(rune => System.Text.Rune.IsControl(rune) ? "?" : rune.ToString());
        return $"'{string.Concat(runes)}{(text.Length > shown ? "..." : "")}'";
    }

    private static bool IsWord(string text, int maxLength) =>
        text.Length > 0
        && text.Length <= maxLength
        && char.IsAsciiLetterOrDigit(text[0])
        && text[^1] != '.'
        && !text.AsSpan().ContainsAnyExcept(NameCharacters);

    private static string WordRule(int maxLength) =>
        $"use 1 to {maxLength} ASCII letters, digits, dots, dashes or underscores, "
        + "with a letter or digit first and no dot last";

    private static Problem Invalid(string detail) => new(ProblemCode.InvalidRequest, detail);
}
