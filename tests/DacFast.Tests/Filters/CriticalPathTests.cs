using DacFast.Execution;
using DacFast.Filters;
using DacFast.Models;
using DacFast.Tests.Support;

namespace DacFast.Tests.Filters;

public class CriticalPathTests
{
    [Theory]
    [InlineData("chain", 900, 1)]
    [InlineData("heat", 30, 30)]
    public void MeasuringRunsEveryItemOnce(string name, int rows, int columns)
    {
        StateSpaceModel model = Fixtures.BuiltIn(name, rows, columns);
        Filter plain = Filter.Create("dac-local", model, new FilterOptions { Particles = 200, Threads = 1 });
        Filter measured = Filter.Create("dac-local", model, new FilterOptions { Particles = 200, Threads = 64 });
        var path = new CriticalPath(TimeProvider.System);
        try
        {
            CriticalPath.Current = path;
            foreach (double[] readings in Fixtures.Data(model, 3))
            {
                plain.Step(readings);
                measured.Step(readings);
            }
        }
        finally
        {
            CriticalPath.Current = null;
        }

        Assert.Equal(plain.Mean.ToArray(), measured.Mean.ToArray());
        Assert.InRange(path.Loops, 9, 3000);
    }

    [Theory]
    [InlineData(2, 9)]
    [InlineData(3, 7)]
    [InlineData(5, 5)]
    public void EachItemGoesToTheThreadThatIsFreeFirst(int threads, int span)
    {
        int[] seconds = [4, 1, 3, 1, 5];
        var clock = new SetClock();
        var path = new CriticalPath(clock);
        try
        {
            CriticalPath.Current = path;
            new Workers<object>(threads, () => new()).For(5, threads, 0, (_, item, _) =>
                clock.Seconds += seconds[item]
            );
        }
        finally
        {
            CriticalPath.Current = null;
        }

        Assert.Equal((14, span), (path.Work.TotalSeconds, path.Span.TotalSeconds));
    }

    private sealed class SetClock : TimeProvider
    {
        public long Seconds { get; set; }

        public override long TimestampFrequency => 1;

        public override long GetTimestamp() => Seconds;
    }
}
