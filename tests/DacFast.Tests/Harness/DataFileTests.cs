using System.Text;
using DacFast.IO;
using DacFast.IO.Data;
using DacFast.Tests.Support;

namespace DacFast.Tests.Harness;

public sealed class DataFileTests : IDisposable
{
    private const string Clean = "1:1.5,-2|2:0.25,NaN|3:1000,4";
    private readonly Workspace work = new();

    public void Dispose() => work.Dispose();

    [Theory]
    [InlineData("a,b\n1.5,-2\n0.25,NA\n1000,4\n")]
    [InlineData("a,b\r\n1.5,-2\r\n0.25,\r\n1e3,4")]
    [InlineData("a,b\r1.5,-2\r0.25,nan\r1000,4\r")]
    [InlineData("a;b\n1,5;-2\n0,25;NA\n1000;4\n")]
    [InlineData("sep=;\na;b\n1.5;-2\n0.25;NA\n1000;4\n")]
    [InlineData("a\tb\n1.5\t-2\n0.25\t\n1000\t4\n")]
    [InlineData("  a     b\n  1.5D+00  -2.0d0\n  0.25   NaN\n 1.0D+03  4\n")]
    [InlineData("\"a\",\"b\"\n\"1.5\",\"-2\"\n\"0.25\",\"\"\n\"1000\",\"4\"\n")]
    [InlineData("a, b\n1.5, \u22122\n0.25, #N/A\n1000, 4\n")]
    [InlineData("\"\",\"a\",\"b\"\n\"1\",1.5,-2\n\"5\",0.25,NA\n\"9\",1000,4\n")]
    [InlineData(",a,b\n0,1.5,-2\n1,0.25,\n2,1000,4\n")]
    [InlineData("\"a\" \"b\"\n\"1\" 1.5 -2\n\"2\" 0.25 NA\n\"3\" 1000 4\n")]
    [InlineData("Readings of 1987\n\na,b\n1.5,-2\n\n0.25,NA\n1000,4\n\n\n")]
    [InlineData("Readings,\n,\na,b\n1.5,-2\n0.25,NA\n1000,4\n")]
    [InlineData("# it's a \"note\n# a,b\n1.5,-2\n0.25,nan\n1000,4\n")]
    [InlineData("a,b,\n1.5,-2,\n0.25,NA,\n1000,4,\n")]
    [InlineData("t,a,b\n1,1.5,-2\n2,0.25,NA\n3,1000,4\n,,\n")]
    [InlineData("a,b,time\n1.5,-2,1\n0.25,NA,2\n1000,4,3\n")]
    public void TablesAsPeopleSaveThemReadAlike(string text)
    {
        Assert.Equal(Clean, Read(work.Write("y.csv", text), out string[] columns));
        Assert.Equal(["a", "b"], columns);
    }

    [Theory]
    [InlineData("utf-8", true)]
    [InlineData("utf-16", true)]
    [InlineData("utf-16", false)]
    [InlineData("utf-16BE", false)]
    [InlineData("utf-32", true)]
    [InlineData("iso-8859-1", false)]
    public void EncodingsKeepTheNames(string name, bool marked)
    {
        Encoding encoding = Encoding.GetEncoding(name);
        File.WriteAllBytes(
            work["y.csv"],
            [.. marked ? encoding.GetPreamble() : [], .. encoding.GetBytes("Zürich,Málaga\n1.5,-2\n0.25,\n1000,4\n")]
        );
        Assert.Equal(Clean, Read(work["y.csv"], out string[] columns));
        Assert.Equal(["Zürich", "Málaga"], columns);
    }

    [Theory]
    [InlineData("1.5,-2\n0.25,NA\n1000,4\n", Clean)]
    [InlineData("7\n", "1:7")]
    [InlineData("date,a\n202011,1\n202012,2\n202102,3\n", "202011:1|202012:2|202101:NaN|202102:3")]
    [InlineData("Monthly report,,\n,,\n1,2,3\n", "1:1,2,3")]
    [InlineData("day_length,T\n5,6\n4,3\n", "1:5,6|2:4,3")]
    [InlineData("a,b\nNA,NA\n,\n1,2\n", "1:NaN,NaN|2:NaN,NaN|3:1,2")]
    [InlineData("a,b\n,\n,5\n1,2\n", "1:NaN,NaN|2:NaN,5|3:1,2")]
    [InlineData("NA,NA\n,3\n1,2\n", "1:NaN,NaN|2:NaN,3|3:1,2")]
    [InlineData("year,a\n1871,1\n1872,2\n1875,3\n", "1871:1|1872:2|1873:NaN|1874:NaN|1875:3")]
    [InlineData("time,a\n0.1,1\n0.2,2\n0.4,3\n", "0.1:1|0.2:2|0.3:NaN|0.4:3")]
    [InlineData("time,a\n0,1\n2,2\n5,3\n", "0:1|2:2|5:3")]
    [InlineData(
        "date,a\n2020-02-27,1\n2020-02-28,2\n2020-03-01,3\n",
        "2020-02-27:1|2020-02-28:2|2020-02-29:NaN|2020-03-01:3"
    )]
    [InlineData(
        "date,a\n2020-12-31,1\n2021-01-31,2\n2021-03-31,3\n",
        "2020-12-31:1|2021-01-31:2|2021-02-28:NaN|2021-03-31:3"
    )]
    [InlineData("date,a\n20201230,1\n20201231,2\n20210101,3\n", "20201230:1|20201231:2|20210101:3")]
    [InlineData(
        ",a\n2020-01-01 22:00:00,1\n2020-01-01 23:00:00,2\n2020-01-02 01:00:00,3\n",
        "2020-01-01 22:00:00:1|2020-01-01 23:00:00:2|2020-01-02 00:00:00:NaN|2020-01-02 01:00:00:3"
    )]
    [InlineData("date,a\n12/6/1987,1\n13/6/1987,2\n15/6/1987,3\n", "12/6/1987:1|13/6/1987:2|14/6/1987:NaN|15/6/1987:3")]
    [InlineData("date,101,102\n1999Q4,1,2\n2000Q1,3,4\n", "1999Q4:1,2|2000Q1:3,4")]
    public void MissingValuesAndGapsAreStepsWithoutData(string text, string expected) =>
        Assert.Equal(expected, Read(work.Write("y.csv", text), out _));

