using DacFast.IO;
using DacFast.IO.Data;
using DacFast.IO.NetCdf;
using DacFast.IO.Text;
using DacFast.IO.Times;
using DacFast.Tests.Support;

namespace DacFast.Tests.Input;

/// <summary>The one model of time: how dates go on, and what CF's units mean.</summary>
public class CalendarTests
{
    [Theory]
    [InlineData("2020-07-01|2020-08-01|2020-09-01", "2020-10-01|2020-11-01")]
    [InlineData("2021-01-28|2021-02-28|2021-03-28", "2021-04-28|2021-05-28")]
    [InlineData("2021-01-30|2021-02-28|2021-03-30", "2021-04-30|2021-05-30")]
    [InlineData("20240130|20240131", "20240201|20240202")]
    [InlineData("202311|202312", "202401|202402")]
    [InlineData("2021-06-30|2021-09-30", "2021-12-31|2022-03-31")]
    [InlineData("2021-01-15|2021-02-14|2021-03-15|2021-04-15", "2021-05-15|2021-06-15")]
    [InlineData("2021-01-16T12:00|2021-02-15T00:00|2021-03-16T12:00", "2021-04-16T00:00|2021-05-16T12:00")]
    [InlineData("2021-01-01|2021-01-31|2021-03-02", "2021-04-01|2021-05-01")]
    [InlineData(
        "2021-03-27 00:00+01:00|2021-03-28 00:00+01:00|2021-03-29 00:00+02:00",
        "2021-03-30 00:00+02:00|2021-03-31 00:00+02:00"
    )]
    [InlineData(
        "2021-03-26 23:00Z|2021-03-27 23:00Z|2021-03-28 22:00Z|2021-03-29 22:00Z",
        "2021-03-30 22:00Z|2021-03-31 22:00Z"
    )]
    [InlineData("2021-03-28 01:00+01:00|2021-03-28 03:00+02:00", "2021-03-28 02:00Z|2021-03-28 03:00Z")]
    [InlineData(
        "2024-01-01T00:00:00.000000000|2024-01-01T00:00:00.000250000",
        "2024-01-01T00:00:00.0005|2024-01-01T00:00:00.00075"
    )]
    public void ForecastsKeepToTheCalendarOfTheData(string given, string later)
    {
        using var work = new Workspace();
        work.Write("y.csv", "time,y\n" + string.Concat(given.Split('|').Select(label => $"{label},1\n")));
        using Series data = Series.Open(work["y.csv"], new());
        Assert.Equal($"{given}|{later}", string.Join('|', data.Extended(2).Steps().Select(step => step.Label)));
    }

    [Fact]
    public void WeekdaysAreThoseOfTheLocalClock()
    {
        var weekdays = new ReadOptions { Calendar = StepCalendar.Weekdays };
        ReadData read = ReadData.Of(
            "time,y\n2024-01-04 00:00+01:00,1\n2024-01-05 00:00+01:00,2\n2024-01-09 00:00+01:00,3\n",
            weekdays
        );
        Assert.Equal("1|2|NaN|3", read.Values);
    }

    [Theory]
    [InlineData("ms since 2024-01-01", "standard", 1500, "2024-01-01T00:00:01.500")]
    [InlineData("weeks since 2024-01-01 00:00:00 GMT", "", 2, "2024-01-15T00:00:00")]
    [InlineData("hours since 2024-01-01 00:00:00 0:00", "tai", 25, "2024-01-02T01:00:00")]
    [InlineData("Hours since 1992-10-8 15:15:42.5 -6:00", "Gregorian", 0, "1992-10-08T21:15:42.500")]
    [InlineData("days since 20000101", "360_day", 59, "2000-02-30T00:00:00")]
    [InlineData("years since 1950-07-01", "noleap", 1.5, "1952-01-01T00:00:00")]
    [InlineData("months since 1960-01-01", "360", 13.5, "1961-02-01T00:00:00")]
    [InlineData("days since -4713-01-01 12:00", "standard", 2_451_545, "2000-01-01T12:00:00")]
    [InlineData("days since -9000-03-01", "proleptic_gregorian", 146_097, "-8600-03-01T00:00:00")]
    [InlineData("seconds since 2016-12-31 23:59:00", "utc", 121, "2017-01-01T00:01:00")]
    public void AStoredTimeIsTheDateThatItsUnitsSay(string units, string calendar, double stored, string date)
    {
        var clock = new CfClock(units, calendar, "time");
        Assert.Equal(date, clock.Calendar.Label(clock.Instants([stored], false, "time")[0], withClock: true));
    }

    [Theory]
    [InlineData(3600, 4, false)]
    [InlineData(3600, 15, true)]
    [InlineData(3600, 2, false)]
    [InlineData(600, 15, true)]
    [InlineData(8640, 1, false)]
    [InlineData(864, 2, false)]
    public void RoundedTimesGoBackOnTheClocksMarksAndExactOnesStay(double seconds, int decimals, bool isSingle)
    {
        var clock = new CfClock("days since 2000-01-01", null, "time");
        double[] days = [.. Enumerable.Range(0, 40).Select(k => Math.Round(8766 + (k * seconds / 86_400), decimals))];
        Instant[] instants = clock.Instants(
            isSingle ? Array.ConvertAll(days, day => (double)(float)day) : days,
            isSingle,
            "time"
        );
        Assert.All(instants.Index(), own =>
            Assert.Equal(own.Index * seconds, own.Item.SecondsSince(instants[0]), 1e-9)
        );
    }

    [Theory]
    [InlineData("index,date,y\n101.5,2024-01-01,1\n99.2,2024-01-02,2\n", "index,y", "")]
    [InlineData("index,date,y\n101,2024-01-01,1\n99,2024-01-02,2\n", "y", "left out 'index'")]
    [InlineData("year,month,hr,y\n2024,1,7,1\n2024,2,9,2\n", "y", "left out 'hr'")]
    public void AColumnThatMayHoldReadingsIsKeptOrNamed(string text, string names, string warning)
    {
        ReadData read = ReadData.Of(text);
        Assert.Equal(names, read.Names);
        Assert.Contains(warning, read.Warnings);
    }

    [Theory]
    [InlineData("-10", "10")]
    [InlineData("10_-5", "10_5")]
    [InlineData("1.5_2", "1_5.2")]
    public void NamesThatAreOtherNumbersDoNotMatch(string label, string name) =>
        Assert.Equal([-1], Labels.Find([label], [name]));
}
