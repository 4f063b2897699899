using DacFast.Execution;
using DacFast.Filters;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;
using DacFast.Tests.Support;

namespace DacFast.Tests.Filters;

/// <summary>
/// What every filter promises: the same bytes however the work is shared, no allocation in a step, and a state that can
/// be saved.
/// </summary>
public class EngineRuleTests
{
    private static readonly FilterOptions Small = new()
    {
        Particles = 203,
        Inner = 20,
        Threads = 1,
    };

    public static TheoryData<string, string> Cases =>
        [
            .. from model in new[] { "chain", "lattice", "ring", "lorenz96", "poisson", "joint-t" }
            from filter in Filter.Names.Append("tuned").Append("sparse")
            where filter is not ("ep" or "sparse") || model != "lorenz96"
            where filter is not ("nsmc" or "stpf") || model is not ("lattice" or "joint-t")
            where filter != "exact" || model is "chain" or "lattice" or "ring"
            select (filter, model),
        ];

    [Theory]
    [MemberData(nameof(Cases))]
    [InlineData("dac-local", "noiseless")]
    public void ThreadsAndCheckpointsChangeNoBitAndAStepAllocatesNothing(string name, string modelName)
    {
        StateSpaceModel model = ModelOf(modelName);
        (name, FilterOptions options) = Settings(name);
        double[][] data = Fixtures.Data(model, 4);
        Track alone = Fixtures.Run(name, model, data, options);
        Assert.Equal(alone.Numbers, Fixtures.Run(name, model, data, options with { Threads = 5 }).Numbers);

        var tape = new Tape();
        Fixtures.Run(name, model, data[..2], options).Filter.Persist(tape);
        Filter resumed = Filter.Create(name, model, options);
        tape.IsRestoring = true;
        resumed.Persist(tape);
        resumed.Step(data[2]);
        long before = GC.GetAllocatedBytesForCurrentThread();
        resumed.Step(data[3]);
        Assert.Equal(0, GC.GetAllocatedBytesForCurrentThread() - before);
        Assert.Equal([.. alone.Means[^1], alone.LogLikelihood], [.. resumed.Mean, resumed.LogLikelihood]);
        Assert.Equivalent(alone.Filter.Levels, resumed.Levels);
    }

    [Theory]
    [InlineData("dac-local", "heat")]
    [InlineData("dac-local", "counts")]
    [InlineData("bootstrap", "lattice")]
    [InlineData("guided", "lattice")]
    [InlineData("marginal", "chain")]
    [InlineData("block", "lattice")]
    [InlineData("enkf", "chain")]
    [InlineData("letkf", "chain")]
    [InlineData("exact", "chain")]
    [InlineData("exact", "lattice")]
    public void ThreadsChangeNoBitAtSizesThatUseThem(string name, string modelName)
    {
        StateSpaceModel model = modelName == "chain" ? BuiltInModels.Chain(400) : Fixtures.BuiltIn(modelName, 16, 16);
        FilterOptions options = Settings(name).Options with { Particles = 600 };
        double[][] data = Fixtures.Data(model, 3);
        Filter shared = Fixtures.Run(name, model, data[..2], options with { Threads = 3 }).Filter;

        // A step allocates only when it starts a parallel loop, so this shows that it did.
        long before = GC.GetAllocatedBytesForCurrentThread();
        shared.Step(data[2]);
        Assert.NotEqual(before, GC.GetAllocatedBytesForCurrentThread());
        Filter alone = Fixtures.Run(name, model, data, options).Filter;
        Assert.Equal(
            [.. alone.Mean, .. alone.Variance, alone.LogLikelihood],
            [.. shared.Mean, .. shared.Variance, shared.LogLikelihood]
        );
    }

    [Theory]
    [InlineData("dac-local")]
    [InlineData("dac-adaptive")]
    [InlineData("nsmc")]
    [InlineData("stpf")]
    [InlineData("guided")]
    [InlineData("block")]
    [InlineData("letkf")]
    public void TheParticlesHaveTheMeanThatIsReported(string name)
    {
        StateSpaceModel model = BuiltInModels.Chain(9);
        Filter filter = Fixtures.Run(name, model, Fixtures.Data(model, 3), Small).Filter;
        double[] values = new double[filter.ParticleCount];
        filter.CopyParticles(5, values);
        Assert.Equal(
            filter.Mean[5],
            filter.Weights.IsEmpty ? values.Average() : Simd.Dot(values, filter.Weights),
            1e-9
        );
    }

