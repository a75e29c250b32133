"""The kind and the value of a literal, from its lexical form and its datatype."""

import re
from decimal import Decimal

import numpy as np

from obdb.schema.terms.term import USUAL_DATATYPE, XSD, Kind, Term
from obdb.schema.terms.times import TIME_FORMS, TIME_TYPES, is_a_day, time_value

# The least and the greatest value of each integer type; None is no bound.
INTEGER_BOUNDS: dict[str, tuple[int | None, int | None]] = {
    XSD + "integer": (None, None),
    XSD + "nonPositiveInteger": (None, 0),
    XSD + "negativeInteger": (None, -1),
    XSD + "nonNegativeInteger": (0, None),
    XSD + "positiveInteger": (1, None),
    **{
        XSD + name: (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1)
        for name, bits in (("long", 64), ("int", 32), ("short", 16), ("byte", 8))
    },
    **{
        XSD + "unsigned" + name: (0, 2**bits - 1)
        for name, bits in (("Long", 64), ("Int", 32), ("Short", 16), ("Byte", 8))
    },
}
KIND_OF_DATATYPE = {
    **{datatype: kind for kind, datatype in USUAL_DATATYPE.items()},
    **dict.fromkeys(INTEGER_BOUNDS, Kind.INTEGER),
}

# Longer numbers and dates are kept as terms of an unknown type: `numeric` has its limits.
LONGEST_VALUE = 4000

_DECIMAL = r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)"
_FLOATING = rf"{_DECIMAL}(?:[eE][+-]?[0-9]+)?|[+-]?INF|NaN"
LEXICAL_FORMS = {
    Kind.INTEGER: re.compile(r"[+-]?[0-9]+"),
    Kind.DECIMAL: re.compile(_DECIMAL),
    Kind.FLOAT: re.compile(_FLOATING),
    Kind.DOUBLE: re.compile(_FLOATING),
    Kind.BOOLEAN: re.compile("true|false|1|0"),
    Kind.DATE_TIME: re.compile(TIME_FORMS[XSD + "dateTime"]),
    Kind.DATE: re.compile(TIME_FORMS[XSD + "date"]),
}
_EXAMPLES = {
    "dateTime": "2020-02-29T13:30:00",
    "dateTimeStamp": "2020-02-29T13:30:00Z",
    "date": "2020-02-29",
    "time": "13:30:00",
    "gYear": "0800",
    "gYearMonth": "2020-02",
    "gMonthDay": "--02-29",
    "gMonth": "--02",
    "gDay": "---29",
    "duration": "P1Y2M3DT4H",
    "dayTimeDuration": "P3DT4H5M",
    "yearMonthDuration": "P1Y2M",
}


def literal(lex: str, datatype: str | None = None, language: str | None = None) -> Term:
    if language:
        return Term(Kind.LANG_STRING, lex, language.lower())
    kind = Kind.STRING if datatype is None else KIND_OF_DATATYPE.get(datatype, Kind.OTHER)
    if kind is Kind.STRING:
        return Term(kind, lex)
    if kind is Kind.OTHER or len(lex) > LONGEST_VALUE:
        return Term(Kind.OTHER, lex, datatype)
    if not _is_well_typed(kind, lex, datatype or ""):
        return Term(Kind.ILL_TYPED, lex, datatype)
    return Term(kind, lex, None if datatype == USUAL_DATATYPE[kind] else datatype)


def _is_well_typed(kind: Kind, lex: str, datatype: str) -> bool:
    match = LEXICAL_FORMS[kind].fullmatch(lex)
    if match is None:
        return False
    if kind is Kind.INTEGER:
        least, greatest = INTEGER_BOUNDS[datatype]
        return (least is None or int(lex) >= least) and (greatest is None or int(lex) <= greatest)
    if kind in (Kind.DATE, Kind.DATE_TIME):
        return is_a_day(*map(int, match.group(1, 2, 3)))
    return True


def fault_of(term: Term) -> str | None:
    """What to tell the user of a literal whose datatype is known and does not allow it."""
    is_time = term.kind is Kind.OTHER and term.tag in TIME_TYPES and len(term.lex) <= LONGEST_VALUE
    if term.kind is not Kind.ILL_TYPED and not (is_time and exact_value(term) is None):
        return None
    name = (term.tag or "").removeprefix(XSD)
    example = f' A well-formed one is "{_EXAMPLES[name]}".' if name in _EXAMPLES else ""
    return f'"{term.lex[:60]}" is a malformed xsd:{name}, so it has no value.{example}'


def exact_value(term: Term) -> Decimal | None:
    """The value of an integer, a decimal or a boolean; the `time_value` of a time or a duration."""
    kind, lex, tag = term
    if kind in (Kind.INTEGER, Kind.DECIMAL):
        return Decimal(lex)
    if kind is Kind.BOOLEAN:
        return Decimal(lex in ("true", "1"))
    if kind in (Kind.DATE, Kind.DATE_TIME):
        return time_value(lex, USUAL_DATATYPE[kind])
    if kind is Kind.OTHER and tag in TIME_TYPES and len(lex) <= LONGEST_VALUE:
        return time_value(lex, tag)
    return None


def floating_value(term: Term) -> float | None:
    """The value of a double, or of a float after rounding to single precision."""
    if term.kind is Kind.DOUBLE:
        return float(term.lex)
    if term.kind is Kind.FLOAT:
        with np.errstate(over="ignore"):
            return float(np.float32(term.lex))
    return None
