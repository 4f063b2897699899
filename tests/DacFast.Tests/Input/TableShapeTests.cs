using DacFast.IO;
using DacFast.IO.Tables;
using DacFast.Tests.Support;

namespace DacFast.Tests.Input;

/// <summary>Tables whose shape or columns differ from a row a step and a column a reading.</summary>
public class TableShapeTests
{
    private const string Clean = "1.5,-2|0.25,NaN|7,4";

    [Fact]
    public void ALongLineGivesItsCellsInAnyOrder()
    {
        string[] cells = [.. Enumerable.Range(0, 101).Select(k => k % 7 == 0 ? "" : $"{k * k}")];
        var line = new PlainLine(string.Join("; ", cells), ';');
        int[] order = [.. Enumerable.Range(0, 300).Select(k => k * k % 101)];
        Assert.Equal(order.Select(k => cells[k]), order.Select(k => line[k]));
    }

    [Theory]
    [InlineData("time,site,value\n1,a,1.5\n1,b,-2\n2,a,0.25\n3,a,7\n3,b,4\n", "long table")]
    [InlineData("value,station,t\n4,b,3\n0.25,a,2\n1.5,a,1\n7,a,3\n-2,b,1\n", "long table")]
    [InlineData(
        "gauge,day,lat,flow\na,2024-01-01,60.5,1.5\na,2024-01-02,60.5,0.25\na,2024-01-03,60.5,7\n"
            + "b,2024-01-01,61.5,-2\nb,2024-01-03,61.5,4\n",
        "'lat'"
    )]
    [InlineData(
        ",where,year,month,x\n0,a,2023,12,1.5\n1,b,2023,12,-2\n2,a,2024,1,0.25\n3,a,2024,2,7\n4,b,2024,2,4\n",
        "long table"
    )]
    [InlineData(
        "date,site,value\n2024-01-03,a,7\n2024-01-03,b,4\n2024-01-02,a,0.25\n2024-01-01,a,1.5\n2024-01-01,b,-2\n",
        "long table"
    )]
    [InlineData(",2024-01-01,2024-01-02,2024-01-03\na,1.5,0.25,7\nb,-2,,4\n", "transposed")]
    [InlineData(
        "\"\",\"X2024.01.01\",\"X2024.01.02\",\"X2024.01.03\"\n\"a\",1.5,0.25,7\n\"b\",-2,NA,4\n",
        "transposed"
    )]
    [InlineData("country,unit,1990,1991,1992\na,kg,1.5,0.25,7\nb,kg,-2,,4\n", "transposed")]
    [InlineData(",0,1,2\na,1.5,0.25,7\nb,-2,,4\n", "transposed")]
    [InlineData("time,a,b\nUTC,m3/s,1\n2024-01-01,1.5,-2\n2024-01-02,0.25,\n2024-01-03,7,4\n", "units")]
    [InlineData("a,b\n(°C),%\n1.5,-2\n0.25,\n7,4\n", "units")]
    [InlineData(",a,b\n,degC,mm\ndate,,\n2024-01-01,1.5,-2\n2024-01-02,0.25,\n2024-01-03,7,4\n", "units")]
    [InlineData(",t,t\nsite,a,b\ndate,,\n2024-01-01,1.5,-2\n2024-01-02,0.25,\n2024-01-03,7,4\n", "second row")]
    [InlineData("date,a,b\nheight,2,10\n2024-01-01,1.5,-2\n2024-01-02,0.25,\n2024-01-03,7,4\n", "line 2")]
    [InlineData("STN,MESS,a,b\n44,2024010102,7,4\n44,2024010101,0.25,\n44,2024010100,1.5,-2\n", "'STN'")]
    [InlineData("A,B,a,b\n20240101,20240102,1.5,-2\n20240102,20240103,0.25,\n20240103,20240104,7,4\n", "'B'")]
    [InlineData("date,a,b\n2024-01-03,7,4\n2024-01-02,0.25,\n2024-01-01,1.5,-2\n", "newest")]
    [InlineData("a,note,b\n1.5,,-2\n0.25,5\" of snow fell,\n7,,4\n", "'note'")]
    [InlineData("year,date,a,b\n2024,2024-01-01,1.5,-2\n2024,2024-01-02,0.25,\n2024,2024-01-03,7,4\n", "'year'")]
    [InlineData(",Unnamed: 0,a,b\n0,0,1.5,-2\n1,1,0.25,\n2,2,7,4\n", "'Unnamed: 0'")]
    [InlineData("\"\",\"X\",\"a\",\"b\"\n\"1\",1,1.5,-2\n\"2\",2,0.25,NA\n\"3\",3,7,4\n", "'X'")]
    [InlineData("id,time,a,b\n17,1,1.5,-2\n18,2,0.25,\n21,3,7,4\n", "'id'")]
    [InlineData("run,a,b\n#1,1.5,-2\n#2,0.25,\n#3,7,4\n", "'run'")]
    [InlineData("a,b\n1.5,-2\n# 9,9\n0.25,\n7,4\n", "line 3")]
    public void OtherShapesGiveTheCleanTableAndSaySo(string text, string warning)
    {
        ReadData data = ReadData.Of(text);
        Assert.Equal((Clean, "a,b"), (data.Values, data.Names));
        Assert.Contains(warning, data.Warnings);
    }

