"""sameTerm, `=` and IN.

Terms that have values are equal when their values are. Any others are equal when they are the same
term, and else unequal, with one exception: a literal of an unknown type, or an ill-typed one, might
have the value of any other typed literal, so that comparison is an error. Two of xsd:anyURI, which
GeoSPARQL's functions give, are compared as they are written.
"""

from collections.abc import Sequence

from obdb.rewriter.expressions.comparison import (
    always_comparable,
    are_in,
    as_range,
    common_domains,
    compare_in,
    needs_one_reading,
)
from obdb.rewriter.expressions.constants import constant, known, native
from obdb.rewriter.expressions.forms import as_native
from obdb.rewriter.expressions.kinds import (
    EXACT,
    FLOATING,
    OPAQUE,
    TEXTUAL,
    TIMED,
    TRIPLES,
    VALUED,
    only,
    sole,
)
from obdb.rewriter.expressions.parts import (
    boxed,
    field,
    has_kind,
    if_bound,
    is_inline,
    is_opaque,
    is_repeatable,
    operand,
    promoted,
    whole_term,
)
from obdb.rewriter.expressions.syntax import (
    TERM_TYPE,
    UNKNOWN,
    all_of,
    any_of,
    case,
    coalesce,
    is_among,
    or_unknown,
    routine,
)
from obdb.rewriter.expressions.time_types import common_families, types_of
from obdb.rewriter.expressions.values import Form, Scope, Value
from obdb.schema.terms.term import LITERAL_KINDS, NUMERIC_KINDS, XSD, Kind
from obdb.schema.terms.times import TimeType

_TYPED = LITERAL_KINDS - {Kind.LANG_STRING}
# Two terms of one of these kinds can be neither equal nor unequal.
_UNDECIDED = TIMED | TRIPLES


def same_term(left: Value, right: Value, scope: Scope) -> str:
    """NULL if either is."""
    left, right = operand(left), operand(right)
    if known(left) is not None:
        left, right = right, left
    if known(right) is not None:
        return _is_one_of(left, [right], scope)
    if not left.kinds & right.kinds:
        return if_bound(False, left, right)
    if left.form is Form.ID and right.form is Form.ID:
        return f"({left.sql} = {right.sql})"
    if left.kinds == right.kinds and _has_plain_identity(left) and _has_plain_identity(right):
        a, b = as_native(left, scope), as_native(right, scope)
        if a is not None and b is not None:
            return f"({a.sql} = {b.sql})"
    return f"({boxed(left, scope)} = {boxed(right, scope)})"


def _has_plain_identity(value: Value) -> bool:
    kind = sole(value.kinds)
    return kind is not None and (kind in TEXTUAL or _is_canonical(value, kind))


def _is_canonical(value: Value, kind: Kind) -> bool:
    """Whether the value's terms of this kind differ in value whenever they differ."""
    return kind not in FLOATING and (value.form is Form.NATIVE or is_inline(value, only(kind)))


def _is_one_of(value: Value, constants: Sequence[Value], scope: Scope) -> str:
    """sameTerm with any of the constants, in one reading of the value."""
    terms = [term for item in constants if (term := known(item)) and term.kind in value.kinds]
    if (term := known(value)) is not None:
        return "TRUE" if term in terms else "FALSE"
    candidates = [constant(term, scope) for term in terms]
    if value.form is Form.ID:
        ids = [item.sql.removesuffix("::bigint") for item in candidates if item.form is Form.ID]
        return is_among(value.sql, ids) if ids else if_bound(False, value)
    if not candidates:
        return if_bound(False, value)
    if all(_has_plain_identity(item) for item in (value, *candidates)):
        natives = [found.sql for item in (value, *candidates) if (found := as_native(item, scope))]
        return is_among(natives[0], natives[1:])
    boxes = ", ".join(boxed(item, scope) for item in candidates)
    return f"({boxed(value, scope)} = ANY (ARRAY[{boxes}]))"


def _is_decided_by_identity(left: Value, right: Value) -> bool:
    """Whether no two different terms of the two sides have one value."""
    if left.kinds & right.kinds & TRIPLES:
        return False
    if Kind.OTHER in left.kinds | right.kinds and common_families(left, right) - {TimeType.DATE}:
        return False
    return all(
        a is b and _is_canonical(left, a) and _is_canonical(right, a)
        for a in left.kinds & VALUED
        for b in right.kinds & VALUED
        if a is b or {a, b} <= NUMERIC_KINDS
    )


def _doubts(left: Value, right: Value, scope: Scope) -> list[str]:
    """Conditions under which two different terms are not known to be unequal."""
    if any(map(is_uri, (left, right))) and Kind.OTHER in left.kinds & right.kinds:
        exact = routine("equal", whole_term(left, scope), whole_term(right, scope))
        return [f"({exact} IS NULL)"]
    return [
        all_of([is_opaque(one, scope), has_kind(other, _TYPED)])
        for one, other in ((left, right), (right, left))
        if _may_be_opaque(one) and other.kinds & _TYPED
    ]


