namespace DacFast.Filters;

/// <summary>The members of <see cref="FilterOptions"/> that only some filters heed.</summary>
internal enum FilterSetting
{
    Correction,
    Form,
    Groups,
    Candidates,
    Block,
    Moves,
    Temper,
    Inner,
    EssTarget,
    Permutations,
    Proposal,
    Resampler,
    ResampleBelow,
    Inflation,
    Localisation,
}
