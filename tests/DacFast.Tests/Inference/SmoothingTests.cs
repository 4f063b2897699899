using DacFast.Algebra;
using DacFast.Filters;
using DacFast.Inference;
using DacFast.Models;
using DacFast.Tests.Filters;
using DacFast.Tests.Support;
using Dense = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace DacFast.Tests.Inference;

/// <summary>The smoothers and forecasts, against the joint law of a whole path.</summary>
public class SmoothingTests
{
    [Theory]
    [InlineData("gaussian", 1)]
    [InlineData("correlated", 1)]
    [InlineData("gaussian", 1e8)]
    public void ExactSmoothingIsTheJointLaw(string family, double prior)
    {
        StateSpaceModel plain = Fixtures.Linear(FamilyTests.Readings(family, 3));
        var model = new StateSpaceModel(
            [1, 2, 3],
            Noise.Scalar(3, prior),
            plain.Dynamics,
            plain.Noise,
            plain.Observation
        );
        double[][] data = Fixtures.WithGaps(Fixtures.Data(plain, 6));
        (Dense mean, Dense covariance) = JointLaw(model, data);
        SmoothResult result = Analysis.Smooth(model, new DataSet(data));
        Assert.All(Indices.Range(0, 18), k => Assert.Equal(mean[k, 0], result.States.Mean[k / 3][k % 3], 1e-6));
        Assert.All(Indices.Range(0, 18), k =>
            Assert.Equal(covariance[k, k], result.States.Variance[k / 3][k % 3], 1e-6)
        );
    }

    [Theory]
    [InlineData("exact", 1e-12)]
    [InlineData("dac-local", 1e-3)]
    [InlineData("dac-adaptive", 0.03)]
    [InlineData("guided", 0.03)]
    [InlineData("enkf", 0.03)]
    public void EverySmootherHasTheMomentsAndItsDrawsTheDependence(string filter, double most)
    {
        StateSpaceModel model = Fixtures.Linear(FamilyTests.Readings("gaussian", 3));
        double[][] data = Fixtures.WithGaps(Fixtures.Data(model, 6));
        (Dense mean, Dense covariance) = JointLaw(model, data);
        var options = new FilterOptions { Particles = 2000, Threads = 2 };
        SmoothResult result = Analysis.Smooth(model, new DataSet(data), 1000, filter, options);
        double Error(int k) =>
            Math.Pow(result.States.Mean[k / 3][k % 3] - mean[k, 0], 2) / covariance[k, k]
            + Math.Pow(Math.Sqrt(result.States.Variance[k / 3][k % 3] / covariance[k, k]) - 1, 2);
        Assert.InRange(Indices.Range(0, 18).Average(Error), 0, most);

        double Centred(int path, int k) => result.Draws[k / 3][path][k % 3] - mean[k, 0];
        foreach ((int a, int b) in new[] { (0, 0), (9, 12), (6, 10) })
            Fixtures.AssertMean(
                covariance[a, b],
                Indices.Range(0, 1000).Select(path => Centred(path, a) * Centred(path, b)),
                slack: most
            );
        Assert.Equal(
            result.Draws,
            Analysis.Smooth(model, new DataSet(data), 1000, filter, options with { Threads = 1 }).Draws
        );
    }

    [Theory]
    [InlineData("poisson")]
    [InlineData("independent-t")]
    [InlineData("joint-t")]
    [InlineData("volatility")]
    public void EpAgreesWithReweightedParticles(string family)
    {
        StateSpaceModel model = Fixtures.Linear(FamilyTests.Readings(family, 2));
        var data = new DataSet(Fixtures.WithGaps(Fixtures.Data(model, 6)));
        Trajectory reference = Analysis.Smooth(model, data, 0, "guided", new() { Particles = 6000 }).States;
        Assert.InRange(Error(Analysis.Smooth(model, data).States, reference), 0, 0.004);
    }

    [Theory]
    [InlineData("dac-local")]
    [InlineData("ep")]
    public void TheSparseSmootherHoldsAFieldWithMoreComponentsThanColours(string filter)
    {
        StateSpaceModel model = Fixtures.BuiltIn("heat", 19, 19);
        var data = new DataSet(Fixtures.Data(model, 8));
        var options = new FilterOptions { Particles = 600, Form = CovarianceForm.Sparse };
        Assert.InRange(
            Error(Analysis.Smooth(model, data, 0, filter, options).States, Analysis.Smooth(model, data).States),
            0,
            0.005
        );
    }

