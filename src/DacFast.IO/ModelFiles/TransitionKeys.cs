using DacFast.Algebra;
using DacFast.IO.Text;
using DacFast.Models;
using Tomlyn.Model;

namespace DacFast.IO.ModelFiles;

/// <summary>The dynamics of a model file: a matrix, formulas or a plug-in.</summary>
/// <param name="callback">What a plug-in named "callback" stands for, if the calling program gave a function.</param>
internal sealed class TransitionKeys(ModelKeys keys, ModelMatrices files, Func<int, Dynamics>? callback)
{
    private const int MostSubsteps = 100_000;

    private static readonly string[] Forms = ["matrix", "next", "rate", "plugin"];

    /// <summary>True if more than an offset changes from step to step.</summary>
    public bool VariesCouplings { get; private set; }

    /// <summary>True for a plug-in that draws its own noise, and so needs no covariance.</summary>
    public bool IsRandom { get; private set; }

    private TomlSection Section => keys.Section;

    public Part<Dynamics> Read()
    {
        string[] given = [.. Forms.Where(form => Section[form] is not null)];
        if (given.Length == 0)
            throw Section.Bad("matrix", "is missing; 1 gives a random walk, and next or rate gives a formula");
        if (given.Length > 1 || (given[0] != "matrix" && Section["offset"] is not null))
            throw Section.Bad(
                given[^1],
                $"stands in place of {(given is [not "matrix" and var other, _, ..] ? other : "matrix and offset")}"
            );
        if (given[0] != "rate" && Section.Keys.FirstOrDefault(key => key is "dt" or "substeps") is { } stray)
            throw Section.Bad(stray, "belongs with rate");
        return given[0] switch
        {
            "matrix" => Linear(),
            "plugin" when callback is not null && Section["plugin"] is "callback" => Part.Constant(
                callback(keys.Side.Count)
            ),
            "plugin" => FromPlugin(),
            var key => FromFormulas(key),
        };
    }

    private Part<Dynamics> Linear()
    {
        Part<Matrix> matrix = keys.Matrix("matrix", keys.Side)!;
        Part<double[]> offset = keys.Vector("offset");
        VariesCouplings = matrix.Varies;
        return new Part<Dynamics>(matrix.Varies || offset.Varies, scope =>
            Dynamics.Linear(matrix.At(scope), offset.At(scope))
        );
    }

    private Part<Dynamics> FromFormulas(string key)
    {
        int d = keys.Side.Count;
        string[] texts = Section.Words(key)!;
        bool isList = Section[key] is TomlArray;
        if (isList && texts.Length != d)
            throw Section.Bad(key, $"lists {Wording.Count(texts.Length, "formula")}, and the state has {d} components");
        Formula[] formulas =
        [
            .. texts.Select((text, i) => new Formula(text, Section.Place(isList ? $"{key}[{i + 1}]" : key))),
        ];
        Vocabulary vocabulary = keys.Vocabulary();
        string[] names = keys.Side.Names ?? [];
        IEnumerable<string> used = formulas.SelectMany(formula => formula.Names);
        if (used.FirstOrDefault(name => isList && vocabulary.Has(name) && names.Contains(name)) is { } twice)
            throw Section.Bad(key, $"uses {twice}, which names both a component and a parameter or an input");

        int substeps = key == "rate" ? Section.Whole("substeps") ?? 1 : 0;
        if (key == "rate" && substeps is < 1 or > MostSubsteps)
            throw Section.Bad("substeps", $"must be from 1 to {MostSubsteps}");
        Part<double[]>? dt =
            key == "rate"
                ? keys.Number("dt") ?? throw Section.Bad("dt", "is missing: rate needs the length of a step")
                : null;
        var dynamics = new FormulaDynamics(new RowProgram(formulas, vocabulary, names), d, substeps);
        return new Part<Dynamics>(dynamics.Varies || dt?.Varies == true, scope =>
        {
            double length = dt?.At(scope)[0] ?? 1;
            if (!(length > 0))
                throw new BadValueException($"{Section.Place("dt")} is {length}, and must be above zero");
            FormulaDynamics now = dynamics.At(scope, length);
            return now.HasFiniteConstants() ? now : throw NotFinite(key, formulas, scope);
        });
    }

    private Part<Dynamics> FromPlugin()
    {
        int d = keys.Side.Count;
        var plugin = new Plugin(files.Source(Section, Section.Text("plugin")!));
        plugin.Dimension(d);
        IsRandom = plugin.IsRandom;
        (string Name, bool IsList)[] wanted = plugin.Arguments();
        Formula[] formulas = Array.ConvertAll(wanted, argument => new Formula(
            argument.Name,
            $"{Section.Place("plugin")} asks for a value"
        ));
        Computed[] values = Array.ConvertAll(formulas, keys.Vocabulary().Bind);
        for (int k = 0; k < values.Length; k++)
        {
            if (values[k].Kind > (wanted[k].IsList ? QuantityKind.List : QuantityKind.Number))
                throw Section.Bad(
                    "plugin",
                    $"takes {wanted[k].Name} as {(wanted[k].IsList ? "a number for each component" : "one number")}"
                );
        }

        return new Part<Dynamics>(values.Any(value => value.Varies), scope =>
        {
            IEnumerable<double> Numbers(Quantity value, int k) =>
                Enumerable.Range(0, wanted[k].IsList ? d : 1).Select(i => value[i]);
            double[] numbers = [.. values.Select(value => value.At(scope)).SelectMany(Numbers)];
            return numbers.All(double.IsFinite)
                ? plugin.Dynamics(d, numbers)
                : throw NotFinite("plugin", formulas, scope);
        });
    }

    private BadValueException NotFinite(string key, Formula[] formulas, Scope scope) =>
        keys.MissingInput(key, formulas, -1, scope)
        ?? new BadValueException($"{Section.Place(key)} has a part that is not a finite number at step {scope.Step}");
}
