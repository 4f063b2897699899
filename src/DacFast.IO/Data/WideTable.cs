using DacFast.Filters;
using DacFast.IO.Tables;
using DacFast.IO.Text;
using DacFast.IO.Times;

namespace DacFast.IO.Data;

/// <summary>A data table of any layout, as rows that are steps from the oldest on.</summary>
/// <param name="Scan">The pass over the times of the rows, if they have any.</param>
internal sealed record WideTable(Table Table, int[] Readings, TimeColumns? Time, IEnumerable<Row> Rows, TimeScan? Scan)
{
    /// <summary>True if the file has its newest row first.</summary>
    public bool IsReversed { get; init; }

    public static WideTable From(Table table, FillValues fills, ReadOptions options)
    {
        if (options.Layout == Layout.Transposed)
            return Reshaped(TransposedTable.Turn(table, fills), options.Columns, options);
        if (options.Layout is null && TransposedTable.Matches(table))
        {
            options.Warn(
                DiagnosticCode.LayoutAssumed,
                $"{table.Name} has times along its header, and is read as transposed, a row for each reading; "
                    + "if a row is a step, give --layout wide"
            );
            return Reshaped(TransposedTable.Turn(table, fills), options.Columns, options);
        }

        // --columns may name the sites of a long table, so it is applied only when the layout is known.
        var roles = new ColumnRoles(table, null, options.DateFormat, options.InputColumns);
        bool timeIsChosen =
            roles.Time?.Columns.Any(column =>
                ColumnChoice.Names(options.Columns, table.Header).Contains(table.Title(column))
            ) == true;
        TimeScan? scan = timeIsChosen ? null : ScanTimes(table, roles.Time, roles.Rows, options);
        bool demanded = options.Layout == Layout.Long;
        bool mayBeLong =
            options.Layout is null
            && scan is not null
            && (
                (scan.Disorder is not null && !IsSortedBackwards(table, roles, scan, options))
                || LongTable.NamesSites(table, roles)
            );
        if ((demanded || mayBeLong) && LongTable.From(table, roles, demanded) is { } found)
        {
            (Table wide, string[] sites) = found.Widen(options, fills);
            return Reshaped(wide, sites, options);
        }

        if (demanded)
            throw new InputException(
                $"{table.Name} needs a column of times, one of sites and one of values to be a long table"
            );
        if (ColumnChoice.Resolve(options.Columns, table.Header, table.Width, table.Name) is { } chosen)
        {
            roles = new ColumnRoles(table, chosen, options.DateFormat);
            scan = ScanTimes(table, roles.Time, roles.Rows, options);
        }

        foreach (string note in roles.Notes.Concat(IndexNotes(table, roles)))
            options.Warn(DiagnosticCode.InputUnused, note);
        return new WideTable(table, roles.Readings, roles.Time, roles.Rows, scan).OldestFirst(options);
    }

    /// <summary>A table that was made here, with the times first and nothing else but readings.</summary>
    private static WideTable Reshaped(Table table, string[] columns, ReadOptions options)
    {
        int[] chosen = ColumnChoice.Resolve(columns, table.Header![1..], table.Width - 1, table.Name)
            ?? [.. Enumerable.Range(0, table.Width - 1)];
        var time = new TimeColumns(table.Header[0], row => row[0], [0], []);
        int[] readings = [.. chosen.Select(column => column + 1)];
        return new WideTable(
            table,
            readings,
            time,
            table.Rows,
            ScanTimes(table, time, table.Rows, options)
        ).OldestFirst(options);
    }

    private static TimeScan? ScanTimes(Table table, TimeColumns? time, IEnumerable<Row> rows, ReadOptions options) =>
        time is null
            ? null
            : new TimeScan(table.Name, rows.Select(row => new Stamp(time.Label(row), row.Line)), options);

    private static bool IsSortedBackwards(Table table, ColumnRoles roles, TimeScan scan, ReadOptions options) =>
        scan.IsNewestFirst && ScanTimes(table, roles.Time, roles.Rows.Reverse(), options)!.Disorder is null;

    /// <summary>Without times, a saved index is all that can show rows to be missing or out of order.</summary>
    private static IEnumerable<string> IndexNotes(Table table, ColumnRoles roles)
    {
        if (roles.Indexes.Length == 0 || roles.Time is not null)
            yield break;
        if (table.SampleOf(0).Any() && table.SampleOf(0).All(Cells.IsWord) && table.Sample.Length < table.Width)
            yield return $"{table.Name}: the rows have names, and each is taken as a step; "
                + "if each is a reading, give --layout transposed";
        var index = new ColumnProfile();
        foreach (Row row in roles.Rows)
            index.See(row[0]);
        if (
            !index.HasNoNumbers
            && index.Rows > 1
            && (!index.IsEven || index.Falls || (index.IsMonotone && !index.Counts))
        )
            yield return $"{table.Name}: the index column skips numbers or is out of order, but each row is taken as "
                + "the next step; name that column time if it gives the steps";
    }

    private WideTable OldestFirst(ReadOptions options)
    {
        if (Scan is not { IsNewestFirst: true })
            return this;
        Row[] reversed = [.. Rows.Reverse()];
        options.Warn(
            DiagnosticCode.TimeReversed,
            $"{Table.Name} has its newest time first, and is filtered from the oldest"
        );
        return this with { IsReversed = true, Rows = reversed, Scan = ScanTimes(Table, Time, reversed, options) };
    }
}
