"""The effective boolean value, and the operators that can get past an error."""

from collections.abc import Sequence

from obdb.rewriter.expressions.constants import ERROR, box, native
from obdb.rewriter.expressions.forms import one_of, unify
from obdb.rewriter.expressions.kinds import EXACT, FLOATING, STRINGS
from obdb.rewriter.expressions.parts import boxed, field, is_repeatable, truth
from obdb.rewriter.expressions.syntax import UNKNOWN, all_of, any_of, coalesce, routine
from obdb.rewriter.expressions.values import Scope, Value
from obdb.schema.terms.term import Kind

_FALSE_IF_ZERO = EXACT | {Kind.BOOLEAN}
_ALWAYS_DECIDED = _FALSE_IF_ZERO | FLOATING | STRINGS
STRICTLY_DECIDED = _ALWAYS_DECIDED - {Kind.LANG_STRING}


def effective_boolean(value: Value, scope: Scope) -> str:
    if value.kinds == {Kind.BOOLEAN}:
        return truth(value, scope)
    groups = [kinds for kinds in (_FALSE_IF_ZERO, FLOATING, STRINGS) if kinds & value.kinds]
    if Kind.ILL_TYPED in value.kinds or (len(groups) > 1 and not is_repeatable(value)):
        return routine("effective_boolean", boxed(value, scope))
    tests = []
    if _FALSE_IF_ZERO in groups:
        tests.append(f"({field(value, 'num', scope, _FALSE_IF_ZERO)} <> 0)")
    if FLOATING in groups:
        tests.append(f"({field(value, 'dbl', scope)} NOT IN (0, 'NaN'))")
    if STRINGS in groups:
        tests.append(f"({field(value, 'lex', scope, STRINGS)} <> '')")
    return coalesce(tests or [UNKNOWN])


def _can_fail(value: Value) -> bool:
    return value.nullable or not value.kinds <= _ALWAYS_DECIDED


def negation(value: Value, scope: Scope) -> Value:
    condition = effective_boolean(value, scope)
    if condition == UNKNOWN:
        return ERROR
    return native(f"(NOT {condition})", Kind.BOOLEAN, _can_fail(value))


def strict_boolean(value: Value, scope: Scope) -> Value:
    """SPARQL 1.2's effective boolean value, which a tagged or an ill-typed literal lacks."""
    if not value.kinds <= STRICTLY_DECIDED:
        mask = sum(1 << kind for kind in STRICTLY_DECIDED)
        sql = routine("if_kind", boxed(value, scope), mask)
        value = box(sql, value.kinds & STRICTLY_DECIDED, nullable=True)
    return native(effective_boolean(value, scope), Kind.BOOLEAN)


def conjunction(values: Sequence[Value], scope: Scope) -> Value:
    sql = all_of(effective_boolean(value, scope) for value in values)
    return native(sql, Kind.BOOLEAN, any(map(_can_fail, values)))


def disjunction(values: Sequence[Value], scope: Scope) -> Value:
    sql = any_of(effective_boolean(value, scope) for value in values)
    return native(sql, Kind.BOOLEAN, any(map(_can_fail, values)))


def choice(values: Sequence[Value], scope: Scope) -> Value:
    test, *results = values
    condition = effective_boolean(test, scope)
    if condition == UNKNOWN:
        return ERROR
    yes, no = unify(results, scope)
    sql = f"CASE {condition} WHEN TRUE THEN {yes.sql} WHEN FALSE THEN {no.sql} END"
    return one_of([yes, no], sql, _can_fail(test) or yes.nullable or no.nullable)


def first_bound(values: Sequence[Value], scope: Scope) -> Value:
    reachable: list[Value] = []
    for value in values:
        if value.kinds:
            reachable.append(value)
            if not value.nullable:
                break
    if len(reachable) < 2:
        return reachable[0] if reachable else ERROR
    choices = unify(reachable, scope)
    return one_of(choices, coalesce([item.sql for item in choices]), choices[-1].nullable)
