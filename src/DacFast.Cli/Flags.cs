using System.CommandLine.Parsing;
using DacFast.Harness.Cluster;
using DacFast.Harness.Settings;
using DacFast.IO;
using DacFast.IO.ModelFiles;

namespace DacFast.Cli;

/// <summary>
/// Options are declared by name and read as text, so that flags and study files share one parser and one set of
/// messages.
/// </summary>
internal static class Flags
{
    public static string ModelHelp =>
        $"{string.Join(", ", ModelCatalogue.Names)}, a .toml model file or a plug-in library";

    public static Command Value(
        this Command command,
        string name,
        string placeholder,
        string help,
        bool required = false
    )
    {
        command.Options.Add(
            new Option<string>($"--{name}")
            {
                Description = help,
                HelpName = placeholder,
                Required = required,
            }
        );
        return command;
    }

    /// <summary>An option that may be repeated.</summary>
    public static Command Values(this Command command, string name, string placeholder, string help)
    {
        command.Options.Add(new Option<string[]>($"--{name}") { Description = help, HelpName = placeholder });
        return command;
    }

    public static Command Switch(this Command command, string name, string help)
    {
        command.Options.Add(new Option<bool>($"--{name}") { Description = help });
        return command;
    }

    public static Command Word(this Command command, string name, string help, bool optional = false)
    {
        command.Arguments.Add(
            new Argument<string>(name)
            {
                Description = help,
                Arity = optional ? ArgumentArity.ZeroOrOne : ArgumentArity.ExactlyOne,
            }
        );
        return command;
    }

    /// <summary>The options of every command that draws random numbers from a model.</summary>
    public static Command Running(this Command command) =>
        command
            .Values("set", "name=value", "Change a parameter; may be repeated. In a study, name=1,2 sweeps it")
            .Value("seed", "S", "Seed of all random numbers [1]")
            .Value("threads", "K", "Threads to use [the CPUs given to the job]")
            .Switch("mpi", "Share the work among the ranks of an MPI job");

    public static Command Tunings(this Command command) =>
        TuningFlag.All.Aggregate(command, (_, tuning) =>
            tuning.IsSwitch
                ? command.Switch(tuning.Name, tuning.Help)
                : command.Value(tuning.Name, "value", tuning.Help)
        );

    public static Command Reading(this Command command) =>
        command
            .Value("encoding", "name", "Encoding of a data file that is not Unicode, such as windows-1250")
            .Value("decimal", "point|comma", "The decimal mark, where the file leaves it open")
            .Value("header", "yes|no", "Whether the data's first line holds names, where the file leaves it open")
            .Value("skip", "lines", "Lines to pass over before the data's table")
            .Value("date-format", "pattern", "Format of the time column, such as d/M/yyyy")
            .Switch("no-gaps", "Take each row as one step, even where the times skip some")
            .Value(
                "calendar",
                "weekdays|regular",
                "The times that are steps: Monday to Friday, or all at the closest spacing"
            )
            .Value("layout", "wide|long|transposed", "Whether a row is a step, a time and site, or a reading")
            .Value("variable", "name", "The variable of a NetCDF file, where it has several")
            .Values("columns", "a,b", "The columns that are readings, by name or number")
            .Values("missing", "-999,n.d.", "More values that mark a missing reading");

    /// <summary>The last value given to an option, "true" for a bare switch, or null if it was not given.</summary>
    public static string? Text(this ParseResult parsed, string name) =>
        parsed.GetResult($"--{name}") switch
        {
            OptionResult { Implicit: false, Tokens: [.., var last] } => last.Value,
            OptionResult { Implicit: false } => "true",
            _ => null,
        };

    public static bool Has(this ParseResult parsed, string name) =>
        parsed.Text(name) is { } text && Parse.Flag(name, text);

    public static string[] Assignments(this ParseResult parsed) =>
        [.. (parsed.GetValue<string[]>("--set") ?? []).SelectMany(text => Parse.List("set", text))];

    public static int Threads(this ParseResult parsed) =>
        parsed.Text("threads") is { } text
            ? Parse.Count("threads", text)
            : Launch.Current.DefaultThreads(parsed.Has("mpi"));

    public static ReadOptions ReadOptions(this ParseResult parsed, Host host) =>
        new()
        {
            Encoding = parsed.Text("encoding"),
            Decimal = parsed.Text("decimal") switch
            {
                null => null,
                "point" or "." => '.',
                "comma" or "," => ',',
                var other => throw InputException.Unknown("decimal mark", other, ["point", "comma"]),
            },
            Header = parsed.Text("header") is { } header ? Parse.Flag("header", header) : null,
            Skip = parsed.Text("skip") is { } skip ? Parse.Count("skip", skip, 0) : null,
            DateFormat = parsed.Text("date-format"),
            Variable = parsed.Text("variable"),
            FillGaps = !parsed.Has("no-gaps"),
            Calendar = parsed.Text("calendar") is { } calendar
                ? Parse.Choice<StepCalendar>("calendar", calendar)
                : null,
            Layout = parsed.Text("layout") is { } layout ? Parse.Choice<Layout>("layout", layout) : null,
            Columns = parsed.GetValue<string[]>("--columns") ?? [],
            Missing =
            [
                .. (parsed.GetValue<string[]>("--missing") ?? []).SelectMany(text => Parse.List("missing", text)),
            ],
            Warn = host.Warn,
        };

    /// <summary>The data file that was named, if any.</summary>
    public static string? Data(this ParseResult parsed) =>
        parsed.GetValue<string>("DATA") switch
        {
            ['-', '-', ..] flag => throw InputException.Unknown(
                "option",
                flag,
                parsed.CommandResult.Command.Options.Select(option => option.Name)
            ),
            "-" when parsed.Has("mpi") => throw new InputException(
                "standard input reaches only one rank; with --mpi, name a file"
            ),
            var path => path,
        };
}
