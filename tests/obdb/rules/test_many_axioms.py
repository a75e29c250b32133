"""Many axioms of each kind, with degrees and in graphs, against a naive reading of the rules."""

import random
from collections import defaultdict
from fractions import Fraction

import pytest

import obdb
from obdb.proofs import search
from obdb.rules import engine
from tests.answers.degrees import fixpoint
from tests.answers.degrees.test_random_degrees import graded_rows
from tests.answers.reasoning.closure import as_trig
from tests.answers.reasoning.test_random_ontologies import seeds
from tests.helpers import answers, load, update
from tests.obdb.rules.proofs import assert_proves, leaves_of, why

NODES = [f":n{number}" for number in range(5)]
CLASSES = [f":C{number}" for number in range(7)]
PROPERTIES = [":p", ":q", ":r"]
SUBCLASS = "rdfs:subClassOf"


def list_of(length):
    cells = [*(f"?l{n}" for n in range(length)), "rdf:nil"]
    return "".join(
        f" . {cells[n]} rdf:first ?m{n} . {cells[n]} rdf:rest {cells[n + 1]}" for n in range(length)
    )


def restriction(kind, name="?r", filler="?c", prop="?p"):
    return f"{name} owl:{kind} {filler} . {name} owl:onProperty {prop}"


def rules():
    """Each as a conclusion and its premises. ?r1 and ?r2 must differ."""
    yield "?x ?p ?c", f"?x a ?r . {restriction('hasValue')}"
    yield "?x a ?r", f"?x ?p ?c . {restriction('hasValue')}"
    yield "?x a ?r", f"?x ?p ?y . {restriction('someValuesFrom')} . ?y a ?c"
    yield "?y a ?c", f"?x ?p ?y . {restriction('allValuesFrom')} . ?x a ?r"
    for length in (2, 3):
        types = "".join(f" . ?x a ?m{n}" for n in range(1, length))
        yield "?x a ?c", f"?x a ?m0{list_of(length)} . ?c owl:intersectionOf ?l0{types}"
        for last in range(length):
            path = "".join(f" . ?l{n} rdf:rest ?l{n + 1}" for n in range(last))
            yield f"?c {SUBCLASS} ?m", f"?c owl:intersectionOf ?l0{path} . ?l{last} rdf:first ?m"
    for kind in ("hasValue", "someValuesFrom", "allValuesFrom"):
        first, ordered = restriction(kind, "?r1"), f"?r1 {SUBCLASS} ?r2"
        below = (
            "?q rdfs:subPropertyOf ?p" if kind == "allValuesFrom" else "?p rdfs:subPropertyOf ?q"
        )
        yield ordered, f"{first} . {restriction(kind, '?r2')}"
        yield ordered, f"{first} . {below} . {restriction(kind, '?r2', prop='?q')}"
        if kind != "hasValue":
            yield ordered, f"{first} . ?c {SUBCLASS} ?d . {restriction(kind, '?r2', '?d')}"


def triples_of(text):
    return [tuple(triple.split()) for triple in text.replace(" a ", " rdf:type ").split(" . ")]


RULES = [(*triples_of(head), triples_of(body)) for head, body in rules()]


def matches(premises, index, times):
    found = [({}, 1, [])]
    for premise in premises:
        extended = []
        for values, degree, graphs in found:
            s, p, o = wanted = [values.get(node, node) for node in premise]
            for quad, d in index[None if s[0] == "?" else s, None if p[0] == "?" else p]:
                more = {a: b for a, b in zip(wanted, quad, strict=False) if a[0] == "?"}
                if o[0] == "?" or o == quad[2]:
                    extended.append((values | more, times(degree, d), [*graphs, quad[3]]))
        found = extended
    return found


def closure(asserted, tnorm):
    """A conclusion is in the graph of its first premise."""
    degrees = {quad: Fraction(degree) for quad, degree in asserted.items()}
    while True:
        degrees, index = fixpoint.fixpoint(degrees, tnorm), defaultdict(list)
        for quad, degree in degrees.items():
            for key in ((None, None), (None, quad[1]), quad[:2]):
                index[key].append((quad, degree))
        better = {}
        for head, premises in RULES:
            for values, degree, graphs in matches(premises, index, fixpoint.TNORMS[tnorm]):
                quad = (*(values.get(node, node) for node in head), graphs[0])
                apart = values.get("?r1", 1) != values.get("?r2", 2)
                if apart and degree > max(degrees.get(quad, 0), better.get(quad, 0)):
                    better[quad] = degree
        if not better:
            return degrees
        degrees |= better


