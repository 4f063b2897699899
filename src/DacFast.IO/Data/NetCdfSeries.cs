using DacFast.IO.NetCdf;
using DacFast.IO.Text;

namespace DacFast.IO.Data;

/// <summary>
/// Data in a NetCDF variable over time and sites, or over time and a grid. Cells that never have a value are masked:
/// they are no readings.
/// </summary>
internal sealed class NetCdfSeries : Series
{
    private readonly string path;
    private readonly string name;
    private readonly NetCdfVariable variable;
    private readonly Packing packing;
    private readonly FillValues fills;

    /// <summary>The place of time among the variable's dimensions.</summary>
    private readonly int along;

    public NetCdfSeries(string path, string name, ReadOptions options)
    {
        using var file = new NetCdfFile(path, name);
        this.path = path;
        this.name = name;
        variable = Choose(file, options.Variable);
        along = TimeDimension(file, variable);
        packing = new Packing(file, variable);
        fills = new FillValues(options.Missing);
        Space = CfSpace.Of(file, variable, along);
        TimeName = variable.Dimensions[along];
        if (variable.Count == 0)
            throw new InputException($"{name}: {variable.Name} is empty");

        NetCdfVariable? times = TimeVariable(file, TimeName);
        Time = times is null ? null : CfSpace.Read(file, times);
        string place = $"{name}: {TimeName}";
        CfClock? clock =
            Time?.Attributes.GetValueOrDefault("units") is { } units
            && units.Contains(" since ", StringComparison.OrdinalIgnoreCase)
                ? new CfClock(units, Time.Attributes.GetValueOrDefault("calendar"), place)
                : null;
        Calendar = new CfSteps(
            Time?.Numbers ?? [.. Enumerable.Range(1, variable.Sizes[along]).Select(row => (double)row)],
            clock,
            place,
            options
        );
        HasTimes = Time is not null;
        StepCount = Calendar.Count;
        Gaps = StepCount - variable.Sizes[along];

        string[] names = Space.Names(variable.Name);
        bool[] isSeen = FindSeen(file, names, options);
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

    public Coordinate? Time { get; }

    public CfSteps Calendar { get; }

    public override NetCdfSeries Gridded => this;

    public override string After(string label, int steps) => Calendar.Label(StepCount - 1 + steps);

    public override DateTime? Moment(string label) =>
        DateTime.TryParseExact(
            label,
            ["yyyy-MM-dd", "yyyy-MM-ddTHH:mm:ss"],
            CultureInfo.InvariantCulture,
            DateTimeStyles.None,
            out DateTime moment
        )
            ? moment
            : null;

    public override IEnumerable<Step> Steps()
    {
        using var file = new NetCdfFile(path, name);
        double[] cells = new double[Space.Count];
        double[] values = new double[Width];
        for (int step = 0; step < StepCount; step++)
        {
            int row = Calendar.Row(step);
            if (row >= 0)
                ReadRow(file, row, cells);
            for (int k = 0; k < values.Length; k++)
                values[k] = row >= 0 ? cells[Kept[k]] : double.NaN;
            yield return new Step(Calendar.Label(step), values, $"{name}, {TimeName} {(row >= 0 ? row : ~row) + 1}");
        }
    }

    private static NetCdfVariable? TimeVariable(NetCdfFile file, string dimension) =>
        file.Variables.FirstOrDefault(other =>
            other.Name == dimension && other is { IsText: false, Dimensions: [var only] } && only == dimension
        );

    private static int TimeDimension(NetCdfFile file, NetCdfVariable variable)
    {
        bool IsDated(string dimension) =>
            TimeVariable(file, dimension) is { } times
            && (
                file.Text(times, "units")?.Contains(" since ", StringComparison.OrdinalIgnoreCase) == true
                || file.Text(times, "axis") == "T"
            );
        int dated = Array.FindIndex(variable.Dimensions, IsDated);
        return dated >= 0
            ? dated
            : Array.FindIndex(variable.Dimensions, dimension =>
                dimension.ToLowerInvariant() is "time" or "t" or "step" or "date" or "year"
            );
    }

    private NetCdfVariable Choose(NetCdfFile file, string? wanted)
    {
        string?[] bounds =
        [
            .. file.Variables.SelectMany(other =>
                new[] { file.Text(other, "bounds"), file.Text(other, "climatology") }
            ),
        ];
        NetCdfVariable[] timed =
        [
            .. file.Variables.Where(other =>
                !other.IsText
                && other.Type < NetCdfFile.StringType
                && TimeDimension(file, other) >= 0
                && !other.Dimensions.Contains(other.Name)
                && !bounds.Contains(other.Name)
            ),
        ];
        string[] names = Array.ConvertAll(timed, other => other.Name);
        if (timed.Length == 0)
            throw new InputException(
                $"{name} has no variable of numbers over time; "
                    + "a time dimension is named time, or has units such as 'days since 2000-01-01'"
            );
        if (wanted is null)
            return timed is [var only]
                ? only
                : throw new InputException($"{name} has {Wording.List(names)} over time; give --variable");
        return Array.Find(timed, other => other.Name == wanted)
            ?? throw InputException.Unknown("variable", wanted, names, name);
    }

    private void ReadRow(NetCdfFile file, int row, double[] cells)
    {
        file.Read(variable, cells, along, row);
        packing.Unpack(cells);
        foreach (ref double value in cells.AsSpan())
            value = fills.Mask(value);
    }

    private bool[] FindSeen(NetCdfFile file, string[] names, ReadOptions options)
    {
        double[] cells = new double[names.Length];
        bool[] isSeen = new bool[names.Length];
        var watch = new FillWatch(names.Length);
        for (int row = 0; row < variable.Sizes[along]; row++)
        {
            ReadRow(file, row, cells);
            var step = new Step("", cells, $"{name}, {TimeName} {row + 1}");
            if (Array.FindIndex(cells, double.IsInfinity) is >= 0 and var infinite)
                throw new InputException(
                    $"{step.Place}, cell {InputException.Quote(names[infinite])}: the value is not finite"
                );
            watch.See(step);
            for (int cell = 0; cell < cells.Length; cell++)
                isSeen[cell] |= !double.IsNaN(cells[cell]);
        }

        foreach (string warning in watch.Warnings())
            options.Warn(warning);
        return isSeen;
    }
}
