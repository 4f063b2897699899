using CommunityToolkit.HighPerformance;
using DacFast.Harness.Results;
using OxyPlot;
using OxyPlot.Axes;
using OxyPlot.Legends;
using OxyPlot.Series;

namespace DacFast.Harness.Reports;

/// <summary>An axis. A logarithmic one leaves out values that are not above zero.</summary>
internal sealed record Scale(string Title, bool Log = false, Func<double, string>? Format = null, bool Whole = false);

/// <summary>
/// One figure, drawn as SVG by OxyPlot. Series take Okabe and Ito's colours, which colour-blind readers can tell apart,
/// and differ in marker as well.
/// </summary>
internal sealed class Chart(string title, Scale x, Scale y)
{
    private const int Width = 500;
    private const int PlotHeight = 315;
    private static readonly OxyColor[] Colours =
    [
        .. new[] { "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000" }.Select(OxyColor.Parse),
    ];
    private static readonly MarkerType[] Markers =
    [
        MarkerType.Circle,
        MarkerType.Square,
        MarkerType.Triangle,
        MarkerType.Diamond,
    ];
    private readonly List<Func<OxyPlot.Series.Series>> series = [];
    private readonly List<DataPoint> extent = [];
    private readonly List<string> labels = [];
    private (string Title, double Low, double High, double Aspect)? colouring;

    public string Title => title;

    public bool IsEmpty => extent.Count == 0;

    /// <param name="style">Picks the colour, the marker and the dashes; a negative one is a grey guide.</param>
    public Chart Line(string? label, int style, IEnumerable<(double X, double Y)> points, bool markers = true)
    {
        DataPoint[] kept = Keep(points);
        if (kept.Length == 0)
            return this;
        if (label is not null)
            labels.Add(label = SvgText.Plain(label));
        series.Add(() =>
            With(
                kept,
                new LineSeries
                {
                    Title = label,
                    Color = Colour(style),
                    StrokeThickness = style < 0 ? 1.2 : 1.8,
                    LineStyle = Dashes(style),
                    MarkerType =
                        (markers || kept.Length == 1) && style >= 0 ? Markers[style % Markers.Length] : MarkerType.None,
                    MarkerFill = Colour(style),
                    MarkerSize = 3.5,
                }
            )
        );
        return this;
    }

    /// <summary>A box of the quartiles with whiskers to the extremes, on a logarithmic x axis.</summary>
    public Chart Box(int style, double at, double[] values, double relativeWidth)
    {
        if (values.Length < 2 || Keep([(at, values.Min()), (at, values.Max())]).Length < 2)
            return this;
        series.Add(() =>
            new BoxPlotSeries
            {
                Items =
                {
                    new BoxPlotItem(
                        at,
                        values.Min(),
                        Quantiles.At(values, 0.25),
                        Quantiles.Median(values),
                        Quantiles.At(values, 0.75),
                        values.Max()
                    ),
                },
                BoxWidth = at * relativeWidth,
                Stroke = Colour(style),
                Fill = OxyColor.FromAColor(50, Colour(style)),
                MedianThickness = 1,
            }
        );
        return this;
    }

    public Chart Band(string label, int style, (double X, double Low, double High)[] points)
    {
        DataPoint[] lows = Keep(points.Select(point => (point.X, point.Low)));
        DataPoint[] highs = Keep(points.Select(point => (point.X, point.High)));
        labels.Add(label);
        series.Add(() =>
        {
            OxyColor shade = OxyColor.FromAColor(55, Colour(style));
            var area = With(
                lows,
                new AreaSeries
                {
                    Title = label,
                    Fill = shade,
                    Color = shade,
                    Color2 = shade,
                    StrokeThickness = 1,
                }
            );
            area.Points2.AddRange(highs);
            return area;
        });
        return this;
    }

    public Chart Dots(string label, IEnumerable<(double X, double Y)> points)
    {
        DataPoint[] kept = Keep(points);
        if (kept.Length == 0)
            return this;
        labels.Add(label);
        series.Add(() =>
            With(
                kept,
                new LineSeries
                {
                    Title = label,
                    LineStyle = LineStyle.None,
                    Color = OxyColors.Transparent,
                    MarkerType = MarkerType.Circle,
                    MarkerSize = 1.8,
                    MarkerFill = OxyColors.Black,
                }
            )
        );
        return this;
    }

