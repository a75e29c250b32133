"""Making IRIs and literals of a file's text, with errors that say where a bad one is."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import NoReturn

from pyoxigraph import Literal, NamedNode

from obdb.formats.readers.explaining import BASE_HINT, LENIENT_HINT, shortened
from obdb.formats.readers.unchecked import DIRECTIONS, unchecked_iri, unchecked_tagged_literal
from obdb.schema.errors import ParseError, Place
from obdb.schema.limits import LITERAL_BYTES

SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:")
_ONE_SEGMENT = re.compile(r"[^./?#][^/]*")


class CheckedTerms:
    """`place` tells where the reader is. With `lenient`, malformed terms are let through."""

    def __init__(self, place: Callable[[], Place], *, lenient: bool) -> None:
        self.place = place
        self._lenient = lenient
        self._longest_literal = LITERAL_BYTES.value
        self.longest_name = 0
        self._folder = lru_cache(16)(lambda base: unchecked_iri("x", base).value[:-1])

    def refuse(self, cause: str, hint: str) -> NoReturn:
        raise ParseError(shortened(cause), place=self.place(), hint=hint) from None

    def iri(self, text: str, base: str | None) -> NamedNode:
        if len(text) > self.longest_name:
            self.longest_name = len(text)
        try:
            return NamedNode(text)
        except ValueError:
            if base is None or SCHEME.match(text):
                return self.absolute(text)
        if text[:1] in ("", "#"):
            return self.absolute(base.partition("#")[0] + text)
        if _ONE_SEGMENT.fullmatch(text):
            return self.absolute(self._folder(base) + text)
        return self.absolute(unchecked_iri(text, base).value)

    def absolute(self, text: str) -> NamedNode:
        if len(text) > self.longest_name:
            self.longest_name = len(text)
        try:
            return NamedNode(text)
        except ValueError as error:
            if self._lenient:
                return unchecked_iri(text, None)
            hint = LENIENT_HINT if SCHEME.match(text) else BASE_HINT
            self.refuse(f"the IRI '{text}' is malformed: {error}", hint)

    def check_length(self, text: str) -> None:
        if 4 * len(text) > self._longest_literal:
            LITERAL_BYTES.check(len(text.encode()), "a literal", place=self.place())

    def plain(self, text: str) -> Literal:
        self.check_length(text)
        return Literal(text)

    def tagged(self, text: str, language: str, direction: str = "") -> Literal:
        try:
            return Literal(text, language=language, direction=DIRECTIONS.get(direction))
        except ValueError as error:
            if self._lenient:
                return unchecked_tagged_literal(text, language + (direction and f"--{direction}"))
            self.refuse(f"the language tag '{language}' is malformed: {error}", LENIENT_HINT)
