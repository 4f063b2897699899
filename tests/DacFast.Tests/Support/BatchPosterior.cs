using System.Numerics;
using DacFast.Algebra;
using DacFast.Models;
using MathNet.Numerics;

namespace DacFast.Tests.Support;

/// <summary>
/// A linear Gaussian model's states given all readings, from their joint law in exact rational arithmetic. It shares
/// no recursion with the filters, and no prior is too wide for it.
/// </summary>
internal sealed record BatchPosterior(double[][] Means, double[][] Variances, double LogLikelihood)
{
    public static BatchPosterior Of(StateSpaceModel model, double[][] data)
    {
        int d = model.Dimension;
        int p = model.ReadingCount;
        int states = d * data.Length;
        int size = states + (p * data.Length);
        var mean = new Ratio[size];
        var covariance = new Ratio[size, size];

        // Each variable is a combination of those before it, plus a constant and noise.
        void Define(int at, Matrix matrix, int row, int from, double constant, Matrix noise, int block)
        {
            mean[at] = Ratio.Of(constant);
            foreach ((_, int k, double weight) in matrix?.Entries([row]) ?? [])
                mean[at] += Ratio.Of(weight) * mean[from + k];
            for (int other = 0; other <= at; other++)
            {
                Ratio sum = other >= block ? Ratio.Of(noise[row, other - block]) : default;
                foreach ((_, int k, double weight) in matrix?.Entries([row]) ?? [])
                    sum += Ratio.Of(weight) * covariance[other, from + k];
                covariance[at, other] = covariance[other, at] = sum;
            }
        }

        for (int i = 0; i < d; i++)
            Define(i, null, i, 0, model.InitialMean[i], model.InitialNoise.Covariance, 0);
        for (int at = d; at < states; at++)
            Define(at, model.Dynamics.Matrix, at % d, ((at / d) - 1) * d, 0, model.Noise.Covariance, at / d * d);
        Observation seen = model.Observation;
        for (int k = 0; k < size - states; k++)
            Define(
                states + k,
                seen.Matrix,
                k % p,
                k / p * d,
                seen.Offset[k % p],
                seen.Noise.Covariance,
                states + (k / p * p)
            );

        double logLikelihood = 0;
        for (int at = states; at < size; at++)
        {
            double value = data[(at - states) / p][(at - states) % p];
            Ratio variance = covariance[at, at];
            if (double.IsNaN(value) || variance.Top.IsZero)
                continue;
            Ratio miss = Ratio.Of(value) - mean[at];
            logLikelihood -= 0.5 * (Math.Log(Constants.Pi2 * variance.Value) + (miss * miss / variance).Value);
            Ratio[] column = [.. Enumerable.Range(0, size).Select(i => covariance[i, at])];
            for (int i = 0; i < size; i++)
            {
                Ratio gain = column[i] / variance;
                mean[i] += gain * miss;
                foreach (int j in Enumerable.Range(at + 1, size - at - 1).Union([i]))
                    covariance[i, j] -= gain * column[j];
            }
        }

        return new(
            [.. mean.Take(states).Select(own => own.Value).Chunk(d)],
            [.. Enumerable.Range(0, states).Select(i => covariance[i, i].Value).Chunk(d)],
            logLikelihood
        );
    }

    /// <summary>A fraction. The default is zero.</summary>
    private readonly record struct Ratio(BigInteger Top, BigInteger Under)
    {
        public double Value => Top.IsZero ? 0 : (double)((Top << 400) / Bottom) / Math.Pow(2, 400);

        private BigInteger Bottom => Under.IsZero ? 1 : Under;

        public static Ratio Of(double value) =>
            Reduced(new BigInteger(value * Math.Pow(2, 200)), BigInteger.One << 200);

        public static Ratio operator +(Ratio a, Ratio b) =>
            Reduced((a.Top * b.Bottom) + (b.Top * a.Bottom), a.Bottom * b.Bottom);

        public static Ratio operator -(Ratio a, Ratio b) => a + (b with { Top = -b.Top });

        public static Ratio operator *(Ratio a, Ratio b) => Reduced(a.Top * b.Top, a.Bottom * b.Bottom);

        public static Ratio operator /(Ratio a, Ratio b) => Reduced(a.Top * b.Bottom, a.Bottom * b.Top);

        private static Ratio Reduced(BigInteger top, BigInteger bottom)
        {
            BigInteger common = BigInteger.GreatestCommonDivisor(top, bottom);
            return new(top / common, bottom / common);
        }
    }
}
