using DacFast.Filters;
using DacFast.IO.Arrays;

namespace DacFast.IO.Data;

/// <summary>Data in a .npy array.</summary>
internal sealed class ArraySeries : Series
{
    private readonly NpyFile array;
    private readonly FillValues fills;
    private readonly int[] readings;

    public ArraySeries(NpyFile file, ReadOptions options)
    {
        if (options.Layout == Layout.Long || options.Calendar is not null)
            throw new InputException(
                $"{file.Name} is an array without times, so neither --layout long nor --calendar applies"
            );
        array = options.Layout == Layout.Transposed ? file.Transposed() : file;
        fills = new FillValues(options.Missing);
        readings = ColumnChoice.Resolve(options.Columns, null, array.Columns, array.Name)
            ?? [.. Enumerable.Range(0, array.Columns)];
        Width = readings.Length;
        StepCount = array.Rows;

        var watch = new FillWatch(Width);
        foreach (Step step in Steps())
        {
            int infinite = Array.FindIndex(step.Values, double.IsInfinity);
            if (infinite >= 0)
                throw new InputException(
                    $"{step.Place}, column {readings[infinite] + 1}: the value is not finite; a missing value is NaN"
                );
            watch.See(step);
        }

        foreach (string warning in watch.Warnings())
            options.Warn(DiagnosticCode.FillValue, warning);
    }

    public override IEnumerable<Step> Steps()
    {
        double[] values = new double[Width];
        foreach ((int index, double[] row) in array.Read().Index())
        {
            for (int k = 0; k < values.Length; k++)
                values[k] = fills.Mask(row[readings[k]]);
            yield return new Step($"{index + 1}", values, $"{array.Name}, row {index + 1}");
        }
    }
}
