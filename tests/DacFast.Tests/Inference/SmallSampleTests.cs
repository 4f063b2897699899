using DacFast.Filters;
using DacFast.Inference;
using DacFast.Models;
using DacFast.Tests.Support;

namespace DacFast.Tests.Inference;

/// <summary>Smoothing with fewer particles than a regression could use up.</summary>
public class SmallSampleTests
{
    [Theory]
    [InlineData("heat", 12, 12, "ensemble-ep", 80, 0.05, true)]
    [InlineData("ring", 64, 1, "ensemble-ep", 100, 0.05, false)]
    [InlineData("heat", 8, 8, "dac-tree", 20, 0.5, true)]
    public void TheBackwardPassStaysNearTheExactOne(
        string name,
        int rows,
        int columns,
        string filter,
        int particles,
        double most,
        bool warns
    )
    {
        StateSpaceModel model = Fixtures.BuiltIn(name, rows, columns);
        var data = new DataSet(Fixtures.Data(model, 15));
        Trajectory exact = Analysis.Smooth(model, data, filter: "exact").States;
        SmoothResult found = Analysis.Smooth(model, data, 0, filter, new FilterOptions { Particles = particles });
        double error = Enumerable
            .Range(0, model.Dimension)
            .Average(i => Math.Pow(found.States.Mean[0][i] - exact.Mean[0][i], 2) / exact.Variance[0][i]);
        Assert.InRange(Math.Sqrt(error), 0, most);
        Assert.Equal(1, found.States.Variance[0].Sum() / exact.Variance[0].Sum(), most);
        Assert.Equal(warns, found.Warnings.Any(warning => warning.Contains("96 or more")));
    }
}
