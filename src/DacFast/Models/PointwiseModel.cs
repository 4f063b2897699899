using DacFast.Sampling;

namespace DacFast.Models;

/// <summary>
/// A model given only by the paper's pointwise functions f_u and g_u and a sampler for the leaves. A node u is a list
/// of components, and z holds their values in that order. For the whole state the functions must be the true log
/// densities, and for one component f_u must be the normalised density of <see cref="SampleLeaf"/>. In between, any
/// proxy with tails as wide as the marginal's will do. Several threads call these methods at once.
/// </summary>
public abstract class PointwiseModel : Model
{
    /// <summary>Sets the sizes of the state and of an observation.</summary>
    protected PointwiseModel(int dimension, int readingCount)
        : base(dimension, readingCount) { }

    /// <summary>
    /// log f_u. <paramref name="previous"/> is the whole previous state, and is empty at the first step.
    /// </summary>
    public abstract double LogTransition(
        ReadOnlySpan<int> components,
        ReadOnlySpan<double> previous,
        ReadOnlySpan<double> z
    );

    /// <summary>log g_u. <paramref name="y"/> is the whole observation, with NaN for a missing reading.</summary>
    public abstract double LogObservation(ReadOnlySpan<int> components, ReadOnlySpan<double> z, ReadOnlySpan<double> y);

    /// <summary>Draws one component from f_u.</summary>
    public abstract double SampleLeaf(int component, ReadOnlySpan<double> previous, ref RandomSource random);
}
