using DacFast.Execution;
using DacFast.Kernels;

namespace DacFast.Algebra;

/// <summary>Dense matrix operations on <see cref="Rows"/>, spread over threads by tiles of columns.</summary>
internal sealed class DenseAlgebra(int threads)
{
    /// <summary>Columns in one piece of work: enough to repay setting up a product's registers.</summary>
    private const int Panel = Tile.Full;

    private readonly Workers<NoScratch> workers = NoScratch.Workers(threads);

    /// <summary>target = scale times the transpose of source.</summary>
    public static void Transpose(Rows source, double scale, Rows target)
    {
        for (int first = 0; first < source.Count; first += 8)
        {
            for (int j = 0; j < source.Length; j++)
            {
                Span<double> to = target[j];
                for (int i = first; i < Math.Min(first + 8, source.Count); i++)
                {
                    // Tiny entries are dropped here, before their products can turn denormal.
                    double value = scale * source[i][j];
                    to[i] = Math.Abs(value) < 1e-140 ? 0 : value;
                }
            }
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
