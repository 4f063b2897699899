using DacFast.Filters;

namespace DacFast.Inference;

/// <summary>
/// Every result that a fit has had from its likelihood. The search depends on nothing else, so one that is given the
/// journal of a stopped fit retraces it at no cost, and goes on from where that ended.
/// </summary>
internal sealed class Journal
{
    private readonly List<double[]> entries = [];
    private int replayed;

    /// <summary>Called after each new entry, with their number. It may throw to end the fit.</summary>
    public Action<int> AfterEntry { get; set; } = _ => { };

    /// <summary>What the likelihood keeps from one evaluation for the next.</summary>
    public double[] Carried { get; set; } = [];

    /// <param name="evaluate">Gives NaN if it was stopped.</param>
    public double[] Next(Func<double[]> evaluate)
    {
        if (replayed < entries.Count)
            return entries[replayed++];
        double[] entry = evaluate();
        if (entry.Any(double.IsNaN))
        {
            AfterEntry(entries.Count);
            throw new OperationCanceledException();
        }

        entries.Add(entry);
        replayed++;
        AfterEntry(entries.Count);
        return entries[^1];
    }

    public void Persist(IArchive archive)
    {
        double[] Transfer(double[] values)
        {
            Array.Resize(ref values, (int)archive.Transfer(values.Length));
            archive.Transfer(values);
            return values;
        }

        int count = (int)archive.Transfer(entries.Count);
        entries.AddRange(Enumerable.Repeat<double[]>([], count - entries.Count));
        for (int k = 0; k < count; k++)
            entries[k] = Transfer(entries[k]);
        Carried = Transfer(Carried);
    }
}
