using System.Diagnostics;
using System.Runtime.Intrinsics;
using DacFast.Execution;
using DacFast.Kernels;

namespace DacFast.Algebra;

/// <summary>Dense matrix operations on <see cref="Rows"/>, spread over threads by tiles of columns.</summary>
internal sealed class DenseAlgebra(int threads)
{
    /// <summary>Columns in one piece of work: enough to repay setting up a product's registers.</summary>
    private const int Panel = Tile.Full;

    private const double Tiny = 1e-140;

    private readonly Workers<NoScratch> workers = NoScratch.Workers(threads);

    /// <summary>target = scale times the transpose of source.</summary>
    public static unsafe void Transpose(Rows source, double scale, Rows target)
    {
        Debug.Assert(target.Count >= source.Length && target.Length >= source.Count, "The target is too small.");
        int i = 0;
        for (; i + 4 <= source.Count; i += 4)
        {
            double* a = source.All.Pointer(i);
            double* b = source.All.Pointer(i + 1);
            double* c = source.All.Pointer(i + 2);
            double* d = source.All.Pointer(i + 3);
            for (int j = 0; j < source.Length; j++)
            {
                // Tiny entries are dropped here, before their products can turn denormal.
                Vector256<double> four = scale * Vector256.Create(a[j], b[j], c[j], d[j]);
                Vector256
                    .AndNot(four, Vector256.LessThan(Vector256.Abs(four), Vector256.Create(Tiny)))
                    .Store(target.All.Pointer(j) + i);
            }
        }

        for (; i < source.Count; i++)
        {
            Span<double> row = source[i];
            for (int j = 0; j < row.Length; j++)
                target[j][i] = Math.Abs(scale * row[j]) < Tiny ? 0 : scale * row[j];
        }
    }

    /// <summary>h P h' for a row h of a matrix, or 0 where rounding would make that negative.</summary>
    public static double Along(Matrix matrix, int row, Rows covariance)
    {
        double sum = 0;
        for (int at = 0; at < matrix.Columns(row).Length; at++)
            sum += matrix.Values(row)[at] * matrix.Dot(row, covariance[matrix.Columns(row)[at]]);
        return Math.Max(0, sum);
    }

    /// <summary>target = left times right, or target plus that.</summary>
    public void Multiply(Rows left, Rows right, Rows target, bool add = false) =>
        ForPanels(target, left.Length, (left, right, target, add), static (s, from, width) =>
            Products.Dense(s.left, s.right.All.Slice(from, width), s.add, s.target.All.Slice(from, width))
        );

    public void Multiply(Matrix left, Rows right, Rows target) =>
        ForPanels(target, 1, (left, right, target), static (s, from, width) =>
            s.left.Apply(s.right.All.Slice(from, width), s.target.All.Slice(from, width))
        );

    public void SolveLower(Cholesky factor, Rows x) =>
        ForPanels(
            x,
            x.Count,
            (factor, x),
            static (s, from, width) => s.factor.SolveLower(s.x.All.Slice(from, width)),
            Panel / 2
        );

    public void SolveUpper(Cholesky factor, Rows x) =>
        ForPanels(
            x,
            x.Count,
            (factor, x),
            static (s, from, width) => s.factor.SolveUpper(s.x.All.Slice(from, width)),
            Panel / 2
        );

    private void ForPanels<TState>(
        Rows target,
        int inner,
        TState state,
        Action<TState, int, int> body,
        int panel = Panel
    )
    {
        int width = target.All.Width;
        int threads = workers.ThreadsFor((long)target.Count * width * (1 + (inner / 32)) / 8);
        workers.For((width + panel - 1) / panel, threads, (state, body, width, panel), static (s, k, _) =>
            s.body(s.state, k * s.panel, Math.Min(s.panel, s.width - (k * s.panel)))
        );
    }
}
