"""Literals as places on an axis: numbers, instants, and the periods that dates stand for."""

import re
from decimal import Decimal

from obdb.labeling.geometric import BrokenLabelError, Measure
from obdb.schema.terms.literals import exact_value, literal
from obdb.schema.terms.term import NUMERIC_KINDS, XSD, Kind, Term
from obdb.schema.terms.times import SECONDS_A_DAY, STAMP, TIME_FORMS, day_number

_ON_THE_TIMELINE = {XSD + name for name in ("dateTime", "date", "gYearMonth", "gYear")}


def measure_of(term: Term, *, backwards: bool) -> Measure:
    """A literal's place on its axis. Times are in seconds, and in UTC unless they have a zone.

    `backwards` negates numbers.
    """
    if term.kind in NUMERIC_KINDS and term.lex != "NaN":
        number = Decimal(term.lex)
        if number.is_finite() and number and abs(number.adjusted()) > 1000:
            raise BrokenLabelError(f"{term.lex[:40]} is too large or too small a number")
        number = number.copy_negate() if backwards else number
        return Measure(number, number)
    if term.tag == STAMP:  # one without its zone is taken too
        term = literal(term.lex, XSD + "dateTime")
    if term.datatype in _ON_THE_TIMELINE and (start := exact_value(term)) is not None:
        return Measure(start, start + _days_covered(term) * SECONDS_A_DAY, dated=True)
    untyped = ", but a string with no datatype" if term.kind is Kind.STRING else ""
    raise BrokenLabelError(f"{term.lex[:40]!r} is not a well-formed number or date{untyped}")


def _days_covered(time: Term) -> int:
    if time.kind is not Kind.OTHER:
        return int(time.kind is Kind.DATE)
    match = re.fullmatch(TIME_FORMS[time.tag or ""], time.lex)
    assert match is not None
    year, month = int(match[1]), int(match[2] or 1)
    return day_number(year, month + (1 if match[2] else 12), 1) - day_number(year, month, 1)
