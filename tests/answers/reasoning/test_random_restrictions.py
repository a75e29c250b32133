"""Random ontologies of restrictions, under inserts and deletes, against a naive reasoner."""

import io
import random
from collections import Counter

import pytest
from rdflib import BNode, Graph, URIRef

import obdb
from tests.answers.reasoning.comparison import bag, written
from tests.answers.reasoning.existential import (
    CLASSES,
    PROPERTIES,
    axioms_in,
    entailed,
    random_axiom,
    turtle,
)
from tests.answers.reasoning.test_random_ontologies import seeds
from tests.helpers import EX, PREFIXES, load, update
from tests.obdb.rules.proofs import asserted_in, term, why

DECLARED = """:p a obdb:OrderProperty . :q rdfs:domain :Wrong ; rdfs:range :Wrong .
    :by obdb:propagatedBy :p . :at obdb:propagatedBy :p, rdfs:subClassOf .
    :at obdb:vectorThresholds ( 1.0 ) . :r obdb:vectorThresholds ( 1.0 ) ."""
ALWAYS = [("transitive", ":p")]


class World:
    """The axioms in the database. Each blank node has an :id, by which a delete finds it."""

    def __init__(self, db):
        self.db, self.axioms, self.count = db, {}, 0

    def add(self, *axioms):
        triples = []
        for axiom in sorted(set(axioms) - self.axioms.keys(), key=repr):
            graph = Graph().parse(data=PREFIXES + turtle(axiom), format="turtle")
            names = {}
            for node in sorted(filter(lambda node: isinstance(node, BNode), graph.all_nodes())):
                self.count += 1
                names[node] = f"n{self.count}"
            self.axioms[axiom] = (graph, names)
            triples += [*self._triples(axiom, "_:"), *(f"_:{n} :id '{n}'" for n in names.values())]
        update(self.db, f"INSERT DATA {{ {' . '.join(triples)} }}")

    def remove(self, axiom, chance):
        """Either all its triples go, or only the one that ties it to its name."""
        triples, names = self._triples(axiom, "?"), self.axioms.pop(axiom)[1].values()
        gone = triples if chance.random() < 0.5 else [t for t in triples if t[0] != "?"]
        where = " . ".join(f"?{name} :id '{name}'" for name in names)
        update(self.db, f"DELETE {{ {' . '.join(gone)} }} WHERE {{ {where} }}")

    def _triples(self, axiom, mark):
        graph, names = self.axioms[axiom]
        return sorted(
            " ".join(mark + names[node] if node in names else node.n3() for node in triple)
            for triple in graph
        )


def assert_agrees(db, expected, chance):
    pairs = {link for link in expected if link[1] in PROPERTIES}
    listed = " UNION ".join(f"{{ ?s {p} ?o BIND({p} AS ?p) }}" for p in PROPERTIES)
    assert bag(db, f"SELECT ?s ?p ?o {{ {listed} }}") == Counter(pairs)
    node, prop, labels = chance.choice(CLASSES), chance.choice(PROPERTIES), chance.random() < 0.7
    query = f"SELECT ?s ?o {{ {{ ?s {prop} {node} }} UNION {{ {node} {prop} ?o }} }}"
    found = db.query(PREFIXES + query, labels=labels)
    assert Counter((s and written(s), o and written(o)) for s, o in found) == Counter(
        [(s, None) for s, p, o in pairs if (p, o) == (prop, node)]
        + [(None, o) for s, p, o in pairs if (s, p) == (node, prop)]
    )
    for propagated, orders in ((":by", [":p"]), (":at", [":p", "rdfs:subClassOf"])):
        below = {node} | {s for s, p, o in expected if p in orders and o == node}
        assert bag(db, f"SELECT ?s {{ ?s {propagated} {node} }}") == Counter(
            (f":x{each[1:]}",) for each in below
        )
    return pairs


@pytest.mark.parametrize("seed", seeds(2))
def test_random_restrictions_follow_writes(db, seed, tmp_path):
    chance, world = random.Random(seed), World(db)
    flagged = ["owl:ObjectProperty"] if seed % 2 else PROPERTIES
    load(
        db,
        DECLARED
        + "".join(f"{prop} obdb:fromRestrictions true ." for prop in flagged)
        + "".join(f":x{node[1:]} :by {node} ; :at {node} ." for node in CLASSES),
    )
    world.add(*(random_axiom(chance) for _ in range(14)))
    for step in range(9):
        if step % 3 == 2:
            world.remove(chance.choice(sorted(world.axioms, key=repr)), chance)
        elif step:
            world.add(random_axiom(chance))
        pairs = assert_agrees(db, entailed([*world.axioms, *ALWAYS]), chance)
        if step % 4 == 0:
            assert db.check() == []
    assert not db.query(PREFIXES + "ASK { ?s a :Wrong }")

    db.materialize(text := io.StringIO(), format="nt")
    triples = Graph().parse(data=text.getvalue(), format="nt")
    db.snapshot(tmp_path / "snapshot")
    for source in (triples, obdb.Snapshot(tmp_path / "snapshot")):
        found = (each for prop in PROPERTIES for each in source.triples((None, term(prop), None)))
        assert {tuple(map(written, triple)) for triple in found} == pairs
        assert not any(isinstance(o, BNode) for *_, o in source.triples((None, term(":at"), None)))

    for triple in chance.sample(sorted(pairs), min(3, len(pairs))):
        assert triple in entailed(axioms_in(asserted_in(why(db, triple))))
    annotated = sorted(triples.triples((None, URIRef(EX + "at"), None)))
    assert db.why(*chance.choice(annotated))


@pytest.mark.parametrize("seed", seeds(1))
def test_a_threshold_keeps_what_the_sure_enough_axioms_entail(db, seed):
    chance = random.Random(seed)
    axioms = {random_axiom(chance): chance.choice([0.3, 0.6, 1, 1]) for _ in range(25)}
    axioms |= {axiom: 1 for axiom in axioms if axiom[0] in ("transitive", "inverse")}
    stated = (f"{turtle(axiom)[:-1]} {{| obdb:degree {d} |}} ." for axiom, d in axioms.items())
    load(db, f"owl:ObjectProperty obdb:fromRestrictions true . {' '.join(stated)}")
    degrees = {}
    for least in (0.3, 0.6, 1):
        sure = entailed([axiom for axiom, degree in axioms.items() if degree >= least])
        degrees |= {link: least for link in sure if link[1] in PROPERTIES}
    for prop in PROPERTIES:
        found = bag(db, f"SELECT * {{ ?s {prop} ?o {{| obdb:degree ?d |}} }}")
        assert {(s, prop, o): float(d) for s, o, d in found} == {
            link: degree for link, degree in degrees.items() if link[1] == prop
        }
    for triple in chance.sample(sorted(degrees), 3):
        assert float(why(db, triple).degree) == degrees[triple]
    assert db.check() == []