    [Theory]
    [InlineData("ep")]
    [InlineData("dac-local")]
    public void AHistoryInAFileGivesTheSameBits(string name)
    {
        StateSpaceModel model = Fixtures.BuiltIn("counts", 3, 3);
        double[][] data = Fixtures.Data(model, 5);
        int opened = 0;
        double[] Run(double mostInMemory)
        {
            Filter filter = Filter.Create(name, model);
            Stream Open() => new MemoryStream(opened++);
            using Smoother smoother = Smoother.For(
                filter,
                Catalogue.Find(name),
                new SmoothingPlan(5, 2, [0.1], new Spill(Open) { MostInMemory = mostInMemory })
            );
            foreach (double[] row in data)
            {
                filter.Step(row);
                smoother.Take(row);
            }

            return [.. smoother.Run().SelectMany(step => step.Parts.SelectMany(part => part))];
        }

        Assert.Equal(Run(1e9), Run(0));
        Assert.Equal(2, opened);
    }

    [Theory]
    [InlineData("gaussian", "exact")]
    [InlineData("poisson", "ep")]
    [InlineData("binomial", "ep")]
    [InlineData("negative-binomial", "bootstrap")]
    public void ForecastReadingsHaveTheMomentsOfSimulatedOnes(string family, string filter)
    {
        // A narrow state, since the squares of widely spread counts are too noisy to average.
        StateSpaceModel model = Fixtures.Walks(0.1, 0.05, FamilyTests.Readings(family, 2));
        Trajectory readings = Analysis
            .Forecast(
                model,
                new DataSet([
                    [double.NaN, double.NaN],
                ]),
                2,
                filter,
                new() { Particles = 200_000 }
            )
            .Readings;
        double[] drawn = [.. Enumerable.Range(0, 40_000).Select(seed => Fixtures.Data(model, 3, (ulong)seed)[2][0])];
        Fixtures.AssertMean(readings.Mean[1][0], drawn);
        Fixtures.AssertMean(
            readings.Variance[1][0],
            drawn.Select(value => Math.Pow(value - readings.Mean[1][0], 2)),
            errors: 8
        );
    }

    private static double Error(Trajectory run, Trajectory reference) =>
        (
            from t in Enumerable.Range(0, run.Mean.Count)
            from i in Enumerable.Range(0, run.Mean[0].Length)
            select (Math.Pow(run.Mean[t][i] - reference.Mean[t][i], 2) / reference.Variance[t][i])
                + Math.Pow(Math.Sqrt(run.Variance[t][i] / reference.Variance[t][i]) - 1, 2)
        ).Average();

    /// <summary>The law of all the states, from their joint precision.</summary>
    private static (Dense Mean, Dense Covariance) JointLaw(StateSpaceModel model, double[][] data)
    {
        int d = model.Dimension;
        int size = d * data.Length;
        Dense precision = Dense.Build.Dense(size, size);
        Dense shift = Dense.Build.Dense(size, 1);
        Dense Pick(int t) => Dense.Build.Dense(d, size, (i, k) => k == (t * d) + i ? 1 : 0);
        void Add(Dense map, double[] target, Dense covariance)
        {
            precision += map.Transpose() * covariance.Solve(map);
            shift += map.Transpose() * covariance.Solve(Dense.Build.DenseOfColumnArrays(target));
        }

        Add(Pick(0), model.InitialMean, model.InitialNoise.Covariance.ToDense());
        for (int t = 0; t < data.Length; t++)
        {
            if (t > 0)
                Add(
                    Pick(t) - (model.Dynamics.Matrix.ToDense() * Pick(t - 1)),
                    new double[d],
                    model.Noise.Covariance.ToDense()
                );
            int[] seen = [.. Enumerable.Range(0, data[t].Length).Where(j => !double.IsNaN(data[t][j]))];
            Observation observation = model.Observation;
            if (seen.Length > 0)
                Add(
                    observation.Matrix.Select(seen, Indices.Range(0, d)).ToDense() * Pick(t),
                    [.. seen.Select(j => data[t][j] - observation.Offset[j])],
                    observation.Noise.Covariance.Select(seen, seen).ToDense()
                );
        }

        return (precision.Solve(shift), precision.Inverse());
    }
}
