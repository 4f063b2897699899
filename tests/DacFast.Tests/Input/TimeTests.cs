using System.Text.RegularExpressions;
using DacFast.IO;
using DacFast.Tests.Support;

namespace DacFast.Tests.Input;

public class TimeTests
{
    /// <summary>The label in brackets has no row in the file, and must be made up as written here.</summary>
    [Theory]
    [InlineData("2024013122|2024013123|[2024020100]|2024020101")]
    [InlineData("202401312340|202401312350|[202402010000]|202402010010")]
    [InlineData("2020-W51|2020-W52|[2020-W53]|2021-W01")]
    [InlineData("202351|202352|[202401]|202402")]
    [InlineData("201451|201452|201453|[201501]|201502")]
    [InlineData("2024364|2024365|[2024366]|2025001")]
    [InlineData("2023-364|2023-365|[2024-001]|2024-002")]
    [InlineData("2023.11|2023.12|[2024.01]|2024.02")]
    [InlineData("2023.09|2023.1|2023.11|2023.12|[2024.01]|2024.02")]
    [InlineData("2023M11|[2023M12]|2024M01|2024M02")]
    [InlineData("Q3 2023|Q4 2023|[Q1 2024]|Q2 2024")]
    [InlineData("20233|20234|[20241]|20242")]
    [InlineData("22:00|23:00|[00:00]|01:00")]
    [InlineData("0940|0950|[1000]|1010|1020")]
    [InlineData("2023.5|2023.75|[2024]|2024.25")]
    [InlineData("1700000000|1700003600|[1700007200]|1700010800")]
    [InlineData("2024-01-13 22:00|2024-01-13 23:00|2024-01-14|[2024-01-14 01:00]|2024-01-14 02:00")]
    [InlineData("2024-01-14|2024-01-14 01:00:00|[2024-01-14 02:00:00]|2024-01-14 03:00:00")]
    [InlineData("2024-01-13 23:00:00|2024-01-13 24:00:00|[2024-01-14 01:00:00]|2024-01-14 02:00:00")]
    public void ASkippedTimeIsOneOfTheSameCalendar(string times) =>
        Assert.Equal(Regex.Replace(times, @"[\[\]]", ""), Read(times.Split('|').Where(time => time[0] != '[')).Labels);

    [Theory]
    [InlineData(
        "year,month,day,a\n2024,2,28,1\n2024,2,29,2\n2024,3,2,3\n",
        "2024-02-28|2024-02-29|2024-03-01|2024-03-02"
    )]
    [InlineData("Month,Year,a\nDec,2023,1\nJan,2024,2\n", "2023-12|2024-01")]
    [InlineData("year,week,a\n2023,52,1\n2024,1,2\n", "2023-W52|2024-W01")]
    [InlineData("year,doy,hour,a\n2023,365,23,1\n2023,365,24,2\n", "2023-12-31 23:00:00|2024-01-01 00:00:00")]
    [InlineData(
        "#YY MM DD hh mm a\n2024 01 01 00 50 1\n2024 01 01 01 50 2\n",
        "2024-01-01 00:50:00|2024-01-01 01:50:00"
    )]
    [InlineData(
        "date,time,a\n2024-01-01,22:00,1\n2024-01-01,23:00,2\n2024-01-02,00:00,3\n",
        "2024-01-01 22:00|2024-01-01 23:00|2024-01-02 00:00"
    )]
    [InlineData(
        "date,hour,a\n20240101,22,1\n20240101,23,2\n20240102,0,3\n",
        "20240101 22:00:00|20240101 23:00:00|20240102 00:00:00"
    )]
    public void ATimeMayBeSplitOverColumns(string text, string labels)
    {
        ReadData data = ReadData.Of(text);
        Assert.Equal((labels, "a"), (data.Labels, data.Names));
    }

    [Theory]
    [InlineData("09:05")]
    [InlineData("09:30")]
    public void AStrayTimeIsOneStepAndIsNamed(string stray)
    {
        string[] times =
        [
            "06:00",
            "07:00",
            "08:00",
            "09:00",
            stray,
            "10:00",
            "11:00",
            "12:00",
            "13:00",
            "14:00",
            "15:00",
        ];
        ReadData data = Read(times);
        Assert.Equal(string.Join('|', times), data.Labels);
        Assert.Contains(stray, data.Warnings);
        Assert.Contains("14:30", Read(times, new() { Calendar = StepCalendar.Regular }).Labels);
    }

    [Fact]
    public void WeekdaysAreRecognisedAndHaveACalendar()
    {
        string[] days = ["2024-01-03", "2024-01-04", "2024-01-05", "2024-01-08", "2024-01-10", "2024-01-11"];
        Assert.Contains("--calendar weekdays", Read(days).Warnings);
        Assert.Equal(
            [.. days[..4], "2024-01-09", .. days[4..]],
            Read(days, new() { Calendar = StepCalendar.Weekdays }).Labels.Split('|')
        );
        Assert.Contains(
            "'2024-01-13' is not a weekday",
            Assert
                .Throws<InputException>(() => Read([.. days, "2024-01-13"], new() { Calendar = StepCalendar.Weekdays }))
                .Message
        );
    }

    private static ReadData Read(IEnumerable<string> times, ReadOptions options = null) =>
        ReadData.Of("time,a\n" + string.Concat(times.Select(time => $"{time},0.5\n")), options);
}
