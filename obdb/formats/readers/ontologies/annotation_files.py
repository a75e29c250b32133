"""Reading GAF and HPOA, whose rows annotate a gene or a disease with a term of an ontology."""

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import NamedTuple, NoReturn

from pyoxigraph import NamedNode, Quad

from obdb.formats.readers.checked_terms import CheckedTerms
from obdb.formats.readers.document import Document
from obdb.formats.readers.explaining import shortened
from obdb.formats.readers.ontologies.obo_ids import OBO, OboIds
from obdb.formats.readers.ontologies.rdf_mapping import term
from obdb.formats.readers.table_cells import RowError
from obdb.formats.readers.table_layout import SAMPLE_LINES, unquoted
from obdb.formats.readers.text_lines import numbered_lines
from obdb.schema.errors import Place
from obdb.schema.terms.vocabulary import ANNOTATED_WITH, NOT_ANNOTATED_WITH

_WITH, _NOT_WITH = NamedNode(ANNOTATED_WITH), NamedNode(NOT_ANNOTATED_WITH)
_ID = re.compile(r"([A-Za-z][\w.-]*(?<!\.)):(\S+)", re.ASCII)
_TERM = re.compile(r"[A-Za-z]\w*:\d+", re.ASCII)
_EVIDENCE = re.compile(r"[A-Za-z]{2,4}|ECO:\d+")
_NEGATION = re.compile(r"(?<![a-z])not(?![a-z])", re.I)
_NEVER_SEEN = re.compile(r"0/\d+|0(\.0*)?%|HP:0040285")  # the last is the frequency "excluded"
_COMMENT = re.compile(r'["\ufeff\s]*[!#]')


@dataclass
class AnnotationOptions:
    """What a load tells the readers of annotations, and what they tell it."""

    excluded: frozenset[str] = frozenset()  # evidence codes, in upper case
    prefixes: dict[str, str] = field(default_factory=dict)  # which the database knows
    codes_seen: set[str] = field(default_factory=set)  # of those excluded

    def warnings(self) -> list[str]:
        return [
            f"no row of a GAF or HPOA file has the evidence code {shortened(code, 40)}"
            for code in sorted(self.excluded - self.codes_seen)
        ]


class Columns(NamedTuple):
    """The columns of a format, counted from 0."""

    format: str
    width: int  # the fewest that a row has
    subject: tuple[int, ...]  # an id, or its prefix and the rest
    name: int
    qualifier: int
    term: int
    evidence: int
    frequency: int | None = None


GAF = Columns("GAF", 15, (0, 1), name=2, qualifier=3, term=4, evidence=6)
HPOA = Columns("HPOA", 12, (0,), name=1, qualifier=2, term=3, evidence=5, frequency=7)
_HPOA_HEADER = ("databaseid", "diseasename", "qualifier", "hpoid", "evidence")


def columns_in(lines: list[str]) -> Columns | None:
    """The format whose header or rows these first lines have, if any."""
    separator = _separator(lines)
    for line in lines:
        cells = _cells(line[:100_000], separator)
        if _hpoa_header(cells):
            return HPOA
        for columns in () if _COMMENT.match(line) else (GAF, HPOA):
            if _is_row(cells, columns) and (columns is GAF or cells[3].startswith("HP:")):
                return columns
    return None


def read_annotations(
    document: Document, columns: Columns, options: AnnotationOptions
) -> Iterator[list[Quad]]:
    lines = numbered_lines(document.chunks, document.name)
    sample = _sample(lines)
    separator = _separator([text for _, text in sample])
    reader = _RowReader(document, columns, options)
    for reader.line, text in chain(sample, lines):
        cells = _cells(text, separator)
        if not any(cells) or reader.takes_as_header(cells) or _COMMENT.match(text):
            continue
        try:
            yield reader.read(cells)
        except RowError as error:
            document.skip("row", str(error), Place(document.name, reader.line), error.hint)
    if not reader.rows:
        document.warn("it has no rows")
    spellings: dict[str, str] = {}
    for prefix in document.prefixes:
        if (other := spellings.setdefault(prefix.lower(), prefix)) != prefix:
            document.warn(f"ids start with both {other}: and {prefix}:, which are not the same")
    if count := reader.never_seen:
        document.warn(
            f"{count:,} row{' has' if count == 1 else 's have'} a frequency of zero and no NOT,"
            " and so gave obdb:annotatedWith like any other"
        )


