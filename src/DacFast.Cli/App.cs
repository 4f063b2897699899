using System.CommandLine.Parsing;
using DacFast.Filters;
using DacFast.Harness;
using DacFast.Harness.Cluster;
using DacFast.Harness.Runs;
using DacFast.IO;
using DacFast.IO.Disk;

namespace DacFast.Cli;

/// <summary>The command line: parse, call, print, and turn every failure into one line and an exit status.</summary>
internal static class App
{
    public const int Done = 0;
    public const int Regressed = 1;
    public const int BadInput = 2;
    public const int Failed = 3;
    public const int Signalled = 128;

    public static int Run(string[] args, TextWriter output, TextWriter error)
    {
        StopSignals.SurviveFileLimit();
        using var host = new Host(output, error);
        var root = new RootCommand("Particle filters for high-dimensional state-space models.")
        {
            CompareCommand.Create(host),
            FilterCommand.Create(RunKind.Filter, host),
            FilterCommand.Create(RunKind.Smooth, host),
            FilterCommand.Create(RunKind.Forecast, host),
            FilterCommand.Create(RunKind.Fit, host),
            SimulateCommand.Create(host),
            ResultCommands.Report(host),
            ResultCommands.Regress(host),
            ResultCommands.Duel(host),
            InfoCommand.Create(host),
        };
        try
        {
            // A word that starts with @ is a file name here, not a file of arguments.
            ParseResult parsed = root.Parse(
                args.Length == 0 ? ["--help"] : args,
                new ParserConfiguration() { ResponseFileTokenReplacer = null }
            );
            if (parsed.Action is System.CommandLine.Invocation.ParseErrorAction)
                throw Explain(parsed, args);
            return host.Finish(
                parsed.Invoke(
                    new InvocationConfiguration()
                    {
                        Output = output,
                        Error = error,
                        EnableDefaultExceptionHandler = false,
                        ProcessTerminationTimeout = null,
                    }
                )
            );
        }
        catch (InputException failure)
        {
            return host.Fail(BadInput, failure.Message);
        }
        catch (OutOfMemoryException)
        {
            return host.Fail(Failed, "out of memory; use fewer particles or threads, or a node with more");
        }
        catch (Exception failure)
        {
            return host.Fail(Failed, Describe(failure));
        }
    }

    private static string Describe(Exception failure)
    {
        if (Files.SizeLimitMessage(failure) is { } tooLarge)
            return tooLarge;
        if (
            failure
            is RunException
                or FilterException
                or ArithmeticException
                or IOException
                or UnauthorizedAccessException
        )
            return failure.Message;
        bool trace = Environment.GetEnvironmentVariable("DACFAST_TRACE") is not null;
        return trace
            ? $"internal error: {failure}"
            : $"internal error: {failure.Message} (DACFAST_TRACE=1 shows where)";
    }

    private static InputException Explain(ParseResult parsed, string[] args)
    {
        Command command = parsed.CommandResult.Command;
        if (command is RootCommand)
            return InputException.Unknown("command", args[0], command.Subcommands.Select(sub => sub.Name));
        string[] known = [.. command.Options.Select(option => option.Name)];
        IEnumerable<string> flags = args.Select(word => word.Split('=')[0]).Where(word => word is ['-', '-', _, ..]);
        if (flags.Except(known).FirstOrDefault() is { } unknown)
            return InputException.Unknown("option", unknown, known);

        ParseError first = parsed.Errors[0];
        string problem = first.SymbolResult is ArgumentResult { Tokens.Count: 0, Argument.Name: [not '-', ..] name }
            ? $"{command.Name} needs {name}"
            : first.Message.TrimEnd('.');
        return new InputException($"{problem}; see dacfast {command.Name} --help");
    }
}
