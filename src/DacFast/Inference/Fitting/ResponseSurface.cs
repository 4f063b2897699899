using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra.Factorization;
using Column = MathNet.Numerics.LinearAlgebra.Vector<double>;

namespace DacFast.Inference;

/// <summary>
/// Maximises a likelihood that is rough, as a particle filter's is. With the random numbers fixed, it fits a quadratic
/// to evaluations round the best point, moves, and repeats. Other random numbers then show how far chance moves the
/// peak.
/// </summary>
internal sealed class ResponseSurface(FilterLikelihood likelihood, FreeParameters parameters, bool isRandom)
{
    private const int MostRounds = 80;
    private const int Replicates = 4;

    /// <summary>
    /// The design is sized so that the likelihood falls by about this at its edge, unless noise asks for more.
    /// </summary>
    private const double UsualDrop = 2;

    /// <summary>How far back along a flat scale to look for a higher point.</summary>
    private static readonly int[] PlateauShifts = [1, 2, 3, 4, 6, 8, 11, 15];

    private readonly int count = parameters.Count;
    private Column centre = CreateVector.DenseOfArray([.. parameters.Start]);

    /// <summary>Each column is a unit step of the design.</summary>
    private Matrix<double> axes = CreateMatrix.DenseOfDiagonalArray([
        .. parameters.Start.Select((start, k) => 0.05 * parameters.Reach(k, start)),
    ]);

    /// <exception cref="ArithmeticException">The start has no likelihood.</exception>
    public Peak Run()
    {
        Column[] design = Design();
        double trust = 2;
        bool hasConverged = false;
        for (int round = 0; round < MostRounds && !hasConverged; round++)
        {
            if (Fit(design, 0) is not { } surface)
            {
                axes /= 3;
                continue;
            }

            double drop = Math.Max(UsualDrop, 8 * surface.Roughness);
            (Column step, Matrix<double> resize, bool isSized) = Propose(surface, drop);
            bool isBeaten = surface.Best.Gain > 0.5 + (4 * surface.Roughness);
            hasConverged = isSized && step.L2Norm() < 0.7 && !isBeaten;
            if (hasConverged && OffPlateau(surface) is { } higher)
            {
                centre = CreateVector.DenseOfArray(higher);
                hasConverged = false;
                continue;
            }

            double[] lengths = hasConverged
                ? [1]
                : [.. new[] { 0.25, 0.5, 1, 2 }.Select(share => share * Math.Min(1, trust / step.L2Norm()))];
            double[][] trials = [.. lengths.Select(length => Within(centre + (axes * step * length)))];
            if (isBeaten)
                trials = [.. trials, [.. centre + (axes * surface.Best.Place)]];
            double[] values = hasConverged ? [double.PositiveInfinity] : likelihood.Values(trials);
            int best = Enumerable.Range(0, values.Length).MaxBy(k => values[k]);
            bool hasRisen = values[best] > surface.Centre - (2 * surface.Roughness);
            trust = hasRisen && best < lengths.Length ? Math.Max(2, 2 * lengths[best] * step.L2Norm()) : 2;
            centre = hasRisen ? CreateVector.DenseOfArray(trials[best]) : centre;
            axes = Bounded(axes * resize);
        }

        return Conclude(design, hasConverged);
    }

    /// <summary>
    /// The step to a surface's peak, and how to reshape the design so that the surface falls by the same in every
    /// direction.
    /// </summary>
    private (Column Step, Matrix<double> Resize, bool IsSized) Propose(Surface surface, double drop)
    {
        Evd<double> parts = surface.Information.Evd(Symmetricity.Symmetric);
        double[] curvatures = [.. parts.EigenValues.Select(value => Math.Max(value.Real, drop / 8))];
        double[] factors = Array.ConvertAll(curvatures, curvature =>
            Math.Clamp(Math.Sqrt(2 * drop / curvature), 0.25, 2)
        );
        Matrix<double> Through(IEnumerable<double> diagonal) =>
            parts.EigenVectors * CreateMatrix.DenseOfDiagonalArray([.. diagonal]) * parts.EigenVectors.Transpose();

        // An axis that is as long as it may be cannot grow, however flat the surface is along it.
        Matrix<double> resize = Through(factors);
        Matrix<double> change = axes.Solve(Bounded(axes * resize));
        bool isSized = change.Svd().S.All(factor => factor is > 0.55 and < 1.8);
        return (Through(curvatures.Select(curvature => 1 / curvature)) * surface.Gradient, resize, isSized);
    }

