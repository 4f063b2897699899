namespace DacFast.IO.NetCdf;

/// <summary>
/// Turns a variable's stored numbers into its values, by the CF conventions: what marks a missing value is compared
/// before unpacking.
/// </summary>
internal sealed class Packing
{
    private readonly double[] fills;
    private readonly double least;
    private readonly double most;
    private readonly double scale;
    private readonly double offset;

    /// <summary>What is added to a negative number that stands for an unsigned one.</summary>
    private readonly double wrap;

    public Packing(NetCdfFile file, NetCdfVariable variable)
    {
        double[] Numbers(string attribute) => file.Numbers(variable, attribute);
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
        fills = Array.ConvertAll(given, fill => variable.Type == 5 ? (float)fill : Unsigned(fill));
        double[] range = Numbers("valid_range");
        least = range.Take(1).Concat(Numbers("valid_min")).Select(Unsigned).FirstOrDefault(double.NegativeInfinity);
        most = range.Skip(1).Concat(Numbers("valid_max")).Select(Unsigned).FirstOrDefault(double.PositiveInfinity);
        scale = Numbers("scale_factor").FirstOrDefault(1);
        offset = Numbers("add_offset").FirstOrDefault(0);
    }

    public void Unpack(double[] values)
    {
        foreach (ref double value in values.AsSpan())
        {
            double stored = Unsigned(value);
            value = fills.Contains(stored) || stored < least || stored > most ? double.NaN : (stored * scale) + offset;
        }
    }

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