    [Theory]
    [InlineData("dac-local", 1000)]
    [InlineData("dac-local", 30_000)]
    [InlineData("dac-adaptive", 300)]
    [InlineData("dac-adaptive", 2000)]
    public void OnSeveralThreadsOnlyTheLoopsBookkeepingIsAllocated(string name, int particles)
    {
        StateSpaceModel model = BuiltInModels.Chain(64);
        double[][] data = Fixtures.Data(model, 6);
        Filter filter = Fixtures.Run(name, model, data[..3], new() { Particles = particles, Threads = 2 }).Filter;
        long least = data[3..]
            .Min(y =>
            {
                long before = GC.GetTotalAllocatedBytes(precise: true);
                filter.Step(y);
                return GC.GetTotalAllocatedBytes(precise: true) - before;
            });

        // A step here has at most sixteen loops, and one Parallel.For takes under 2 KB.
        Assert.InRange(least, 1, 16 * 2048);
    }

    [Theory]
    [InlineData("dac-local", "long")]
    [InlineData("dac-local", "long-ring")]
    [InlineData("dac-local", "long-lorenz96")]
    [InlineData("dac-local", "wide-heat")]
    [InlineData("dac-local", "wide-counts")]
    [InlineData("dac-local", "wide-lattice")]
    [InlineData("sparse", "long")]
    [InlineData("sparse", "wide-counts")]
    [InlineData("dac-tree", "lattice")]
    [InlineData("dac-tree", "joint-t")]
    [InlineData("dac-local", "lattice")]
    [InlineData("dac-local", "ring")]
    [InlineData("dac-local", "lorenz96")]
    [InlineData("dac-local", "poisson")]
    [InlineData("dac-local", "joint-t")]
    [InlineData("dac-local", "custom")]
    [InlineData("dac-local", "noiseless")]
    [InlineData("dac-tree", "ring")]
    [InlineData("dac-tree", "lorenz96")]
    [InlineData("dac-tree", "poisson")]
    [InlineData("dac-tree", "custom")]
    [InlineData("dac-adaptive", "chain")]
    [InlineData("tuned", "joint-t")]
    public void RanksChangeNoBit(string name, string modelName)
    {
        StateSpaceModel model = ModelOf(modelName);
        (name, FilterOptions options) = Settings(name);
        double[][] data = Fixtures.WithGaps(Fixtures.Data(model, 5));
        Track alone = Fixtures.Run(name, model, data, options);
        foreach (int size in new[] { 2, 3, 11 })
        {
            Track first = ThreadRanks.Run(size, ranks =>
                Fixtures.Run(name, model, data, options with { Ranks = ranks })
            )[0];
            Assert.Equal(alone.Numbers, first.Numbers);
            Assert.Equivalent(alone.Filter.Levels, first.Filter.Levels);
        }
    }

    [Fact]
    public void RanksOfTheCorrectionExchangeLittleOfTheState()
    {
        long Sent(int d) =>
            ThreadRanks
                .Run(4, ranks =>
                {
                    StateSpaceModel model = BuiltInModels.Lorenz96(d);
                    Fixtures.Run("dac-local", model, Fixtures.Data(model, 2), Small with { Ranks = ranks });
                    return ranks.BytesSent;
                })
                .Max();

        // Eight times the components add three scales to the three that there were.
        Assert.InRange((double)Sent(8192) / Sent(1024), 1, 3);
    }

    [Fact]
    public void RanksOfTheCorrectionHandOutAndSaveWhatOneProcessDoes()
    {
        StateSpaceModel model = ModelOf("wide-counts");
        double[][] data = Fixtures.Data(model, 3);
        double[] Finish(Communicator ranks)
        {
            FilterOptions options = Small with { Ranks = ranks };
            var tape = new Tape();
            Fixtures.Run("dac-local", model, data[..2], options).Filter.Persist(tape);
            tape.IsRestoring = true;
            Filter resumed = Filter.Create("dac-local", model, Small);
            if (ranks.Rank == 0)
                resumed.Persist(tape);
            resumed.Step(data[2]);

            double[] values = new double[Small.Particles];
            Fixtures.Run("dac-local", model, data, options).Filter.CopyParticles(600, values);
            return [.. resumed.Mean, .. values];
        }

        Assert.Equal(Finish(Communicator.Single), ThreadRanks.Run(3, Finish)[0]);
    }

