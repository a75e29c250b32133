"""Checking and tidying XML on its way to the RDF/XML parser.

That parser takes a file that was cut off for a whole one, knows only the simplest DOCTYPE, and
gives no line for XML's own errors. So Expat reads each chunk first.
"""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain
from xml.parsers import expat

from obdb.schema.errors import LimitError, ParseError, Place
from obdb.schema.limits import (
    DATA_NESTING,
    ENTITY_CHARACTERS,
    LITERAL_BYTES,
    PREFIX_BYTES,
    TERM_NESTING,
)
from obdb.schema.reading.definitions import Definitions
from obdb.schema.reading.explaining import CONVERSION_HINT
from obdb.schema.terms import RDF

ENTITY_SHARE = 10  # times its own length that entities may add to any text, beyond their limit
_SEPARATOR = "\x01"  # between a namespace and a name; XML has no such character
_OWL_ONTOLOGY = f"http://www.w3.org/2002/07/owl#{_SEPARATOR}Ontology"
_BASE = f"http://www.w3.org/XML/1998/namespace{_SEPARATOR}base"
_DECLARATION = re.compile(rb"\A\s*<\?xml\s.*?\?>", re.S)
_REFERENCE = re.compile(r"&([^&;\s]+);")
_USE = re.compile(_REFERENCE.pattern.encode())
_UNFINISHED_USE = re.compile(rb"&[^&;\s]*+\Z")
_PREDEFINED = {"lt": "<", "gt": ">", "amp": "&", "quot": '"', "apos": "'"}
_CUT_OFF = ("no element found", "unclosed token", "unclosed CDATA section")


def checked_xml(chunks: Iterator[bytes], name: str) -> Iterator[bytes]:
    """The same document, line for line, with a DOCTYPE that holds only plain entities."""
    checker = _Checker(name)
    # The declaration may name an encoding that the text no longer has.
    head = _DECLARATION.sub(lambda match: _blanked(match[0]), next(chunks, b""))
    start = b""
    for chunk in chain([head], chunks):
        checker.feed(chunk)
        start += chunk
        if (root := checker.root_offset) is not None:
            yield checker.doctype() + _blanked(start[:root]) + start[root:]
            break
        if len(start) > max(LITERAL_BYTES.value, LITERAL_BYTES.default):
            raise LITERAL_BYTES.refusal("the text before the first element", place=Place(name))
    for chunk in chunks:
        checker.feed(chunk)
        yield chunk
    checker.feed(b"", is_last=True)


def _blanked(text: bytes) -> bytes:
    return re.sub(rb"[^\n]", b" ", text)


