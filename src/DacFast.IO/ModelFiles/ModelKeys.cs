using DacFast.Algebra;
using DacFast.IO.Text;
using DacFast.Models;
using Tomlyn.Model;

namespace DacFast.IO.ModelFiles;

/// <summary>The keys of one section of a model file, each of which may hold formulas in place of numbers.</summary>
/// <param name="side">What the section's lists have a number for: the components, or the readings.</param>
internal sealed class ModelKeys(
    TomlSection section,
    Side side,
    bool isReadings,
    ModelMatrices files,
    ModelInputs inputs
)
{
    public TomlSection Section => section;

    public Side Side => side;

    public Vocabulary Vocabulary(Side? across = null) => inputs.For(side, across ?? side, isReadings);

    public ModelKeys Inner(string key) => new(section.Section(key), side, isReadings, files, inputs);

    /// <summary>One number, as an array of one.</summary>
    public Part<double[]>? Number(string key)
    {
        if (section[key] is not { } given)
            return null;
        Entry entry = Read(key, given);
        entry.Require(QuantityKind.Number, "one number");
        return new Part<double[]>(entry.Value.Varies, scope =>
            entry.Value.At(scope).Number is var value && double.IsFinite(value)
                ? [value]
                : throw Bad(key, [entry], value, -1, scope)
        );
    }

    /// <summary>A number for each member of the side. The default is zero.</summary>
    /// <param name="neutral">What stands in for a bad value where the reading is missing.</param>
    /// <param name="allows">Which numbers will do, if not just the finite ones.</param>
    public Part<double[]> Vector(string key, double neutral = 0, Func<double, bool>? allows = null)
    {
        if (!HoldsFormulas(section[key]))
            return Part.Constant(files.Vector(section, key, side));
        Entry[] entries = Entries(key);
        return new Part<double[]>(entries.Any(entry => entry.Value.Varies), scope =>
        {
            double[] values = Members(entries, scope);
            for (int k = 0; k < values.Length; k++)
                values[k] =
                    allows?.Invoke(values[k]) == true ? values[k] : Checked(key, entries, values[k], k, neutral, scope);
            return values;
        });
    }

    /// <param name="neutral">What stands in for a bad value on the diagonal where the reading is missing.</param>
    public Part<Matrix>? Matrix(string key, Side across, double neutral = 0)
    {
        if (!HoldsFormulas(section[key]))
            return files.Matrix(section, key, side, across) is { } plain ? Part.Constant(plain) : null;
        (Entry[] entries, (int Rows, int Columns) shape, Func<Scope, Matrix> build) = section[key] switch
        {
            TomlArray and [TomlArray, ..] and var rows => ByRows(key, rows),
            string text when Read(key, text, across) is { Value.Kind: QuantityKind.Matrix } whole => (
                [whole],
                whole.Value.Shape,
                scope => whole.Value.At(scope).Matrix!
            ),
            _ => Diagonal(key),
        };
        if (shape != (side.Count, across.Count))
            throw section.Bad(key, $"is {shape.Rows} x {shape.Columns}, and must be {side.Count} x {across.Count}");
        return new Part<Matrix>(entries.Any(entry => entry.Value.Varies), scope =>
        {
            Matrix matrix = build(scope);
            return matrix.Map(
                (i, value) => Checked(key, entries, value, i, matrix.Columns(i).Length == 1 ? neutral : 0, scope)
            );
        });
    }

    /// <summary>Blames a missing input of these formulas, if they have one.</summary>
    public BadValueException? MissingInput(string key, IEnumerable<Formula> formulas, int member, Scope scope) =>
        inputs.Missing(formulas, side, member, scope) is var (name, slot)
            ? new BadValueException($"{section.Place(key)} needs the input {name} at step {scope.Step}")
            {
                MissingInput = slot,
                Step = scope.Step,
            }
            : null;

    private double[] Members(Entry[] entries, Scope scope)
    {
        double[] values = new double[side.Count];
        Quantity shared = entries.Length == 1 ? entries[0].Value.At(scope) : default;
        for (int k = 0; k < values.Length; k++)
            values[k] = entries.Length == 1 ? shared[k] : entries[k].Value.At(scope)[k];
        return values;
    }

    private bool HoldsFormulas(object? given) =>
        given switch
        {
            string text => !files.NamesFile(section, text),
            TomlArray list => list.Any(item =>
                item is string || (item is TomlArray row && row.Any(entry => entry is string))
            ),
            _ => false,
        };

    private Entry Read(string key, object? given, Side? across = null)
    {
        if (given is not string text)
            return new Entry(Computed.Constant(section.Number(key, given)), null);
        var formula = new Formula(text, section.Place(key));
        return new Entry(Vocabulary(across).Bind(formula), formula);
    }

    /// <summary>One formula for all members, or an entry for each.</summary>
    private Entry[] Entries(string key)
    {
        Entry[] entries = section[key] is TomlArray list
            ? [.. list.Select(item => Read(key, item))]
            : [Read(key, section[key])];
        if (section[key] is TomlArray && entries.Length != side.Count)
            throw section.Bad(key, $"has {entries.Length} numbers, and must have {side.Count}");
        foreach (Entry entry in entries)
            entry.Require(QuantityKind.List, "a number or a list");
        return entries;
    }

    private (Entry[], (int, int), Func<Scope, Matrix>) Diagonal(string key)
    {
        Entry[] entries = Entries(key);
        Matrix identity = Algebra.Matrix.Scalar(side.Count, 1);
        Matrix Build(Scope scope)
        {
            double[] values = Members(entries, scope);
            return identity.Map((i, _) => values[i]);
        }

        return (entries, (side.Count, side.Count), Build);
    }

    /// <summary>An entry that is a formula stays in the pattern even when it comes to zero.</summary>
    private (Entry[], (int, int), Func<Scope, Matrix>) ByRows(string key, TomlArray rows)
    {
        int width = ((TomlArray)rows[0]!).Count;
        if (!rows.All(row => row is TomlArray same && same.Count == width))
            throw section.Bad(key, "has rows of different lengths");
        (int Row, int Column, Entry Entry)[] cells =
        [
            .. from row in rows.Index()
            from cell in ((TomlArray)row.Item!).Index()
            where cell.Item is string || section.Number(key, cell.Item) != 0
            select (row.Index, cell.Index, Read(key, cell.Item)),
        ];
        foreach ((_, _, Entry entry) in cells)
            entry.Require(QuantityKind.List, "a number or a list");
        return ([.. cells.Select(cell => cell.Entry)], (rows.Count, width), scope =>
            Algebra.Matrix.Structured(
                rows.Count,
                width,
                cells.Select(cell => (cell.Row, cell.Column, cell.Entry.Value.At(scope)[cell.Row]))
            )
        );
    }

    private double Checked(string key, Entry[] entries, double value, int member, double neutral, Scope scope)
    {
        bool isUnused = isReadings && scope.IsMissing(member) && entries.Any(entry => entry.Value.Varies);
        if (double.IsFinite(value))
            return isUnused && neutral > 0 && value <= 0 ? neutral : value;
        return isUnused ? neutral : throw Bad(key, entries, value, member, scope);
    }

    private BadValueException Bad(string key, Entry[] entries, double value, int member, Scope scope)
    {
        string which =
            member >= 0 && side.Count > 1
                ? $" for {InputException.Quote(side.Names?.ElementAtOrDefault(member) ?? $"{member + 1}")}"
                : "";
        string when = entries.Any(entry => entry.Value.Varies) ? $" at step {scope.Step}" : "";

        return MissingInput(key, entries.Select(entry => entry.Formula).OfType<Formula>(), member, scope)
            ?? new BadValueException(
                $"{section.Place(key)} is {(double.IsNaN(value) ? "NaN" : "infinite")}{which}{when}"
            );
    }

    /// <summary>A number as it is written, or a formula.</summary>
    private sealed record Entry(Computed Value, Formula? Formula)
    {
        /// <param name="most">The largest kind that will do.</param>
        public void Require(QuantityKind most, string wanted)
        {
            if (Value.Kind > most)
                throw Formula!.Mistake(
                    Formula.Root.At,
                    $"this is a {$"{Value.Kind}".ToLowerInvariant()}, and must be {wanted}"
                );
        }
    }
}
