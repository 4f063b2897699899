namespace DacFast.Models;

/// <summary>A part of a parsed formula.</summary>
/// <param name="At">Where it is in the text, for messages.</param>
internal abstract record Term(int At)
{
    public virtual IReadOnlyList<Term> Parts => [];

    /// <summary>This term and everything inside it.</summary>
    public IEnumerable<Term> All()
    {
        var pending = new Stack<Term>([this]);
        while (pending.TryPop(out Term? term))
        {
            yield return term;
            foreach (Term part in term.Parts.Reverse())
                pending.Push(part);
        }
    }
}

internal sealed record NumberTerm(int At, double Value) : Term(At);

internal sealed record NameTerm(int At, string Name) : Term(At);

/// <summary>A name with an index such as [i-2].</summary>
internal sealed record NeighbourTerm(int At, string Name, int Offset) : Term(At);

/// <summary>An operator or a function, with its arguments.</summary>
internal sealed record CallTerm(int At, string Name, Term[] Arguments) : Term(At)
{
    public override IReadOnlyList<Term> Parts => Arguments;
}
