using DacFast.Algebra;
using DacFast.Filters;
using DacFast.Filters.Kalman;
using DacFast.Models;
using DacFast.Tests.Support;
using MathNet.Numerics.Distributions;

namespace DacFast.Tests.Filters;

/// <summary>
/// Every family of readings, through an observation matrix and with gaps, against a large bootstrap filter.
/// </summary>
public class FamilyTests
{
    private static readonly string[] Families =
    [
        "gaussian",
        "correlated",
        "joint-t",
        "independent-t",
        "poisson",
        "negative-binomial",
        "binomial",
        "volatility",
    ];

    public static TheoryData<string> AllFamilies => [.. Families];

    internal static Observation Readings(string family, int d)
    {
        Matrix design = Matrix.Dense(d, d, (j, i) => i == j ? 1
            : i == j + 1 ? 0.4
            : 0);
        double[] offset = [.. Enumerable.Range(0, d).Select(j => 0.3 * (j % 2))];
        Noise plain = Noise.Scalar(d, 0.8);
        Noise correlated = Noise.FromCovariance(Matrix.Dense(d, d, (i, j) => 0.8 * Math.Pow(0.5, Math.Abs(i - j))));
        return family switch
        {
            "gaussian" => Observation.Gaussian(plain, design, offset),
            "correlated" => Observation.Gaussian(correlated, design, offset),
            "joint-t" => Observation.StudentT(4, correlated, false, design, offset),
            "independent-t" => Observation.StudentT(4, plain, true, design, offset),
            "poisson" => Observation.Poisson(design, offset),
            "negative-binomial" => Observation.NegativeBinomial([2.5], design, offset),
            "binomial" => Observation.Binomial([.. Enumerable.Repeat(8.0, design.RowCount - 1), 60], design, offset),
            _ => Observation.Volatility(plain, design, offset),
        };
    }

    [Theory]
    [MemberData(nameof(AllFamilies))]
    public void ConsistentFiltersAgreeWithALargeBootstrapFilter(string family)
    {
        StateSpaceModel model = Fixtures.Linear(Readings(family, 2));
        double[][] data = Fixtures.WithGaps(Fixtures.Data(model, 6, seed: 2));
        double[][] Runs(string name, FilterOptions options, int count) =>
            [
                .. Enumerable
                    .Range(0, count)
                    .Select(seed =>
                        Fixtures.Run(name, model, data, options with { Seed = (ulong)seed, Threads = 2 }).Numbers
                    ),
            ];
        double[] reference = Runs("bootstrap", new() { Particles = 1_000_000 }, 1)[0];
        (string, FilterOptions)[] rivals =
        [
            ("dac-local", new() { Block = 2 }),
            ("dac-adaptive", new()),
            ("dac-adaptive", new() { Proposal = Proposal.Adapted, Moves = 1 }),
            ("dac-linear", new() { Temper = true, Particles = 400 }),
            ("guided", new()),
            ("marginal", new() { Proposal = Proposal.Adapted }),
            ("block", new()),
            ("nsmc", new() { Particles = 500, Inner = 20 }),
            ("stpf", new() { Particles = 50, Inner = 40 }),
        ];
        foreach (
            (string name, FilterOptions options) in rivals.Where(rival =>
                model.Observation.Factorises || rival.Item1 is not ("nsmc" or "stpf")
            )
        )
        {
            double[][] runs = Runs(name, options, 16);

            // The slack covers the reference's own error and a bias of order 1 / N.
            for (int k = 0; k < reference.Length; k++)
                Fixtures.AssertMean(reference[k], runs.Select(run => run[k]), errors: 5, slack: 0.008, share: 0.35);
        }
    }

    [Theory]
    [MemberData(nameof(AllFamilies))]
    public void TheLogDensityOfOneReadingIsTheLibrarys(string family)
    {
        // With no noise in the state the likelihood is g itself. Only the second reading is seen, with predictor 1.3.
        var model = new StateSpaceModel(
            [1, 1],
            Noise.Scalar(2, 0),
            Dynamics.Linear(Matrix.Scalar(2, 1)),
            Noise.Scalar(2, 0),
            Readings(family, 2)
        );
        double spread = Math.Sqrt(0.8);
        double expected = family switch
        {
            "poisson" => Poisson.PMFLn(Math.Exp(1.3), 3),
            "negative-binomial" => NegativeBinomial.PMFLn(2.5, 2.5 / (2.5 + Math.Exp(1.3)), 3),
            "binomial" => Binomial.PMFLn(1 / (1 + Math.Exp(-1.3)), 60, 3),
            "volatility" => Normal.PDFLn(0, spread * Math.Exp(0.65), 3),
            "joint-t" or "independent-t" => StudentT.PDFLn(1.3, spread, 4, 3),
            _ => Normal.PDFLn(1.3, spread, 3),
        };
        Assert.Equal(
            expected,
            Fixtures
                .Run(
                    "bootstrap",
                    model,
                    [
                        [double.NaN, 3],
                    ]
                )
                .LogLikelihood,
            1e-8
        );
    }

