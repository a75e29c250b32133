"""The entry point of the readers: any source in, batches of quads out."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from itertools import chain

from pyoxigraph import NamedNode, Quad, RdfFormat

from obdb.formats.dump_notice import noticed_format
from obdb.formats.readers.decoding import (
    as_utf8,
    foreign_line_ends,
    with_plain_line_ends,
)
from obdb.formats.readers.detection import (
    LINE_FORMATS,
    Syntax,
    detect_format,
    format_of_ending,
    is_table,
    named_format,
    named_syntax,
    names_table,
)
from obdb.formats.readers.document import Document, Grades
from obdb.formats.readers.flaws import reporting_flaws
from obdb.formats.readers.json_files import read_json
from obdb.formats.readers.line_formats import read_lines
from obdb.formats.readers.ontologies.annotation_files import AnnotationOptions
from obdb.formats.readers.ontologies.syntaxes import detect_syntax, read_syntax
from obdb.formats.readers.rdf_xml import read_rdf_xml
from obdb.formats.readers.sizes import estimated_size
from obdb.formats.readers.sources import Source, is_graph, source_name
from obdb.formats.readers.triple_tables import read_table
from obdb.formats.readers.turtle import read_streaming
from obdb.formats.readers.turtle_bounds import bounded_turtle
from obdb.formats.readers.unpacking import Unpacked
from obdb.formats.readers.version_lines import skipping_versions, without_versions
from obdb.schema.errors import UsageError
from obdb.schema.terms.degrees import Refusals

BATCH_SIZE = 50_000
BATCH_BYTES = 2**26  # of text: long literals end a batch early

_READERS = {RdfFormat.RDF_XML: read_rdf_xml} | dict.fromkeys(LINE_FORMATS, read_lines)


def read_quads(
    source: Source,
    *,
    format: str | None = None,
    base: str | None = None,
    lenient: bool = False,
    encoding: str | None = None,
    on_progress: Callable[[int, int | None], None] | None = None,
    on_warning: Callable[[str], None] | None = None,
    on_prefixes: Callable[[dict[str, str]], None] | None = None,
    on_document: Callable[[Document], None] | None = None,
    grades: Grades | None = None,
    annotations: AnnotationOptions | None = None,
    sift: Callable[[Iterator[bytes], bool], Iterator[bytes]] | None = None,
) -> Iterator[list[Quad]]:
    """Read a source in batches. An error may come after any of them, even after the last.

    Without `format`, the content decides. `base` defaults to a file's URI. Blank nodes keep their
    labels. `lenient` lets malformed IRIs and language tags through, and `on_warning` is told which.
    It also skips bad lines and rows. A source whose content gives no quad at all is an error.
    `encoding` is that of a file that does not mark its own.
    `on_progress` gets the bytes read and, if known, the size, both as stored; a graph has neither.
    `on_prefixes` gets the prefixes that a document declared, once it is read.
    `on_document` gets what is known of a file, before its first batch.
    `grades` gets what the quads cannot hold: a table's degrees, and the lines of other degrees.
    `annotations` is for GAF and HPOA.
    `sift` gets the text of N-Triples or N-Quads, and whether it may name graphs. It may take lines
    out, leaving their line ends.
    """
    stated_table, syntax = names_table(format or ""), named_syntax(format or "")
    stated_format = named_format(format) if format and not (stated_table or syntax) else None
    grades = grades or Grades(Refusals(lenient))
    _check_base(base)

    def warn(text: str) -> None:
        if on_warning:
            on_warning(f"{source_name(source)}: {text}")

    if is_graph(source):
        from obdb.formats.readers.graphs import read_graph

        yield from _in_batches(read_graph(source, base, lenient, warn), lambda: 0)
        return
    with ExitStack() as opened:
        file = Unpacked(source, opened)
        text = _CountedText(
            as_utf8(file.chunks, file.name, was_text=file.was_text, stated=encoding)
        )
        pieces = iter(text)
        head, following = next(pieces), next(pieces, b"")
        chunks: Iterator[bytes] = chain([head, following], pieces)
        given_base, base = base, base or file.uri
        if dump_format := noticed_format(head):
            # A relative IRI in a dump was stored as one.
            stated_format, base, lenient = stated_format or named_format(dump_format), None, True
        head = without_versions(head)  # or N-Quads would not be recognised
        syntax = syntax or detect_syntax(head, file, stated_format or stated_table)
        form = None if syntax else stated_format
        if syntax is Syntax.OBO_GRAPHS:
            form = RdfFormat.JSON_LD  # as for GeoJSON, `read_json` takes it from here
        elif not (syntax or form or stated_table or is_table(head, file.inner_name)):
            form = _recognise(head, not following, file, lenient, warn)
        is_xml = form == RdfFormat.RDF_XML or syntax is Syntax.OWL_XML
        if (form or syntax) and not is_xml and (ends := foreign_line_ends(head)):
            chunks = with_plain_line_ends(chunks, ends)
        if by_lines := form in LINE_FORMATS:
            chunks = skipping_versions(chunks)
        if form in (RdfFormat.TURTLE, RdfFormat.TRIG) or (by_lines and not lenient):
            chunks = bounded_turtle(chunks, file.name, by_lines=by_lines, lenient=lenient)
        if sift and by_lines and not lenient:
            chunks = sift(_reporting(chunks, file, on_progress), form == RdfFormat.N_QUADS)
        # A table's cells hold terms as Turtle writes them.
        document = Document(
            file.name, form or RdfFormat.TURTLE, chunks, base, lenient, warn, grades
        )
        if on_document:
            on_document(document)
        if form == RdfFormat.JSON_LD:
            steps = read_json(document, format, file.inner_name)
        elif syntax:
            steps = read_syntax(syntax, document, annotations or AnnotationOptions())
            steps = reporting_flaws(steps, warn) if lenient else steps
        elif form is None:
            steps = read_table(document, given_base)
        else:
            steps = _READERS.get(form, read_streaming)(document)
            steps = reporting_flaws(steps, warn) if lenient else steps
        has_quads = False
        for batch in _in_batches(steps, lambda: text.size * document.share_parsed):
            if on_progress:
                on_progress(int(file.position * document.share_parsed), file.size)
            has_quads = True
            yield batch
        if document.first_loss and not has_quads:
            raise document.first_loss
        if text.size == 0:
            warn("it is empty")  # as a failed export leaves it
        if on_progress:
            on_progress(file.position, file.size)
        if on_prefixes:
            on_prefixes(document.prefixes)


class _CountedText:
    def __init__(self, chunks: Iterable[bytes]) -> None:
        self._chunks = chunks
        self.size = 0

    def __iter__(self) -> Iterator[bytes]:
        for chunk in self._chunks:
            self.size += len(chunk)
            yield chunk


def _reporting(
    chunks: Iterator[bytes], file: Unpacked, on_progress: Callable[[int, int | None], None] | None
) -> Iterator[bytes]:
    """Report progress for each chunk, since a file whose lines `sift` takes may give no batch."""
    for chunk in chunks:
        if on_progress:
            on_progress(file.position, file.size)
        yield chunk


def _check_base(base: str | None) -> None:
    try:
        if base:
            NamedNode(base)
    except ValueError as error:
        raise UsageError(
            f"the base {base!r} is not an absolute IRI: {error}",
            hint="Give one such as http://example.org/data/.",
        ) from None


def _recognise(
    head: bytes, is_whole: bool, file: Unpacked, lenient: bool, warn: Callable[[str], None]
) -> RdfFormat:
    claimed = format_of_ending(file.inner_name)
    form = detect_format(head, is_whole, claimed, lenient=lenient)
    if form == RdfFormat.N_QUADS and claimed in (RdfFormat.TURTLE, RdfFormat.N_TRIPLES):
        # A missing comma looks the same, and would move a triple out of the default graph.
        warn("read as N-Quads, despite its ending: some statements have a fourth term, a graph")
    return form


def _in_batches(
    steps: Iterable[list[Quad]], bytes_read: Callable[[], float]
) -> Iterator[list[Quad]]:
    batch: list[Quad] = []
    start, size = 0.0, 0
    for quads in steps:
        batch += quads
        size += estimated_size(quads)
        if len(batch) >= BATCH_SIZE or max(size, bytes_read() - start) >= BATCH_BYTES:
            for first in range(0, len(batch), 2 * BATCH_SIZE):
                yield batch[first : first + 2 * BATCH_SIZE]
            batch, start, size = [], bytes_read(), 0
    if batch:
        yield batch
