"""OWL 2 RL against owlrl, and its contradictions."""

import random

import owlrl
import pytest
import rdflib

from obdb.proofs import search
from tests.answers.reasoning.comparison import bag, written
from tests.answers.reasoning.test_random_ontologies import seeds
from tests.helpers import EX, PREFIXES, answers, load, update
from tests.obdb.rules.proofs import leaves_of, why

NODES = [f":n{number}" for number in range(8)]
CLASSES = [f":C{number}" for number in range(6)]
PROPERTIES = [f":p{number}" for number in range(5)]
# Without these, owlrl lacks the reflexive triples that it needs to compare restrictions.
DECLARED = "".join(f"{name} a owl:Class ." for name in CLASSES) + "".join(
    f"{name} a owl:ObjectProperty ." for name in PROPERTIES
)
ONE = '"1"^^xsd:nonNegativeInteger'
KINDS = 17


def fact(chance):
    if chance.random() < 0.4:
        return f"{chance.choice(NODES)} a {chance.choice(CLASSES)} ."
    return f"{chance.choice(NODES)} {chance.choice(PROPERTIES)} {chance.choice(NODES)} ."


def axiom(chance, name, kind):
    """With IRIs for its restriction and its list, so that it can be deleted again."""
    (c, d, e), (p, q, r), (x, y) = (
        chance.sample(*each) for each in ((CLASSES, 3), (PROPERTIES, 3), (NODES, 2))
    )

    def listed(*members):
        cells = [*(f"{name}_{n}" for n in range(len(members))), "rdf:nil"]
        links = (
            f"{cells[n]} rdf:first {m} ; rdf:rest {cells[n + 1]} ." for n, m in enumerate(members)
        )
        return f"{cells[0]} . {' '.join(links)}"

    def restriction(constraint, *relations):
        return f"{c} {chance.choice(relations)} {name} . {name} owl:onProperty {p} ; {constraint} ."

    either = ("owl:equivalentClass", "rdfs:subClassOf")
    return [
        f"{x} owl:sameAs {y} .",
        f"{p} a owl:FunctionalProperty .",
        f"{p} a owl:InverseFunctionalProperty .",
        f"{c} owl:hasKey {listed(*chance.sample(PROPERTIES, chance.randint(1, 2)))}",
        f"{p} owl:propertyChainAxiom {listed(*chance.choices(PROPERTIES, k=chance.randint(2, 3)))}",
        f"{c} owl:intersectionOf {listed(d, e)}",
        f"{c} owl:unionOf {listed(d, e)}",
        f"{c} owl:oneOf {listed(x, y)}",
        restriction(f"owl:hasValue {x}", *either),
        restriction(f"owl:someValuesFrom {d}", "owl:equivalentClass"),
        restriction("owl:someValuesFrom owl:Thing", "owl:equivalentClass"),
        restriction(f"owl:allValuesFrom {d}", *either),
        restriction(f"owl:maxCardinality {ONE}", *either),
        restriction(f"owl:maxQualifiedCardinality {ONE} ; owl:onClass {d}", *either),
        f"{c} rdfs:subClassOf {d} . {q} rdfs:range {c} .",
        f"{p} rdfs:subPropertyOf {q} . {r} rdfs:domain {c} .",
        chance.choice([f"{p} owl:inverseOf {q} .", f"{p} a owl:TransitiveProperty ."]),
    ][kind % KINDS]


def is_compared(triple):
    """About individuals and classes; neither axiomatic nor reflexive."""
    s, p, o = triple
    if p in ("rdf:type", "owl:sameAs", "rdfs:subClassOf"):
        return s[0] == o[0] == ":" and s != o
    return p in PROPERTIES


def by_owlrl(statements):
    graph = rdflib.Graph().parse(data=PREFIXES + DECLARED + " ".join(statements), format="turtle")
    owlrl.DeductiveClosure(owlrl.OWLRL_Semantics).expand(graph)
    triples = (tuple(map(written, triple)) for triple in graph if triple[0].startswith(EX))
    return set(filter(is_compared, triples))


def by_obdb(db):
    found = bag(db, "SELECT * { ?s ?p ?o }")
    assert set(found.values()) == {1}
    return set(filter(is_compared, found))


