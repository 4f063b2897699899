using CommunityToolkit.HighPerformance;

namespace DacFast.Algebra;

/// <summary>Products of matrices of a few rows, in plain loops. Each writes its result row by row.</summary>
internal static class SmallMatrices
{
    /// <summary>target = a b.</summary>
    public static void Multiply(ReadOnlySpan2D<double> a, ReadOnlySpan2D<double> b, Span<double> target)
    {
        int at = 0;
        for (int i = 0; i < a.Height; i++)
        {
            for (int j = 0; j < b.Width; j++)
            {
                double sum = 0;
                for (int k = 0; k < a.Width; k++)
                    sum += a[i, k] * b[k, j];
                target[at++] = sum;
            }
        }
    }

    /// <summary>target = a' b.</summary>
    public static void MultiplyTransposed(ReadOnlySpan2D<double> a, ReadOnlySpan2D<double> b, Span<double> target)
    {
        int at = 0;
        for (int i = 0; i < a.Width; i++)
        {
            for (int j = 0; j < b.Width; j++)
            {
                double sum = 0;
                for (int k = 0; k < a.Height; k++)
                    sum += a[k, i] * b[k, j];
                target[at++] = sum;
            }
        }
    }
}
