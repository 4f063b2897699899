using DacFast.IO.Data;
using DacFast.IO.ModelFiles;
using DacFast.Tests.Support;

namespace DacFast.Tests.Harness;

public sealed class ModelFileTests : IDisposable
{
    private const string Frame =
        "[initial]\ncovariance = 1\n[observation]\ncovariance = 1\n[transition]\nmatrix = 0.5\n";
    private readonly Workspace work = new();

    public ModelFileTests() => work.Write("y.csv", "a,b\n1,2\n3,NA\n");

    public void Dispose() => work.Dispose();

    [Theory]
    [InlineData("covariance = [[2, 0.5], [0.5, 1]]", "")]
    [InlineData(
        "precision = [[0.5714285714285714, -0.2857142857142857], [-0.2857142857142858, 1.1428571428571428]]",
        ""
    )]
    [InlineData("covariance = \"q\"", "2,0.5\n0.5,1\n")]
    [InlineData("covariance = \"q\"", "2;0,5\r\n0,5;1\r\n")]
    [InlineData("covariance = \"q\"", "\"\",\"b\",\"a\"\n\"b\",1,0.5\n\"a\",0.5,2\n")]
    [InlineData(
        "covariance = \"q\"",
        "%%MatrixMarket matrix coordinate real symmetric\n% note\n2 2 3\n1 1 2\n2 1 5D-1\n2 2 1\n"
    )]
    [InlineData("covariance = \"q\"", "%%MatrixMarket matrix array real general\n2 2\n2\n0.5\n0.5\n1\n")]
    public void EveryWayOfGivingAMatrixGivesTheSameOne(string line, string file)
    {
        work.Write("q", file);
        Assert.Equal(
            [2, 0.5, 0.5, 1],
            Load(Frame + line).Model.Noise.Covariance.ToArray().Select(value => Math.Round(value, 12))
        );
    }

    [Fact]
    public void AKernelIsMatchedToTheColumnsByName()
    {
        work.Write("sites.csv", "site,lat,lon\nunused,0,0\nb,60,11\na,60,10\n");
        Problem problem = Load(
            Frame
                + "covariance = { kernel = \"exponential\", variance = 2, range = 100, nugget = 0.5, "
                + "sites = \"sites.csv\" }"
        );

        // One degree of longitude at 60 degrees north is 55.6 km.
        Assert.Equal(
            [2.5, 1.147, 1.147, 2.5],
            problem.Model.Noise.Covariance.ToArray().Select(value => Math.Round(value, 3))
        );
        Assert.Equal([10.0, 11.0], problem.Map[0]);
    }

    [Theory]
    [InlineData(0.5)]
    [InlineData(1.5)]
    [InlineData(2.5)]
    public void TheGeneralMaternKernelMeetsItsClosedForms(double smoothness) =>
        Assert.Equal(CovarianceKernel.Matern(smoothness, 0.7), CovarianceKernel.Matern(smoothness + 1e-9, 0.7), 1e-7);

    [Fact]
    public void ColumnOrderDoesNotChangeAStationsEstimates()
    {
        string[][] rows =
        [
            .. File.ReadLines(Path.Combine(Workspace.Repository, "docs/examples/stations/readings.csv"))
                .Take(12)
                .Select(line => line.Split(',')),
        ];
        double[] Estimates(string name, Func<string[], IEnumerable<string>> arrange)
        {
            work.Write(name, string.Join('\n', rows.Select(row => string.Join(',', arrange(row)))));
            work.Must(
                $"filter {{{name}}} --model "
                    + $"{Path.Combine(Workspace.Repository, "docs/examples/stations/model.toml")} --out {{out}}"
            );
            string[][] table = [.. work.Read("out/mean.csv").TrimEnd().Split('\n').Select(line => line.Split(','))];
            Assert.Equal(arrange(rows[0]), table[0]);
            return
            [
                .. rows[0]
                    .Skip(1)
                    .Select(station =>
                        double.Parse(
                            table[^1][Array.IndexOf(table[0], station)],
                            System.Globalization.CultureInfo.InvariantCulture
                        )
                    ),
            ];
        }

        Assert.All(
            Estimates("a.csv", row => row).Zip(Estimates("b.csv", row => [row[0], .. Enumerable.Reverse(row[1..])])),
            pair => Assert.Equal(pair.First, pair.Second, 0.1)
        );
    }

