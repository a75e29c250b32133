"""Rules for operators, function calls and aggregates."""

from collections.abc import Iterable
from typing import Any

from obdb.rewriter.algebra import Aggregate, Call, Expression, FunctionCall, Variable
from obdb.rewriter.geosparql.functions import COLLECT, GEOF, SPATIAL_AGGREGATES
from obdb.rewriter.parser.context import AggregateUse, Token, current, invalid, rule, unsupported
from obdb.rewriter.parser.functions import ARITY, SYNONYMS
from obdb.rewriter.parser.nodes import number
from obdb.schema.terms.literals import literal
from obdb.schema.terms.term import Term

Arguments = tuple[Expression, ...]
_GIVING_ANY_LITERAL = frozenset(
    {"COALESCE", "IF", "OBJECT", "STRDT", "STRLANG", "STRLANGDIR"}
    | {"CONCAT", "LCASE", "REPLACE", "STRAFTER", "STRBEFORE", "SUBSTR", "UCASE"}
)
_INNER_HINT = "Compute the inner one in a subquery."


@rule
def disjunction(*operands: Expression) -> Expression:
    return _flat_call("||", operands)


@rule
def conjunction(*operands: Expression) -> Expression:
    return _flat_call("&&", operands)


def _flat_call(name: str, operands: Iterable[Expression]) -> Expression:
    flat: list[Expression] = []
    for operand in map(_as_condition, operands):
        if isinstance(operand, Call) and operand.name == name:
            flat += operand.arguments
        else:
            flat.append(operand)
    return flat[0] if len(flat) == 1 else Call(name, tuple(flat))


def _as_condition(operand: Expression) -> Expression:
    """SPARQL 1.2 gives no truth to a string with a language, or to an ill-typed literal."""
    may_differ = operand.name in _GIVING_ANY_LITERAL if isinstance(operand, Call) else False
    if current.get().is_strict and (may_differ or isinstance(operand, Term | Variable)):
        return Call("EBV", (operand,))
    return operand


@rule
def binary(left: Expression, operator: Token, right: Expression) -> Call:
    return Call(operator.text, (left, right))


@rule
def sum_with_signed_number(left: Expression, signed: Token, *factors: Any) -> Call:
    """In `?a -2 * ?b` the lexer took the operator for the sign of the number."""
    right: Expression = number(Token(signed.type, signed.text[1:], signed.start + 1))
    for operator, factor in zip(factors[::2], factors[1::2], strict=True):
        right = binary(right, operator, factor)
    return Call(signed.text[0], (left, right))


@rule
def prefixed(operator: Token, operand: Expression) -> Call:
    if operator.text == "!":
        return Call("!", (_as_condition(operand),))
    return Call("UNARY" + operator.text, (operand,))


@rule
def is_in(tested: Expression, candidates: Arguments) -> Call:
    return Call("IN", (tested, *candidates))


@rule
def is_not_in(tested: Expression, candidates: Arguments) -> Call:
    return Call("NOT IN", (tested, *candidates))


@rule
def bound(variable: Variable) -> Call:
    return Call("BOUND", (variable,))


@rule
def built_in_call(keyword: Token, arguments: Arguments) -> Call:
    name = keyword.text.upper()
    least, most = ARITY[name]
    if not least <= len(arguments) <= most:
        wanted = str(least) if least == most else f"{least} or {most}"
        noun = "argument" if wanted == "1" else "arguments"
        raise invalid(keyword, f"{name} takes {wanted} {noun}, not {len(arguments)}")
    name = SYNONYMS.get(name, name)
    context = current.get()
    if name == "IRI" and context.base is not None:
        context.base_used_at = max(context.base_used_at, keyword.start)
        context.spend(len(context.base), keyword.start)
        arguments += (literal(context.base),)
    if name == "IF":
        arguments = (_as_condition(arguments[0]), *arguments[1:])
    return Call(name, arguments)


@rule
def function_call(function: Term, opening: Token, *arguments: Expression) -> FunctionCall:
    if function.lex in SPATIAL_AGGREGATES and arguments:
        keyword = Token(opening.type, f"geof:{function.lex.removeprefix(GEOF)}", opening.start)
        refuse_aggregates_after(keyword, "another aggregate", _INNER_HINT)
        context = current.get()
        group, collected = (
            context.hidden_variable("aggregate"),
            Aggregate(COLLECT, arguments[0], True),
        )
        context.aggregates.append(AggregateUse(group, collected, keyword, group.name))
        arguments = (group, *arguments[1:])
    return FunctionCall(function.lex, arguments)


@rule
def custom_aggregate(
    function: Term, opening: Token, distinct: Token, *arguments: Expression
) -> FunctionCall:
    if function.lex not in SPATIAL_AGGREGATES:
        raise unsupported(distinct, f"the custom aggregate <{function.lex}>")
    return function_call(function, opening, *arguments)  # duplicates never count in these


@rule
def aggregate(
    keyword: Token,
    distinct: Token | None,
    argument: Expression | Token,
    separator: str | None,
    closing: Token,
) -> Variable:
    """The hidden variable that stands for the aggregate, which its query will compute."""
    name = keyword.text.upper()
    refuse_aggregates_after(keyword, "another aggregate", _INNER_HINT)
    if isinstance(argument, Token) and name != "COUNT":
        raise invalid(argument, f"{name} needs an expression: only COUNT takes *")
    if separator is not None and name != "GROUP_CONCAT":
        raise invalid(keyword, f"{name} takes no SEPARATOR: only GROUP_CONCAT does")
    computed = Aggregate(
        name,
        None if isinstance(argument, Token) else argument,
        distinct is not None,
        " " if separator is None else separator,
    )
    context = current.get()
    variable = context.hidden_variable("aggregate")
    text = name + context.text[keyword.start + len(name) : closing.start]
    context.aggregates.append(AggregateUse(variable, computed, keyword, text))
    return variable


def refuse_aggregates_after(start: Token, where: str, hint: str) -> None:
    """Call this on finishing a clause that began at `start` and may hold no aggregate."""
    uses = current.get().aggregates
    if uses and uses[-1].token.start > start.start:
        name = uses[-1].aggregate.name
        cause = f"{uses[-1].token.text if name == COLLECT else name} cannot be used inside {where}"
        raise invalid(uses[-1].token, cause, hint)


def claim_aggregates(start: int) -> list[AggregateUse]:
    """The aggregates of the query that began at `start`. Its subqueries have taken theirs."""
    uses = current.get().aggregates
    claimed = []
    while uses and uses[-1].token.start > start:
        claimed.append(uses.pop())
    return claimed[::-1]
