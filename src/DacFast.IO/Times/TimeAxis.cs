using DacFast.Filters;
using DacFast.IO.Text;

namespace DacFast.IO.Times;

/// <summary>
/// The steps of a rising time column. Where its times lie on a regular grid, those that it skips are steps without
/// data.
/// </summary>
internal sealed class TimeAxis
{
    private const string EachRow = "--no-gaps takes each row as one step";

    private readonly string file;
    private readonly TimeScan scan;
    private readonly ReadOptions options;
    private readonly TimeFormat? format;
    private readonly TimeFormat? dates;
    private readonly TimeGrid grid;
    private readonly (Stamp Before, Stamp After) widestGap;

    /// <param name="holdsYears">Whether the column is named as years, so that 1959 is no clock time.</param>
    public TimeAxis(string file, TimeScan scan, bool holdsYears, ReadOptions options)
    {
        this.file = file;
        this.scan = scan;
        this.options = options;
        if (scan.Disorder is { } disorder)
            throw new InputException($"{file}, {disorder}");
        if (scan.Trials.Length == 0 && scan.Count > 1)
            options.Warn(
                DiagnosticCode.TimeAssumed,
                $"{file}: the times are not numbers or dates in a known format, so each row is one step; "
                    + "--date-format gives their format"
            );
        dates = scan
            .Readable.Where(trial =>
                trial is { Disorder: null, Format: { Moment: not null, Kind: TimeKind.Written or TimeKind.Compact } }
            )
            .MinBy(trial => trial.Grid.Misfit)
            ?.Format;
        if (scan.Trials.Length == 0 || scan.Count < 2)
            return;

        FormatTrial[] rising =
        [
            .. scan.Readable.Where(trial =>
                trial.Disorder is null && !(holdsYears && double.IsFinite(trial.Format.Period))
            ),
        ];
        if (!options.FillGaps)
        {
            // Each row is a step, and the times go on past the last only if they skip none.
            FormatTrial? even = Likeliest(
                rising.Where(trial =>
                    trial.Grid.Misfit == 0
                    && trial.Format.Kind != TimeKind.Short
                    && trial.Format.SkipsWeekends == (options.Calendar == StepCalendar.Weekdays)
                )
            );
            (format, grid) = (even?.Format, even?.Grid ?? default);
            return;
        }

        FormatTrial chosen = Choose(OnCalendar(rising));
        format = chosen.Format;
        grid = chosen.Grid;
        widestGap = grid.Gaps > 0 ? chosen.WidestGap : default;
        RequirePossibleGaps();
        Explain(rising);
    }

    /// <summary>The steps that have no row.</summary>
    public long Gaps => grid.Gaps;

    private string WidestGap =>
        $"the widest gap is from {InputException.Quote(widestGap.Before.Label)} to "
        + $"{InputException.Quote(widestGap.After.Label)} on {widestGap.After.Place}";

    /// <summary>The moment that a label stands for, if the times are dates.</summary>
    public DateTime? Moment(string label) => dates?.Moment!(label);

    /// <summary>The labels of the steps between two neighbouring rows.</summary>
    public IEnumerable<string> Between(string before, string after)
    {
        if (format is null || Gaps == 0)
            yield break;
        double from = format.Parse(before)!.Value;
        double interval = format.Interval(from, format.Parse(after)!.Value);

        // The grid was found from intervals in single precision, and the same rounding gives the same count.
        double steps = Spacings.StepsIn((float)interval, grid.Spacing);
        bool whole = Spacings.IsWhole((float)interval, grid.Spacing);
        bool isDated = format.Moment is not null;
        for (int k = 1; k < steps; k++)
            yield return format.Print(
                from
                    + (
                        isDated ? k * grid.Usual
                        : whole ? interval * k / steps
                        : k * grid.Spacing
                    )
            );
    }

    /// <summary>The label some steps after another, or null if the times keep to no calendar.</summary>
    public string? After(string label, int steps)
    {
        if (format is null || grid.Spacing == 0)
            return null;

        if (format.Moment is not null)
            return format.Print(format.Parse(label)!.Value + (steps * grid.Usual));

        // The spacing was found in single precision, which would show in the later digits of a number.
        double spacing = double.Parse(
            ((float)grid.Spacing).ToString(CultureInfo.InvariantCulture),
            CultureInfo.InvariantCulture
        );

        // Months as fractions of a year have no short decimal.
        if (Math.Round(1 / spacing) is > 1 and <= 1000 and var parts && Math.Abs((parts * spacing) - 1) < 1e-6)
            spacing = 1 / parts;
        return format.Print(format.Parse(label)!.Value + (steps * spacing));
    }

    /// <summary>
    /// The format that makes up the fewest steps and, among those, one whose steps are exactly equal.
    /// </summary>
    private static FormatTrial? Likeliest(IEnumerable<FormatTrial> trials) =>
        trials.MinBy(trial => (trial.Grid.Misfit, trial.Grid.IsRough));

