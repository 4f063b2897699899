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
        Vector<uint> a = new(low);
        Vector<uint> b = new(high);
        Vector<uint> c = a;
        Vector<uint> d = b;
        Threefry.Encrypt(key, ref a, ref b, ref c, ref d);
        Assert.Equal((new Vector<uint>(first), new Vector<uint>(second), a, b), (a, b, c, d));
    }

    [Fact]
    public void NormalsMatchBoxMullerInDoublePrecisionAtEveryLength()
    {
        for (int length = 0; length <= 140; length++)
        {
            double[] drawn = new double[length];
            Threefry.Fill<Threefry.Normal>(7, 0, drawn);
            for (int n = 0; n < length; n++)
            {
                Vector<uint> a = new((uint)((n / 64 * 32) + (n % 32)));
                Vector<uint> b = default;
                Vector<uint> c = default;
                Vector<uint> d = default;
                Threefry.Encrypt(7, ref a, ref b, ref c, ref d);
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
