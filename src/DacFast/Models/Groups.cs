using DacFast.Algebra;

namespace DacFast.Models;

/// <summary>
/// Components that nothing couples to the rest of a model, with the readings that see them. Both are in rising order.
/// </summary>
internal sealed record Group(int[] Components, int[] Readings)
{
    /// <summary>
    /// The group's own model's values, with its earlier ones wherever the whole model's have not changed.
    /// </summary>
    public ModelValues Select(ModelValues whole, (ModelValues Whole, ModelValues Own)? earlier = null)
    {
        T Part<T>(Func<ModelValues, T> of, Func<T, T> select)
            where T : class =>
            earlier is var (before, own) && ReferenceEquals(of(before), of(whole)) ? of(own) : select(of(whole));

        Noise noise = Part(values => values.Noise, all => all.Select(Components));
        Matrix matrix = Part(values => values.Dynamics.Matrix!, all => all.Select(Components, Components));
        return new ModelValues(
            Part(values => values.InitialMean, all => Pick(all, Components)),
            Part(values => values.InitialNoise, all => all == whole.Noise ? noise : all.Select(Components)),
            Part(
                values => values.Dynamics,
                all => Dynamics.Linear(matrix, all.Offset is { } offset ? Pick(offset, Components) : null)
            ),
            noise,
            Part(
                values => values.Observation,
                all => new Observation(
                    all.Family.Select(Readings),
                    Part(values => values.Observation.Noise, own => own.Select(Readings)),
                    Part(values => values.Observation.Matrix, own => own.Select(Readings, Components)),
                    Pick(all.Offset, Readings)
                )
            )
        );
    }

    /// <summary>The same for each step.</summary>
    public ModelValues[] SelectAll(ModelValues[] whole)
    {
        var own = new ModelValues[whole.Length];
        for (int step = 0; step < own.Length; step++)
        {
            bool isSame = step > 0 && ReferenceEquals(whole[step], whole[step - 1]);
            own[step] = isSame
                ? own[step - 1]
                : Select(whole[step], step == 0 ? null : (whole[step - 1], own[step - 1]));
        }

        return own;
    }

    public double[][] ReadingsOf(double[][] observations) => Array.ConvertAll(observations, row => Pick(row, Readings));

    private static double[] Pick(double[] values, int[] places) => Array.ConvertAll(places, k => values[k]);
}

/// <summary>Splits a model with linear dynamics into its uncoupled groups.</summary>
internal static class Groups
{
    /// <summary>Small groups are bundled up to this size, since a filter's rows are no narrower.</summary>
    public const int Bundle = 16;

    public static int Largest(StateSpaceModel model) =>
        Labels(model).Take(model.Dimension).CountBy(label => label).Max(group => group.Value);

    /// <summary>Bundles of groups. Each has a component, but may have no reading.</summary>
    public static Group[] Of(StateSpaceModel model)
    {
        int d = model.Dimension;
        int[] labels = Labels(model);
        var bundles = new List<(List<int> Components, List<int> Readings)>();
        foreach (IGrouping<int, int> group in Enumerable.Range(0, labels.Length).GroupBy(k => labels[k]))
        {
            int[] components = [.. group.Where(k => k < d)];
            int[] readings = [.. group.Where(k => k >= d).Select(k => k - d)];
            if (
                bundles.Count == 0
                || (components.Length > 0 && bundles[^1].Components.Count + components.Length > Bundle)
            )
                bundles.Add(([], []));
            bundles[^1].Components.AddRange(components);
            bundles[^1].Readings.AddRange(readings);
        }

        return [.. bundles.Select(bundle => new Group([.. bundle.Components.Order()], [.. bundle.Readings.Order()]))];
    }

    /// <summary>True if a noise ties no two groups together.</summary>
    /// <param name="first">The place among the labels of the noise's first member.</param>
    public static bool Keeps(int[] labels, Noise noise, int first) =>
        noise.IsDiagonal
        || noise.Given.Entries().All(entry => labels[first + entry.Row] == labels[first + entry.Column]);

    /// <summary>The group of each component, and then of each reading.</summary>
    public static int[] Labels(StateSpaceModel model)
    {
        int d = model.Dimension;
        Observation observation = model.Observation;
        if (model.Dynamics.Matrix is not { } dynamics || observation.Family.SharesScale)
            return new int[d + model.ReadingCount];

        var sets = new DisjointSets(d + model.ReadingCount);
        sets.Join(dynamics, 0, 0);
        sets.Join(model.InitialNoise.Given, 0, 0);
        sets.Join(model.Noise.Given, 0, 0);
        sets.Join(observation.Matrix, d, 0);
        sets.Join(observation.Noise.Given, d, d);
        return sets.Labels();
    }
}