@pytest.mark.forces_bitmaps
@pytest.mark.parametrize("seed", seeds(4))
def test_random_ontologies_agree_with_owlrl_before_and_after_writes(db, monkeypatch, seed):
    monkeypatch.setattr(search, "MOST_INFERRED", 10)  # only the leaves of proofs matter here
    chance = random.Random(f"owl {seed}")
    kinds = [*range(seed % 4, KINDS, 4), *chance.choices(range(4, KINDS), k=2)]
    statements = {axiom(chance, f":a{n}", kind) for n, kind in enumerate(kinds)}
    statements |= {fact(chance) for _ in range(22)}
    load(db, DECLARED + " ".join(sorted(statements)))
    before = by_obdb(db)
    db.config("entailment", "owl2rl")
    assert by_obdb(db) == by_owlrl(statements)
    db.config("entailment", "rdfs")
    assert by_obdb(db) == before
    db.config("entailment", "owl2rl")

    for step in range(8):
        gone = set(chance.sample(sorted(statements), chance.randint(1, 2)))
        come = {
            fact(chance),
            axiom(chance, f":b{step}", chance.randrange(KINDS)) if step % 3 == 0 else fact(chance),
        }
        statements = (statements - gone) | come
        # All are inserted again, since two statements may share a triple.
        update(db, f"DELETE {{ {' '.join(gone)} }} INSERT {{ {' '.join(statements)} }} WHERE {{}}")
        if step % 4 == 3:
            assert by_obdb(db) == by_owlrl(statements)
    assert db.check() == []
    found = by_obdb(db)
    asserted = set(bag(db, "SELECT * { ?s ?p ?o }", infer=False))
    for triple in chance.sample(sorted(found - asserted), min(3, len(found - asserted))):
        assert leaves_of(why(db, triple)) <= asserted
    db.optimize()
    assert by_obdb(db) == found


def test_an_existential_superclass_is_followed_through_a_narrower_filler(db):
    db.config("entailment", "owl2rl")
    load(
        db,
        """:Graduate rdfs:subClassOf [ owl:onProperty :attends ; owl:someValuesFrom :Seminar ] .
        :Student owl:equivalentClass [ owl:onProperty :takes ; owl:someValuesFrom :Course ] .
        :Seminar rdfs:subClassOf :Course . :Lab owl:equivalentClass
            [ owl:onProperty :takes ; owl:someValuesFrom :Seminar ] .
        :attends rdfs:subPropertyOf :takes . :ann a :Graduate .""",
    )
    assert answers(db, "SELECT ?c { :ann a ?c FILTER isIRI(?c) }") == ["Graduate", "Lab", "Student"]


CONTRADICTIONS = {
    "cax-dw": ":A owl:disjointWith :B . :Sub rdfs:subClassOf :A . :x1 a :Sub, :B .",
    "cax-adc": "[] a owl:AllDisjointClasses ; owl:members ( :D :E :F ) . :x2 a :D, :F .",
    "cls-com": ":G owl:complementOf :H . :x3 a :G, :H .",
    "cls-nothing2": ":Empty rdfs:subClassOf owl:Nothing . :x4 a :Empty .",
    "eq-diff1": ":mother a owl:FunctionalProperty . :x5 :mother :m, :n . :m owl:differentFrom :n .",
    "eq-diff2": "[] a owl:AllDifferent ; owl:members ( :i :j :k ) . :k owl:sameAs :i .",
    "eq-diff3": "[] a owl:AllDifferent ; owl:distinctMembers ( :u :v ) . :u owl:sameAs :v .",
    "prp-irp": ":before a owl:IrreflexiveProperty . :x6 :before :x6 .",
    "prp-asyp": ":over a owl:AsymmetricProperty . :x7 :over :y7 . :y7 :over :x7 .",
    "prp-pdw": ":likes owl:propertyDisjointWith :hates . :x8 :likes :y8 ; :hates :y8 .",
    "prp-adp": "[] a owl:AllDisjointProperties ; owl:members ( :p :q ) . :x9 :p 1 ; :q 1 .",
    "prp-npa1": "[] owl:sourceIndividual :s ; owl:assertionProperty :r ;"
    " owl:targetIndividual :t . :s :r :t .",
    "prp-npa2": "[] owl:sourceIndividual :s ; owl:assertionProperty :r ;"
    " owl:targetValue 2 . :s :r 2 .",
    "prp-fp": ":age a owl:FunctionalProperty . :x10 :age 1, 2 .",
    "cls-maxc1": ":x11 a [ owl:onProperty :has ; owl:maxCardinality 0 ] ; :has :y .",
    "cls-maxqc1": ":x12 a [ owl:onProperty :has ; owl:maxQualifiedCardinality 0 ;"
    " owl:onClass :Q ] ; :has [ a :Q ] .",
}


def test_check_reports_each_contradiction_with_its_proof(db):
    load(db, ":age a owl:FunctionalProperty . :fine :age 1, 1.0 ; a :A . :A owl:disjointWith :B .")
    db.config("entailment", "owl2rl")
    assert db.check() == []
    load(db, " ".join(CONTRADICTIONS.values()))
    found = db.check()
    problems = {problem.split("(")[1].split(")")[0]: problem for problem in found}
    assert problems.keys() == CONTRADICTIONS.keys()
    assert sum("eq-diff2" in problem for problem in found) == 1
    assert problems["cax-dw"].replace(EX, "").splitlines() == [
        "inconsistent (cax-dw): <x1> is in the disjoint classes <A> and <B>",
        "  <x1> a <A>  [subclass]",
        "    <x1> a <Sub>  [asserted]",
        "    <Sub> rdfs:subClassOf <A>  [asserted]",
        "  <x1> a <B>  [asserted]",
        "  <A> owl:disjointWith <B>  [asserted]",
    ]
    db.config("entailment", "rdfs")
    assert db.check() == []
