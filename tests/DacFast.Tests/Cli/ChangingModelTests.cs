using System.Globalization;
using System.Text.Json.Nodes;
using DacFast.Filters;
using DacFast.Inference;
using DacFast.Models;
using DacFast.Tests.Support;

namespace DacFast.Tests.Cli;

/// <summary>Readings that move, stop or become certain, and work that must outlive a later failure.</summary>
public sealed class ChangingModelTests : IDisposable
{
    private const string Walk = "initial.covariance = 1\ntransition = { matrix = 1, covariance = 0.05 }\n";
    private const string Effort =
        Walk + "inputs.effort = { column = 'effort' }\n[observation]\noffset = 'log(effort)'\n";

    private readonly Workspace work = new();

    public void Dispose() => work.Dispose();

    [Theory]
    [InlineData("letkf --localisation 2")]
    [InlineData("enkf --localisation 2")]
    [InlineData("block --block 2")]
    [InlineData("dac-local")]
    [InlineData("dac-local --correction no --block 2")]
    [InlineData("ep --form sparse")]
    [InlineData("guided")]
    public void AReadingIsTakenWhereItIsNow(string filter)
    {
        string row = string.Join(',', Enumerable.Range(0, 12).Select(i => $"'max(0, 1 - abs(p - {i}))'"));
        work.Write(
            "m.toml",
            $"{Walk}inputs.p = {{ column = 'p' }}\nstate.sites = 'sites.csv'\nobservation = "
                + $"{{ covariance = 0.25, matrix = [[{row}]] }}"
        );
        work.Write("sites.csv", "site,x,y\n" + string.Concat(Enumerable.Range(0, 12).Select(i => $"s{i},{i},0\n")));
        work.Write("y.csv", "time,buoy,p\n1,1,1\n2,1.5,10\n");
        work.Must($"filter {{y.csv}} --model {{m.toml}} --filter {filter} --particles 4000 --out {{out}}");
        Assert.Equal(1.5 * 1.05 / 1.3, Last("out/mean.csv")[10], 0.1);
        Assert.Equal(1 / 1.25, Last("out/mean.csv")[1], 0.1);
    }

    [Theory]
    [InlineData("letkf", "[[1, 0]]")]
    [InlineData("enkf", "[[1, 0]]")]
    [InlineData("letkf", "[[1, 1]]")]
    [InlineData("enkf", "[[1, 1]]")]
    public void InflationLeavesNoComponentWiderThanItsModelMakesIt(string filter, string design)
    {
        work.Write("m.toml", $"{Walk}observation = {{ covariance = 1, matrix = {design} }}");
        work.Write("y.csv", "y\n" + string.Join('\n', Fixtures.Normals(100, 1)));
        work.Must(
            $"filter {{y.csv}} --model {{m.toml}} --filter {filter} --particles 200 --inflation 1.1 --out {{out}}"
        );

        // Unread, the variance would be 1 + 99 * 0.05, which 200 members estimate to a tenth.
        Assert.InRange(Last("out/variance.csv")[1], 1, 1.45 * 5.95);
    }

    [Theory]
    [InlineData("family = 'poisson'", "ep")]
    [InlineData("family = 'poisson'", "dac-local")]
    [InlineData("family = 'poisson'", "letkf")]
    [InlineData("family = 'negative-binomial'\nsize = 3", "ep --form sparse")]
    [InlineData("family = 'binomial'\ntrials = 9", "bootstrap")]
    public void NoCountAtNoExposureSaysNothing(string family, string filter)
    {
        work.Write("m.toml", Effort + family);
        foreach (string count in new[] { "0", "NA" })
        {
            work.Write("y.csv", $"time,n,effort\n1,4,3\n2,{count},0\n3,2,1\n");
            work.Must($"smooth {{y.csv}} --model {{m.toml}} --filter {filter} --out {{{count}}}");
        }

        Assert.Equal(work.Read("NA/mean.csv"), work.Read("0/mean.csv"));
        Assert.Equal(
            (double)work.Json("NA/summary.json")["logLikelihood"],
            (double)work.Json("0/summary.json")["logLikelihood"]
        );
    }

    [Fact]
    public void NoExposureAllowsNoCountAndForecastsNone()
    {
        work.Write(
            "m.toml",
            Effort.Replace("{ column = 'effort' }", "'e.csv'", StringComparison.Ordinal) + "family = 'poisson'"
        );
        work.Write("e.csv", "time,effort\n1,3\n2,0\n");
        work.Write("y.csv", "time,n\n1,4\n");
        work.Write("z.csv", "time,n\n1,4\n2,1\n");
        Assert.Contains("exposure of zero", work.Call("filter {z.csv} --model {m.toml} --out {out}").Error);
        work.Write("e.csv", "effort\n3\n0\n");
        work.Must("forecast {y.csv} --model {m.toml} --ahead 1 --quantiles 0.99 --out {out}");
        Assert.All(["mean", "variance", "quantile-0.99"], name => Assert.Equal([0], Last($"out/readings-{name}.csv")));
    }