class _RowReader:
    def __init__(self, document: Document, columns: Columns, options: AnnotationOptions) -> None:
        self._columns, self._options = columns, options
        self.line = self.rows = self.never_seen = 0
        self._terms = CheckedTerms(
            lambda: Place(document.name, self.line), lenient=document.lenient
        )
        # In RDF/XML, GO: can stand for obo/GO#, which is the namespace of no term.
        foreign = {name: iri for name, iri in options.prefixes.items() if not iri.startswith(OBO)}
        self._ids = OboIds(self._terms, document.prefixes, foreign)
        self._named: tuple[NamedNode, str] | None = None  # the subject that was last given a name

    def takes_as_header(self, cells: list[str]) -> bool:
        if self._columns.format == GAF.format:
            # GAF has none, but people add one in a spreadsheet.
            return cells[0].lower() == "db" and not _is_row(cells, GAF)
        if ":" not in cells[0] and (columns := _hpoa_header(cells)):
            self._columns = columns
            return True
        return False

    def read(self, cells: list[str]) -> list[Quad]:
        columns = self._columns
        self.rows += 1
        if len(cells) < columns.width:
            raise RowError(
                f"the row has {len(cells)} cell{'s' if len(cells) > 1 else ''}, "
                f"and {columns.format} has at least {columns.width}",
                "Cells are separated by tabs. In the last row, the file may be cut off.",
            )
        subject = ":".join([cells[at] for at in columns.subject])
        if not (match := _ID.fullmatch(subject)):
            _refuse_cell(subject, columns.subject[-1], "the id of a gene or a disease", columns)
        if not _TERM.fullmatch(target := cells[columns.term]):
            _refuse_cell(target, columns.term, "the id of a term", columns)
        if not _EVIDENCE.fullmatch(code := cells[columns.evidence].upper()):
            _refuse_cell(code, columns.evidence, "an evidence code", columns)
        if code in self._options.excluded:
            self._options.codes_seen.add(code)
            return []
        prefix, local = match.groups()
        node = self._ids.in_space(prefix, local.removeprefix(f"{prefix}:"))  # MGI repeats its own
        is_negated = _NEGATION.search(cells[columns.qualifier])
        if columns.frequency and not is_negated and _NEVER_SEEN.fullmatch(cells[columns.frequency]):
            self.never_seen += 1
        quads = [Quad(node, _NOT_WITH if is_negated else _WITH, self._ids.iri(target))]
        if (name := cells[columns.name]) and (node, name) != self._named:
            self._named = node, name
            quads.append(Quad(node, term("rdfs:label"), self._terms.plain(name)))
        return quads


def _refuse_cell(cell: str, column: int, wanted: str, columns: Columns) -> NoReturn:
    raise RowError(
        f"'{shortened(cell, 80)}' in column {column + 1} is not {wanted}",
        f"Look for a missing or extra tab. If this is not {columns.format}, pass --format.",
    )


def _is_row(cells: list[str], columns: Columns) -> bool:
    return bool(
        len(cells) >= columns.width
        and _TERM.fullmatch(cells[columns.term])
        and _EVIDENCE.fullmatch(cells[columns.evidence])
    )


def _hpoa_header(cells: list[str]) -> Columns | None:
    names = [re.sub(r"[\W_]", "", cell).lower() for cell in cells]
    if not all(name in names for name in _HPOA_HEADER):
        return None
    subject, name, qualifier, target, evidence = map(names.index, _HPOA_HEADER)
    frequency = names.index("frequency") if "frequency" in names else None
    width = max(at for at, each in enumerate(names, 1) if each)
    return Columns(HPOA.format, width, (subject,), name, qualifier, target, evidence, frequency)


def _sample(lines: Iterable[tuple[int, str]]) -> list[tuple[int, str]]:
    """The first lines, without most comments, of which GAF can have a hundred."""
    wanted = (each for each in lines if not each[1].startswith("!"))
    return list(islice(wanted, 10))


def _separator(lines: list[str]) -> str:
    """A tab, unless a spreadsheet has saved the file with something else."""
    rows = [line for line in lines if not _COMMENT.match(line)][:SAMPLE_LINES]
    if any(line.count("\t") > 3 for line in rows) or not rows:
        return "\t"
    return max("\t,;", key=lambda each: sum(line.count(each) >= HPOA.width - 1 for line in rows))


def _cells(line: str, separator: str) -> list[str]:
    if separator != "\t":
        with suppress(csv.Error):
            return [cell.strip("\ufeff ") for cell in next(csv.reader([line], delimiter=separator))]
    cells = [cell.strip() for cell in line.lstrip("\ufeff").split("\t")]
    return list(map(unquoted, cells)) if '"' in line else cells
