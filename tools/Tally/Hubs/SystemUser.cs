namespace Tallyway.Tally.Hubs;

/// <summary>The user that root hands PostgreSQL to.</summary>
internal sealed record SystemUser(string Uid, string Gid)
{
    public string[] SetprivOptions => ["--reuid", Uid, "--regid", Gid, "--clear-groups"];

    /// <summary>Null unless we are root.</summary>
    public static SystemUser? ForServers()
    {
        if (!Environment.IsPrivilegedProcess)
            return null;
        if (Machine.Which("setpriv") is null)
        {
            throw new UserError(
                "PostgreSQL does not run as root, and setpriv (from util-linux) is needed to change user. "
                    + "Install it, or run as another user."
            );
        }
        var users = File.ReadLines("/etc/passwd").Select(line => line.Split(':'));
        return users.FirstOrDefault(user => user[0] == "postgres") is [_, _, var uid, var gid, ..]
            ? new(uid, gid)
            : new("65534", "65534");
    }

    public Task GiveAsync(string folder) => Machine.RunAsync(["chown", "-R", $"{Uid}:{Gid}", folder]);
}
