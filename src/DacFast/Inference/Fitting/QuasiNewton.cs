using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra.Factorization;
using Column = MathNet.Numerics.LinearAlgebra.Vector<double>;

namespace DacFast.Inference;

/// <summary>
/// Maximises a smooth likelihood by the BFGS method. Each climb ends with a Hessian by differences, which either
/// confirms the peak or starts the next. The libraries' optimisers cannot step back from a point that is no model.
/// </summary>
internal sealed class QuasiNewton(ISmoothLikelihood likelihood, FreeParameters parameters)
{
    private const int MostClimbs = 6;
    private const int MostSteps = 150;

    /// <summary>The Hessian's differences span this share of each parameter's scale.</summary>
    private const double Span = 0.1;

    /// <summary>A bounded parameter with less information than this may be running to its bound.</summary>
    private const double Flat = 0.25;

    /// <summary>How far along its unbounded scale such a parameter is tried.</summary>
    private const double Leap = 20;

    private readonly int count = parameters.Count;
    private readonly double[] scales = [.. parameters.Start.Select((start, k) => 0.05 * parameters.Reach(k, start))];
    private readonly HashSet<int> onBounds = [];
    private Trial here = null!;
    private bool hasMetEdge;

    /// <exception cref="ArithmeticException">The start has no likelihood.</exception>
    public Peak Run()
    {
        here = Evaluate(CreateVector.DenseOfArray(parameters.Start), isRough: true);
        if (!double.IsFinite(here.Value))
            throw new ArithmeticException(
                "the likelihood cannot be worked out at the starting values; run filter with them to see why"
            );
        Matrix<double> information = null!;
        Matrix<double>? inverse = null;
        for (int climb = 0; climb < MostClimbs; climb++)
        {
            Climb(inverse);
            SlideAlongEdge();
            information = Information();
            bool hasMoved = TryBounds(information) || LeaveTrough(information);
            inverse = Invert(information);
            Column step = inverse * here.Gradient;
            if (hasMoved || step.DotProduct(here.Gradient) > 100 * likelihood.Precision)
                continue;

            // The last step is too small for a value to confirm, and the gradient vouches for it.
            return new Peak([.. here.Point + Shortened(step)], information, HasConverged: true)
            {
                OnBounds = [.. onBounds.Order()],
                StandIns = [.. onBounds.Order().SelectMany(k => StandIn(k, inverse))],
                Resolution = Math.Max(1e-5, likelihood.Precision),
            };
        }

        return new Peak([.. here.Point], information, HasConverged: false) { OnBounds = [.. onBounds.Order()] };
    }

    private Trial Evaluate(Column point, bool isRough)
    {
        double[] found = likelihood.WithGradient([.. point], scales, isRough);
        return new Trial(point, found[0], CreateVector.Dense(count, k => onBounds.Contains(k) ? 0 : found[k + 1]));
    }

    private Column Shortened(Column step)
    {
        double excess = Enumerable.Range(0, count).Max(k => Math.Abs(step[k]) / parameters.Reach(k, here.Point[k]));
        return step / Math.Max(1, excess);
    }

    /// <param name="inverse">The inverse information, if a guess at it is known.</param>
    private void Climb(Matrix<double>? inverse)
    {
        bool isRough = inverse is null;
        bool isScaled = inverse is not null;
        Matrix<double> identity = CreateMatrix.DenseIdentity<double>(count);
        inverse ??= CreateMatrix.DenseOfDiagonalArray([.. scales.Select(scale => scale * scale)]);
        for (int round = 0; round < MostSteps; round++)
        {
            Column step = inverse * here.Gradient;
            double gain = step.DotProduct(here.Gradient);
            if (isRough && isScaled && round > count && gain < 0.05)
            {
                isRough = false;
                here = Evaluate(here.Point, isRough);
                continue;
            }

            if (
                (isScaled && gain < 10 * likelihood.Precision && (round > 0 || !isRough))
                || gain == 0
                || Search(Shortened(step), isRough) is not { } next
            )
                break;
            Column moved = next.Point - here.Point;
            Column turned = here.Gradient - next.Gradient;
            here = next;
            double curvature = moved.DotProduct(turned);
            if (!(curvature > 0))
                continue;
            if (!isScaled)
                inverse *= curvature / turned.DotProduct(inverse * turned);
            isScaled = true;
            Matrix<double> keep = identity - (moved.OuterProduct(turned) / curvature);
            inverse = (keep * inverse * keep.Transpose()) + (moved.OuterProduct(moved) / curvature);
        }

        // What the climb has learnt of the curvature sizes the Hessian's differences.
        double[] curvatures = isScaled && onBounds.Count == 0 ? [.. inverse.Inverse().Diagonal()] : [];
        foreach (
            (int k, double curvature) in curvatures.Index().Where(pair => pair.Item > 0 && double.IsFinite(pair.Item))
        )
            scales[k] = Math.Clamp(
                1 / Math.Sqrt(curvature),
                1e-4 * Math.Min(1, scales[k]),
                parameters.IsBounded(k) ? 1 : 1e3 * scales[k]
            );
        if (isRough)
            here = Evaluate(here.Point, isRough: false);
    }

