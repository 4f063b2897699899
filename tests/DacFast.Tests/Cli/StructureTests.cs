using DacFast.Algebra;
using DacFast.Inference;
using DacFast.IO.ModelFiles;
using DacFast.Models;
using DacFast.Tests.Support;

namespace DacFast.Tests.Cli;

/// <summary>A model's structure comes from its text, so a fit does not depend on what its start makes zero.</summary>
public sealed class StructureTests : IDisposable
{
    private const string Counts =
        "initial.covariance = 1\nobservation = { family = 'poisson', offset = 1 }\n[transition]\nmatrix = 0\n";
    private const string Gaussian =
        "state.sites = 's.csv'\nobservation.covariance = 0.2\ninitial.covariance = 'stationary'\n[transition]\n";

    private readonly Workspace work = new();

    public void Dispose() => work.Dispose();

    [Theory]
    [InlineData("chain", "6", "lambda", 3, 0)]
    [InlineData("chain", "64", "lambda", 3, 1)]
    [InlineData("ring", "4", "rho", 0.4, 0)]
    [InlineData("ring", "6", "rho", 0.4, 0)]
    [InlineData("lattice", "2x2", "tau", -0.3, 0)]
    [InlineData("heat", "4x4", "diffusion", 0.1, 0)]
    [InlineData("counts", "2x2", "rho", 0.8, 0)]
    [InlineData(Counts + "covariance = 'c'", "2", "c", 0.5, 0)]
    [InlineData(Counts + "covariance = [1, 'c']", "2", "c", 0.5, 0)]
    [InlineData(Counts + "covariance = [[1, 'c'], ['c', 'c^2']]", "2", "c", 0.6, 0)]
    [InlineData(Gaussian + "matrix = [[0.5, 'c'], [0, 0.5]]\ncovariance = 1", "2", "c", 0.4, 0)]
    public void AFitFromAStartThatHidesACouplingEndsWhereOneFromTheTruthDoes(
        string model,
        string dim,
        string name,
        double truth,
        double start
    )
    {
        work.Write("s.csv", "site,x\na,0\nb,1\n");
        string path = model.Contains('=', StringComparison.Ordinal)
            ? work.Write("m.toml", $"parameters.c = 0\n{model}")
            : model;
        work.Must($"simulate --model {path} --dim {dim} --steps 150 --set {name}={truth} --out {{y.csv}}");
        foreach (double value in new[] { truth, start })
            work.Must($"fit {{y.csv}} --model {path} --dim {dim} --free {name} --set {name}={value} --out {{{value}}}");
        double Found(double from, string field) => (double)work.Json($"{from}/summary.json")["parameters"][name][field];
        Assert.Equal(Found(truth, "estimate"), Found(start, "estimate"), 0.1 * Found(truth, "standardError"));
        Assert.Equal(truth, Found(start, "estimate"), 4.5 * Found(truth, "standardError"));
    }

    [Fact]
    public void AKernelTiesItsSitesEvenWhereItsRangeLeavesNothingOfThat()
    {
        work.Write("s.csv", "site,x\n" + string.Concat(Enumerable.Range(0, 20).Select(i => $"s{i},{i}\n")));
        work.Write(
            "m.toml",
            Gaussian + "matrix = 0.5\ncovariance = { kernel = 'exponential', variance = 1, range = 1e-4 }"
        );
        Assert.Equal(20, Groups.Largest(ModelCatalogue.Load(work["m.toml"], null, [], null, new()).Model));
    }

    [Fact]
    public void AFunctionThatCouplesWhatItFirstLeftApartIsAnErrorAndNoLowLikelihood()
    {
        StateSpaceModel Build(IReadOnlyDictionary<string, double> values)
        {
            Matrix noise = Matrix.Dense(3, 3, (i, j) => i == j ? 1
                : i + j == 1 ? 0.2
                : i + j == 3 ? values["c"]
                : 0);
            return new(
                new double[3],
                Noise.Scalar(3, 1),
                Dynamics.Linear(Matrix.Scalar(3, 0.5)),
                Noise.FromCovariance(noise),
                Observation.Gaussian(Noise.Scalar(3, 1))
            );
        }

        StateSpaceModel model = StateSpaceModel.Parametric(new Dictionary<string, double> { ["c"] = 0 }, Build);
        var data = new DataSet(Fixtures.Data(model, 5));
        Assert.Contains("couples", Assert.Throws<ArgumentException>(() => Analysis.Fit(model, data)).Message);
    }

    [Fact]
    public void AFitEndsWithTheFilterThatItsEstimatesGet()
    {
        work.Write(
            "m.toml",
            "parameters.a = { value = 0.1, lower = -1, upper = 1 }\ninitial.covariance = "
                + "1\nobservation.covariance = 1\n"
                + "transition = { matrix = 'a', covariance = 0.5 }"
        );
        work.Must("simulate --model {m.toml} --dim 2 --steps 60 --set a=0.95 --out {y.csv}");
        work.Must("fit {y.csv} --model {m.toml} --filter dac-local --particles 60 --out {fit}");
        work.Must("filter {y.csv} --model {fit/model.toml} --particles 60 --out {again}");
        Assert.Equal("true", (string)work.Json("fit/summary.json")["settings"]["correction"]);
        Assert.Equal(
            (double)work.Json("again/summary.json")["logLikelihood"],
            (double)work.Json("fit/summary.json")["logLikelihood"]
        );
    }

    [Fact]
    public void APartKeepsAValueForEachSetOfParametersInUse()
    {
        int builds = 0;
        var part = new Part<object>(false, _ => ++builds);
        Scope[] scopes = [new(new Parameters([]), 1, []), new(new Parameters([]), 1, [])];
        Assert.Equal([1, 2, 1, 2], scopes.Concat(scopes).Select(scope => (int)part.At(scope)));
    }
}
