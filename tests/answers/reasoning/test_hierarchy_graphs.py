"""With hierarchy graphs, answers are those of the naive closure without the other graphs' edges."""

import random

import pytest

import obdb
from tests.answers.degrees.fixpoint import TNORMS, as_annotated
from tests.answers.degrees.test_random_degrees import DEGREES, assert_degrees
from tests.answers.reasoning import generator
from tests.answers.reasoning.closure import ORDER_CLASSES, SUBCLASS, SUBPROPERTY, TYPE, as_trig
from tests.answers.reasoning.comparison import assert_entails, assert_patterns
from tests.answers.reasoning.test_random_ontologies import seeds, was_accepted
from tests.helpers import EX, answers, load, sql_of, update

VERSIONS = """
:in a obdb:OrderProperty . :about obdb:propagatedBy :in . :barks rdfs:domain :Animal .
:paper :about :Pluto . :rex a :Dog ; :barks true .
:v1 { :Pluto :in :Planets . :Planets :in :Sky . :Dog rdfs:subClassOf :Pet }
:v2 { :Pluto :in :Dwarfs . :Dwarfs :in :Sky . :Dog rdfs:subClassOf :Animal }
"""
V1, V2 = EX + "v1", EX + "v2"


pytestmark = pytest.mark.forces_bitmaps


def without_other_edges(quads, graphs):
    def typed(*classes):
        return {s for s, p, o, _ in quads if p == TYPE and o in classes}

    equivalences = typed("owl:SymmetricProperty") - typed("obdb:OrderProperty")
    edges = {SUBCLASS, "owl:equivalentClass", *(typed(*ORDER_CLASSES) - equivalences)}
    feeds = {(s, o) for s, p, o, _ in quads if p == SUBPROPERTY}
    for s, p, o, _ in quads:
        if p in ("owl:inverseOf", "owl:equivalentProperty"):
            feeds |= {(s, o), (o, s)}
    while new := {narrow for narrow, broad in feeds if broad in edges} - edges:
        edges |= new
    return {quad for quad in quads if quad[1] not in edges or quad[3] in graphs}


def some_graphs(chance):
    graphs = chance.sample([None, ":g1", ":g2"], chance.randint(1, 2))
    return graphs, [EX + name[1:] if name else "default" for name in graphs]


@pytest.mark.parametrize("seed", seeds(2))
def test_random_ontologies(any_layout_db, seed):
    db, chance = any_layout_db, random.Random(f"versions {seed}")
    for _ in range(2):
        quads = generator.dataset(chance)
        if was_accepted(lambda quads=quads: load(db, as_trig(quads))):
            for _ in range(2):
                graphs, names = some_graphs(chance)
                counted = without_other_edges(quads, graphs)
                entailed = assert_entails(db, counted, hierarchy_graphs=names)
                assert_patterns(db, entailed, chance, count=6, hierarchy_graphs=names)
        update(db, "DROP ALL")


@pytest.mark.parametrize("seed", seeds(3))
def test_random_ontologies_with_degrees(db, seed):
    chance, tnorm = random.Random(f"degrees {seed}"), sorted(TNORMS)[seed % 3]
    db.config("tnorm", tnorm)
    graded = {*generator.PROPERTIES, SUBCLASS, "rdfs:domain", "rdfs:range"}
    while True:
        asserted = {
            quad: chance.choice(DEGREES) if quad[1] in graded else "1"
            for quad in sorted(generator.dataset(chance), key=repr)
        }
        if was_accepted(lambda a=asserted: update(db, f"INSERT DATA {{ {as_annotated(a)} }}")):
            break
    graphs, names = some_graphs(chance)
    counted = {quad: asserted[quad] for quad in without_other_edges(asserted, graphs)}
    assert_degrees(db, counted, tnorm, chance, patterns=12, hierarchy_graphs=names)


def test_two_versions_do_not_mix(any_layout_db):
    db = any_layout_db
    load(db, VERSIONS + ":about obdb:vectorThresholds (0.5) .")
    topics, count = (
        "SELECT ?t { :paper :about ?t }",
        "SELECT (COUNT(*) AS ?n) { ?d :about :Dwarfs }",
    )
    for _ in range(3):  # soon by prepared statements
        assert answers(db, topics) == ["Dwarfs", "Planets", "Pluto", "Sky"]
        assert answers(db, topics, hierarchy_graphs=[V1]) == ["Planets", "Pluto", "Sky"]
        assert answers(db, topics, hierarchy_graphs=V2) == ["Dwarfs", "Pluto", "Sky"]
        assert answers(db, topics, hierarchy_graphs=["default"]) == ["Pluto"]
        assert [answers(db, count, hierarchy_graphs=[v]) for v in (V1, V2)] == [["0"], ["1"]]

    # Animal is not stored, since the second version implies it.
    assert answers(db, "SELECT ?c { :rex a ?c }", hierarchy_graphs=[V1]) == ["Animal", "Dog", "Pet"]
    everywhere = {"hierarchy_graphs": [V1], "union_default_graph": True}
    assert answers(db, "SELECT ?x { ?x :in* :Sky }", **everywhere) == ["Planets", "Pluto", "Sky"]
    parents = "SELECT ?x { GRAPH obdb:asserted { :Pluto :in ?x } }"
    assert answers(db, parents, **everywhere) == ["Dwarfs", "Planets"]

    for version, added in ((V1, 0), (V2, 1)):
        text = "INSERT { ?d :seen true } WHERE { ?d :about :Dwarfs }"
        assert update(db, text, hierarchy_graphs=[version]).added == added


def test_labels_serve_the_orders_that_lose_no_edge(db):
    load(db, VERSIONS.replace(":Dog rdfs:subClassOf :Animal", ""))
    papers, pets = "SELECT * { ?d :about :Sky }", "SELECT * { ?x a :Pet }"
    narrowed = sql_of(db, papers, hierarchy_graphs=[V1])
    assert "RECURSIVE" in narrowed
    assert not any(word in narrowed for word in ("position", "label_", "vectors_of"))
    assert "RECURSIVE" not in sql_of(db, pets, hierarchy_graphs=[V1])
    assert sql_of(db, papers, hierarchy_graphs=[V1, V2]) == sql_of(db, papers)


def test_a_graph_may_come_later_or_get_edges_later(db):
    load(db, VERSIONS)
    topics, chosen = "SELECT ?t { :paper :about ?t }", [V1, V2, EX + "v3"]
    for _ in range(3):
        assert len(answers(db, topics, hierarchy_graphs=chosen)) == 4
    update(db, "INSERT DATA { GRAPH :v3 { :Sky :in :All } GRAPH :v4 { :Sky :in :Other } }")
    found = answers(db, topics, hierarchy_graphs=chosen)
    assert found == ["All", "Dwarfs", "Planets", "Pluto", "Sky"]


def test_what_is_refused(db):
    load(db, VERSIONS + "rdf:type rdfs:range :Kind .")
    with pytest.raises(obdb.UnsupportedError, match="rdf:type feeds"):
        answers(db, "SELECT ?c { :rex a ?c }", hierarchy_graphs=[V1])
    with pytest.raises(obdb.UsageError, match="cannot name a graph"):
        answers(db, "SELECT ?c { :rex a ?c }", hierarchy_graphs=["v1"])
