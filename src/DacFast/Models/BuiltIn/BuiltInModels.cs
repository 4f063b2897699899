namespace DacFast.Models;

/// <summary>The models of the paper, and other benchmarks. Parameter names are those of <c>--set</c>.</summary>
public static class BuiltInModels
{
    /// <summary>The linear Gaussian model of the paper's section 4.1, with observation variance r.</summary>
    public static StateSpaceModel Chain(
        int dimension,
        double tau = ChainModel.DefaultTau,
        double lambda = ChainModel.DefaultLambda,
        double r = ChainModel.DefaultR
    ) => ChainModel.Descriptor.Create(new Extent(dimension), tau, lambda, r);

    /// <summary>
    /// The spatial model of the paper's section 4.2: random walks of variance q on a grid in row-major order, seen
    /// through Student t noise with nu degrees of freedom and precision tau^D between sites at a graph distance D up to
    /// the radius.
    /// </summary>
    public static StateSpaceModel Lattice(
        int rows,
        int columns,
        double nu = LatticeModel.DefaultNu,
        double tau = LatticeModel.DefaultTau,
        int radius = LatticeModel.DefaultRadius,
        double q = LatticeModel.DefaultQ
    ) => LatticeModel.Descriptor.Create(new Extent(rows, columns), nu, tau, radius, q);

    /// <summary>
    /// Brownian motion with increments W e, where W(u, v) = rho^(distance round a ring), seen with variance r.
    /// </summary>
    public static StateSpaceModel Ring(
        int dimension,
        double rho = RingModel.DefaultRho,
        double r = RingModel.DefaultR
    ) => RingModel.Descriptor.Create(new Extent(dimension), rho, r);

    /// <summary>
    /// Lorenz-96 in Runge-Kutta steps of dt with noise of variance q, which may be zero. Every k-th component is seen
    /// with variance r. The first state has variance p0 about a fixed point of the attractor.
    /// </summary>
    public static StateSpaceModel Lorenz96(
        int dimension,
        double forcing = Lorenz96Model.DefaultForcing,
        double dt = Lorenz96Model.DefaultDt,
        double q = Lorenz96Model.DefaultQ,
        int k = Lorenz96Model.DefaultK,
        double r = Lorenz96Model.DefaultR,
        double p0 = Lorenz96Model.DefaultP0
    ) => Lorenz96Model.Descriptor.Create(new Extent(dimension), forcing, dt, q, k, r, p0);

    /// <summary>Any built-in model by its name in <c>--model</c>, with some of its parameters changed.</summary>
    /// <param name="name">Such as <c>heat</c>, <c>counts</c> or <c>wells</c>.</param>
    /// <param name="rows">A grid's rows, or else the dimension.</param>
    /// <param name="columns">A grid's columns. Other models have one.</param>
    /// <param name="parameters">Values in place of the defaults.</param>
    public static StateSpaceModel Named(
        string name,
        int rows,
        int columns = 1,
        IReadOnlyDictionary<string, double>? parameters = null
    )
    {
        string names = string.Join(", ", ModelDescriptor.All.Select(known => known.Name));
        ModelDescriptor model = ModelDescriptor.Find(name)
            ?? throw new ArgumentException($"no model is called {name}; there are {names}");
        ModelDescriptor.Require(model.IsGrid || columns == 1, $"{name} is no grid, so it has one column");
        var values = new Parameters(model.Parameters);
        foreach ((string key, double value) in parameters ?? new Dictionary<string, double>())
            values = values.With(key, value);
        return model.Create(new Extent(rows, columns), values);
    }
}
