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
        var path = new CriticalPath();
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
        Assert.InRange(path.Span, path.Work / 64, path.Work);
    }
}
