"""Cells as text, which is how every reader gives them.

A workbook's dates are in ISO 8601 and its booleans are `true` and `false`, so that they read like
those of a clean CSV file. What plain text cannot say begins with a control character.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from decimal import Decimal

EXACT = "\x01"  # before a number whose point is surely a decimal point
UNCOMPUTED = "\x02"  # a formula that was saved without its value
NEXT_ITEM = "\x03"  # between the items of a data frame's list

EPOCH_1900, EPOCH_1904 = datetime(1899, 12, 30), datetime(1904, 1, 1)
MOST_COLUMNS = 2**14
_EXCEL_DIGITS = 15

Row = tuple[int, list[str]]  # its number as a spreadsheet shows it, and its cells
# By first row: the column and the last row of each cell that is merged downward.
Merges = Mapping[int, list[tuple[int, int]]]


@dataclass
class Grid:
    name: str
    rows: Iterator[Row]
    separator: str | None = None  # None if it is not a text file
    is_frame: bool = False  # then row 0 is the header, and all others are data
    epoch: datetime = EPOCH_1900


@dataclass(frozen=True)
class Sheet:
    name: str
    is_hidden: bool
    rows: Callable[[], Iterator[Row]]


@dataclass
class Workbook:
    sheets: list[Sheet] = field(default_factory=list)
    epoch: datetime = EPOCH_1900


def stored_number(numeral: str) -> str:
    """A workbook's number, to the 15 digits that a spreadsheet shows."""
    if numeral.isdigit():
        return numeral
    text = f"{float(numeral):.{_EXCEL_DIGITS}G}"
    return text if text.isdigit() else EXACT + text


def text_of(value: object) -> str:
    """The cell for a Python value."""
    if isinstance(value, str):
        return str(value)
    if value is None:
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float | Decimal):
        if math.isnan(value):
            return ""
        if math.isinf(value):
            return EXACT + ("INF" if value > 0 else "-INF")
        text = str(value).removesuffix(".0")
        return text if text.isdigit() else EXACT + text
    if isinstance(value, datetime):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        seconds = f"{abs(value).total_seconds():f}".rstrip("0").rstrip(".")
        return f"{'-' * (value < timedelta())}PT{seconds}S"
    return str(value)


def moment_of(serial: float, epoch: datetime) -> datetime:
    """The moment of a date serial, to the millisecond. Raises OverflowError if there is none."""
    if epoch == EPOCH_1900 and serial < 60:  # Excel counts a 29 February 1900
        serial += 1
    return epoch + timedelta(milliseconds=round(serial * 86_400_000))


def filled_down(rows: Iterable[Row], merges: Merges) -> Iterator[Row]:
    """Gives the value of a merged cell to each row that it spans, unless that row is empty."""
    spanning: dict[int, tuple[int, str]] = {}
    for number, cells in rows:
        if spanning and any(cells):
            spanning = {at: span for at, span in spanning.items() if span[0] >= number}
            for at, (_, text) in spanning.items():
                cells += [""] * (at + 1 - len(cells))
                cells[at] = text
        for at, last in merges.get(number, ()):
            if at < len(cells) and cells[at]:
                spanning[at] = last, cells[at]
        yield number, cells
