using Tallyway.Accounting.Locks;

namespace Tallyway.Accounting.Payments;

/// <summary>The parts of one payment that have come in by locks, and are held for a payee on this hub.</summary>
/// <param name="Arrival">Of the first part. The others were checked against it.</param>
internal sealed record IncomingPayment(List<Leg> Legs, Arrival Arrival)
{
    public Part Part => Arrival.Part;

    public Guid Group => Legs[0].Group;

    public string Hash => Legs[0].Hash;

    public string Payee => Legs[0].LastHop.To;

    public DateTimeOffset Since => Legs[0].Since;

    public bool HasAllParts => ArrivingParts.Sum(Legs) >= Part.Total;

    /// <summary>Null for legs that did not come in by a lock, or do not end here.</summary>
    public static IncomingPayment? Of(List<Leg> legs) =>
        legs is [{ Arrival: { } arrival }, ..] ? new(legs, arrival) : null;
}
