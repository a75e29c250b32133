"""Checking and tidying XML on its way to the RDF/XML parser.

That parser takes a file that was cut off for a whole one, knows only the simplest DOCTYPE, and
gives no line for XML's own errors. So Expat reads each chunk first.
"""

import re
from collections.abc import Iterator
from itertools import chain
from xml.parsers import expat

from obdb.schema.errors import ParseError, Place
from obdb.schema.reading.explaining import CONVERSION_HINT
from obdb.schema.terms import RDF

LONGEST_ENTITIES = 2**22  # characters, for all of a file's entities when expanded
_SEPARATOR = "\x01"  # between a namespace and a name; XML has no such character
_OWL_ONTOLOGY = f"http://www.w3.org/2002/07/owl#{_SEPARATOR}Ontology"
_DECLARATION = re.compile(rb"\A\s*<\?xml\s.*?\?>", re.S)
_REFERENCE = re.compile(r"&([^;\s]+);")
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
        self._entities: dict[str, str] = {}
        self._expanded: dict[str, str] = {}
        self._room = LONGEST_ENTITIES
        self._parser = expat.ParserCreate("utf-8", _SEPARATOR)
        self._parser.EntityDeclHandler = self._note_entity
        self._parser.StartElementHandler = self._note_root

    def feed(self, chunk: bytes, *, is_last: bool = False) -> None:
        try:
            self._parser.Parse(chunk, is_last)
        except expat.ExpatError as error:
            problem = expat.ErrorString(error.code)
            place = Place(self._name, error.lineno, error.offset + 1)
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
        self._entities[name] = text

    def _note_root(self, element: str, attributes: dict[str, str]) -> None:
        self._parser.StartElementHandler = None  # the rest runs without Python
        self.root_offset = self._parser.CurrentByteIndex
        if element == _OWL_ONTOLOGY and not any(name.startswith(RDF) for name in attributes):
            raise self._error("this is OWL/XML, which is not an RDF format", CONVERSION_HINT)
        if element.rpartition(_SEPARATOR)[2].lower() == "html":
            raise self._error("this is a web page, not RDF", "Download the raw file that it shows.")
        try:
            for name in self._entities:
                self._expand(name)
        except RecursionError:
            raise self._error("an entity refers to itself", "Correct the DOCTYPE.") from None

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
            raise self._error(
                f"the entities expand to more than {LONGEST_ENTITIES:,} characters",
                "Write their text where it is used.",
            )
        return text

    def _error(self, cause: str, hint: str) -> ParseError:
        place = Place(
            self._name, self._parser.CurrentLineNumber, self._parser.CurrentColumnNumber + 1
        )
        return ParseError(cause, place=place, hint=hint)


def _escaped(text: str) -> str:
    return re.sub(r"""[<>&"'\r\n]""", lambda character: f"&#{ord(character[0])};", text)