    [Theory]
    [MemberData(nameof(AllFamilies))]
    public void EveryFilterSurvivesGapsAndAnOutlierAndTracksTheState(string family)
    {
        StateSpaceModel model = Fixtures.Linear(Readings(family, 6));
        double[][] data = Fixtures.WithGaps(Fixtures.Data(model, 6));
        double[][] spoiled = [.. data.Select((row, t) => t == 2 ? [.. row[..^1], 50] : row)];
        Track reference = Fixtures.Run("bootstrap", model, data, new() { Particles = 200_000 });
        foreach (
            string name in Filter.Names.Where(name =>
                name == "exact" ? ExactFilters.Apply(model)
                : name == "ensemble-ep" ? !model.Observation.Family.SharesScale
                : model.Observation.Factorises || name is not ("nsmc" or "stpf")
            )
        )
        {
            var options = new FilterOptions
            {
                Particles = 300,
                Inner = 10,
                Threads = 2,
                Block = 3,
            };
            FilterOptions large = options with
            {
                Particles = name == "dac-full" ? 1000 : 3000,
                Block = name is "dac-local" or "dac-tree" ? 6 : 3,
            };
            // One run's error has a long tail, and which run a seed gives depends on the processor's rounding.
            double error = Enumerable
                .Range(1, 3)
                .Select(seed =>
                    Fixtures.Run(name, model, data, large with { Seed = (ulong)seed }).RelativeMse(reference)
                )
                .Order()
                .ElementAt(1);
            Assert.True(error <= Tolerance(name), $"{name} errs by {error}");
            Assert.All(Fixtures.Run(name, model, spoiled, options).Numbers, value =>
                Assert.True(double.IsFinite(value), name)
            );
        }
    }

    [Theory]
    [InlineData("independent-t", "gaussian")]
    [InlineData("joint-t", "correlated")]
    [InlineData("gaussian", "correlated")]
    [InlineData("poisson", "gaussian")]
    [InlineData("volatility", "independent-t")]
    public void TheToleranceTellsAWrongFamilyFromTheRightOne(string right, string wrong)
    {
        StateSpaceModel model = Fixtures.Linear(Readings(right, 6));
        double[][] data = Fixtures.WithGaps(Fixtures.Data(model, 6));
        Track reference = Fixtures.Run("bootstrap", model, data, new() { Particles = 200_000 });
        Assert.InRange(
            Fixtures.Run("guided", Fixtures.Linear(Readings(wrong, 6)), data).RelativeMse(reference),
            Tolerance("guided"),
            1e9
        );
    }

    /// <summary>
    /// The filters that ignore dependence or the shape of the readings have a bias, and the rest only noise.
    /// </summary>
    private static double Tolerance(string filter) => filter is "block" or "enkf" or "letkf" ? 0.15 : 0.02;

    [Theory]
    [MemberData(nameof(AllFamilies))]
    public void TheDistributionFunctionIsThatOfTheDraws(string name)
    {
        Observation observation = Readings(name, 2);
        Family family = observation.Family;
        var still = new StateSpaceModel(
            [1, 1],
            Noise.Scalar(2, 0),
            Dynamics.Linear(Matrix.Scalar(2, 1)),
            Noise.Scalar(2, 0),
            observation
        );

        // The second reading has the predictor 1.3 and noise of variance 0.8.
        double chance = family.Distribution(
            new Reading(2, 1 / 0.8, family.Shape(1)),
            family.IsAdditive ? 1.3 - 2 : 1.3
        );
        Fixtures.AssertMean(chance, Fixtures.Data(still, 5000).Select(y => y[1] <= 2 ? 1.0 : 0));
    }

    [Fact]
    public void FewLeavesCollapseUnderVeryHeavyTails()
    {
        const int Steps = 500;
        StateSpaceModel model = Fixtures.Linear(Observation.StudentT(2, Noise.Scalar(4, 0.02), true));
        var tree = new FilterOptions { Threads = 2, Correction = false };
        long collapsed = Fixtures.Run("dac-local", model, Fixtures.Data(model, Steps), tree).Filter.Levels[0].Collapsed;

        // The documented rate, plus three standard errors. A proposal as narrow as the other families' collapses twice
        // as often.
        Assert.InRange(collapsed, 0, (0.06 * Steps) + (3 * Math.Sqrt(0.06 * Steps)));
    }

    [Fact]
    public void TheLatticesExactFilterAgreesWithALargeBootstrapFilterDespiteGaps()
    {
        StateSpaceModel model = BuiltInModels.Lattice(1, 3, nu: 4);
        double[][] data = Fixtures.WithGaps(Fixtures.Data(model, 6));
        double[] exact = Fixtures.Run("exact", model, data, new() { Particles = 50_000 }).Numbers;
        double[][] runs =
        [
            .. Enumerable
                .Range(0, 16)
                .Select(seed =>
                    Fixtures.Run("bootstrap", model, data, new() { Particles = 100_000, Seed = (ulong)seed }).Numbers
                ),
        ];
        for (int k = 0; k < exact.Length; k++)
            Fixtures.AssertMean(exact[k], runs.Select(run => run[k]), slack: 0.01);
    }
}
