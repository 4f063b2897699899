namespace DacFast.Models;

/// <summary>The size of a built-in model. One that is no grid has a single column.</summary>
internal readonly record struct Extent(int Rows, int Columns = 1);

/// <summary>A built-in model: its name, its parameters with their defaults, and how to build it.</summary>
/// <param name="DefaultExtent">The size when neither the user nor any data gives one.</param>
internal sealed record ModelDescriptor(
    string Name,
    Extent DefaultExtent,
    Parameter[] Parameters,
    Func<Extent, Parameters, StateSpaceModel> Build
)
{
    public static IReadOnlyList<ModelDescriptor> All { get; } =
    [
        ChainModel.Descriptor,
        LatticeModel.Descriptor,
        RingModel.Descriptor,
        Lorenz96Model.Descriptor,
        HeatModel.Descriptor,
        CountsModel.Descriptor,
        WellsModel.Descriptor,
    ];

    /// <summary>True where the components are the sites of a grid, in row-major order.</summary>
    public bool IsGrid => DefaultExtent.Columns > 1;

    /// <summary>How many components there are to each reading.</summary>
    public Func<Parameters, double> ComponentsPerReading { get; init; } = _ => 1;

    public static ModelDescriptor? Find(string name) => All.FirstOrDefault(model => model.Name == name);

    public static void Require(bool holds, string message)
    {
        if (!holds)
            throw new ArgumentException(message);
    }

    /// <summary>Builds noise, and blames the parameters if its matrix is not positive definite.</summary>
    public static Noise Definite(Func<Noise> create, string message)
    {
        try
        {
            return create();
        }
        catch (ArgumentException error) when (error.Message.Contains("definite", StringComparison.Ordinal))
        {
            throw new ArgumentException(message, error);
        }
    }

    /// <summary>The model, able to take other values of its parameters later.</summary>
    public StateSpaceModel Create(Extent extent, Parameters parameters)
    {
        StateSpaceModel model = Build(extent, parameters);
        model.Source = new ValueSource(parameters, scope => Build(extent, scope.Parameters).Values);
        return model;
    }

    /// <summary>The model with a value for each parameter, in their order.</summary>
    public StateSpaceModel Create(Extent extent, params double[] values) =>
        Create(
            extent,
            Parameters
                .Zip(values)
                .Aggregate(new Parameters(Parameters), (known, pair) => known.With(pair.First.Name, pair.Second))
        );
}
