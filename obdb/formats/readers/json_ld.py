"""Reading JSON-LD, so that nothing is dropped in silence and each error has its line.

The standard has a parser drop whatever has a malformed IRI or language tag. So the parser runs
without checks, and its quads are checked here.
"""

import json
import re
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace
from typing import IO, Any

from pyoxigraph import BlankNode, Literal, Quad, RdfFormat, parse

from obdb.formats.readers.decoding import place_after
from obdb.formats.readers.degree_lines import json_degree_lines
from obdb.formats.readers.document import Document
from obdb.formats.readers.explaining import explain, shortened
from obdb.formats.readers.flaws import Flaw, Tally, are_well_formed, flaws_in
from obdb.formats.readers.json_bounds import JsonLdBounds
from obdb.formats.readers.json_parts import Part, split_json_ld
from obdb.formats.readers.sizes import check_literals
from obdb.formats.readers.unchecked import blank_node, unchecked_tagged_literal
from obdb.schema.errors import LimitError, ParseError, Place
from obdb.schema.limits import LITERAL_BYTES

# A bracket, or a scalar with the colon that makes it a key.
_TOKEN = re.compile(r'[][{}]|(?:"(?:[^"\\]++|\\.)*+"|[^][{}\s,:"]+)(\s*:)?')
_CLOSERS = {"[": "]", "{": "}"}


def read_json_ld(document: Document, text: IO[str]) -> Iterator[list[Quad]]:
    reader = _PartReader(document)
    bounds = JsonLdBounds()
    has_quads = False
    for number, part in enumerate(split_json_ld(text, document.name)):
        nodes = [piece for piece in part if piece.place][-1]
        # Each part of a graph repeats its context, which need not be checked again.
        bounds.check(nodes.text if number else "".join(each.text for each in part), nodes.place)
        try:
            quads = reader.read("".join(piece.text for piece in part))
        except ParseError as error:
            place = _locate(error, part, document)
            raise ParseError(error.cause, place=place, hint=error.hint) from None
        except LimitError as error:
            error.place = nodes.place
            raise
        if 4 * len(nodes.text) > LITERAL_BYTES.value:
            check_literals(quads, Place(document.name))
        has_quads = has_quads or bool(quads)
        if not (has_quads or document.first_loss):
            _note_unread_content(part, document)
        document.grades.lines += json_degree_lines(part, quads)
        yield quads
    reader.let_through.report(document.warn, "let through")
    reader.left_out.report(document.warn, "the @context has no IRI for a key, so left out")


def _note_unread_content(part: Part, document: Document) -> None:
    """Record why a part gave no triples, if it has any data."""
    content = json.loads("".join(piece.text for piece in part), parse_int=str)
    if (found := _first_data(content)) is None:
        return
    hint = "Add a @context that maps its keys to IRIs. For GeoJSON, pass --format geojson."
    cause = f"as JSON-LD, {shortened(found, 120)} means nothing"
    if isinstance(content, dict) and "graphs" in content:
        cause, hint = "this is OBO Graph JSON, not JSON-LD", "Pass --format obographs."
    document.note_loss(cause, next(piece.place for piece in part if piece.place), hint)


def _first_data(value: object) -> str | None:
    """The first key or value that is more than a context, or the name of an empty node or graph."""
    if isinstance(value, list):
        return next(filter(None, map(_first_data, value)), None)
    if not isinstance(value, dict):
        return None if value is None else f"the value {json.dumps(value)}"
    for key, member in value.items():
        if key not in ("@context", "@id", "@index", "@graph") and member not in (None, []):
            return f'the key "{key}"'
    return _first_data(value.get("@graph"))


class _PartReader:
    def __init__(self, document: Document) -> None:
        self.let_through = Tally()
        self.left_out = Tally()
        self._document = document

    def read(self, text: str) -> list[Quad]:
        everything = self._parse(text, lenient=True)
        if are_well_formed(everything):
            return everything
        data = [quad for quad in everything if not self._note_unmapped_key(quad)]
        flawed = [quad for quad in data if self._note_flaws(quad)]
        tidied = [Quad(*map(_tidied, quad)) for quad in data]
        if flawed or tidied != data:
            return tidied
        # Only keys were left out, and the standard also leaves out what lies beneath them.
        return self._parse(text, lenient=False)

    def _parse(self, text: str, *, lenient: bool) -> list[Quad]:
        parser = parse(text, RdfFormat.JSON_LD, base_iri=self._document.base, lenient=lenient)
        try:
            quads = list(parser)
        except (SyntaxError, MemoryError) as error:
            raise explain(error, self._document, Place()) from None
        self._document.prefixes.update(parser.prefixes)
        return quads

    def _note_unmapped_key(self, quad: Quad) -> bool:
        """Leaving a key out of the context is JSON-LD's way to say that it is not data."""
        key = quad.predicate.value
        if is_unmapped := ":" not in key or key.startswith("_:"):
            self.left_out.add(Flaw("key", key))
        return is_unmapped

    def _note_flaws(self, quad: Quad) -> bool:
        flaws = dict.fromkeys(flaws_in(quad))
        for flaw in flaws:
            if not self._document.lenient:
                raise flaw.as_error(Place())
            self.let_through.add(flaw)
        return bool(flaws)


def _tidied(term: object) -> Any:
    if isinstance(term, BlankNode):
        return blank_node(term.value)
    if isinstance(term, Literal) and term.language and not term.language.islower():
        direction = f"--{term.direction}" if term.direction else ""
        return unchecked_tagged_literal(term.value, term.language + direction)
    return term


def _locate(error: ParseError, part: Part, document: Document) -> Place:
    """Find the shortest beginning of the part that, with its brackets closed, fails this way."""
    text = "".join(piece.text for piece in part)
    cuts = list(_cuts(text))
    reader = _PartReader(replace(document, prefixes={}))

    def fails_alike(cut: tuple[int, int, str]) -> bool:
        _, end, closers = cut
        try:
            reader.read(text[:end] + closers)
        except ParseError as other:
            return other.cause == error.cause
        return False

    index = min(bisect_left(cuts, True, key=fails_alike), len(cuts) - 1)
    offset = cuts[index][0]
    # A malformed @id shows only once a triple uses it, which may be lines later.
    if (quoted := re.search(r'".*"', error.cause)) and quoted[0] in text[: cuts[index][1]]:
        offset = text.rindex(quoted[0], 0, cuts[index][1])
    place = Place(document.name, 1)
    for piece in part:
        if piece.place is not None and offset >= 0:
            place = place_after(piece.place, piece.text[:offset])
        offset -= len(piece.text)
    return place


def _cuts(text: str) -> Iterator[tuple[int, int, str]]:
    """Each token after which the text can end: its start, its end, and the brackets left open."""
    closers = ""
    for token in _TOKEN.finditer(text):
        bracket = text[token.start()]
        if bracket in _CLOSERS:
            closers = _CLOSERS[bracket] + closers
        elif bracket in "]}":
            closers = closers[1:]
        if token[1] is None:
            yield token.start(), token.end(), closers
