using DacFast.Execution;

namespace DacFast.IO.NetCdf;

/// <summary>
/// A variable's values at each time. It reads as many times at once as a chunk spans, so that no chunk is
/// decompressed again for each of its rows.
/// </summary>
internal sealed class CfRows
{
    /// <summary>
    /// The dimension along which ERA5 keeps its final and its preliminary values, of which a time has one.
    /// </summary>
    private const string Versions = "expver";

    /// <summary>Fewer values than this are not worth a call of the library.</summary>
    private const int FewestValues = 1 << 14;

    private readonly NetCdfFile file;
    private readonly NetCdfVariable variable;
    private readonly int along;
    private readonly Packing packing;
    private readonly int span;
    private readonly double[] block;
    private readonly double[] stored;
    private int first = -1;

    /// <param name="along">The dimension of time, or -1.</param>
    public CfRows(NetCdfFile file, NetCdfVariable variable, int along, bool heedsRange = true)
    {
        this.file = file;
        this.variable = variable;
        this.along = along;
        packing = new Packing(file, variable, heedsRange);
        double cells = variable.Sizes.Where((_, k) => k != along).Aggregate(1.0, (all, size) => all * size);
        InputException.Guard("", () =>
            MemoryBudget.Require(100 * cells, $"a step of {variable.Name}", "use a part of it")
        );
        stored = new double[checked((int)cells)];

        // Where time is not the first dimension of a plain array, every time lies in the one chunk that the array is.
        int chunk = along < 0 ? 1 : file.Chunks(variable)?[along] ?? (along == 0 ? 1 : Times);
        double most = Math.Min(MemoryBudget.Limit / 16, 1e9) / (8 * cells);
        span = (int)Math.Clamp(Math.Min(chunk * Math.Ceiling(FewestValues / cells / chunk), most), 1, Times);
        block = new double[span * stored.Length];
    }

    /// <summary>How many of the values read so far lay outside the variable's valid range.</summary>
    public long InvalidCount => packing.InvalidCount;

    private int Times => along < 0 ? 1 : variable.Sizes[along];

    public static bool HasVersions(NetCdfVariable variable) =>
        variable.Dimensions.Zip(variable.Sizes).Any(own => own is (Versions, > 1));

    /// <summary>The dimensions that a row's cells lie along.</summary>
    public static int[] DimensionsOfCells(NetCdfVariable variable, int along) =>
        [
            .. Enumerable
                .Range(0, variable.Dimensions.Length)
                .Where(k => k != along && !(variable.Dimensions[k] == Versions && HasVersions(variable))),
        ];

    /// <summary>Writes a row's cells, with NaN for a missing value.</summary>
    public void Read(int row, double[] cells)
    {
        int start = row / span * span;
        int count = Math.Min(span, Times - start);
        if (start != first)
            file.Read(variable, block.AsSpan(0, count * stored.Length), along, start, count);
        first = start;

        int run = RunAfter(along);
        for (int at = 0; at < stored.Length; at += run)
            block.AsSpan((at * count) + ((row - start) * run), run).CopyTo(stored.AsSpan(at));
        packing.Unpack(stored);
        if (cells.Length == stored.Length)
            stored.CopyTo(cells, 0);
        else
            TakeFirstVersion(cells);
    }

    /// <summary>How many of a row's values lie in a run between one place along a dimension and the next.</summary>
    private int RunAfter(int dimension) =>
        variable.Sizes.Where((_, k) => k > dimension && k != along).Aggregate(1, (all, size) => all * size);

    private void TakeFirstVersion(double[] cells)
    {
        int versions = stored.Length / cells.Length;
        int run = RunAfter(Array.IndexOf(variable.Dimensions, Versions));
        for (int cell = 0; cell < cells.Length; cell++)
        {
            cells[cell] = double.NaN;
            for (int version = 0; version < versions && double.IsNaN(cells[cell]); version++)
                cells[cell] = stored[(((cell / run * versions) + version) * run) + (cell % run)];
        }
    }
}
