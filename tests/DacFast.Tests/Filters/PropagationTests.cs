using DacFast.Algebra;
using DacFast.Filters;
using DacFast.Filters.Kalman;
using DacFast.Models;
using DacFast.Tests.Support;

namespace DacFast.Tests.Filters;

/// <summary><c>ep</c>, groups, and the choice of a filter.</summary>
public class PropagationTests
{
    private static readonly FilterOptions Dense = new() { Form = CovarianceForm.Dense, Threads = 2 };
    private static readonly FilterOptions Sparse = Dense with { Form = CovarianceForm.Sparse };

    [Theory]
    [MemberData(nameof(FamilyTests.AllFamilies), MemberType = typeof(FamilyTests))]
    public void ItAgreesWithALargeBootstrapFilter(string family)
    {
        StateSpaceModel model = Fixtures.Linear(FamilyTests.Readings(family, 3));
        double[][] data = Fixtures.WithGaps(Fixtures.Data(model, 15));
        Track reference = Fixtures.Run("bootstrap", model, data, new() { Particles = 300_000 });
        Track run = Fixtures.Run("ep", model, data);
        Assert.InRange(run.RelativeMse(reference), 0, 0.001);
        Assert.InRange(VarianceError(run, reference), 0, 0.003);
        Assert.Equal(reference.LogLikelihood, run.LogLikelihood, 0.15);
        Assert.Empty(run.Filter.Diagnostics);
    }

    [Theory]
    [InlineData("heat", 20, 0.001)]
    [InlineData("counts", 18, 0.001)]
    [InlineData("lattice", 10, 0.003)] // The sparse form gives a shared scale one value.
    public void TheSparseFormAgreesWithTheDenseOne(string name, int side, double most)
    {
        StateSpaceModel model = Fixtures.BuiltIn(name, side, side);
        double[][] data = Fixtures.WithGaps(Fixtures.Data(model, 10));
        Track dense = Fixtures.Run("ep", model, data, Dense);
        Track sparse = Fixtures.Run("ep", model, data, Sparse);
        Assert.InRange(sparse.RelativeMse(dense), 0, most);
        Assert.InRange(VarianceError(sparse, dense), 0, 0.003);
        Assert.Equal(dense.LogLikelihood, sparse.LogLikelihood, 500 * most);
        Assert.Empty(sparse.Filter.Diagnostics);
        Assert.Equal(sparse.Numbers, Fixtures.Run("ep", model, data, Sparse with { Seed = 9 }).Numbers);
    }

    [Fact]
    public void OneStepUnderASharedScaleIsExact()
    {
        StateSpaceModel model = BuiltInModels.Lattice(3, 3);
        double[][] data = Fixtures.Data(model, 1);
        Track exact = Fixtures.Run("exact", model, data, new() { Particles = 100_000 });
        Track run = Fixtures.Run("ep", model, data);
        Assert.InRange(run.RelativeMse(exact) + VarianceError(run, exact), 0, 1e-5);
        Assert.Equal(exact.LogLikelihood, run.LogLikelihood, 0.003);
    }

    [Fact]
    public void GroupsChangeOnlyRounding()
    {
        StateSpaceModel model = Trends(30, Observation.Gaussian);
        double[][] data = Fixtures.WithGaps(Fixtures.Data(model, 12));
        Track whole = Fixtures.Run("exact", model, data, new() { Groups = false });
        Track apart = Fixtures.Run("exact", model, data);
        Assert.IsType<GroupedFilter>(apart.Filter);
        Assert.All(whole.Numbers.Zip(apart.Numbers), pair => Assert.Equal(pair.First, pair.Second, 1e-8));
    }

    [Fact]
    public void AGroupsAnswerDoesNotDependOnTheOthers()
    {
        static Observation Heavy(Noise noise, Matrix design, double[] offset) =>
            Observation.StudentT(3, noise, true, design, offset);
        StateSpaceModel model = Trends(30, Heavy);
        double[][] data = Fixtures.Data(model, 12);
        Track all = Fixtures.Run("ep", model, data);
        Track one = Fixtures.Run("ep", Trends(1, Heavy), [.. data.Select(row => new[] { row[17] })]);
        Assert.Equal(one.Means[^1][0], all.Means[^1][17], 1e-9);
        Assert.Equal(one.Variances[^1][1], all.Variances[^1][47], 1e-9);
    }

    [Fact]
    public void GroupsWithoutReadingsAreForecast()
    {
        const int D = 100;
        Noise unit = Noise.Scalar(D, 1);
        var model = new StateSpaceModel(
            new double[D],
            unit,
            Dynamics.Linear(Matrix.Scalar(D, 1)),
            unit,
            Observation.Poisson(Matrix.FromEntries(2, D, [(0, 50, 1)]))
        );
        Track run = Fixtures.Run(
            "ep",
            model,
            [
                [1, 2],
                [0, 1],
                [3, 1],
            ]
        );
        Assert.Equal(3, run.Variances[^1][99], 1e-12);
        Assert.InRange(run.Variances[^1][50], 0, 1);

        var gaussian = new StateSpaceModel(
            new double[D],
            unit,
            model.Dynamics,
            unit,
            Observation.Gaussian(Noise.Scalar(2, 1), model.Observation.Matrix)
        );
        Assert.Equal(
            3,
            Fixtures
                .Run(
                    "exact",
                    gaussian,
                    [
                        [1, 2],
                        [0, 1],
                        [3, 1],
                    ]
                )
                .Variances[^1][99],
            1e-12
        );
    }

