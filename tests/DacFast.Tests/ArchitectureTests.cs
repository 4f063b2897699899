using System.Text.RegularExpressions;
using DacFast.Cli;
using DacFast.Filters;
using DacFast.Harness;
using DacFast.IO.Data;
using DacFast.Tests.Support;

namespace DacFast.Tests;

/// <summary>The rules of the source that the compiler does not enforce.</summary>
public class ArchitectureTests
{
    /// <summary>From the bottom up. A namespace may use those on earlier lines, and no other on its own.</summary>
    private static readonly string[] Layers =
    [
        "Kernels",
        "Execution Sampling",
        "Algebra",
        "Models",
        "Filters",
        "Filters.Sums Filters.Sparse",
        "Filters.DivideAndConquer Filters.Kalman Filters.Ensemble Filters.Particle",
        "Metrics Inference",
        "IO",
        "IO.Disk",
        "IO.Text",
        "IO.Times",
        "IO.Tables",
        "IO.Arrays IO.NetCdf",
        "IO.Data",
        "IO.ModelFiles",
        "Harness",
        "Harness.Results Harness.Settings Harness.Cluster",
        "Harness.Runs Harness.Studies Harness.Statistics",
        "Harness.Reports",
        "Cli Native",
    ];

    [Fact]
    public void DependenciesPointDownwards()
    {
        // The public Filter.Create takes a name, so the contract's folder must list the filters and choose among them.
        string[] exempt = ["Catalogue.cs", "Choice.cs", "LocalFilter.cs", "Program.cs"];
        IEnumerable<string> upwards =
            from file in Sources("src").Where(file => !exempt.Contains(Path.GetFileName(file)))
            let text = File.ReadAllText(file)
            let own = Regex.Match(text, @"^namespace DacFast\.(.*);", RegexOptions.Multiline).Groups[1].Value
            from used in Uses(text)
            where used != own && Layer(used) >= Layer(own)
            select $"{Path.GetFileName(file)} uses {used}";
        Assert.Empty(upwards);
    }

    [Fact]
    public void NoProjectHidesOurNamespacesInGlobalUsings()
    {
        string[] projects = Directory.GetFiles(
            Path.Combine(Workspace.Repository, "src"),
            "*.csproj",
            SearchOption.AllDirectories
        );
        Assert.All(projects.Concat(Sources("src")), file =>
            Assert.DoesNotMatch("<Using [^>]*DacFast|global using", File.ReadAllText(file))
        );
    }

    [Fact]
    public void NoTwoTypesShareAName()
    {
        Type[] types =
        [
            .. new[] { typeof(Filter), typeof(Series), typeof(Session), typeof(App) }.SelectMany(type =>
                type.Assembly.GetTypes()
            ),
        ];
        IEnumerable<Type> ours = types.Where(type =>
            !type.IsNested && type.Namespace?.StartsWith("DacFast", StringComparison.Ordinal) == true
        );
        Assert.Empty(ours.CountBy(type => type.Name).Where(name => name.Value > 1).Select(name => name.Key).ToList());
    }

    /// <summary>The formatter leaves comments and strings as they are.</summary>
    [Fact]
    public void NoLineIsLongerThan120Columns()
    {
        IEnumerable<string> tooLong =
            from file in new[] { "src", "tests", "perf" }.SelectMany(Sources)
            from line in File.ReadLines(file).Index()
            where line.Item.Length > 120
            select $"{Path.GetFileName(file)}:{line.Index + 1}";
        Assert.Empty(tooLong);
    }

    private static string[] Sources(string folder) =>
        Directory.GetFiles(Path.Combine(Workspace.Repository, folder), "*.cs", SearchOption.AllDirectories);

    /// <summary>The namespaces in a file's usings, and those that it spells out before a type's name.</summary>
    private static IEnumerable<string> Uses(string text) =>
        Layers
            .SelectMany(layer => layer.Split(' '))
            .Where(name =>
                text.Contains($"using DacFast.{name};", StringComparison.Ordinal)
                || Regex.IsMatch(text, $@"(?<![\w.])(DacFast\.)?{Regex.Escape(name)}\.[A-Z]\w+[.(]")
                    && name.Contains('.', StringComparison.Ordinal)
            );

    private static int Layer(string name)
    {
        int layer = Array.FindIndex(Layers, line => line.Split(' ').Contains(name));
        Assert.True(layer >= 0, $"the namespace {name} has no place in the order");
        return layer;
    }
}
