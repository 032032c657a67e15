using System.Text;
using Tallyway.Csv;

namespace Tallyway.Tests.Support;

internal static class TextFile
{
    public static InputFile Of(string text, ReadingOptions? options = null) =>
        Of(Encoding.UTF8.GetBytes(text), options);

    public static InputFile Of(byte[] bytes, ReadingOptions? options = null) =>
        new("f", new MemoryStream(bytes), options);
}
