namespace DacFast.Harness.Results;

/// <summary>Measurements as people read them. NaN shows as nothing.</summary>
internal static class Display
{
    /// <summary>Three significant digits.</summary>
    public static string Number(double value)
    {
        double size = Math.Abs(value);
        if (double.IsNaN(value))
            return "";
        if (value != 0 && size is < 1e-4 or >= 1e7)
            return value.ToString("0.0e+0", CultureInfo.InvariantCulture);

        // 9.995 rounds up to 10.0, which has one decimal less.
        int decimals = value == 0 || size >= 999.5 ? 0 : 2 - (int)Math.Floor(Math.Log10(size * 1.0005));
        return Math.Round(value, 12).ToString($"F{decimals}", CultureInfo.InvariantCulture);
    }

    public static string Seconds(double value) =>
        value switch
        {
            double.NaN => "",
            < 0.9995e-3 => $"{Number(value * 1e6)} µs",
            < 0.9995 => $"{Number(value * 1e3)} ms",
            < 600 => $"{Number(value)} s",
            < 36000 => $"{Number(value / 60)} min",
            _ => $"{Number(value / 3600)} h",
        };
}
