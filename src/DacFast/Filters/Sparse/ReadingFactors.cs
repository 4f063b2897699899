using DacFast.Algebra;
using DacFast.Execution;
using DacFast.Models;

namespace DacFast.Filters.Sparse;

/// <summary>
/// A Gaussian factor exp(shift h - precision h^2 / 2) for each reading, where h is its predictor less the forecast of
/// that. They are exact for Gaussian readings.
/// For other families expectation propagation fits them. A rank sets those of its
/// own readings.
/// </summary>
internal sealed class ReadingFactors
{
    private const double Damping = 0.8;

    /// <summary>A reading without noise is given this share of its forecast's variance.</summary>
    private const double Sliver = 1e-9;

    private readonly Readings readings;
    private readonly SparseLayout layout;

    /// <summary>Sends a reading's value to the ranks of those whose noise is correlated with its own.</summary>
    private Halo? toCoupled;
    private Matrix? coupling;

    public ReadingFactors(Readings readings, SparseLayout layout)
    {
        int p = readings.Seen.Length;
        this.readings = readings;
        this.layout = layout;
        ReadingForecasts forecasts = readings.Forecasts ?? new ReadingForecasts(p);
        Forecasts = forecasts.Means;
        ForecastVariances = forecasts.Variances;
        Precisions = new double[p];
        Shifts = new double[p];
    }

    /// <summary>Under correlated noise these multiply the readings' coupling.</summary>
    public double[] Precisions { get; }

    public double[] Shifts { get; }

    /// <summary>Each reading's predictor at the forecast's mean.</summary>
    public double[] Forecasts { get; }

    public double[] ForecastVariances { get; }

    /// <summary>Sets each factor from its reading's own forecast.</summary>
    public void Start(SparseForecast forecast)
    {
        layout.Sweeps.Each(layout.OwnReadings, (self: this, forecast), static (s, j) => s.self.Start(j, s.forecast));

        if (readings.Forecasts is not null)
        {
            layout.ToFirstRank.Exchange(Forecasts);
            layout.ToFirstRank.Exchange(ForecastVariances);
        }

        if (readings.Family.IsElliptical)
            SetScale(1);
    }

    /// <summary>Makes the factors those of Gaussian noise whose precision is multiplied by a scale.</summary>
    public void SetScale(double scale)
    {
        layout.Sweeps.Each(layout.OwnReadings, (self: this, readings, scale), static (s, j) =>
            s.self.Precisions[j] =
                s.scale * s.readings.Weight[j] / (s.readings.IsExact(j) ? Sliver * s.self.ForecastVariances[j] : 1)
        );
        Weigh(Forecasts, Shifts);
        TensorPrimitives.Negate(Shifts, Shifts);
    }

    /// <summary>The part of the readings' normaliser that belongs to those without noise.</summary>
    /// <param name="terms">Room for a number for each reading.</param>
    public double LogNormaliserOfExact(double[] terms)
    {
        foreach (int j in layout.OwnReadings)
            terms[j] = readings.Seen[j] && readings.IsExact(j) ? 0.5 * Math.Log(Precisions[j]) : 0;
        return layout.ReadingSum.Of(terms);
    }

    /// <summary>Multiplies a value for each reading by the factors' precision.</summary>
    public void Weigh(double[] values, double[] target)
    {
        if (layout.Ranks.Size > 1 && coupling != readings.Coupling)
        {
            coupling = readings.Coupling;
            int[] owners = layout.ReadingOwners;
            toCoupled = new Halo(
                layout.Ranks,
                owners,
                (coupling?.Entries() ?? []).Select(e => (owners[e.Row], e.Column))
            );
        }

        toCoupled?.Exchange(values);
        layout.Sweeps.Each(layout.OwnReadings, (Precisions, readings.Coupling, values, target), static (s, j) =>
            s.target[j] = s.Precisions[j] * (s.Coupling?.Dot(j, s.values) ?? s.values[j])
        );
    }

    /// <summary>Refits a factor, given the posterior mean and variance of its h.</summary>
    /// <param name="round">How many refits came before. Late ones are damped more, to calm factors that swing.</param>
    public FactorMatch Refit(int j, double mean, double variance, int round, Quadrature quadrature)
    {
        var factor = new ReadingFactor(Precisions[j], Shifts[j]);

        // A reading that may be an outlier can ask for a negative precision, which no sparse factor could take.
        FactorMatch match = factor.Match(
            readings.Family,
            readings[j],
            (Forecasts[j], ForecastVariances[j]),
            (mean, variance),
            allowsNegative: false,
            quadrature
        );
        (Precisions[j], Shifts[j]) = factor.Towards(match.Factor, Damping / (1 + (round / 8)));
        return match;
    }

    private void Start(int j, SparseForecast forecast)
    {
        Forecasts[j] = readings.Observation.Matrix.Dot(j, forecast.Mean) + readings.Bias[j];
        ForecastVariances[j] = Math.Max(forecast.PredictorVariance(j), 1e-100);
        if (readings.Family.IsElliptical)
            return;
        (double centre, Precisions[j]) = readings.Seen[j]
            ? readings.Family.Approximate(readings[j], Forecasts[j], ForecastVariances[j], 1)
            : (0, 0);
        Shifts[j] = Precisions[j] * (centre - Forecasts[j]);
    }
}
