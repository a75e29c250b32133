"""The answer to a query."""

import html
import io
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import chain
from typing import TYPE_CHECKING, Any, Literal, Self, overload

from obdb.formats.writers import registry
from obdb.formats.writers.destination import Destination, write_chunks
from obdb.formats.writers.reifiers import graded_quad, with_reifiers
from obdb.formats.writers.solutions import boolean_text
from obdb.formats.writers.syntax import GradedBatches, Solution
from obdb.integrations import frames
from obdb.results.row import row_class
from obdb.schema.errors import UsageError
from obdb.schema.terms.term import Kind, Term

if TYPE_CHECKING:
    import pandas
    from rdflib import Variable

Form = Literal["SELECT", "ASK", "CONSTRUCT", "DESCRIBE"]
_TRIPLE_COLUMNS = ("subject", "predicate", "object")


class Result:
    """The answer to a query: rows, triples or a truth value, fetched as they are asked for.

    Rows and triples can be read once. Until they end, or the result is closed or dropped, it holds
    one of the database's connections.

    Attributes:
        form: "SELECT", "ASK", "CONSTRUCT" or "DESCRIBE".
        warnings: Messages about what in the query is probably a mistake.
    """

    def __init__(
        self,
        form: Form,
        variables: Sequence[str],
        batches: Iterator[Sequence[Solution]],
        *,
        close: Callable[[], None],
        prefixes: Mapping[str, str] | None = None,
        warnings: Sequence[str] = (),
    ) -> None:
        self.form = form
        self.warnings = warnings
        self._is_graph = form in ("CONSTRUCT", "DESCRIBE")
        of_solutions = registry.SELECT_FORMATS if form == "SELECT" else registry.SOLUTION_FORMATS
        self._formats = registry.GRAPH_FORMATS if self._is_graph else of_solutions
        self._variables = tuple(variables) if form == "SELECT" else ()
        self._prefixes = prefixes or {}
        self._batches = filter(None, batches)
        self._release = weakref.finalize(self, close)
        self._peeked: Sequence[Solution] | None = None
        self._has_rows: bool | None = None
        self._taken = False
        self._ended = False

    @property
    def vars(self) -> "list[Variable]":
        """The variables of a SELECT, in the order of its columns."""
        from rdflib import Variable

        return [Variable(name) for name in self._variables]

    def close(self) -> None:
        """Discards the unread rows, and gives the connection back to the pool."""
        self._release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Result of {' ?'.join((self.form, *self._variables))}>"

    def __bool__(self) -> bool:
        """The answer of an ASK, or else whether there is a row. It uses up no row."""
        if self._has_rows is None:
            self._peeked = self._fetch()
            if self.form == "ASK":
                self.close()
        return bool(self._has_rows)

    def __iter__(self) -> Iterator[Any]:
        """A `Row` for each solution or triple. For ASK, as in rdflib, the one truth value.

        A triple's degree follows it as classic reification, which an rdflib graph can hold.
        """
        if self.form == "ASK":
            return iter([bool(self)])
        from obdb.integrations.rdflib_terms import to_rdflib

        make_row = row_class(_TRIPLE_COLUMNS if self._is_graph else self._variables)
        rows: Iterator[Solution] = (
            (quad[:3] for quads in self._quads() for quad in with_reifiers(quads))
            if self._is_graph
            else chain.from_iterable(self._take())
        )
        return (make_row([term and to_rdflib(term) for term in row]) for row in rows)

    def chunks(self, format: str | None = None) -> Iterator[bytes]:
        """The serialized result as it streams, in pieces of bytes. Text is in UTF-8.

        Args:
            format: For SELECT and ASK: json (the default), xml, csv, tsv, table or xlsx. For
                CONSTRUCT and DESCRIBE: turtle (the default), nt, rdfxml, jsonld, table or xlsx.
                For a SELECT with a geometry, also geojson.
        """
        format = self._format(format)
        if format == "xlsx":
            return self._workbook()
        if self.form == "ASK":
            return iter([boolean_text(bool(self), format).encode()])
        if self._is_graph and format != "table":
            return self._encode(registry.quad_text(self._quads(), format, self._prefixes))
        columns = self._columns()
        return self._encode(registry.solution_text(columns, self._take(), format, self._prefixes))

    def _format(self, name: str | None) -> str:
        choices = self._formats
        return registry.choose_format(name or choices[0], choices, f"{self.form} results")

    def _workbook(self) -> Iterator[bytes]:
        from obdb.formats.writers.xlsx import write_xlsx

        with self:
            if self.form == "ASK":
                answer = Term(Kind.BOOLEAN, "true" if self else "false")
                yield from write_xlsx(["boolean"], [[(answer,)]])
            else:
                yield from write_xlsx(self._columns(), self._take())

    def to_pandas(self) -> "pandas.DataFrame":
        """The rows or triples as a data frame. Needs pandas.

        Numbers, truth values and times get pandas' types for them, and the rest is text.
        """
        if self.form == "ASK":
            raise UsageError("an ASK has no rows", hint="Its answer is bool(result).")
        return frames.data_frame(self._columns(), chain.from_iterable(self._take()))

    def _repr_html_(self) -> str | None:
        """For notebooks. It uses up no row."""
        notes = "".join(f"<p>Warning: {html.escape(each)}</p>" for each in self.warnings)
        if self.form == "ASK":
            return f"{notes}<code>{bool(self)}</code>"
        if self._taken:
            return None
        bool(self)
        return notes + frames.html_table(self._columns(), self._peeked or [])

    def _columns(self) -> tuple[str, ...]:
        if not self._is_graph:
            return self._variables
        has_degrees = bool(self) and len((self._peeked or [()])[0]) > len(_TRIPLE_COLUMNS)
        return (*_TRIPLE_COLUMNS, "degree") if has_degrees else _TRIPLE_COLUMNS

    @overload
    def serialize(  # type: ignore[overload-overlap]
        self, destination: None = None, *, format: Literal["xlsx"]
    ) -> bytes: ...

    @overload
    def serialize(self, destination: None = None, *, format: str | None = None) -> str: ...

    @overload
    def serialize(self, destination: Destination, *, format: str | None = None) -> None: ...

    def serialize(
        self, destination: Destination | None = None, *, format: str | None = None
    ) -> str | bytes | None:
        """Writes the result, or returns it: as text, or for xlsx as bytes.

        Args:
            destination: A path or a stream. Without one, the result is returned.
            format: For SELECT and ASK: json, xml, csv, tsv, table or xlsx. For CONSTRUCT and
                DESCRIBE: turtle, nt, rdfxml, jsonld, table or xlsx. By default a path's ending
                decides, or else it is json or turtle. For a SELECT with a geometry, also geojson.
        """
        if isinstance(destination, str) and destination in self._formats:
            raise UsageError(
                f"{destination!r} is a format, and the first argument is where to write",
                hint=f"Write serialize(format={destination!r}).",
            )
        format = self._format(format or registry.format_of_file(destination, self._formats))
        if format == "xlsx" and isinstance(destination, io.TextIOBase):
            raise UsageError(
                "xlsx is binary, and the stream takes text",
                hint='Give a path, or open the file with "wb".',
            )
        chunks = self.chunks(format)
        with self:
            if destination is None:
                content = b"".join(chunks)
                return content if format == "xlsx" else content.decode()
            write_chunks(chunks, destination)
            return None

    def _encode(self, texts: Iterator[str]) -> Iterator[bytes]:
        with self:
            for text in filter(None, texts):
                yield text.encode()

    def _quads(self) -> GradedBatches:
        return (list(map(graded_quad, batch)) for batch in self._take())

    def _take(self) -> Iterator[Sequence[Solution]]:
        if self._taken:
            raise UsageError(
                "this result has been read already: it streams, and keeps no rows",
                hint="Keep them with list(result), or run the query again.",
            )
        self._taken = True
        return self._stream()

    def _stream(self) -> Iterator[Sequence[Solution]]:
        with self:
            batch, self._peeked = self._peeked or self._fetch(), None
            while batch:
                yield batch
                batch = self._fetch()

    def _fetch(self) -> Sequence[Solution] | None:
        if self._ended:
            return None
        if not self._release.alive:
            raise UsageError(
                "this result was closed before it was read to its end",
                hint="Read it inside its `with` block, or run the query again.",
            )
        try:
            batch = next(self._batches, None)
        except BaseException:
            self.close()
            raise
        self._has_rows = self._has_rows or batch is not None
        if batch is None:
            self._ended = True
            self.close()
        return batch
