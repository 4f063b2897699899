using DacFast.IO;

namespace DacFast.Harness.Results;

/// <summary>Part <paramref name="Number"/> of <paramref name="Count"/>, from 1.</summary>
internal readonly record struct Shard(int Number, int Count)
{
    public static Shard Whole => new(1, 1);

    public static Shard Parse(string text) =>
        text.Split('/') is [var k, var of]
        && int.TryParse(k, out int number)
        && int.TryParse(of, out int count)
        && number >= 1
        && number <= count
            ? new Shard(number, count)
            : throw new InputException($"shard must be K/OF with K from 1 to OF, not {InputException.Quote(text)}");
}
