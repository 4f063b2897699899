using DacFast.Algebra;
using DacFast.Kernels;
using DacFast.Sampling;

namespace DacFast.Models;

/// <summary>
/// Measures how fast a model's dynamics forget, by following small disturbances of a few simulated paths.
/// </summary>
internal static class Forgetting
{
    /// <summary>A state this large averages over its own components, so it makes do with half the paths.</summary>
    private const int Large = 20_000;
    private const int Steps = 12;

    /// <summary>Below this share of their first energy, disturbances are lost in the paths' rounding.</summary>
    private const double Spent = 1e-14;

    /// <summary>
    /// The largest share of a disturbance's energy, in units of the noise, that any of the first steps keeps. For x ->
    /// a x it is a^2. The later steps are dominated by the slowest pattern, even if that is one among very many.
    /// </summary>
    public static double Retention(StateSpaceModel model)
    {
        if (model.Noise.IsSingular || model.Dynamics.IsRandom || model.Source?.VariesCouplings == true)
            return double.PositiveInfinity;
        try
        {
            return Follow(model);
        }
        catch (ArithmeticException)
        {
            // Paths that no data hold may run where the dynamics fail, which is no sign of forgetting.
            return double.PositiveInfinity;
        }
    }

    private static double Follow(StateSpaceModel model)
    {
        // The first half of the particles are the paths, and the second half their disturbed twins.
        int d = model.Dimension;
        int paths = d > Large ? Rows.Padding / 2 : Rows.Padding;
        var states = new Rows(d, 2 * paths);
        var spare = new Rows(d, 2 * paths);
        Dynamics.Scratch scratch = model.Dynamics.CreateScratch();
        var random = new RandomSource(0);
        model.Predict(0, 0, d, spare.All, states.All, 2 * paths, scratch);
        Shake(model.InitialNoise, states, spare, bothHalves: true, ref random);
        Shake(model.Noise, states, spare, bothHalves: false, ref random);

        double first = Energy(model.Noise, states, spare);
        double energy = first;
        double most = 0;
        for (int step = 1; step <= Steps && energy > Spent * first && most < 1; step++)
        {
            model.Predict(step, 0, d, states.All, spare.All, 2 * paths, scratch);
            (states, spare) = (spare, states);
            double before = energy;
            energy = Energy(model.Noise, states, spare);
            most = Math.Max(most, energy / before);
            if (!model.Dynamics.IsLinear)
                Shake(model.Noise, states, spare, bothHalves: true, ref random);
        }

        return first > 0 && double.IsFinite(most) ? most : double.PositiveInfinity;
    }

    private static void Shake(Noise noise, Rows states, Rows spare, bool bothHalves, ref RandomSource random)
    {
        // Any disturbance will do, so a large precision is not factorised for it.
        Noise cheap = noise.DefersFactor ? Noise.FromCovariance(Matrix.Diagonal(noise.Scales)) : noise;
        cheap.Sample(spare.First(Rows.Padding), ref random);
        int paths = states.Length / 2;
        for (int half = bothHalves ? 0 : 1; half < 2; half++)
        {
            for (int i = 0; i < states.Count; i++)
                Simd.AddScaled(spare[i], 1, states[i].Slice(half * paths, paths));
        }
    }

    private static double Energy(Noise noise, Rows states, Rows spare)
    {
        int paths = states.Length / 2;
        for (int i = 0; i < states.Count; i++)
            TensorPrimitives.Subtract(states[i][paths..], states[i][..paths], spare[i]);
        var scratch = new Rows(QuadraticForm.ScratchRows + 1, Rows.Padding);
        new QuadraticForm(noise.Precision).Add(1, spare.First(Rows.Padding), scratch.All.Skip(1), scratch.All[0]);
        return TensorPrimitives.Sum<double>(scratch[0][..paths]);
    }
}
