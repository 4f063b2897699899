using DacFast.Algebra;
using DacFast.Filters;
using DacFast.Models;
using DacFast.Tests.Support;
using Dense = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace DacFast.Tests.Filters;

public class ConvergenceTests
{
    private static readonly StateSpaceModel Chain = BuiltInModels.Chain(4);

    /// <summary>The consistent filters, each with whether it adapts its proposal and when it resamples.</summary>
    public static TheoryData<string, bool, double> Consistent =>
        new()
        {
            { "dac-local", false, 1 },
            { "dac-adaptive", false, 1 },
            { "dac-adaptive", true, 1 },
            { "dac-light", false, 1 },
            { "dac-full", false, 1 },
            { "dac-linear", false, 1 },
            { "dac-linear", true, 1 },
            { "nsmc", false, 1 },
            { "nsmc", false, 0.3 },
            { "stpf", false, 1 },
            { "stpf", false, 0.3 },
            { "bootstrap", false, 1 },
            { "bootstrap", false, 0.02 },
            { "guided", false, 1 },
            { "guided", false, 0.3 },
            { "marginal", false, 1 },
            { "marginal", true, 1 },
            { "block", false, 1 },
        };

    [Theory]
    [MemberData(nameof(Consistent))]
    [InlineData("enkf", false, 1.0)]
    [InlineData("letkf", false, 1.0)]
    public void TheErrorAgainstKalmanFallsAsNGrows(string name, bool adapted, double resampleBelow)
    {
        double[][] data = Fixtures.Data(Chain, 5);
        Track exact = Fixtures.Run("exact", Chain, data);
        double Error(int particles) =>
            Enumerable
                .Range(0, 8)
                .Average(seed =>
                    Fixtures.Run(name, Chain, data, Options(particles, seed, adapted, resampleBelow)).RelativeMse(exact)
                );

        // Sixteen times the particles should give a sixteenth of the error; each mean is good to about a third.
        Assert.InRange(Error(800) / Error(50), 0, 0.2);
    }

    [Theory]
    [MemberData(nameof(Consistent))]
    public void TheLikelihoodIsRightOnAverage(string name, bool adapted, double resampleBelow)
    {
        StateSpaceModel model = BuiltInModels.Chain(3, r: 2);
        double[][] data = Fixtures.Data(model, 4);
        double exact = Fixtures.Run("exact", model, data).LogLikelihood;
        Fixtures.AssertMean(
            1,
            Enumerable
                .Range(0, name == "bootstrap" ? 5000 : 300)
                .Select(seed =>
                    Math.Exp(
                        Fixtures.Run(name, model, data, Options(60, seed, adapted, resampleBelow)).LogLikelihood - exact
                    )
                )
        );
    }

    /// <summary>
    /// The first step has no past to approximate, so the estimate over many leaves and merges has no bias.
    /// </summary>
    [Theory]
    [InlineData(1)]
    [InlineData(3)]
    public void DacLocalsLikelihoodIsRightOverAWholeTree(int block)
    {
        StateSpaceModel ring = BuiltInModels.Ring(12);
        var forgetful = new StateSpaceModel(
            new double[12],
            ring.Noise,
            Dynamics.Linear(Matrix.Scalar(12, 0)),
            ring.Noise,
            FamilyTests.Readings("correlated", 12)
        );
        double[][] data = Fixtures.Data(forgetful, 3);
        double exact = Fixtures.Run("exact", forgetful, data).LogLikelihood;
        IEnumerable<Track> runs = Enumerable
            .Range(0, 200)
            .Select(seed =>
                Fixtures.Run(
                    "dac-local",
                    forgetful,
                    data,
                    new()
                    {
                        Particles = 500,
                        Block = block,
                        Seed = (ulong)seed,
                    }
                )
            );
        Fixtures.AssertMean(1, runs.Select(run => Math.Exp(run.LogLikelihood - exact)));
    }

