using DacFast.Execution;
using DacFast.Filters;
using DacFast.Harness;
using DacFast.Harness.Cluster;
using DacFast.IO.Disk;
using DacFast.IO.ModelFiles;

namespace DacFast.Cli;

internal static class InfoCommand
{
    public static Command Create(Host host)
    {
        var command = new Command("info", "Show the build, the machine, and the filters and models.");
        command.SetAction(_ =>
        {
            host.Print(
                $"version:         {Machine.Version} (commit {Machine.Commit}, file format {Files.SchemaVersion})"
            );
            host.Print(
                $"runtime:         {Machine.Runtime}, "
                    + $"{System.Runtime.InteropServices.RuntimeInformation.FrameworkDescription}"
            );
            host.Print($"cpu:             {Machine.Cpu}");
            host.Print(
                $"instruction set: {Machine.InstructionSet}, "
                    + $"{Machine.VectorBits}-bit vectors ({Machine.VectorBits / 32} floats)"
            );
            host.Print($"threads:         {Launch.Current.DefaultThreads(mpi: false)}");
            host.Print($"memory:          {MemoryBudget.Limit / 1e9:F1} GB");
            host.Print($"filters:         {string.Join(", ", Filter.Names)}");
            static string WithParameters(string model) =>
                $"{model} ({string.Join(", ", ModelCatalogue.ParameterNames(model))})";
            host.Print($"models:          {string.Join(", ", ModelCatalogue.Names.Select(WithParameters))}");
            return App.Done;
        });
        return command;
    }
}