    [Fact]
    public void ASettledFilterThatIsRestoredNoticesThatItsNoiseHasChangedBack()
    {
        StateSpaceModel model = StateSpaceModel.Varying(new Dictionary<string, double>(), [1], (_, _, inputs) =>
            Fixtures.Walks(1, inputs[0], Observation.Gaussian(Noise.Scalar(1, 1)))
        );
        Filter whole = Filter.Create("exact", model);
        for (int t = 0; t < 50; t++)
            whole.StepWith([0], [9]);
        var tape = new Tape();
        whole.Persist(tape);
        Filter resumed = Filter.Create("exact", model);
        tape.IsRestoring = true;
        resumed.Persist(tape, _ => ([9], [0]));
        whole.StepWith([1], [1]);
        resumed.StepWith([1], [1]);
        Assert.Equal(whole.Variance[0], resumed.Variance[0]);
    }

    [Fact]
    public void AFitIsKeptWhenItsStatesCannotBeSmoothed()
    {
        work.Must("simulate --model lattice --dim 2x2 --steps 15 --out {y.csv}");
        Outcome outcome = work.Must("fit {y.csv} --model lattice --filter exact --particles 50 --free q --out {fit}");
        Assert.Contains("could not be smoothed", outcome.Error);
        JsonNode summary = work.Json("fit/summary.json");
        Assert.False((bool)summary["smoothed"]);
        work.Must("filter {y.csv} --model {fit/model.toml} --filter exact --particles 50 --out {again}");
        Assert.Equal(work.Read("again/mean.csv"), work.Read("fit/mean.csv"));
    }

    [Fact]
    public void AutoHeedsASparseFormAndExactIgnoresIt()
    {
        work.Must("simulate --model heat --dim 4x4 --steps 4 --out {y.csv}");
        foreach (string filter in new[] { "auto", "exact" })
            work.Must($"smooth {{y.csv}} --model heat --dim 4x4 --form sparse --filter {filter} --out {{{filter}}}");
        Assert.Equal("sparse", (string)work.Json("auto/summary.json")["settings"]["form"]);
        Assert.Equal(Last("exact/mean.csv")[0], Last("auto/mean.csv")[0], 0.01);
    }

    [Theory]
    [InlineData("q * 1.e3")]
    [InlineData("2.E0")]
    [InlineData("1+1.e00")]
    public void AFormulaMayEndAsAFileDoes(string formula)
    {
        work.Write("m.toml", $"parameters.q = 0.002\n{Walk}observation.covariance = '{formula}'");
        work.Write("y.csv", "y\n3\n");
        work.Must("filter {y.csv} --model {m.toml} --filter exact --out {out}");
        Assert.Equal(1, Last("out/mean.csv")[0], 1e-12);
    }

    [Fact]
    public void AColumnBesideAGraphsEdgesIsNotDroppedInSilence()
    {
        work.Write(
            "m.toml",
            "inputs.L = { graph = 'e.csv' }\ninitial.covariance = 1\ntransition = { matrix = 'L', covariance = 1 }\n"
                + "observation.covariance = 1"
        );
        work.Write("e.csv", "from,to,flow\na,b,2\n");
        work.Write("y.csv", "a,b\n1,2\n");
        Assert.Contains("left out 'flow'", work.Must("filter {y.csv} --model {m.toml} --out {out}").Error);
    }

    [Fact]
    public void SitesThatDifferOnlyInDepthDoNotCoincideInSilence()
    {
        work.Write("m.toml", Walk + "state.sites = 's.csv'\nobservation.covariance = 1");
        work.Write("s.csv", "site,lon,lat,depth\na,1,2,0\nb,1,2,50\n");
        work.Write("y.csv", "a,b\n1,2\n");
        Assert.Contains("'depth' is not used", work.Must("filter {y.csv} --model {m.toml} --out {out}").Error);
    }

    [Fact]
    public void ZeroCountsAreNotDrawnOnTheStatesScale()
    {
        work.Write("m.toml", Effort + "family = 'poisson'");
        int Dots(string counts)
        {
            work.Write(
                "y.csv",
                "time,effort,n\n" + string.Concat(counts.Select((count, t) => $"{t + 1},{1 + t % 2},{count}\n"))
            );
            work.Must("filter {y.csv} --model {m.toml} --filter ep --out {out}");
            return work.Read("out/report.html").Split("<ellipse").Length;
        }

        Assert.Equal(2, Dots("12131") - Dots("02031"));
    }

    [Fact]
    public void SmoothingReportsProgressStepByStep()
    {
        var seen = new List<(int, int)>();
        Filter filter = Filter.Create("exact", Fixtures.BuiltIn("chain", 3));
        var plan = new SmoothingPlan(2, 0, [], new Spill(null)) { Progress = (done, total) => seen.Add((done, total)) };
        using Smoother smoother = Smoother.For(filter, Catalogue.Find("exact"), plan);
        for (int t = 0; t < 2; t++)
        {
            filter.Step([0, 1, 2]);
            smoother.Take([0, 1, 2]);
        }

        smoother.GoBack();
        Assert.Equal([(1, 4), (2, 4), (3, 4), (4, 4)], seen);
    }

    private double[] Last(string table) =>
        [
            .. File.ReadLines(work[table])
                .Last()
                .Split(',')
                .Skip(1)
                .Select(cell => double.Parse(cell, CultureInfo.InvariantCulture)),
        ];
}
