using System.Text.Json.Nodes;
using DacFast.Algebra;
using DacFast.Harness.Results;
using DacFast.IO.Data;
using DacFast.IO.ModelFiles;
using DacFast.Models;
using DacFast.Tests.Support;

namespace DacFast.Tests.Harness;

/// <summary>Parameters, inputs and formulas in model files.</summary>
public sealed class ModelInputTests : IDisposable
{
    private const string Still = "[initial]\ncovariance = 0\n[transition]\nmatrix = 1\ncovariance = 0\n";

    private readonly Workspace work = new();

    public ModelInputTests() => work.Write("y.csv", "date,a,b\n2024-01-30,1,2\n2024-01-31,3,NA\n2024-02-01,5,6\n");

    public void Dispose() => work.Dispose();

    /// <summary>The state is zero, so the likelihood shows how far each offset is from its reading.</summary>
    [Theory]
    [InlineData("\"u.csv\"", "site,u\nb,2\nz,9\na,1\n", 4 + 16 + 16)]
    [InlineData("\"u.csv\"", "b;a\n2,0;1,0\n", 4 + 16 + 16)]
    [InlineData("\"u.csv\"", "1\n2\n", 4 + 16 + 16)]
    [InlineData("{ file = \"u.csv\", column = \"v\" }", "code,v,year\na,1,2020\nb,2,2020\n", 4 + 16 + 16)]
    [InlineData("{ file = \"u.csv\", column = \"v\" }", "name,w,v\nB,7,2\nA,8,1\n", 4 + 16 + 16)]
    [InlineData("\"u.csv\"", "date,b,a\n2024-01-29,0,0\n2024-01-30,2,1\n2024-01-31,NA,3\n2024-02-01,6,5\n", 0)]
    [InlineData("\"u.csv\"", "day,a,b\n01/02/2024,5,6\n31/01/2024,3,\n30/01/2024,1,2\n", 0)]
    [InlineData(
        "\"u.csv\"",
        "date,site,u\n2024-01-30,a,1\n2024-01-30,b,2\n2024-01-31,a,3\n2024-02-01,b,6\n2024-02-01,a,5\n",
        0
    )]
    [InlineData("\"u.csv\"", "a,b\n1,2\n3,4\n5,6\n", 0)]
    [InlineData("{ file = \"u.csv\", column = \"v\" }", "w,v\n9,1\n9,3\n9,5\n", 2)]
    public void InputsMatchByNameAndTime(string input, string file, double squares)
    {
        work.Write("u.csv", file);
        Assert.Equal(
            -0.5 * (squares + (5 * Gaussians.LogTwoPi)),
            LogLikelihood($"[inputs]\nu = {input}\n{Still}[observation]\ncovariance = 1\noffset = \"u\""),
            1e-9
        );
    }

    [Fact]
    public void AColumnOfTheDataIsNoReading()
    {
        work.Write("y.csv", "time,law,y\n1,0,1\n2,1,4\n3,1,5\n");
        string model =
            $"[inputs]\nlaw = {{ column = \"law\" }}\n{Still}[observation]\ncovariance = 1\noffset = \"t + 2 * law\"";
        Assert.Equal(-1.5 * Gaussians.LogTwoPi, LogLikelihood(model), 1e-9);
    }

    [Theory]
    [InlineData("date,a,b\n2024-01-30,1,2\n2024-01-31,3,4\n2024-02-01,5,NA\n", "u.csv, line 4, column 'b'")]
    [InlineData("date,a,b\n2024-01-30,NA,2\n2024-01-31,3,4\n2024-02-01,5,6\n", "u.csv, line 2, column 'a'")]
    [InlineData("date,a,b\n2024-01-30,1,2\n2024-02-01,5,6\n", "no row for time 2024-01-31")]
    [InlineData("site,u\na,1\nc,2\n", "nothing for 'b'")]
    [InlineData("site,u\na,1\nb,NA\n", "line 3")]
    [InlineData("station,u\n11,1\n12,2\n13,3\n", "no names to match")]
    [InlineData("site,u\na,1\nb,2\nb,3\n", "listed twice")]
    public void AMissingInputIsNamed(string file, string words)
    {
        work.Write("u.csv", file);
        work.Write("m.toml", $"[inputs]\nu = \"u.csv\"\n{Still}[observation]\ncovariance = 1\noffset = \"u\"");
        work.Refuses("filter {y.csv} --model {m.toml} --out {out}", words);
    }

    [Fact]
    public void TheTransitionIntoAStepReadsThatStepsInputs()
    {
        work.Write("u.csv", "u\nNA\n2\n3\n");
        LogLikelihood(
            "[inputs]\nu = \"u.csv\"\n[initial]\nmean = 1\ncovariance = 0\n[transition]\nmatrix = "
                + "\"u\"\noffset = [\"t\", 0]\ncovariance = 0\n[observation]\ncovariance = 1"
        );
        Assert.EndsWith(",15,6\n", work.Read("out/mean.csv"));
    }

