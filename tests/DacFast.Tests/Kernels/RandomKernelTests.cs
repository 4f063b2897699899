using System.Numerics;
using DacFast.Kernels;
using DacFast.Sampling;
using DacFast.Tests.Support;
using MathNet.Numerics.Distributions;

namespace DacFast.Tests.Kernels;

public class RandomKernelTests
{
    /// <summary>The known answers published with the Random123 library.</summary>
    [Theory]
    [InlineData(0ul, 0u, 0u, 0x6b200159u, 0x99ba4efeu)]
    [InlineData(ulong.MaxValue, uint.MaxValue, uint.MaxValue, 0x1cb996fcu, 0xbb002be7u)]
    [InlineData(0x0370734413198a2eul, 0x243f6a88u, 0x85a308d3u, 0xc4923a9cu, 0x483df7a0u)]
    public void ThreefryGivesItsKnownAnswers(ulong key, uint low, uint high, uint first, uint second)
    {
        Threefry.Words a = default;
        Threefry.Words b = default;
        a.Add(low);
        b.Add(high);
        Threefry.Encrypt(key, ref a, ref b);
        Assert.All([a.A, a.B, a.C, a.D], word => Assert.Equal(new Vector<uint>(first), word));
        Assert.All([b.A, b.B, b.C, b.D], word => Assert.Equal(new Vector<uint>(second), word));
    }

    [Fact]
    public void EachAntitheticRowIsABatchOfNormalsAndTheirNegatives()
    {
        for (int count = 1; count <= Tile.Full; count++)
        {
            var rows = new Rows(3, count);
            new RandomSource(5).FillAntithetic(rows.All, 3, count);
            var plain = new RandomSource(5);
            double[] half = new double[(count + 1) / 2];
            for (int k = 0; k < 3; k++)
            {
                plain.FillNormal(half);
                Assert.Equal(half.Concat(half.Select(x => -x)).Take(count), rows[k].ToArray());
            }
        }
    }

    [Fact]
    public void NormalsMatchBoxMullerInDoublePrecisionAtEveryLength()
    {
        for (int length = 0; length <= 270; length++)
        {
            double[] drawn = new double[length];
            Threefry.Fill<Threefry.Normal>(7, 0, drawn);
            for (int n = 0; n < length; n++)
            {
                var low = Threefry.Words.Counting((uint)((n / 64 * 32) + (n % 32)));
                Threefry.Words high = default;
                Threefry.Encrypt(7, ref low, ref high);
                Vector<uint> a = low.A;
                Vector<uint> b = high.A;
                double radius =
                    Math.Sqrt(-2 * Math.Log(((a[0] >> 1) | 1) / Math.Pow(2, 31))) * (a[0] % 2 == 0 ? 1 : -1);
                double angle = (int)b[0] / Math.Pow(2, 32);
                Assert.Equal(radius * (n % 64 < 32 ? double.CosPi(angle) : double.SinPi(angle)), drawn[n], 1e-5);
            }
        }
    }

    [Fact]
    public void DrawsFollowTheirLaws()
    {
        const int Count = 400_000;
        var random = new RandomSource(3);
        double[] normals = new double[Count];
        double[] uniforms = new double[Count];
        double[] logs = new double[Count];
        double[] gammas = new double[Count];
        double[] small = new double[Count];
        random.FillNormal(normals);
        random.FillUniform(uniforms);
        random.FillLogUniform(logs);
        for (int n = 0; n < Count; n++)
        {
            gammas[n] = random.NextGamma(5);
            small[n] = random.NextGamma(0.4);
        }
        foreach (
            (double[] sample, Func<double, double> law) in new (double[], Func<double, double>)[]
            {
                (normals, x => Normal.CDF(0, 1, x)),
                (uniforms, x => x),
                (logs, Math.Exp),
                (gammas, x => Gamma.CDF(5, 1, x)),
                (small, x => Gamma.CDF(0.4, 1, x)),
            }
        )
        {
            Fixtures.AssertMean(0, sample.Zip(sample.Skip(32), (x, y) => (law(x) - 0.5) * (law(y) - 0.5)));
            Assert.InRange(
                sample.Order().Select((x, n) => Math.Abs(law(x) - ((n + 0.5) / Count))).Max() * Math.Sqrt(Count),
                0,
                2
            );
        }
    }

    [Fact]
    public void PermutationsAreUniform()
    {
        var random = new RandomSource(1);
        int[] order = new int[3];
        int[] codes = new int[30_000];
        for (int k = 0; k < codes.Length; k++)
        {
            random.FillPermutation(order);
            codes[k] = (100 * order[0]) + (10 * order[1]) + order[2];
        }

        Assert.All([12, 21, 102, 120, 201, 210], code =>
            Fixtures.AssertMean(1.0 / 6, codes.Select(drawn => drawn == code ? 1.0 : 0))
        );
    }
}
