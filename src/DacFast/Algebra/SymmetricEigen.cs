using CommunityToolkit.HighPerformance;
using DacFast.Kernels;

namespace DacFast.Algebra;

/// <summary>
/// Eigenvalues and eigenvectors of a symmetric matrix, by Householder reduction and shifted QR. Steps call it, so it
/// works in the caller's memory, which the libraries' decompositions do not.
/// </summary>
internal static class SymmetricEigen
{
    /// <summary>
    /// Destroys the row-major matrix, and writes the eigenvalues and, as rows, the eigenvectors.
    /// <paramref name="work"/> holds three times as many numbers as there are eigenvalues.
    /// </summary>
    public static void Decompose(Span<double> matrix, Span<double> values, Span<double> vectors, Span<double> work)
    {
        int n = values.Length;
        Span<double> off = work[..n];
        Span2D<double> reduced = matrix.AsSpan2D(n, n);
        Span2D<double> rotation = vectors.AsSpan2D(n, n);
        rotation.Clear();
        for (int i = 0; i < n; i++)
            rotation[i, i] = 1;
        for (int k = 0; k < n; k++)
        {
            values[k] = reduced[k, k];
            off[k] = k + 1 < n ? Reflect(reduced, k, rotation, work.Slice(n, 2 * n)) : 0;
        }

        for (int end = n - 1, sweeps = 0; end > 0; )
        {
            int start = end;
            while (
                start > 0
                && Math.Abs(off[start - 1]) > 1e-16 * (Math.Abs(values[start - 1]) + Math.Abs(values[start])) + 1e-150
            )
                start--;
            if (start == end)
                end--;
            else if (++sweeps > 60 * n)
                throw new ArithmeticException("an eigendecomposition did not converge");
            else
                Chase(values, off, start, end, rotation);
        }
    }

    /// <summary>Zeroes row k beyond its first off-diagonal entry, and returns that entry.</summary>
    private static double Reflect(Span2D<double> matrix, int k, Span2D<double> vectors, Span<double> work)
    {
        int n = matrix.Width;
        int size = n - k - 1;
        Span<double> v = matrix.GetRowSpan(k)[(k + 1)..];
        Span<double> w = work[..size];
        Span<double> sum = work.Slice(n, n);
        double rest = Simd.Dot(v[1..], v[1..]);
        if (rest < 1e-290)
            return v[0];
        double entry = -Math.CopySign(Math.Sqrt(rest + (v[0] * v[0])), v[0]);
        v[0] -= entry;
        double beta = 2 / (rest + (v[0] * v[0]));

        for (int i = 0; i < size; i++)
            w[i] = beta * Simd.Dot(v, matrix.GetRowSpan(k + 1 + i)[(k + 1)..]);
        TensorPrimitives.MultiplyAdd(v, -0.5 * beta * Simd.Dot(v, w), w, w);
        sum.Clear();
        for (int i = 0; i < size; i++)
        {
            Span<double> row = matrix.GetRowSpan(k + 1 + i)[(k + 1)..];
            TensorPrimitives.MultiplyAdd(w, -v[i], row, row);
            TensorPrimitives.MultiplyAdd(v, -w[i], row, row);
            TensorPrimitives.MultiplyAdd(vectors.GetRowSpan(k + 1 + i), v[i], sum, sum);
        }

        for (int i = 0; i < size; i++)
        {
            Span<double> row = vectors.GetRowSpan(k + 1 + i);
            TensorPrimitives.MultiplyAdd(sum, -beta * v[i], row, row);
        }

        return entry;
    }

    /// <summary>
    /// One implicit QR sweep with Wilkinson's shift over an unreduced stretch of the tridiagonal matrix.
    /// </summary>
    private static void Chase(Span<double> diagonal, Span<double> off, int start, int end, Span2D<double> vectors)
    {
        int n = diagonal.Length;
        double gap = (diagonal[end - 1] - diagonal[end]) / 2;
        double last = off[end - 1];
        double x =
            diagonal[start] - diagonal[end] + (last * last / (gap + Math.CopySign(double.Hypot(gap, last), gap)));
        double bulge = off[start];
        for (int k = start; k < end; k++)
        {
            double r = Math.Sqrt((x * x) + (bulge * bulge));
            double c = r > 0 ? x / r : 1;
            double s = r > 0 ? bulge / r : 0;
            if (k > start)
                off[k - 1] = r;
            double a = diagonal[k];
            double b = off[k];
            double d = diagonal[k + 1];
            diagonal[k] = (c * c * a) + (2 * c * s * b) + (s * s * d);
            diagonal[k + 1] = (s * s * a) - (2 * c * s * b) + (c * c * d);
            x = off[k] = (c * s * (d - a)) + (((c * c) - (s * s)) * b);
            if (k + 1 < end)
            {
                bulge = s * off[k + 1];
                off[k + 1] = c * off[k + 1];
            }

            Span<double> p = vectors.GetRowSpan(k);
            Span<double> q = vectors.GetRowSpan(k + 1);
            Span<Lane> pLanes = p.Lanes();
            Span<Lane> qLanes = q.Lanes();
            for (int v = 0; v < pLanes.Length; v++)
                (pLanes[v], qLanes[v]) = ((c * pLanes[v]) + (s * qLanes[v]), (c * qLanes[v]) - (s * pLanes[v]));
            for (int i = pLanes.Length * Lane.Count; i < n; i++)
                (p[i], q[i]) = ((c * p[i]) + (s * q[i]), (c * q[i]) - (s * p[i]));
        }
    }
}
