"""Comparing values: `<`, `<=`, `>`, `>=`, and the part of `=` that looks at values."""

import math
from decimal import Decimal
from fractions import Fraction

from obdb.rewriter.expressions.constants import ERROR, known, native
from obdb.rewriter.expressions.kinds import (
    EXACT,
    FLOATING,
    SIMPLE,
    TIMED,
    TIMES,
    TRIPLES,
    Kinds,
    only,
    promotions,
)
from obdb.rewriter.expressions.parts import (
    boxed,
    field,
    has_kind,
    is_inline,
    is_repeatable,
    number_box,
    promoted,
)
from obdb.rewriter.expressions.syntax import (
    MIRRORED,
    SIGN_TESTS,
    all_of,
    case,
    coalesce,
    or_unknown,
    routine,
)
from obdb.rewriter.expressions.time_ranges import compare_with_fixed, compare_year
from obdb.rewriter.expressions.time_types import common_families
from obdb.rewriter.expressions.values import Scope, Value
from obdb.schema.terms.ids import INLINE_KINDS, INLINE_LIMIT, INLINE_ZERO
from obdb.schema.terms.literals import exact_value, floating_value
from obdb.schema.terms.term import NUMERIC_KINDS, Kind, Term
from obdb.schema.terms.times import TimeType

_OWN_DOMAINS = TIMES | TRIPLES | {Kind.BOOLEAN}
# Below these, promoting an integer cannot change how it compares.
_EXACT_INTEGERS = {Kind.FLOAT: 2**24, Kind.DOUBLE: 2**53}


def compare(operator: str, left: Value, right: Value, scope: Scope) -> Value:
    domains = common_domains(left, right) + sorted(left.kinds & right.kinds & SIMPLE)
    if not domains:
        return ERROR
    if (ranged := as_range(operator, left, right, domains, scope)) is not None:
        sql = ranged
    elif (is_repeatable(left) and is_repeatable(right)) or needs_one_reading(domains):
        sql = coalesce([compare_in(domain, operator, left, right, scope) for domain in domains])
    else:
        pack = number_box if NUMERIC_KINDS.issuperset(domains) else boxed
        sign = routine("compare", pack(left, scope), pack(right, scope))
        sql = f"({sign} {SIGN_TESTS[operator]})"
    return native(sql, Kind.BOOLEAN, nullable=not always_comparable(left, right))


def as_range(
    operator: str, left: Value, right: Value, domains: list[Kind], scope: Scope
) -> str | None:
    """The whole comparison of a time or of its year with a fixed one, if that is what it is."""
    if not domains or not TIMED.issuperset(domains):
        return compare_year(operator, left, right, scope)
    if domains == [Kind.DATE] and all(is_inline(side, only(Kind.DATE)) for side in (left, right)):
        return None  # `_compare_ids` has a shorter form
    return compare_with_fixed(operator, left, right, scope)


def common_domains(left: Value, right: Value) -> list[Kind]:
    """The kinds in which the two can be compared by value, with numbers in the order of
    promotion. DECIMAL stands for integers too, and OTHER for two times of which one is OTHER."""
    numbers = {max(kind, Kind.DECIMAL) for kind in promotions(left.kinds, right.kinds)}
    domains = numbers | (left.kinds & right.kinds & _OWN_DOMAINS)
    may_be_other = Kind.OTHER in left.kinds or Kind.OTHER in right.kinds
    if may_be_other and common_families(left, right) - {TimeType.DATE}:
        domains.add(Kind.OTHER)
    return sorted(domains)


def are_in(domain: Kind, left: Value, right: Value) -> str:
    """Whether the two belong to a domain that is not one of numbers."""
    kinds = only(Kind.OTHER, Kind.DATE_TIME) if domain is Kind.OTHER else only(domain)
    return all_of(has_kind(side, kinds) for side in (left, right))


def needs_one_reading(domains: list[Kind]) -> bool:
    return len(domains) == 1 and domains[0] not in TIMED


def always_comparable(left: Value, right: Value) -> bool:
    kinds = left.kinds | right.kinds
    is_total = kinds <= NUMERIC_KINDS or kinds in (SIMPLE, {Kind.BOOLEAN})
    return is_total and not left.nullable and not right.nullable


