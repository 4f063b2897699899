using DacFast.Algebra;
using DacFast.Filters;
using DacFast.Models;
using DacFast.Tests.Support;

namespace DacFast.Tests.Filters;

public class ChoiceTests
{
    private static readonly FilterOptions Plain = new() { Particles = 400, Threads = 1 };

    /// <summary>A case for each rule of <c>dac-local</c>, in their order.</summary>
    private static (StateSpaceModel Model, FilterOptions Options, string Filter)[] LocalCases =>
        [
            (Autoregression(0.9), Plain with { Correction = false, Candidates = 5 }, "dac-tree"),
            (Autoregression(0.2), Plain with { Candidates = 5, Block = 4 }, "ensemble-ep"),
            (Autoregression(0.9), Plain with { Block = 4 }, "dac-tree"),
            (Autoregression(0.9, "poisson", 3), Plain, "dac-tree"),
            (Autoregression(0.2), Plain, "dac-tree"),
            (
                Fixtures.Walks(1, 0, Observation.Gaussian(Noise.Scalar(1, 1)), hidesLinearity: true),
                Plain,
                "regularised"
            ),
            (Autoregression(0.9, "joint-t", 12), Plain, "dac-tree"),
            (Autoregression(0.2), Plain with { Correction = true }, "ensemble-ep"),
            (Fixtures.Walks(1, 0, Observation.Gaussian(Noise.Scalar(1, 1))), Plain, "ensemble-ep"),
            (KernelField(), Plain, "ensemble-ep"),
            (Autoregression(0.9), Plain, "ensemble-ep"),
        ];

    [Fact]
    public void EachRuleOfDacLocalDecidesSomeModelAndTheNamedFilterGivesTheSameNumbers()
    {
        Assert.Equal(Choice.LocalRules.Count, LocalCases.Length);
        Assert.All(LocalCases.Zip(Choice.LocalRules), pair =>
        {
            (StateSpaceModel model, FilterOptions options, string filter) = pair.First;
            Assert.Equal((filter, pair.Second.Reason), Choice.Local(model, options));
            double[][] data = Fixtures.Data(model, 2);
            Track local = Fixtures.Run("dac-local", model, data, options);
            Assert.Equal(filter, local.Filter.Method.Name);
            Assert.Equal(Fixtures.Run(filter, model, data, options).Numbers, local.Numbers);
        });
    }

    [Theory]
    [InlineData(6, 1000, "ensemble-ep")]
    [InlineData(6, 5000, "dac-tree")]
    [InlineData(3, 1000, "dac-tree")]
    public void CoupledCountsInOneBlockGetTheTreeOnceParticlesAbound(int d, int particles, string expected) =>
        Assert.Equal(
            expected,
            Choice.Local(Autoregression(0.9, "poisson", d), Plain with { Particles = particles }).Name
        );

    [Fact]
    public void TheManualPrintsBothTables()
    {
        string manual = File.ReadAllText(Path.Combine(Workspace.Repository, "docs", "filters.md"));
        Assert.All([Choice.AutoRules, Choice.LocalRules], rules =>
            Assert.Contains(string.Concat(rules.Select(rule => $"| {rule.Reason} | `{rule.Filter}` |\n")), manual)
        );
    }

    [Theory]
    [InlineData("chain", "dac-tree", "the state soon forgets its past")]
    [InlineData("lorenz96", "ensemble-ep", "the state remembers its past")]
    public void DacLocalSaysWhichFilterItRan(string model, string method, string reason)
    {
        using var work = new Workspace();
        work.Must($"simulate --model {model} --dim 12 --steps 3 --out {{y.csv}}");
        string said = work.Must($"filter {{y.csv}} --model {model} --filter dac-local --out {{out}}").Error;
        Assert.Contains($"dac-local chose {method}: {reason}", said);
        Assert.Equal("dac-local", (string)work.Json("out/summary.json")["filter"]);
        Assert.Equal(method, (string)work.Json("out/summary.json")["method"]);
    }

    [Theory]
    [InlineData(2, 400, "")]
    [InlineData(6, 400, "1200 or more")]
    [InlineData(9, 2000, "up to 8 components")]
    public void RegularisedWarnsBeyondItsReach(int d, int particles, string warning)
    {
        Filter filter = Filter.Create("regularised", BuiltInModels.Chain(d), Plain with { Particles = particles });
        if (warning.Length == 0)
            Assert.Empty(filter.Warnings);
        else
            Assert.Contains(warning, Assert.Single(filter.Warnings));
    }

    private static StateSpaceModel Autoregression(double memory, string family = "gaussian", int d = 30)
    {
        Noise noise = BuiltInModels.Ring(d).Noise;
        return new(
            new double[d],
            noise,
            Dynamics.Linear(Matrix.Scalar(d, memory)),
            noise,
            FamilyTests.Readings(family, d)
        );
    }

    private static StateSpaceModel KernelField()
    {
        const int D = 30;
        var sites = Sites.Line(D);
        var noise = new Noise(new SiteKernel(new SiteOrder(sites), (i, j) => Math.Exp(-sites.Distance(i, j))));
        return new(
            new double[D],
            noise,
            Dynamics.Linear(Matrix.Scalar(D, 0.2)),
            noise,
            Observation.Gaussian(Noise.Scalar(D, 1))
        );
    }
}
