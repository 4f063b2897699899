using OxyPlot;
using OxyPlot.Axes;

namespace DacFast.Harness.Reports;

/// <summary>The axes of a chart.</summary>
internal static class ChartAxes
{
    /// <summary>An axis that holds the values with a little room to spare.</summary>
    public static Axis Build(Scale scale, AxisPosition position, double[] values)
    {
        Axis axis = scale.Log
            ? Logarithmic(values.Min(), values.Max())
            : Linear(scale, position, values.Min(), values.Max());
        axis.Position = position;
        axis.Title = SvgText.Plain(scale.Title);
        axis.MajorGridlineStyle = LineStyle.Solid;
        axis.MajorGridlineColor = OxyColor.FromRgb(232, 232, 232);
        axis.TicklineColor = OxyColors.Gray;
        axis.AxisTitleDistance = position == AxisPosition.Left ? 10 : 6;
        axis.LabelFormatter = value => SvgText.Plain((scale.Format ?? Tick)(value));
        return axis;
    }

    public static LinearColorAxis Colours(string measure, double low, double high) =>
        new()
        {
            Position = AxisPosition.Right,
            Palette = OxyPalettes.Viridis(64),
            Title = measure,
            Minimum = low,
            Maximum = Math.Max(high, low + (1e-9 * (1 + Math.Abs(low)))),
            IntervalLength = 45,
            AxisTitleDistance = 6,
        };

    private static RoundLogAxis Logarithmic(double low, double high)
    {
        double margin = Math.Max(Math.Pow(high / low, 0.06), 1.7 / Math.Sqrt(high / low));
        return new RoundLogAxis { Minimum = low / margin, Maximum = high * margin };
    }

    private static LinearAxis Linear(Scale scale, AxisPosition position, double low, double high)
    {
        double margin = high > low ? 0.04 * (high - low) : Math.Max(0.5, 0.01 * Math.Abs(low));
        int labelWidth = scale.Format is null ? 60 : Math.Min(190, 40 + (9 * scale.Format(low).Length));
        return new LinearAxis
        {
            Minimum = low - margin,
            Maximum = high + margin,
            MinimumMajorStep = scale.Whole ? 1 : 0,
            MinorTickSize = 0,
            IntervalLength = position == AxisPosition.Left ? 45 : labelWidth,
        };
    }

    private static string Tick(double value) =>
        value.ToString(
            value != 0 && Math.Abs(value) is < 1e-4 or >= 1e9 ? "0.##e+0" : "0.#########",
            CultureInfo.InvariantCulture
        );
}
