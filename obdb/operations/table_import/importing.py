"""Imports a table: reads it, settles its columns and links, and replaces its rows' values."""

import io
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from copy import deepcopy
from dataclasses import dataclass, field
from functools import partial
from shlex import quote
from typing import Any

from obdb.disk import needing_room
from obdb.execution.deadline import Deadline
from obdb.execution.session import Session
from obdb.formats.readers import source_name
from obdb.formats.readers.unpacking import ChunkReader
from obdb.formats.spreadsheets.frames import is_frame
from obdb.formats.spreadsheets.opening import open_grid
from obdb.formats.spreadsheets.problems import MOST_SHOWN
from obdb.formats.spreadsheets.table import Table
from obdb.operations.load import load, without_cycle_collection
from obdb.operations.table_import import declarations
from obdb.operations.table_import.columns import STRING, Column, map_columns
from obdb.operations.table_import.inference import infer_types
from obdb.operations.table_import.links import Linker
from obdb.operations.table_import.naming import Naming
from obdb.operations.table_import.options import ImportOptions
from obdb.operations.table_import.replacement import Replacement
from obdb.operations.table_import.rows import Rows
from obdb.operations.table_import.triples import Links, TripleText
from obdb.schema.catalog.catalog import Catalog
from obdb.schema.errors import ParseError, Place
from obdb.schema.sql import Connection
from obdb.schema.terms.dictionary import describe, find_ids
from obdb.schema.terms.prefixes import read_prefixes, remember_prefixes
from obdb.schema.terms.term import XSD, iri
from obdb.storage.progress import Progress, unwatched
from obdb.storage.quads import Spool
from obdb.storage.writer import Writer

_SAMPLE_TRIPLES = 20


@dataclass(frozen=True)
class ImportReport:
    """What `Database.import_table` did, or in a dry run what it found.

    Attributes:
        rows: How many rows were imported.
        added: How many triples were new, declarations included. 0 in a dry run.
        removed: How many triples the rows no longer have. 0 in a dry run.
        class_: The IRI of the rows' class.
        columns: For each column its header, the IRI of its property, and its type: text, link,
            a datatype or a language. A column that only gives the ids has "" and "id".
        sample: The first triples, as lines of N-Triples.
        problems: The rows and cells that cannot be imported, with their causes. Unless the import
            is lenient or a dry run, they are an error.
        warnings: Messages about what was left out or is probably a mistake.
        suggestions: Advice on what to do next.
    """

    rows: int
    added: int
    removed: int
    class_: str
    columns: tuple[tuple[str, str, str], ...]
    sample: tuple[str, ...] = field(repr=False)
    problems: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    suggestions: tuple[str, ...] = field(default=(), repr=False)


@without_cycle_collection()
def import_table(
    session: Session | None,
    source: Any,
    options: ImportOptions,
    deadline: Deadline,
    progress: Progress | None = None,
) -> ImportReport:
    """A dry run with no links needs no `session`. Other writers wait only once the file is read."""
    name = "the data frame" if is_frame(source) else source_name(source)
    warnings: list[str] = []

    def report(step: str, done: int, total: int | None) -> None:
        deadline.seconds_left()
        (progress or unwatched)(step, done, total)

    prefixes = session.read_once(lambda it: read_prefixes(it.connection)) if session else {}
    naming = Naming(options.base, prefixes)
    of_class = naming.of_option("--class", options.class_)
    with needing_room(), ExitStack() as opened:
        grid = open_grid(
            source,
            opened,
            sheet=options.sheet,
            encoding=options.encoding,
            separator=options.separator,
            report=partial(report, f"reading {name}"),
            warn=warnings.append,
        )
        table = opened.enter_context(Table(grid, warnings.append))
        table.read(options.header, options.expected_headers)
        columns, key = map_columns(table, options, naming, warnings.append)
        infer_types(table, columns, key, options, report, warnings.append)
        rows = Rows(table, key, naming)
        rows.check(warnings.append)
        attempt = partial(_Import, name, rows, columns, of_class, options, warnings, report)
        if session is None:
            return attempt().preview()
        if options.dry_run:
            return session.read_once(lambda it: attempt().link(it.connection, it.catalog).preview())
        return session.write(lambda writer: attempt().write(writer), deadline, progress)


