"""Reading TSV and CSV: rows of subject, predicate, object and degree."""

import csv
import re
from collections.abc import Callable, Iterator
from itertools import chain

from pyoxigraph import BlankNode, NamedNode, Quad

from obdb.formats.readers import table_layout
from obdb.formats.readers.document import DEGREE_NODE, Document
from obdb.formats.readers.explaining import shortened
from obdb.formats.readers.sizes import STEP
from obdb.formats.readers.table_cells import NoBaseError, RowError, Terms, degree_in_cell
from obdb.formats.readers.table_doubts import Doubts
from obdb.formats.readers.table_kinds import import_hint, why_not_triples
from obdb.formats.readers.table_layout import HEADER_HINT, Layout, trimmed, unquoted
from obdb.formats.readers.table_lines import LineLengths
from obdb.schema.errors import LimitError, ParseError, Place
from obdb.schema.limits import LITERAL_BYTES

Row = tuple[int, list[str]]  # its line, and its cells

_ROW_HINT = "A row has a subject, a predicate, an object and a degree."
_FRACTION = re.compile(r"[01]?[.,]\d+")
_SPREADSHEET_QUOTING = re.compile(r'"(?:[^"]*"")+[^"]*"')


def read_table(document: Document, base: str | None) -> Iterator[list[Quad]]:
    """Read TSV or CSV. `base` is the user's: bare names never resolve against the file's IRI."""
    chunks, name, grades, warn = document.chunks, document.name, document.grades, document.warn
    lengths = LineLengths(name)
    text = lengths.lines_of(chunks)
    sample = list(lengths.sample_of(text))
    separator = table_layout.separator_of(sample)
    rows = _rows(chain(sample, text), separator, name)
    first = list(lengths.sample_of(rows))
    of_things = import_hint(name, base)
    if reason := why_not_triples([list(map(unquoted, cells)) for _, cells in first]):
        raise ParseError(
            f"this table does not have one triple a row: {shortened(reason)}",
            place=Place(name),
            hint=f"{of_things}\nIf it has triples, give it the header subject,predicate,object.",
        )
    layout, first = _past_the_header(first, name, warn, of_things)
    ends = layout.columns[0], layout.columns[2]
    doubts = Doubts([[cells[at] for at in ends] for _, cells in first if len(cells) > max(ends)])
    terms = Terms(base, doubts.note_prefix)
    reader = _RowReader(layout, terms, separator, doubts)
    quads: list[Quad] = []
    for line, cells in chain(first, rows):
        if tuple(cells) == layout.header:  # repeated where files were concatenated
            continue
        doubts.line = line
        try:
            quad, degree = reader.read(cells)
        except NoBaseError as error:
            raise ParseError(
                f"{shortened(str(error), 120)} is a bare name, and there is no base for it",
                place=Place(name, line),
                hint="Pass --base with the IRI that names go under, as in http://example.org/."
                + ("" if layout.header else f"\n{of_things}"),
            ) from None
        except LimitError as error:
            error.place = Place(name, line)
            raise
        except RowError as error:
            may_be_header = not layout.header and line == first[0][0]
            hint = error.hint
            if may_be_header:
                hint += f" Is this the header? {HEADER_HINT}\n{of_things}\n"
            document.skip("row", str(error), Place(name, line), hint)
            continue
        grades.of_rows.append(degree)
        quads.append(quad)
        if len(quads) >= lengths.step:
            if lengths.step < STEP:
                terms.of.cache_clear()
            yield quads
            quads = []
    yield quads
    for doubt in doubts.warnings():
        warn(doubt)
    if reader.with_degree and (count := reader.without_degree):
        warn(f"took the empty degree of {count:,} row{'s' if count > 1 else ''} for 1")
    if layout.header and not first:
        warn("it has a header, and no rows")


