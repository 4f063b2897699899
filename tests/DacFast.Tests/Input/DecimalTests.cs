using System.Globalization;
using System.Text;
using DacFast.IO.Tables;
using DacFast.IO.Text;

namespace DacFast.Tests.Input;

public class DecimalTests
{
    [Fact]
    public void NumbersAreWrittenAndReadAsDotNetDoes()
    {
        var random = new Random(1);
        byte[] buffer = new byte[32];
        for (int k = 0; k < 200_000; k++)
        {
            double value = (random.NextDouble() - 0.5) * Math.Pow(10, random.Next(-6, 17));
            value = k % 2 == 0 ? value : Math.Round(value, random.Next(0, 12));
            string expected = value.ToString(CultureInfo.InvariantCulture);
            string text = Encoding.UTF8.GetString(buffer, 0, Decimals.Format(value, buffer));

            // Halfway between two shortest texts, either will do.
            Assert.Equal(expected.Length, text.Length);
            Assert.Equal(expected[..^1], text[..^1]);
            Assert.Equal(value, double.Parse(text, CultureInfo.InvariantCulture));
            Assert.Equal(!text.Contains('E', StringComparison.Ordinal), Decimals.TryParse(text, out double back));
            Assert.True(back == value || text.Contains('E', StringComparison.Ordinal));
        }
    }

    [Theory]
    [InlineData("")]
    [InlineData("-")]
    [InlineData(".")]
    [InlineData("1.2.3")]
    [InlineData("1,5")]
    [InlineData("--1")]
    public void OtherTextIsLeftToTheFullReader(string text) => Assert.False(Decimals.TryParse(text, out _));

    [Fact]
    public void ALongLineGivesTheSameCellsInAnyOrder()
    {
        string text = string.Join(',', Enumerable.Range(0, 40).Select(k => k % 3 == 0 ? "" : $"\u00a0{k} "));
        string[] cells = RowScanner.Split(text, ',');
        var line = new PlainLine(text, ',');
        Assert.Equal(cells.Length, line.Count);
        Assert.All([0, 0, 5, 39, 2, 20, 20, 19, 38], k => Assert.Equal(cells[k], line[k]));
    }
}