    [Fact]
    public void AValueThatLeavesItsDomainEndsTheRunWithItsKeyAndStep()
    {
        work.Write("m.toml", $"{Still}[observation]\ncovariance = 1\noffset = \"log(2.5 - t)\"");
        Outcome outcome = work.Call("filter {y.csv} --model {m.toml} --out {out}");
        Assert.Equal(3, outcome.Status);
        Assert.Contains("observation.offset is NaN for 'a' at step 3", outcome.Error);

        work.Write("m.toml", $"{Still}[observation]\ncovariance = 1\noffset = \"log(2 - t)\"");
        Assert.Matches(
            "offset is infinite for .a. at step 2; .* holds the 1 step before it",
            work.Call("filter {y.csv} --model {m.toml} --out {zero}").Error
        );

        work.Write(
            "m.toml",
            "[initial]\ncovariance = 1\n[transition]\nnext = \"sqrt(x)\"\ncovariance = 1\n[observation]\ncovariance = 9"
        );
        Assert.Matches(
            "step 2.*transition.next is not a finite",
            work.Call("filter {y.csv} --model {m.toml} --out {out2}").Error
        );
    }

    [Theory]
    [InlineData("from,to\na,b\nb,a\n", 1)]
    [InlineData("b,a\na,b\n", 1)]
    [InlineData("from,to,\na,b,\nb,a,\n", 1)]
    [InlineData("1,2,3\n", 3)]
    [InlineData("\"\",source,target,weight\n1,B,A,0.5\n", 0.5)]
    public void AGraphGivesItsLaplacian(string edges, double weight)
    {
        work.Write("g.csv", edges);
        work.Write(
            "m.toml",
            "[inputs]\nL = { graph = \"g.csv\" }\n[initial]\ncovariance = \"stationary\"\n"
                + "[transition]\nmatrix = 0.5\nprecision = \"L + 2 * I\"\n[observation]\ncovariance = 1"
        );
        using Series data = Series.Open(work["y.csv"], new());
        Noise start = ModelCatalogue.Load(work["m.toml"], null, [], data, new()).Model.InitialNoise;
        Assert.Equal(
            [0.75 * (weight + 2), -0.75 * weight, -0.75 * weight, 0.75 * (weight + 2)],
            start.Precision.ToArray()
        );
    }

    [Fact]
    public void ParametersAreSetWithinTheirBoundsAndSwept()
    {
        work.Write("m.toml", $"[parameters]\nr = {{ value = 1, lower = 0 }}\n{Still}[observation]\ncovariance = \"r\"");
        work.Refuses("filter {y.csv} --model {m.toml} --set r=-1", "at least 0");
        work.Refuses("filter {y.csv} --model {m.toml} --set rr=1", "did you mean 'r'");
        work.Must("compare {y.csv} --model {m.toml} --set r=1,4 --filter ep --repeats 1 --out {study}");
        double[] found = [.. ResultFiles.Read(work["study"]).Select(run => run.LogLikelihood.Value).Order()];
        Assert.Equal(
            [.. new[] { 1, 4.0 }.Select(r => Math.Round(-0.5 * ((75 / r) + (5 * Math.Log(2 * Math.PI * r))), 8))],
            found.Select(value => Math.Round(value, 8))
        );
    }

    [Fact]
    public void EachComponentMayHaveItsOwnFormula()
    {
        LogLikelihood(
            "[state]\nnames = [\"x\", \"I\"]\n[initial]\nmean = [2, 3]\ncovariance = 0\n"
                + "[transition]\nnext = [\"x * I\", \"I - t\"]\ncovariance = 0\n[observation]\n"
                + "matrix = [[0, 0], [0, 0]]\ncovariance = 1",
            "bootstrap"
        );
        Assert.EndsWith(",6,-2\n", work.Read("out/mean.csv"));
    }

    [Fact]
    public void MoreSuccessesThanTrialsAreRefused()
    {
        work.Write("m.toml", $"{Still}[observation]\nfamily = \"binomial\"\ntrials = \"t + 2\"");
        work.Refuses("filter {y.csv} --model {m.toml} --out {out}", "line 4", "'b'", "6 is more than its 5 trials");
    }

    [Theory]
    [InlineData("structural", "exact")]
    [InlineData("volatility", "ep")]
    [InlineData("disease", "ep")]
    [InlineData("lorenz96", "dac-local")]
    [InlineData("epidemic", "bootstrap")]
    public void TheGalleryRunsWithoutAWarning(string name, string filter)
    {
        foreach (string file in Directory.GetFiles(Path.Combine(Workspace.Repository, "docs", "examples", name)))
            File.Copy(file, work[Path.GetFileName(file)]);
        if (File.Exists(work["sir.c"]))
        {
            Assert.SkipUnless(Workspace.HasProgram("cc"), "a plug-in needs a C compiler");
            Assert.Equal(
                0,
                work.Execute(
                    "cc",
                    "-O2",
                    "-shared",
                    "-fPIC",
                    "-I",
                    Path.Combine(Workspace.Repository, "include"),
                    "sir.c",
                    "-o",
                    "sir.so",
                    "-lm"
                ).Status
            );
        }

        work.Must("filter {data.csv} --model {model.toml} --filter auto --out {out}");
        JsonNode summary = work.Json("out/summary.json");
        Assert.Equal(filter, (string)summary["filter"]);
        Assert.Empty(summary["warnings"].AsArray());
        Assert.InRange((double)summary["calibration"]["coverage"], 0.88, 1);
        work.Must("compare --model {model.toml} --filter auto,letkf --particles 100 --repeats 1 --out {study}");
        Assert.All(ResultFiles.Read(work["study"]), run => Assert.Null(run.Skipped));
    }

    private double LogLikelihood(string model, string filter = "exact")
    {
        work.Write("m.toml", model);
        work.Must($"filter {{y.csv}} --model {{m.toml}} --filter {filter} --out {{out}}");
        return (double)work.Json("out/summary.json")["logLikelihood"];
    }
}
