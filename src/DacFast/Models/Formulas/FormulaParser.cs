using System.Globalization;
using Pidgin;
using Pidgin.Expression;
using static Pidgin.Parser;
using static Pidgin.Parser<char>;

namespace DacFast.Models;

/// <summary>
/// The grammar of formulas. A power binds tighter than a sign, so -x^2 is -(x^2), and groups to the right.
/// </summary>
internal static class FormulaParser
{
    private static readonly Parser<char, string> Identifier = Map(
            (first, rest) => first + rest,
            Token(c => char.IsLetter(c) || c == '_'),
            Token(c => char.IsLetterOrDigit(c) || c == '_').ManyString()
        )
        .Before(SkipWhitespaces);

    private static readonly Parser<char, string> Digits = Token(char.IsAsciiDigit).AtLeastOnceString();

    private static readonly Parser<char, Term> Whole = SkipWhitespaces.Then(Sum()).Before(End);

    /// <summary>The parsed formula, or else where the text stops making sense.</summary>
    public static (Term? Root, int ErrorAt) Parse(string text)
    {
        Result<char, Term> result = Whole.Parse(text);
        return result.Success ? (result.Value, 0) : (null, (int)result.Error!.ErrorOffset);
    }

    private static Parser<char, char> Symbol(char symbol) => Char(symbol).Before(SkipWhitespaces);

    private static Parser<char, Func<Term, Term, Term>> Infix(char symbol) =>
        CurrentOffset
            .Before(Symbol(symbol))
            .Select<Func<Term, Term, Term>>(at => (left, right) => new CallTerm(at, $"{symbol}", [left, right]));

    private static Parser<char, Term> Sum()
    {
        Parser<char, Term> sum = null!;
        Parser<char, Term> signed = null!;
        Parser<char, Term> inner = Rec(() => sum);
        Parser<char, Term> operand = Rec(() => signed);
        Parser<char, Term> atom = OneOf(Literal(), Named(inner), inner.Between(Symbol('('), Symbol(')')));
        Parser<char, Term> power = atom.Then(left =>
            Map((raise, right) => raise(left, right), Infix('^'), operand).Or(Return(left))
        );
        Parser<char, Term> negated = Map<char, int, Term, Term>(
            (at, term) => new CallTerm(at, "-", [term]),
            CurrentOffset.Before(Symbol('-')),
            operand
        );
        signed = OneOf(negated, Symbol('+').Then(operand), power);
        sum = ExpressionParser.Build(
            signed,
            new[]
            {
                Operator.InfixL(Infix('*')).And(Operator.InfixL(Infix('/'))),
                Operator.InfixL(Infix('+')).And(Operator.InfixL(Infix('-'))),
            }
        );
        return sum;
    }

    private static Parser<char, Term> Literal()
    {
        Parser<char, string> fraction = Char('.')
            .Then(Token(char.IsAsciiDigit).ManyString())
            .Select(digits => $".{digits}");
        Parser<char, string> mantissa = Map(string.Concat, Digits, fraction.Or(Return("")))
            .Or(Char('.').Then(Digits).Select(digits => $".{digits}"));
        Parser<char, string> exponent = Map(
            (sign, digits) => $"e{sign}{digits}",
            CIChar('e').Then(OneOf('+', '-').Or(Return('+'))),
            Digits
        );
        return Map<char, int, string, string, Term>(
                (at, digits, power) => new NumberTerm(at, double.Parse(digits + power, CultureInfo.InvariantCulture)),
                CurrentOffset,
                mantissa,
                exponent.Or(Return(""))
            )
            .Before(SkipWhitespaces);
    }

    private static Parser<char, Term> Named(Parser<char, Term> inner)
    {
        Parser<char, int> distance = Digits
            .Assert(digits => digits.Length < 10)
            .Before(SkipWhitespaces)
            .Select(digits => int.Parse(digits, CultureInfo.InvariantCulture));
        Parser<char, int> offset = OneOf(
            Symbol('+').Then(distance),
            Symbol('-').Then(distance).Select(k => -k),
            Return(0)
        );
        Parser<char, int> index = Symbol('i').Then(offset).Between(Symbol('['), Symbol(']'));
        Parser<char, IEnumerable<Term>> arguments = inner
            .SeparatedAtLeastOnce(Symbol(','))
            .Between(Symbol('('), Symbol(')'));
        return Map((at, name) => (At: at, Name: name), CurrentOffset, Identifier)
            .Then(head =>
                OneOf(
                    arguments.Select<Term>(all => new CallTerm(head.At, head.Name, [.. all])),
                    index.Select<Term>(k => new NeighbourTerm(head.At, head.Name, k)),
                    Return<Term>(new NameTerm(head.At, head.Name))
                )
            );
    }
}
