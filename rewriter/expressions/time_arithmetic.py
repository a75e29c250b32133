"""The arithmetic operators, where an operand may be a time or a duration."""

from dataclasses import replace
from functools import cache

from obdb.rewriter.expressions import arithmetic
from obdb.rewriter.expressions.constants import ERROR, box
from obdb.rewriter.expressions.kinds import Kinds, only, promotions
from obdb.rewriter.expressions.parts import boxed
from obdb.rewriter.expressions.syntax import routine
from obdb.rewriter.expressions.time_types import (
    DURATIONS,
    NO_TYPES,
    Types,
    computed_time,
    kinds_of,
    types_of,
)
from obdb.rewriter.expressions.values import Scope, Value
from obdb.schema.terms.term import NUMERIC_KINDS, Kind
from obdb.schema.terms.times import TimeType

_MOVABLE = (TimeType.DATE_TIME, TimeType.DATE, TimeType.TIME)


def calculate(operator: str, left: Value, right: Value, scope: Scope) -> Value:
    types, is_ratio = time_results(operator, left, right)
    numbers = promotions(left.kinds, right.kinds)
    if not (types or is_ratio):
        if not numbers:
            return ERROR
        return _of_numbers(arithmetic.calculate(operator, left, right, scope), left, right)
    if operator == "/":
        numbers = frozenset(max(kind, Kind.DECIMAL) for kind in numbers)
    numbers |= only(Kind.DECIMAL) if is_ratio else only()
    return _of_any(operator, types, numbers, [left, right], scope)


def sign(name: str, value: Value, scope: Scope) -> Value:
    types, numbers = types_of(value) & DURATIONS, value.kinds & NUMERIC_KINDS
    if types:
        return _of_any(name, types, numbers, [value], scope)
    return _of_numbers(arithmetic.unary(name, value, scope), value) if numbers else ERROR


def _of_numbers(result: Value, *operands: Value) -> Value:
    is_safe = all(each.kinds <= NUMERIC_KINDS for each in operands)
    return result if is_safe else replace(result, nullable=True)


def _of_any(name: str, types: Types, numbers: Kinds, operands: list[Value], scope: Scope) -> Value:
    sql = routine("calculate_any", f"'{name}'", *(boxed(each, scope) for each in operands))
    if numbers:
        return box(sql, numbers | kinds_of(types), nullable=True)
    return computed_time(sql, types, *operands)


def time_results(operator: str, left: Value, right: Value) -> tuple[Types, bool]:
    """The types that the result can have, and whether it can be the ratio of two durations."""
    a, b = types_of(left), types_of(right)
    if not (a or b):
        return NO_TYPES, False
    if operator in "+-":
        return _sums(operator, a, b), False
    scaled = a if right.kinds & NUMERIC_KINDS else NO_TYPES
    if operator == "*":
        return (scaled | b if left.kinds & NUMERIC_KINDS else scaled) & DURATIONS, False
    return scaled & DURATIONS, any(x & y for x in a & DURATIONS for y in b & DURATIONS)


@cache
def _sums(operator: str, left: Types, right: Types) -> Types:
    found = set()
    for a, b in ((a, b) for a in left for b in right):
        if a.is_duration and operator == "+":
            a, b = b, a
        if a.is_duration and b.is_duration:
            found.add(TimeType(a | b))
        elif a in _MOVABLE and a is b and operator == "-":
            found.add(TimeType.DAY_TIME_DURATION)
        elif a in _MOVABLE and b.is_duration:
            found |= set() if (a, b) == (TimeType.TIME, TimeType.YEAR_MONTH_DURATION) else {a}
    return frozenset(found)
