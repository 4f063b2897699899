using DacFast.Algebra;
using DacFast.IO.Text;

namespace DacFast.IO.Arrays;

/// <summary>The Matrix Market exchange format: coordinate or array; real, integer or pattern; general, symmetric or skew-symmetric.</summary>
internal static class MatrixMarket
{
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
        lines.MoveNext();
        if (
            Array.ConvertAll(lines.Current.Words, word => word.ToLowerInvariant())
            is not [
                _,
                "matrix",
                ("coordinate" or "array")
                and var layout,
                ("real" or "double" or "integer" or "pattern")
                and var field,
                ("general" or "symmetric" or "skew-symmetric")
                and var symmetry,
            ]
        )
        {
            throw new InputException(
                $"{file.Name}, line {lines.Current.Line}: expected a banner such as '%%MatrixMarket matrix coordinate real general'; complex matrices are not read"
            );
        }

        InputException Bad(string problem) => new($"{file.Name}, line {lines.Current.Line}: {problem}");
        double[] Next(int count, string what)
        {
            if (!lines.MoveNext())
                throw new InputException($"{file.Name} ends before {what}");
            if (lines.Current.Words.Length != count)
                throw Bad($"expected {count} number{(count == 1 ? "" : "s")} for {what}");
            return Array.ConvertAll(lines.Current.Words, word =>
                Cells.TryNumber(word, out double value)
                    ? value
                    : throw Bad($"{InputException.Quote(word)} is not a number")
            );
        }

        bool sparse = layout == "coordinate";
        bool mirrored = symmetry != "general";
        double[] size = Next(sparse ? 3 : 2, "its size");
        if (
            size.Any(value => !double.IsInteger(value) || value is < 0 or > 2e9)
            || size[0] * size[1] == 0
            || (mirrored && size[0] != size[1])
        )
            throw Bad("the size is impossible");
        int rows = (int)size[0];
        int columns = (int)size[1];
        var entries = new List<(int, int, double)>();
        int sides = 0;
        void Add(int i, int j, double value)
        {
            entries.Add((i, j, value));
            if (!mirrored || i == j)
                return;
            if ((sides |= i > j ? 1 : 2) == 3)
                throw Bad("a symmetric file lists one triangle only, and this has entries in both");
            entries.Add((j, i, symmetry == "symmetric" ? value : -value));
        }

        for (long k = 0; sparse && k < size[2]; k++)
        {
            double[] entry = Next(field == "pattern" ? 2 : 3, $"entry {k + 1} of {size[2]}");
            if (
                !double.IsInteger(entry[0])
                || !double.IsInteger(entry[1])
                || entry[0] < 1
                || entry[0] > rows
                || entry[1] < 1
                || entry[1] > columns
            )
                throw Bad($"({entry[0]}, {entry[1]}) is outside a {rows} x {columns} matrix, whose indices start at 1");
            Add((int)entry[0] - 1, (int)entry[1] - 1, field == "pattern" ? 1 : entry[2]);
        }

        for (int j = 0; !sparse && j < columns; j++)
        {
            for (
                int i =
                    !mirrored ? 0
                    : symmetry == "symmetric" ? j
                    : j + 1;
                i < rows;
                i++
            )
                Add(i, j, Next(1, $"entry ({i + 1}, {j + 1})")[0]);
        }

        return lines.MoveNext()
            ? throw Bad("there are more entries than the size line declares")
            : Matrix.FromEntries(rows, columns, entries);
    }
}
