using Npgsql;

namespace Tallyway.ServiceDefaults.Storage;

internal static class Outage
{
    private const string IdleInTransactionTimeout = "25P03";

    /// <summary>
    /// True for an error that comes from the database's state rather than from what was asked of it, so trying again
    /// can help.
    /// </summary>
    public static bool Explains(Exception? error) =>
        error switch
        {
            null => false,
            FencedException or TimeoutException or IOException or System.Net.Sockets.SocketException => true,

            // This is how a commit is stopped by the fence, or by another partition's receipt. See PartitionStore.
            PostgresException
            {
                SqlState: PostgresErrorCodes.NotNullViolation,
                TableName: "partitions" or "receipts"
            } => true,
            PostgresException { SqlState: IdleInTransactionTimeout or PostgresErrorCodes.ReadOnlySqlTransaction } =>
                true,
            NpgsqlException { IsTransient: true } => true,
            AggregateException many => many.InnerExceptions.Any(Explains),
            _ => Explains(error.InnerException),
        };
}
