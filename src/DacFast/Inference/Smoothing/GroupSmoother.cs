using DacFast.Algebra;
using DacFast.Filters.Sparse;
using DacFast.Kernels;
using DacFast.Models;
using DacFast.Sampling;

namespace DacFast.Inference;

/// <summary>
/// Smooths one dense group of a linear model. Readings that are not Gaussian are replaced by factors, which each
/// backward pass refits against the smoothed law. The factors are kept, so that a run with nearby values starts from
/// them.
/// </summary>
internal sealed class GroupSmoother : IDisposable
{
    private const int MostPasses = 200;

    /// <summary>
    /// A factor keeps at least this share of the precision that the other readings give, so that it is a reading.
    /// </summary>
    private const double LeastPrecision = 1e-6;

    /// <summary>An update loses as many digits as it shrinks a variance by.</summary>
    public const double MostShrinking = 1e12;

    /// <summary>The plain backward pass loses twice the digits that a filtered variance has over a reading's.</summary>
    private const double WidestHandedOver = 1e4;

    private readonly StateSpaceModel model;
    private readonly Readings readings;
    private readonly double[][] observations;
    private readonly DenseRecursion recursion;
    private readonly SmoothedCovariance covariance;
    private readonly History history;
    private readonly Quadrature quadrature = new();
    private readonly double[] centres;
    private readonly double[] variances;
    private readonly double[] mean;
    private readonly double[] widths;

    /// <summary>
    /// Each reading's precision and shift, step by step. A precision of zero marks one that has no factor yet.
    /// </summary>
    private readonly double[] factors;

    /// <summary>For the first steps, where the law is too wide for the plain recursion.</summary>
    private readonly RootRecursion? roots;
    private readonly int wideSteps;

    /// <summary>The steps that the last forward pass took in square-root form.</summary>
    private int rootSteps;

    /// <param name="wideSteps">
    /// The steps up to the last that the filter took in factored form. A score needs none.
    /// </param>
    public GroupSmoother(
        ModelValues values,
        double[][] observations,
        int draws,
        int threads,
        Spill spill,
        int wideSteps = 0
    )
    {
        this.wideSteps = wideSteps;
        model = new StateSpaceModel(values, isPart: true);
        readings = new Readings(model);
        this.observations = observations;
        recursion = new DenseRecursion(model, readings, 1 + draws, threads);
        covariance = new SmoothedCovariance(model.Dimension, threads);
        roots = wideSteps > 0 ? new RootRecursion(model, readings, 1 + draws, threads) : null;
        history = new History(observations.Length, Math.Max(recursion.RecordLength, roots?.RecordLength ?? 0), spill);
        centres = new double[model.ReadingCount];
        variances = new double[model.ReadingCount];
        mean = new double[model.Dimension];
        widths = new double[model.Dimension];
        factors = new double[
            readings.Family.IsGaussian ? 0 : Sizes.Product(2L * observations.Length, model.ReadingCount)
        ];
    }

    /// <summary>Takes a step's smoothed means, with the draws beside them, and its variances.</summary>
    public delegate void Receiver(int step, Rows states, double[] variances);

    /// <summary>Called after each step of each pass. It may throw to end the work.</summary>
    public Action<int> AfterStep { get; init; } = _ => { };

    /// <summary>What a later run starts from.</summary>
    public Span<double> Factors => factors;

    /// <summary>
    /// Repeats passes until the factors' moments miss by less than a tolerance, in the root mean square of deviations.
    /// </summary>
    /// <param name="values">The model's values at each step.</param>
    /// <param name="score">Gets the last pass's slopes of the log-likelihood.</param>
    public (double LogLikelihood, bool HasSettled) Settle(
        ModelValues[] values,
        double tolerance,
        SmoothedScore? score = null
    )
    {
        double logLikelihood = 0;
        double share = 1;
        double miss = factors.Length == 0 ? 0 : double.PositiveInfinity;
        for (int pass = 0; pass < MostPasses && !(miss <= tolerance); pass++)
        {
            logLikelihood = Forward(values, null);
            var sums = new PassSums(share, score);
            Backward(values, sums, null);
            BackwardByRoots(values, sums, null, null);
            logLikelihood += sums.LogEvidence;
            double before = miss;
            miss = Math.Sqrt(sums.SquaredMiss / Math.Max(1, sums.Count));
            if (!double.IsFinite(miss))
                throw new ArithmeticException("the readings' factors are no longer finite");

            // All factors move at once, so they can overshoot together.
            if (miss > 0.7 * before)
                share = Math.Max(0.25, 0.75 * share);
        }

        return (logLikelihood, miss <= Math.Max(tolerance, 0.01));
    }

