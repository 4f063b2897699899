using System.Text.Json.Nodes;
using DacFast.Filters;
using DacFast.Harness;
using DacFast.Harness.Results;
using DacFast.Harness.Runs;
using DacFast.IO.Data;
using DacFast.IO.ModelFiles;
using DacFast.Tests.Support;

namespace DacFast.Tests.Cli;

/// <summary><c>smooth</c>, <c>forecast</c> and <c>fit</c> from the command line.</summary>
public sealed class InferenceCommandTests : IDisposable
{
    private const string Counts =
        "[parameters]\nb = 0\nq = { value = 1, lower = 0 }\n[inputs]\nu = \"u.csv\"\n[initial]\n"
        + "covariance = \"stationary\"\n"
        + "[transition]\nmatrix = 0.7\ncovariance = \"q\"\n[observation]\nfamily = \"poisson\"\n"
        + "offset = \"2 + b * u\"\n";

    private readonly Workspace work = new();

    public InferenceCommandTests()
    {
        IEnumerable<string> months = Enumerable
            .Range(0, 62)
            .Select(k => $"{new DateOnly(2020, 1, 1).AddMonths(k):yyyy-MM-dd},{k % 3}");
        work.Write("u.csv", $"month,u\n{string.Join('\n', months)}\n");
        work.Write("m.toml", Counts);
        work.Must("simulate --model {m.toml} --dim 1 --set b=0.5,q=0.1 --steps 60 --out {y.csv}");
    }

    public void Dispose() => work.Dispose();

    [Fact]
    public void AFittedModelGoesOnToSmoothAndForecast()
    {
        work.Must("fit {y.csv} --model {m.toml} --out {fit}");
        JsonNode fit = work.Json("fit/summary.json");
        Assert.True((bool)fit["converged"]);
        Assert.Equal(
            0.5,
            (double)fit["parameters"]["b"]["estimate"],
            4 * (double)fit["parameters"]["b"]["standardError"]
        );

        work.Must("smooth {y.csv} --model {fit/model.toml} --out {smooth}");
        Assert.Equal((double)fit["logLikelihood"], (double)work.Json("smooth/summary.json")["logLikelihood"], 1e-9);
        Assert.Equal(work.Read("fit/variance.csv"), work.Read("smooth/variance.csv"));
        work.Must("smooth {y.csv} --model {fit/model.toml} --draws 3 --out {smooth}");
        Assert.Equal(1 + (3 * 60), File.ReadLines(work["smooth/draws.csv"]).Count());

        work.Must("forecast {y.csv} --model {fit/model.toml} --ahead 2 --quantiles 0.9 --out {ahead}");
        Assert.Matches(@"^month,y1\n2025-01-01,\d+\n2025-02-01,\d+\n$", work.Read("ahead/readings-quantile-0.9.csv"));
        Assert.Contains("Forecasts of the readings", work.Read("ahead/report.html"));
    }

    [Fact]
    public void AForecastAsksForTheInputsThatItLacks()
    {
        work.Refuses(
            "forecast {y.csv} --model {m.toml} --ahead 3 --out {ahead}",
            "no row for time 2025-03-01",
            "steps ahead"
        );
        work.Refuses("fit {y.csv} --model {m.toml} --free qq --out {fit}", "did you mean 'q'");
    }

    [Fact]
    public void MonthsAsFractionsOfAYearGoOnAndMeetTheirInputs()
    {
        work.Write("ts.csv", "time,y\n1983.75,1\n1983.83333333333,2\n1983.91666666667,3\n");
        work.Write(
            "u.csv",
            "time,u\n" + string.Concat(Enumerable.Range(-3, 5).Select(k => $"{1984 + (k / 12.0)},{k}\n"))
        );
        work.Write(
            "ts.toml",
            "[inputs]\nu = { file = \"u.csv\", column = \"u\" }\n[initial]\ncovariance = 1\n"
                + "[transition]\nmatrix = 0\ncovariance = 1\n[observation]\noffset = \"u\"\ncovariance = 1"
        );
        work.Must("forecast {ts.csv} --model {ts.toml} --ahead 2 --out {ahead}");
        Assert.Matches(@"^time,y\n1984,0\n1984\.083333\d*,1\n$", work.Read("ahead/readings-mean.csv"));
    }

