using System.Globalization;
using System.Text.RegularExpressions;
using CsCheck;
using DacFast.Algebra;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Tests.Support;

namespace DacFast.Tests.Models;

/// <summary>The parser, the evaluator, and the compiled dynamics against it.</summary>
public class FormulaTests
{
    [Theory]
    [InlineData("1 + 2 * 3 - 4 / 8", 6.5)]
    [InlineData("-2^2", -4)]
    [InlineData("2^3^2", 512)]
    [InlineData("2^-1 * 4", 2)]
    [InlineData("10 - 3 - 2", 5)]
    [InlineData("8 / 4 / 2", 1)]
    [InlineData("2 * -3 + +1", -5)]
    [InlineData(" 1e2 + .5 + 2. + 1E-1 ", 102.6)]
    [InlineData("max(1, min(5, t)) + mod(-1, 4)", 6)]
    [InlineData("logit(logistic(0.3)) + cos(pi)", -0.7)]
    public void ArithmeticIsTheUsualOne(string text, double expected) =>
        Assert.Equal(expected, Evaluate(text, 1, []).Number, 1e-12);

    [Theory]
    [InlineData("rho * sigam", "did you mean 'sigma'", 6)]
    [InlineData("expp(1)", "did you mean 'exp'", 0)]
    [InlineData("2 ** 3", "power with ^", 3)]
    [InlineData("2 rho", "operator is missing", 2)]
    [InlineData("(1 + 2", "closing bracket", 6)]
    [InlineData("1 +", "ends too soon", 3)]
    [InlineData("0,5", "decimal mark", 1)]
    [InlineData("rho < 1", "only numbers", 4)]
    [InlineData("max(1)", "two arguments", 0)]
    [InlineData("I + rho", "multiply by I", 2)]
    [InlineData("exp(I)", "not a matrix", 0)]
    [InlineData("1 + x", "only in transition.next", 4)]
    [InlineData("x[j]", "an index must be", 2)]
    public void AMistakeIsPointedAt(string text, string words, int place)
    {
        var names = new Dictionary<string, Computed>
        {
            ["rho"] = Computed.Constant(1),
            ["sigma"] = Computed.Constant(2),
        };
        string[] lines = Assert
            .Throws<FormulaException>(() => Evaluate(text, 2, names))
            .Message.Split(Formula.LineStart);
        Assert.Contains(words, lines[0]);
        Assert.Equal([text, new string(' ', place) + "^"], lines[1..]);
    }

    [Theory]
    [InlineData("(", "1", ")", 41)]
    [InlineData("-", "1", "", 41)]
    [InlineData("2^", "1", "", 41)]
    [InlineData("exp(", "1", ")", 41)]
    [InlineData("1+", "1", "", 501)]
    [InlineData(" ", "1", "", 4000)]
    public void LimitsAreStated(string before, string middle, string after, int count)
    {
        string Text(int times) =>
            string.Concat(Enumerable.Repeat(before, times)) + middle + string.Concat(Enumerable.Repeat(after, times));
        Assert.Contains("at most", Assert.Throws<FormulaException>(() => Evaluate(Text(count), 1, [])).Message);
        Assert.Null(Evaluate(Text(count - 1), 1, []).List);
    }

    [Fact]
    public void AnyTextIsAFormulaOrAMistake()
    {
        string[] pieces =
        [
            "x",
            "[i",
            "]",
            "(",
            ")",
            "+",
            "-",
            "*",
            "/",
            "^",
            ",",
            "1",
            "2.5",
            "e",
            "1e999",
            "I",
            "t",
            "exp(",
            "max(",
            " ",
            "\0",
            "\ud800",
            "é",
            ".",
            "99999999999",
        ];
        int accepted = 0;
        Gen.Int[0, pieces.Length - 1]
            .Select(k => pieces[k])
            .Array[0, 9]
            .Sample(
                parts =>
                {
                    try
                    {
                        Dynamics dynamics = Dynamics.Next(3, string.Concat(parts));
                        accepted++;
                        Advance(dynamics, Fixtures.RandomRows(3, 5, 1));
                    }
                    catch (Exception error)
                        when (error.GetType() == typeof(ArgumentException)
                            || error is FormulaException or ArithmeticException
                        )
                    {
                        Assert.NotEmpty(error.Message);
                    }
                },
                iter: 20_000,
                seed: "0000000000001",
                threads: 1
            );
        Assert.InRange(accepted, 100, 19_000);
    }

