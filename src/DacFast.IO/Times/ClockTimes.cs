using System.Text.RegularExpressions;

namespace DacFast.IO.Times;

/// <summary>Times of day without a date, and elapsed times written like them.</summary>
internal static partial class ClockTimes
{
    private const int Day = 86_400;

    public static bool IsClock(string label) => Seconds(label) is not null;

    /// <summary>The seconds since midnight of a label such as 9:30, 09:30:15 or 9:30 PM.</summary>
    public static double? Seconds(string label)
    {
        if (Clock().Match(label) is not { Success: true } match)
            return null;
        double Part(int group) =>
            match.Groups[group].Success ? double.Parse(match.Groups[group].Value, CultureInfo.InvariantCulture) : 0;
        double hours = Part(1);
        if (match.Groups[4].Success)
            hours = (hours % 12) + (match.Groups[4].Value is "P" or "p" ? 12 : 0);
        return (3600 * hours) + (60 * Part(2)) + Part(3);
    }

    public static IEnumerable<TimeFormat> Candidates(string label)
    {
        if (IsClock(label))
        {
            bool seconds = label.Count(c => c == ':') > 1;
            string Write(double value) => Written(value, ":", seconds);
            yield return new TimeFormat(
                "clock times",
                TimeKind.Written,
                text => Seconds(text) is <= Day and var time ? time : null,
                value => Write(value % Day)
            )
            {
                Period = Day,
            };
            yield return new TimeFormat("elapsed times", TimeKind.Written, Seconds, Write);
        }

        yield return new TimeFormat(
            "HHmm",
            TimeKind.Short,
            text => Digits(text, 100),
            value => Written(value % Day, "", seconds: false)
        )
        {
            Period = Day,
        };
        yield return new TimeFormat(
            "HHmmss",
            TimeKind.Short,
            text => Digits(text, 1),
            value => Written(value % Day, "", seconds: true)
        )
        {
            Period = Day,
        };
    }

    /// <summary>The seconds since midnight of a label that, times a factor, reads as HHmmss.</summary>
    private static double? Digits(string label, int factor)
    {
        if (label.Length > 6 || !int.TryParse(label, NumberStyles.None, CultureInfo.InvariantCulture, out int digits))
            return null;
        (int hours, int rest) = Math.DivRem(digits * factor, 10_000);
        (int minutes, int seconds) = Math.DivRem(rest, 100);
        int total = (3600 * hours) + (60 * minutes) + seconds;
        return minutes < 60 && seconds < 60 && total <= Day ? total : null;
    }

    private static string Written(double value, string separator, bool seconds)
    {
        (long hours, long rest) = Math.DivRem((long)Math.Round(1000 * value), 3_600_000);
        string start = $"{hours:00}{separator}{rest / 60_000:00}";
        return seconds ? $"{start}{separator}{rest % 60_000 / 1000.0:00.###}" : start;
    }

    [GeneratedRegex(
        @"^([0-9]{1,5}):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]+)?))?(?:\s?([AP])M)?$",
        RegexOptions.IgnoreCase
    )]
    private static partial Regex Clock();
}
