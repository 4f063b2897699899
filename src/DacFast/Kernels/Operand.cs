using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace DacFast.Kernels;

/// <summary>A matrix as a table of its rows' addresses, or the transpose of one. It does not know its size.</summary>
internal readonly unsafe struct Operand(double** rows, int start, bool isTurned = false)
{
    /// <summary>Entries below this count as zero, since their products would be denormal, which is very slow.</summary>
    public const double Tiny = 1e-140;

    public bool IsTurned => isTurned;

    public Operand Turned => new(rows, start, !isTurned);

    /// <summary>The address of a row as it is stored.</summary>
    public double* this[int row] => rows[row] + start;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Lane Flush(Lane x) => Vector.AndNot(x, Vector.LessThan<double>(Vector.Abs(x), new Lane(Tiny)));

    /// <summary>The part from an entry on.</summary>
    public Operand From(int row, int column) =>
        isTurned ? new Operand(rows + column, start + row, true) : new Operand(rows + row, start + column);

    /// Copies the first rows column by column, with an even <paramref name="height"/> of numbers to a column. Those
    /// below the rows are finite, and mean nothing.
    public void Pack(int count, int height, int columns, double scale, double* target)
    {
        if (isTurned && count == 2 * Lane.Count && count == height)
        {
            CopyStrip(columns, scale, (Lane*)target);
            return;
        }

        if (count < height)
            new Span<double>(target, height * columns).Clear();
        if (isTurned)
            CopyRuns(count, height, columns, target);
        else
            Interleave(count, height, columns, target);

        // The last vector may reach past the copy, into room that the caller has not yet filled.
        for (Lane* at = (Lane*)target; at < target + (height * columns); at++)
            *at = Flush(scale * *at);
    }

    private void CopyStrip(int columns, double scale, Lane* target)
    {
        for (double** row = rows, end = rows + columns; row < end; row++, target += 2)
        {
            Lane* run = (Lane*)(*row + start);
            target[0] = Flush(scale * run[0]);
            target[1] = Flush(scale * run[1]);
        }
    }

    private void CopyRuns(int count, int height, int columns, double* target)
    {
        for (double** row = rows, end = rows + columns; row < end; row++, target += height)
        {
            double* run = *row + start;
            if (count == Blocked.Height)
            {
                Vector256.Load(run).Store(target);
                Vector128.Load(run + 4).Store(target + 4);
                continue;
            }

            for (int r = 0; r < count; r++)
                target[r] = run[r];
        }
    }

    private void Interleave(int count, int height, int columns, double* target)
    {
        for (int r = 0; r < count; r += 2)
        {
            double* first = this[r];
            double* second = this[Math.Min(r + 1, count - 1)];
            double* to = target + r;
            for (nint k = 0; k < columns; k++, to += height)
                Vector128.Create(first[k], second[k]).Store(to);
        }
    }
}
