using DacFast.Algebra;
using DacFast.IO.Text;

namespace DacFast.IO.Arrays;

/// <summary>The Matrix Market exchange format, for every kind of real matrix.</summary>
internal sealed class MatrixMarket
{
    private static readonly string[] Fields = ["real", "double", "integer", "unsigned-integer", "pattern"];
    private static readonly string[] Symmetries = ["general", "symmetric", "hermitian", "skew-symmetric"];

    private readonly string name;
    private readonly IEnumerator<(int Line, string[] Words)> lines;
    private readonly List<(int, int, double)> entries = [];
    private readonly bool isSparse;
    private readonly bool isPattern;
    private readonly bool isMirrored;
    private readonly bool isSkew;

    /// <summary>Whether the entries of a mirrored matrix are below its diagonal, once one has shown it.</summary>
    private bool? isLower;

    private MatrixMarket(string name, IEnumerator<(int Line, string[] Words)> lines)
    {
        this.name = name;
        this.lines = lines;
        lines.MoveNext();
        string[] banner = Array.ConvertAll(lines.Current.Words, word => word.ToLowerInvariant());
        if (
            banner is not [_, "matrix", "coordinate" or "array", var field, var symmetry]
            || !Fields.Contains(field)
            || !Symmetries.Contains(symmetry)
        )
            throw Bad(
                "expected a banner such as '%%MatrixMarket matrix coordinate real general'; "
                    + "complex matrices are not read"
            );
        isSparse = banner[2] == "coordinate";
        isPattern = field == "pattern";
        isMirrored = symmetry != "general";
        isSkew = symmetry == "skew-symmetric";
    }

    public static bool Matches(TextFile file) =>
        file.Lines()
            .FirstOrDefault(line => line.Trim().Length > 0)
            ?.TrimStart()
            .StartsWith("%%MatrixMarket", StringComparison.OrdinalIgnoreCase) == true;

    public static Matrix Read(TextFile file)
    {
        using IEnumerator<(int Line, string[] Words)> lines = file.Lines()
            .Select(
                (text, k) =>
                    (
                        Line: k + 1,
                        Words: text.Trim('\u001a').Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries)
                    )
            )
            .Where(line => line.Words.Length > 0)
            .Where((line, k) => k == 0 || line.Words[0][0] != '%')
            .GetEnumerator();
        return new MatrixMarket(file.Name, lines).ReadMatrix();
    }

    private static bool IsWithin(double value, double least, double most) =>
        double.IsInteger(value) && value >= least && value <= most;

    private Matrix ReadMatrix()
    {
        double[] size = Next(isSparse ? 3 : 2, "its size");
        if (
            !IsWithin(size[0], 1, 2e9)
            || !IsWithin(size[1], 1, 2e9)
            || !IsWithin(size[^1], 0, 2e9)
            || (isMirrored && size[0] != size[1])
        )
            throw Bad("the size is impossible");
        int rows = (int)size[0];
        int columns = (int)size[1];
        if (isSparse)
            ReadEntries(rows, columns, (int)size[2]);
        else
            ReadArray(rows, columns);
        if (lines.MoveNext())
            throw Bad("there are more entries than the size line declares");
        return InputException.Guard(name, () => Matrix.FromEntries(rows, columns, entries));
    }

    private void ReadEntries(int rows, int columns, int count)
    {
        for (int k = 0; k < count; k++)
        {
            double[] entry = Next(isPattern ? 2 : 3, $"entry {k + 1} of {count}");
            if (!IsWithin(entry[0], 1, rows) || !IsWithin(entry[1], 1, columns))
                throw Bad($"({entry[0]}, {entry[1]}) is outside a {rows} x {columns} matrix, whose indices start at 1");
            Add((int)entry[0] - 1, (int)entry[1] - 1, isPattern ? 1 : entry[2]);
        }
    }

    /// <summary>Column by column, and of a mirrored matrix only the lower triangle.</summary>
    private void ReadArray(int rows, int columns)
    {
        for (int j = 0; j < columns; j++)
        {
            int diagonal = isSkew ? j + 1 : j;
            for (int i = isMirrored ? diagonal : 0; i < rows; i++)
                Add(i, j, Next(1, $"entry ({i + 1}, {j + 1})")[0]);
        }
    }

    private void Add(int i, int j, double value)
    {
        if (isSkew && i == j && value != 0)
            throw Bad("a skew-symmetric matrix has zeros on its diagonal, and this entry is not one");
        entries.Add((i, j, value));
        if (!isMirrored || i == j)
            return;
        isLower ??= i > j;
        if (isLower != i > j)
            throw Bad("a symmetric file lists one triangle only, and this has entries in both");
        entries.Add((j, i, isSkew ? -value : value));
    }

    private double[] Next(int count, string what)
    {
        if (!lines.MoveNext())
            throw new InputException($"{name} ends before {what}");
        if (lines.Current.Words.Length != count)
            throw Bad($"expected {Wording.Count(count, "number")} for {what}");
        return Array.ConvertAll(lines.Current.Words, word =>
            Cells.TryNumber(word, out double value) ? value : throw Bad($"{InputException.Quote(word)} is not a number")
        );
    }

    private InputException Bad(string problem) => new($"{name}, line {lines.Current.Line}: {problem}");
}
