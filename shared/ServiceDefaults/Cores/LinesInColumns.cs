using System.Text.Json;
using System.Text.Json.Serialization;

namespace Tallyway.ServiceDefaults.Cores;

/// <summary>Writes a snapshot's lines as columns, with each name once. Reading a million lines as objects would take most of a restart.</summary>
public sealed class LinesInColumns : JsonConverter<IEnumerable<Line>>
{
    /// <summary>Each line is made only when it is reached.</summary>
    public override IEnumerable<Line> Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options)
    {
        var (names, ends, granted, balances, others) = JsonSerializer.Deserialize<Columns>(ref reader, options)!;
        return balances.Select(
            (balance, row) => others.GetValueOrDefault(row) ?? new Line(SideAt(2 * row), SideAt((2 * row) + 1), balance)
        );

        LineSide SideAt(int end) => new(names[ends[end]], granted[end]);
    }

    public override void Write(Utf8JsonWriter writer, IEnumerable<Line> value, JsonSerializerOptions options)
    {
        var (columns, numbers) = (new Columns([], [], [], [], []), new Dictionary<string, int>());
        foreach (var line in value)
        {
            if (line != new Line(Add(line.Me), Add(line.Peer), line.Balance))
                columns.Others[columns.Balances.Count] = line;
            columns.Balances.Add(line.Balance);
        }
        JsonSerializer.Serialize(writer, columns, options);

        // Returns what the columns keep of the side.
        LineSide Add(LineSide side)
        {
            if (numbers.TryAdd(side.Account, numbers.Count))
                columns.Names.Add(side.Account);
            columns.Ends.Add(numbers[side.Account]);
            columns.Granted.Add(side.Granted);
            return new LineSide(side.Account, side.Granted);
        }
    }

    /// <param name="Ends">Two places in <paramref name="Names"/> for each line.</param>
    /// <param name="Others">By their rows, the lines that have more than credit and a balance.</param>
    private sealed record Columns(
        List<string> Names,
        List<int> Ends,
        List<Amount> Granted,
        List<Balance> Balances,
        Dictionary<int, Line> Others
    );
}
