using DacFast.Algebra;
using DacFast.Filters;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;
using MathNet.Numerics.Statistics;
using Dense = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace DacFast.Tests.Support;

/// <summary>Data, runs and statistical checks that many tests share.</summary>
internal static class Fixtures
{
    public static Rows RandomRows(int count, int length, ulong seed, double scale = 1, double offset = 0)
    {
        var rows = new Rows(count, length);
        var random = new RandomSource(seed);
        for (int i = 0; i < count; i++)
        {
            foreach (ref double value in rows[i])
                value = offset + (scale * random.NextNormal());
        }

        return rows;
    }

    public static double[] Normals(int count, ulong seed) => RandomRows(1, count, seed)[0].ToArray();

    public static Dense ToDense(this Matrix matrix) =>
        Dense.Build.Dense(matrix.RowCount, matrix.ColumnCount, (i, j) => matrix[i, j]);

    public static Matrix Exchangeable(int size, double variance, double correlation) =>
        Matrix.Dense(size, size, (i, j) => variance * (i == j ? 1 : correlation));

    /// <summary>A stationary-looking linear model with correlated noise and the given readings.</summary>
    public static StateSpaceModel Linear(Observation observation, double correlation = 0.5, double mean = 0)
    {
        int d = observation.Matrix.ColumnCount;
        Matrix transition = Matrix.Dense(d, d, (i, j) => i == j ? 0.7
            : j == i + 1 ? 0.1
            : 0);
        return new(
            [.. Enumerable.Repeat(mean, d)],
            Noise.FromCovariance(Exchangeable(d, 1, 0.2)),
            Dynamics.Linear(transition),
            Noise.FromCovariance(Exchangeable(d, 0.5, correlation)),
            observation
        );
    }

    /// <summary>Independent random walks from zero, with these initial and transition variances.</summary>
    /// <param name="hidesLinearity">Writes the walk as a formula that filters must take to be non-linear.</param>
    public static StateSpaceModel Walks(double initial, double noise, Observation readings, bool hidesLinearity = false)
    {
        int d = readings.Matrix.ColumnCount;
        Dynamics dynamics = hidesLinearity ? Dynamics.Next(d, "max(x, -1e9)") : Dynamics.Linear(Matrix.Scalar(d, 1));
        return new(new double[d], Noise.Scalar(d, initial), dynamics, Noise.Scalar(d, noise), readings);
    }

    /// <summary>A built-in model with its default parameters.</summary>
    public static StateSpaceModel BuiltIn(string name, int rows, int columns = 1) =>
        BuiltInModels.Named(name, rows, columns);

    public static double[][] Data(StateSpaceModel model, int steps, ulong seed = 1) =>
        [.. model.Simulate(seed).Take(steps).Select(step => step.Observation)];

    /// <summary>Knocks out the first row, a whole later row, and scattered cells.</summary>
    public static double[][] WithGaps(double[][] data) =>
        [
            .. data.Select(
                (row, t) =>
                    row.Select((value, j) => t is 0 or 3 || (t + (2 * j)) % 5 == 0 ? double.NaN : value).ToArray()
            ),
        ];

    public static Track Run(string name, Model model, double[][] data, FilterOptions options = null)
    {
        Filter filter = Filter.Create(name, model, options ?? new() { Threads = 2 });
        (double[] Mean, double[] Variance)[] steps =
        [
            .. data.Select(y =>
            {
                filter.Step(y);
                return (filter.Mean.ToArray(), filter.Variance.ToArray());
            }),
        ];
        return new([.. steps.Select(step => step.Mean)], [.. steps.Select(step => step.Variance)], filter);
    }

    /// <summary>
    /// Asserts that independent values average to the expected one, within a number of standard errors. Values so noisy
    /// that
    /// this would allow more than a share of the expected one (or of 1) fail too, since they could hide any bias.
    /// </summary>
    public static void AssertMean(
        double expected,
        IEnumerable<double> values,
        double errors = 4.5,
        double slack = 1e-9,
        double share = 0.15
    )
    {
        double[] all = [.. values];
        double noise = errors * all.StandardDeviation() / Math.Sqrt(all.Length);
        Assert.InRange(noise, 0, share * Math.Max(1, Math.Abs(expected)));
        double tolerance = noise + slack;
        Assert.InRange(all.Mean(), expected - tolerance, expected + tolerance);
    }
}

internal sealed record Track(double[][] Means, double[][] Variances, Filter Filter)
{
    public double LogLikelihood => Filter.LogLikelihood;

    public double[] Numbers => [.. Means.SelectMany(row => row), .. Variances.SelectMany(row => row), LogLikelihood];

    public double RelativeMse(Track exact) =>
        Means
            .SelectMany(
                (row, t) => row.Select((mean, i) => Math.Pow(mean - exact.Means[t][i], 2) / exact.Variances[t][i])
            )
            .Average();
}
