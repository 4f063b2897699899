using System.Runtime.CompilerServices;

namespace DacFast.Kernels;

/// <summary>What is known of a product, which saves up to half of its work.</summary>
[Flags]
internal enum ProductShape
{
    General = 0,

    /// <summary>Only the target's lower triangle is wanted. Entries above it are left with any value.</summary>
    LowerTarget = 1,

    /// <summary>The left factor holds zeros below its diagonal.</summary>
    UpperLeft = 2,
}

/// <summary>target = scale times left times right, or the target plus that. The target's rows must be padded.</summary>
internal readonly record struct Product(Operand Left, Operand Right, Operand Target, int Inner)
{
    public double Scale { get; init; } = 1;

    public bool Adds { get; init; }

    public ProductShape Shape { get; init; }
}

/// <summary>
/// Products and triangular solves of large dense matrices. A block of the left one is packed for the second-level
/// cache and a strip of the right one for the first, and six rows of two vectors of the target stay in registers.
/// Every entry is summed in the order of its terms, so how the work is split changes no bit.
/// </summary>
[SkipLocalsInit]
internal static unsafe class Blocked
{
    /// <summary>The most rows, and the most columns, of a packed block.</summary>
    public const int Side = 168;

    /// <summary>The rows of the target that are summed together.</summary>
    public const int Height = 6;

    private static int Width => 2 * Lane.Count;

    /// <summary>Works out one part of the target, whose first column must be a multiple of the padding.</summary>
    public static void Multiply(in Product product, int firstRow, int endRow, int firstColumn, int endColumn)
    {
        int rows = Even(endRow - firstRow);
        int depth = Even(product.Inner);
        double* room = stackalloc double[((rows + Width) * depth) + 32];
        double* strip = Aligned(room);
        double* block = strip + (Width * depth);
        bool isLower = product.Shape.HasFlag(ProductShape.LowerTarget);
        bool isUpper = product.Shape.HasFlag(ProductShape.UpperLeft);
        for (int top = firstRow; top < endRow; top += rows)
        {
            int bottom = Math.Min(top + rows, endRow);
            int start = isUpper ? Math.Min(top, product.Inner) : 0;
            for (int k = start; k == start || k < product.Inner; k += depth)
            {
                int terms = Math.Min(depth, product.Inner - k);
                for (int i = top; i < bottom; i += Height)
                    product
                        .Left.From(i, k)
                        .Pack(Math.Min(Height, bottom - i), Height, terms, product.Scale, block + ((i - top) * depth));
                for (int j = firstColumn; j < (isLower ? Math.Min(endColumn, bottom) : endColumn); j += Width)
                {
                    product.Right.From(k, j).Turned.Pack(Math.Min(Width, endColumn - j), Width, terms, 1, strip);
                    for (int i = top; i < bottom; i += Height)
                    {
                        int zeros = isUpper ? Math.Clamp(i - k, 0, terms) : 0;
                        if (isLower && j >= i + Height)
                            continue;
                        Accumulate(
                            block + ((i - top) * depth) + (zeros * Height),
                            strip + (zeros * Width),
                            terms - zeros,
                            product.Target.From(i, j),
                            Math.Min(Height, bottom - i),
                            product.Adds || k > start
                        );
                    }
                }
            }
        }
    }

    /// <summary>The same for a target of one column, which would not repay any packing.</summary>
    public static void MultiplyColumn(in Product product, int rows)
    {
        Span<double> column = stackalloc double[product.Inner];
        Span<double> sums = stackalloc double[rows];
        for (int k = 0; k < column.Length; k++)
            column[k] = product.Right.IsTurned ? product.Right[0][k] : *product.Right[k];
        if (product.Left.IsTurned)
        {
            sums.Clear();
            for (int k = 0; k < column.Length; k++)
                Simd.AddScaled(new ReadOnlySpan<double>(product.Left[k], rows), column[k], sums);
        }
        else
        {
            for (int i = 0; i < rows; i++)
                sums[i] = Simd.Dot(new ReadOnlySpan<double>(product.Left[i], column.Length), column);
        }

        for (int i = 0; i < rows; i++)
            *product.Target[i] = (product.Adds ? *product.Target[i] : 0) + (product.Scale * sums[i]);
    }

    /// <summary>x becomes L^-1 x. Nothing above the diagonal of L is read.</summary>
    /// <param name="diagonal">The row above which the first column is zero, as each next is down to one row
    /// more.</param>
    public static void SolveLower(Operand lower, int size, Operand x, int columns, int? diagonal = null)
    {
        int first = diagonal ?? 0;
        int rows = Even(size - first);
        for (int top = first; top < size; top += rows)
        {
            int count = Math.Min(rows, size - top);
            int reach = diagonal is null ? columns : Math.Min(columns, top + count - first);
            var earlier = new Product(lower.From(top, first), x.From(first, 0), x.From(top, 0), top - first);
            if (top > first)
                Multiply(earlier with { Scale = -1, Adds = true }, 0, count, 0, reach);
            SolveBlock(lower.From(top, top), count, x.From(top, 0), reach, diagonal is null ? -reach : first - top);
        }
    }