    /// <summary>
    /// The likelihood is flat far along a bounded parameter's scale, whether or not its peak is there. Returns a higher
    /// point along such a scale, if there is one.
    /// </summary>
    private double[]? OffPlateau(Surface surface)
    {
        Matrix<double> information = Unbounded(surface.Information);
        double[][] points =
        [
            .. from k in Enumerable.Range(0, count)
            where parameters.IsBounded(k) && information[k, k] < 1
            from shift in PlateauShifts
            select (
                centre
                + CreateVector.Dense<double>(count, i =>
                    i == k ? -Math.Sign(centre[k] - parameters.Start[k]) * shift : 0
                )
            ).ToArray(),
        ];
        double[] values = points.Length == 0 ? [] : likelihood.Values(points);
        return values.Any(value => value > surface.Centre + 0.05 + (3 * surface.Roughness))
            ? points[Array.IndexOf(values, values.Max())]
            : null;
    }

    /// <summary>The information on the unbounded scales, from that in the design's units.</summary>
    private Matrix<double> Unbounded(Matrix<double> information) =>
        axes.Inverse().Transpose() * information * axes.Inverse();

    private Matrix<double> Bounded(Matrix<double> wanted) =>
        CreateMatrix.DenseOfRowVectors(
            wanted
                .EnumerateRows()
                .Select(
                    (row, k) =>
                        row
                        * Math.Min(
                            1,
                            (parameters.IsBounded(k) ? 0.75 : 10) * parameters.Reach(k, centre[k]) / row.L2Norm()
                        )
                )
        );

    private double[] Within(Column point) =>
        [
            .. point.Select(
                (value, k) =>
                    Math.Clamp(
                        value,
                        centre[k] - parameters.Reach(k, centre[k]),
                        centre[k] + parameters.Reach(k, centre[k])
                    )
            ),
        ];

    private Peak Conclude(Column[] design, bool hasConverged)
    {
        Surface[] surfaces =
        [
            .. Enumerable
                .Range(1, isRandom ? Replicates : 1)
                .Select(replicate => Fit(design, replicate))
                .OfType<Surface>(),
        ];
        if (surfaces.Length == 0)
            throw new ArithmeticException(
                "the likelihood cannot be worked out round these values; run filter with them to see why"
            );
        Matrix<double> information =
            surfaces.Select(surface => surface.Information).Aggregate((sum, next) => sum + next) / surfaces.Length;
        Evd<double> parts = information.Evd(Symmetricity.Symmetric);
        Matrix<double> inverse =
            parts.EigenVectors
            * CreateMatrix.DenseOfDiagonalArray([
                .. parts.EigenValues.Select(value => 1 / Math.Max(value.Real, UsualDrop / 2)),
            ])
            * parts.EigenVectors.Transpose();
        Column[] steps = [.. surfaces.Select(surface => inverse * surface.Gradient)];
        Column step = steps.Aggregate((sum, next) => sum + next) / steps.Length;
        double Error(int k) =>
            Math.Sqrt(
                steps.Sum(own => Math.Pow(axes.Row(k).DotProduct(own - step), 2))
                    / Math.Max(1, steps.Length * (steps.Length - 1))
            );

        // A bounded parameter whose design is at its widest, and still flat, has run to its bound or is not told by the
        // data.
        Matrix<double> unbounded = Unbounded(information);
        int[] onBounds =
        [
            .. Enumerable
                .Range(0, count)
                .Where(k =>
                    parameters.IsBounded(k) && unbounded[k, k] < 0.25 && Math.Abs(centre[k] - parameters.Start[k]) > 3
                ),
        ];
        return new Peak(
            [.. centre + (axes * step / Math.Max(1, step.L2Norm()))],
            unbounded,
            hasConverged && step.L2Norm() < 1.5
        )
        {
            OnBounds = onBounds,
            Noise = isRandom ? [.. Enumerable.Range(0, count).Select(Error)] : null,
            Resolution = 1e-3,
        };
    }

