"""Functions on times and durations."""

from obdb.rewriter.expressions.constants import ERROR, ComputedYear, known, native
from obdb.rewriter.expressions.kinds import SIMPLE, TIMES
from obdb.rewriter.expressions.parts import boxed, field, inline_date, is_inline
from obdb.rewriter.expressions.syntax import routine
from obdb.rewriter.expressions.time_types import DURATIONS, ComputedTime, computed_time, types_of
from obdb.rewriter.expressions.values import Form, Scope, Value
from obdb.schema.terms.term import Kind
from obdb.schema.terms.times import Part, TimeType

_GREATEST_INLINE_YEAR = 12000  # with room for the ids that `inline_date` wraps around


def now(scope: Scope) -> Value:
    sql, kinds = f"(SELECT {routine('now')})", frozenset({Kind.DATE_TIME})
    types = frozenset({TimeType.DATE_TIME})
    return ComputedTime(sql, Form.BOXED, kinds, types=types, is_fixed=True, reads_clock=True)


def date_part(part: Part, value: Value, scope: Scope) -> Value:
    """The year, the month or the day."""
    name, size = part.name.lower(), None if part is Part.YEAR else 31
    if value.kinds == {Kind.DATE} and is_inline(value):
        sql = f"date_part('{name}', {inline_date(value.sql)})::bigint"
        size = _GREATEST_INLINE_YEAR
    else:
        sql = routine("date_part", f"'{name}'", _local_seconds(part, value, scope))
        sql += "::bigint" if size else ""
    if part is not Part.YEAR:
        return native(sql, Kind.INTEGER, _may_lack_parts(value), size)
    kinds = frozenset({Kind.INTEGER})
    return ComputedYear(sql, Form.NATIVE, kinds, _may_lack_parts(value), magnitude=size, of=value)


def clock_part(unit: int, period: int, value: Value, scope: Scope) -> Value:
    """The hours, the minutes or the seconds, by their length and that of the next unit."""
    seconds = routine("floor_mod", _local_seconds(Part.CLOCK, value, scope), period)
    if unit == 1:
        return native(seconds, Kind.DECIMAL, _may_lack_parts(value))
    sql = f"div({seconds}, {unit})::bigint"
    return native(sql, Kind.INTEGER, _may_lack_parts(value), period // unit)


def duration_part(part: Part, unit: int, period: int | None, value: Value, scope: Scope) -> Value:
    """A field of the canonical form, with the duration's sign."""
    whole = routine(f"{part.name.lower()}_of", time_box(value, scope))
    rest = f"mod({whole}, {period})" if period else whole
    if (part, unit) == (Part.SECONDS, 1):
        return native(rest, Kind.DECIMAL, nullable=True)
    return native(f"div({rest}, {unit})", Kind.INTEGER, nullable=True)


def zone_duration(value: Value, scope: Scope) -> Value:
    sql = routine("zone_duration", _moment_text(value, scope))
    return computed_time(sql, frozenset({TimeType.DAY_TIME_DURATION}), value)


def zone_text(value: Value, scope: Scope) -> Value:
    sql = routine("zone_of", _moment_text(value, scope))
    return native(sql, Kind.STRING, _may_lack_parts(value))


def adjust(value: Value, zone: Value, scope: Scope) -> Value:
    types = types_of(value) - DURATIONS
    if not (types and may_be_a_zone(zone)):
        return ERROR
    sql = routine("adjust", time_box(value, scope), time_box(zone, scope))
    return computed_time(sql, types, value, zone)


def may_be_a_zone(value: Value) -> bool:
    """A duration, or the empty string for no zone."""
    term = known(value)
    may_be_empty = value.kinds & SIMPLE and not (term and term.lex)
    return bool(may_be_empty or types_of(value) & DURATIONS)


def time_box(value: Value, scope: Scope) -> str:
    return boxed(value, scope, ("lex", "tag", "num"))


def _may_lack_parts(value: Value) -> bool:
    return Kind.OTHER in value.kinds


def _local_seconds(part: Part, value: Value, scope: Scope) -> str:
    return routine("local_seconds", time_box(value, scope), part)


def _moment_text(value: Value, scope: Scope) -> str:
    if _may_lack_parts(value):
        return routine("moment_text", time_box(value, scope))
    return field(value, "lex", scope, TIMES)
