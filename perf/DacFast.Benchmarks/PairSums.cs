using System.Numerics.Tensors;
using DacFast.Algebra;
using DacFast.Filters.Sums;
using DacFast.Kernels;

namespace DacFast.Benchmarks;

/// <summary>
/// The sums over the past of one node at N = 1024, tables included. With 1024 shifts they are dac-full's, and take
/// 2 N^3 operations: the same as a product of two N by N matrices.
/// </summary>
public class PairSums
{
    private const int N = 1024;
    private readonly int[] order = Indices.Range(0, N);
    private readonly Rows output = new(N, N);
    private readonly float[] left = new float[N];
    private readonly float[] right = new float[N * N];
    private PastMixture mixture = null!;
    private MixtureSums sums = null!;
    private float[][] slopes = [];
    private float[][] constants = [];

    [Params("2 components, 8 shifts", "8 components, 2 shifts", "8 components, 1024 shifts")]
    public string Node { get; set; } = "";

    private int Size => Node[0] - '0';

    private int Shifts => int.Parse(Node.Split(' ')[2], System.Globalization.CultureInfo.InvariantCulture);

    [GlobalSetup]
    public void Prepare()
    {
        mixture = new PastMixture(
            Indices.Range(0, Size),
            Matrix.Scalar(Size, 1),
            0,
            Inputs.Normals(Size, N, 0.2),
            Inputs.Normals(Size, N)
        );
        sums = new MixtureSums(Size, N, new TableSums.Shared(Size, N, N, N, 1));
        slopes =
        [
            .. Enumerable
                .Range(0, Size)
                .Select(k => Array.ConvertAll(mixture.Means[k].ToArray(), value => (float)value)),
        ];
        constants =
        [
            .. slopes
                .Chunk(Size / 2)
                .Select(side => Enumerable.Range(0, N).Select(n => side.Sum(row => -0.5f * row[n] * row[n])).ToArray()),
        ];
    }

    [Benchmark(Baseline = true)]
    public void Plain() => new PlainSums(Size, N).Prepare(mixture, Size / 2).Pairs(order, 0, Shifts, output.All, 1);

    [Benchmark]
    public void FromTensorPrimitives()
    {
        for (int j = 0; j < N; j++)
            Row(1, j, right.AsSpan(j * N, N));
        for (int i = 0, shifts = Shifts; i < N; i++)
        {
            Row(0, i, left);
            for (int s = 0; s < shifts; s++)
                output[s][i] = Math.Log(TensorPrimitives.Dot<float>(left, right.AsSpan((i + s) % N * N, N)));
        }
    }

    [Benchmark]
    public void Fused() => sums.Prepare(mixture, Size / 2).Pairs(order, 0, Shifts, output.All, 1);

    private void Row(int side, int point, Span<float> target)
    {
        constants[side].CopyTo(target);
        for (int k = side * Size / 2; k < (side + 1) * Size / 2; k++)
            TensorPrimitives.MultiplyAddEstimate(slopes[k], (float)mixture.Points[k][point], target, target);
        TensorPrimitives.Exp(target, target);
    }
}
