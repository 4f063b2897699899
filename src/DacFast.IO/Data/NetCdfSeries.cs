using DacFast.Filters;
using DacFast.IO.NetCdf;
using DacFast.IO.Text;

namespace DacFast.IO.Data;

/// <summary>
/// Data in a NetCDF variable over time and sites, or over time and a grid. A field without time is one step. Cells
/// that never have a value are masked: they are no readings.
/// </summary>
internal sealed class NetCdfSeries : Series
{
    private readonly string path;
    private readonly string name;
    private readonly NetCdfVariable variable;
    private readonly FillValues fills;

    public NetCdfSeries(string path, string name, ReadOptions options)
    {
        using var file = new NetCdfFile(path, name);
        this.path = path;
        this.name = name;
        variable = Choose(file, options.Variable);
        if (variable.Count == 0)
            throw new InputException($"{name}: {variable.Name} is empty");
        fills = new FillValues(options.Missing);
        Units = file.Text(variable, "units");
        Time = new CfTime(file, variable, name, options);
        Space = CfSpace.Of(file, variable, CfRows.DimensionsOfCells(variable, Time.Along), Time.Name);
        TimeName = Time.Name;
        HasTimes = Time.Coordinate is not null;
        IsReversed = Time.Rows.IsReversed;
        StepCount = Time.Rows.StepCount;
        Gaps = Time.Rows.Axis.Gaps;
        Explain(file, options);

        bool[] isSeen = FindSeen(file, options);
        string[] names = Space.Names(variable.Name);
        int[] all = [.. Enumerable.Range(0, names.Length)];
        Kept = ColumnChoice.Resolve(options.Columns, names, names.Length, name)
            ?? (options.KeepsMasked || Space.Sizes.Length < 2 ? all : [.. all.Where(cell => isSeen[cell])]);
        Columns = Array.ConvertAll(Kept, cell => names[cell]);
        Width =
            Kept.Length > 0
                ? Kept.Length
                : throw new InputException($"{name}: every value of {variable.Name} is missing");
    }

    public CfSpace Space { get; }

    /// <summary>The cell of each reading.</summary>
    public int[] Kept { get; }

    public CfTime Time { get; }

    public string? Units { get; }

    public override NetCdfSeries Gridded => this;

    public override string After(string label, int steps) =>
        HasTimes ? Time.Rows.After(label, steps) : base.After(label, steps);

    public override DateTime? Moment(string label) => Time.Rows.Axis.Moment(label);

    public override IEnumerable<Step> Steps()
    {
        using var file = new NetCdfFile(path, name);

        // A variable's handles last only as long as the file that it was found in is open.
        NetCdfVariable again = Array.Find(file.Variables, own =>
            own.Path == variable.Path && own.Sizes.SequenceEqual(variable.Sizes)
        ) ?? throw new InputException($"{name} has changed while it was being read");
        var rows = new CfRows(file, again, Time.Along);
        double[] cells = new double[Space.Count];
        double[] values = new double[Width];
        string place = name;
        foreach ((int row, string label) in Time.Rows.Steps())
        {
            if (row >= 0)
            {
                rows.Read(row, cells);
                place = $"{name}, {TimeName} {row + 1}";
            }

            for (int k = 0; k < values.Length; k++)
                values[k] = row >= 0 ? fills.Mask(cells[Kept[k]]) : double.NaN;
            yield return new Step(label, values, place);
        }
    }

