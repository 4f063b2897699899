using System.Runtime.InteropServices;
using DacFast.IO;
using DacFast.IO.Arrays;
using DacFast.IO.Data;
using DacFast.IO.Disk;
using DacFast.IO.ModelFiles;
using DacFast.IO.Text;

namespace DacFast.Harness.Runs;

/// <summary>Writes simulated data, and the states behind it, in the form that <c>filter</c> reads.</summary>
internal static class SimulationFiles
{
    public static void Write(Problem problem, int steps, ulong seed, string dataPath, string? truthPath)
    {
        Files.RequireNoInputAmong(truthPath is null ? [dataPath] : [dataPath, truthPath], problem.Sources);
        if (truthPath is not null && Files.WouldReplace(truthPath, dataPath))
            throw new InputException("--out and --truth name the same file");

        string time = problem.Inputs.Timed?.TimeName ?? "time";
        Write(
            dataPath,
            steps,
            [time, .. problem.SimulatedNames],
            problem.Simulate(seed, steps).Select(drawn => drawn.Step)
        );
        if (truthPath is not null)
            Write(
                truthPath,
                steps,
                [time, .. problem.Names],
                problem.Simulate(seed, steps).Select(drawn => drawn.Step with { Values = drawn.State })
            );
    }

    private static bool IsDevice(string path) =>
        path.StartsWith("/dev/", StringComparison.Ordinal) && !path.StartsWith("/dev/shm/", StringComparison.Ordinal);

    private static void Write(string path, int steps, string[] header, IEnumerable<Step> rows)
    {
        void Fill(Stream stream)
        {
            if (Path.GetExtension(path) == ".npy")
            {
                NpyFile.WriteHeader(stream, steps, header.Length - 1);
                foreach (Step row in rows)
                    stream.Write(MemoryMarshal.AsBytes(row.Values.AsSpan()));
                return;
            }

            Csv.WriteHeader(stream, header);
            foreach (Step row in rows)
                Csv.WriteRow(stream, row.Label, row.Values);
        }

        if (Directory.Exists(path))
            throw new InputException($"{path} is a folder; simulate writes a file");
        if (path == "-" || IsDevice(Path.GetFullPath(path)))
        {
            // A device must be written to, never replaced.
            using var output = new BufferedStream(path == "-" ? Console.OpenStandardOutput() : File.OpenWrite(path));
            Fill(output);
            return;
        }

        Files.CreateFolder(Path.GetDirectoryName(Path.GetFullPath(path))!);
        Files.WriteAtomically(path, Fill);
    }
}
