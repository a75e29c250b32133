"""The rows and cells of a table that cannot be imported, gathered so that one run lists all."""

from collections import Counter
from dataclasses import dataclass, field

from obdb.formats.readers.explaining import shortened
from obdb.formats.spreadsheets.grid import EXACT
from obdb.schema.errors import ParseError, Place

MOST_KEPT = 10_000
MOST_SHOWN = 100
_MOST_ROWS = 10


class CellError(Exception):
    """A cell that has no value. Whoever catches it knows the row and the column."""

    def __init__(self, cause: str, hint: str) -> None:
        super().__init__(cause)
        self.cause, self.hint = cause, hint


def quoted(cell: str) -> str:
    return f'"{shortened(cell.replace(EXACT, ""), 100)}"'


@dataclass
class Problems:
    source: str
    count: int = 0
    _rows: dict[tuple[str, str], list[int]] = field(default_factory=dict)
    _counts: Counter[tuple[str, str]] = field(default_factory=Counter)
    _hints: dict[str, None] = field(default_factory=dict)

    def add(self, row: int, column: str, cause: str, hint: str) -> None:
        self.count += 1
        if (key := (column, cause)) in self._rows or len(self._rows) < MOST_KEPT:
            self._counts[key] += 1
            self._hints[hint] = None
            if len(rows := self._rows.setdefault(key, [])) < _MOST_ROWS:
                rows.append(row)

    def lines(self, most: int = MOST_KEPT) -> list[str]:
        """A line for each cause, with its rows."""
        keys = sorted(self._rows, key=lambda key: self._rows[key][0])[:most]
        lines = []
        for key in keys:
            (column, cause), rows = key, self._rows[key]
            place = f"row{'s' * (len(rows) > 1)} {', '.join(map(str, rows))}"
            if more := self._counts[key] - len(rows):
                place += f" and {more:,} more"
            lines.append(f"{place}, column {column}: {cause}" if column else f"{place}: {cause}")
        if left := self.count - sum(self._counts[key] for key in keys):
            lines.append(f"and {left:,} more" + ", which --dry-run lists" * (most < MOST_KEPT))
        return lines

    def as_error(self) -> ParseError:
        count = f"{self.count:,} problem{'s' * (self.count > 1)}"
        return ParseError(
            "\n  ".join([f"nothing was imported, because of {count}:", *self.lines(MOST_SHOWN)]),
            place=Place(self.source),
            hint="\n".join(self._hints),
        )
