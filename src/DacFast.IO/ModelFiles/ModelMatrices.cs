using System.Text.RegularExpressions;
using DacFast.Algebra;
using DacFast.IO.Arrays;
using DacFast.IO.Text;
using Tomlyn.Model;

namespace DacFast.IO.ModelFiles;

/// <summary>The matrices and vectors of a model file, written in place or in files of their own.</summary>
/// <param name="columns">The names of the data's columns.</param>
internal sealed partial class ModelMatrices(string path, string[]? columns, ReadOptions options)
{
    private readonly Dictionary<(string Path, bool IsVector), MatrixFile> files = [];
    private readonly List<string> sources = [path];

    /// <summary>Every file read so far, in order. A model's identity is the hash of these.</summary>
    public IReadOnlyList<string> Sources => sources;

    /// <summary>The names that numeric labels are expected to be.</summary>
    public string[] Names { get; set; } = columns ?? [];

    /// <summary>Notes a file as read, and returns its path.</summary>
    public string Source(TomlSection section, string given)
    {
        sources.Add(section.PathOf(given));
        return sources[^1];
    }

    /// <summary>True for a file that exists, and for text that can only be meant as one.</summary>
    public bool NamesFile(TomlSection section, string given) =>
        (FileEnding().IsMatch(given) && !DecimalEnding().IsMatch(given))
        || (
            !given.Contains('\0', StringComparison.Ordinal)
            && section.PathOf(given) is var file
            && file != path
            && File.Exists(file)
        );

    public MatrixFile Load(TomlSection section, string key, string given)
    {
        bool isVector = key is not ("matrix" or "covariance" or "precision");
        if (files.TryGetValue((given, isVector), out MatrixFile? known))
            return known;
        try
        {
            string file = files.ContainsKey((given, !isVector)) ? section.PathOf(given) : Source(section, given);
            return files[(given, isVector)] = MatrixFile.Read(file, options, Names, isVector);
        }
        catch (InputException error)
        {
            throw new InputException($"{section.Place(key)}: {error.Message}");
        }
    }

    /// <summary>The size of a key's matrix, unless it is a number or a formula.</summary>
    public (int Rows, int Columns)? Shape(TomlSection section, string key) =>
        section[key] switch
        {
            TomlArray list => (list.Count, list is [TomlArray row, ..] ? row.Count : list.Count),
            string given when NamesFile(section, given) && Load(section, key, given).Matrix is var matrix => (
                matrix.RowCount,
                matrix.ColumnCount
            ),
            _ => null,
        };

    /// <summary>
    /// A number times the identity, a diagonal, a list of rows or a file. A labelled file is put in the sides' order.
    /// </summary>
    public Matrix? Matrix(TomlSection section, string key, Side rows, Side across)
    {
        Matrix? matrix = section[key] switch
        {
            null => null,
            string given => Load(section, key, given).Matrix,
            TomlArray and [TomlArray first, ..] and var list => FromRows(section, key, list, first.Count),
            TomlArray list => Algebra.Matrix.Diagonal(Numbers(section, key, list)),
            var number => Algebra.Matrix.Scalar(rows.Count, section.Number(key, number)),
        };
        if (matrix is not null && (matrix.RowCount != rows.Count || matrix.ColumnCount != across.Count))
            throw section.Bad(
                key,
                $"is {matrix.RowCount} x {matrix.ColumnCount}, and must be {rows.Count} x {across.Count}"
            );
        return section[key] is string name
            ? InOrder(Load(section, key, name), rows, across, $"{section.Place(key)} ({name})")
            : matrix;
    }

    /// <summary>A number, a list or a file of one row or column. The default is zero.</summary>
    public double[] Vector(TomlSection section, string key, Side side)
    {
        double[] values = section[key] switch
        {
            null => new double[side.Count],
            string given => FromFile(section, key, given, side),
            TomlArray list => Numbers(section, key, list),
            var number => [.. Enumerable.Repeat(section.Number(key, number), side.Count)],
        };
        return values.Length == side.Count
            ? values
            : throw section.Bad(key, $"has {values.Length} numbers, and must have {side.Count}");
    }

    private static double[] Numbers(TomlSection section, string key, TomlArray list) =>
        [.. list.Select(value => section.Number(key, value))];

    private static Matrix FromRows(TomlSection section, string key, TomlArray list, int width) =>
        list.All(row => row is TomlArray same && same.Count == width)
            ? Algebra.Matrix.Dense(list.Count, width, (i, j) => section.Number(key, ((TomlArray)list[i]!)[j]))
            : throw section.Bad(key, "has rows of different lengths");

    [GeneratedRegex(@"\.[A-Za-z][A-Za-z0-9]{1,4}$")]
    private static partial Regex FileEnding();

    /// <summary>The end of a formula whose last number is written as in 1.e3.</summary>
    [GeneratedRegex(@"(^|[-+*/^\s])[0-9]+\.[eE][0-9]+$")]
    private static partial Regex DecimalEnding();

    public static Matrix InOrder(MatrixFile file, Side rows, Side across, string place)
    {
        // A square matrix with labels on one side has the same order on the other, whatever its row numbers say.
        bool isSquare = rows == across;
        int[]? columnOrder = across.Find([file.ColumnLabels], place);
        int[]? rowOrder = rows.Find(
            file.RowLabels.Where(set => !(isSquare && columnOrder is not null && Labels.AreAutomatic(set))),
            place
        );
        if (rowOrder is null && columnOrder is null)
            return file.Matrix;
        rowOrder ??= isSquare ? columnOrder! : Indices.Range(0, rows.Count);
        columnOrder ??= isSquare ? rowOrder : Indices.Range(0, across.Count);
        return file.Matrix.Select(rowOrder, columnOrder);
    }

    private double[] FromFile(TomlSection section, string key, string given, Side side)
    {
        MatrixFile file = Load(section, key, given);
        if (file.Matrix.RowCount != 1 && file.Matrix.ColumnCount != 1)
            throw section.Bad(key, "must be a file of one row or one column");
        double[] values = file.Matrix.ToArray();
        string[][] labels = file.Matrix.RowCount == 1 ? [file.ColumnLabels ?? []] : file.RowLabels;
        return side.Find(labels, $"{section.Place(key)} ({given})") is { } order
            ? [.. order.Select(k => values[k])]
            : values;
    }
}
