"""Writes the rows of a table as N-Triples, which the loader reads quickest."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain

from obdb.formats.spreadsheets.column_types import ERROR, LIKELY_MARKS, SURE_MARKS, TEXT
from obdb.formats.spreadsheets.conventions import type_option
from obdb.formats.spreadsheets.grid import UNCOMPUTED
from obdb.formats.spreadsheets.literals import as_text, family_of, inferred_lexical, stated_lexical
from obdb.formats.spreadsheets.problems import CellError, Problems, quoted
from obdb.formats.writers.ntriples import string_text
from obdb.operations.table_import.columns import STRING, Column
from obdb.operations.table_import.rows import Rows
from obdb.schema.limits import LITERAL_BYTES
from obdb.schema.terms.term import RDF, XSD

Links = Mapping[str, str | CellError]  # the IRI that each value names, or why it names none

_SURROGATE = re.compile("[\ud800-\udfff]")
_SKIP = "or pass --lenient to leave such values out."


@dataclass
class TripleText:
    rows: Rows
    columns: Sequence[Column]
    of_class: str
    links: Mapping[Column, Links]
    missing: frozenset[str] | None
    problems: Problems
    warn: Callable[[str], None]
    count: int = 0  # of the rows so far
    _marks_seen: set[tuple[Column, str]] = field(default_factory=set)

    def batches(self) -> Iterator[str]:
        """A line is its subject and a *tail*, so a cell is converted once for all its rows."""
        typing = ("", f"> <{RDF}type> <{self.of_class}> .\n")
        of_row = self.rows.naming.of_row
        for (numbers, cells), keys in self.rows.with_keys():
            tails = [self._tails(each, numbers, cells[each.position]) for each in self.columns]
            lines = [
                ("<" + of_row(key)).join(chain(typing, *row))
                for key, *row in zip(keys, *tails, strict=True)
                if key
            ]
            self.count += len(lines)
            yield "".join(lines)

    def _tails(self, column: Column, rows: list[int], cells: Sequence[str]) -> list[list[str]]:
        convert, start = self._converter(column), f"> <{column.property}> "
        marks = SURE_MARKS | LIKELY_MARKS if self.missing is None else self.missing
        longest = LITERAL_BYTES.value // 4
        tails: dict[str, list[str]] = {}
        errors: dict[str, list[CellError]] = {}
        for cell in dict.fromkeys(cells):
            tails[cell] = own = []
            for value in column.values_of(cell):
                if value in marks and self._is_missing(column, value, rows[cells.index(cell)]):
                    continue
                if len(value) > longest:
                    size, row = len(value.encode(errors="replace")), rows[cells.index(cell)]
                    place = self.rows.table.place(row)
                    LITERAL_BYTES.check(size, f"the cell of column {column.header}", place=place)
                try:
                    if value[0] in "#E\x02" or not value.isascii():
                        _check(value)
                    own.append(f"{start}{convert(value)} .\n")
                except CellError as error:
                    errors.setdefault(cell, []).append(error.with_traceback(None))
        for row, cell in zip(rows, cells, strict=True) if errors else ():
            for each in errors.get(cell, ()):
                self.problems.add(row, column.header, each.cause, each.hint)
        return list(map(tails.__getitem__, cells))

    def _is_missing(self, column: Column, mark: str, row: int) -> bool:
        if self.missing is not None:
            return True
        if column.is_link:
            is_missing = not isinstance(self.links[column].get(mark), str)
        else:
            is_missing = mark in SURE_MARKS or family_of(column.datatype) != TEXT
        if (column, mark) not in self._marks_seen:
            self._marks_seen.add((column, mark))
            where = f"column {column.header}: {quoted(mark)}, first in row {row},"
            if is_missing:
                self.warn(f"{where} was taken for an empty cell. --missing names other marks.")
            elif not column.is_link:
                self.warn(
                    f"{where} was kept as text. If it means no value, pass --missing '{mark}'."
                )
        return is_missing

    def _converter(self, column: Column) -> Callable[[str], str]:
        datatype, convention, epoch = column.datatype, column.convention, self.rows.table.epoch
        suffix = (
            "" if datatype == STRING else datatype if datatype[:1] == "@" else f"^^<{datatype}>"
        )

        def link(value: str) -> str:
            if isinstance(found := self.links[column][value], CellError):
                raise found
            return f"<{found}>"

        def stated(value: str) -> str:
            if (lexical := stated_lexical(value, datatype, convention, epoch)) is None:
                raise CellError(
                    f"{quoted(value)} is not an {datatype.replace(XSD, 'xsd:')}",
                    f"Correct it, pass {type_option(column.header, 'text')}, {_SKIP}",
                )
            return string_text(lexical) + suffix

        if column.is_link:
            return link
        if not suffix.startswith("^"):
            return lambda value: string_text(as_text(value)) + suffix
        if column.is_stated:
            return stated

        def inferred(value: str) -> str:
            lexical = inferred_lexical(value, datatype, convention)
            return stated(value) if lexical is None else f'"{lexical}"{suffix}'

        return inferred


def _check(value: str) -> None:
    if value == UNCOMPUTED:
        raise CellError(
            "the formula was saved without its value",
            f"Open the file in a spreadsheet and save it again, {_SKIP}",
        )
    if ERROR.fullmatch(value):
        raise CellError(f"the cell has the error {value}", f"Correct the cell, {_SKIP}")
    if _SURROGATE.search(value):
        raise CellError(f"{quoted(value)} is not valid Unicode", f"Correct the cell, {_SKIP}")
