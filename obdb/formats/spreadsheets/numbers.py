"""What a cell can stand for as a number, with a decimal point or with a decimal comma."""

import re
from decimal import Decimal
from typing import NamedTuple

from obdb.formats.spreadsheets.grid import EXACT

MARKS = (".", ",")
CODE = "code"  # digits that are more likely an identifier
ROUNDED = "rounded"  # as Excel writes a long number that it has cut short
_LONGEST_NUMBER = 15  # digits, which is all that a spreadsheet keeps
_LARGEST_EXPONENT = 30  # of a number that is written out

_CURRENCY = r"(?:[A-Z]{0,2}\$|[€£¥₹₩₽₺₪₫฿]|USD|EUR|GBP|CHF|JPY|CAD|AUD|CNY|SEK|NOK|DKK|PLN|kr|zł)"
_NUMBER = re.compile(
    rf"(?P<before>[(+-]?(?:(?P<currency>{_CURRENCY}) *[(+-]?)?)"
    r"(?P<digits>[0-9.,' ]*[0-9])(?P<exponent>[eE][+-]?[0-9]{1,3})?"
    rf"(?P<closing>\)?) ?(?P<unit>%|{_CURRENCY})?(?P<after>\)?)"
)
_DIGITS = {
    ".": re.compile(
        r"(\d*|[1-9]\d{0,2}([, '])\d{3}(?:\2\d{3})*|[1-9]\d?(?:,\d\d)+,\d{3})(?:\.(\d+))?"
    ),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}([. '])\d{3}(?:\2\d{3})*)(?:,(\d+))?"),
}
_TYPOGRAPHY = str.maketrans("\xa0\u202f\u2009\u2019\u2212\u2013", "   '--")
_GROUPING = str.maketrans("", "", "., '")
# With a leading zero, like the well 1E5 of a plate, or like a telephone number.
_CODE = re.compile(r"0\d.*|\d+E\d+|\+[\d ]{8,}")
_ROUNDED = re.compile(r"\d[.,]\d+E\+[12]\d")


class Reading(NamedTuple):
    """One thing that a cell can stand for."""

    datatype: str  # its local name in XSD
    lexical: str
    convention: str = ""  # the decimal mark or the order of a date, if the reading depends on it
    note: str = ""  # a unit, or a doubt


def numbers_in(cell: str) -> tuple[Reading, ...]:
    if len(cell) > 100:
        return ()
    if cell.isascii() and cell.isdigit():
        is_code = len(cell) > _LONGEST_NUMBER or (cell[0] == "0" and len(cell) > 1)
        return (Reading("integer", cell.lstrip("0") or "0", "", CODE if is_code else ""),)
    if cell in (EXACT + "INF", EXACT + "-INF"):
        return (Reading("double", cell[1:]),)
    is_exact = cell.startswith(EXACT)
    match = _NUMBER.fullmatch(cell.removeprefix(EXACT).translate(_TYPOGRAPHY))
    if not match:
        return ()
    before, currency, digits, exponent, closing, unit, after = match.groups("")
    # Accountants put a negative amount in brackets, but (1998) is none.
    if before.count("(") != len(closing + after) or (currency and unit):
        return ()
    if "(" in before and digits.isdigit() and not (currency or unit):
        return ()
    note = currency or unit
    if _ROUNDED.fullmatch(digits + exponent):
        note = ROUNDED
    elif _CODE.fullmatch(cell):
        note = CODE
    sign = "-" if "-" in before or "(" in before else ""
    shift = int(exponent[1:] or 0) - 2 * (unit == "%")
    found = []
    for mark in MARKS:
        if (parts := _DIGITS[mark].fullmatch(digits)) and (mark == "." or not is_exact):
            whole = parts[1].translate(_GROUPING)
            value = Decimal(f"{sign}{whole}.{parts[3] or 0}E{shift}")
            found.append(Reading(*_canonical(value), mark, note))
    if len(found) == 2 and found[0].lexical != found[1].lexical:
        return (found[0],) if currency in ("$", "£") else tuple(found)
    if found and (is_exact or len(found) == 2):
        return (found[0]._replace(convention=""),)
    return tuple(found)


def _canonical(value: Decimal) -> tuple[str, str]:
    if not value:
        return "integer", "0"
    if abs(value.adjusted()) > _LARGEST_EXPONENT:
        return "double", f"{value.normalize():E}"
    whole, _, fraction = f"{value:f}".partition(".")
    if fraction := fraction.rstrip("0"):
        return "decimal", f"{whole}.{fraction}"
    return "integer", whole
