using System.Diagnostics;
using System.Runtime.InteropServices;
using System.Text;
using System.Text.Json.Nodes;
using DacFast.Cli;

namespace DacFast.Tests.Support;

internal sealed record Outcome(int Status, string Output, string Error);

/// <summary>
/// A temporary folder in which to call the command line. In a command, {name} stands for a path inside it.
/// </summary>
internal sealed class Workspace : IDisposable
{
    private static readonly Lazy<string> Built = new(() =>
    {
        string script = Path.Combine(Repository, "tools/dacfast");
        using Process process = Process.Start(new ProcessStartInfo(script, "info") { RedirectStandardOutput = true });
        Assert.Contains("version", process.StandardOutput.ReadToEnd());
        return script;
    });

    private readonly DirectoryInfo folder = Directory.CreateTempSubdirectory("dacfast-test-");

    /// <summary>
    /// The program for tests that need a process. The script builds the native binary if that is stale, and then
    /// becomes it.
    /// </summary>
    public static string Binary => Built.Value;

    public static string Repository
    {
        get
        {
            string path = AppContext.BaseDirectory;
            while (!File.Exists(Path.Combine(path, "DacFast.sln")))
                path = Path.GetDirectoryName(path);
            return path;
        }
    }

    public string this[string name] => Path.Combine(folder.FullName, name);

    public static bool HasProgram(string name) =>
        (Environment.GetEnvironmentVariable("PATH") ?? "")
            .Split(':')
            .Any(path => File.Exists(Path.Combine(path, name)));

    public static void SkipWithoutNetCdf() =>
        Assert.SkipUnless(
            Enumerable.Range(13, 10).Any(version => NativeLibrary.TryLoad($"libnetcdf.so.{version}", out _)),
            "libnetcdf is not installed"
        );

    public string Write(string name, string text, Encoding encoding = null)
    {
        File.WriteAllText(this[name], text, encoding ?? new UTF8Encoding(false));
        return this[name];
    }

    public string Read(string name) => File.ReadAllText(this[name]);

    public JsonNode Json(string name) => JsonNode.Parse(Read(name));

    public string[] Words(string command) =>
        [
            .. command
                .Split(' ', StringSplitOptions.RemoveEmptyEntries)
                .Select(word => word is ['{', .. var name, '}'] ? this[name] : word),
        ];

    public Outcome Call(string command)
    {
        using StringWriter output = new();
        using StringWriter error = new();
        return new(App.Run(Words(command), output, error), output.ToString(), error.ToString());
    }

    public Outcome Must(string command)
    {
        Outcome outcome = Call(command);
        Assert.True(outcome.Status == 0, outcome.Error);
        return outcome;
    }

    /// <summary>Asserts a refusal: status 2 and one line that holds all the words.</summary>
    public void Refuses(string command, params string[] words)
    {
        Outcome outcome = Call(command);
        Assert.True(outcome.Status == 2, $"status {outcome.Status}: {outcome.Error}");
        string line = Assert
            .Single(outcome.Error.TrimEnd().Split('\n'), text => !text.StartsWith("warning", StringComparison.Ordinal))
            .Replace(folder.FullName, "", StringComparison.Ordinal);
        Assert.All(words, word => Assert.Contains(word, line, StringComparison.Ordinal));
    }

    public Process Start(string program, params string[] arguments) =>
        Process.Start(
            new ProcessStartInfo(program, arguments)
            {
                WorkingDirectory = folder.FullName,
                RedirectStandardOutput = true,
                RedirectStandardError = true,
                RedirectStandardInput = true,
            }
        );

    public Outcome Execute(string program, params string[] arguments)
    {
        using Process process = Start(program, arguments);
        process.StandardInput.Close();
        Task<string> output = process.StandardOutput.ReadToEndAsync();
        Task<string> error = process.StandardError.ReadToEndAsync();
        if (!process.WaitForExit(TimeSpan.FromMinutes(3)))
            process.Kill(entireProcessTree: true);
        process.WaitForExit();
        return new(process.ExitCode, output.Result, error.Result);
    }

    public void Dispose() => folder.Delete(recursive: true);
}
