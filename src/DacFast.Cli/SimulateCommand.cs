using DacFast.Harness.Runs;
using DacFast.Harness.Settings;
using DacFast.IO.ModelFiles;

namespace DacFast.Cli;

internal static class SimulateCommand
{
    public static Command Create(Host host)
    {
        Command command = new Command("simulate", "Draw data from a model.")
            .Value("model", "M", Flags.ModelHelp, required: true)
            .Value("dim", "D", "The dimension, or 8x8 for a lattice")
            .Value("steps", "T", "Time steps [100, or as many as the model's inputs have]")
            .Value("out", "FILE", "CSV or .npy file for the observations, or - for standard output", required: true)
            .Value("truth", "FILE", "CSV or .npy file for the states")
            .Running();
        command.SetAction(parsed =>
        {
            host.Start(parsed.Has("mpi"), threads: "1");
            parsed.Threads();
            int? steps = parsed.Text("steps") is { } given ? Parse.Count("steps", given) : null;
            ulong seed = Parse.Seed(parsed.Text("seed") ?? "1");
            Problem problem = ModelCatalogue.Load(
                parsed.Text("model")!,
                parsed.Text("dim"),
                parsed.Assignments(),
                null,
                new IO.ReadOptions() { Warn = host.Warn }
            );
            if (host.IsFirstRank)
                SimulationFiles.Write(
                    problem,
                    steps ?? problem.Inputs.StepCount ?? 100,
                    seed,
                    parsed.Text("out")!,
                    parsed.Text("truth")
                );
            return App.Done;
        });
        return command;
    }
}
