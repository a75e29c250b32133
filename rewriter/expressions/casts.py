"""The XSD constructor functions, by XPath's rules for casting."""

from dataclasses import replace

from obdb.rewriter.expressions.constants import ERROR, box, known, native
from obdb.rewriter.expressions.kinds import (
    EXACT,
    PRINTABLE,
    SIMPLE,
    TIMED,
    TIMES,
    VALUED,
    numeric_up_to,
    only,
)
from obdb.rewriter.expressions.parts import (
    boxed,
    field,
    is_inline,
    is_repeatable,
    magnitude,
    promoted,
    truth,
)
from obdb.rewriter.expressions.pitfalls import malformed_among
from obdb.rewriter.expressions.syntax import case, routine, text_literal
from obdb.rewriter.expressions.time_types import computed_time, types_of
from obdb.rewriter.expressions.times import time_box
from obdb.rewriter.expressions.values import Form, Scope, Value
from obdb.schema.terms.literals import KIND_OF_DATATYPE, fault_of, literal
from obdb.schema.terms.term import NUMERIC_KINDS, USUAL_DATATYPE, XSD, Kind
from obdb.schema.terms.times import STAMP, TIME_TYPES, TimeType

CASTS = KIND_OF_DATATYPE.keys() | TIME_TYPES.keys()
_NO_NUMBER = (
    "{} cannot cast a time, a duration or another datatype, so it is an error wherever it is used. "
    "Write YEAR(...), or cast STR(...)."
)
_NO_TIME = (
    "{} cannot cast a number, nor a time that lacks one of its parts, so it is an error wherever "
    "it is used. Cast a string."
)


def cast(datatype: str, value: Value, scope: Scope) -> Value:
    if fault := malformed_among([value]) or _malformed_text(datatype, value):
        scope.warn(fault)
    if datatype in TIME_TYPES:
        return _to_time(datatype, value, scope)
    kind = KIND_OF_DATATYPE[datatype]
    if kind is Kind.STRING:
        return _to_string(value, scope) if value.kinds & PRINTABLE else ERROR
    if not value.kinds & (SIMPLE | VALUED - TIMES):
        if value.kinds <= TIMED and types_of(value):
            scope.warn(_NO_NUMBER.format(_name(datatype)))
        return ERROR
    result = _to_boolean(value, scope) if kind is Kind.BOOLEAN else _to_number(kind, value, scope)
    if datatype == USUAL_DATATYPE[kind]:
        return result
    sql = routine("derived_integer", result.sql, text_literal(datatype))
    return box(sql, only(kind), nullable=True)


def _name(datatype: str) -> str:
    return datatype.replace(XSD, "xsd:")


def _malformed_text(datatype: str, value: Value) -> str | None:
    term = known(value) if value.kinds == SIMPLE else None
    return term and fault_of(literal(term.lex.strip(" \t\n\r"), datatype))


def _to_time(datatype: str, value: Value, scope: Scope) -> Value:
    wanted = TIME_TYPES[datatype]
    if not value.kinds & SIMPLE and not any(_is_cast(each, wanted) for each in types_of(value)):
        if value.kinds and (value.kinds <= NUMERIC_KINDS or types_of(value)):
            scope.warn(_NO_TIME.format(_name(datatype)))
        return ERROR
    if wanted is TimeType.DATE and value.kinds == {Kind.DATE} and is_inline(value):
        return value
    sql = routine("cast_to_time", time_box(value, scope), text_literal(datatype))
    result = computed_time(sql, frozenset({wanted}), value)
    return replace(result, kinds=only(Kind.OTHER)) if datatype == STAMP else result


def _is_cast(source: TimeType, wanted: TimeType) -> bool:
    if wanted.is_duration:
        return source.is_duration
    return source & wanted == wanted or (source, wanted) == (TimeType.DATE, TimeType.DATE_TIME)


def _to_string(value: Value, scope: Scope) -> Value:
    nullable = value.nullable or not value.kinds <= PRINTABLE
    is_canonical = value.form is Form.NATIVE and value.kinds <= EXACT | {Kind.BOOLEAN}
    is_plain = is_canonical or not value.kinds & VALUED or is_inline(value, VALUED)
    if is_plain and Kind.OTHER not in value.kinds:
        return native(field(value, "lex", scope, PRINTABLE), Kind.STRING, nullable)
    sql = routine("cast_to_string", boxed(value, scope))
    if is_plain and is_repeatable(value):  # most of those with another datatype are no times
        is_untimed = f"{field(value, 'num', scope, only(Kind.OTHER))} IS NULL"
        sql = case([(is_untimed, field(value, "lex", scope, PRINTABLE))], sql)
    return native(sql, Kind.STRING, nullable)


def _to_boolean(value: Value, scope: Scope) -> Value:
    if value.kinds == {Kind.BOOLEAN}:
        return native(truth(value, scope), Kind.BOOLEAN, value.nullable)
    return native(routine("cast_to_boolean", boxed(value, scope)), Kind.BOOLEAN, nullable=True)


def _to_number(kind: Kind, value: Value, scope: Scope) -> Value:
    if value.kinds <= numeric_up_to(kind):
        sql = promoted(value, kind, scope)
        size = magnitude(value) if kind is Kind.INTEGER else None
        sql = f"{sql}::numeric" if kind in EXACT and size is None else sql
        return native(sql, kind, value.nullable, size)
    if value.kinds <= NUMERIC_KINDS:
        source = boxed(value, scope, ("num", "dbl"))
    else:
        source = boxed(value, scope, ("lex", "num", "dbl"))
    name = "cast_to_exact" if kind in EXACT else "cast_to_floating"
    return native(routine(name, source, kind), kind, nullable=True)