def is_uri(value: Value) -> bool:
    """Whether it is a constant of xsd:anyURI."""
    return (term := known(value)) is not None and term.tag == XSD + "anyURI"


def _may_be_opaque(value: Value) -> bool:
    return bool(value.kinds & OPAQUE) and not (known(value) is not None and types_of(value))


def equal(left: Value, right: Value, scope: Scope) -> Value:
    domains = [] if _is_decided_by_identity(left, right) else common_domains(left, right)
    doubts = _doubts(left, right, scope)
    kinds = left.kinds | right.kinds
    is_by_value = bool(domains) and (kinds <= NUMERIC_KINDS or (len(kinds) == 1 and not doubts))
    reads_once = needs_one_reading(domains) if is_by_value else not domains and not doubts
    if (ranged := as_range("=", left, right, domains, scope)) is not None:
        sql = ranged
    elif not reads_once and not (is_repeatable(left) and is_repeatable(right)):
        sql = routine("equal", boxed(left, scope), boxed(right, scope))
    elif is_by_value and not _has_join_key(left, right, domains):
        sql = coalesce([compare_in(domain, "=", left, right, scope) for domain in domains])
    elif _has_join_key(left, right, domains):
        exact = routine("equal", boxed(left, scope), boxed(right, scope))
        keys = " = ".join(_join_key(side, scope) for side in (left, right))
        sql = or_unknown(f"({keys} AND {exact})", f"{exact} IS NULL")
    else:
        sql = _equal_across_kinds(left, right, domains, doubts, scope)
    is_certain = not (left.nullable or right.nullable or doubts or _UNDECIDED.intersection(domains))
    return native(sql, Kind.BOOLEAN, not (is_certain or always_comparable(left, right)))


def _has_join_key(left: Value, right: Value, domains: list[Kind]) -> bool:
    are_columns = all(side.form is Form.ID and is_repeatable(side) for side in (left, right))
    return bool(domains) and _UNDECIDED.issuperset(domains) and are_columns


def _join_key(value: Value, scope: Scope) -> str:
    """A number that equal times, triple terms and others share, so that a join can hash it."""
    keys = [field(value, "num", scope, TIMED)] if value.kinds & TIMED else []
    if value.kinds & TRIPLES:
        keys.append(f"hashtext(split_part({field(value, 'lex', scope, TRIPLES)}, ' ', 1))")
    return coalesce([*keys, value.sql])


def _equal_across_kinds(
    left: Value, right: Value, domains: list[Kind], doubts: list[str], scope: Scope
) -> str:
    identical = same_term(left, right, scope)
    by_value = {domain: compare_in(domain, "=", left, right, scope) for domain in domains}
    # Two times can compare as NULL, which must not fall through to their identity.
    times = [
        (are_in(domain, left, right), by_value.pop(domain))
        for domain in sorted(_UNDECIDED.intersection(domains))
    ]
    rest = or_unknown(identical, any_of(doubts)) if doubts else identical
    return coalesce([*by_value.values(), case(times, rest)])


def is_in(value: Value, candidates: Sequence[Value], scope: Scope) -> Value:
    listed: list[Value] = []
    others: list[Value] = []
    for item in candidates:
        is_plain = known(item) is not None and not item.kinds & OPAQUE
        (listed if is_plain and _is_decided_by_identity(value, item) else others).append(item)
    is_doubtful = any(_doubts(value, item, scope) for item in listed)
    readings = len(others) + bool(listed) + is_doubtful
    if readings > 1 and not is_repeatable(value):
        boxes = ", ".join(boxed(item, scope) for item in candidates)
        sql = routine("is_in", boxed(value, scope), f"ARRAY[{boxes}]::{TERM_TYPE}[]")
        return native(sql, Kind.BOOLEAN, nullable=True)
    tests = _equalities(value, others, scope)
    if listed:
        found = _is_one_of(value, listed, scope)
        tests.append(or_unknown(found, is_opaque(value, scope)) if is_doubtful else found)
    return native(any_of(tests), Kind.BOOLEAN, value.nullable or is_doubtful or bool(others))


def _equalities(value: Value, candidates: Sequence[Value], scope: Scope) -> list[str]:
    """A test for each candidate, but one for all exact constants, of which there may be many."""
    numbers = [item for item in candidates if known(item) and item.kinds <= EXACT]
    if len(numbers) < 2 or not value.kinds:
        return [
            equal(value, item, scope).sql if value.kinds and item.kinds else UNKNOWN
            for item in candidates
        ]
    by_value = [
        is_among(promoted(value, domain, scope), [promoted(n, domain, scope) for n in numbers])
        for domain in common_domains(value, numbers[0])
    ]
    # What is no number compares alike with every number.
    otherwise = [] if value.kinds <= NUMERIC_KINDS else [equal(value, numbers[0], scope).sql]
    rest = [item for item in candidates if not (known(item) and item.kinds <= EXACT)]
    return [coalesce(by_value + otherwise), *_equalities(value, rest, scope)]