def axiom(chance, name, defined):
    """A definition that may use the earlier ones."""
    prop, kind = chance.choice([":p", *PROPERTIES]), chance.randrange(6)
    if kind < 2:
        text = restriction("hasValue", name, chance.choice(NODES[:2]), prop)
    elif kind < 4:
        which = chance.choice(["someValuesFrom", "someValuesFrom", "allValuesFrom"])
        text = restriction(which, name, chance.choice(CLASSES[:3] + defined[:1]), prop)
    else:
        members = chance.sample(CLASSES[:3] + defined, kind - 2)
        text = f"{name} owl:intersectionOf ?l0{list_of(len(members))}".replace("?l", f"{name}_")
        for number, member in enumerate(members):
            text = text.replace(f"?m{number}", member)
    defined.append(name)
    ends = chance.sample([name, chance.choice(CLASSES)], 2)
    return triples_of(f"{text} . {ends[0]} {SUBCLASS} {ends[1]}")


def fact(chance):
    if chance.random() < 0.5:
        return chance.choice(NODES), "rdf:type", chance.choice(CLASSES)
    return chance.choice(NODES), chance.choice(PROPERTIES), chance.choice(NODES)


@pytest.mark.parametrize("seed", seeds(2))
def test_many_axioms_equal_a_naive_fixpoint_after_each_write(db, database_url, monkeypatch, seed):
    monkeypatch.setattr(search, "MOST_INFERRED", 10 if seed % 3 else -1)
    monkeypatch.setattr(engine, "_MANY_EDGES", 2 if seed % 2 else 1000)
    chance, defined = random.Random(f"many axioms {seed}"), []
    tnorm = sorted(fixpoint.TNORMS)[seed // 2 % 3 - 1]
    graphs = [None, ":g1"] if seed % 4 in (1, 2) else [None]

    def stated(triples):
        degrees = ["1", "1", "1", "0.9", "0.8"] if seed % 2 else ["1"]
        return {
            (*triple, chance.choice(graphs)): chance.choice(["1"] if is_link else degrees)
            for triple in triples
            for is_link in [triple[1] == "rdf:rest"]
        }

    asserted = stated(
        [
            *(triple for n in range(14) for triple in axiom(chance, f":a{n}", defined)),
            *(fact(chance) for _ in range(12)),
            *triples_of(f":r rdfs:subPropertyOf :p . :q rdfs:range :C0 . :C1 {SUBCLASS} :C2"),
        ]
    )
    db.config("tnorm", tnorm)
    db.config("entailment", "owl2rl")
    load(db, fixpoint.as_annotated(asserted))
    with obdb.connect(database_url) as other:
        for step in range(4):
            if step:
                removed = chance.sample(sorted(asserted, key=repr), 3)
                added = stated([fact(chance), *axiom(chance, f":b{step}", defined)])
                text = (
                    f"DELETE {{ {as_trig(removed)} }} INSERT {{ {fixpoint.as_annotated(added)} }}"
                )
                update(chance.choice([db, db, other]), f"{text} WHERE {{}}")
                asserted = {quad: d for quad, d in asserted.items() if quad not in removed}
                asserted |= {quad: max(d, asserted.get(quad, "0")) for quad, d in added.items()}
            entailed = closure(asserted, tnorm)
            graded = "?s ?p ?o {| obdb:degree ?d |}"
            found = graded_rows(db, f"SELECT ?s ?p ?o ?g ?d {{ GRAPH ?g {{ {graded} }} }}")
            default = graded_rows(db, f"SELECT ?s ?p ?o ?d {{ {graded} }}")
            assert found | {(*triple, None): d for triple, d in default.items()} == entailed
    assert db.check() == []
    triples = fixpoint.merged(entailed)
    by_rules = sorted(triples.keys() - fixpoint.merged(fixpoint.fixpoint(asserted, tnorm)))
    for triple in chance.sample(by_rules, min(2, len(by_rules))):
        # A proof names a list's member, and not the links that lead to its cell.
        links = {quad: d for quad, d in asserted.items() if quad[1] == "rdf:rest"}
        assert_proves(
            db, triple, triples[triple], asserted, lambda x, y=links: closure(x | y, tnorm)
        )


def test_copies_of_a_restriction_are_not_compared_pair_by_pair(db):
    db.config("entailment", "owl2rl")
    copies = (
        f":{c}{n} owl:onProperty :p ; owl:someValuesFrom :{c} ." for c in "AB" for n in range(9)
    )
    load(db, f"{' '.join(copies)} :A rdfs:subClassOf :B . :x :p [ a :A ] .")
    # Two edges for each further copy, one between the two restrictions, and one type.
    assert db.info()["derived_triples"] == 2 * 16 + 1 + 1
    assert len(leaves_of(why(db, ":A7 rdfs:subClassOf :B5"))) == 5
    for gone in range(3):
        left = [f"{c}{n}" for c in "AB" for n in range(gone, 9)]
        assert answers(db, "SELECT ?c { :x a ?c }") == left
        assert answers(db, "SELECT ?c { :A8 rdfs:subClassOf ?c }") == left
        update(db, f"DELETE DATA {{ :A{gone} owl:onProperty :p . :B{gone} owl:onProperty :p }}")
    assert db.check() == []


def test_an_axiom_that_only_its_own_conclusions_support_goes(db):
    db.config("entailment", "owl2rl")
    load(
        db,
        """:Unique rdfs:subClassOf owl:FunctionalProperty . :x :p :a, :b . :b :marks :p .
        :Unique owl:onProperty :markedBy ; owl:hasValue :a . :markedBy owl:inverseOf :marks .
        :p a owl:FunctionalProperty .""",
    )
    same = "SELECT ?y { :a owl:sameAs ?y FILTER(?y != :a) }"
    assert answers(db, same) == ["b"]
    update(db, "DELETE DATA { :p a owl:FunctionalProperty }")
    assert (answers(db, same), db.check()) == ([], [])


def test_a_list_that_does_not_end_defines_no_members(db):
    db.config("entailment", "owl2rl")
    load(
        db,
        """:Ring owl:intersectionOf :one . :one rdf:first :A ; rdf:rest :two .
        :two rdf:first :B ; rdf:rest :one . :Empty owl:intersectionOf () .
        :Odd owl:onProperty "text" ; owl:hasValue :v . :x a :A, :B, :Odd .""",
    )
    assert answers(db, "SELECT ?o { :x ?p ?o }") == ["A", "B", "Odd"]
    update(db, "DELETE DATA { :two rdf:rest :one } ; INSERT DATA { :two rdf:rest rdf:nil }")
    assert answers(db, "SELECT ?o { :x ?p ?o }") == ["A", "B", "Odd", "Ring"]
    assert answers(db, "SELECT ?c { :Ring rdfs:subClassOf ?c }") == ["A", "B"]
    update(db, "DELETE DATA { :one rdf:rest :two }")
    assert answers(db, "SELECT ?c { :Ring rdfs:subClassOf ?c }") == ["A"]
    assert answers(db, "SELECT ?o { :x ?p ?o }") == ["A", "B", "Odd"]


def test_a_class_edge_does_not_stand_in_for_a_conclusion_about_individuals(db):
    db.config("entailment", "owl2rl")
    load(
        db,
        """:in obdb:fromRestrictions true ; owl:inverseOf :has .
        :Eye rdfs:subClassOf [ owl:onProperty :in ; owl:someValuesFrom :Head ] ;
            a [ owl:onProperty :in ; owl:hasValue :Head ] .""",
    )
    assert (answers(db, "SELECT ?x { :Head :has ?x }"), db.check()) == (["Eye"], [])


def test_an_intersection_sees_types_from_any_source(db):
    db.config("entailment", "owl2rl")
    load(
        db,
        """:Both owl:intersectionOf ( :A :B ) . :kind rdfs:subPropertyOf rdf:type .
        :includes owl:inverseOf rdf:type . :in a obdb:OrderProperty . :Part :in :B .
        rdf:type obdb:propagatedBy :in . :Sub rdfs:subClassOf :A .
        :x :kind :Sub ; a :Part . :y a :B . :Sub :includes :y .""",
    )
    assert answers(db, "SELECT ?x { ?x a :Both }") == ["x", "y"]
    update(db, "DELETE DATA { :Part :in :B }")
    assert (answers(db, "SELECT ?x { ?x a :Both }"), db.check()) == (["y"], [])