    /// <summary>The variable that is named, or else the only one over time, or else the only one.</summary>
    private NetCdfVariable Choose(NetCdfFile file, string? wanted)
    {
        NetCdfVariable[] all = [.. file.Variables.Where(own => !own.IsText && own.Type < NetCdfFile.StringType)];
        HashSet<string?> describing =
        [
            .. all.SelectMany(own =>
                file.Listed(own).Concat([file.Text(own, "bounds"), file.Text(own, "climatology")])
            ),
        ];
        bool Describes(NetCdfVariable own) =>
            describing.Contains(own.Name)
            || own.Dimensions.Contains(own.Name)
            || CfClock.Describes(file.Text(own, "units"))
            || Coordinate.Describe(file, own) is { IsLongitude: true } or { IsLatitude: true };
        NetCdfVariable[] fields = [.. all.Where(own => own.Dimensions.Length > 0 && !Describes(own))];
        NetCdfVariable[] timed = [.. fields.Where(own => CfTime.DimensionOf(file, own) >= 0)];
        NetCdfVariable[] found =
            wanted is null ? (timed.Length > 0 ? timed : fields)
            : Array.Find(all, own => own.Path == wanted.TrimStart('/')) is { } exact ? [exact]
            : [.. all.Where(own => own.Name == wanted)];
        return found switch
        {
            [var only] => only,
            [] when wanted is not null => throw InputException.Unknown(
                "variable",
                wanted,
                fields.Select(own => own.Path),
                name
            ),
            [] => throw new InputException($"{name} has no variable of numbers but its coordinates"),
            _ => throw new InputException(
                $"{name} has {Wording.List([.. found.Select(own => own.Path)])}; give --variable, "
                    + "or for an input its column"
            ),
        };
    }

    private void Explain(NetCdfFile file, ReadOptions options)
    {
        if (CfRows.HasVersions(variable))
            options.Warn(
                DiagnosticCode.VersionsMerged,
                $"{name}: each value of {variable.Name} is that of the first expver that has one"
            );
        if (Space.Coordinates.Count(own => own.IsLongitude) > 1 && Space.Globe is [var longitude, var latitude])
            options.Warn(
                DiagnosticCode.SitesAssumed,
                $"{name} has several longitudes, "
                    + $"and {variable.Name} is placed by {longitude.Name} and {latitude.Name}; "
                    + "its coordinates attribute can name another pair"
            );
        if (
            Space.Globe.Length == 0
            && file.Beside(variable)
                .Any(own =>
                    own.Axes.Length > 1 && own.Axes.Contains(Time.Name) && Coordinate.Describe(file, own).IsLongitude
                )
        )
            options.Warn(
                DiagnosticCode.InputUnused,
                $"{name}: the cells of {variable.Name} move, so their longitudes and latitudes are not used"
            );
        if (Time.Along >= 0 || options.IsInput)
            return;

        // A dimension that no coordinate places may be the time under another name.
        if (
            Space
                .Dimensions.Except(Space.Placing().SelectMany(own => own.Dimensions))
                .Any(own => Space.Identifier(own) is null)
            || Space.Placing().Length == 0
        )
            throw new InputException(
                $"{name}: {variable.Name} has no time; a time dimension is named time, "
                    + "or has units such as 'days since 2000-01-01'"
            );
        options.Warn(
            DiagnosticCode.TimeAssumed,
            $"{name}: {variable.Name} has no time dimension, and is taken as one step"
        );
    }

    private bool[] FindSeen(NetCdfFile file, ReadOptions options)
    {
        var rows = new CfRows(file, variable, Time.Along);
        double[] cells = new double[Space.Count];
        bool[] isSeen = new bool[cells.Length];
        var watch = new FillWatch(cells.Length);
        for (int row = 0; row < StepCount - Gaps; row++)
        {
            rows.Read(row, cells);
            for (int cell = 0; cell < cells.Length; cell++)
            {
                cells[cell] = fills.Mask(cells[cell]);
                isSeen[cell] |= !double.IsNaN(cells[cell]);
            }

            var step = new Step("", cells, $"{name}, {TimeName} {row + 1}");
            if (Array.FindIndex(cells, double.IsInfinity) is >= 0 and var infinite)
                throw new InputException(
                    $"{step.Place}, cell {InputException.Quote(Space.Names(variable.Name)[infinite])}: "
                        + "the value is not finite"
                );
            watch.See(step);
        }

        if (rows.InvalidCount > 0 && !isSeen.Contains(true))
            throw new InputException(
                $"{name}: every value of {variable.Name} lies outside the valid range that its attributes give; "
                    + "correct or remove those"
            );
        if (rows.InvalidCount > 0)
            options.Warn(
                DiagnosticCode.OutsideValidRange,
                $"{name}: {variable.Name} has {Wording.Count(rows.InvalidCount, "value")} outside the valid "
                    + "range that its "
                    + "attributes give, taken as missing"
            );
        foreach (string warning in watch.Warnings())
            options.Warn(DiagnosticCode.FillValue, warning);
        return isSeen;
    }
}
