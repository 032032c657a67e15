using System.Security.Cryptography;
using Tallyway.Client;

namespace Tallyway.Tests.Payments;

/// <summary>A secret that a payee's program keeps.</summary>
internal sealed class HashLock
{
    private readonly byte[] _bytes = RandomNumberGenerator.GetBytes(32);

    public InvoiceSecret Secret => new($"0x{Convert.ToHexStringLower(_bytes)}");

    public string Hash => Convert.ToHexString(SHA256.HashData(_bytes));

    public NewInvoice Invoice(string asset, Amount amount, int seconds = 600) =>
        new(asset, amount) { Hash = Hash, HoldSeconds = seconds };
}
