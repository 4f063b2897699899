using System.Diagnostics;
using DacFast.IO;
using DacFast.IO.Disk;

namespace DacFast.Harness.Studies;

/// <summary>
/// Runs one study under two binaries in alternation. A round is one repeat of every cell, and the order flips each
/// round, so whatever else a shared machine is doing falls on both alike.
/// </summary>
internal static class Duel
{
    public static (string Base, string New) Run(
        string baseBinary,
        string newBinary,
        int rounds,
        string folder,
        IReadOnlyList<string> studyFlags,
        Session session
    )
    {
        string[] reserved = ["--out", "--shard", "--repeats", "--mpi", "--dry-run"];
        if (studyFlags.Select(flag => flag.Split('=')[0]).FirstOrDefault(reserved.Contains) is { } taken)
            throw new InputException($"duel sets {taken} itself; use its own --out and --rounds, before the --");

        (string Binary, string Folder)[] sides =
        [
            (baseBinary, Path.Combine(folder, "base")),
            (newBinary, Path.Combine(folder, "new")),
        ];
        RequireSameBinaries(folder, HashLine(baseBinary) + HashLine(newBinary));
        for (int round = 1; round <= rounds && session.Signal() == 0; round++)
        {
            session.Progress("rounds", round - 1, rounds);
            foreach ((string binary, string output) in round % 2 == 1 ? sides : Enumerable.Reverse(sides))
            {
                Call(
                    binary,
                    [
                        "compare",
                        .. studyFlags,
                        "--repeats",
                        $"{rounds}",
                        "--shard",
                        $"{round}/{rounds}",
                        "--out",
                        output,
                        "--no-report",
                    ],
                    session
                );
            }
        }

        session.Progress("rounds", rounds, rounds);
        return (sides[0].Folder, sides[1].Folder);
    }

    private static string HashLine(string binary) =>
        File.Exists(binary) ? Files.HashOfFile(binary) + "\n" : throw new InputException($"{binary}: no such file");

    /// <summary>A duel resumes like any study, which is right only for the binaries that began it.</summary>
    private static void RequireSameBinaries(string folder, string hashes)
    {
        string path = Path.Combine(folder, "binaries.txt");
        string text = $"version {Files.SchemaVersion}\n{hashes}";
        Files.CreateFolder(folder);
        if (File.Exists(path) && File.ReadAllText(path) != text)
            throw new InputException($"{folder} holds a duel of other binaries; use another --out");
        Files.WriteAtomically(path, text);
    }

    private static void Call(string binary, string[] arguments, Session session)
    {
        try
        {
            using Process process = Process.Start(
                new ProcessStartInfo(Path.GetFullPath(binary), arguments)
                {
                    RedirectStandardOutput = true,
                    RedirectStandardError = true,
                }
            )!;
            process.BeginOutputReadLine();
            string last = process.StandardError.ReadToEnd().TrimEnd().Split('\n')[^1];
            process.WaitForExit();
            if (process.ExitCode == 0 || session.Signal() > 0)
                return;
            throw process.ExitCode == 2
                ? new InputException($"{binary}: {last}")
                : new RunException($"{binary} exited with status {process.ExitCode}: {last}");
        }
        catch (System.ComponentModel.Win32Exception error)
        {
            throw new InputException($"cannot run {binary}: {error.Message}");
        }
    }
}
