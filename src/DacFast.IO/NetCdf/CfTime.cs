using DacFast.Filters;
using DacFast.IO.Text;
using DacFast.IO.Times;

namespace DacFast.IO.NetCdf;

/// <summary>The time of a NetCDF variable: its dimension, and the labels that its coordinate gives the rows.</summary>
internal sealed class CfTime
{
    /// <summary>The units of CDO's absolute times, such as 20240131.5.</summary>
    private const string DayAndFraction = "day as %Y%m%d.%f";

    private readonly string[] labels;
    private readonly CfClock? clock;

    public CfTime(NetCdfFile file, NetCdfVariable variable, string name, ReadOptions options)
    {
        Along = DimensionOf(file, variable);
        Name = Along < 0 ? "time" : variable.Dimensions[Along];
        NetCdfVariable? own = Along < 0 ? ScalarOf(file, variable) : CoordinateOf(file, variable, Along);
        Coordinate = own is null ? null : Coordinate.Read(file, own);
        labels = Coordinate?.Texts ?? Labels.Numbered("", Along < 0 ? 1 : variable.Sizes[Along]);
        IEnumerable<TimeFormat>? formats = null;
        if (Coordinate is { Texts: null })
        {
            string place = $"{name}: {Coordinate.Name}";
            if (!Coordinate.Numbers.All(double.IsFinite))
                throw new InputException($"{place} has a missing value");
            string? calendar = Coordinate.Attributes.GetValueOrDefault("calendar");
            bool isSingle = own!.Type == NetCdfFile.FloatType;
            if (CfClock.Describes(Coordinate.Units) && calendar != "none")
                clock = new CfClock(Coordinate.Units, calendar, place);
            if (isSingle && Coordinate.Numbers.Distinct().Count() < labels.Length)
                throw new InputException($"{place} repeats a time, perhaps because single precision has rounded it");
            if (clock is not null)
                (labels, formats) = Dates(clock.Calendar, clock.Instants(Coordinate.Numbers, isSingle, place));
            else if (Coordinate.Units == DayAndFraction)
                (labels, formats) = AbsoluteDates(Coordinate.Numbers, calendar ?? "standard", place);
            else
                labels = Array.ConvertAll(Coordinate.Numbers, CfSpace.Short);
        }

        if (own is null && options.Calendar is not null)
            throw new InputException($"{name} has no times for {variable.Name}, which --calendar needs");
        Rows = new RowTimes(
            name,
            labels,
            options with
            {
                DateFormat = Coordinate?.Texts is null ? null : options.DateFormat,
            },
            formats
        );
        WarnOfOtherTimes(file, variable, own, name, options);
    }

    /// <summary>The place of time among the variable's dimensions, or -1 for a field that has none.</summary>
    public int Along { get; }

    public string Name { get; }

    public Coordinate? Coordinate { get; }

    public RowTimes Rows { get; }

    /// <summary>
    /// A dimension is time by its dates or its name. One that has several rows comes first, and the time at which a
    /// forecast was made comes last.
    /// </summary>
    public static int DimensionOf(NetCdfFile file, NetCdfVariable variable)
    {
        var candidates =
            from k in Enumerable.Range(0, variable.Dimensions.Length)
            let own = CoordinateOf(file, variable, k)
            let isDated = own is not null && IsDated(file, own)
            let isNamed = IsTimeName(variable.Dimensions[k])
            where isNamed || (isDated && (own!.Name == variable.Dimensions[k] || IsCalledTime(file, own)))
            orderby variable.Sizes[k] == 1, !isDated, own is not null && IsReference(file, own)
            select k;
        return candidates.FirstOrDefault(-1);
    }

    /// <summary>The file's own numbers for some steps, or null if it has none for them.</summary>
    public double[]? Stored(IEnumerable<string> steps)
    {
        if (Coordinate is not { Texts: null, Numbers: var numbers })
            return null;
        Dictionary<string, double> known = labels.Zip(numbers).ToDictionary();
        double? Number(string label) =>
            known.TryGetValue(label, out double stored) ? stored
            : clock?.Calendar.Parse(label) is { } instant ? clock.Stored(instant, numbers[^1])
            : Cells.TryNumber(label, out double plain) ? plain
            : null;
        double?[] found = [.. steps.Select(Number)];
        return found.Contains(null) ? null : Array.ConvertAll(found, number => number!.Value);
    }

