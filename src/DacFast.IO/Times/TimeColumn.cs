using System.Text.RegularExpressions;
using DacFast.IO.Text;

namespace DacFast.IO.Times;

/// <summary>
/// Learns a time column in one pass and in constant memory: how its labels read, that they rise, and whether they lie
/// on a regular grid, in which case the times that it skips are steps without data.
/// </summary>
internal sealed partial class TimeColumn(string file, ReadOptions options)
{
    private const int MostSpacings = 4096;
    private List<Reading>? readings;
    private Reading? chosen;
    private (string Label, int Line) previous;
    private double spacing;
    private long rows;

    /// <summary>The steps that have no row.</summary>
    public long Gaps { get; private set; }

    public static bool IsTimeName(string name) => TimeName().IsMatch(name);

    public void See(string label, int line)
    {
        string place = $"{file}, line {line}";
        if (Cells.IsMissing(label))
            throw new InputException($"{place}: the time is missing");
        if (rows++ > 0 && label == previous.Label)
            throw new InputException(
                $"{place}: the time {InputException.Quote(label)} is repeated from line {previous.Line}; a row must be one time step"
            );
        readings ??= [.. TimeFormat.Candidates(label, options.DateFormat).Select(format => new Reading(format))];
        if (readings.Count > 0 || options.DateFormat is not null)
        {
            readings.RemoveAll(reading => !reading.Take(label, line, previous));
            if (readings.Count == 0)
                throw new InputException(
                    $"{place}: the time {InputException.Quote(label)} is not in the format of {(rows > 1 ? $"the times above it, such as {InputException.Quote(previous.Label)}" : "--date-format")}"
                );
        }

        previous = (label, line);
    }

    public void Finish()
    {
        if (readings is not { Count: > 0 })
        {
            if (rows > 1)
                options.Warn(
                    $"{file}: the times are not numbers or dates in a known format, so each row is one step; --date-format gives their format"
                );
            return;
        }

        List<Reading> rising =
        [
            .. readings.Where(reading => reading.Disorder is null).DistinctBy(reading => reading.Format.Name),
        ];
        if (rising.Count == 0)
            throw new InputException($"{file}, {readings[0].Disorder}");
        chosen = rising[0];
        if (!options.FillGaps || rows < 2)
            return;
        (double Spacing, long Gaps)[] grids =
        [
            .. rising
                .Where(reading => reading == chosen || reading.Format.Name != "numbers")
                .Select(reading => reading.Grid()),
        ];
        if (grids.Any(grid => grid.Gaps != grids[0].Gaps))
        {
            throw new InputException(
                $"{file}: times such as {InputException.Quote(previous.Label)} may be {rising[0].Format.Name} or {rising[1].Format.Name}, which leave different gaps; give --date-format"
            );
        }

        (spacing, Gaps) = grids[0];
        if (spacing == 0)
            options.Warn($"{file}: the times are unevenly spaced, and each row is taken as one step");
        if (Gaps > 1000 + (100 * rows))
            throw new InputException(
                $"{file}: at their closest spacing the times leave {Gaps} steps without data among {rows} rows; give --no-gaps to take each row as one step"
            );
        if (Gaps > 0)
            options.Warn(
                $"{file}: the times skip {Gaps} step{(Gaps == 1 ? "" : "s")}, filtered as having no data; --no-gaps takes each row as one step"
            );
    }

    /// <summary>The labels of the steps between two neighbouring rows.</summary>
    public IEnumerable<string> Between(string before, string after)
    {
        if (Gaps == 0)
            yield break;
        double from = chosen!.Format.Parse(before)!.Value;
        double to = chosen.Format.Parse(after)!.Value;
        double steps = Math.Round((to - from) / spacing);
        for (int k = 1; k < steps; k++)
            yield return chosen.Format.Print(from + ((to - from) * k / steps));
    }

    [GeneratedRegex(
        @"^((time|date|datetime|timestamp|timestep)([^\p{L}].*)?|(t|time|date|year|month|week|day|hour|quarter|step|period|datum|zeit|jahr|fecha)s?( ?[(\[].*)?)$",
        RegexOptions.IgnoreCase
    )]
    private static partial Regex TimeName();

    /// <summary>The column as one format reads it.</summary>
    private sealed class Reading(TimeFormat format)
    {
        private readonly Dictionary<float, long> spacings = [];
        private double? last;

        public TimeFormat Format => format;

        public string? Disorder { get; private set; }

        public bool Take(string label, int line, (string Label, int Line) previous)
        {
            if (format.Parse(label) is not { } time)
                return false;
            if (time <= last)
            {
                Disorder ??=
                    $"line {line}: the time {InputException.Quote(label)} "
                    + (
                        time == last
                            ? $"is repeated from line {previous.Line}"
                            : $"is out of order: it comes before {InputException.Quote(previous.Label)} on line {previous.Line}; sort the rows by time"
                    );
            }
            else if (last is { } before && spacings.Count <= MostSpacings)
            {
                spacings[(float)(time - before)] = spacings.GetValueOrDefault((float)(time - before)) + 1;
            }

            last = time;
            return true;
        }

        /// <summary>The grid's spacing and the steps missing from it; a spacing of 0 if there is no grid. Labels may be rounded.</summary>
        public (double Spacing, long Gaps) Grid()
        {
            float least = spacings.Keys.Min();
            KeyValuePair<float, long>[] single = [.. spacings.Where(pair => pair.Key < 1.2 * least)];
            double spacing = single.Sum(pair => (double)pair.Key * pair.Value) / single.Sum(pair => pair.Value);
            bool regular =
                spacings.Count <= MostSpacings
                && spacings.Keys.All(gap => Math.Abs((gap / spacing) - Math.Round(gap / spacing)) < 0.1);
            return regular
                ? (
                    spacing,
                    (long)Math.Min(1e18, spacings.Sum(pair => pair.Value * (Math.Round(pair.Key / spacing) - 1)))
                )
                : (0, 0);
        }
    }
}
