using DacFast.Algebra;
using DacFast.Kernels;

namespace DacFast.Models;

/// <summary>The law that linear dynamics and their noise leave unchanged.</summary>
public static class Stationary
{
    private const int MostCoupled = 2048;
    private const int MostDoublings = 48;

    /// <summary>
    /// The stationary mean and covariance. A sparse noise stays sparse if the matrix is a multiple of the identity, or
    /// if it is diagonal and the noise is given as a covariance.
    /// </summary>
    /// <exception cref="ArgumentException">The dynamics are not a matrix, or are not stable.</exception>
    public static (double[] Mean, Noise Noise) Of(Dynamics dynamics, Noise noise)
    {
        Matrix matrix = dynamics.Matrix
            ?? throw new ArgumentException(
                "only dynamics that are a matrix have a stationary law that can be worked out"
            );
        int d = matrix.RowCount;
        double[] offset = dynamics.Offset ?? new double[d];
        if (
            !matrix.IsDiagonal
            || (matrix.AsScalar is null && noise.GivenCovariance is null && noise.Kernel is null && !noise.IsDiagonal)
        )
            return ByGroups(matrix, offset, noise);

        double[] decays = [.. Enumerable.Range(0, d).Select(i => matrix[i, i])];
        if (decays.Any(decay => Math.Abs(decay) >= 1))
            throw Unstable();
        double[] mean = [.. offset.Select((value, i) => value / (1 - decays[i]))];
        if (noise.Kernel is { } kernel)
            return (
                mean,
                new Noise(
                    kernel with
                    {
                        Covariance = (i, j) => kernel.Covariance(i, j) / (1 - (decays[i] * decays[j])),
                    }
                )
            );
        if (noise.GivenCovariance is not { } covariance)
            return (
                mean,
                Noise.FromPrecision(noise.Precision.Map((i, value) => value * (1 - (decays[i] * decays[i]))))
            );
        IEnumerable<(int, int, double)> entries = covariance
            .Entries()
            .Select(e => (e.Row, e.Column, e.Value / (1 - (decays[e.Row] * decays[e.Column]))));
        return (mean, Noise.FromCovariance(Matrix.Structured(d, d, entries)));
    }

    private static ArgumentException Unstable() =>
        new(
            "the dynamics have no stationary law, since a disturbance never dies out under their "
                + "matrix; give a covariance"
        );

    private static (double[], Noise) ByGroups(Matrix matrix, double[] offset, Noise noise)
    {
        int d = matrix.RowCount;
        var sets = new DisjointSets(d);
        sets.Join(matrix, 0, 0);
        sets.Join(noise.Given, 0, 0);
        int[] labels = sets.Labels();
        double[] mean = new double[d];
        var entries = new List<(int, int, double)>();
        foreach (int[] group in Enumerable.Range(0, d).GroupBy(i => labels[i], (_, members) => members.ToArray()))
        {
            if (group.Length > MostCoupled)
                throw new ArgumentException(
                    $"the stationary law of {group.Length} coupled components is dense, and the limit "
                        + $"is {MostCoupled}; "
                        + "give a covariance or a precision"
                );
            double[] own = Array.ConvertAll(group, i => offset[i]);
            Rows covariance = SumOverThePast(matrix.Select(group, group), own, noise.Select(group).Covariance);
            for (int a = 0; a < group.Length; a++)
            {
                mean[group[a]] = own[a];
                for (int b = 0; b < group.Length; b++)
                    entries.Add((group[a], group[b], 0.5 * (covariance[a][b] + covariance[b][a])));
            }
        }

        return (mean, Noise.FromCovariance(Matrix.Structured(d, d, entries)));
    }

    /// <summary>
    /// Adds up the noise and the offset of all earlier steps, twice as many in each round. The offset becomes the mean.
    /// </summary>
    private static Rows SumOverThePast(Matrix matrix, double[] mean, Matrix noise)
    {
        int n = mean.Length;
        var algebra = new DenseAlgebra(1);
        Rows power = Filled(matrix);
        Rows sum = Filled(noise);
        var product = new Rows(n, n);
        var turned = new Rows(n, n);
        for (int round = 0; round < MostDoublings; round++)
        {
            double size = Enumerable.Range(0, n).Sum(i => TensorPrimitives.SumOfMagnitudes<double>(power[i]));
            if (size < 1e-17)
                return sum;
            if (!(size < 1e100))
                break;
            double[] earlier = [.. mean];
            for (int i = 0; i < n; i++)
                mean[i] += Simd.Dot(power[i], earlier);
            algebra.Multiply(power, sum, product);
            Transposition.Copy(power, 1, turned);
            algebra.Multiply(product, turned, sum, add: true);
            algebra.Multiply(power, power, product);
            (power, product) = (product, power);
        }

        throw Unstable();
    }

    private static Rows Filled(Matrix matrix)
    {
        var rows = new Rows(matrix.RowCount, matrix.ColumnCount);
        foreach ((int i, int j, double value) in matrix.Entries())
            rows[i][j] = value;
        return rows;
    }
}