    [Fact]
    public void ASimulatedArrayHoldsTheNumbersOfTheTable()
    {
        foreach (string kind in new[] { "csv", "npy" })
        {
            work.Must($"simulate --model chain --dim 5 --steps 7 --out {{drawn.{kind}}}");
            work.Must($"filter {{drawn.{kind}}} --model chain --filter exact --out {{{kind}}}");
        }

        Assert.Equal(0x93, File.ReadAllBytes(work["drawn.npy"])[0]);
        Assert.Equal(
            (double)work.Json("csv/summary.json")["logLikelihood"],
            (double)work.Json("npy/summary.json")["logLikelihood"]
        );
    }

    [Theory]
    [InlineData("yes", true)]
    [InlineData("no", false)]
    public void ASettingOfTheTreeIsSaidToBeUnusedByEnsembleEp(string correction, bool warns)
    {
        string error = work.Must(
            $"filter {{y.csv}} --model {{m.toml}} --correction {correction} --moves 3 --out {{out}}"
        ).Error;
        Assert.Equal(warns, error.Contains("--moves has no effect", StringComparison.Ordinal));
    }

    [Theory]
    [InlineData("smooth", true)]
    [InlineData("filter", false)]
    public void AnIntervalOfCheckpointsIsSaidToBeUnusedBySmoothing(string command, bool warns)
    {
        string error = work.Must($"{command} {{y.csv}} --model {{m.toml}} --checkpoint-every 5 --out {{out}}").Error;
        Assert.Equal(warns, error.Contains("--checkpoint-every has no effect", StringComparison.Ordinal));
    }

    [Fact]
    public void AFittedBuiltInModelIsAModelFile()
    {
        work.Must("simulate --model heat --dim 4x6 --steps 40 --out {heat.csv}");
        work.Must("fit {heat.csv} --model heat --dim 4x6 --free q,r --out {fit}");
        work.Must("filter {heat.csv} --model {fit/model.toml} --filter exact --out {again}");
        Assert.Equal(
            (double)work.Json("fit/summary.json")["logLikelihood"],
            (double)work.Json("again/summary.json")["logLikelihood"],
            1e-9
        );
    }

    [Theory]
    [InlineData("filter")]
    [InlineData("smooth")]
    [InlineData("forecast --ahead 1")]
    public void OneRowOfDataIsEnough(string command)
    {
        work.Write("one.csv", "y1\n3\n");
        work.Must($"{command} {{one.csv}} --model {{m.toml}} --out {{one}}");
        Assert.Equal(1, (int)work.Json("one/summary.json")["steps"]);
    }

    [Theory]
    [InlineData("ep")]
    [InlineData("bootstrap")]
    public void AStoppedFitResumesToTheSameEstimates(string filter)
    {
        using Series data = Series.Open(work["y.csv"], new());
        Problem problem = ModelCatalogue.Load(work["m.toml"], null, [], data, new());
        Summary Run(string folder, int stopAt)
        {
            int polls = 0;
            var job = new FilterJob(data, problem, filter, new FilterOptions { Particles = 200 }, work[folder])
            {
                Kind = RunKind.Fit,
            };
            using var run = new FilterRun(
                job,
                new Session { Signal = () => Interlocked.Increment(ref polls) >= stopAt ? 15 : 0 },
                (_, _, _) => ""
            );
            return run.Run();
        }

        Assert.Null(Run("stopped", filter == "ep" ? 6 : 2000));
        Assert.True(File.Exists(work["stopped/partial/checkpoint.bin"]));
        Assert.Equivalent(Run("whole", int.MaxValue).Parameters, Run("stopped", int.MaxValue).Parameters, strict: true);
    }
}
