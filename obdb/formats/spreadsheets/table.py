"""A table's header and its rows, read once and kept in a temporary file for further passes."""

import marshal
import re
import tempfile
import unicodedata
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from itertools import chain, islice
from typing import NamedTuple

from obdb.formats.spreadsheets import layout
from obdb.formats.spreadsheets.grid import EXACT, Grid, Row
from obdb.formats.spreadsheets.problems import Problems, quoted
from obdb.schema.errors import ParseError, Place, UsageError

_SAMPLE_ROWS = 50
_LAST_ROWS = 30
_BATCH_CELLS = 50_000
_BATCH_CHARACTERS = 2**22
_INVISIBLE = "\ufeff\u200b\u200e\u200f\0"
_KEPT_AS_TEXT = re.compile(r"""="([^"]*)"|'([0-9]+)""")  # two ways to stop Excel's conversions


class Batch(NamedTuple):
    numbers: list[int]  # of its rows
    columns: list[Sequence[str]]


class Table(AbstractContextManager["Table"]):
    def __init__(self, grid: Grid, warn: Callable[[str], None]) -> None:
        self.name, self.separator, self.epoch = grid.name, grid.separator, grid.epoch
        self.is_frame = grid.is_frame
        self.header: list[str] = []
        self.header_row = 0
        self.rows = 0
        self.has_values: set[int] = set()  # the columns that are not empty
        self.problems = Problems(grid.name)
        self._grid = grid
        self._warn = warn
        self._file = tempfile.SpooledTemporaryFile(max_size=1 << 24)  # noqa: SIM115
        self._offsets = [0]

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def place(self, row: int) -> Place:
        return Place(f"{self.name}, row {row}" if row else self.name)

    def batches(self) -> Iterator[Batch]:
        for start, end in zip(self._offsets, self._offsets[1:], strict=False):
            self._file.seek(start)
            yield Batch(*marshal.loads(self._file.read(end - start)))

    def read(self, header_row: int | None, expected: Collection[str]) -> None:
        """`expected` are folded names of columns, which help to find the header."""
        stripped = ((number, list(map(str.strip, cells))) for number, cells in self._grid.rows)
        rows: Iterator[Row] = (row for row in stripped if any(row[1]))
        if self.is_frame:
            self.header = _cleaned(next(stripped)[1])
        else:
            rows = self._without_footer(self._past_header(rows, header_row, expected))
            rows = self._fitted(rows)
        pending, size = [], 0
        most = _BATCH_CELLS // (len(self.header) or 1)
        for row in rows:
            pending.append(row)
            size += len("".join(row[1]))
            if len(pending) >= most or size > _BATCH_CHARACTERS:
                self._store(pending)
                pending, size = [], 0
        if pending:
            self._store(pending)

    def _store(self, rows: list[Row]) -> None:
        numbers, cells = zip(*rows, strict=True)
        columns = [_cleaned(column) for column in zip(*cells, strict=True)]
        self.has_values.update(at for at, column in enumerate(columns) if any(column))
        self.rows += len(rows)
        size = self._file.write(marshal.dumps((list(numbers), columns)))
        self._offsets.append(self._offsets[-1] + size)

    def _past_header(
        self, rows: Iterator[Row], stated: int | None, expected: Collection[str]
    ) -> Iterator[Row]:
        if stated is not None:
            rows = (row for row in rows if row[0] >= stated)
        sample = [(number, _cleaned(cells)) for number, cells in islice(rows, _SAMPLE_ROWS)]
        sample = [row for row in sample if any(row[1])]
        if stated is not None and (not sample or sample[0][0] != stated):
            raise UsageError(
                f"{self.name} has nothing in row {stated}",
                hint="Give --header the number of the row that names the columns, from 1.",
            )
        if not sample:
            raise ParseError("it is empty", place=Place(self.name))
        at = 0 if stated else layout.header_position(sample, expected)
        (self.header_row, header), below = sample[at], sample[at + 1 :]
        if stated is None and layout.looks_like_data(header) and "id" not in map(str.lower, header):
            value = next(filter(layout.is_value, layout.filled(header)))
            raise ParseError(
                f"the table seems to have no header: this row has the value {quoted(value)}",
                place=self.place(self.header_row),
                hint="Add a row above it that names the columns, or name the row that does, "
                f"as in --header {self.header_row}.",
            )
        if at:
            self._warn(
                f"took row {self.header_row} for the header, and left out what is above it: "
                f"{quoted(layout.filled(sample[0][1])[0])}. --header names another row."
            )
        if below and (names := layout.two_row_header(header, below[0][1])):
            header, below = names, below[1:]
        # In a text file, cells past the last name mean that a separator was not quoted.
        others = [] if self.separator else [cells for _, cells in below]
        width = max(_extent(cells) for cells in (header, *others))
        self.header = [name.removeprefix(EXACT) for name in (header + [""] * width)[:width]]
        return chain(below, rows)

    def _without_footer(self, rows: Iterable[Row]) -> Iterator[Row]:
        last: deque[Row] = deque()
        for row in rows:
            last.append(row)
            if len(last) > _LAST_ROWS:
                yield last.popleft()
        kept = list(last)
        if count := layout.count_footer(kept, self.header):
            kept, footer = kept[:-count], kept[-count:]
            listed = (f"row {n}, {quoted(' '.join(layout.filled(cells)))}" for n, cells in footer)
            self._warn(f"left out as totals or notes: {'; '.join(listed)}")
        yield from kept

    def _fitted(self, rows: Iterable[Row]) -> Iterator[Row]:
        """The rows, each as wide as the header, without comments and repetitions of the header."""
        header, width = self.header, len(self.header)
        first_short = short = 0
        for number, cells in rows:
            if (count := len(cells)) != width:
                if self.separator and count == 1 and cells[0].startswith("# "):
                    continue
                if any(cells[width:]):
                    self._refuse_long(number, cells)
                    continue
                if count < width and self.separator:
                    first_short, short = first_short or number, short + 1
                cells = (cells + [""] * width)[:width]
            if cells[-1] != header[-1] or _cleaned(cells) != header:
                yield number, cells
        if short:
            others = f", and so do {short - 1:,} more" if short > 1 else ""
            self._warn(
                f"row {first_short} has fewer cells than the header{others}. "
                "The last columns were taken to be empty there."
            )

    def _refuse_long(self, number: int, cells: list[str]) -> None:
        hint = "Give that column a name in the header"
        if self.separator:
            hint = f"Put quotes around a cell that has {self.separator!r} in it"
        cause = f"it has {_extent(cells)} cells, and the header has {len(self.header)}"
        hint += ", name the header's row with --header, or pass --lenient to skip such rows."
        self.problems.add(number, "", cause, hint)


def _extent(cells: Sequence[str]) -> int:
    return max(at for at, cell in enumerate(cells, 1) if cell)


def _cleaned(cells: Sequence[str]) -> list[str]:
    """The cells in Unicode's usual form, with plain line ends and nothing invisible around them."""
    text = "".join(cells)
    if not text.isascii() or "\0" in text:
        if any(each in text for each in _INVISIBLE):
            cells = [cell.strip(_INVISIBLE).strip() for cell in cells]
        if not unicodedata.is_normalized("NFC", text):
            cells = [unicodedata.normalize("NFC", cell) for cell in cells]
    if "\r" in text:
        cells = [cell.replace("\r\n", "\n").replace("\r", "\n") for cell in cells]
    if '="' in text or "'" in text:
        kept = map(_KEPT_AS_TEXT.fullmatch, cells)
        cells = [(m[1] or m[2] or "") if m else c for m, c in zip(kept, cells, strict=True)]
    return list(cells)
