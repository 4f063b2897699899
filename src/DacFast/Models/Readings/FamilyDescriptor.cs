namespace DacFast.Models;

/// <summary>
/// The values that a model file gives for a family's keys. A bad or missing one is refused with its place.
/// </summary>
internal interface IFamilyKeys
{
    /// <param name="meaning">What the family needs it for, in case it is missing.</param>
    double Number(string key, string meaning);

    /// <summary>A number for each reading. One that is missing has 1 in place of whatever is not a number.</summary>
    double[] Numbers(string key, string meaning);

    /// <summary>False if it is not given.</summary>
    bool Flag(string key);

    /// <summary>
    /// The noise given as <c>covariance</c> or <c>precision</c>. Optional noise defaults to the identity.
    /// </summary>
    Noise Noise(bool optional = false);
}

/// <summary>A family as model files name it.</summary>
/// <param name="Keys">Its keys under [observation], beside the matrix and the offset.</param>
internal sealed record FamilyDescriptor(
    string Name,
    string[] Keys,
    Func<IFamilyKeys, (Family Family, Noise Noise)> Read
)
{
    public static IReadOnlyList<FamilyDescriptor> All { get; } =
    [
        GaussianFamily.Descriptor,
        StudentFamily.Descriptor,
        PoissonFamily.Descriptor,
        NegativeBinomialFamily.Descriptor,
        BinomialFamily.Descriptor,
        VolatilityFamily.Descriptor,
    ];
}