    /// <summary>Makes one pass under the factors as they stand, and hands out the steps from the last.</summary>
    public void Report(ModelValues[] values, RandomSource random, Receiver receive)
    {
        RandomSource? draws = recursion.States.Length > 1 ? random : null;
        Forward(values, draws);
        Backward(values, null, receive);
        BackwardByRoots(values, null, receive, draws?.Fork(-2));
    }

    public void Dispose() => history.Dispose();

    private void Enter(ModelValues[] values, int step)
    {
        model.Hold(values[step]);
        readings.Set(observations[step]);
    }

    private Span<double> FactorOf(int step, int reading) => factors.AsSpan(2 * ((step * centres.Length) + reading), 2);

    private double Forward(ModelValues[] values, RandomSource? random)
    {
        double total = roots is null ? 0 : ForwardByRoots(roots, values, random);
        for (int step = rootSteps; step < values.Length; step++)
        {
            Enter(values, step);
            recursion.Forecast(step, random?.Fork(step));
            for (int j = 0; j < centres.Length; j++)
            {
                (centres[j], variances[j]) = StandIn(step, j, recursion.Predicted[j], recursion.PredictedVariances[j]);
                RequireDigits(step, j);
            }
            total += recursion.Update(centres, variances, random?.Fork(step));
            recursion.Save(history.At(step));
            AfterStep(step);
        }

        return total;
    }

    /// <summary>Takes the wide steps, and those after them until the law has narrowed.</summary>
    private double ForwardByRoots(RootRecursion roots, ModelValues[] values, RandomSource? random)
    {
        double total = 0;
        bool isWide = true;
        for (rootSteps = 0; rootSteps < values.Length && isWide; rootSteps++)
        {
            Enter(values, rootSteps);
            roots.Forecast(rootSteps);
            for (int j = 0; j < centres.Length; j++)
                (centres[j], variances[j]) = StandIn(rootSteps, j, roots.Predicted[j], roots.PredictedVariances[j]);
            total += roots.Update(centres, variances);
            roots.Save(history.At(rootSteps));
            AfterStep(rootSteps);
            double finest = Math.Min(1 / readings.Sharpness(), model.Noise.LeastScale);
            isWide = rootSteps + 1 < wideSteps || roots.Widest > WidestHandedOver * finest;
        }

        roots.HandOver(recursion, random?.Fork(-1));
        return total;
    }

    private void BackwardByRoots(ModelValues[] values, PassSums? sums, Receiver? receive, RandomSource? random)
    {
        if (roots is null)
            return;
        if (rootSteps < values.Length)
        {
            recursion.BackOverTransition();
            roots.TakeOver(recursion);
        }

        for (int step = rootSteps - 1; step >= 0; step--)
        {
            roots.Load(history.At(step));
            roots.Smooth();
            for (int i = 0; i < mean.Length; i++)
                (mean[i], widths[i]) = (roots.States[i][0], roots.Variance(i));
            Enter(values, step);
            if (sums is not null)
                Refit(step, sums, roots.PredictedVariances, (j, _) => roots.PredictorVariance(j));
            receive?.Invoke(step, roots.States, widths);
            roots.StepBack(random?.Fork(step));
            AfterStep(step);
        }
    }

    private (double Centre, double Variance) StandIn(int step, int j, double forecastMean, double forecastVariance)
    {
        if (!readings.Seen[j])
            return (0, 1);
        (double centre, double variance) = (0, model.Observation.Noise.Covariance[j, j]);
        if (factors.Length > 0)
        {
            Span<double> factor = FactorOf(step, j);
            if (
                ReadingFactor.AtKnownPredictor(readings.Family, readings[j], forecastMean, forecastVariance) is
                { } limit
            )
            {
                factor[0] = Math.Max(limit.Precision, LeastPrecision);
                factor[1] = limit.Shift + (factor[0] * forecastMean);
            }
            else if (factor[0] == 0)
            {
                (centre, factor[0]) = readings.Family.Approximate(readings[j], forecastMean, forecastVariance, 1);
                factor[1] = factor[0] * centre;
            }

            centre = factor[1] / factor[0];
            variance = 1 / factor[0];
        }

        return (centre, variance);
    }