    /// <summary>The centre, a few points each way along each axis, and four in each plane of two.</summary>
    private Column[] Design()
    {
        Column Unit(int k) => CreateVector.Dense(count, i => i == k ? 1.0 : 0);
        IEnumerable<Column> along =
            from k in Enumerable.Range(0, count)
            from length in new[] { -1, -0.5, 0.5, 1 }.Concat(count > 2 ? [] : [-0.75, -0.25, 0.25, 0.75])
            select length * Unit(k);
        IEnumerable<Column> between =
            from k in Enumerable.Range(0, count)
            from other in Enumerable.Range(0, k)
            from first in new[] { -1, 1 }
            from second in count <= 4 ? new[] { -1, 1 } : [first]
            select ((first * Unit(k)) + (second * Unit(other))) / Math.Sqrt(2);
        return [CreateVector.Dense<double>(count), .. along, .. between];
    }

    /// <summary>Null if some point of the design is no model.</summary>
    private Surface? Fit(Column[] design, int replicate)
    {
        double[] values = likelihood.Values(
            [.. design.Select(offset => (centre + (axes * offset)).ToArray())],
            replicate
        );
        if (!values.All(double.IsFinite))
            return null;
        (int Row, int Column)[] pairs =
        [
            .. Enumerable.Range(0, count).SelectMany(k => Enumerable.Range(0, k + 1), (k, other) => (k, other)),
        ];
        // Cubic terms keep a skew out of the gradient. They add to its noise, so only the last surfaces have them.
        IEnumerable<double> Cubics(Column x) =>
            replicate == 0
                ? []
                :
                [
                    .. x.Select(own => own * own * own),
                    .. count == 1 ? [] : x.Select(own => own * (x.DotProduct(x) - (own * own))),
                ];
        IEnumerable<double> Terms(Column x) =>
            [
                1,
                .. x,
                .. pairs.Select(pair => x[pair.Row] * x[pair.Column] * (pair.Row == pair.Column ? -0.5 : -1)),
                .. Cubics(x),
            ];
        Matrix<double> terms = CreateMatrix.DenseOfRows(design.Select(Terms));
        Column heights = CreateVector.DenseOfArray(values) - values[0];
        Column fitted = terms.QR().Solve(heights);
        Matrix<double> information = CreateMatrix.Dense<double>(count, count);
        foreach ((int k, (int row, int column)) in pairs.Index())
            information[row, column] = information[column, row] = fitted[1 + count + k];
        double scatter = ((terms * fitted) - heights).L2Norm() / Math.Sqrt(terms.RowCount - terms.ColumnCount);
        int best = heights.MaximumIndex();
        return new Surface(values[0], fitted.SubVector(1, count), information, Math.Min(scatter, Roughness(values)))
        {
            Best = (design[best], heights[best]),
        };
    }

    /// <summary>
    /// The noise that fourth differences along the axes show. Scatter about the quadratic also holds its misfit to a
    /// curved ridge, which a wider design would only make worse.
    /// </summary>
    private double Roughness(double[] values)
    {
        double Difference(int first) =>
            values[first] + values[first + 3] - (4 * (values[first + 1] + values[first + 2])) + (6 * values[0]);
        int perAxis = count > 2 ? 4 : 8;
        return Math.Sqrt(Enumerable.Range(0, count).Average(k => Math.Pow(Difference(1 + (k * perAxis)), 2)) / 70);
    }

    /// <summary>A quadratic in the design's units.</summary>
    /// <param name="Roughness">The deviation of the evaluations' noise.</param>
    private sealed record Surface(double Centre, Column Gradient, Matrix<double> Information, double Roughness)
    {
        /// <summary>The design's highest point, and how far it is above the centre.</summary>
        public required (Column Place, double Gain) Best { get; init; }
    }
}
