using System.Runtime.InteropServices;
using DacFast.IO;
using DacFast.IO.Arrays;
using DacFast.IO.Disk;
using DacFast.Models;

namespace DacFast.Native;

/// <summary>
/// The functions of <c>include/libdacfast.h</c>, as <c>host.c</c> calls them. No exception leaves them.
/// </summary>
internal static unsafe class Exported
{
    private const int BadInput = 2;
    private const int Failed = 3;
    private const int Stopped = 4;

    [UnmanagedCallersOnly(EntryPoint = "managed_new")]
    private static nint New()
    {
        try
        {
            return GCHandle.ToIntPtr(GCHandle.Alloc(new Handle()));
        }
        catch (OutOfMemoryException)
        {
            return 0;
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "managed_free")]
    private static void Free(nint job)
    {
        if (job == 0)
            return;
        Guard(job, own => own.Dispose());
        Of(job).Release();
        GCHandle.FromIntPtr(job).Free();
    }

    [UnmanagedCallersOnly(EntryPoint = "managed_error")]
    private static nint Error(nint job) => Of(job).Lend(Of(job).Error);

    [UnmanagedCallersOnly(EntryPoint = "managed_set")]
    private static int Set(nint job, nint key, nint value) => Guard(job, own => own.Inputs.Set(Text(key), Text(value)));

    [UnmanagedCallersOnly(EntryPoint = "managed_set_array")]
    private static int SetArray(
        nint job,
        nint name,
        int rows,
        int columns,
        nint values,
        nint rowLabels,
        nint columnLabels
    ) => Guard(job, own =>
        {
            string[]? down = Lines(rowLabels, rows + 1);
            double[] numbers = Copy<double>(values, rows < 0 ? -1 : (long)rows * columns);
            own.Inputs.Add(
                Text(name),
                new NamedArray(rows, columns, numbers)
                {
                    Corner = down?[0] ?? "",
                    RowLabels = down?[1..],
                    ColumnLabels = Lines(columnLabels, columns),
                }
            );
        });

    [UnmanagedCallersOnly(EntryPoint = "managed_set_sparse")]
    private static int SetSparse(
        nint job,
        nint name,
        int rows,
        int columns,
        int count,
        nint places,
        nint others,
        nint values
    ) =>
        Guard(job, own =>
            own.Inputs.AddSparse(
                Text(name),
                rows,
                columns,
                Copy<int>(places, count),
                Copy<int>(others, count),
                Copy<double>(values, count)
            )
        );

    [UnmanagedCallersOnly(EntryPoint = "managed_set_dynamics")]
    private static int SetDynamics(nint job, nint function, nint context) =>
        Guard(job, own =>
            own.Inputs.Callback =
                function == 0 ? null : dimension => Dynamics.Custom(dimension, (step, count, previous, next) =>
                        {
                            fixed (
                                double* from = previous,
                                    to = next
                            )
                            {
                                int status = (
                                    (delegate* unmanaged<nint, int, int, int, double*, double*, int>)function
                                )(context, step, dimension, count, from, to);
                                if (status != 0)
                                    throw new CallbackException($"the function of the dynamics returned {status}");
                            }
                        })
        );

    [UnmanagedCallersOnly(EntryPoint = "managed_set_progress")]
    private static int SetProgress(nint job, nint function, nint context) => Guard(job, own => own.Progress =
                function == 0
                    ? null
                    : (label, done, total) =>
                    {
                        fixed (byte* text = Encoding.UTF8.GetBytes(label + '\0'))
                            return ((delegate* unmanaged<nint, byte*, int, int, int>)function)(
                                    context,
                                    text,
                                    done,
                                    total
                                ) != 0;
                    });

    [UnmanagedCallersOnly(EntryPoint = "managed_run")]
    private static int Run(nint job, nint command) => Guard(job, own => own.Run(Text(command)));

    [UnmanagedCallersOnly(EntryPoint = "managed_step")]
    private static int Step(nint job, int count, nint readings) =>
        Guard(job, own => own.Step(Copy<double>(readings, count)));

    [UnmanagedCallersOnly(EntryPoint = "managed_save")]
    private static int Save(nint job, nint path) => Guard(job, own => own.Save(Text(path)));

    [UnmanagedCallersOnly(EntryPoint = "managed_restore")]
    private static int Restore(nint job, nint path) => Guard(job, own => own.Restore(Text(path)));

    [UnmanagedCallersOnly(EntryPoint = "managed_shape")]
    private static int Shape(nint job, nint name, nint shape) => Guard(job, own =>
        {
            (List<double> values, int columns) = own.Results.Array(Text(name));
            Span<int> target = Room<int>(shape, 2);
            target[0] = values.Count / Math.Max(1, columns);
            target[1] = columns;
        });

    [UnmanagedCallersOnly(EntryPoint = "managed_get")]
    private static int Get(nint job, nint name, long count, nint target) => Guard(job, own =>
        {
            List<double> values = own.Results.Array(Text(name)).Values;
            if (count != values.Count)
                throw new InputException($"{Text(name)} has {values.Count} numbers, and there is room for {count}");
            values.CopyTo(Room<double>(target, count));
        });

    [UnmanagedCallersOnly(EntryPoint = "managed_text")]
    private static nint GetText(nint job, nint name)
    {
        nint text = 0;
        Guard(job, own => text = Of(job).Lend(own.Inputs.Tidy(own.Results.Text(Text(name)))));
        return text;
    }

    private static Handle Of(nint job) => (Handle)GCHandle.FromIntPtr(job).Target!;

    private static int Guard(nint job, Action<Job> act)
    {
        Handle handle = Of(job);
        try
        {
            act(handle.Job);
            return 0;
        }
        catch (Exception error)
        {
            string? tooLarge = Files.SizeLimitMessage(error);
            handle.Error =
                error is OperationCanceledException ? "stopped" : tooLarge ?? handle.Job.Inputs.Tidy(error.Message);
            return error switch
            {
                OperationCanceledException => Stopped,
                InputException or ArgumentException or NotSupportedException when tooLarge is null => BadInput,
                _ => Failed,
            };
        }
    }

    private static string Text(nint text) =>
        Marshal.PtrToStringUTF8(text) ?? throw new InputException("a text is a null pointer");

    private static string[]? Lines(nint text, int count)
    {
        string[]? lines = Marshal.PtrToStringUTF8(text) is { Length: > 0 } all ? all.Split('\n') : null;
        return lines is null || lines.Length == count
            ? lines
            : throw new InputException($"there are {lines.Length} lines of labels where {count} are needed");
    }

    private static Span<T> Room<T>(nint first, long count)
        where T : unmanaged =>
        count < 0 || count > Array.MaxLength || (first == 0 && count > 0)
            ? throw new InputException($"an array is a null pointer, or cannot have {count} numbers")
            : new Span<T>((void*)first, (int)count);

    private static T[] Copy<T>(nint first, long count)
        where T : unmanaged => Room<T>(first, count).ToArray();

    /// <summary>Unlike a fault of arithmetic, which a fit steps back from, it ends whatever is running.</summary>
    private sealed class CallbackException(string message) : Exception(message);

    private sealed class Handle
    {
        private nint lent;

        public Job Job { get; } = new();

        public string Error { get; set; } = "";

        /// <summary>A copy of a text for the caller, which lasts until the next is made.</summary>
        public nint Lend(string text)
        {
            Release();
            return lent = Marshal.StringToCoTaskMemUTF8(text);
        }

        public void Release() => Marshal.FreeCoTaskMem(lent);
    }
}