    private void RequireDigits(int step, int j)
    {
        double forecastVariance = recursion.PredictedVariances[j];
        if (
            readings.Seen[j]
            && variances[j] > 0
            && forecastVariance > MostShrinking * variances[j]
            && SwampsNoise(j, forecastVariance)
        )
            throw new ArithmeticException(
                $"at step {step + 1} the forecast is too wide beside its reading to be smoothed in "
                    + "double precision; narrow the initial covariance"
            );
    }

    /// <summary>The digits that a precise reading loses do no harm if the next transition adds far more.</summary>
    private bool SwampsNoise(int reading, double forecastVariance)
    {
        double[] scales = model.Noise.Scales;
        double added = model.Observation.Matrix.Entries([reading]).Sum(e => e.Value * e.Value * scales[e.Column]);
        return forecastVariance > MostShrinking * (added > 0 ? added : scales.Max());
    }

    private void Backward(ModelValues[] values, PassSums? sums, Receiver? receive)
    {
        SmoothedScore? score = sums?.Score;
        score?.Begin(values, observations);
        bool wantsEntries = receive is not null || values.Take(2).Any(SmoothedCovariance.MayCancel);
        Func<int, double, double> along = (j, noise) => covariance.Along(model.Observation.Matrix, j, noise);
        recursion.Slope.Clear();
        recursion.Curvature.Clear();
        for (int step = values.Length - 1; step >= rootSteps; step--)
        {
            // The model still holds the values of the step after.
            bool isLast = step == values.Length - 1;
            recursion.Load(history.At(step));
            score?.HoldTransition(recursion, isLast ? -1 : step + 1);
            if (!isLast)
                recursion.BackOverTransition();
            recursion.WeighGain();
            covariance.Set(recursion, isLast ? null : values[step + 1], wantsEntries);
            recursion.SmoothStates();
            for (int i = 0; i < mean.Length; i++)
                mean[i] = recursion.States[i][0];
            score?.AddTransition(mean);

            Enter(values, step);
            if (sums is not null)
                Refit(step, sums, recursion.PredictedVariances, along);
            for (int i = 0; receive is not null && i < mean.Length; i++)
                widths[i] = Math.Max(0, covariance[i, i]);
            receive?.Invoke(step, recursion.States, widths);
            recursion.BackOverReadings();
            score?.AddShock(recursion, step);
            AfterStep(step);
        }
    }

    /// <param name="smoothedVariance">
    /// That of a reading's predictor, given the variance that its factor stands for.
    /// </param>
    private void Refit(int step, PassSums sums, double[] forecastVariances, Func<int, double, double> smoothedVariance)
    {
        Matrix design = model.Observation.Matrix;
        sums.LogEvidence += readings.LogNormaliser;
        sums.Score?.AddNormaliser(step, readings);
        for (int j = 0; j < centres.Length; j++)
        {
            if (!readings.Seen[j])
                continue;
            Span<double> stored = FactorOf(step, j);
            var old = new ReadingFactor(stored[0], stored[1]);
            double predictor = design.Dot(j, mean) + readings.Bias[j];
            FactorMatch match = old.Match(
                readings.Family,
                readings[j],
                (0, forecastVariances[j]),
                (predictor, smoothedVariance(j, 1 / old.Precision)),
                allowsNegative: false,
                quadrature
            );

            // The forward pass counted the factor as a Gaussian reading, whose density is taken out again.
            double gap = predictor - (old.Shift / old.Precision);
            sums.LogEvidence +=
                match.LogEvidence
                + (0.5 * ((old.Precision * gap * gap) - Math.Log(old.Precision) + Gaussians.LogTwoPi));
            sums.SquaredMiss += match.Miss * match.Miss;
            sums.Count++;
            sums.Score?.AddReading(step, j, readings, old, match, mean, covariance);

            ReadingFactor moved = old.Towards(match.Factor, sums.Share);
            stored[0] = Math.Max(
                moved.Precision,
                LeastPrecision / Math.Max(match.Cavity.Variance, readings.Family.IsLogConcave ? 1 : 0)
            );
            stored[1] = moved.Shift + ((stored[0] - moved.Precision) * predictor);
        }
    }

    /// <param name="Share">How far each factor moves towards its match.</param>
    private sealed record PassSums(double Share, SmoothedScore? Score)
    {
        public double LogEvidence { get; set; }

        public double SquaredMiss { get; set; }

        public int Count { get; set; }
    }
}