    [Theory]
    [InlineData("a,b\n1,2\n3,oops\n", "line 3, column 2 ('b'): 'oops' is not a number")]
    [InlineData("a,b\n\noops,worse\n3,4\n", "line 3, column 1")]
    [InlineData("1,oops,3\n4,5,6\n", "line 1, column 2")]
    [InlineData("1.0,2.O\n4,5\n", "line 1, column 2")]
    [InlineData("a\noops\n1\n", "line 2")]
    [InlineData("a,b\n1,inf\n", "not finite")]
    [InlineData("a,b\n#DIV/0!,1\n2,3\n", "line 2, column 1")]
    [InlineData("a,b,c\n1,2,3\n4,5\n6,7,8\n", "line 3: the row has 2 cells, but the header has 3")]
    [InlineData("a,b\n1,5,2,5\n3,5,4,5\n", "decimal marks")]
    [InlineData("a;b\n1,5;2\n2.5;3\n", "different decimal marks")]
    [InlineData("a,b\n\"1,120\",963\n", "thousands")]
    [InlineData("a;b\n1.120;963\n", "thousands")]
    [InlineData("a,b\n\"1,120.5\",963\n", "thousands")]
    [InlineData("a\n1\n\n2\n", "line 3")]
    [InlineData("a,b\n1,\"2\n3,4\n", "line 2: a quote")]
    [InlineData("t,a\n1,1\n2,2\n2,3\n", "line 4: the time '2' is repeated")]
    [InlineData("t,a\n1,1\n3,2\n2,3\n", "line 4: the time '2' is out of order")]
    [InlineData("date,a\n2020-01-01,1\n2020-02-30,2\n", "line 3")]
    [InlineData("a,b\n", "no rows")]
    [InlineData("year\n1871\n1872\n", "no readings")]
    [InlineData("year,a\n1871,1 120\n1872,1 160\n", "thousands")]
    [InlineData("a,depth\n1,12 mm\n2,14 mm\n", "--columns")]
    [InlineData("a,b\n1,2\n########,3\n", "widen the column")]
    [InlineData("a\n1\n########\n2\n", "line 3")]
    [InlineData("a,b\n1,2\n\"#2\",3\n", "line 3, column 1")]
    [InlineData("a,b,note\n1,2,\"\n3,4,\"\n5,6,x\n", "line 2: a quote")]
    [InlineData("sep=#\na#b\n1#2\n", "delimiter")]
    [InlineData("year,month,day,a\n2023,2,28,1\n2023,2,29,2\n", "no day 29")]
    [InlineData("date,a\n20230227,1\n20230228,2\n20230230,3\n20230301,4\n20230302,5\n", "'20230230' is no such time")]
    [InlineData("time,site,value\n1,a,1\n1,b,2\n1,a,3\n2,b,4\n", "line 4: 'a' is repeated")]
    [InlineData("time,site,u,v\n1,a,1,5\n1,b,2,6\n2,a,3,7\n2,b,4,8\n", "--columns")]
    [InlineData("\n\n", "empty")]
    [InlineData("PK\u0003\u0004", "spreadsheet")]
    public void WhatCannotBeReadSafelyIsRefusedWithItsCause(string text, string cause) =>
        Assert.Contains(cause, Assert.Throws<InputException>(() => Read(work.Write("y.csv", text), out _)).Message);

    [Theory]
    [InlineData("<f8", false)]
    [InlineData(">f4", true)]
    public void NumPyArraysReadInEitherOrder(string type, bool byColumn)
    {
        string header =
            $"{{'descr': '{type}', 'fortran_order': {(byColumn ? "True" : "False")}, 'shape': (3, 2), }}".PadRight(117)
            + "\n";
        double[] values = byColumn ? [1.5, 0.25, 1000, -2, double.NaN, 4] : [1.5, -2, 0.25, double.NaN, 1000, 4];
        byte[] bytes =
        [
            0x93,
            .. "NUMPY"u8,
            1,
            0,
            118,
            0,
            .. Encoding.ASCII.GetBytes(header),
            .. values.SelectMany(x =>
                type == "<f8" ? BitConverter.GetBytes(x) : Enumerable.Reverse(BitConverter.GetBytes((float)x))
            ),
        ];
        File.WriteAllBytes(work["y.npy"], bytes);
        Assert.Equal(Clean, Read(work["y.npy"], out _));
        File.WriteAllBytes(work["y.npy"], bytes[..^1]);
        Assert.Contains("cut short", Assert.Throws<InputException>(() => Read(work["y.npy"], out _)).Message);
    }

    private static string Read(string path, out string[] columns)
    {
        using Series series = Series.Open(path, new());
        string[] steps = [.. series.Steps().Select(step => $"{step.Label}:{string.Join(',', step.Values)}")];
        Assert.Equal(steps.Length, series.StepCount);
        columns = series.Columns;
        return string.Join('|', steps);
    }
}
