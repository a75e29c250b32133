"""Reading the OBO flat file format.

A relation's stanza decides what its uses mean, and comes last in most files. So the text is read
twice: for the header and the Typedef stanzas, and then from a temporary copy for everything.
"""

import re
import tempfile
from collections.abc import Iterable, Iterator
from typing import IO

from pyoxigraph import Quad

from obdb.formats.readers.document import Document
from obdb.formats.readers.explaining import shortened
from obdb.formats.readers.ontologies.obo_header import read_header
from obdb.formats.readers.ontologies.obo_stanzas import KINDS, StanzaMapping
from obdb.formats.readers.ontologies.obo_syntax import Clause, ClauseError, parse_clause
from obdb.formats.readers.ontologies.obo_tags import TagMapping
from obdb.formats.readers.text_lines import numbered_lines
from obdb.schema.errors import Place

_STANZA = re.compile(r"\[\s*(\w+)\s*\]\s*(?:!.*)?")
_HEADER = ""

_Stanza = tuple[str, int, list[tuple[int, str]]]  # its kind, its first line, and its other lines


def read_obo(document: Document) -> Iterator[list[Quad]]:
    tags = TagMapping(document)
    with tempfile.TemporaryFile() as copy:
        lines = numbered_lines(_copied(document.chunks, copy), document.name)
        ahead = _stanzas(lines, (_HEADER, "Typedef"))
        _, _, header_lines = next(ahead)
        header = list(_clauses(header_lines, document))
        tags.note_header(header)
        for _, _, typedef in ahead:
            tags.note_typedef(list(_clauses(typedef, None)))
        yield from read_header(header, tags, document)
        size = copy.tell()
        copy.seek(0)
        stanzas = StanzaMapping(tags, document)
        lines = numbered_lines(iter(lambda: copy.read(2**18), b""), document.name)
        for kind, line, rest in _stanzas(lines, None):
            if kind in KINDS:
                clauses = list(_clauses(rest, document))
                stanzas.add(kind, line, clauses, _skipped_tags(rest, clauses))
            elif kind != _HEADER:
                cause = f"[{shortened(kind, 80)}] is not a kind of stanza"
                hint = "Write [Term], [Typedef] or [Instance]."
                document.skip("stanza", cause, Place(document.name, line), hint)
            tags.terms.release()
            document.share_parsed = copy.tell() / (size or 1)
            yield from tags.mapping.steps()
        yield from stanzas.finish()


def _copied(chunks: Iterable[bytes], copy: IO[bytes]) -> Iterator[bytes]:
    for chunk in chunks:
        copy.write(chunk)
        yield chunk


def _stanzas(lines: Iterable[tuple[int, str]], kinds: tuple[str, ...] | None) -> Iterator[_Stanza]:
    """The header and the stanzas, or only those of some kinds."""
    stanza: _Stanza | None = (_HEADER, 1, [])
    for number, text in lines:
        text = text.strip(" \t\ufeff")
        if text.startswith("["):
            if stanza:
                yield stanza
            match = _STANZA.fullmatch(text)
            kind = match[1].title() if match else text.strip("[]") or text
            stanza = (kind, number, []) if kinds is None or kind in kinds else None
        elif stanza and not text.startswith("!") and text.strip():
            stanza[2].append((number, text))
    if stanza:
        yield stanza


def _clauses(lines: list[tuple[int, str]], document: Document | None) -> Iterator[Clause]:
    """The well-formed clauses. The others are reported to the document, if one is given."""
    for number, text in lines:
        try:
            yield parse_clause(number, text)
        except ClauseError as error:
            if document:
                document.skip("line", error.cause, Place(document.name, number), error.hint)


def _skipped_tags(lines: list[tuple[int, str]], clauses: list[Clause]) -> set[str]:
    if len(lines) == len(clauses):
        return set()
    kept = {clause.line for clause in clauses}
    return {text.replace(":", " ", 1).partition(" ")[0] for line, text in lines if line not in kept}
