using DacFast.Kernels;

namespace DacFast.Algebra;

/// <summary>
/// A root of a covariance that is only positive semi-definite. Its diagonal is raised by a tiny share, which keeps the
/// factorisation stable; a component without variance gets no noise at all.
/// </summary>
internal sealed class SingularRoot
{
    /// <summary>The last allows for a matrix that was typed to six digits.</summary>
    private static readonly double[] Shares = [1e-12, 1e-9, 1e-5];

    private readonly Cholesky factor;
    private readonly int[] still;

    public SingularRoot(Matrix covariance)
    {
        int size = covariance.RowCount;
        still = [.. Enumerable.Range(0, size).Where(i => covariance[i, i] == 0)];
        Cholesky? Raised(double share) =>
            Cholesky.TryOf(
                covariance.Plus(
                    1,
                    Matrix.Diagonal([
                        .. Enumerable.Range(0, size).Select(i => covariance[i, i] == 0 ? 1 : share * covariance[i, i]),
                    ])
                )
            );
        bool isPossible = covariance.Entries(still).All(e => e.Value == 0);
        factor = Shares.Where(_ => isPossible).Select(Raised).FirstOrDefault(found => found is not null)
            ?? throw new ArgumentException(
                "the matrix is not positive definite or semi-definite: some variance under it is below zero"
            );
    }

    /// <summary>Turns standard noise into noise of this covariance, in place.</summary>
    public void Colour(Tile standard)
    {
        factor.MultiplyLower(standard);
        foreach (int i in still)
            standard[i].Clear();
    }
}
