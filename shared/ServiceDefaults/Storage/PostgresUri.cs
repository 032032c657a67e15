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
        {
            connection[name == "sslrootcert" ? "Root Certificate" : name] =
                name == "sslmode" ? value.ToString().Replace("-", "") : value.ToString();
        }
        return connection;
    }
}
