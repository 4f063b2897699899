namespace DacFast.Filters.DivideAndConquer;

/// <summary>
/// How many permutations a merge uses: at least <paramref name="Least"/>, then more until the ESS target or the cap.
/// </summary>
internal readonly record struct MatchRule(int Least, int Cap, double EssTarget)
{
    /// <summary>A merge numbers its N^1.5 pairs in 32 bits.</summary>
    public const int MostParticles = 1_000_000;

    /// <summary>The pairs whose weights any merge may hold at once.</summary>
    private const int PairBudget = 1 << 20;

    private const int FewestHeld = 4;

    /// <summary>
    /// Whether a merge holds the square root of N permutations even beyond the budget, as tempering needs.
    /// </summary>
    private bool HoldsRoot { get; init; } = true;

    /// <summary>The adaptive rule in memory that is linear in N.</summary>
    public static MatchRule Local(FilterOptions options) => Adaptive(options) with { HoldsRoot = false };

    /// <summary>The paper's Algorithm 3.</summary>
    public static MatchRule Adaptive(FilterOptions options) =>
        new(1, Theta(options), options.EssTarget * options.Particles);

    public static MatchRule Light(FilterOptions options) => Adaptive(options) with { Least = Theta(options) };

    public static MatchRule Full(FilterOptions options) =>
        Adaptive(options) with
        {
            Least = options.Particles,
            Cap = options.Particles,
        };

    public static MatchRule Linear(FilterOptions options) => Adaptive(options) with { Cap = 1 };

    /// <summary>
    /// The permutations whose weights are held at once. Memory so grows no faster than N^1.5, whatever the cap.
    /// </summary>
    public int Held(int particles) =>
        Math.Min(
            Cap,
            Math.Max(PairBudget / particles, HoldsRoot ? (int)Math.Ceiling(Math.Sqrt(particles)) : FewestHeld)
        );

    /// <summary>The memory of every thread's matcher and seam.</summary>
    public double Bytes(Footprint size) =>
        size.Options.Threads * size.Row * ((2.0 * Held(size.Options.Particles)) + 30);

    /// <summary>Equal weights meet a target of N, whatever the rounding.</summary>
    public bool IsMet(double ess) => ess >= EssTarget * (1 - 1e-9);

    private static int Theta(FilterOptions options) =>
        options.Permutations ?? (int)Math.Ceiling(Math.Sqrt(options.Particles));
}
