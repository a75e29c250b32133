"""How a table of triples is laid out: its separator, its title, its header and its columns."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

NUMBER = re.compile(r"([+-]?(?:\d++[.,]?\d*+|[.,]\d+)(?:[eE][+-]?\d+)?)(\s*%)?", re.ASCII)
HEADER_HINT = "Name the columns subject, predicate, object and degree."
SAMPLE_LINES = 50

_SEPARATORS = "\t;,|"
# What a header may call each column, the clearest name first.
_COLUMN_NAMES = (
    "subject subj sub s head h entity1 e1 arg1 node1 source src from start entity",
    "predicate pred p property prop relation relationship rel r edge label verb type",
    "object obj o tail t entity2 e2 arg2 node2 target dst to end value",
    "degree obdbdegree confidence conf certainty probability prob score weight truth d c w",
)


@dataclass(frozen=True)
class Layout:
    columns: tuple[int, ...] = (0, 1, 2, 3)  # of the subject, predicate, object and degree
    header: tuple[str, ...] = ()
    skipped: int = 0  # leading rows, including the header

    @property
    def width(self) -> int:
        return max(len(self.header), max(self.columns) + 1)

    @property
    def unused(self) -> list[str]:
        return [name for at, name in enumerate(self.header) if name and at not in self.columns]


class HeaderError(ValueError):
    def __init__(self, row: int) -> None:
        super().__init__("the header does not say which columns hold the triple and its degree")
        self.row = row


def trimmed(cells: Iterable[str]) -> list[str]:
    """The cells without surrounding spaces, and without trailing empty cells."""
    # concatenated files have byte-order marks inside
    row = [cell.strip("\ufeff\0").strip() for cell in cells]
    while row and row[-1] in ("", '""'):
        row.pop()
    return row


def unquoted(cell: str) -> str:
    """A cell of TSV without the quotes that a spreadsheet puts around it."""
    if len(cell) > 1 and cell[0] == cell[-1] == '"':
        return cell[1:-1].replace('""', '"').strip()
    return cell


def separator_of(lines: Sequence[str]) -> str:
    return max(_SEPARATORS, key=lambda each: sum(len(row) >= 3 for row in _rows(lines, each)))


def looks_like_table(lines: Sequence[str]) -> bool:
    """Whether there is a header, or most rows end in a degree."""
    rows = [row for row in _rows(lines, separator_of(lines)) if row]
    return any(map(_is_header, rows[:5])) or 2 * sum(map(_has_degree, rows)) > len(rows)


def layout_of(rows: Sequence[list[str]]) -> Layout:
    """Infer the layout from the first rows. Rows above the header are taken for a title."""
    for number, row in enumerate(rows):
        if _has_degree(row):
            break
        if _is_header(row):
            return Layout(_columns(row, number), tuple(row), number + 1)
        if number + 1 < len(rows) and 3 <= len(row) == len(rows[number + 1]):
            break  # rows without degrees
    filled = sorted({at for row in rows if len(row) > 2 for at, cell in enumerate(row) if cell})
    return Layout(tuple(filled)) if len(filled) == 4 else Layout()


def _rows(lines: Sequence[str], separator: str) -> Iterator[list[str]]:
    for line in lines:
        cells = csv.reader([line[:10_000].rstrip("\r\n")], delimiter=separator)
        yield trimmed(next(cells, []))


def _has_degree(row: Sequence[str]) -> bool:
    return len(row) == 4 and NUMBER.fullmatch(unquoted(row[3])) is not None


def named_columns(row: Sequence[str]) -> list[int | None]:
    words = [re.sub(r"[\W_]", "", cell.lower()) for cell in row]
    return [
        next((words.index(name) for name in names.split() if name in words), None)
        for names in _COLUMN_NAMES
    ]


def _is_header(row: Sequence[str]) -> bool:
    if len(row) < 3 or any(NUMBER.fullmatch(unquoted(cell)) for cell in row):
        return False
    *triple, degree = named_columns(row)
    known = sum(column is not None for column in triple)
    if len(row) == 3:
        return known + (degree is not None) == 3
    return known >= 2 or degree is not None


def _columns(header: Sequence[str], number: int) -> tuple[int, ...]:
    """The positions of the four columns. Those with unknown names fill the gaps, in order."""
    named = named_columns(header)
    left = [at for at, name in enumerate(header) if name and at not in named]
    if named[3] is None and sum(map(bool, header)) == 3:
        left.append(len(header))
    if None in named and len(left) != named.count(None):
        raise HeaderError(number)
    return tuple(left.pop(0) if column is None else column for column in named)
