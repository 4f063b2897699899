using DacFast.Algebra;
using DacFast.Kernels;

namespace DacFast.Models;

/// <summary>Some of the readings, and their statistic as a function of a tile of states.</summary>
internal sealed class ReadingSet
{
    private readonly Readings readings;

    /// <summary>The members' rows with their columns placed, or else the model's own matrix.</summary>
    private readonly Matrix matrix;
    private readonly bool isPlaced;
    private readonly QuadraticForm? form;

    /// <param name="place">
    /// The row of the tile that holds a component, or -1 to leave it out. The default is its own number.
    /// </param>
    /// <param name="form">
    /// For correlated noise, the form over the members. The default is their part of the coupling.
    /// </param>
    public ReadingSet(Readings readings, int[] members, Func<int, int>? place = null, QuadraticForm? form = null)
    {
        this.readings = readings;
        Members = members;
        Matrix whole = readings.Observation.Matrix;
        isPlaced = place is not null && members.Length > 0;
        matrix = isPlaced ? whole.Select(members, int.MaxValue, place!) : whole;
        this.form = form
            ?? (readings.Coupling is { } coupling ? new QuadraticForm(coupling.Select(members, members)) : null);
    }

    public int[] Members { get; }

    public int ScratchRows => form is null ? 1 : Members.Length + QuadraticForm.ScratchRows;

    /// <summary>
    /// The terms of the whole statistic that belong to some readings, cross terms with all the others included.
    /// </summary>
    public static ReadingSet ShareOf(Readings readings, int[] own)
    {
        if (readings.Coupling is not { } coupling)
            return new ReadingSet(readings, own);
        int[] members = [.. own.Union(coupling.ColumnsOf(own))];
        return new ReadingSet(readings, members, form: new QuadraticForm(coupling.Select(own, members)));
    }

    /// <summary>The predictor of member k, with or without its bias.</summary>
    public void Predict(int k, Tile state, Span<Lane> target, bool biased = true) =>
        matrix.ApplyRow(isPlaced ? k : Members[k], state, biased ? readings.Bias[Members[k]] : 0, target);

    /// <summary>statistic += this set's statistic, or that of a surrogate if one is given.</summary>
    public void Add(Tile state, Tile scratch, Span<Lane> statistic, Surrogate? surrogate = null)
    {
        for (int k = 0; k < Members.Length; k++)
        {
            Predict(k, state, scratch[form is null ? 0 : k]);
            if (form is not null)
                continue;
            if (surrogate is null)
                readings.Add(Members[k], scratch[0], statistic);
            else
                surrogate.Add(Members[k], scratch[0], statistic);
        }

        form?.Add(1, scratch, scratch.Skip(Members.Length), statistic);
    }

    /// <summary>
    /// statistic += this set's statistic, from its members' predictors. The rows after them are scratch.
    /// </summary>
    public void AddFromPredictors(Tile predictors, Span<Lane> statistic)
    {
        for (int k = 0; form is null && k < Members.Length; k++)
            readings.Add(Members[k], predictors[k], statistic);
        form?.Add(1, predictors, predictors.Skip(Members.Length), statistic);
    }

    /// <summary>This set's statistic for all particles.</summary>
    public void Evaluate(Rows states, Rows scratch, Span<Lane> statistic)
    {
        statistic.Clear();
        for (int t = 0; t < Tile.CountFor(states.Length); t++)
            Add(states.All.Part(t), scratch.First(states.All.Part(t).Width), Tile.Part(statistic, t));
    }

    /// <summary>target += log g of this set. It needs one more row of scratch than <see cref="ScratchRows"/>.</summary>
    public void AddLogDensity(Tile state, Tile scratch, Span<Lane> target)
    {
        scratch[0].Clear();
        Add(state, scratch.Skip(1), scratch[0]);
        readings.AddLink(1, scratch[0], readings.CountSeen(Members), target);
    }
}
