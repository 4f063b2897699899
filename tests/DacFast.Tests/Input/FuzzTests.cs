using System.Globalization;
using System.Text;
using System.Text.Json;
using CommunityToolkit.HighPerformance;
using DacFast.Harness.Results;
using DacFast.Harness.Studies;
using DacFast.IO;
using DacFast.IO.Data;
using DacFast.IO.ModelFiles;
using DacFast.Sampling;
using DacFast.Tests.Support;

namespace DacFast.Tests.Input;

/// <summary>Whatever is done to a file, reading it ends in a result or an input error.</summary>
public sealed class FuzzTests : IDisposable
{
    private const string Model =
        "[state]\ndim = 2\n[initial]\nmean = [0, 1]\ncovariance = 1\n[transition]\nmatrix = [[1, 0], [0, "
        + "1]]\ncovariance = 1\n[observation]\nfamily = \"student-t\"\nnu = 4\ncovariance = [1, 2]\n";

    /// <summary>DACFAST_FUZZ_ROUNDS asks for a longer search.</summary>
    private static readonly int Rounds = int.Parse(
        Environment.GetEnvironmentVariable("DACFAST_FUZZ_ROUNDS") ?? "300",
        CultureInfo.InvariantCulture
    );

    private static readonly string[] Pieces =
    [
        ",",
        ";",
        "\t",
        " ",
        "\n",
        "\n\n",
        "\"",
        "'",
        "#",
        "-",
        ".",
        ":",
        "0",
        "9",
        "NA",
        "1e308",
        "-1e308",
        "1e-320",
        "9999",
        "0001",
        "time",
        "site",
        "year",
        "sep=",
        "[",
        "]",
        "{",
        "}",
        "=",
        "(",
        ")",
        "\\",
        "%",
        "\0",
        "٣",
        "\uFFFE",
        "24:00",
        "W",
        "null",
        "true",
    ];

    private readonly Workspace work = new();

    public void Dispose() => work.Dispose();

    [Theory]
    [InlineData("a,b\n1.5,-2\n0.25,NA\n1000,4\n")]
    [InlineData("Title\n# note\n\"\";\"a\";\"b c\"\n;mm;%\n1;1,5;2\n2;3;4\n4;5;6\n")]
    [InlineData("date,a\n2024-01-30 23:00,1\n2024-01-31,2\n2024-01-31 02:00,3\n")]
    [InlineData("time a\n202351 1\n202352 2\n202402 3\n")]
    [InlineData("t,a\n0940,1\n0950,2\n1010,3\n")]
    [InlineData("year,month,day,hour,a\n2024,2,28,23,1\n2024,2,29,0,2\n")]
    [InlineData("time,site,value\n2,a,1\n1,b,2\n1,a,3\n2,b,4\n")]
    [InlineData(",2024-01-01,2024-01-02\na,1,2\nb,3,4\n")]
    public void Tables(string text)
    {
        ReadOptions[] options =
        [
            new(),
            new(),
            new() { Layout = Layout.Transposed },
            new() { Layout = Layout.Long },
            new() { Columns = ["a"], Calendar = StepCalendar.Weekdays },
        ];
        int round = 0;
        Fuzz(Encoding.UTF8.GetBytes(text), () =>
        {
            using Series series = Series.Open(work["f"], options[round++ % options.Length]);
            Assert.Equal(series.StepCount, series.Steps().Count());
        });
    }

    [Fact]
    public void NumPyArrays() =>
        Fuzz(ReadData.Npy("{'descr': '<f8', 'fortran_order': True, 'shape': (2, 2), }\n", 1, 2, 3, 4), () =>
        {
            using Series series = Series.Open(work["f"], new());
            Assert.Equal(series.StepCount, series.Steps().Count());
        });

