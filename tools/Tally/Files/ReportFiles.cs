using Tallyway.Csv.Reports;

namespace Tallyway.Tally.Files;

/// <summary>
/// The files that a set-off report goes to. They are made before the work begins, so that a wrong path stops a clearing
/// and does not lose its report. Those that are never written are taken away again.
/// </summary>
internal sealed class ReportFiles : IDisposable
{
    public const string Help =
        "Write the report to a new file: .csv, .json, or .html to print. It can be given several times.";

    private readonly List<FileStream> _unwritten = [];

    public ReportFiles(IEnumerable<string> paths)
    {
        try
        {
            foreach (var path in paths)
                _unwritten.Add(Create(path));
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public bool AreWanted => _unwritten.Count > 0;

    public void Write(SetOffReport report)
    {
        foreach (var file in _unwritten.ToList())
        {
            SetOffReports.Write(report, FormatOf(file.Name), file);
            file.Dispose();
            _unwritten.Remove(file);
        }
    }

    public void Dispose()
    {
        foreach (var file in _unwritten)
        {
            File.Delete(file.Name);
            file.Dispose();
        }
    }

    private static FileStream Create(string path)
    {
        _ = FormatOf(path);
        if (Path.Exists(path))
            throw new UserError($"{path} exists. Name a new file for the report.");
        return new FileStream(path, FileMode.CreateNew, FileAccess.Write);
    }

    private static ReportFormat FormatOf(string path) =>
        Path.GetExtension(path).ToLowerInvariant() switch
        {
            ".csv" or ".txt" or "" => ReportFormat.Csv,
            ".json" => ReportFormat.Json,
            ".html" or ".htm" => ReportFormat.Html,
            _ => throw new UserError($"{path} cannot be a report. End its name with .csv, .json or .html."),
        };
}
