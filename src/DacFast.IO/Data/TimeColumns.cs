using DacFast.IO.Tables;

namespace DacFast.IO.Data;

/// <summary>Where a table keeps its times.</summary>
/// <param name="Columns">The columns that make up the label.</param>
/// <param name="Echoes">Other columns that only say the time again, such as a year beside the date.</param>
internal sealed record TimeColumns(string Name, Func<Row, string> Label, int[] Columns, int[] Echoes);
