using System.Text.RegularExpressions;
using DacFast.Execution;
using DacFast.Filters;
using DacFast.Models;
using DacFast.Tests.Support;

namespace DacFast.Tests.Filters;

/// <summary>A filter can start again, take new values of its model, and leave no thread behind.</summary>
public class ReuseTests
{
    private static readonly FilterOptions Small = new()
    {
        Particles = 60,
        Inner = 8,
        Threads = 1,
        Proposal = Proposal.Adapted,
    };

    public static TheoryData<string> AllFilters => [.. Filter.Names];

    [Theory]
    [MemberData(nameof(AllFilters))]
    public void AResetFilterRepeatsItselfWithoutNewMemory(string name)
    {
        StateSpaceModel model = BuiltInModels.Chain(20);
        double[][] data = Fixtures.WithGaps(Fixtures.Data(model, 5));
        Filter filter = Fixtures.Run(name, model, data, Small).Filter;
        double[] first = Outcome(filter);

        long before = GC.GetAllocatedBytesForCurrentThread();
        filter.Reset();
        foreach (double[] y in data)
            filter.Step(y);
        Assert.Equal(before, GC.GetAllocatedBytesForCurrentThread());
        Assert.Equal(first, Outcome(filter));
    }

    [Theory]
    [MemberData(nameof(AllFilters))]
    public void NewParametersGiveTheBitsOfANewFilter(string name)
    {
        bool joint = name is not ("nsmc" or "stpf" or "ensemble-ep");
        (StateSpaceModel Model, string Parameter, double Value, StateSpaceModel Changed)[] cases =
        [
            (BuiltInModels.Chain(20), "r", 2, BuiltInModels.Chain(20, r: 2)),
            (BuiltInModels.Ring(9), "rho", 0.2, BuiltInModels.Ring(9, rho: 0.2)),
            (BuiltInModels.Lattice(3, 4), "nu", 5, BuiltInModels.Lattice(3, 4, nu: 5)),
            (BuiltInModels.Lattice(3, 4), "tau", -0.1, BuiltInModels.Lattice(3, 4, tau: -0.1)),
        ];
        foreach (
            (StateSpaceModel model, string parameter, double value, StateSpaceModel changed) in joint
                ? cases
                : cases[..2]
        )
        {
            double[][] data = Fixtures.WithGaps(Fixtures.Data(model, 5));
            Filter filter = Fixtures.Run(name, model, data, Small).Filter;
            double[] first = Outcome(filter);
            filter.Reset(model.Source.Parameters.With(parameter, value));
            Array.ForEach(data, y => filter.Step(y));
            Assert.Equal(Outcome(Fixtures.Run(name, changed, data, Small).Filter), Outcome(filter));
            Assert.Equal(first, Outcome(Fixtures.Run(name, model, data, Small).Filter));
        }
    }

    [Fact]
    public void ValuesOfAnotherStructureAreRefused()
    {
        StateSpaceModel model = BuiltInModels.Lorenz96(12);
        Filter filter = Filter.Create("dac-local", model, Small);
        Parameters halfRead = model.Source.Parameters.With("k", 2);
        Assert.Contains("other sizes", Assert.Throws<ArgumentException>(() => filter.Reset(halfRead)).Message);

        // Values that are no model at all are another kind of refusal, from which a fit steps back.
        Parameters unread = model.Source.Parameters.With("r", 0);
        Assert.Throws<InvalidValuesException>(() => filter.Reset(unread));
    }

    [Theory]
    [MemberData(nameof(AllFilters))]
    public void AStepsInputsMayShiftAndScaleItsReadings(string name)
    {
        StateSpaceModel plain = BuiltInModels.Chain(4);
        StateSpaceModel driven = plain.Copy();
        ModelValues At(Scope scope) =>
            plain.Values with
            {
                Observation = Observation.Gaussian(
                    Noise.Scalar(4, scope.Inputs[1]),
                    offset: [scope.Inputs[0], 0, 0, 0]
                ),
            };
        driven.Source = new ValueSource(new Parameters([]), At) { InputCount = 2, Varies = true };

        // A reading with endless noise says no more than a missing one.
        double[][] data = Fixtures.Data(plain, 4);
        Filter filter = Filter.Create(name, driven, Small);
        for (int t = 0; t < data.Length; t++)
            filter.StepWith([data[t][0] + (10 * t), .. data[t][1..]], [10 * t, t == 3 ? 1e24 : 0.25]);
        Track expected = Fixtures.Run(
            name,
            plain,
            [.. data[..3], [double.NaN, double.NaN, double.NaN, double.NaN]],
            Small
        );
        Assert.All(expected.Means[^1].Zip(filter.Mean.ToArray()), pair => Assert.Equal(pair.First, pair.Second, 1e-4));
        Assert.Throws<ArgumentException>(() => filter.Step(data[0]));
    }

    [Fact]
    public void NoHelperThreadOutlivesAStopOrASpellOfIdleness()
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "threads are listed through /proc");
        StateSpaceModel model = BuiltInModels.Chain(200);
        Filter filter = Fixtures.Run("dac-local", model, Fixtures.Data(model, 1), new() { Threads = 3 }).Filter;
        Assert.True(HasHelpers());
        filter.StopThreads();
        Assert.True(SpinWait.SpinUntil(() => !HasHelpers(), 500));

        filter.Step(new double[200]);
        Assert.True(HasHelpers());
        Assert.True(SpinWait.SpinUntil(() => !HasHelpers(), 20_000));
    }

    [Fact]
    public void AnotherProcessGetsHelpersOfItsOwn()
    {
        HelperThreads parents = HelperThreads.Shared;
        Assert.Same(parents, HelperThreads.Shared);
        parents.Stop();
        Assert.NotSame(parents, HelperThreads.InProcess(-1));
    }

    [Fact]
    public void ALoopThrowsTheExceptionOfItsFirstFailingItem()
    {
        Workers<NoScratch> workers = NoScratch.Workers(4);
        for (int round = 0; round < 50; round++)
        {
            Exception error = Assert.Throws<ArithmeticException>(() => workers.For(400, 4, 0, static (_, item, _) =>
                {
                    Thread.SpinWait(200);
                    if (item >= 90)
                        throw new ArithmeticException($"{item}");
                }));
            Assert.Equal("90", error.Message);
        }
    }

    private static double[] Outcome(Filter filter) =>
        [.. filter.Mean, .. filter.Variance, filter.LogLikelihood, .. filter.Levels.Select(level => level.MeanEss)];

    private static bool HasHelpers() => Directory.GetDirectories("/proc/self/task").Any(IsHelper);

    private static bool IsHelper(string task)
    {
        try
        {
            return Regex.IsMatch(File.ReadAllText(Path.Combine(task, "comm")), @"^DacFast \d");
        }
        catch (IOException)
        {
            return false;
        }
    }
}