    [Theory]
    [InlineData(Frame + "covarience = 1", "m.toml: [transition]", "did you mean 'covariance'")]
    [InlineData(Frame + "covariance = [1, 2, 3]", "m.toml: transition.covariance is 3 x 3", "2 x 2")]
    [InlineData(Frame + "covariance = [[1, 2], [2, 1]]", "m.toml: transition.covariance", "not positive definite")]
    [InlineData(Frame + "covariance = [[1, 0.2], [0.3, 1]]", "transition.covariance", "not symmetric")]
    [InlineData(Frame + "covariance = [[1, 0], [0]]", "transition.covariance", "different lengths")]
    [InlineData(Frame + "covariance = \"absent.csv\"", "transition.covariance", "no such file")]
    [InlineData(Frame + "covariance = nan", "transition.covariance", "finite")]
    [InlineData(Frame + "covariance = 1\nprecision = 1", "transition.precision", "one of them")]
    [InlineData(Frame + "covariance = 0,5", "m.toml, line 7", "not valid TOML")]
    [InlineData(Frame + "matrix = 1", "m.toml, line 7", "not valid TOML")]
    [InlineData(Frame + "covariance = \"1 / 0\"", "transition.covariance", "infinite")]
    [InlineData(Frame, "transition.covariance", "missing")]
    [InlineData(Frame + "covariance = 1\n[state]\ndim = 3", "y.csv has 2 columns", "has 3")]
    [InlineData("version = 2\n" + Frame, "format version 2", "newer")]
    [InlineData(
        "[initial]\ncovariance = 1\n[transition]\nmatrix = 1\ncovariance = 1\n[observation]\nfamily = \"poison\"",
        "observation.family",
        "'poisson'"
    )]
    public void ABadModelFileIsRefusedWithItsFileAndKey(string text, string first, string second)
    {
        work.Write("m.toml", text);
        work.Refuses("filter {y.csv} --model {m.toml} --out {out}", first, second);
    }

    [Fact]
    public void ThePlugInExampleBuildsAndTracksItsState()
    {
        Assert.SkipUnless(Workspace.HasProgram("cc"), "there is no C compiler");
        string example = Path.Combine(Workspace.Repository, "docs/examples/plugin");
        Assert.Equal(
            0,
            work.Execute(
                "cc",
                "-O2",
                "-Wall",
                "-Werror",
                "-shared",
                "-fPIC",
                "-I",
                Path.Combine(Workspace.Repository, "include"),
                Path.Combine(example, "wells.c"),
                "-o",
                "wells.so"
            ).Status
        );
        File.Copy(Path.Combine(example, "counts.toml"), work["counts.toml"]);
        foreach (string model in new[] { "wells.so", "counts.toml" })
        {
            work.Must(
                $"compare --model {{{model}}} --filter dac-local --particles 300 --steps 40 --repeats 1 --out "
                    + $"{{out-{model}}}"
            );

            // The readings alone have an error of 0.5.
            Assert.InRange((double)work.Json($"out-{model}/results.jsonl")["rmse"], 0.1, 0.4);
        }

        work.Refuses("filter {y.csv} --model {wells.so}", "does not take dimension 2");
        work.Write("text.so", "not a library");
        work.Refuses("filter {y.csv} --model {text.so}", "cannot load");
    }

    private Problem Load(string text)
    {
        using Series data = Series.Open(work["y.csv"], new());
        return ModelCatalogue.Load(work.Write("m.toml", text), null, [], data, new());
    }
}
