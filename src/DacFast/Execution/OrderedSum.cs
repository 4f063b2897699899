namespace DacFast.Execution;

/// <summary>
/// Adds up terms that ranks share out in whole groups, in an order that does not depend on threads or ranks.
/// </summary>
/// <param name="groups">The indices of each group's terms. Another rank's group is empty.</param>
internal sealed class OrderedSum(Communicator ranks, int[][] groups, int threads = 1)
{
    private readonly double[] sums = new double[groups.Length];
    private readonly int count = groups.Sum(group => group.Length);
    private readonly Workers<NoScratch> workers = NoScratch.Workers(threads);

    public double Of(double[] terms) => Dot(terms, []);

    /// <param name="factors">What each term is multiplied by, or nothing.</param>
    public double Dot(double[] terms, double[] factors)
    {
        workers.For(groups.Length, workers.ThreadsFor(count), (groups, sums, terms, factors), static (s, group, _) =>
        {
            double sum = 0;
            foreach (int i in s.groups[group])
                sum += s.factors.Length == 0 ? s.terms[i] : s.terms[i] * s.factors[i];
            s.sums[group] = sum;
        });

        // Every other rank adds a zero, so this sum is exact in any order.
        ranks.Sum(sums);
        double total = 0;
        foreach (double sum in sums)
            total += sum;
        return total;
    }
}
