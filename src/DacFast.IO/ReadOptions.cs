using DacFast.Filters;
using DacFast.Models;

namespace DacFast.IO;

/// <summary>How a table holds its steps and readings.</summary>
internal enum Layout
{
    /// <summary>A row for each step, and a column for each reading.</summary>
    Wide,

    /// <summary>A row for each time and site.</summary>
    Long,

    /// <summary>A row for each reading, and a column for each step.</summary>
    Transposed,
}

/// <summary>Which times count as steps.</summary>
internal enum StepCalendar
{
    /// <summary>Every time at the closest spacing that occurs.</summary>
    Regular,

    /// <summary>Monday to Friday.</summary>
    Weekdays,
}

/// <summary>An input's values at the steps past the data.</summary>
/// <param name="Times">The rows' labels, if they have any.</param>
internal sealed record LaterInput(double[][] Rows, string[]? Columns, string[]? Times);

/// <summary>Answers to what a file leaves ambiguous. Each is worked out from the file when it is not given.</summary>
internal sealed record ReadOptions
{
    public string? Encoding { get; init; }

    /// <summary>'.' or ','.</summary>
    public char? Decimal { get; init; }

    public bool? Header { get; init; }

    /// <summary>The lines to pass over before the table.</summary>
    public int? Skip { get; init; }

    /// <summary>A .NET date pattern for the time column.</summary>
    public string? DateFormat { get; init; }

    /// <summary>False makes every row one step, whatever its time.</summary>
    public bool FillGaps { get; init; } = true;

    /// <summary>False for files in which no value can be missing, so that a blank line is surely nothing.</summary>
    public bool MayLackValues { get; init; } = true;

    public Layout? Layout { get; init; }

    public StepCalendar? Calendar { get; init; }

    /// <summary>The columns to take as readings, by name or by number from 1. Empty leaves the choice open.</summary>
    public string[] Columns { get; init; } = [];

    /// <summary>The columns that the model reads as inputs.</summary>
    public string[] InputColumns { get; init; } = [];

    /// <summary>The steps past the data for which inputs are expected to go on.</summary>
    public int Ahead { get; init; }

    /// <summary>
    /// The times that follow the data's on the caller's own calendar. They hold if the data skips none.
    /// </summary>
    public string[]? LaterTimes { get; init; }

    /// <summary>By name, the values of inputs at the steps past the data, where a caller gives them apart.</summary>
    public IReadOnlyDictionary<string, LaterInput> LaterInputs { get; init; } = new Dictionary<string, LaterInput>();

    /// <summary>The variable of a NetCDF file.</summary>
    public string? Variable { get; init; }

    /// <summary>True if every cell of a NetCDF grid is a reading, even one that never has a value.</summary>
    public bool KeepsMasked { get; init; }

    /// <summary>True for an input of a model, which may be the same at every step.</summary>
    public bool IsInput { get; init; }

    /// <summary>Finds a file that a model names, if that is not beside the model file.</summary>
    public Func<string, string>? Locate { get; init; }

    /// <summary>
    /// Makes the dynamics of a dimension, for a model whose plug-in is the calling program's own function.
    /// </summary>
    public Func<int, Dynamics>? Callback { get; init; }

    /// <summary>More numbers and words that stand for a missing reading.</summary>
    public string[] Missing { get; init; } = [];

    public Warner Warn { get; init; } = (_, _) => { };

    /// <summary>
    /// The choices that take other numbers from the same file, as text. It is empty if there are none.
    /// </summary>
    public string Selection =>
        Layout is null && Calendar is null && Columns.Length + Missing.Length == 0
            ? Variable ?? ""
            : $"{Layout}|{Calendar}|{string.Join(',', Columns)}|{string.Join(',', Missing)}{Variable}";
}
