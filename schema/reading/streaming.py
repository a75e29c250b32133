"""Reading the formats that pyoxigraph streams: Turtle, TriG, N-Triples, N-Quads and RDF/XML."""

import io
import re
import tempfile
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import IO, cast

from pyoxigraph import Quad, RdfFormat, parse

from obdb.schema.errors import Place
from obdb.schema.reading.decoding import RecentText
from obdb.schema.reading.degree_lines import DegreeFeed
from obdb.schema.reading.document import Document
from obdb.schema.reading.explaining import explain
from obdb.schema.reading.flaws import Tally, are_well_formed, flaws_in
from obdb.schema.reading.rdf_xml import checked_xml
from obdb.schema.reading.unpacking import ChunkReader

_STEP = 250  # few enough that a run of huge literals cannot fill the memory
_QUOTED = re.compile(r"'\s*([^'\n]+)|`([^`]+)`")


def read_streaming(document: Document) -> Iterator[list[Quad]]:
    if document.format == RdfFormat.RDF_XML:
        document.chunks = checked_xml(document.chunks, document.name)
    return _read_leniently(document) if document.lenient else _parse(document)


def _parse(document: Document) -> Iterator[list[Quad]]:
    recent = RecentText(document.name)
    file = io.BufferedReader(ChunkReader(recent.watch(document.chunks)))
    # Errors in RDF/XML have no position. Fed by lines, its parser stops on the line at fault.
    read = file.readline if document.format == RdfFormat.RDF_XML else file.read
    feed = DegreeFeed(read)
    parser = parse(
        cast(IO[bytes], feed), document.format, base_iri=document.base, lenient=document.lenient
    )
    noting_lines = feed.noting_lines(parser, document.grades.lines)
    try:
        if document.format == RdfFormat.RDF_XML and (first := next(noting_lines, None)):
            document.prefixes.update(parser.prefixes)  # they go out of scope with their element
            noting_lines = chain([first], noting_lines)
        while quads := list(islice(noting_lines, _STEP)):
            yield quads
    except (SyntaxError, MemoryError) as error:
        if isinstance(error, SyntaxError) and error.lineno:
            place = Place(document.name, error.lineno, error.offset)
        else:
            quoted = _QUOTED.search(str(error))
            place = recent.place(feed.position, (quoted[1] or quoted[2]) if quoted else "")
        raise explain(error, document, place) from None
    document.prefixes.update(parser.prefixes)


def _read_leniently(document: Document) -> Iterator[list[Quad]]:
    tally = Tally()
    with tempfile.TemporaryFile() as copy:
        is_xml = document.format == RdfFormat.RDF_XML
        chunks = document.chunks if is_xml else _copied(document.chunks, copy)
        for quads in _parse(replace(document, chunks=chunks)):
            if not are_well_formed(quads):
                for quad in quads:
                    for flaw in dict.fromkeys(flaws_in(quad)):
                        tally.add(flaw)
            yield quads
        if not is_xml:
            copy.seek(0)
            _refuse_unclosed_strings(copy, document)
    tally.report(document.warn, "let through")


def _copied(chunks: Iterable[bytes], copy: IO[bytes]) -> Iterator[bytes]:
    for chunk in chunks:
        copy.write(chunk)
        yield chunk


def _refuse_unclosed_strings(text: IO[bytes], document: Document) -> None:
    """The lenient parser lets a string run past its line, where it can swallow whole triples."""
    parser = parse(text, document.format, base_iri=document.base)
    while True:
        try:
            deque(parser, maxlen=0)  # after an error, the parser goes on from there
        except SyntaxError as error:
            if "Line jumps" in error.msg:
                place = Place(document.name, error.lineno, error.offset)
                raise explain(error, document, place) from None
        else:
            return
