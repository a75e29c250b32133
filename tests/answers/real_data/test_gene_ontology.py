"""A subset of the Gene Ontology in each syntax, against the edges that an OWL EL reasoner found.

The reasoner's database and the four files are not of one date. So the database's own triples are
held to its edges, and each file to a naive reasoner, which the first test holds to those edges too.
"""

import gzip
import io
import random
import sqlite3
from contextlib import closing

import pytest
from rdflib import OWL, RDF, RDFS, BNode, Graph, URIRef

from tests.answers.reasoning.comparison import written
from tests.answers.reasoning.existential import axioms_in, entailed
from tests.obdb.rules.proofs import asserted_in
from tests.public_data import data_path

OBO = "http://purl.obolibrary.org/obo/"
STANDARD = {"owl": OWL, "rdf": RDF, "rdfs": RDFS}
PART_OF, HAS_PART = f"<{OBO}BFO_0000050>", f"<{OBO}BFO_0000051>"


def node_of(name):
    prefix, _, local = name.partition(":")
    if prefix == "_":
        return BNode(local)
    return URIRef(f"{STANDARD[prefix]}{local}" if prefix in STANDARD else f"{OBO}{prefix}_{local}")


@pytest.fixture(scope="module")
def reference():
    """The database's triples, and its entailed edges."""
    with closing(sqlite3.connect(":memory:")) as database:
        database.deserialize(gzip.decompress(data_path("oak/go-nucleus.db.gz").read_bytes()))
        graph = Graph()
        for row in database.execute(
            "SELECT subject, predicate, object FROM statements"
            " WHERE object IS NOT NULL AND subject || predicate || object NOT LIKE '%<%'"
        ):
            graph.add(tuple(map(node_of, row)))
        rows = database.execute(
            "SELECT subject, predicate, object FROM entailed_edge WHERE predicate <> 'predicate'"
        )
        return graph, {tuple(written(node_of(name)) for name in row) for row in rows}


def inferred_edges(db):
    query = f"""SELECT * {{ ?s ?p ?o FILTER(STRSTARTS(STR(?p), "{OBO}"))
        FILTER NOT EXISTS {{ GRAPH <urn:obdb:asserted> {{ ?s ?p ?o }} }}
        ?s a <{OWL.Class}> }}"""
    return {tuple(map(written, row)) for row in db.query(query)}


def naive_edges(graph):
    return {edge for edge in entailed(list(axioms_in(graph))) if edge[1] != "rdfs:subClassOf"}


def between_go_terms(edges, prop):
    return {(s, o) for s, p, o in edges if p == prop and "/GO_" in s and "/GO_" in o}


def test_the_reasoners_own_triples_give_its_edges(db, reference):
    graph, edges = reference
    expected = {edge for edge in edges if edge[1] != "rdfs:subClassOf"}
    db.load(graph)
    db.use("obo")
    found = inferred_edges(db)
    assert found == naive_edges(graph)
    # The reasoner does not list `p some owl:Thing`.
    assert {edge for edge in found if edge[2] != "owl:Thing"} == expected
    query = f"SELECT * {{ ?s <{RDFS.subClassOf}> ?o FILTER(isIRI(?s) && isIRI(?o)) }}"
    ours = {(written(s), written(o)) for s, o in db.query(query)}
    theirs = {(s, o) for s, _, o in edges - expected}
    assert {(s, o) for s, o in ours ^ theirs if o not in (s, "owl:Thing")} == set()
    assert len({prop for _, prop, _ in expected}) == 24
    for edge in random.Random(0).sample(sorted(expected), 12):
        proof = db.why(*(URIRef(name[1:-1]) for name in edge))
        assert edge in naive_edges(asserted_in(proof)), str(proof)


@pytest.mark.parametrize("ending", ["owl", "ofn", "obo", "json"])
def test_each_syntax_gives_the_edges_that_its_axioms_entail(db, reference, ending):
    db.use("obo")
    db.load(data_path(f"oak/go-nucleus.{ending}.gz"))
    db.dump(text := io.StringIO(), format="nt")
    found = inferred_edges(db)
    graph = Graph().parse(data=text.getvalue(), format="nt")
    assert found == naive_edges(graph)
    ours = {edge for edge in found if edge[2] != "owl:Thing"}
    theirs = {edge for edge in reference[1] if edge[1] != "rdfs:subClassOf"}
    assert (len(ours), len(ours - theirs), len(theirs - ours)) == (5268, 761, 100)
    # The extra edges rest on axioms that only the files have, and the missing ones on this one.
    axioms, in_database = set(axioms_in(graph)), set(axioms_in(reference[0]))
    assert (ours - theirs).isdisjoint(entailed(list(axioms & in_database)))
    organisms = ("sub", f"<{OBO}NCBITaxon_1>", f"<{OBO}OBI_0100026>")
    assert organisms in in_database - axioms
    assert theirs - ours <= set(entailed([*axioms, organisms]))
    # The thylakoid and its membrane have edges in some files, and none in the database.
    later = (f"<{OBO}GO_0009579>", f"<{OBO}GO_0034357>")
    for prop, count in ((PART_OF, 112), (HAS_PART, 21)):
        pairs = {pair for pair in between_go_terms(found, prop) if pair[0] not in later}
        assert pairs == between_go_terms(reference[1], prop)
        assert len(pairs) == count
    assert "RECURSIVE" not in db.explain(f"SELECT * {{ ?part {PART_OF} <{OBO}GO_0005634> }}").sql
    assert db.check() == []
