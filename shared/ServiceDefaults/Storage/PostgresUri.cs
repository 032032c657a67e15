using Microsoft.AspNetCore.WebUtilities;
using Npgsql;

namespace Tallyway.ServiceDefaults.Storage;

/// <summary>Npgsql does not read the <c>postgresql://</c> form that other tools use.</summary>
public static class PostgresUri
{
    public static NpgsqlConnectionStringBuilder Parse(Uri uri)
    {
        var login = Array.ConvertAll(uri.UserInfo.Split(':', 2), Uri.UnescapeDataString);
        var connection = new NpgsqlConnectionStringBuilder
        {
            Host = uri.IdnHost,
            Port = uri.Port < 0 ? NpgsqlConnection.DefaultPort : uri.Port,
            Username = login[0],
            Password = login.ElementAtOrDefault(1),
            Database = Uri.UnescapeDataString(uri.AbsolutePath.TrimStart('/')),
        };
        foreach (var (name, value) in QueryHelpers.ParseQuery(uri.Query))
            SetOption(connection, name, value.ToString());
        return connection;
    }

    /// <summary>Npgsql spells two of libpq's options in its own way.</summary>
    private static void SetOption(NpgsqlConnectionStringBuilder connection, string name, string value)
    {
        switch (name)
        {
            case "sslrootcert":
                connection["Root Certificate"] = value;
                break;
            case "sslmode":
                connection[name] = value.Replace("-", "");
                break;
            default:
                connection[name] = value;
                break;
        }
    }
}
