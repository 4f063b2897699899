using DacFast.IO.Text;

namespace DacFast.IO.NetCdf;

/// <summary>
/// Turns a variable's stored numbers into its values, by the CF conventions: what marks a missing value is compared
/// before unpacking.
/// </summary>
internal sealed class Packing
{
    private static readonly string[] Limits = ["valid_range", "valid_min", "valid_max"];

    private readonly double[] fills;
    private readonly double least = double.NegativeInfinity;
    private readonly double most = double.PositiveInfinity;
    private readonly double scale;
    private readonly double offset;

    /// <summary>What is added to a negative number that stands for an unsigned one.</summary>
    private readonly double wrap;

    /// <param name="heedsRange">False for a coordinate, whose range is often that of another convention.</param>
    public Packing(NetCdfFile file, NetCdfVariable variable, bool heedsRange)
    {
        // Some writers give numbers as text.
        double[] Numbers(string attribute) =>
            Cells.TryNumber(file.Text(variable, attribute) ?? "", out double number)
                ? [number]
                : file.Numbers(variable, attribute);
        double AsStored(double value) => variable.Type == NetCdfFile.FloatType ? (float)value : Unsigned(value);
        bool isUnsigned = string.Equals(file.Text(variable, "_Unsigned"), "true", StringComparison.OrdinalIgnoreCase);
        wrap = (isUnsigned ? variable.Type : 0) switch
        {
            1 => 256,
            3 => 65_536,
            4 => 4_294_967_296,
            _ => 0,
        };
        double[] given =
        [
            .. Numbers("_FillValue").DefaultIfEmpty(DefaultFill(variable.Type)),
            .. Numbers("missing_value"),
        ];
        fills = Array.ConvertAll(given, AsStored);
        scale = Numbers("scale_factor").FirstOrDefault(1);
        offset = Numbers("add_offset").FirstOrDefault(0);
        if (!heedsRange)
            return;

        // Packed whole numbers whose limits are fractions, as in the NCEP reanalyses, have them in unpacked units.
        bool isUnpacked =
            !IsFraction(variable.Type)
            && scale > 0
            && Limits.Any(attribute => IsFraction(file.TypeOf(variable, attribute)));
        double Limit(double value) => isUnpacked ? Math.Round((value - offset) / scale) : AsStored(value);
        double[] range = Numbers("valid_range");
        least = range.Take(1).Concat(Numbers("valid_min")).Select(Limit).FirstOrDefault(least);
        most = range.Skip(1).Concat(Numbers("valid_max")).Select(Limit).FirstOrDefault(most);
    }

    /// <summary>How many values have been taken as missing only because they lay outside the valid range.</summary>
    public long InvalidCount { get; private set; }

    public void Unpack(Span<double> values)
    {
        foreach (ref double value in values)
        {
            double stored = Unsigned(value);
            bool isFill = fills.Contains(stored);
            bool isInvalid = !isFill && (stored < least || stored > most);
            InvalidCount += isInvalid ? 1 : 0;
            value = isFill || isInvalid ? double.NaN : (stored * scale) + offset;
        }
    }

    private static bool IsFraction(int type) => type is NetCdfFile.FloatType or NetCdfFile.DoubleType;

    /// <summary>What the library leaves where nothing was written. Bytes have none that counts as missing.</summary>
    private static double DefaultFill(int type) =>
        type switch
        {
            3 => -32_767,
            4 => -2_147_483_647,
            5 or 6 => 9.9692099683868690e36,
            8 => 65_535,
            9 => 4_294_967_295,
            10 => -9_223_372_036_854_775_806,
            11 => 18_446_744_073_709_551_614,
            _ => double.NaN,
        };

    private double Unsigned(double stored) => stored < 0 ? stored + wrap : stored;
}
