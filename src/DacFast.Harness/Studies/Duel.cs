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
        if (
            studyFlags.FirstOrDefault(flag =>
                flag.Split('=')[0] is "--out" or "--shard" or "--repeats" or "--mpi" or "--dry-run"
            ) is
            { } taken
        )
        {
            throw new InputException(
                $"duel sets {taken.Split('=')[0]} itself; use its own --out and --rounds, before the --"
            );
        }

        (string Binary, string Folder)[] sides =
        [
            (baseBinary, Path.Combine(folder, "base")),
            (newBinary, Path.Combine(folder, "new")),
        ];
        RequireSameBinaries(
            folder,
            string.Concat(
                sides.Select(side =>
                    File.Exists(side.Binary)
                        ? Files.HashOfFile(side.Binary) + "\n"
                        : throw new InputException($"{side.Binary}: no such file")
                )
            )
        );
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