    private static (string[], IEnumerable<TimeFormat>) Dates(DayCalendar calendar, Instant[] instants)
    {
        bool withClock = instants.Any(instant => instant.Second != 0);
        var pattern = new TimeFormat("dates", TimeKind.Written, _ => null, _ => "")
        {
            Moment = label =>
                DateTime.TryParse(label, CultureInfo.InvariantCulture, out DateTime moment) ? moment : null,
        };

        // Each format asks for the same label in turn.
        (string? Label, Instant? Instant) last = default;
        Instant? Parse(string label) =>
            (last = ReferenceEquals(label, last.Label) ? last : (label, calendar.Parse(label))).Instant;
        string Write(Instant instant) => calendar.Label(instant, withClock);
        return (Array.ConvertAll(instants, Write), new DateCounts(calendar, pattern, Parse, Write).From(instants[0]));
    }

    private static (string[], IEnumerable<TimeFormat>) AbsoluteDates(double[] stored, string name, string place)
    {
        var calendar = DayCalendar.Named(name, place);
        Instant At(double time) =>
            time is > 0 and < 1e10 && (int)(time / 100 % 100) is >= 1 and <= 12 and var month
                ? new Instant(calendar.Day((long)time / 10_000, month, (int)(time % 100)), 0).Plus(
                    Math.Round(time % 1 * Instant.SecondsInDay)
                )
                : throw new InputException($"{place}: {time} is no date");
        return Dates(calendar, Array.ConvertAll(stored, At));
    }

    /// <summary>
    /// A dimension's dates, in the variable of its own name or in another along it; or else its numbers.
    /// </summary>
    private static NetCdfVariable? CoordinateOf(NetCdfFile file, NetCdfVariable variable, int k)
    {
        string dimension = variable.Dimensions[k];
        var candidates =
            from other in file.Beside(variable)
            where other.Axes is [var only] && only == dimension
            let isDated = IsDated(file, other)
            where other.Name == dimension || (isDated && (IsCalledTime(file, other) || IsTimeName(dimension)))
            orderby !isDated, other.Name != dimension, IsReference(file, other)
            select other;
        return candidates.FirstOrDefault();
    }

    private static NetCdfVariable? ScalarOf(NetCdfFile file, NetCdfVariable variable) =>
        file.Beside(variable)
            .Where(other => other.Dimensions.Length == 0 && IsDated(file, other))
            .MinBy(other => IsReference(file, other));

    private static bool IsDated(NetCdfFile file, NetCdfVariable own) =>
        own.IsText
            ? own.Count > 0
                && own.Axes.Length > 0
                && file.Strings(own)[0] is var first
                && (TimeFormats.IsDate(first) || TimeFormats.IsCompactDate(first))
                && IsCalledTime(file, own)
            : file.Text(own, "units") is var units
                && (CfClock.Describes(units) || units == DayAndFraction || file.Text(own, "axis") == "T");

    private static bool IsTimeName(string name) =>
        name.ToLowerInvariant()
            is "time"
                or "times"
                or "t"
                or "step"
                or "date"
                or "year"
                or "month"
                or "day"
                or "valid_time"
                or "time_counter";

    private static bool IsCalledTime(NetCdfFile file, NetCdfVariable own) =>
        IsTimeName(own.Name)
        || file.Text(own, "standard_name") == "time"
        || own.Name.Contains("time", StringComparison.OrdinalIgnoreCase);

    private static bool IsReference(NetCdfFile file, NetCdfVariable own) =>
        file.Text(own, "standard_name") == "forecast_reference_time"
        || own.Name.Contains("ref", StringComparison.OrdinalIgnoreCase);

    /// <summary>Dates that tell cells apart are no steps here, which the user must know.</summary>
    private void WarnOfOtherTimes(
        NetCdfFile file,
        NetCdfVariable variable,
        NetCdfVariable? own,
        string name,
        ReadOptions options
    )
    {
        IEnumerable<NetCdfVariable> others = file.Beside(variable)
            .Where(other =>
                other != own
                && (
                    other.Axes.Length > 1
                        ? other.Axes.Contains(Name)
                        : other.Axes.Contains(other.Name) && other.Name != Name && other.Count > 1
                )
                && !other.IsText
                && IsDated(file, other)
            );
        foreach (NetCdfVariable other in others)
            options.Warn(
                DiagnosticCode.InputUnused,
                $"{name}: the steps are those of {Name}, and the dates in {other.Name} are not used"
            );
    }
}