    [Fact]
    public void MatrixArithmeticKeepsItsPattern()
    {
        Matrix a = Matrix.Dense(3, 3, (i, j) => j >= i ? i + j + 1 : 0);
        var names = new Dictionary<string, Computed>
        {
            ["A"] = Computed.Constant(a),
            ["v"] = Computed.Constant([1.0, 2, 4]),
        };
        var dense = a.ToDense();
        var scales = Matrix.Diagonal([1, 2, 4]).ToDense();
        Assert.Equal(
            (dense * dense) - (0.5 * scales * dense) + scales,
            Evaluate("A^2 - v * A / 2 + v * I", 3, names).Matrix.ToDense()
        );
        Assert.Equal([17.0, 22, 20], Evaluate("A * v", 3, names).List);
        Assert.True(Evaluate("0 * A", 3, names).Matrix.HasPatternOf(a));
    }

    [Theory]
    [InlineData("x", 5)]
    [InlineData("3", 5)]
    [InlineData("x[i-1] * v - 2 / (1 + x^2) + x[i+7]^3", 5)]
    [InlineData("-tanh(x) + max(x[i+1], 0.2) * sqrt(abs(x)) + 2^x - exp(-x^2) * sin(x)", 20)]
    [InlineData("v * x[i+2] + (1 - x) * (x[i-3] - 1)", 700)]
    [InlineData("0.5 * A * (x^2) - x * (A * (A * x))", 20)]
    public void CompiledRowsMatchTheEvaluator(string text, int d)
    {
        double[] v = Fixtures.Normals(d, 2);
        Matrix a = Matrix.Dense(d, d, (i, j) => (i + (2 * j)) % 5 == 0 ? 0.3 : 0);
        Rows previous = Fixtures.RandomRows(d, 37, 3);
        Rows next = Advance(Dynamics.Next(d, text, new Dictionary<string, object> { ["v"] = v, ["A"] = a }), previous);
        foreach (int n in new[] { 0, 17, 36 })
        {
            // The state and each of its shifts become lists.
            var names = new Dictionary<string, Computed> { ["v"] = Computed.Constant(v), ["A"] = Computed.Constant(a) };
            string plain = Regex.Replace(text, @"\bx\b(\[i([-+]\d+)\])?", match =>
            {
                int shift = match.Groups[2].Success
                    ? int.Parse(match.Groups[2].Value, CultureInfo.InvariantCulture)
                    : 0;
                names[$"s{shift + 10}"] = Computed.Constant([
                    .. Enumerable.Range(0, d).Select(i => previous[(i + shift + (10 * d)) % d][n]),
                ]);
                return $"s{shift + 10}";
            });
            Quantity expected = Evaluate(plain, d, names);
            Assert.All(Indices.Range(0, d), i => Assert.Equal(expected[i], next[i][n], 1e-10));
        }
    }

    [Theory]
    [InlineData(6, 1)]
    [InlineData(40, 3)]
    [InlineData(600, 2)]
    [InlineData(600, 12)]
    public void ARateMatchesTheBuiltInLorenz96(int d, int substeps)
    {
        Rows previous = Fixtures.RandomRows(d, 21, 4, scale: 2);
        Rows expected = Advance(new Lorenz96Dynamics(d, 8, 0.02, substeps), previous);
        Rows next = Advance(Dynamics.Rate(d, "(x[i+1] - x[i-2]) * x[i-1] - x + 8", 0.02, substeps), previous);
        Assert.All(Indices.Range(0, d * 21), k => Assert.Equal(expected[k / 21][k % 21], next[k / 21][k % 21], 1e-10));
    }

    [Fact]
    public void AFormulaShowsItsCouplings()
    {
        Noise unit = Noise.Scalar(200, 1);
        var model = new StateSpaceModel(
            new double[200],
            unit,
            Dynamics.Next(200, "tanh(x[i+37])"),
            unit,
            Observation.Gaussian(unit)
        );
        Assert.Equal([42, 168], Geometry.Of(model).Columns(5).ToArray());
    }

    private static Rows Advance(Dynamics dynamics, Rows previous)
    {
        var next = new Rows(previous.Count, previous.Length);
        dynamics.Advance(1, 0, previous.Count, previous.All, next.All, previous.Length, dynamics.CreateScratch());
        return next;
    }

    private static Quantity Evaluate(string text, int size, Dictionary<string, Computed> names) =>
        new Vocabulary(size, names.Keys, name => names[name])
            .Bind(new Formula(text, "key"))
            .At(new Scope(new Parameters([]), 3, []));
}
