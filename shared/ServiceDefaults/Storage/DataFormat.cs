namespace Tallyway.ServiceDefaults.Storage;

/// <summary>
/// Numbers what the code stores. Each release reads all that earlier ones stored, and none reads what a later one did.
/// </summary>
internal static class DataFormat
{
    /// <summary>One more than the newest release in <c>tests/releases</c>, until this one is pinned there.</summary>
    public const int Current = 2;

    /// <summary>Throws if newer code has run any of the service's slots.</summary>
    public static async Task RequireReadableAsync(Database database, CancellationToken cancel)
    {
        var formats = await database.QueryAsync("select format from leases", [], row => row.GetInt32(0), cancel);
        if (formats.DefaultIfEmpty().Max() is > Current and var newest)
        {
            throw new SettingException(
                $"A newer release has stored format {newest} in the schema '{database.Schema}', and this one reads "
                    + $"up to {Current}. Run that release, or restore a backup from before it."
            );
        }
    }
}
