"""Turns a cell into a literal of a given datatype."""

import re
from datetime import datetime

from obdb.formats.spreadsheets.column_types import FAMILY_OF, TEXT, readings
from obdb.formats.spreadsheets.dates import dates_in
from obdb.formats.spreadsheets.grid import EXACT, moment_of, text_of
from obdb.formats.spreadsheets.numbers import Reading, numbers_in
from obdb.schema.terms.literals import INTEGER_BOUNDS, fault_of, literal
from obdb.schema.terms.term import XSD

_FAMILIES = {
    **{XSD + name: family for name, family in FAMILY_OF.items()},
    **dict.fromkeys([*INTEGER_BOUNDS, XSD + "float", XSD + "gYear"], "numbers"),
    XSD + "dateTimeStamp": "dates",
}
_SERIAL = re.compile(r"[0-9]{5}(\.[0-9]+)?")  # the years 1927 to 2173; 1998 is not a day of 1905
_COMPACT_DATE = re.compile(r"([0-9]{4})([0-9]{2})([0-9]{2})")


def family_of(datatype: str) -> str:
    return _FAMILIES.get(datatype, TEXT)


def as_text(cell: str) -> str:
    if cell[0] == EXACT and (found := numbers_in(cell)):
        return found[0].lexical
    return cell


def inferred_lexical(cell: str, datatype: str, convention: str) -> str | None:
    """The lexical form, in a datatype of the cell's family."""
    found = _chosen(readings(cell), convention)
    return _widened(found, datatype) if found else None


def stated_lexical(cell: str, datatype: str, convention: str, epoch: datetime) -> str | None:
    """The lexical form in a datatype that the user chose; None if the cell is not of it."""
    family, found = family_of(datatype), _chosen(readings(cell), convention)
    if family == "dates" and found and FAMILY_OF[found.datatype] == "numbers":
        found = _chosen(dates_in(_day_of_number(found.lexical, epoch)), "")
    text = as_text(cell)
    if found and FAMILY_OF[found.datatype] == family:
        text = _widened(found, datatype)
    elif family == "booleans":
        text = {"0": "false", "1": "true"}.get(text, text)
    return None if fault_of(literal(text, datatype)) else text


def _chosen(found: tuple[Reading, ...], convention: str) -> Reading | None:
    for reading in found:
        if reading.convention == convention:
            return reading
    return found[0] if found else None


def _widened(reading: Reading, datatype: str) -> str:
    if reading.datatype == "integer" and datatype == XSD + "decimal":
        return reading.lexical + ".0"
    if reading.datatype == "integer" and datatype == XSD + "gYear":
        return reading.lexical.zfill(4 + reading.lexical.startswith("-"))
    if reading.datatype == "date" and datatype == XSD + "dateTime":
        return reading.lexical + "T00:00:00"
    return reading.lexical


def _day_of_number(number: str, epoch: datetime) -> str:
    if _SERIAL.fullmatch(number):
        return text_of(moment_of(round(float(number) * 86400) / 86400, epoch))
    return "-".join(match.groups()) if (match := _COMPACT_DATE.fullmatch(number)) else ""