    /// <summary>
    /// A climb can end against the edge of the valid models, along which a single parameter may still rise.
    /// </summary>
    private void SlideAlongEdge()
    {
        for (int k = 0; hasMetEdge && k < count; k++)
        {
            double length = Math.Sign(here.Gradient[k]) * 0.05 * parameters.Reach(k, here.Point[k]);
            here = (length == 0 ? null : Search(CreateVector.Dense(count, i => i == k ? length : 0), isRough: false))
                ?? here;
        }

        hasMetEdge = false;
    }

    /// <summary>
    /// Goes back along a step until the likelihood rises, or on while it rises as steeply as it began.
    /// </summary>
    private Trial? Search(Column step, bool isRough)
    {
        Trial? best = null;
        bool hasShortened = false;
        for (int attempt = 0; attempt < 14; attempt++)
        {
            double slope = step.DotProduct(here.Gradient);
            Trial trial = Evaluate(here.Point + step, isRough);
            double gain = trial.Value - here.Value;
            hasMetEdge |= !double.IsFinite(gain);
            if (gain > 1e-4 * slope && (best is null || trial.Value > best.Value))
            {
                best = trial;
                Column longer = Shortened(4 * step);
                if (
                    hasShortened
                    || step.DotProduct(trial.Gradient) < 0.7 * slope
                    || longer.L2Norm() < 1.5 * step.L2Norm()
                )
                    break;
                step = longer;
                continue;
            }

            if (best is not null || slope < likelihood.Precision)
                break;
            hasShortened = true;
            step *= double.IsFinite(gain) ? Math.Clamp(slope / (2 * (slope - gain)), 0.05, 0.5) : 0.25;
        }

        return best;
    }

    /// <summary>Differences the gradient along each parameter, and takes its scale from the result.</summary>
    private Matrix<double> Information()
    {
        Matrix<double> information = CreateMatrix.Dense<double>(count, count);
        foreach (int k in Enumerable.Range(0, count).Except(onBounds))
        {
            for (int attempt = 0; attempt < 6; attempt++)
            {
                Column move = CreateVector.Dense(count, i => i == k ? Span * scales[k] : 0);
                Trial above = Evaluate(here.Point + move, isRough: false);
                Trial below = Evaluate(here.Point - move, isRough: false);
                // Beside the edge of the valid models only one side can be used.
                above = double.IsFinite(above.Value) ? above : here;
                below = double.IsFinite(below.Value) ? below : here;
                if (above == below)
                {
                    scales[k] /= 10;
                    continue;
                }

                information.SetColumn(k, (below.Gradient - above.Gradient) / (above.Point[k] - below.Point[k]));
                double used = scales[k];
                scales[k] = Math.Min(
                    1 / Math.Sqrt(Math.Abs(information[k, k])),
                    parameters.IsBounded(k) ? 1 : Math.Min(1e3 * used, 1e6 * (1 + Math.Abs(here.Point[k])))
                );
                if (used < 5 * scales[k] && used > scales[k] / 10)
                    break;
            }
        }

        return (information + information.Transpose()) / 2;
    }