    [Theory]
    [InlineData("%%MatrixMarket matrix coordinate real symmetric\n2 2 3\n1 1 2\n2 1 0.5\n2 2 1\n", "precision = \"f\"")]
    [InlineData("%%MatrixMarket matrix array real general\n2 2\n2\n0\n0\n1\n", "covariance = \"f\"")]
    [InlineData(",b,a\nb,1,0.5\na,0.5,2\n", "covariance = \"f\"")]
    [InlineData("b,1\na,2\n", "covariance = 1\nmean = \"f\"")]
    [InlineData(
        "site,lon,lat\nb,11,60\na,10,60\n",
        "covariance = { kernel = \"matern\", variance = 1, range = 9, sites = \"f\" }"
    )]
    public void FilesOfAModel(string text, string lines)
    {
        using Series data = Series.Open(work.Write("y.csv", "a,b\n1,2\n"), new());
        work.Write(
            "m.toml",
            $"[transition]\nmatrix = 1\ncovariance = 1\n[observation]\ncovariance = 1\n[initial]\n{lines}"
        );
        Fuzz(Encoding.UTF8.GetBytes(text), () => ModelCatalogue.Load(work["m.toml"], null, [], data, new()));
    }

    [Fact]
    public void ModelFiles() => Fuzz(Encoding.UTF8.GetBytes(Model), () => ModelFile.Read(work["f"], null, null, new()));

    [Fact]
    public void StudyFiles() =>
        Fuzz("steps = 3\nset = [\"r=2\"]\ngrid = [{ dim = 4, filter = [\"guided\"], moves = 1 }]\n"u8.ToArray(), () =>
            new Study([], work["f"], new()).Dispose()
        );

    [Fact]
    public void StoredResults()
    {
        Directory.CreateDirectory(work["study"]);
        File.CreateSymbolicLink(work["study/results.jsonl"], work["f"]);
        string line =
            """{"schemaVersion":1,"model":"chain","dim":4,"particles":9,"filter":"guided","""
            + """ "repeat":0,"steps":3,"filterSeconds":0.5}""";
        Fuzz(Encoding.UTF8.GetBytes(line + "\n"), () => CellResult.Of(ResultFiles.Read(work["study"])));
    }

    [Theory]
    [InlineData("a = ", "[", "]")]
    [InlineData("a = ", "{ b = ", "}")]
    [InlineData("a", ".b", "")]
    public void DeeplyNestedTomlIsRefused(string start, string open, string close)
    {
        foreach (int depth in new[] { 100, 100_000 })
        {
            work.Write(
                "m.toml",
                start
                    + string.Concat(Enumerable.Repeat(open, depth))
                    + (close.Length == 0 ? " = 1" : "1")
                    + string.Concat(Enumerable.Repeat(close, depth))
            );
            work.Refuses("simulate --model {m.toml} --out {y.csv}", "m.toml");
        }
    }

    private static byte[] Mutate(byte[] bytes, ref RandomSource random)
    {
        int from = random.NextIndex(bytes.Length + 1);
        int to = Math.Min(bytes.Length, from + random.NextIndex(random.NextIndex(4) == 0 ? 30 : 4));
        byte[] middle = random.NextIndex(5) switch
        {
            0 => [],
            1 => [.. bytes[from..to], .. bytes[from..to]],
            2 => [(byte)random.NextIndex(256)],
            _ => Encoding.UTF8.GetBytes(Pieces[random.NextIndex(Pieces.Length)]),
        };
        return [.. bytes[..from], .. middle, .. bytes[to..]];
    }

    private void Fuzz(byte[] original, Action read)
    {
        File.WriteAllBytes(work["f"], original);
        read();
        var random = new RandomSource(1);
        for (int round = 0; round < Rounds; round++)
        {
            byte[] bytes = original;
            for (int change = random.NextIndex(4); change >= 0; change--)
                bytes = Mutate(bytes, ref random);
            File.WriteAllBytes(work["f"], bytes);
            if (Record.Exception(read) is not (null or InputException) and var error)
                Assert.Fail($"{JsonSerializer.Serialize(Encoding.UTF8.GetString(bytes))}\n{error}");
        }
    }
}
