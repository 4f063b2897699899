namespace DacFast.Execution;

/// <summary>The scratch of workers that need none.</summary>
internal sealed class NoScratch
{
    public static Workers<NoScratch> Workers(int threads) => new(threads, static () => new NoScratch());
}