def compare_in(domain: Kind, operator: str, left: Value, right: Value, scope: Scope) -> str:
    """The comparison where both sides belong to the domain or are promoted to it, else NULL."""
    if known(left) is not None and known(right) is None:
        operator, left, right = MIRRORED[operator], right, left
    if (by_id := _compare_ids(domain, operator, left, right)) is not None:
        return by_id
    if domain is Kind.OTHER:
        return _compare_other_times(operator, left, right, scope)
    if domain is Kind.TRIPLE:
        return _compare_triples(operator, left, right, scope)
    if domain in FLOATING:
        return _compare_floating(domain, operator, left, right, scope)
    kinds = EXACT if domain is Kind.DECIMAL else only(domain)
    if domain is Kind.STRING:
        a, b = (string_key(field(side, "lex", scope, kinds)) for side in (left, right))
        return f"({a} {operator} {b})"
    a, b = (field(side, "num", scope, kinds) for side in (left, right))
    if domain in TIMED:
        zoned = [_has_zone(side, kinds, scope) for side in (left, right)]
        return f"({routine('time_difference', f'{a} - {b}', ' <> '.join(zoned))} {operator} 0)"
    return f"({a} {operator} {b})"


def string_key(text_sql: str) -> str:
    """Text that SQL orders as SPARQL orders the string."""
    return f'({routine("string_key", text_sql)} COLLATE "C")'


def _has_zone(value: Value, kinds: Kinds, scope: Scope) -> str:
    if is_inline(value, kinds):
        return "FALSE"
    return routine("has_zone", field(value, "lex", scope, kinds))


def _compare_other_times(operator: str, left: Value, right: Value, scope: Scope) -> str:
    a, b = boxed(left, scope), boxed(right, scope)
    test = f"({routine('compare', a, b)} {SIGN_TESTS[operator]})"
    return case(
        [(are_in(Kind.OTHER, left, right), routine("equal", a, b) if operator == "=" else test)]
    )


def _compare_triples(operator: str, left: Value, right: Value, scope: Scope) -> str:
    a, b = (
        routine("textual", field(side, "lex", scope, TRIPLES), Kind.TRIPLE)
        for side in (left, right)
    )
    if operator == "=":
        return routine("equal", a, b)
    return f"({routine('compare', a, b)} {SIGN_TESTS[operator]})"


def _compare_floating(domain: Kind, operator: str, left: Value, right: Value, scope: Scope) -> str:
    if operator in (">", ">="):
        operator, left, right = MIRRORED[operator], right, left
    a, b = promoted(left, domain, scope), promoted(right, domain, scope)
    # SQL puts NaN above everything, which is harmless where the greater side is never NaN.
    if not _can_be_nan(right) or (operator == "=" and not _can_be_nan(left)):
        return f"({a} {operator} {b})"
    if not _can_be_nan(left):
        return f"(-{b} {operator} -{a})"
    return f"({routine('compare_doubles', a, b)} {SIGN_TESTS[operator]})"


def _can_be_nan(value: Value) -> bool:
    term = known(value)
    return bool(value.kinds & FLOATING) and (term is None or term.lex == "NaN")


def _compare_ids(domain: Kind, operator: str, left: Value, right: Value) -> str | None:
    """A comparison of the ids themselves, which an index can serve, where that is exact."""
    if domain not in INLINE_KINDS | NUMERIC_KINDS:
        return None
    kind = Kind.INTEGER if domain in NUMERIC_KINDS else domain
    rivals = NUMERIC_KINDS if domain in NUMERIC_KINDS else only(domain)
    if left.kinds & rivals != {kind} or not is_inline(left, rivals):
        return None
    term = known(right)
    if right.kinds == {kind} and is_inline(right):
        if term is None and len(left.kinds) > 1:
            return None
        test = f"({left.sql} {operator} {right.sql.removesuffix('::bigint')})"
    elif term and kind is not Kind.DATE and (number := _comparable_number(term)) is not None:
        test = f"({left.sql} {operator} {INLINE_ZERO[kind] + _integer_bound(operator, number)})"
    else:
        return None
    if left.kinds == {kind}:
        return test
    if not is_repeatable(left):
        return None
    applies = has_kind(left, only(kind))
    return or_unknown(f"({test} AND {applies})", f"NOT {applies}")


def _comparable_number(term: Term) -> Decimal | float | None:
    floating = floating_value(term)
    if floating is None:
        return exact_value(term)
    return floating if abs(floating) < _EXACT_INTEGERS[term.kind] else None


def _integer_bound(operator: str, number: Decimal | float) -> int:
    """An integer that inline integers compare with as they do with the number."""
    exact = Fraction(number)
    if operator == "=" and exact.denominator != 1:
        return INLINE_LIMIT
    bound = math.ceil(exact) if operator in ("<", ">=") else math.floor(exact)
    return max(-INLINE_LIMIT - 1, min(bound, INLINE_LIMIT))