    /// <summary>Column j of x is zero above row j + <paramref name="shift"/>.</summary>
    private static void SolveBlock(Operand lower, int size, Operand x, int columns, int shift)
    {
        double* room = stackalloc double[((size + Height + Width + 1) * size) + 32];
        double* strip = Aligned(room);
        double* reciprocals = strip + (Width * size);
        double* block = reciprocals + size;
        for (int i = 0; i < size; i++)
            reciprocals[i] = 1 / lower[i][i];
        for (int i = 0; i < size; i += Height)
            lower.From(i, 0).Pack(Math.Min(Height, size - i), Height, i, -1, block + (i * size));
        for (int j = 0; j < columns; j += Width)
        {
            int zeros = Math.Max(0, j + shift) / Height * Height;
            for (int i = zeros; i < size; i += Height)
            {
                int count = Math.Min(Height, size - i);
                Accumulate(
                    block + (i * size) + (zeros * Height),
                    strip + (zeros * Width),
                    i - zeros,
                    x.From(i, j),
                    count,
                    adds: true
                );
                for (int r = i; r < i + count; r++)
                    Substitute(lower[r], i, r, reciprocals[r], (Lane*)(x[r] + j), (Lane*)strip);
            }
        }
    }

    /// <summary>Takes a row's last few terms off it, divides it by its pivot, and adds it to the strip.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Substitute(double* factor, int from, int row, double reciprocal, Lane* x, Lane* strip)
    {
        Lane low = x[0];
        Lane high = x[1];
        for (nint k = from; k < row; k++)
        {
            var weight = new Lane(-factor[k]);
            low = Simd.Fma(weight, strip[2 * k], low);
            high = Simd.Fma(weight, strip[(2 * k) + 1], high);
        }

        x[0] = strip[2 * row] = Operand.Flush(reciprocal * low);
        x[1] = strip[(2 * row) + 1] = Operand.Flush(reciprocal * high);
    }

    /// <summary>The size of equal blocks, in whole groups of rows, that cover a length.</summary>
    private static int Even(int length)
    {
        int blocks = Math.Max(1, (length + Side - 1) / Side);
        return Math.Max(1, (((length + blocks - 1) / blocks) + Height - 1) / Height) * Height;
    }

    private static double* Aligned(double* room) => (double*)(((nint)room + 63) & ~63);

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void Accumulate(double* left, double* strip, int terms, Operand target, int count, bool adds)
    {
        // Rows past the last stand for the last. They are stored first, so that its own sums are what stays.
        Lane* a = (Lane*)target[0];
        Lane* b = (Lane*)target[Math.Min(1, count - 1)];
        Lane* c = (Lane*)target[Math.Min(2, count - 1)];
        Lane* d = (Lane*)target[Math.Min(3, count - 1)];
        Lane* e = (Lane*)target[Math.Min(4, count - 1)];
        Lane* f = (Lane*)target[count - 1];
        Lane a0 = default,
            a1 = default,
            b0 = default,
            b1 = default,
            c0 = default,
            c1 = default;
        Lane d0 = default,
            d1 = default,
            e0 = default,
            e1 = default,
            f0 = default,
            f1 = default;
        if (adds)
        {
            a0 = a[0];
            a1 = a[1];
            b0 = b[0];
            b1 = b[1];
            c0 = c[0];
            c1 = c[1];
            d0 = d[0];
            d1 = d[1];
            e0 = e[0];
            e1 = e[1];
            f0 = f[0];
            f1 = f[1];
        }

        for (Lane* x = (Lane*)strip, end = x + (2 * terms); x < end; x += 2, left += Height)
        {
            Lane low = x[0];
            Lane high = x[1];
            Simd.AddTerm(left[0], low, high, ref a0, ref a1);
            Simd.AddTerm(left[1], low, high, ref b0, ref b1);
            Simd.AddTerm(left[2], low, high, ref c0, ref c1);
            Simd.AddTerm(left[3], low, high, ref d0, ref d1);
            Simd.AddTerm(left[4], low, high, ref e0, ref e1);
            Simd.AddTerm(left[5], low, high, ref f0, ref f1);
        }

        f[0] = f0;
        f[1] = f1;
        e[0] = e0;
        e[1] = e1;
        d[0] = d0;
        d[1] = d1;
        c[0] = c0;
        c[1] = c1;
        b[0] = b0;
        b[1] = b1;
        a[0] = a0;
        a[1] = a1;
    }
}
