"""Streams the sheets of an OpenDocument spreadsheet."""

import re
from collections.abc import Iterator
from functools import partial

from obdb.formats.spreadsheets.archives import LocalNames, Parts
from obdb.formats.spreadsheets.grid import (
    MOST_COLUMNS,
    UNCOMPUTED,
    Row,
    Sheet,
    Workbook,
    filled_down,
    stored_number,
)
from obdb.schema.limits import LITERAL_BYTES

_CONTENT = "content.xml"
_MOST_ROWS = 2**24
_CELLS = ("table-cell", "covered-table-cell")
_ASIDES = ("annotation", "frame", "custom-shape", "shapes")  # their text is not a cell's
_SPACES = {"s": " ", "tab": "\t", "line-break": "\n"}
_CLOCK = re.compile(r"PT([01]?\d|2[0-3])H(\d\d?)M(\d\d?)(\.\d+)?S")
_PADDED = re.compile(r"0\d+")


def read_opendocument(parts: Parts) -> Workbook:
    workbook, hidden, style = Workbook(), set(), ""
    for tag, found in parts.elements(_CONTENT, "style", "table-properties", "table"):
        if tag == "style":
            style = found.get("name", "")
        elif tag == "table-properties" and found.get("display") == "false":
            hidden.add(style)
        elif tag == "table":
            rows = partial(_rows, parts, len(workbook.sheets))
            is_hidden = found.get("style-name") in hidden
            workbook.sheets.append(Sheet(found.get("name", ""), is_hidden, rows))
    return workbook


def _rows(parts: Parts, position: int) -> Iterator[Row]:
    reader = _SheetReader(position)

    def stored() -> Iterator[Row]:
        for _ in parts.parse(_CONTENT, reader.start, reader.end, reader.text):
            for numbers, cells in reader.rows:
                yield from ((number, cells.copy()) for number in numbers)
            reader.rows.clear()
            if reader.tables_to_skip < -1:
                return

    return filled_down(stored(), reader.merges)


class _SheetReader:
    def __init__(self, position: int) -> None:
        self.tables_to_skip = position  # -1 within the sheet
        self.rows: list[tuple[range, list[str]]] = []
        self.merges: dict[int, list[tuple[int, int]]] = {}
        self.text: list[str] = []
        self._local = LocalNames()
        self._numbers = range(1)
        self._cells: list[str] = []
        self._column = 0
        self._cell: dict[str, str] = {}
        self._paragraphs: list[str] = []
        self._asides = 0
        self._before_aside: list[str] = []

    def start(self, tag: str, given: dict[str, str]) -> None:
        local = self._local
        tag = local[tag]
        self.tables_to_skip -= tag == "table"
        if self.tables_to_skip != -1:
            self.text.clear()
        elif tag in _ASIDES:
            self._before_aside = self._before_aside if self._asides else self.text.copy()
            self._asides += 1
        elif not self._asides:
            self._open(tag, {local[key]: given[key] for key in given})

    def _open(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in _CELLS:
            self._cell, self._paragraphs = attributes, []
            self.text.clear()
        elif tag == "p":
            self.text.clear()
        elif tag in _SPACES:
            count = int(attributes.get("c", 1))
            LITERAL_BYTES.check(count, "a cell")
            self.text.append(_SPACES[tag] * count)
        elif tag == "table-row":
            first = self._numbers.stop
            self._numbers = range(first, first + int(attributes.get("number-rows-repeated", 1)))
            self._cells, self._column = [], 0

    def end(self, tag: str) -> None:
        tag = self._local[tag]
        if self.tables_to_skip != -1:
            return
        if tag in _ASIDES:
            self._asides -= 1
            self.text[:] = self._before_aside
        elif self._asides:
            return
        elif tag == "p":
            self._paragraphs.append("".join(self.text))
        elif tag in _CELLS:
            self._close_cell()
        elif tag == "table-row" and self._cells:
            if self._numbers.stop > _MOST_ROWS + 1:
                raise ValueError("a sheet has too many rows")
            self.rows.append((self._numbers, self._cells))

    def _close_cell(self) -> None:
        count = int(self._cell.get("number-columns-repeated", 1))
        if value := _value(self._cell, "\n".join(self._paragraphs)):
            row = self._numbers.start
            if self._column + count > MOST_COLUMNS:
                raise ValueError(f"row {row} has too many cells")
            if (height := int(self._cell.get("number-rows-spanned", 1))) > 1:
                self.merges.setdefault(row, []).append((self._column, row + height - 1))
            self._cells += [""] * (self._column - len(self._cells)) + [value] * count
        self._column += count


def _value(cell: dict[str, str], shown: str) -> str:
    kind = cell.get("value-type")
    if kind in ("float", "percentage", "currency") and "value" in cell:
        is_shown_better = _PADDED.fullmatch(shown) or shown.startswith(("#", "Err:"))
        return shown if is_shown_better and "##" not in shown else stored_number(cell["value"])
    if kind == "time" and (clock := _CLOCK.fullmatch(cell.get("time-value", ""))):
        return ":".join(part.zfill(2) for part in clock.group(1, 2, 3)) + (clock[4] or "")
    if kind is None and "formula" in cell and not shown:
        return UNCOMPUTED
    return cell.get(f"{kind}-value", shown)
