using DacFast.IO;
using DacFast.IO.Data;
using DacFast.IO.ModelFiles;
using DacFast.Tests.Support;

namespace DacFast.Tests.Input;

/// <summary>Labels on matrices, vectors and site files, as R and pandas write them.</summary>
public sealed class LabelTests : IDisposable
{
    private const string Frame = "[observation]\ncovariance = 1\n[initial]\ncovariance = 1\n";

    private readonly Workspace work = new();
    private readonly List<string> warnings = [];

    public void Dispose() => work.Dispose();

    [Theory]
    [InlineData("Den Haag,De-Bilt", "\"\",\"De.Bilt\",\"Den.Haag\"\n\"De-Bilt\",4,3\n\"Den Haag\",2,1\n")]
    [InlineData("Alder,Birch", "BIRCH,ALDER\n4,3\n2,1\n")]
    [InlineData("0101,0205", ",205,101\n205,4,3\n101,2,1\n")]
    [InlineData("101,205", "\"X205\",\"X101\"\n4,3\n2,1\n")]
    [InlineData("101,205", "205,101\n4,3\n2,1\n")]
    [InlineData("101,205", "station,205,101\n205,4,3\n101,2,1\n")]
    [InlineData("101,205", "205,4,3\n101,2,1\n")]
    [InlineData("a,b", ",site,b,a\n0,b,4,3\n1,a,2,1\n")]
    [InlineData("a,b", ",b,a\na,2,1\nb,4,3\n")]
    [InlineData("a,b", "\"\",\"V1\",\"V2\"\n\"1\",1,2\n\"2\",3,4\n")]
    [InlineData("1,2", "1,2\n3,4\n")]
    [InlineData("a,b", "%%MatrixMarket matrix array unsigned-integer general\n2 2\n1\n3\n2\n4\n")]
    public void AMatrixIsPutInTheDatasOrder(string names, string file)
    {
        Assert.Equal(
            [1, 2, 3, 4],
            Load(names, file, "[transition]\ncovariance = 1\nmatrix = \"f\"").Model.Dynamics.Matrix.ToArray()
        );
        Assert.Empty(warnings);
    }

    [Theory]
    [InlineData("a,b", ",0\nb,7\na,5\n")]
    [InlineData("a,b", "\"\",\"x\"\n\"B\",7\n\"A\",5\n")]
    [InlineData("a,b", "id,name,mean\n1,b,7\n2,a,5\n")]
    [InlineData("a,b", "b,a\n7,5\n")]
    [InlineData("-1,1", "X1,X.1\n7,5\n")]
    [InlineData("a,time2", "time2,7\na,5\n")]
    [InlineData("a,b", "0\n5\n7\n")]
    [InlineData("101,205", "205,7\n101,5\n")]
    [InlineData("101,205", "205,101\n7,5\n")]
    public void AVectorIsPutInTheDatasOrder(string names, string file) =>
        Assert.Equal(
            [5, 7],
            Load(names, file, "mean = \"f\"\n[transition]\ncovariance = 1\nmatrix = 1").Model.InitialMean
        );

    [Theory]
    [InlineData("Den.Haag,X7", "id,name,x\n1,7,20\n2,Den Haag,10\n")]
    [InlineData("0101,0205", "name,id,x\nBirch,205,20\nAlder,101,10\n")]
    [InlineData("a,b", "\"X\",\"site\",\"x\"\n1,\"b\",20\n2,\"a\",10\n")]
    public void SitesAreFoundByWhicheverColumnNamesThem(string names, string file) =>
        Assert.Equal(
            [10, 20],
            Load(names, file, "[state]\nsites = \"f\"\n[transition]\ncovariance = 1\nmatrix = 1").Map[0]
        );

    [Theory]
    [InlineData(",b,c\nb,4,3\nc,2,1\n", "[transition]\ncovariance = 1\nmatrix = \"f\"", "only in part")]
    [InlineData("", "[state]\nnames = [\"b\", \"c\"]\n[transition]\ncovariance = 1\nmatrix = 1", "only in part")]
    [InlineData(
        "%%MatrixMarket matrix coordinate real skew-symmetric\n2 2 1\n1 1 3\n",
        "[transition]\ncovariance = 1\nmatrix = \"f\"",
        "diagonal"
    )]
    public void WhatWouldBeMisreadIsRefused(string file, string model, string cause) =>
        Assert.Contains(cause, Assert.Throws<InputException>(() => Load("a,b", file, model)).Message);

    [Fact]
    public void LabelsWithNothingInCommonAreMatchedByPositionWithAWarning()
    {
        Load("a,b", "p,q\n1,2\n3,4\n", "[transition]\ncovariance = 1\nmatrix = \"f\"");
        Assert.Contains("by position", Assert.Single(warnings));
    }

    private Problem Load(string names, string file, string model)
    {
        work.Write("f", file);
        using Series data = Series.Open(work.Write("y.csv", $"time,{names}\n1,0.5,0.25\n"), new());
        return ModelCatalogue.Load(
            work.Write("m.toml", Frame + model),
            null,
            [],
            data,
            new() { Warn = (_, message) => warnings.Add(message) }
        );
    }
}
