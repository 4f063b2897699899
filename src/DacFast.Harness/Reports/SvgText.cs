using System.Text.RegularExpressions;
using DacFast.IO.Disk;
using OxyPlot;

namespace DacFast.Harness.Reports;

/// <summary>Turns a plot into SVG that scales, stays small and can share a page with others.</summary>
internal static partial class SvgText
{
    /// <summary>A user's text, safe to draw. OxyPlot reads ^{ and _{ as markup, and XML has no control codes.</summary>
    public static string Plain(string text) =>
        string.Concat(text.Take(70).Select(c => char.IsControl(c) || char.IsSurrogate(c) ? '?' : c))
            .Replace('{', '(')
            .Replace('}', ')');

    public static string Of(PlotModel model, int width, int height, int? inlineId)
    {
        string svg = SvgExporter.ExportToString(
            model,
            width,
            height,
            false,
            new PixelMeasurer(),
            useVerticalTextAlignmentWorkaround: true
        );

        // OxyPlot measures text by the font's name, so the fallbacks are added afterwards.
        svg = svg.Replace(
            "font-family=\"Helvetica\"",
            "font-family=\"Helvetica, Arial, sans-serif\"",
            StringComparison.Ordinal
        );
        string root =
            $"<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {width} {height}\" width=\"{width}\" "
            + $"height=\"{height}\" role=\"img\" data-format=\"{Files.SchemaVersion}\">";
        svg = Root().Replace(svg[svg.IndexOf("<svg", StringComparison.Ordinal)..], root, 1);
        return LongDecimals()
            .Replace(ClipName().Replace(svg, $"${{1}}clip{inlineId}-"), match => Digits().Replace(match.Value, "$1"));
    }

    [GeneratedRegex("<svg[^>]*>")]
    private static partial Regex Root();

    [GeneratedRegex("(id=\"|url\\(#)clipPath")]
    private static partial Regex ClipName();

    [GeneratedRegex(" points=\"[^\"]*\"")]
    private static partial Regex LongDecimals();

    [GeneratedRegex(@"(\.\d)\d+")]
    private static partial Regex Digits();

#pragma warning disable CS0618 // It is the only measurer in OxyPlot that needs no graphics library.
    /// <summary>OxyPlot's own measurer answers in points, a quarter short of the pixels that a browser draws.</summary>
    private sealed class PixelMeasurer() : PdfRenderContext(1, 1, OxyColors.White)
#pragma warning restore CS0618
    {
        public override OxySize MeasureText(string text, string fontFamily, double fontSize, double fontWeight) =>
            base.MeasureText(text, fontFamily, fontSize * 96 / 72, fontWeight);
    }
}
