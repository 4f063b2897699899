using DacFast.Execution;
using DacFast.Kernels;

namespace DacFast.Algebra;

/// <summary>Dense matrix operations on <see cref="Rows"/>, spread over threads by blocks of the result.</summary>
internal sealed class DenseAlgebra(int threads)
{
    /// <summary>The least multiply-adds that repay waking another thread.</summary>
    private const long Grain = 250_000;

    private readonly Workers<NoScratch> workers = NoScratch.Workers(threads);

    /// <summary>h P h' for a row h of a matrix, or 0 where rounding would make that negative.</summary>
    public static double Along(Matrix matrix, int row, Rows covariance)
    {
        double sum = 0;
        for (int at = 0; at < matrix.Columns(row).Length; at++)
            sum += matrix.Values(row)[at] * matrix.Dot(row, covariance[matrix.Columns(row)[at]]);
        return Math.Max(0, sum);
    }

    /// <summary>The same for a covariance that may be sparse.</summary>
    public static double Along(Matrix matrix, int row, Matrix covariance)
    {
        ReadOnlySpan<int> components = matrix.Columns(row);
        ReadOnlySpan<double> weights = matrix.Values(row);
        double sum = 0;
        for (int a = 0; a < components.Length; a++)
        {
            // Both lists of columns rise, so one pass finds those that they share.
            ReadOnlySpan<int> partners = covariance.Columns(components[a]);
            ReadOnlySpan<double> values = covariance.Values(components[a]);
            for (int b = 0, at = 0; b < components.Length && at < partners.Length; )
            {
                if (components[b] < partners[at])
                    b++;
                else if (components[b] > partners[at])
                    at++;
                else
                    sum += weights[a] * weights[b++] * values[at++];
            }
        }

        return sum;
    }

    /// <summary>target = scale times left times right, or target plus that.</summary>
    public void Multiply(Rows left, Rows right, Rows target, bool add = false, double scale = 1) =>
        Run(
            new Product(left.Operand, right.Operand, target.Operand, left.Length) { Adds = add, Scale = scale },
            target
        );

    /// <summary>target += scale times the transpose of left times right.</summary>
    public void AddTurned(
        Rows left,
        Rows right,
        Rows target,
        double scale = 1,
        ProductShape shape = ProductShape.General
    ) =>
        Run(
            new Product(left.Operand.Turned, right.Operand, target.Operand, left.Count)
            {
                Adds = true,
                Scale = scale,
                Shape = shape,
            },
            target
        );

    /// <summary>target -= root' root, for a symmetric target, which stays exactly so.</summary>
    public void SubtractSquare(Rows root, Rows target)
    {
        AddTurned(root, root, target, -1, ProductShape.LowerTarget);
        Transposition.Mirror(target);
    }

    /// <summary>
    /// target = left times the transpose of right, or target plus that, where the result is symmetric.
    /// </summary>
    public void MultiplySymmetric(Rows left, Rows right, Rows target, bool add = false)
    {
        var product = new Product(left.Operand, right.Operand.Turned, target.Operand, left.Length);
        Run(product with { Adds = add, Shape = ProductShape.LowerTarget }, target);
        Transposition.Mirror(target);
    }

    /// <summary>The same for a matrix that may be sparse, and then needs room for the transpose of right.</summary>
    public void MultiplySymmetric(Matrix left, Rows right, Rows turned, Rows target)
    {
        if (left.DenseRows is { } rows)
        {
            MultiplySymmetric(rows, right, target);
        }
        else if (left.WholeDiagonal is { IsEmpty: false } diagonal)
        {
            for (int i = 0; i < target.Count; i++)
                TensorPrimitives.Multiply(right[i], diagonal, target[i]);
        }
        else
        {
            Transposition.Copy(right, 1, turned);
            Multiply(left, turned, target);
        }
    }

    public void Multiply(Matrix left, Rows right, Rows target)
    {
        if (left.DenseRows is { } rows)
        {
            Multiply(rows, right, target);
            return;
        }

        if (left.WholeDiagonal is { IsEmpty: false } diagonal)
        {
            for (int i = 0; i < diagonal.Length; i++)
                Simd.Affine(right.All[i], diagonal[i], 0, target.All[i]);
            return;
        }

        ForPanels(target, 8L * left.EntryCount, (left, right, target), static (s, from, width) =>
            s.left.Apply(s.right.All.Slice(from, width), s.target.All.Slice(from, width))
        );
    }

    /// <summary>The rows become L^-1, for a factor in its matrix's own order.</summary>
    public void InvertLower(Cholesky factor, Rows x)
    {
        for (int i = 0; i < x.Count; i++)
        {
            x.All[i].Clear();
            x[i][i] = 1;
        }

        ForPanels(x, (long)x.Count * x.Count / 6, (factor, x), static (s, from, width) =>
            s.factor.SolveLower(s.x.All.Slice(from, width), diagonal: from)
        );
    }

    public void SolveLower(Cholesky factor, Rows x) =>
        ForPanels(x, (long)x.Count * x.Count / 2, (factor, x), static (s, from, width) =>
            s.factor.SolveLower(s.x.All.Slice(from, width))
        );

    public void SolveUpper(Cholesky factor, Rows x) =>
        ForPanels(x, (long)x.Count * x.Count / 2, (factor, x), static (s, from, width) =>
            s.factor.SolveUpper(s.x.All.Slice(from, width))
        );

    /// <summary>A length in equal parts of whole paddings.</summary>
    private static int PartOf(int length, int parts) => Rows.Pad((length + parts - 1) / parts);

    private int ThreadsFor(long work) => (int)Math.Clamp(work / Grain, 1, workers.Threads);

    private void Run(in Product product, Rows target)
    {
        if (target.Length == 1)
        {
            Blocked.MultiplyColumn(product, target.Count);
            return;
        }

        int used = ThreadsFor((long)target.Count * target.Length * product.Inner);
        if (used == 1)
        {
            Blocked.Multiply(product, 0, target.Count, 0, target.Length);
            return;
        }

        // About four blocks a thread even out a triangle's work. The lowest, which have the most, go first.
        int bands = Math.Max(3, (target.Count + Blocked.Side - 1) / Blocked.Side);
        int height = (target.Count + bands - 1) / bands;
        int width = PartOf(target.Length, ((4 * used) + bands - 1) / bands);
        int across = (target.Length + width - 1) / width;
        bands = (target.Count + height - 1) / height;
        workers.For(bands * across, used, (product, target, bands, across, height, width), static (s, k, _) =>
        {
            int top = (s.bands - 1 - (k / s.across)) * s.height;
            int left = k % s.across * s.width;
            Blocked.Multiply(
                s.product,
                top,
                Math.Min(top + s.height, s.target.Count),
                left,
                Math.Min(left + s.width, s.target.Length)
            );
        });
    }

    /// <param name="work">The multiply-adds of one column.</param>
    private void ForPanels<TState>(Rows target, long work, TState state, Action<TState, int, int> body)
    {
        int width = target.All.Width;
        int used = ThreadsFor(work * width);
        int panel = Math.Min(PartOf(width, used == 1 ? 1 : 2 * used), 8 * Tile.Full);
        if (width <= panel)
        {
            body(state, 0, width);
            return;
        }

        workers.For((width + panel - 1) / panel, used, (state, body, width, panel), static (s, k, _) =>
            s.body(s.state, k * s.panel, Math.Min(s.panel, s.width - (k * s.panel)))
        );
    }
}