    /// <summary>
    /// The likelihood is flat far along a bounded parameter's scale, whether or not its peak is there. Each such
    /// parameter is tried at its bounds and well inside them. Returns true if one has moved.
    /// </summary>
    private bool TryBounds(Matrix<double> information)
    {
        foreach (
            int k in Enumerable
                .Range(0, count)
                .Except(onBounds)
                .Where(k => parameters.IsBounded(k) && information[k, k] < Flat)
        )
        {
            double at = here.Point[k];
            double[] Moved(double to) => With(k, to);
            double[] inner =
            [
                .. Enumerable.Range(1, 14).SelectMany(leaps => new[] { at - (2 * leaps), at + (2 * leaps) }),
                parameters.Start[k],
            ];
            double[] values = likelihood.Values([
                Moved(at),
                Moved(at - Leap),
                Moved(at + Leap),
                .. inner.Select(Moved),
            ]);
            double slack = 10 * likelihood.Precision;
            int best = Enumerable.Range(0, inner.Length).MaxBy(i => values[3 + i]);
            bool isLow = values[1] > values[0] - slack;
            bool isHigh = values[2] > values[0] - slack;
            if (values[3 + best] > values.Take(3).Max() + 0.01)
                at = inner[best];
            else if (isLow != isHigh && onBounds.Add(k))
                at += isLow ? -Leap : Leap;
            else
                continue;
            here = Evaluate(CreateVector.DenseOfArray(Moved(at)), isRough: false);
            return true;
        }

        return false;
    }

    /// <summary>A parameter that enters by its square has no slope at zero. Returns true if one has moved.</summary>
    private bool LeaveTrough(Matrix<double> information)
    {
        double[][] points =
        [
            .. from k in Enumerable.Range(0, count)
            where !parameters.IsBounded(k) && information[k, k] < 0
            from power in Enumerable.Range(-4, 9)
            select With(k, here.Point[k] + (Math.Pow(10, power) * parameters.Reach(k, here.Point[k]))),
        ];
        double[] values = points.Length == 0 ? [] : likelihood.Values(points);
        if (!values.Any(value => value > here.Value + 0.01))
            return false;
        here = Evaluate(CreateVector.DenseOfArray(points[Array.IndexOf(values, values.Max())]), isRough: false);
        return true;
    }

    /// <summary>
    /// Moves a parameter off its bound until the likelihood falls a little, and names another if that one could win
    /// nearly all of it back.
    /// </summary>
    private IEnumerable<(int, int)> StandIn(int k, Matrix<double> inverse)
    {
        double inwards = Math.Sign(parameters.Start[k] - here.Point[k]);
        for (double shift = Leap / 2; shift < 3 * Leap; shift++)
        {
            double[] point = With(k, here.Point[k] + (inwards * shift));
            if (here.Value - likelihood.Values([point])[0] < 0.02)
                continue;
            Trial inside = Evaluate(CreateVector.DenseOfArray(point), isRough: false);
            Column step = inverse * inside.Gradient;
            if (
                here.Value
                    - likelihood.Values([
                        [.. inside.Point + step],
                    ])[0]
                < 0.2 * (here.Value - inside.Value)
            )
                yield return (k, step.PointwiseMultiply(inside.Gradient).MaximumIndex());
            yield break;
        }
    }

    private double[] With(int k, double value) => [.. here.Point.Select((own, i) => i == k ? value : own)];

    /// <summary>Directions in which the likelihood is flat, or curves upwards, get a step of bounded length.</summary>
    private Matrix<double> Invert(Matrix<double> information)
    {
        Matrix<double> scale = CreateMatrix.DenseOfDiagonalArray([
            .. scales.Select((size, k) => onBounds.Contains(k) ? 0 : size),
        ]);
        Evd<double> parts = (scale * information * scale).Evd(Symmetricity.Symmetric);
        Matrix<double> inverted = CreateMatrix.DenseOfDiagonalArray([
            .. parts.EigenValues.Select(value => 1 / Math.Max(Math.Abs(value.Real), 1e-4)),
        ]);
        return scale * parts.EigenVectors * inverted * parts.EigenVectors.Transpose() * scale;
    }

    private sealed record Trial(Column Point, double Value, Column Gradient);
}