    [Fact]
    public void KalmanMatchesTheTextbookRecursionWithGapsAndAfterItSettles()
    {
        StateSpaceModel model = Fixtures.Linear(FamilyTests.Readings("correlated", 5), mean: 2);
        double[][] data = [.. Fixtures.Data(model, 70), .. Fixtures.WithGaps(Fixtures.Data(model, 6, seed: 2))];
        Track track = Fixtures.Run("exact", model, data);
        Dense f = model.Dynamics.Matrix.ToDense();
        Dense p = model.InitialNoise.Covariance.ToDense();
        Dense m = Dense.Build.Dense(5, 1, 2.0);
        double logLikelihood = 0;
        for (int t = 0; t < data.Length; t++)
        {
            if (t > 0)
            {
                m = f * m;
                p = (f * p * f.Transpose()) + model.Noise.Covariance.ToDense();
            }
            if (Enumerable.Range(0, 5).Where(j => !double.IsNaN(data[t][j])).ToArray() is { Length: > 0 } seen)
            {
                Dense h = model.Observation.Matrix.Select(seen, Indices.Range(0, 5)).ToDense();
                Dense s = (h * p * h.Transpose()) + model.Observation.Noise.Covariance.Select(seen, seen).ToDense();
                Dense miss =
                    Dense.Build.Dense(seen.Length, 1, (k, _) => data[t][seen[k]] - model.Observation.Offset[seen[k]])
                    - (h * m);
                Dense gain = p * h.Transpose() * s.Inverse();
                logLikelihood -=
                    0.5 * ((miss.Transpose() * s.Inverse() * miss)[0, 0] + Math.Log((2 * Math.PI * s).Determinant()));
                m = m + (gain * miss);
                p = p - (gain * h * p);
            }

            for (int i = 0; i < 5; i++)
                Assert.Equal(
                    (Math.Round(m[i, 0] - track.Means[t][i], 10), Math.Round(p[i, i] - track.Variances[t][i], 10)),
                    (0, 0)
                );
        }

        Assert.Equal(logLikelihood, track.LogLikelihood, 1e-9);
    }

    [Theory]
    [InlineData(16)]
    [InlineData(600)]
    public void OnTheChainDacLocalBeatsExactDrawsAtAnyDimension(int d)
    {
        StateSpaceModel model = BuiltInModels.Chain(d);
        double[][] data = Fixtures.Data(model, 4);
        Assert.InRange(
            Fixtures
                .Run("dac-local", model, data, new() { Particles = 400 })
                .RelativeMse(Fixtures.Run("exact", model, data)),
            0,
            1.0 / 400
        );
    }

    [Fact]
    public void OnTheLatticeDacLocalIsFarBetterThanThePapersFilter()
    {
        StateSpaceModel model = BuiltInModels.Lattice(8, 8);
        double[][] data = Fixtures.Data(model, 6);
        Track exact = Fixtures.Run("exact", model, data, new() { Particles = 5000 });
        double Error(string name) => Fixtures.Run(name, model, data, new() { Particles = 400 }).RelativeMse(exact);
        Assert.InRange(Error("dac-local") / Error("dac-adaptive"), 0, 0.1);
    }

    [Theory]
    [InlineData("dac-local", 1e7, 1)]
    [InlineData("dac-adaptive", 1e7, 1)]
    [InlineData("marginal", 1e7, 1)]
    [InlineData("dac-local", 0, 1e13)]
    [InlineData("dac-adaptive", 0, 1e13)]
    public void FarStatesAndDiffusePriorsCostNoAccuracy(string name, double mean, double initialVariance)
    {
        var model = new StateSpaceModel(
            [mean, mean, mean],
            Noise.Scalar(3, initialVariance),
            Dynamics.Linear(Matrix.Scalar(3, 1)),
            BuiltInModels.Ring(3).Noise,
            Observation.Gaussian(Noise.Scalar(3, 1))
        );
        double[][] data = Fixtures.Data(model, 6);
        Track exact = Fixtures.Run("exact", model, data);
        Track track = Fixtures.Run(name, model, data, new() { Proposal = Proposal.Adapted });
        Assert.InRange(track.RelativeMse(exact), 0, 0.01);
        Assert.Equal(exact.LogLikelihood, track.LogLikelihood, 0.6);
    }

    /// <summary>The ensemble figures are those of Sakov and Oke (2008) as the DAPPER package reproduces them.</summary>
    [Theory]
    [InlineData("enkf", 40, 40, 0, 1.06, 0.2, 0.24)]
    [InlineData("letkf", 40, 7, 0, 1.04, 0.2, 0.24)]
    [InlineData("ensemble-ep", 40, 300, 0.01, 1, 0.32, 0.37)]
    [InlineData("ensemble-ep", 400, 300, 0.01, 1, 0.32, 0.37)]
    public void Lorenz96IsTracked(
        string name,
        int d,
        int particles,
        double q,
        double inflation,
        double least,
        double most
    )
    {
        StateSpaceModel model = BuiltInModels.Lorenz96(d, q: q, p0: 0.01);
        (double[] State, double[] Observation)[] path = [.. model.Simulate(1).Take(q == 0 ? 4000 : 1000)];
        Track track = Fixtures.Run(
            name,
            model,
            [.. path.Select(step => step.Observation)],
            new() { Particles = particles, Inflation = inflation }
        );
        Assert.InRange(
            path.Select((step, t) => Math.Sqrt(step.State.Zip(track.Means[t], (x, m) => (x - m) * (x - m)).Average()))
                .Skip(200)
                .Average(),
            least,
            most
        );
    }

    private static FilterOptions Options(int particles, int seed, bool adapted, double resampleBelow) =>
        new()
        {
            Particles = particles,
            Seed = (ulong)seed,
            Threads = 1,
            Inner = 8,
            Block = 4,
            ResampleBelow = resampleBelow,
            Proposal = adapted ? Proposal.Adapted : Proposal.Transition,
        };
}
