namespace DacFast.Models;

/// <summary>A parsed formula. Every complaint is an <see cref="ArgumentException"/> that points at its place.</summary>
internal sealed class Formula
{
    public const int MostCharacters = 4000;

    /// <summary>How deeply brackets, signs and powers may nest.</summary>
    public const int MostDepth = 40;

    public const int MostOperators = 500;

    /// <summary>What starts each further line of a message.</summary>
    public const string LineStart = "\n    ";

    /// <summary>A message shows this much of the text on each side of the caret.</summary>
    private const int Context = 50;

    private readonly string text;

    /// <param name="place">Where the formula was written, for messages.</param>
    public Formula(string text, string place)
    {
        this.text = text;
        Place = place;
        if (text.Length > MostCharacters)
            throw Mistake(MostCharacters, $"a formula may have at most {MostCharacters} characters");
        RequireShallow();
        (Term? root, int at) = FormulaParser.Parse(text);
        Root = root ?? throw Mistake(at, SyntaxProblem(at));
        foreach (Term term in Root.All())
        {
            if (term is CallTerm call)
                RequireKnown(call);
            if (term is NumberTerm { Value: double.PositiveInfinity })
                throw Mistake(term.At, "this number is too large");
        }
    }

    public string Place { get; }

    public Term Root { get; }

    public IEnumerable<string> Names => Root.All().OfType<NameTerm>().Select(term => term.Name).Distinct();

    public ArgumentException Mistake(int at, string problem)
    {
        int from = Math.Max(0, at - Context);
        string shown = string.Concat(text.Skip(from).Take(2 * Context).Select(c => char.IsControl(c) ? ' ' : c));
        return new FormulaException($"{Place}: {problem}{LineStart}{shown}{LineStart}{new string(' ', at - from)}^");
    }

    public ArgumentException Unknown(string kind, int at, string name, IEnumerable<string> known)
    {
        string[] names = [.. known];
        string hint = Spelling.Nearest(name, names) is { } nearest
            ? $"did you mean '{nearest}'?"
            : $"the {kind}s are {string.Join(", ", names.Take(30))}";
        return Mistake(at, $"unknown {kind} '{string.Concat(name.Take(60))}'; {hint}");
    }

    private string SyntaxProblem(int at)
    {
        if (text.AsSpan(0, Math.Min(at, text.Length)).Count('[') > text.AsSpan(0, Math.Min(at, text.Length)).Count(']'))
            return "an index must be i plus or minus a whole number, as in x[i-1]";
        if (at >= text.Length)
            return text.Count('(') > text.Count(')') ? "a closing bracket is missing" : "the formula ends too soon";
        return text[at] switch
        {
            '*' when at > 0 && text[at - 1] == '*' => "write a power with ^",
            ')' when text.Count('(') < text.Count(')') => "this bracket closes nothing",
            ',' => "a comma only separates a function's arguments; the decimal mark is a point",
            '(' or '_' => "an operator is missing here, such as *",
            var c when char.IsLetterOrDigit(c) => "an operator is missing here, such as *",
            var c when "+-*/^)".Contains(c, StringComparison.Ordinal) => "a number or a name is missing here",
            _ => "a formula has only numbers, names, brackets and + - * / ^",
        };
    }

    /// <summary>The parser and the evaluator recurse, so depth is bounded before either runs.</summary>
    private void RequireShallow()
    {
        var outer = new Stack<int>();
        int depth = 0;
        int operators = 0;
        bool followsOperand = false;
        for (int at = 0; at < text.Length; at++)
        {
            char c = text[at];
            bool isSign = c is '+' or '-' && !followsOperand;
            if (c == '(')
                outer.Push(++depth);
            else if (c == ')' && outer.TryPop(out int opened))
                depth = opened - 1;
            else if (c == '^' || isSign)
                depth++;
            else if (c is '+' or '-' or '*' or '/' or ',')
                depth = outer.TryPeek(out int level) ? level : 0;
            operators += c is '+' or '-' or '*' or '/' ? 1 : 0;
            followsOperand = char.IsWhiteSpace(c)
                ? followsOperand
                : char.IsLetterOrDigit(c) || c is ')' or ']' or '.' or '_';
            if (depth > MostDepth)
                throw Mistake(at, $"a formula may nest at most {MostDepth} deep");
            if (operators > MostOperators)
                throw Mistake(at, $"a formula may have at most {MostOperators} operators");
        }
    }

    private void RequireKnown(CallTerm call)
    {
        if (Operation.Find(call) is not null)
            return;
        if (Operation.Functions.FirstOrDefault(function => function.Name == call.Name) is { } known)
            throw Mistake(call.At, $"{call.Name} takes {(known.Arity == 1 ? "one argument" : "two arguments")}");
        throw Unknown("function", call.At, call.Name, Operation.Functions.Select(function => function.Name));
    }
}

/// <summary>A mistake in a formula. The message names its place.</summary>
internal sealed class FormulaException(string message) : ArgumentException(message);
