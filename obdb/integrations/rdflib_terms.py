"""Converts terms to and from rdflib's. Importing this imports rdflib, which is slow."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Any

from rdflib.namespace import NamespaceManager
from rdflib.term import BNode, Literal, Node, URIRef, XSDToPython

from obdb.formats.writers.ntriples import join_triple, split_triple, term_text
from obdb.schema.errors import UsageError
from obdb.schema.terms.literals import exact_value, literal
from obdb.schema.terms.term import RESOURCE_KINDS, XSD, Kind, Term, blank, iri


@dataclass(frozen=True)
class TripleTerm(Node):
    """An RDF 1.2 triple term, which rdflib has no class for.

    Its `subject`, `predicate` and `object` are rdflib terms, and it unpacks into them.
    """

    subject: Node
    predicate: Node
    object: Node

    def __iter__(self) -> Iterator[Node]:
        return iter((self.subject, self.predicate, self.object))

    def __getnewargs__(self) -> tuple[Any, ...]:
        return ()

    def __str__(self) -> str:
        return self.n3()

    def n3(self, namespace_manager: NamespaceManager | None = None) -> str:
        """The term as in N-Triples, with full IRIs. rdflib's `namespace_manager` is ignored."""
        return term_text(from_rdflib(self))


def to_rdflib(term: Term) -> Node:
    """The same term for rdflib. A text direction stays in the language tag, as in `ar--rtl`."""
    # rdflib's constructors are bypassed: they rewrite some lexical forms even when told not to,
    # refuse some language tags, and log a traceback for each ill-typed literal.
    kind, lex, tag = term
    if kind is Kind.IRI:
        return str.__new__(URIRef, lex)
    if kind is Kind.BLANK:
        return BNode(lex)
    if kind is Kind.TRIPLE:
        return TripleTerm(*map(to_rdflib, split_triple(term)))
    node = str.__new__(Literal, lex)
    node._language = tag if kind is Kind.LANG_STRING else None
    if kind is Kind.STRING or kind is Kind.LANG_STRING:
        node._datatype, node._value, node._ill_typed = None, lex, None
    else:
        node._datatype = _datatype_node(term.datatype or "")
        node._value, node._ill_typed = _value_and_fault(term, node._datatype)
    return node


@lru_cache(maxsize=256)
def _datatype_node(datatype: str) -> URIRef:
    return str.__new__(URIRef, datatype)


def _value_and_fault(term: Term, datatype: URIRef) -> tuple[object, bool | None]:
    """The Python value of a literal, and whether it is ill-typed; None where that is unknown."""
    if term.kind is Kind.ILL_TYPED:
        return None, True
    if datatype not in XSDToPython:
        return None, None
    convert = XSDToPython[datatype]
    try:
        return convert(term.lex) if convert else term.lex, False
    except Exception:  # each of rdflib's converters fails in its own way
        # A valid time may be out of Python's range.
        return None, term.kind is Kind.OTHER and exact_value(term) is None


def from_rdflib(value: object) -> Term:
    """The term for an rdflib term or a plain Python value. A plain `str` is a literal."""
    term = _term_of(value)
    if not term.lex.isascii() or term.tag:
        try:
            (term.lex + (term.tag or "")).encode()
        except UnicodeEncodeError:
            raise UsageError(
                f"{term.lex[:80]!a} is not Unicode text: it has half a surrogate pair",
                hint="Decode the text with the encoding that it has.",
            ) from None
    return term


def _term_of(value: object) -> Term:
    match value:
        case URIRef():
            return iri(str(value))
        case BNode():
            return blank(str(value))
        case Literal():
            datatype = None if value.datatype is None else str(value.datatype)
            return literal(str(value), datatype, value.language)
        case TripleTerm():
            subject, predicate, inner = map(from_rdflib, value)
            if subject.kind in RESOURCE_KINDS and predicate.kind is Kind.IRI:
                return join_triple((subject, predicate, inner))
        case str() if not isinstance(value, Node):
            return literal(str.__str__(value))
        case bool():
            return literal("true" if value else "false", XSD + "boolean")
        case int():
            return literal(f"{Decimal(value):f}", XSD + "integer")
        case float():
            lex = "NaN" if math.isnan(value) else repr(float(value)).replace("inf", "INF")
            return literal(lex, XSD + "double")
        case Decimal() if value.is_finite():
            return literal(f"{value:f}", XSD + "decimal")
        case datetime():
            return literal(value.isoformat(), XSD + "dateTime")
        case date():
            return literal(value.isoformat(), XSD + "date")
        case time():
            return literal(value.isoformat(), XSD + "time")
        case timedelta():
            return literal(_duration_text(value), XSD + "dayTimeDuration")
    raise UsageError(
        f"{value!r} is not an RDF term",
        hint="Use an rdflib term, or a str, int, float, bool, Decimal, date, datetime, time or"
        " timedelta.",
    )


def _duration_text(length: timedelta) -> str:
    """In its canonical form, so that a pattern finds the durations that queries compute."""
    size = abs(length)
    seconds = f"{size.seconds % 60}.{size.microseconds:06}".rstrip("0").rstrip(".")
    fields = (size.seconds // 3600, "H"), (size.seconds // 60 % 60, "M"), (seconds, "S")
    clock = "".join(f"{number}{unit}" for number, unit in fields if str(number) != "0")
    text = (f"{size.days}D" if size.days else "") + (clock and f"T{clock}")
    return f"{'-' if length.days < 0 else ''}P{text or 'T0S'}"