class _Checker:
    def __init__(self, name: str) -> None:
        self.root_offset: int | None = None
        self._name = name
        self._fed = 0
        self._entities: dict[str, str] = {}
        self._expanded: dict[str, str] = {}
        self._definitions = Definitions("entity")
        self._room = self._room_for_uses = ENTITY_CHARACTERS.value
        self._longest_entity = 0
        self._unfinished_use = b""
        self._depth, self._deepest = 0, DATA_NESTING.value
        self._longest_prefix = PREFIX_BYTES.value
        self._triple_terms: list[int] = []  # the depths of those that are open
        self._parser = expat.ParserCreate("utf-8", _SEPARATOR, intern=None)  # or it keeps each name
        self._parser.ordered_attributes = True  # a list is quicker to make
        self._parser.EntityDeclHandler = self._note_entity
        self._parser.StartElementHandler = self._note_root
        self._parser.EndElementHandler = self._note_end
        self._parser.StartNamespaceDeclHandler = self._note_namespace

    def feed(self, chunk: bytes, *, is_last: bool = False) -> None:
        knew_entities = self.root_offset is not None
        if knew_entities:
            self._count_uses(chunk)
        self._parse(chunk, is_last)
        if not knew_entities and self.root_offset is not None:
            self._count_uses(chunk[max(self.root_offset - self._fed, 0) :])
        self._fed += len(chunk)

    def _count_uses(self, chunk: bytes) -> None:
        if not self._longest_entity:
            return
        text = self._unfinished_use + chunk
        cut = _UNFINISHED_USE.match(text, max(text.rfind(b"&"), 0))
        self._unfinished_use = cut[0] if cut else b""
        allowed = ENTITY_SHARE * len(chunk)
        if text.count(b"&") * self._longest_entity > allowed:
            uses = Counter(_USE.findall(text)).items()
            allowed -= sum(len(self._expanded.get(name.decode(), "")) * n for name, n in uses)
            self._room_for_uses = min(self._room_for_uses + allowed, ENTITY_CHARACTERS.value)
            if self._room_for_uses < 0:
                raise self._too_much_expansion(self._place())

    def _parse(self, chunk: bytes, is_last: bool) -> None:
        try:
            self._parser.Parse(chunk, is_last)
        except expat.ExpatError as error:
            problem = expat.ErrorString(error.code)
            place = Place(self._name, error.lineno, error.offset + 1)
            if "amplification" in problem:  # Expat's own guard came first
                raise self._too_much_expansion(place) from None
            if problem in _CUT_OFF:
                cause = "the XML ends before its elements are closed"
                hint = "It may be cut off. Download or copy it again."
            else:
                cause = f"malformed XML: {problem}"
                hint = (
                    "Close each tag, declare prefixes and entities, write & as &amp; and < as &lt;."
                )
            raise ParseError(cause, place=place, hint=hint) from None

    def doctype(self) -> bytes:
        declarations = (
            f'<!ENTITY {name} "{_escaped(text)}">' for name, text in self._expanded.items()
        )
        return f"<!DOCTYPE root [{''.join(declarations)}]>".encode() if self._expanded else b""

    def _note_entity(self, name: str, is_parameter: bool, text: str | None, *_: object) -> None:
        if text is None or is_parameter:
            return  # another file is never read; using such an entity is an error
        if "<" in text:
            raise self._error(
                f"the entity {name} holds markup", "Expand it with `xmllint --noent`."
            )
        self._definitions.add(name, _REFERENCE.findall(text), self._place())
        self._entities[name] = text

    def _note_root(self, element: str, attributes: list[str]) -> None:
        self._parser.StartElementHandler = self._note_start
        self.root_offset = self._parser.CurrentByteIndex
        if element == _OWL_ONTOLOGY and not any(name.startswith(RDF) for name in attributes[::2]):
            raise self._error("this is OWL/XML, which is not an RDF format", CONVERSION_HINT)
        if element.rpartition(_SEPARATOR)[2].lower() == "html":
            raise self._error("this is a web page, not RDF", "Download the raw file that it shows.")
        self._note_start(element, attributes)
        self._longest_entity = max(map(len, map(self._expand, self._entities)), default=0)

    def _note_start(self, _: str, attributes: list[str]) -> None:
        self._depth += 1
        if self._depth > self._deepest:
            raise DATA_NESTING.refusal("the nesting of elements", place=self._place())
        if "Triple" in attributes:
            self._triple_terms.append(self._depth)
            what = "the nesting of triple terms"
            TERM_NESTING.check(len(self._triple_terms), what, place=self._place())
        if _BASE in attributes:
            base = attributes[attributes.index(_BASE) + 1]
            PREFIX_BYTES.check(len(base), "this xml:base", place=self._place())

    def _note_namespace(self, _: str | None, iri: str | None) -> None:
        if len(iri or "") > self._longest_prefix:
            raise PREFIX_BYTES.refusal("the IRI of this namespace", place=self._place())

    def _note_end(self, _: str) -> None:
        if self._triple_terms and self._triple_terms[-1] == self._depth:
            self._triple_terms.pop()
        self._depth -= 1

    def _expand(self, name: str) -> str:
        if name not in self._expanded:
            self._expanded[name] = _REFERENCE.sub(self._resolve, self._entities[name])
        return self._expanded[name]

    def _resolve(self, reference: re.Match[str]) -> str:
        name = reference[1]
        if number := re.fullmatch(r"#(?:x([0-9a-fA-F]{1,5})|([0-9]{1,6}))", name):
            return chr(int(number[1], 16) if number[1] else int(number[2]))
        text = self._expand(name) if name in self._entities else _PREDEFINED.get(name, reference[0])
        self._room -= len(text)
        if self._room < 0:
            raise self._too_much_expansion(self._place())
        return text

    def _too_much_expansion(self, place: Place) -> LimitError:
        hint = "Write their text where it is used."
        return ENTITY_CHARACTERS.refusal("what the entities expand to", place=place, hint=hint)

    def _error(self, cause: str, hint: str) -> ParseError:
        return ParseError(cause, place=self._place(), hint=hint)

    def _place(self) -> Place:
        parser = self._parser
        return Place(self._name, parser.CurrentLineNumber, parser.CurrentColumnNumber + 1)


def _escaped(text: str) -> str:
    return re.sub(r"""[<>&"'\r\n]""", lambda character: f"&#{ord(character[0])};", text)
