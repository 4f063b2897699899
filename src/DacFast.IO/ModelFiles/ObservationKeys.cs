using DacFast.Algebra;
using DacFast.IO.Text;
using DacFast.Models;

namespace DacFast.IO.ModelFiles;

/// <summary>The readings of a model file.</summary>
/// <param name="readNoise">Reads the section's noise, which may be optional.</param>
internal sealed class ObservationKeys(ModelKeys keys, Func<bool, Part<Noise>> readNoise)
{
    private readonly Dictionary<string, Part<double[]>> numbers = [];
    private Part<Noise>? noise;

    public static string[] FamilyKeys { get; } = [.. FamilyDescriptor.All.SelectMany(family => family.Keys).Distinct()];

    private TomlSection Section => keys.Section;

    /// <param name="first">The first step, at which the family shows which keys it reads.</param>
    public Part<Observation> Read(Part<Matrix> design, Scope first)
    {
        FamilyDescriptor descriptor = Descriptor();
        Tuple<Family, Noise> ReadFamily(Scope scope) =>
            Part.Blame(Section.Place("family"), () => descriptor.Read(new InScope(this, scope))).ToTuple();
        Part<double[]> offset = keys.Vector("offset", allows: ReadFamily(first).Item1.AllowsOffset);
        var family = new Part<Tuple<Family, Noise>>(
            noise!.Varies || numbers.Values.Any(part => part.Varies),
            ReadFamily
        );
        Part<Tuple<Matrix, Matrix>> matrices = design.Then(matrix => Tuple.Create(matrix, matrix.Transpose()));
        return new Part<Observation>(family.Varies || design.Varies || offset.Varies, scope =>
        {
            (Family law, Noise spread) = family.At(scope);
            (Matrix matrix, Matrix readers) = matrices.At(scope);
            return Part.Blame(Section.Place("family"), () =>
                new Observation(law, spread, matrix, offset.At(scope), readers)
            );
        });
    }

    private FamilyDescriptor Descriptor()
    {
        string name = Section.Text("family") ?? GaussianFamily.Descriptor.Name;
        FamilyDescriptor descriptor = FamilyDescriptor.All.FirstOrDefault(known => known.Name == name)
            ?? throw InputException.Unknown(
                "family",
                name,
                FamilyDescriptor.All.Select(known => known.Name),
                Section.Place("family")
            );
        if (Section.Keys.Intersect(FamilyKeys).Except(descriptor.Keys).FirstOrDefault() is { } key)
            throw Section.Bad(key, $"does not apply to the {name} family");
        return descriptor;
    }

    private Part<double[]> Numbers(string key, string meaning, bool isList)
    {
        if (Section[key] is null)
            throw Section.Bad(key, $"is missing: {meaning}");
        if (!numbers.TryGetValue(key, out Part<double[]>? known))
            numbers[key] = known = isList ? keys.Vector(key, neutral: 1) : keys.Number(key)!;
        return known;
    }

    private Part<Noise> ReadNoise(bool optional) => noise ??= readNoise(optional);

    private sealed class InScope(ObservationKeys keys, Scope scope) : IFamilyKeys
    {
        public double Number(string key, string meaning) => keys.Numbers(key, meaning, isList: false).At(scope)[0];

        public double[] Numbers(string key, string meaning) => keys.Numbers(key, meaning, isList: true).At(scope);

        public bool Flag(string key) => keys.Section.Flag(key) ?? false;

        public Noise Noise(bool optional = false) => keys.ReadNoise(optional).At(scope);
    }
}
