"""Reading the formats that pyoxigraph streams: Turtle, TriG, N-Triples, N-Quads and RDF/XML."""

import re
import tempfile
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain
from typing import IO, cast

from pyoxigraph import Quad, RdfFormat, parse

from obdb.schema.errors import Place
from obdb.schema.limits import ENTITY_CHARACTERS, LITERAL_BYTES
from obdb.schema.reading.decoding import RecentText
from obdb.schema.reading.degree_lines import DegreeFeed
from obdb.schema.reading.document import Document
from obdb.schema.reading.explaining import explain
from obdb.schema.reading.flaws import Tally, are_well_formed, flaws_in
from obdb.schema.reading.formats import LINE_FORMATS
from obdb.schema.reading.rdf_xml import ENTITY_SHARE, checked_xml
from obdb.schema.reading.sizes import Pace, check_literals

_QUOTED = re.compile(r"'\s*([^'\n]+)|`([^`]+)`")


def read_streaming(document: Document) -> Iterator[list[Quad]]:
    if document.format == RdfFormat.RDF_XML:
        document.chunks = checked_xml(document.chunks, document.name)
    return _read_leniently(document) if document.lenient else _parse(document)


def _parse(document: Document) -> Iterator[list[Quad]]:
    recent = RecentText(document.name)
    is_xml = document.format == RdfFormat.RDF_XML
    pace = Pace(terms_repeat=document.format not in LINE_FORMATS)
    pieces = pace.watch(recent.watch(document.chunks))
    if is_xml:
        pieces = _without_long_silence(pieces, pace, lambda: recent.place(feed.position))
    # Until a term may be this long, no literal can be over the limit.
    suspect = LITERAL_BYTES.value // 2
    if is_xml:
        suspect = (suspect - ENTITY_CHARACTERS.value) // (ENTITY_SHARE + 1)
    # Errors in RDF/XML have no position. Fed by lines, its parser stops on the line at fault.
    feed = DegreeFeed(pieces, by_lines=is_xml)
    parser = parse(
        cast(IO[bytes], feed), document.format, base_iri=document.base, lenient=document.lenient
    )
    noting_lines = feed.noting_lines(parser, document.grades.lines)
    try:
        if is_xml and (first := next(noting_lines, None)):
            document.prefixes.update(parser.prefixes)  # they go out of scope with their element
            noting_lines = chain([first], noting_lines)
        for quads in pace.steps(noting_lines):
            if pace.longest_term > suspect:
                check_literals(quads, Place(document.name))
            yield quads
    except (SyntaxError, MemoryError) as error:
        if isinstance(error, SyntaxError) and error.lineno:
            place = Place(document.name, error.lineno, error.offset)
        else:
            quoted = _QUOTED.search(str(error))
            place = recent.place(feed.position, (quoted[1] or quoted[2]) if quoted else "")
        raise explain(error, document, place) from None
    document.prefixes.update(parser.prefixes)


def _without_long_silence(
    pieces: Iterator[bytes], pace: Pace, place: Callable[[], Place]
) -> Iterator[bytes]:
    """The XML parser would gather a text of any length."""
    longest = max(LITERAL_BYTES.value, LITERAL_BYTES.default)
    for piece in pieces:
        if pace.silence > longest:
            raise LITERAL_BYTES.refusal("the text since the last triple", place=place())
        yield piece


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
