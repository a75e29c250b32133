"""Asks obdb and Oxigraph, and writes their answers in the generator's notation."""

from contextlib import nullcontext
from dataclasses import replace

import pyoxigraph
import rdflib

import obdb
from tests import forced_bitmaps
from tests.answers.degrees.fixpoint import as_annotated
from tests.answers.differential import operators
from tests.answers.differential.datasets import LABEL
from tests.answers.differential.syntax import query_text
from tests.answers.differential.triple_terms import is_triple_term, parts_of, term_of
from tests.answers.reasoning.closure import as_trig
from tests.helpers import NAMESPACES, PREFIXES, force_class_tables, load

XSD = NAMESPACES["xsd"]


def prefixed(iri):
    name, start = next(pair for pair in NAMESPACES.items() if iri.startswith(pair[1]))
    return f"{name}:{iri.removeprefix(start)}"


def literal(lex, datatype, language):
    if datatype in (XSD + "integer", XSD + "boolean"):
        return lex
    if datatype == XSD + "decimal":
        return lex if "." in lex else f"{lex}."
    assert language or datatype in ("None", XSD + "string")
    return f'"{lex}"@{language}' if language else f'"{lex}"'


def as_rdflib(term):
    if is_triple_term(term):
        return obdb.TripleTerm(*map(as_rdflib, parts_of(term)))
    lex = operators.lexical_form(term)
    match operators.kind_of(term):
        case operators.IRI:
            return rdflib.URIRef(lex)
        case operators.STRING:
            return rdflib.Literal(lex, lang=term.partition("@")[2] or None)
    datatype = XSD + ("integer" if lex.isdigit() else "decimal" if "." in lex else "boolean")
    return rdflib.Literal(lex, datatype=datatype, normalize=False)


class Obdb:
    def __init__(self, db, url, store):
        self.db = db
        if store.has_class_tables:
            force_class_tables(url)
        if store.tnorm != "min":
            db.config("tnorm", store.tnorm)
        seed = store.bitmap_seed
        with nullcontext() if seed is None else forced_bitmaps.built(seed):
            load(db, as_annotated(store.degrees))
            if store.is_optimized:
                db.optimize()
        labels = db.query(f"{PREFIXES} SELECT * {{ ?s {LABEL} ?o }}", union_default_graph=True)
        self.blanks = {node: f"_:{label}" for node, label in labels}

    def written(self, term):
        if isinstance(term, obdb.TripleTerm):
            return term_of(*map(self.written, term))
        if isinstance(term, rdflib.Literal):
            return literal(str(term), str(term.datatype), term.language)
        return term and (self.blanks.get(term) or prefixed(term))

    def answer(self, query, **options):
        result = self.db.query(
            PREFIXES + query_text(query),
            bindings={name: as_rdflib(term) for name, term in query.bindings.items()},
            union_default_graph=query.union_default_graph,
            infer=query.infer,
            threshold=query.threshold and float(query.threshold),
            timeout=60,
            **options,
        )
        if query.form == "ASK":
            return [()] * bool(result)
        return [tuple(map(self.written, row)) for row in result]


def oxigraph_answer(query, evaluator):
    """It is handed the dataset ready made, since it does not merge graphs as RDF does."""
    quads = {(*triple, None) for triple in evaluator.top.graph.degrees}
    quads |= {quad for quad in evaluator.top.view.degrees if quad[3] in evaluator.named}
    store = pyoxigraph.Store()
    store.extend(pyoxigraph.parse(PREFIXES + as_trig(quads), pyoxigraph.RdfFormat.TRIG))
    result = store.query(PREFIXES + query_text(replace(query, dataset=None)))
    if query.form == "ASK":
        return [()] * bool(result)
    if query.form == "SELECT":
        result = ([row[name[1:]] for name in query.select.variables] for row in result)
    else:
        result = set(result)
    return [tuple(map(_from_oxigraph, row)) for row in result]


def _from_oxigraph(term):
    if isinstance(term, pyoxigraph.Triple):
        return term_of(*map(_from_oxigraph, term))
    if isinstance(term, pyoxigraph.Literal):
        return literal(term.value, term.datatype.value, term.language)
    if isinstance(term, pyoxigraph.BlankNode):
        return f"_:{term.value}"
    return term and prefixed(term.value)