class _Import:
    """The steps that need the database. A write may be tried again, each time with a new one."""

    def __init__(
        self,
        name: str,
        rows: Rows,
        columns: list[Column],
        of_class: str,
        options: ImportOptions,
        warnings: list[str],
        progress: Progress,
    ) -> None:
        self._name, self._rows, self._all_columns = name, rows, columns
        self._of_class, self._options, self._progress = of_class, options, progress
        self._warnings = [*warnings, *_doubts(rows, columns)]
        self._problems = deepcopy(rows.table.problems)
        self._columns = [column for column in columns if column.property]
        self._links: dict[Column, Links] = {}
        self._naming = declarations.naming_declarations(self._columns, of_class)
        self._declarations = list(self._naming or ())
        self._sample: list[str] = []
        self._text = TripleText(
            rows,
            self._columns,
            of_class,
            self._links,
            options.missing,
            self._problems,
            self._warnings.append,
        )

    def link(self, connection: Connection, catalog: Catalog) -> "_Import":
        rows, warn = self._rows, self._warnings.append
        linker = Linker(connection, catalog, rows, self._columns, self._of_class, warn)
        for column in (column for column in self._columns if column.is_link):
            order = None
            if column.order:
                name, order = declarations.order_of(connection, catalog, rows.naming, column)
                self._declarations.append(declarations.propagation(column, name))
            self._progress(f"linking {column.header}", 0, None)
            self._links[column] = linker.links(column, order)
        return self

    def preview(self) -> ImportReport:
        for _ in self._chunks():
            pass
        return self._report(0, 0)

    def write(self, writer: Writer) -> ImportReport:
        self.link(writer.connection, writer.catalog)
        added = removed = 0
        # These come first, so that the tables are laid out with the labels that they call for.
        if self._declarations:
            added = load(writer, [io.StringIO("".join(self._declared()))], format="nt").added

        def replace(quads: Spool) -> int:
            nonlocal removed
            if self._problems.count and not (self._options.lenient and self._text.count):
                raise self._problems.as_error()
            properties = [iri(str(column.property)) for column in self._columns]
            ids = find_ids(writer.connection, [*properties, iri(self._of_class)])
            known = {ids[each] for each in properties if each in ids}
            replacement.compare(quads, known, ids.get(iri(self._of_class), 0))
            if replacement.strangers:
                self._mind_strangers(replacement, partial(describe, writer.connection))
            removed, count = replacement.write()
            return count

        with Replacement(writer, self._progress) as replacement:
            stream = io.BufferedReader(ChunkReader(self._chunks()))
            loaded = load(writer, [stream], graph=self._options.graph, format="nt", write=replace)
        if str(self._options.class_).startswith(":"):  # so that a query can say :Book too
            remember_prefixes(writer.connection, {"": self._rows.naming.base})
        if self._text.count:  # else the loader would add that its input is empty
            self._warnings += loaded.warnings
        return self._report(added + loaded.added, removed)

    def _declared(self) -> list[str]:
        return [f"<{s}> <{p}> <{o}> .\n" for s, p, o in self._declarations]

    def _chunks(self) -> Iterator[bytes]:
        for text in self._text.batches():
            self._progress("converting rows", self._text.count, self._rows.table.rows)
            self._sample = self._sample or text.split("\n", _SAMPLE_TRIPLES)[:-1]
            if self._options.lenient or not self._problems.count:
                yield text.encode()

    def _mind_strangers(self, replacement: Replacement, name_of: Callable[[int], str]) -> None:
        """Two tables whose ids start at 1 would overwrite each other's rows."""
        node, other_class = map(name_of, replacement.first_stranger)
        others = replacement.strangers - 1
        cause = f"{node} exists already, as a {other_class}"
        cause += f" (and {others:,} more of the rows)" * bool(others)
        hint = "If these are other things, give this table a --base of its own."
        if not self._options.lenient and (self._rows.key is None or replacement.overwrites):
            hint += " If they are the same, pass --lenient."
            raise ParseError(cause, place=Place(self._name), hint=hint)
        self._warnings.append(f"{cause}, and is now a <{self._of_class}> too. {hint}")

    def _report(self, added: int, removed: int) -> ImportReport:
        suggestions = []
        if self._naming is None and (texts := declarations.text_columns(self._columns)):
            option = quote(f"{texts[0].header}=rdfs:label")
            suggestions.append(
                "No column is a title or a name. To show and search the rows by one, "
                f"pass an option such as --property {option}"
            )
        colon = self._rows.naming.prefixes.get("", self._rows.naming.base)
        if colon != self._rows.naming.base and self._of_class.startswith(self._rows.naming.base):
            suggestions.append(
                f"The prefix : already stands for <{colon}>, "
                f"so begin a query of these rows with PREFIX : <{self._rows.naming.base}>"
            )
        skipped = [] if self._options.dry_run else self._problems.lines(MOST_SHOWN)
        if skipped:
            skipped.insert(0, "--lenient has passed over these problems:")
        return ImportReport(
            self._text.count,
            added,
            removed,
            self._of_class,
            tuple((each.header, each.property or "", _type_of(each)) for each in self._all_columns),
            (*self._sample, *map(str.strip, self._declared())),
            tuple(self._problems.lines()),
            tuple(f"{self._name}: {warning}" for warning in (*self._warnings, *skipped)),
            tuple(suggestions),
        )


def _doubts(rows: Rows, columns: list[Column]) -> Iterator[str]:
    table, base = rows.table, rows.naming.base
    if not (table.rows or table.problems.count):
        yield "it has a header, and no rows"
    elif rows.key is None:
        yield (
            "no column is named id, so the rows are numbered, and importing them again in "
            "another order would mix them up. --id names a column of ids."
        )
    if table.separator and len(columns) == 1 and " " in columns[0].header:
        yield "it has only one column. If it should have more, pass --separator."
    if base[-1].isalnum():
        yield f"--base does not end in / or #, so the IRIs are like <{base}1>"


def _type_of(column: Column) -> str:
    if column.property is None:
        return "id"
    if column.is_link:
        return "link"
    return "text" if column.datatype == STRING else column.datatype.replace(XSD, "xsd:")