    /// <summary>Sites coloured by a value, at equal scales.</summary>
    /// <param name="aspect">The length of a unit of x over that of a unit of y.</param>
    public Chart Map(string measure, (double X, double Y, double Value)[] sites, bool grid, double aspect)
    {
        Keep(sites.Select(site => (site.X, site.Y)));
        colouring = (measure, sites.Min(site => site.Value), sites.Max(site => site.Value), aspect);
        double size = grid
            ? Math.Min(
                330.0 / (sites.DistinctBy(site => site.X).Count() + 1),
                235.0 / (sites.DistinctBy(site => site.Y).Count() + 1)
            ) / 2
            : Math.Clamp(60 / Math.Sqrt(sites.Length), 1.5, 7);
        series.Add(() =>
        {
            var scatter = new ScatterSeries
            {
                MarkerType = grid ? MarkerType.Square : MarkerType.Circle,
                MarkerSize = size,
                MarkerStrokeThickness = 0,
            };
            scatter.Points.AddRange(sites.Select(site => new ScatterPoint(site.X, site.Y, double.NaN, site.Value)));
            return scatter;
        });
        return this;
    }

    /// <summary>A document with its title or, given an id unique in its page, an element without.</summary>
    public string Svg(int? inlineId = null)
    {
        var model = new PlotModel
        {
            Title = inlineId is null ? SvgText.Plain(title) : null,
            TitleFontSize = 14,
            DefaultFont = "Helvetica",
            DefaultFontSize = 13,
            Background = OxyColors.White,
            PlotAreaBorderColor = OxyColors.Gray,
        };
        model.Padding = new OxyThickness(4, 8, 22, 4);
        model.Legends.Add(
            new Legend
            {
                LegendPlacement = LegendPlacement.Outside,
                LegendPosition = LegendPosition.BottomLeft,
                LegendOrientation = LegendOrientation.Horizontal,
                LegendItemSpacing = 12,
                LegendMargin = 0,
                LegendPadding = 8,
                LegendSymbolLength = 22,
            }
        );
        Axis across = ChartAxes.Build(x, AxisPosition.Bottom, [.. extent.Select(point => point.X)]);
        Axis up = ChartAxes.Build(y, AxisPosition.Left, [.. extent.Select(point => point.Y)]);
        model.Axes.Add(across);
        model.Axes.Add(up);
        if (colouring is var (measure, low, high, aspect))
        {
            model.PlotMargins = new OxyThickness(52, 0, 80, 45);
            model.Axes.Add(ChartAxes.Colours(measure, low, high));
            EqualiseScales(across, up, aspect);
        }

        foreach (Func<OxyPlot.Series.Series> create in series)
            model.Series.Add(create());
        int titleHeight = inlineId is null ? 28 : 0;
        return SvgText.Of(model, Width, PlotHeight + titleHeight + LegendHeight(), inlineId);
    }

    private static OxyColor Colour(int style) => style < 0 ? OxyColors.DimGray : Colours[style % Colours.Length];

    /// <summary>Each round of the colours has dashes of its own.</summary>
    private static LineStyle Dashes(int style) =>
        (style < 0 ? 1 : style / Colours.Length) switch
        {
            0 => LineStyle.Solid,
            1 => LineStyle.Dash,
            _ => LineStyle.Dot,
        };

    private static T With<T>(DataPoint[] points, T line)
        where T : DataPointSeries
    {
        line.Points.AddRange(points);
        return line;
    }

    private static void EqualiseScales(Axis across, Axis up, double aspect)
    {
        const double Wide = Width - 158;
        const double Tall = PlotHeight - 57;
        double unit =
            Math.Max((across.Maximum - across.Minimum) * aspect / Wide, (up.Maximum - up.Minimum) / Tall) * 1.08;
        foreach ((Axis axis, double half) in new[] { (across, unit * Wide / aspect / 2), (up, unit * Tall / 2) })
        {
            double middle = (axis.Minimum + axis.Maximum) / 2;
            axis.Minimum = middle - half;
            axis.Maximum = middle + half;
        }
    }

    private int LegendHeight()
    {
        int rows = (int)Math.Ceiling(labels.Sum(label => 50 + (6.5 * label.Length)) / (Width - 130));
        return rows == 0 ? 0 : 10 + (19 * rows);
    }

    private DataPoint[] Keep(IEnumerable<(double X, double Y)> points)
    {
        DataPoint[] kept =
        [
            .. points
                .Where(point =>
                    Math.Abs(point.X) < 1e300
                    && Math.Abs(point.Y) < 1e300
                    && (!x.Log || point.X > 0)
                    && (!y.Log || point.Y > 1e-20)
                )
                .Select(point => new DataPoint(point.X, point.Y)),
        ];
        extent.AddRange(kept);
        return kept;
    }
}
