namespace DacFast.Sampling;

/// <summary>Finds how far tempering may go: the point at which a condition on the weights stops holding.</summary>
internal static class Bisection
{
    /// <summary>Halves an interval, at whose low end the condition holds, a number of times.</summary>
    public static (double Low, double High) Narrow<TState>(
        double low,
        double high,
        int rounds,
        TState state,
        Func<TState, double, bool> holds
    )
    {
        for (int round = 0; round < rounds; round++)
        {
            double middle = (low + high) / 2;
            if (holds(state, middle))
                low = middle;
            else
                high = middle;
        }

        return (low, high);
    }
}
