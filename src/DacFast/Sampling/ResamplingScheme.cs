namespace DacFast.Sampling;

/// <summary>How N particles are drawn from weighted ones. Every scheme is unbiased.</summary>
public enum ResamplingScheme
{
    /// <summary>One independent draw in each of N equal strata.</summary>
    Stratified,

    /// <summary>One draw, repeated in each of N equal strata.</summary>
    Systematic,

    /// <summary>N independent draws.</summary>
    Multinomial,

    /// <summary>The whole part of each expected count, and independent draws for the rest.</summary>
    Residual,
}
