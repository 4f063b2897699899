namespace DacFast.Execution;

/// <summary>
/// Adds up terms that ranks share out in whole groups, in an order that does not depend on the ranks.
/// </summary>
/// <param name="groups">The indices of each group's terms. Another rank's group is empty.</param>
internal sealed class OrderedSum(Communicator ranks, int[][] groups)
{
    private readonly double[] sums = new double[groups.Length];

    public double Of(ReadOnlySpan<double> terms) => Dot(terms, []);

    /// <param name="factors">What each term is multiplied by, or nothing.</param>
    public double Dot(ReadOnlySpan<double> terms, ReadOnlySpan<double> factors)
    {
        for (int group = 0; group < groups.Length; group++)
        {
            double sum = 0;
            foreach (int i in groups[group])
                sum += factors.IsEmpty ? terms[i] : terms[i] * factors[i];
            sums[group] = sum;
        }

        // Every other rank adds a zero, so this sum is exact in any order.
        ranks.Sum(sums);
        double total = 0;
        foreach (double sum in sums)
            total += sum;
        return total;
    }
}
