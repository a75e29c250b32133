"""The walk over an expression."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from obdb.rewriter.algebra import Call, Exists, Expression, FunctionCall, Variable
from obdb.rewriter.expressions import logic
from obdb.rewriter.expressions.casts import CASTS, cast
from obdb.rewriter.expressions.constants import ERROR, constant, native, plain
from obdb.rewriter.expressions.equality import is_in
from obdb.rewriter.expressions.matching import matches_words
from obdb.rewriter.expressions.parts import is_bound, operand
from obdb.rewriter.expressions.pitfalls import malformed_among, pitfall_of, pitfall_of_xpath
from obdb.rewriter.expressions.signatures import SEARCHES_IN_LOWER_CASE, SIGNATURES, Signature
from obdb.rewriter.expressions.values import Scope, Value
from obdb.rewriter.expressions.xpath import XPATH_FUNCTIONS
from obdb.rewriter.geosparql.functions import FUNCTIONS, GEOF
from obdb.schema.terms.term import Kind, Term
from obdb.schema.terms.vocabulary import GEO, MATCHES

# The forms that need not be an error when an argument is.
_TOLERANT: dict[str, Callable[[Sequence[Value], Scope], Value]] = {
    "&&": logic.conjunction,
    "||": logic.disjunction,
    "IF": logic.choice,
    "COALESCE": logic.first_bound,
    "BOUND": lambda values, _: native(is_bound(values[0]), Kind.BOOLEAN),
    "IN": lambda values, scope: is_in(values[0], values[1:], scope),
    "NOT IN": lambda values, scope: logic.negation(is_in(values[0], values[1:], scope), scope),
}


def value_of(expression: Expression, scope: Scope) -> Value:
    """The expression's term, or NULL for an error."""
    return plain(compile_expression(expression, scope))


def condition_of(expression: Expression, scope: Scope) -> str:
    """The effective boolean value, or NULL for an error."""
    return logic.effective_boolean(compile_expression(expression, scope), scope)


def compile_expression(expression: Expression, scope: Scope) -> Value:
    if isinstance(expression, Variable):
        value = scope.variable(expression)
        return operand(value) if value is not None and value.kinds else ERROR
    if isinstance(expression, Exists):
        return native(f"({scope.exists(expression)})", Kind.BOOLEAN)
    if not isinstance(expression, Call | FunctionCall):
        return constant(expression, scope)
    if isinstance(expression, FunctionCall):
        return _call_by_iri(expression, scope)
    match expression:
        case Call(name, (Call("LCASE", (text,)), Term(Kind.STRING, lex) as sought)) if (
            name in SEARCHES_IN_LOWER_CASE and lex.isascii()
        ):
            operands = [compile_expression(text, scope), constant(sought, scope)]
            if pitfall := pitfall_of(Call("LCASE", (text,)), operands[:1]):
                scope.warn(pitfall)
            return _apply(SEARCHES_IN_LOWER_CASE[name], operands, scope)
    arguments = [compile_expression(argument, scope) for argument in expression.arguments]
    if expression.name in _TOLERANT:
        if expression.name.endswith("IN") and (fault := malformed_among(arguments)):
            scope.warn(fault)
        return _TOLERANT[expression.name](arguments, scope)
    if expression.name in SIGNATURES:
        if pitfall := pitfall_of(expression, arguments):
            scope.warn(pitfall)
        return _apply(SIGNATURES[expression.name], arguments, scope)
    scope.warn(f"The function {expression.name} is unknown, so it is an error wherever it is used.")
    return ERROR


def _call_by_iri(call: FunctionCall, scope: Scope) -> Value:
    if call.function == MATCHES:
        text, words = (compile_expression(argument, scope) for argument in call.arguments)
        return matches_words(text, words, scope)
    if signature := XPATH_FUNCTIONS.get(call.function):
        if len(call.arguments) != (count := len(signature.accepted)):
            noun = "argument" if count == 1 else "arguments"
            scope.warn(f"The function <{call.function}> takes {count} {noun}, so it is an error.")
            return ERROR
        operands = [compile_expression(each, scope) for each in call.arguments]
        if pitfall := pitfall_of_xpath(call.function, signature, operands):
            scope.warn(pitfall)
        return _apply(signature, operands, scope)
    if call.function in CASTS and len(call.arguments) == 1:
        return cast(call.function, compile_expression(call.arguments[0], scope), scope)
    arguments = [value_of(argument, scope) for argument in call.arguments]
    if (result := scope.staged(call, arguments)) is not None:
        return result
    fault = "takes one argument" if call.function in CASTS else "is unknown"
    meant = GEOF + call.function.removeprefix(GEO)
    fix = (
        f" Did you mean <{meant}>?" if call.function.startswith(GEO) and meant in FUNCTIONS else ""
    )
    scope.warn(
        f"The function <{call.function}> {fault}, so it is an error wherever it is used.{fix}"
    )
    return ERROR


def _apply(signature: Signature, arguments: Sequence[Value], scope: Scope) -> Value:
    can_fail = signature.can_fail
    for position, argument in enumerate(arguments):
        accepted = signature.accepted[min(position, len(signature.accepted) - 1)]
        if not argument.kinds & accepted:
            return ERROR
        can_fail = can_fail or argument.nullable or not argument.kinds <= accepted
    result = signature.build(*arguments, scope=scope)
    return replace(result, nullable=True) if can_fail else result