    private FormatTrial[] OnCalendar(FormatTrial[] rising)
    {
        bool weekdays = options.Calendar == StepCalendar.Weekdays;
        FormatTrial[] kept = [.. rising.Where(trial => trial.Format.SkipsWeekends == weekdays)];
        if (kept.Length > 0)
            return kept;
        if (!weekdays)
            throw new InputException($"{file}, {scan.Readable.First(trial => trial.Disorder is not null).Disorder}");
        Stamp? weekend = scan.Trials.FirstOrDefault(trial => trial.Format.SkipsWeekends)?.Unread;
        throw new InputException(
            weekend is { } stamp
                ? $"{file}, {stamp.Place}: {InputException.Quote(stamp.Label)} is not a weekday, "
                    + "as --calendar weekdays needs"
                : $"{file}: --calendar weekdays needs dates from Monday to Friday"
        );
    }

    /// <summary>
    /// The format that has to make up the fewest steps. One that plain numbers fit by chance must win clearly.
    /// </summary>
    private FormatTrial Choose(FormatTrial[] trials)
    {
        FormatTrial? Best(TimeKind kind) => Likeliest(trials.Where(trial => trial.Format.Kind == kind));

        FormatTrial[] orders =
        [
            .. trials.Where(trial => trial.Format.StartsWithDayOrMonth).DistinctBy(trial => trial.Format.Name),
        ];
        if (orders.Any(trial => trial.Grid.Gaps != orders[0].Grid.Gaps))
            throw new InputException(
                $"{file}: times such as {InputException.Quote(scan.LastLabel)} may be {orders[0].Format.Name} or "
                    + $"{orders[1].Format.Name}, "
                    + "which leave different gaps; give --date-format"
            );

        FormatTrial? numbers = Best(TimeKind.Number);
        // Digits that are even both as dates and as numbers go on as dates, since 20240131 is not followed by 20240132.
        if (numbers?.Grid.Misfit == 0)
            return Best(TimeKind.Compact) is { Grid.Misfit: 0 } compact ? compact : numbers;
        if ((Best(TimeKind.Written) ?? Best(TimeKind.Compact)) is { } dated)
            return dated;
        if (
            Best(TimeKind.Short) is not { } brief
            || (numbers is not null && 4 * brief.Grid.Misfit >= numbers.Grid.Misfit)
        )
            return numbers!;
        options.Warn(
            DiagnosticCode.TimeAssumed,
            $"{file}: times such as {InputException.Quote(scan.LastLabel)} are read as {brief.Format.Name}, "
                + "not as plain numbers"
        );
        return brief;
    }

    private void RequirePossibleGaps()
    {
        FormatTrial? nearly = scan
            .Trials.Where(trial => trial.Format.Kind == TimeKind.Compact && trial.Unread is not null)
            .MinBy(trial => trial.UnreadCount);
        if (
            Gaps > 0
            && format!.Kind == TimeKind.Number
            && nearly is { Unread: { } stamp }
            && 5 * nearly.UnreadCount <= scan.Count
        )
            throw new InputException(
                $"{file}, {stamp.Place}: the times read as {nearly.Format.Name}, "
                    + $"but {InputException.Quote(stamp.Label)} is no such time; "
                    + $"correct it, or give --no-gaps to take each row as one step"
            );
        if (Gaps > 1000 + (100 * scan.Count))
            throw new InputException(
                $"{file}: the times leave {Gaps} steps without data among {scan.Count} rows; {WidestGap}; {EachRow}"
            );
    }

    private void Explain(FormatTrial[] rising)
    {
        if (grid.Spacing == 0)
            options.Warn(
                DiagnosticCode.TimeUneven,
                $"{file}: the times are unevenly spaced, and each row is taken as one step"
            );
        if (grid.Stray is var (before, after))
            options.Warn(
                DiagnosticCode.TimeUneven,
                $"{file}, {after.Place}: "
                    + $"the time {InputException.Quote(after.Label)} follows {InputException.Quote(before.Label)} "
                    + "out of step with the other times, and its row is taken as one step; correct it, or give "
                    + "--calendar regular to make a step of every time at the closest spacing"
            );

        bool weekdaysFit =
            scan.Count > 5 && rising.Any(trial => trial.Format.SkipsWeekends && trial.Grid.Misfit < grid.Misfit);
        if (options.Calendar is null && weekdaysFit && Gaps > 0)
            options.Warn(
                DiagnosticCode.TimeGaps,
                $"{file}: every time is on a weekday, "
                    + $"and the {Gaps} steps that the times skip are filtered as having no data; "
                    + "--calendar weekdays makes Monday the step after Friday"
            );
        else if (Gaps > 0)
            options.Warn(
                DiagnosticCode.TimeGaps,
                $"{file}: the times skip {Wording.Count(Gaps, "step")}, filtered as having no data; {WidestGap}; "
                    + $"{EachRow}"
            );
    }
}
