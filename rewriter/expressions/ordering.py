"""The order of ORDER BY, MIN and MAX.

Unbound comes first, then blank nodes, IRIs, numbers, booleans, all times that have a year, each
other sort of time, durations, strings with or without a language, other literals and triple terms.
Terms of one value tie, so that the next condition decides.
The routine `sort_key` is the same order for a box.
"""

from typing import NamedTuple

from obdb.rewriter.expressions.comparison import string_key
from obdb.rewriter.expressions.constants import known
from obdb.rewriter.expressions.kinds import EXACT, FLOATING, TRIPLES, VALUED, only
from obdb.rewriter.expressions.parts import (
    boxed,
    field,
    is_bound,
    is_inline,
    is_repeatable,
    kind_of,
    kinds_with,
    operand,
    promoted,
)
from obdb.rewriter.expressions.syntax import case, coalesce, routine
from obdb.rewriter.expressions.values import Form, Scope, Value
from obdb.schema.routines.datatypes import SORT_RANKS
from obdb.schema.terms.term import ALL_KINDS, RESOURCE_KINDS, Kind

_BY_TEXT = ALL_KINDS - VALUED
_OTHER = only(Kind.OTHER)


class Keys(NamedTuple):
    """The fields of `obdb_meta.sort_key`; None for those that cannot tell two terms apart."""

    rank: str | None
    dbl: str | None
    num: str | None
    lex: str | None
    tag: str | None


def sort_keys(value: Value, scope: Scope) -> list[str]:
    """SQL to sort by, with NULL as the least. A constant needs none."""
    if not value.kinds or known(value) is not None:
        return []
    value = operand(value)
    if is_inline(value) or (value.form is Form.NATIVE and value.kinds <= VALUED):
        return [value.sql]
    if not is_repeatable(value) and sum(_needed_keys(value)) > 1:
        return [routine("sort_key", boxed(value, scope))]
    return [key for key in keys_of(value, scope) if key is not None]


def _needed_keys(value: Value) -> tuple[bool, bool, bool, bool, bool]:
    return (
        len({SORT_RANKS[kind] for kind in value.kinds}) > 1 or Kind.OTHER in value.kinds,
        bool(value.kinds & FLOATING),
        bool(kinds_with(value, "num")),
        bool(value.kinds & _BY_TEXT),
        bool(kinds_with(value, "tag") & _BY_TEXT),
    )


def keys_of(value: Value, scope: Scope) -> Keys:
    by_rank, by_dbl, by_num, by_lex, by_tag = _needed_keys(value)
    return Keys(
        _rank_key(value, scope) if by_rank else None,
        promoted(value, Kind.DOUBLE, scope) if by_dbl else None,
        _exact_key(value, scope) if by_num else None,
        _unless_timed(_text_key(value, scope), value, scope) if by_lex else None,
        _unless_timed(_tag_key(value, scope), value, scope) if by_tag else None,
    )


def _rank_key(value: Value, scope: Scope) -> str:
    ranks = ",".join(str(SORT_RANKS[kind]) for kind in Kind)
    rank = f"('{{{ranks}}}'::int[])[{kind_of(value)} + 1]"
    if Kind.OTHER not in value.kinds:
        return rank
    is_timed = f"{field(value, 'num', scope, _OTHER)} IS NOT NULL"
    rank = case([(is_timed, routine("time_rank", field(value, "tag", scope)))], rank)
    return case([(is_bound(value), rank)])


def _unless_timed(key: str, value: Value, scope: Scope) -> str:
    if Kind.OTHER not in value.kinds:
        return key
    return case([(f"{field(value, 'num', scope, _OTHER)} IS NULL", key)])


def _exact_key(value: Value, scope: Scope) -> str:
    choices = [field(value, "num", scope)]
    if value.kinds & FLOATING and value.kinds & EXACT:
        # Exact numbers that round to one double still differ, while 1 ties with 1e0.
        choices.append(f"{field(value, 'dbl', scope)}::numeric")
    return coalesce(choices)


def _text_key(value: Value, scope: Scope) -> str:
    if Kind.TRIPLE in value.kinds:
        keys = [routine("triple_key", field(value, "lex", scope, TRIPLES))]
        if others := value.kinds & _BY_TEXT - TRIPLES:
            keys.append(routine("string_key", field(value, "lex", scope, others)))
        return f'({coalesce(keys)} COLLATE "C")'
    text = field(value, "lex", scope, _BY_TEXT)
    return f'({text} COLLATE "C")' if value.kinds & _BY_TEXT <= RESOURCE_KINDS else string_key(text)


def _tag_key(value: Value, scope: Scope) -> str:
    return f'({field(value, "tag", scope, _BY_TEXT)} COLLATE "C")'
