using DacFast.Filters;
using DacFast.IO.Data;
using DacFast.IO.Disk;
using DacFast.IO.Text;
using DacFast.IO.Times;

namespace DacFast.IO.ModelFiles;

/// <summary>
/// The inputs that change from step to step. They stream beside the data, and a step's lie in one array.
/// </summary>
internal sealed class StepInputs
{
    private readonly List<(Series Series, int Start)> tables = [];

    /// <summary>By the start of an input's values, those that a caller gave for the steps past the data.</summary>
    private readonly Dictionary<int, double[][]> later = [];

    public int Count { get; private set; }

    /// <summary>The steps that every input has.</summary>
    public int? StepCount => tables.Count == 0 ? null : tables.Min(table => table.Series.StepCount);

    /// <summary>The input whose times label simulated data.</summary>
    public Series? Timed => tables.Select(table => table.Series).FirstOrDefault(series => series.HasTimes);

    /// <summary>Returns where the series' values start in a step's inputs.</summary>
    public int Add(Series series)
    {
        tables.Add((series, Count));
        Count += series.Width;
        return tables[^1].Start;
    }

    /// <summary>Gives an input its values for the steps past the data.</summary>
    public void Continue(int start, LaterInput input, string name, Series data, int ahead)
    {
        double[][] rows = RowsAhead(input, name, data, ahead);
        Series series = tables.Find(table => table.Start == start).Series;
        int[] order = new Side(series.Width, series.Width > 1 ? series.Columns : null, (_, _) => { }).Match(
            input.Columns,
            rows[0].Length,
            name
        );
        later[start] = Array.ConvertAll(rows, row => Array.ConvertAll(order, k => row[k]));
    }

    /// <summary>The steps of the data with their inputs, which are NaN where a file lacks them.</summary>
    public IEnumerable<Step> Beside(Series data) =>
        tables.Count == 0 ? data.Steps() : Join(data).Select(joined => joined.Step);

    /// <summary>Steps without readings, for as long as the inputs last.</summary>
    public IEnumerable<Step> Alone() =>
        tables.Count == 0
            ? Enumerable.InfiniteSequence(1, 1).Select(step => new Step($"{step}", [], $"step {step}"))
            : Beside(Timed ?? tables[0].Series).Select(step => step with { Values = [] });

    /// <summary>Says where an input is missing.</summary>
    /// <param name="step">From 0.</param>
    public string Lack(Series? data, int step, int slot)
    {
        int k = tables.FindLastIndex(table => table.Start <= slot);
        (Series series, int start) = tables[k];
        (Step at, string?[] places) = Join(data ?? Timed ?? tables[0].Series).ElementAt(step);
        string column = InputException.Quote(series.Columns?[slot - start] ?? $"{slot - start + 1}");
        return places[k] is { } place
            ? $"{place}, column {column}, has no value"
            : $"{series.Name} has no row for time {at.Label}";
    }

    /// <summary>Refuses inputs that cannot be lined up with the data.</summary>
    public void Check(Series data, bool mayBeLonger, Warner warn)
    {
        foreach (
            Series series in tables.Select(table => table.Series).Where(series => !(series.HasTimes && data.HasTimes))
        )
        {
            if (data.IsReversed != series.IsReversed)
                throw new InputException(
                    $"one of {data.Name} and {series.Name} has its newest row first, "
                        + "so both need a time column to be matched"
                );
            if (data.Gaps > 0 && series.StepCount != data.StepCount && series.Name != data.Name)
                throw new InputException(
                    $"{data.Name} skips some times, so {series.Name} needs a time column to be matched to it"
                );
            if (series.StepCount > data.StepCount && !mayBeLonger)
                warn(
                    DiagnosticCode.MatchedByPosition,
                    $"{series.Name} has {series.StepCount} rows and {data.Name} has {data.StepCount}; "
                        + "without times in both, they are matched from the first row"
                );
        }
    }

    /// <summary>For each step of the data, an input's row or null. Rows match by time where both have times.</summary>
    private static IEnumerable<Step?> Matched(Series input, Series data)
    {
        using IEnumerator<Step> rows = input.Steps().GetEnumerator();
        if (!input.HasTimes || !data.HasTimes)
        {
            for (int step = 0; step < data.StepCount; step++)
                yield return rows.MoveNext() ? rows.Current : null;
            yield break;
        }

        // Labels that are written alike match as they are, whatever either file alone suggests of day and month.
        HashSet<ulong> written = [.. input.Steps().Select(row => Files.Hash(row.Label))];
        HashSet<ulong> meant = [.. input.Steps().Select(row => Files.Hash(input.Canonical(row.Label)))];
        int gain = data.Steps()
            .Sum(step =>
                (meant.Contains(Files.Hash(data.Canonical(step.Label))) ? 1 : 0)
                - (written.Contains(Files.Hash(step.Label)) ? 1 : 0)
            );
        string Key(Series of, string label) => gain > 0 ? of.Canonical(label) : label;
        foreach (string key in data.Steps().Select(step => Key(data, step.Label)))
        {
            bool isFound = false;
            while (!isFound && (gain > 0 ? meant : written).Contains(Files.Hash(key)) && rows.MoveNext())
                isFound = Key(input, rows.Current.Label) == key;
            yield return isFound ? rows.Current : null;
        }
    }

    /// <summary>
    /// Rows with dates are matched by them, as are numbered ones beside numbered times. Others stand alone, or after
    /// one for each row of the data.
    /// </summary>
    private static double[][] RowsAhead(LaterInput input, string name, Series data, int ahead)
    {
        string last = data.Steps().Last().Label;
        if (data.HasTimes && input.Times is [var first, ..] times && Cells.IsNumber(first) == Cells.IsNumber(last))
        {
            string Key(string label) =>
                TimeFormats
                    .Candidates(label, null)
                    .FirstOrDefault(format => format.Kind == TimeKind.Written)
                    ?.Moment?.Invoke(label)
                    is { } moment
                    ? $"{moment.Ticks}"
                    : data.Canonical(label);
            ILookup<string, double[]> byTime = times.Zip(input.Rows).ToLookup(row => Key(row.First), row => row.Second);
            return
            [
                .. Enumerable
                    .Range(1, ahead)
                    .Select(k => data.After(last, k))
                    .Select(label =>
                        byTime[Key(label)].ToArray() is [var only]
                            ? only
                            : throw new InputException($"{name} must have one row for the time {label}")
                    ),
            ];
        }

        return input.Rows.Length == ahead || input.Rows.Length == data.StepCount - data.Gaps + ahead
            ? input.Rows[^ahead..]
            : throw new InputException($"{name} has {input.Rows.Length} rows for the {ahead} steps");
    }

    private IEnumerable<(Step Step, string?[] Places)> Join(Series data)
    {
        IEnumerator<Step?>[] rows = [.. tables.Select(table => Matched(table.Series, data).GetEnumerator())];
        int ahead = 0;
        try
        {
            foreach (Step step in data.Steps())
            {
                double[] values = new double[Count];
                Array.Fill(values, double.NaN);
                for (int k = 0; k < rows.Length; k++)
                {
                    rows[k].MoveNext();
                    double[]? given = step.IsAhead ? later.GetValueOrDefault(tables[k].Start)?[ahead] : null;
                    (given ?? rows[k].Current?.Values)?.CopyTo(values, tables[k].Start);
                }

                ahead += step.IsAhead ? 1 : 0;

                yield return (step with { Inputs = values }, Array.ConvertAll(rows, row => row.Current?.Place));
            }
        }
        finally
        {
            foreach (IEnumerator<Step?> row in rows)
                row.Dispose();
        }
    }
}