    [Fact]
    public void RanksOfDacLocalExchangeSeamsAndNotTheState()
    {
        long Sent(int d) =>
            ThreadRanks
                .Run(4, ranks =>
                {
                    StateSpaceModel model = BuiltInModels.Chain(d);
                    Fixtures.Run("dac-local", model, Fixtures.Data(model, 1), Small with { Ranks = ranks });
                    return ranks.BytesSent;
                })
                .Max();

        // All that grows with d is the mean and variance of a rank's own components.
        Assert.InRange(Sent(8192) - Sent(1024), 0, (16 * (8192 - 1024) / 4) + 1000);
    }

    [Theory]
    [InlineData("dac-local")]
    [InlineData("dac-adaptive")]
    [InlineData("dac-full")]
    [InlineData("dac-linear")]
    [InlineData("tuned")]
    [InlineData("nsmc")]
    [InlineData("stpf")]
    [InlineData("guided")]
    [InlineData("letkf")]
    public void TheSmallestSizesRun(string name)
    {
        (name, FilterOptions options) = Settings(name);
        foreach ((int d, int particles) in new[] { (1, 2), (2, 3), (3, 2), (9, 17) })
        {
            StateSpaceModel model = BuiltInModels.Chain(d);
            Assert.All(
                Fixtures
                    .Run(name, model, Fixtures.Data(model, 3), options with { Particles = particles, Inner = 2 })
                    .Numbers,
                value => Assert.True(double.IsFinite(value))
            );
        }
    }

    [Fact]
    public void VanishedWeightsNameTheStepAndABadObservationChangesNothing()
    {
        Filter filter = Filter.Create("dac-adaptive", BuiltInModels.Chain(2), Small);
        filter.Step([0, 0]);
        Assert.Throws<ArgumentException>(() => filter.Step([0]));
        Assert.Throws<ArgumentException>(() => filter.Step([0, double.PositiveInfinity]));
        Assert.Equal(2, Assert.Throws<FilterException>(() => filter.Step([1e200, 0])).Step);
        Assert.Throws<InvalidOperationException>(() => filter.Step([0, 0]));
    }

    private static (string Name, FilterOptions Options) Settings(string name) =>
        name switch
        {
            "tuned" => (
                "dac-adaptive",
                Small with
                {
                    Temper = true,
                    Moves = 1,
                    Proposal = Proposal.Adapted,
                    Resampler = ResamplingScheme.Residual,
                    Permutations = 1,
                }
            ),

            "sparse" => ("ep", Small with { Form = CovarianceForm.Sparse }),
            "marginal" => (name, Small with { Proposal = Proposal.Adapted }),
            _ => (name, Small),
        };

    private static StateSpaceModel ModelOf(string name) =>
        name switch
        {
            "chain" => BuiltInModels.Chain(90),
            "long" => BuiltInModels.Chain(700),
            "long-ring" => BuiltInModels.Ring(700),
            "long-lorenz96" => BuiltInModels.Lorenz96(1100, k: 2),
            "wide-heat" => Fixtures.BuiltIn("heat", 30, 37),
            "wide-counts" => Fixtures.BuiltIn("counts", 25, 26),
            "wide-lattice" => BuiltInModels.Lattice(20, 21),
            "lattice" => BuiltInModels.Lattice(9, 10),
            "ring" => BuiltInModels.Ring(41),
            "noiseless" => new(
                [1],
                Noise.Scalar(1, 1),
                Dynamics.Next(1, "x + sin(x) / 9"),
                Noise.Scalar(1, 0),
                Observation.Gaussian(Noise.Scalar(1, 0.01))
            ),
            "lorenz96" => BuiltInModels.Lorenz96(44, k: 2),
            "custom" => new(new double[9], Noise.Scalar(9, 1), Dynamics.Custom(9, (_, count, previous, next) =>
                {
                    for (int k = 0; k < next.Length; k++)
                        next[k] = Math.Sin(previous[(k + count) % next.Length]);
                }), Noise.Scalar(9, 1), Observation.Gaussian(Noise.Scalar(9, 1))),
            _ => Fixtures.Linear(FamilyTests.Readings(name, 21)),
        };
}
