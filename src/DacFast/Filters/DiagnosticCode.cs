namespace DacFast.Filters;

/// <summary>
/// The kinds of warning, as <c>docs/diagnostics.md</c> explains them. Results store these names in kebab case, so they
/// are a promise.
/// </summary>
internal enum DiagnosticCode
{
    // Reading the input
    EncodingAssumed,
    HeaderAssumed,
    LayoutAssumed,
    InputUnused,
    EmptyRow,
    FillValue,
    OutsideValidRange,
    VersionsMerged,
    SitesAssumed,
    TimeAssumed,
    TimeReversed,
    TimeUneven,
    TimeGaps,
    MatchedByPosition,
    InputRepeated,
    DimensionAssumed,

    // The run
    SettingUnused,
    RanksUnused,
    OtherBuild,
    QuantileBeyondSample,
    LikelihoodComposite,

    // Calibration
    IntervalsTooNarrow,
    StateLost,
    ErrorsPersist,
    IntervalsTooWide,
    ErrorsAlternate,
    ColumnMisfit,

    // The filter
    WeightsCollapsed,
    FewParticles,
    ParticlesLag,
    DependenceDropped,
    EpUnsettled,
    SkewedPosterior,
    Outlier,
    PriorTooWide,

    // The fit
    NotConverged,
    OnBound,
    Uninformed,
    Confounded,
    NotSmoothed,
}
