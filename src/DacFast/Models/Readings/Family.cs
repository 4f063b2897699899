using DacFast.Sampling;

namespace DacFast.Models;

/// <summary>One reading that was seen, as a family needs it.</summary>
/// <param name="Precision">The precision of its noise, or 1 in a family without any.</param>
/// <param name="Shape">The family's own number for this reading, such as its trials.</param>
internal readonly record struct Reading(double Value, double Precision, double Shape = 0);

/// <summary>
/// A law of readings given their predictors. Filters ask what a family can do, never which it is, and call it once for
/// a whole row of particles. In an additive family the predictor has the reading subtracted, and so is the residual.
/// </summary>
internal abstract class Family
{
    /// <summary>
    /// The share of the curvature that a proposal keeps, so that its tails are wider than the target's.
    /// </summary>
    public const double UsualWidth = 0.75;

    /// <summary>True where a reading is its predictor plus noise.</summary>
    public virtual bool IsAdditive => false;

    /// <summary>
    /// True where the density depends on one quadratic form of the residuals, so that noise may be correlated.
    /// </summary>
    public virtual bool IsElliptical => false;

    /// <summary>True where all readings of a step are Gaussian given one random scale.</summary>
    public virtual bool SharesScale => false;

    /// <summary>True where the Gaussian approximation is the density itself.</summary>
    public bool IsGaussian => IsElliptical && !SharesScale;

    /// <summary>
    /// The degrees of freedom of noise that is Gaussian given a gamma precision scale, and otherwise 0.
    /// </summary>
    public virtual double Freedom => 0;

    /// <summary>The share of the approximation's curvature that particle proposals keep.</summary>
    public virtual double ProposalWidth => UsualWidth;

    /// <summary>What every reading must be, if not any number will do.</summary>
    public virtual string? Requirement => null;

    /// <summary>How <see cref="OnPredictorScale"/> changes a reading, in words for a report.</summary>
    public virtual string? ScaleDescription => null;

    /// <summary>True where the log density is concave in the predictor, so that no reading can widen a law.</summary>
    public virtual bool IsLogConcave => false;

    /// <summary>True where readings are whole numbers.</summary>
    public virtual bool IsDiscrete => false;

    /// <summary>A reading's <see cref="Reading.Shape"/>.</summary>
    public virtual double Shape(int reading) => 0;

    /// <summary>True where no reading can exceed its shape.</summary>
    public virtual bool IsBounded => false;

    /// <summary>Counts may have an offset of minus infinity, and bounded ones of plus infinity.</summary>
    public bool AllowsOffset(double offset) =>
        double.IsFinite(offset) || (offset < 0 && IsDiscrete) || (offset > 0 && IsBounded);

    /// <summary>The same family for some of the readings.</summary>
    public virtual Family Select(int[] readings) => this;

    /// <summary>
    /// The mean and variance of a reading whose predictor is Gaussian. The reading's own value is not used.
    /// </summary>
    public abstract (double Mean, double Variance) Moments(Reading reading, double mean, double variance);

    /// <summary>Whether a value meets the <see cref="Requirement"/>.</summary>
    public virtual bool Allows(double value) => true;

    /// <summary>statistic += minus twice the reading's log density without its constant, for each particle.</summary>
    public abstract void AddStatistic(Reading reading, ReadOnlySpan<Lane> predictor, Span<Lane> statistic);

    /// <summary>The constant of a step's log density, apart from the noise's determinant.</summary>
    /// <param name="values">The readings, with 0 for a missing one.</param>
    /// <param name="seen">How many are not missing.</param>
    public abstract double LogConstant(ReadOnlySpan<double> values, int seen);

    /// <summary>The Gaussian factor exp(-weight (predictor - centre)^2 / 2) that stands in for a reading.</summary>
    /// <param name="mean">The predictor's forecast mean.</param>
    /// <param name="variance">The predictor's forecast variance.</param>
    /// <param name="width">The share of the curvature to keep.</param>
    public abstract (double Centre, double Weight) Approximate(
        Reading reading,
        double mean,
        double variance,
        double width
    );

    /// <summary>The chance of a reading at most this one, given its predictor.</summary>
    public abstract double Distribution(Reading reading, double predictor);

    /// <summary>
    /// The distribution function of a reading whose predictor is Gaussian. The reading's own value is not used.
    /// </summary>
    public abstract Func<double, double> Predictive(Reading reading, double mean, double variance);

    /// <summary>
    /// Draws a step's readings in place of their predictors, which here never have a reading subtracted.
    /// </summary>
    /// <param name="noise">A draw of the observation's Gaussian noise.</param>
    public abstract void Draw(Span<double> predictors, ReadOnlySpan<double> noise, ref RandomSource random);

    /// <summary>The predictor that a reading by itself suggests.</summary>
    public virtual double OnPredictorScale(Reading reading) => reading.Value;

    /// <summary>
    /// True for a reading, such as a count of zero, that is the likelier the farther its predictor goes.
    /// </summary>
    public virtual bool OnlyBounds(Reading reading) =>
        IsDiscrete && (reading.Value == 0 || (IsBounded && reading.Value == reading.Shape));
}
