using DacFast.IO;

namespace DacFast.Harness.Settings;

/// <summary>The values of flags and study keys.</summary>
internal static class Parse
{
    public static double Real(string name, string text) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double value)
        && double.IsFinite(value)
            ? value
            : throw new InputException($"{name} must be a number, not {InputException.Quote(text)}");

    public static double Positive(string name, string text) =>
        Real(name, text) is > 0 and var value
            ? value
            : throw new InputException($"{name} must be above zero, not {text}");

    public static int Count(string name, string text, int least = 1) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double value)
        && double.IsInteger(value)
        && value >= least
        && value <= int.MaxValue
            ? (int)value
            : throw new InputException(
                $"{name} must be a whole number from {least} to {int.MaxValue}, not {InputException.Quote(text)}"
            );

    public static double Probability(string text) =>
        Real("a quantile", text) is > 0 and < 1 and var value
            ? value
            : throw new InputException($"a quantile must lie between 0 and 1, not {text}");

    public static ulong Seed(string text) =>
        ulong.TryParse(text, out ulong seed) ? seed
        : long.TryParse(text, out long signed) ? (ulong)signed
        : throw new InputException($"seed must be a whole number, not {InputException.Quote(text)}");

    public static bool Flag(string name, string text) =>
        text.ToLowerInvariant() switch
        {
            "true" or "yes" => true,
            "false" or "no" => false,
            _ => throw new InputException($"{name} must be yes or no, not {InputException.Quote(text)}"),
        };

    public static T Choice<T>(string name, string text)
        where T : struct, Enum =>
        text.All(char.IsLetter) && Enum.TryParse(text, ignoreCase: true, out T value)
            ? value
            : throw InputException.Unknown(name, text, Enum.GetNames<T>().Select(choice => choice.ToLowerInvariant()));

    public static string[] List(string name, string text) =>
        text.Split(',', StringSplitOptions.TrimEntries) is var items && items.All(item => item.Length > 0)
            ? items
            : throw new InputException($"{name} has an empty value in {InputException.Quote(text)}");
}