def _rows(lines: Iterator[str], separator: str, name: str) -> Iterator[Row]:
    """The rows, without blank ones and comments. TSV cells keep their quotes, which mark
    literals.
    """
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    rows = (line.split("\t") for line in lines) if separator == "\t" else reader
    line = 1
    try:
        for cells in map(trimmed, rows):
            if len(cells) > 1 or (cells and not cells[0].startswith("#")):
                yield line, cells
            line = max(line, reader.line_num) + 1
    except csv.Error as error:
        if "field limit" in str(error):
            hint = "Look for a missing closing quote."
            raise LITERAL_BYTES.refusal("a cell", place=Place(name, line), hint=hint) from None
        raise ParseError(
            f"the quotes of this row do not match: {error}",
            place=Place(name, line),
            hint='Put quotes around the whole cell, and double those within: """chat""@fr".',
        ) from None


def _past_the_header(
    rows: list[Row], name: str, warn: Callable[[str], None], of_things: str
) -> tuple[Layout, list[Row]]:
    try:
        layout = table_layout.layout_of([cells for _, cells in rows])
    except table_layout.HeaderError as error:
        place = Place(name, rows[error.row][0])
        raise ParseError(str(error), place=place, hint=f"{HEADER_HINT}\n{of_things}") from None
    if layout.unused:
        warn(f"left out the columns beyond the four: {shortened(', '.join(layout.unused))}")
    if not layout.header and len(rows) > 1 and len(rows[0][1]) == 1 < len(rows[1][1]):
        warn(f"took line {rows[0][0]} for a title: {shortened(rows[0][1][0], 120)}")
        return layout, rows[1:]
    return layout, rows[layout.skipped :]


class _RowReader:
    def __init__(self, layout: Layout, terms: Terms, separator: str, doubts: Doubts) -> None:
        self._doubts = doubts
        self._columns, self._width = layout.columns, layout.width
        self._term = terms.of
        self._separator = separator
        self._unnamed = [
            at for at in range(layout.width) if at not in layout.columns and not layout.header
        ]
        self.with_degree = self.without_degree = 0

    def read(self, cells: list[str]) -> tuple[Quad, float]:
        count = len(cells)
        if not 3 <= count <= self._width:
            may_need_quotes = self._separator == "," and count > 3
            commas = " Put a cell with a comma in quotes." if may_need_quotes else ""
            raise RowError(
                f"the row has {count} cell{'s' if count > 1 else ''}", _ROW_HINT + commas
            )
        s, p, o, degree = (cells[at] if at < count else "" for at in self._columns)
        if self._separator == "\t":
            s, p, o, degree = unquoted(s), unquoted(p), _object_cell(o, p), unquoted(degree)
        if not (s and p and o):
            missing = "subject" if not s else "predicate" if not p else "object"
            raise RowError(f"the row has no {missing}", _ROW_HINT)
        if not degree and _FRACTION.fullmatch(o):
            raise RowError(
                f"the row has {o[:40]} as its object, and no degree",
                _ROW_HINT + ' As an object, a number is written "0.5"^^xsd:decimal.',
            )
        if any(cells[at] for at in self._unnamed if at < count):
            raise RowError("the row has a cell in a column that is empty above it", _ROW_HINT)
        subject, predicate = self._term(s), self._term("rdf:type" if p == "a" else p)
        if type(subject) not in (NamedNode, BlankNode) or type(predicate) is not NamedNode:
            raise RowError(
                f"{shortened(f'{s} {p}')} cannot be a subject and a predicate",
                "A subject is a name, an IRI or a blank node, and a predicate a name or an IRI.",
            )
        if predicate == DEGREE_NODE:
            raise RowError("obdb:degree is the predicate of this row", _ROW_HINT)
        read = Quad(subject, predicate, self._term(o)), degree_in_cell(degree)
        if o[0] in "0123456789+-.tf" and self._doubts.minds_values:
            self._doubts.note_object(o, read[0].object)
        self.with_degree += bool(degree)
        self.without_degree += not degree
        return read


def _object_cell(cell: str, predicate: str) -> str:
    """The object cell of a TSV row. Quotes mark a literal, unless a spreadsheet added them."""
    if not (cell.startswith('"') and cell.endswith('"')):
        return cell
    if predicate.startswith('"') or _SPREADSHEET_QUOTING.fullmatch(cell):
        return unquoted(cell)
    if "," in cell and not predicate.startswith("<"):
        raise RowError(
            f"{shortened(cell, 120)} may be text, or a name that a spreadsheet put in quotes",
            "For text, add ^^xsd:string or a language tag. For a name, remove the quotes.",
        )
    return cell