    [Fact]
    public void ALargeCountUnderAWideForecastIsFound()
    {
        var model = new StateSpaceModel(
            [0],
            Noise.Scalar(1, 1e6),
            Dynamics.Linear(Matrix.Scalar(1, 1)),
            Noise.Scalar(1, 1),
            Observation.Poisson(Matrix.Scalar(1, 1))
        );
        Track run = Fixtures.Run(
            "ep",
            model,
            [
                [50_000],
            ]
        );
        Assert.Equal(Math.Log(50_000), run.Means[0][0], 1e-3);
        Assert.Equal(1, 50_000 * run.Variances[0][0], 0.02);
    }

    [Fact]
    public void ALargePrecisionNeedsNoWholeFactor()
    {
        // Correlations die out, so the variance at the centre of a wide field is that of a narrow one.
        static double Centre(int side, FilterOptions options)
        {
            StateSpaceModel model = Fixtures.BuiltIn("counts", side, side);
            Assert.Equal(side > 141, model.Noise.DefersFactor);
            double[] unread = [.. Enumerable.Repeat(double.NaN, side * side)];
            return Fixtures.Run("ep", model, [unread], options).Variances[0][(side * side) / 2];
        }

        Assert.Equal(1, Centre(143, Sparse) / Centre(31, Dense), 0.05);
    }

    [Theory]
    [InlineData("heat", 8, 8, "exact")]
    [InlineData("heat", 50, 50, "ep")]
    [InlineData("counts", 4, 4, "ep")]
    [InlineData("lattice", 4, 4, "ep")]
    [InlineData("wells", 8, 1, "dac-local")]
    public void AutoPicksByWhatTheModelIs(string name, int rows, int columns, string expected) =>
        Assert.Equal(expected, Choice.Auto(Fixtures.BuiltIn(name, rows, columns), new FilterOptions()).Name);

    [Fact]
    public void AHubIsWarnedOfAndKeepsAutoDense()
    {
        const int Size = 2100;
        Matrix star = Matrix.FromEntries(
            Size,
            Size,
            Enumerable.Range(1, Size - 1).SelectMany(i => new[] { (i, i, 0.5), (i, 0, 0.4), (0, i, 0.9 / Size) })
        );
        Noise unit = Noise.Scalar(Size, 1);
        var model = new StateSpaceModel(
            new double[Size],
            unit,
            Dynamics.Linear(star),
            unit,
            Observation.Gaussian(unit)
        );
        var sparse = new FilterOptions { Form = CovarianceForm.Sparse, Candidates = 32 };
        Assert.Equal("exact", Choice.Auto(model, new()).Name);
        foreach (string name in new[] { "ep", "ensemble-ep" })
        {
            Assert.Contains("hub", Catalogue.Find(name).Caveat(model, sparse).Message);
            Assert.Null(Catalogue.Find(name).Caveat(Fixtures.BuiltIn("heat", 46, 46), sparse));
        }
    }

    [Fact]
    public void TheSparseFormKeepsDependenceOfALongRange()
    {
        const int Size = 900;
        var sites = new Sites([Fixtures.Normals(Size, 1), Fixtures.Normals(Size, 2)]);
        Noise noise = Noise.FromCovariance(Matrix.Dense(Size, Size, (i, j) => Math.Exp(-sites.Distance(i, j) / 4)));
        var model = new StateSpaceModel(
            new double[Size],
            noise,
            Dynamics.Linear(Matrix.Scalar(Size, 0.9)),
            noise,
            Observation.Gaussian(Noise.Scalar(Size, 0.3))
        )
        {
            Sites = sites,
        };
        double[][] data = Fixtures.Data(model, 6);
        Track exact = Fixtures.Run("exact", model, data);
        Track sparse = Fixtures.Run("ep", model, data, new() { Form = CovarianceForm.Sparse, Candidates = 32 });
        Assert.Equal(exact.LogLikelihood, sparse.LogLikelihood, 2.0);
        Assert.InRange(sparse.RelativeMse(exact), 0, 0.003);
    }

    [Fact]
    public void AutoTakesExactForManySmallGroups()
    {
        StateSpaceModel model = Trends(5000, Observation.Gaussian);
        Assert.IsType<GroupedFilter>(Filter.Create("auto", model));
        Assert.Equal("exact", Choice.Auto(model, new FilterOptions()).Name);
    }

    private static double VarianceError(Track run, Track reference) =>
        run
            .Variances.SelectMany(row => row)
            .Zip(reference.Variances.SelectMany(row => row), (a, b) => Math.Pow(Math.Sqrt(a / b) - 1, 2))
            .Average();

    /// <summary>Local linear trends, as all the levels and then all the slopes.</summary>
    private static StateSpaceModel Trends(int count, Func<Noise, Matrix, double[], Observation> observe)
    {
        int d = 2 * count;
        IEnumerable<(int, int, double)> slopes = Enumerable.Range(0, count).Select(i => (i, count + i, 1.0));
        Matrix transition = Matrix.FromEntries(d, d, slopes.Concat(Matrix.Scalar(d, 1).Entries()));
        Matrix levels = Matrix.FromEntries(count, d, Matrix.Scalar(count, 1).Entries());
        return new(
            new double[d],
            Noise.Scalar(d, 4),
            Dynamics.Linear(transition),
            Noise.Scalar(d, 0.1),
            observe(Noise.Scalar(count, 1), levels, null)
        );
    }
}
