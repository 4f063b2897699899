using DacFast.Algebra;
using DacFast.Filters;
using DacFast.Inference;
using DacFast.Models;
using DacFast.Tests.Filters;
using DacFast.Tests.Support;
using MathNet.Numerics.Distributions;

namespace DacFast.Tests.Inference;

/// <summary>The check of a filter's forecasts against the readings.</summary>
public class CalibrationTests
{
    [Theory]
    [MemberData(nameof(FamilyTests.AllFamilies), MemberType = typeof(FamilyTests))]
    public void ASoundRunIsCalibratedAndGetsNoWarning(string family)
    {
        StateSpaceModel model = Fixtures.Linear(FamilyTests.Readings(family, 4));
        Calibration[] runs =
        [
            .. Enumerable
                .Range(1, 30)
                .Select(seed => Check("ep", model, Fixtures.WithGaps(Fixtures.Data(model, 60, (ulong)seed)))),
        ];
        Fixtures.AssertMean(0.05, runs.Select(run => run.Outside.Mean));
        Fixtures.AssertMean(0.5, runs.Select(run => run.Central.Mean));
        Fixtures.AssertMean(0, runs.Select(run => run.Persistence.Mean));
        Assert.All(runs, run => Assert.Null(Verdict(run)));
    }

    [Fact]
    public void EveryFilterForecastsAsTheExactOneDoes()
    {
        Matrix design = Matrix.Dense(3, 4, (j, i) => i == j ? 2 : (i == 3 && j > 0 ? -1 : 0));
        StateSpaceModel model = Fixtures.Linear(Observation.Gaussian(Noise.Scalar(3, 2), design, [1, 2, 3]));
        double[][] data = Fixtures.Data(model, 4);
        var options = new FilterOptions
        {
            Particles = 1500,
            Inner = 10,
            KeepsForecasts = true,
        };
        ReadingForecasts exact = Fixtures.Run("exact", model, data, options).Filter.Readings.Forecasts;
        Assert.All(Filter.Names.Except(["dac-full"]), name =>
        {
            Filter filter = Fixtures.Run(name, model, data, options).Filter;
            for (int j = 0; j < 3; j++)
            {
                Assert.Equal(exact.Means[j], filter.Readings.Forecasts.Means[j], 0.2 * Math.Sqrt(exact.Variances[j]));
                Assert.Equal(1, filter.Readings.Forecasts.Variances[j] / exact.Variances[j], 0.2);
            }
        });
    }

    [Theory]
    [InlineData(0, 0.3)]
    [InlineData(3, 1)]
    [InlineData(40, 0.01)]
    [InlineData(1000, 25)]
    public void ACountsPlaceMatchesAFineGrid(double count, double variance)
    {
        var family = new PoissonFamily();
        double mean = Math.Log(count + 0.5) - (1.5 * Math.Sqrt(variance));
        double Plain(double value) =>
            Enumerable
                .Range(0, 20_000)
                .Average(k =>
                    family.Distribution(
                        new Reading(value, 1),
                        Normal.InvCDF(mean, Math.Sqrt(variance), (k + 0.5) / 20_000)
                    )
                );
        (double below, double atMost) = new ForecastLaw(family, new Reading(count, 1), mean, variance).Pit();
        Assert.Equal(Plain(count - 1), below, 0.005);
        Assert.Equal(Plain(count), atMost, 0.005);
    }

    [Theory]
    [InlineData("noisier", "IntervalsTooNarrow", null)]
    [InlineData("quieter", "IntervalsTooWide", null)]
    [InlineData("one column", "ColumnMisfit", 7)]
    [InlineData("stretch", "StateLost", null)]
    [InlineData("offset", "ErrorsPersist", null)]
    [InlineData("stuck", "ColumnMisfit", 7)]
    public void EachFaultHasItsWarning(string fault, string code, int? reading)
    {
        const int D = 40;
        Noise unit = Noise.Scalar(D, 1);
        var model = new StateSpaceModel(
            new double[D],
            unit,
            Dynamics.Linear(Matrix.Scalar(D, 0.3)),
            unit,
            Observation.Gaussian(unit)
        );
        double Spoil(double y, int t, int j) =>
            fault switch
            {
                "noisier" => 2 * y,
                "quieter" => 0.4 * y,
                "one column" => j == 7 ? 3 * y : y,
                "stuck" => j == 7 ? 0 : y,
                "stretch" => t is >= 150 and < 165 ? 10 * y : y,
                _ => (0.7 * y) + 1.3,
            };
        double[][] data =
        [
            .. Fixtures.Data(model, 400).Select((row, t) => row.Select((y, j) => Spoil(y, t, j)).ToArray()),
        ];
        Diagnostic verdict = Verdict(Check("exact", model, data));
        Assert.Equal((code, reading), ($"{verdict.Code}", verdict.Reading));
        if (fault == "stretch")
            Assert.InRange(verdict.Step.Value, 151, 159);
    }

    [Fact]
    public void AnOutlierIsNamedEvenWhereOnlyAShareIsChecked()
    {
        StateSpaceModel model = Fixtures.BuiltIn("counts", 12, 12);
        double[][] data = Fixtures.Data(model, 60);
        data[2][101] = 500;
        Calibration calibration = Check("ep", model, data);
        Assert.InRange(calibration.Outside.Count, 2000, 3000);
        Assert.Equal(
            (3, 101, 500),
            (calibration.Worst.First().Step, calibration.Worst.First().Reading, calibration.Worst.First().Value)
        );
    }

    private static Diagnostic Verdict(Calibration calibration) =>
        CalibrationVerdict.Of(calibration, j => $"column {j}", t => $"step {t}", "");

    private static Calibration Check(string name, StateSpaceModel model, double[][] data)
    {
        Filter filter = Filter.Create(name, model, new() { KeepsForecasts = true, Threads = 1 });
        var calibration = new Calibration(filter, data.Length);
        foreach (double[] row in data)
        {
            filter.Step(row);
            calibration.Take(row);
        }

        return calibration;
    }
}
