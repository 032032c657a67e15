using System.Text.Json;
using System.Text.Json.Serialization;

namespace Tallyway.ServiceDefaults.Cores;

/// <summary>
/// Writes a snapshot's lines as columns, with each name once. Reading a million lines as objects would take most of a
/// restart.
/// </summary>
public sealed class LinesInColumns : JsonConverter<IEnumerable<Line>>
{
    /// <summary>Each line is made only when it is reached.</summary>
    public override IEnumerable<Line> Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options)
    {
        var columns = JsonSerializer.Deserialize<Columns>(ref reader, options)
            ?? throw new JsonException("The snapshot has no lines.");
        return Enumerable.Range(0, columns.Balances.Count).Select(columns.LineAt);
    }

    public override void Write(Utf8JsonWriter writer, IEnumerable<Line> value, JsonSerializerOptions options)
    {
        var columns = new Columns(Names: [], Ends: [], Granted: [], Balances: [], Others: []);
        var placesOfNames = new Dictionary<string, int>();
        foreach (var line in value)
        {
            var row = columns.Balances.Count;
            AddEnd(line.Me);
            AddEnd(line.Peer);
            columns.Balances.Add(line.Balance);

            // A line that the columns cannot give back is also written whole.
            if (columns.PlainLineAt(row) != line)
                columns.Others[row] = line;
        }

        JsonSerializer.Serialize(writer, columns, options);

        void AddEnd(LineSide end)
        {
            if (placesOfNames.TryAdd(end.Account, columns.Names.Count))
                columns.Names.Add(end.Account);
            columns.Ends.Add(placesOfNames[end.Account]);
            columns.Granted.Add(end.Granted);
        }
    }

    /// <param name="Ends">Two places in <paramref name="Names"/> for each line.</param>
    /// <param name="Granted">Two amounts for each line, in the same order.</param>
    /// <param name="Others">By their rows, the lines that have more than credit and a balance.</param>
    private sealed record Columns(
        List<string> Names,
        List<int> Ends,
        List<Amount> Granted,
        List<Balance> Balances,
        Dictionary<int, Line> Others
    )
    {
        public Line LineAt(int row) => Others.GetValueOrDefault(row) ?? PlainLineAt(row);

        public Line PlainLineAt(int row) => new(EndAt(2 * row), EndAt((2 * row) + 1), Balances[row]);

        private LineSide EndAt(int place) => new(Names[Ends[place]], Granted[place]);
    }
}
