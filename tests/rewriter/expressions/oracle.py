"""Oxigraph's evaluator, as an independent opinion."""

import math

import pyoxigraph as ox

from obdb.formats.writers.ntriples import join_triple, split_triple
from obdb.schema.terms.literals import exact_value, floating_value, literal
from obdb.schema.terms.term import Kind, blank, iri, split_language
from tests.rewriter.expressions.workbench import PROLOGUE

_NUMBER = ox.NamedNode("urn:number")


def to_oxigraph(term):
    if term.kind is Kind.IRI:
        return ox.NamedNode(term.lex)
    if term.kind is Kind.BLANK:
        return ox.BlankNode(term.lex)
    if term.kind is Kind.LANG_STRING:
        language, direction = split_language(term.tag)
        way = ox.BaseDirection(direction) if direction else None
        return ox.Literal(term.lex, language=language, direction=way)
    if term.kind is Kind.TRIPLE:
        return ox.Triple(*map(to_oxigraph, split_triple(term)))
    return ox.Literal(term.lex, datatype=ox.NamedNode(term.datatype))


def from_oxigraph(node):
    if isinstance(node, ox.Literal):
        language = f"{node.language}--{node.direction}" if node.direction else node.language
        return literal(node.value, node.datatype.value, language)
    if isinstance(node, ox.Triple):
        return join_triple(tuple(map(from_oxigraph, node)))
    return node and (iri if isinstance(node, ox.NamedNode) else blank)(node.value)


def evaluate(text, terms, arity):
    """The expression on ?a and ?b, for each combination of the numbered terms."""
    store = ox.Store()
    store.extend(
        ox.Quad(ox.NamedNode(f"urn:{n}"), _NUMBER, to_oxigraph(term)) for n, term in terms.items()
    )
    patterns = " ".join(f"?{name}_key {_NUMBER} ?{name} ." for name in "ab"[:arity])
    keys = " ".join(f"?{name}_key" for name in "ab"[:arity])
    rows = store.query(f"{PROLOGUE} SELECT ({text} AS ?result) {keys} {{ {patterns} }}")
    return {tuple(int(key.value[4:]) for key in keys): from_oxigraph(got) for got, *keys in rows}


def meaning(term):
    """What counts of a result. Oxigraph writes floating numbers and zones in its own way."""
    if term and term.kind is Kind.TRIPLE:
        return tuple(map(meaning, split_triple(term)))
    if term is None or term.kind not in (Kind.FLOAT, Kind.DOUBLE, Kind.DECIMAL, Kind.INTEGER):
        return term and term.kind, term and (exact_value(term) or term)
    if (floating := floating_value(term)) is not None:
        return term.kind, "NaN" if math.isnan(floating) else floating.hex()
    return term.kind, exact_value(term)
