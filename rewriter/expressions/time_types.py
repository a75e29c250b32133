"""Which types of time or duration a value can have, as far as is known before the query runs."""

from dataclasses import dataclass

from obdb.rewriter.expressions.constants import known
from obdb.rewriter.expressions.kinds import TIMED, Kinds
from obdb.rewriter.expressions.values import Form, Value
from obdb.schema.terms.literals import exact_value
from obdb.schema.terms.term import Kind
from obdb.schema.terms.times import TIME_TYPES, TimeType

Types = frozenset[TimeType]

NO_TYPES: Types = frozenset()
DURATIONS = frozenset(each for each in TimeType if each.is_duration)
_OWN_KIND = {TimeType.DATE_TIME: Kind.DATE_TIME, TimeType.DATE: Kind.DATE}
_TYPES_OF_KIND = {
    **{kind: frozenset({each}) for each, kind in _OWN_KIND.items()},
    Kind.OTHER: frozenset(TimeType) - {TimeType.DATE},  # with xsd:dateTimeStamp
}


@dataclass(frozen=True)
class ComputedTime(Value):
    types: Types = NO_TYPES
    is_fixed: bool = False  # whether it is the same in every row
    reads_clock: bool = False  # if so, the planner cannot work it out


def computed_time(sql: str, types: Types, *operands: Value, nullable: bool = True) -> ComputedTime:
    return ComputedTime(
        sql,
        Form.BOXED,
        kinds_of(types),
        nullable,
        types=types,
        is_fixed=all(map(is_fixed, operands)),
        reads_clock=any(isinstance(each, ComputedTime) and each.reads_clock for each in operands),
    )


def kinds_of(types: Types) -> Kinds:
    return frozenset(_OWN_KIND.get(each, Kind.OTHER) for each in types)


def is_fixed(value: Value) -> bool:
    return value.is_fixed if isinstance(value, ComputedTime) else known(value) is not None


def types_of(value: Value) -> Types:
    if value.kinds.isdisjoint(TIMED):
        return NO_TYPES
    if isinstance(value, ComputedTime):
        return value.types
    if (term := known(value)) is not None and term.kind is Kind.OTHER:
        return NO_TYPES if exact_value(term) is None else frozenset({TIME_TYPES[term.tag or ""]})
    return NO_TYPES.union(*(_TYPES_OF_KIND[kind] for kind in value.kinds & TIMED))


def families_of(value: Value) -> Types:
    """Times compare within one family: a type, or DURATION for the three types of duration."""
    types = types_of(value)
    return types if types.isdisjoint(DURATIONS) else types - DURATIONS | {TimeType.DURATION}


def common_families(left: Value, right: Value) -> Types:
    return (families := families_of(left)) and families & families_of(right)
