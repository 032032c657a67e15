namespace Tallyway.Routing.Graphs;

internal static class Arrays
{
    public static void Grow<T>(ref T[] array, int needed)
    {
        if (array.Length < needed)
            Array.Resize(ref array, Math.Max(needed, array.Length * 2));
    }
}