    [Theory]
    [InlineData("01013500,01030500\n1.5,-2\n0.25,\n7,4\n", "01013500,01030500")]
    [InlineData("\"101\",\"205\"\n1.5,-2\n0.25,NA\n7,4\n", "101,205")]
    [InlineData("when,101,205\n2024-01-01,1.5,-2\n2024-01-02,0.25,\n2024-01-03,7,4\n", "101,205")]
    [InlineData(",0.5,1.5\n0,1.5,-2\n1,0.25,\n2,7,4\n", "0.5,1.5")]
    [InlineData("a 5\",b 8\"\n1.5,-2\n0.25,\n7,4\n", "a 5\",b 8\"")]
    [InlineData("a,b\n1.5,-2\n# the 5\" gauge, \"moved\n0.25,#NV\n7,4\n", "a,b")]
    [InlineData("########\n#version,2\na,b\n1.5,-2\n0.25,\n7,4\n", "a,b")]
    [InlineData("\"a\nleft\",b\n1.5,-2\n0.25,\n7,4\n", "a\nleft,b")]
    public void NamesAndCommentsMayHoldNumbersAndQuotes(string text, string names)
    {
        ReadData data = ReadData.Of(text);
        Assert.Equal((Clean, names), (data.Values, data.Names));
    }

    [Theory]
    [InlineData("date,day,night\n2024-01-01,12,3\n2024-01-02,9,1\n2024-01-03,14,2\n", "day,night")]
    [InlineData("date,index,a\n2024-01-01,101,3\n2024-01-02,104,1\n2024-01-03,109,2\n", "index,a")]
    [InlineData("t,depth,value\n1,0.5,3\n1,1.5,5\n2,0.5,1\n2,1.5,2\n", "0.5,1.5")]
    [InlineData("Year,DOY,Time,a\n2024,1,2200,3\n2024,1,2300,5\n2024,2,0,1\n", "a")]
    public void TheReadingsAreTheRightColumns(string text, string names) =>
        Assert.Equal(names, ReadData.Of(text).Names);

    [Fact]
    public void AnErrorValueInTheFirstColumnIsNoComment() =>
        Assert.Equal("1,2|NaN,3|4,5", ReadData.Of("a,b\n1,2\n#NV,3\n4,5\n").Values);

    [Fact]
    public void FarOutWholeNumbersAboveTheDataAreNames()
    {
        ReadData data = ReadData.Of("4711,4802\n1.5,2.5\n0.5,3.5\n1.25,2\n2.5,1.5\n");
        Assert.Equal("4711,4802", data.Names);
        Assert.Contains("--header no", data.Warnings);
    }

    [Fact]
    public void AnUnnamedCounterIsLeftOutUnlessItIsChosen()
    {
        string text = "k,a\n" + string.Concat(Enumerable.Range(5, 12).Select(k => $"{k},{k % 3}\n"));
        Assert.Equal("a", ReadData.Of(text).Names);
        Assert.Equal("a,k", ReadData.Of(text, new() { Columns = ["a,k"] }).Names);
    }

    [Theory]
    [InlineData("time,a,T,b\n1,1,2,3\n2,4,5,6\n", "b,T", "3,2|6,5")]
    [InlineData("T,b\n5,1\n4,2\n", "T,b", "5,1|4,2")]
    [InlineData("1,5,3\n4,5,9\n", "3,1", "3,1|9,4")]
    [InlineData("time,site,u,v\n1,a,1,5\n1,b,2,6\n2,a,3,7\n2,b,4,8\n", "v", "5,6|7,8")]
    [InlineData("time,site,u\n1,a,1\n1,b,2\n2,a,3\n2,b,4\n", "b", "2|4")]
    public void ColumnsPicksTheReadings(string text, string columns, string expected) =>
        Assert.Equal(expected, ReadData.Of(text, new() { Columns = [columns] }).Values);

    [Fact]
    public void AFarOutFillValueIsWarnedOfUntilItIsDeclared()
    {
        const string Text = "a,b\n1.5,-2\n0.25,-999.0\n7,n.d.\n";
        Assert.Contains("--missing=-999", ReadData.Of(Text, new() { Missing = ["n.d."] }).Warnings);
        ReadData declared = ReadData.Of(Text, new() { Missing = ["-999", "n.d."] });
        Assert.Equal(("1.5,-2|0.25,NaN|7,NaN", ""), (declared.Values, declared.Warnings));
        Assert.Equal("", ReadData.Of("a\n870\n999\n1120\n640\n").Warnings);
    }

    [Theory]
    [InlineData("{'descr': '<f8', 'fortran_order' : True, 'shape': (2, 2), }", "1,3|2,4")]
    [InlineData("{\"shape\":(2,2),\"fortran_order\":False,\"descr\":\"float64\"}\n", "1,2|3,4")]
    public void ANumPyHeaderIsAPythonLiteral(string header, string expected)
    {
        byte[] bytes = ReadData.Npy(header, 1, 2, 3, 4);
        Assert.Equal(expected, ReadData.Of(bytes).Values);
        Assert.Contains("appended", Assert.Throws<InputException>(() => ReadData.Of([.. bytes, .. bytes])).Message);
    }

    [Fact]
    public void AnOverlongRowIsRefused() =>
        Assert.Contains(
            "16 million",
            Assert.Throws<InputException>(() => ReadData.Of(new string('1', 16_000_001))).Message
        );
}
