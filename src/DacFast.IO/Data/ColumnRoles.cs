using DacFast.IO.Tables;
using DacFast.IO.Text;
using DacFast.IO.Times;

namespace DacFast.IO.Data;

/// <summary>Which columns of a table hold the time, which hold readings, and which are left out.</summary>
internal sealed class ColumnRoles
{
    /// <summary>Readings may count up for a few rows by chance, but not for this many.</summary>
    private const int LongestChanceRun = 9;

    private readonly Table table;
    private readonly List<string> notes = [];

    /// <param name="chosen">The columns that the user named as readings, if any.</param>
    /// <param name="inputs">The names of columns that are the model's inputs, and so neither times nor
    /// readings.</param>
    public ColumnRoles(Table table, int[]? chosen, string? dateFormat, string[]? inputs = null)
    {
        this.table = table;
        int[] free =
        [
            .. Enumerable
                .Range(0, table.Width)
                .Except(chosen ?? [])
                .Except(Labels.Find(table.Header ?? [], inputs ?? [])),
        ];
        Indexes = [.. free.TakeWhile(IsSavedIndex)];
        Time = new TimeFinder(table, free[Indexes.Length..], Indexes.Length, dateFormat).Find();
        Others = [.. free[Indexes.Length..].Except(Time?.Columns ?? []).Except(Time?.Echoes ?? [])];
        if (chosen is not null)
        {
            Readings = chosen;
            return;
        }

        Dictionary<int, ColumnProfile> profiles = Profiles();
        Texts = [.. profiles.Keys.Where(column => IsText(column, profiles[column]))];
        int[] counters = [.. profiles.Keys.Where(column => IsCounter(column, profiles[column]))];
        int[] ids = [.. Others.Except(Texts).Where(IsFixedId)];
        int[] rest = [.. Others.Except(Texts).Except(counters).Except(ids)];
        Readings = rest.Length > 0 ? rest : [.. Others.Except(Texts)];

        // Only a word such as "index" can also be the name of a reading, which would not count the rows.
        bool MayBeReading(int column) =>
            table.Header![column] == "index"
            && Time is not null
            && table.SampleOf(column).All(Cells.IsValue)
            && !NumberRuns.CountsFrom(0, table.SampleOf(column))
            && !NumberRuns.CountsFrom(1, table.SampleOf(column));
        NoteLeftOut(Indexes.Where(column => column != Indexes[0] || MayBeReading(column)), "numbers the rows");
        NoteLeftOut(Time?.Echoes ?? [], "repeats the time");
        NoteLeftOut(
            Texts,
            Time is null && Texts.Contains(0)
                ? "holds text (if it names the readings, give --layout transposed)"
                : "holds text"
        );
        NoteLeftOut(ids.Except(Readings), "names the site");
        bool falls = Time is null && counters.Any(column => profiles[column].Falls);
        NoteLeftOut(
            counters.Except(Readings),
            falls
                ? "counts the rows downwards (if it is the time, name it time, "
                    + "and the rows are then filtered from the oldest)"
                : "counts the rows"
        );
        foreach (
            int column in rest.Where(column =>
                    profiles.GetValueOrDefault(column) is { IsEven: true, Rows: > LongestChanceRun }
                )
                .Take(1)
        )
            notes.Add(
                $"{table.Name}: {InputException.Quote(table.Title(column))} changes in equal steps, "
                    + "but is taken as a reading; if it is the time, name it time"
            );
    }

    /// <summary>The leading columns in which R or pandas saved row numbers.</summary>
    public int[] Indexes { get; }

    public TimeColumns? Time { get; }

    /// <summary>Every column but the indexes and the times.</summary>
    public int[] Others { get; }

    public int[] Texts { get; } = [];

    public int[] Readings { get; }

    /// <summary>What the user should know of these choices.</summary>
    public IReadOnlyList<string> Notes => notes;

    /// <summary>
    /// The rows that are steps. A row of empty cells is one, unless it lacks a label that the others have.
    /// </summary>
    public IEnumerable<Row> Rows => table.Rows.Where(row => (Time is null && Indexes.Length == 0) || !row.IsEmpty);

    private bool IsSavedIndex(int column) =>
        column + 1 < table.Width
        && table.Header?[column] is { } name
        && ColumnNames.IsIndex(name)
        && (name != "index" || table.SampleOf(column).All(cell => Cells.IsWhole(cell) || !Cells.IsNumber(cell)))
        && !table.SampleOf(column).Take(1).Any(TimeFormats.IsDate);

    private bool IsFixedId(int column) =>
        ColumnNames.IsSite(table.Title(column))
        && table.Sample.Length > 1
        && table.SampleOf(column).Distinct().ToArray() is [var only]
        && Cells.IsWhole(only);

    private bool IsText(int column, ColumnProfile profile) =>
        profile.HasNoNumbers && ((profile.Words > 0 && profile.Rows > 1) || ColumnNames.IsRemark(table.Title(column)));

    private bool IsCounter(int column, ColumnProfile profile) =>
        (profile.Counts && profile.Rows > LongestChanceRun)
        || (profile.IsMonotone && profile.Rows > 2 && IsNamedAsCounter(column, profile));

    /// <summary>
    /// R reads a saved index back as X. That and "index" are also names of readings, so they need more proof.
    /// </summary>
    private bool IsNamedAsCounter(int column, ColumnProfile profile)
    {
        string name = table.Header?[column] ?? "unnamed";
        bool named = ColumnNames.IsIndex(name) || ColumnNames.IsCounter(name);
        bool mayBeReading = name is ['X', ..] || name.Equals("index", StringComparison.OrdinalIgnoreCase);
        return named && (!mayBeReading || profile.Counts || (name == "X" && profile.Rows > LongestChanceRun));
    }

    /// <summary>
    /// Reads on only while some column may yet prove to be no reading, which in most tables is a few rows.
    /// </summary>
    private Dictionary<int, ColumnProfile> Profiles()
    {
        Dictionary<int, ColumnProfile> profiles = Others.ToDictionary(column => column, _ => new ColumnProfile());
        foreach (Row row in table.Rows.Where(row => !row.IsEmpty).TakeWhile(_ => profiles.Count > 0))
        {
            foreach ((int column, ColumnProfile profile) in profiles)
            {
                profile.See(row[column]);
                if (!profile.IsRemarkable)
                    profiles.Remove(column);
            }
        }

        return profiles;
    }

    private void NoteLeftOut(IEnumerable<int> columns, string reason)
    {
        string[] titles = [.. columns.Select(table.Title)];
        if (titles.Length > 0)
            notes.Add(
                $"{table.Name}: left out {Wording.List(titles)}, "
                    + $"{(titles.Length == 1 ? "which" : "each of which")} {reason}; --columns names the readings"
            );
    }
}
