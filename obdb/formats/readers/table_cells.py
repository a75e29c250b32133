"""The terms and the degrees that the cells of a table stand for."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any
from urllib.parse import quote

from pyoxigraph import NamedNode, RdfFormat, parse

from obdb.formats.readers.explaining import shortened
from obdb.formats.readers.sizes import is_too_long
from obdb.formats.readers.table_layout import NUMBER
from obdb.formats.readers.turtle_bounds import check_bounds
from obdb.formats.readers.unchecked import blank_node, unchecked_iri
from obdb.schema.limits import LITERAL_BYTES, TERM_NESTING
from obdb.schema.terms.degrees import DEGREE_HINT, DegreeError, degree_in
from obdb.schema.terms.term import RDF, XSD
from obdb.schema.terms.vocabulary import OBDB, OWL, RDFS

_PREFIXES = {"rdf": RDF, "rdfs": RDFS, "owl": OWL, "xsd": XSD, "obdb": OBDB}
_PROLOGUE = "".join(f"PREFIX {prefix}: <{iri}> " for prefix, iri in _PREFIXES.items())
_SCHEME = re.compile(r"([A-Za-z][A-Za-z0-9+.-]*):(?=\S)")
_UNFIT_FOR_IRI = re.compile(
    r'[\0- "<>\[\\\]^`{|}\x7f-\x9f\ue000-\uf8ff\ufff0-\uffff]|%(?![0-9A-Fa-f]{2})|#(?=[^#]*#)'
)
_NOT_ONE_SEGMENT = re.compile(r"^[.#?]|/")
_TYPED_NUMBER = re.compile(r'"([^"]*)"\^\^(?:<.*#|xsd:)(?:decimal|double|float|integer)>?')
_TERM_HINT = 'Write a name, an <IRI>, or a literal such as "text"@en or "5"^^xsd:integer.'


class RowError(ValueError):
    def __init__(self, cause: str, hint: str) -> None:
        super().__init__(cause)
        self.hint = hint


class NoBaseError(ValueError):
    pass


class Terms:
    def __init__(self, base: str | None, on_unknown_prefix: Callable[[str, str], None]) -> None:
        self._on_unknown_prefix = on_unknown_prefix
        self._base = base
        self._is_namespace = bool(base and base.endswith(("#", ":")))
        self._folder = base
        if base and not self._is_namespace:
            self._folder = unchecked_iri("x", base).value[:-1]
        # A cell up to this length cannot exceed any limit.
        self._short = min(TERM_NESTING.value * len("<<("), LITERAL_BYTES.value // 4)
        self.of = lru_cache(maxsize=100_000)(self._term)

    def _term(self, cell: str) -> Any:
        if cell.startswith("_:"):
            return blank_node(cell[2:])
        if cell.startswith(("<", '"')):
            return self._parsed(cell)
        try:
            return NamedNode(self._iri(cell))
        except NoBaseError:
            raise
        except ValueError as error:
            raise RowError(f"{shortened(cell, 120)} is no IRI: {error}", _TERM_HINT) from None

    def _iri(self, cell: str) -> str:
        scheme = _SCHEME.match(cell)
        if scheme and cell.startswith("//", scheme.end()):
            return cell
        name = _UNFIT_FOR_IRI.sub(lambda match: quote(match[0]), cell)
        if scheme:
            if scheme[1] not in _PREFIXES:
                self._on_unknown_prefix(scheme[1], name)
            return _PREFIXES.get(scheme[1], scheme[0]) + name[scheme.end() :]
        if self._folder is None:
            raise NoBaseError(cell)
        name = name.removeprefix(":")
        if self._is_namespace or not _NOT_ONE_SEGMENT.search(name):
            return self._folder + name
        return unchecked_iri(name if name[0] in "/#?" else "./" + name, self._base).value

    def _parsed(self, cell: str) -> Any:
        try:
            if cell[0] == "<" and cell[-1] == ">":
                return NamedNode(cell[1:-1])
        except ValueError:
            pass  # it may be relative, have escapes, or be a triple term
        text = f"{_PROLOGUE}<urn:s> <urn:p> {cell} ."
        if len(cell) > self._short:
            check_bounds(text.encode())
        try:
            [quad] = parse(text, RdfFormat.TURTLE, base_iri=self._base)
        except (SyntaxError, ValueError, MemoryError) as error:
            if isinstance(error, MemoryError) and len(cell) > LITERAL_BYTES.value // 4:
                raise LITERAL_BYTES.refusal("a cell of this row") from None
            if self._base is None and "No scheme found" in str(error):
                raise NoBaseError(cell) from None
            raise RowError(f"{shortened(cell, 120)} is not an RDF term", _TERM_HINT) from None
        if len(cell) > self._short and is_too_long(quad.object):
            raise LITERAL_BYTES.refusal("the literal of this row")
        return quad.object


def degree_in_cell(cell: str) -> float:
    """Parse a degree. An empty cell means 1, and a comma is a decimal separator."""
    if not cell:
        return 1.0
    typed = _TYPED_NUMBER.fullmatch(cell)
    number = NUMBER.fullmatch(typed[1] if typed else cell)
    if not number or (number[2] and "e" in cell.lower()):
        raise RowError(f"the degree {cell[:40]!r} is not a number", DEGREE_HINT)
    try:
        return degree_in(number[1].replace(",", ".") + ("e-2" if number[2] else ""))
    except DegreeError:
        raise RowError(f"the degree {cell[:40]} is outside (0, 1]", DEGREE_HINT) from None
