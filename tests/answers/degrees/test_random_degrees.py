"""Random ontologies with degrees against a naive fixpoint, before and after writes."""

import random
from collections import Counter
from fractions import Fraction

import pytest

import obdb
from tests.answers.degrees.fixpoint import TNORMS, as_annotated, fixpoint, merged
from tests.answers.reasoning import generator
from tests.answers.reasoning.closure import as_trig
from tests.answers.reasoning.comparison import bag, has_chains_both_ways
from tests.answers.reasoning.test_random_ontologies import seeds, was_accepted
from tests.helpers import update
from tests.labeling.test_interval import strictly_below

pytestmark = pytest.mark.forces_bitmaps

DEGREES = ["1", "1", "0.9", "0.8", "0.7", "0.5", "0.35"]
THRESHOLDS = [None, 0.3, 0.5, 0.56, 0.7, 0.72, 1]


def with_degrees(quads, chance):
    def is_declaration(p, o):
        return p.startswith("obdb:") or o.startswith(("obdb:", "owl:")) or o == ":Order"

    return {
        quad: "1" if is_declaration(*quad[1:3]) else chance.choice(DEGREES)
        for quad in sorted(quads, key=repr)
    }


def graded_rows(db, text, **options):
    found = bag(db, text, **options)
    assert set(found.values()) <= {1}, text
    return {row[:-1]: Fraction(row[-1]) for row in found}


def assert_degrees(db, asserted, tnorm, chance, *, patterns, **options):
    entailed = fixpoint(asserted, tnorm)
    triples = merged(entailed)
    if not has_chains_both_ways(entailed):
        text = "SELECT ?s ?p ?o ?g ?d { GRAPH ?g { ?s ?p ?o {| obdb:degree ?d |} } }"
        named = {quad: degree for quad, degree in entailed.items() if quad[3]}
        assert graded_rows(db, text, **options) == named
    options["union_default_graph"] = True
    text = "SELECT ?s ?p ?o ?d { ?s ?p ?o {| obdb:degree ?d |} }"
    assert graded_rows(db, text, **options) == triples

    for _ in range(patterns):
        threshold = chance.choice(THRESHOLDS)
        s, p, o = chance.choice(sorted(triples))
        least = Fraction(str(threshold or 0))
        pairs = {(a, b): d for (a, q, b), d in triples.items() if q == p and d >= least}
        how = chance.choice(["plain", "plain", "degree", "filter", "path", "any"])
        if how == "path":
            pairs = {(a, b): 1 for _, b in pairs for a in strictly_below(set(pairs), b)}
        values, ends = "", []
        for position, (name, term) in enumerate((("?s", s), ("?o", o))):
            terms = [term, chance.choice(sorted(triples))[2 * position]]
            terms = chance.choice([[], terms[:1], sorted(set(terms))])
            if terms:
                values += f"VALUES {name} {{ {' '.join(terms)} }} "
                pairs = {pair: d for pair, d in pairs.items() if pair[position] in terms}
            ends.append(terms[0] if len(terms) == 1 else name)
        if how in ("degree", "filter"):
            test = f"FILTER(?d >= {threshold or 0})" * (how == "filter")
            pattern = f"{values} {ends[0]} {p} {ends[1]} {{| obdb:degree ?d |}} {test}"
            given = None if test else threshold
            found = graded_rows(db, f"SELECT ?s ?o ?d {{ {pattern} }}", threshold=given, **options)
            assert found == pairs, (pattern, threshold)
        else:
            verb = {"plain": p, "path": p + "+", "any": "?p"}[how]
            pattern = f"{values} {ends[0]} {verb} {ends[1]}" + f" FILTER(?p = {p})" * (how == "any")
            found = bag(db, f"SELECT ?s ?o {{ {pattern} }}", threshold=threshold, **options)
            assert found == Counter(pairs.keys()), (pattern, threshold)


@pytest.mark.parametrize("seed", seeds(3))
def test_degrees_equal_the_fixpoint_under_each_tnorm_and_after_writes(any_layout_db, seed):
    db, chance = any_layout_db, random.Random(f"degrees {seed}")
    graphs = generator.GRAPHS if seed % 2 else [None]
    while True:
        asserted = with_degrees(
            generator.dataset(chance, wild=seed % 3 == 2, graphs=graphs), chance
        )
        if was_accepted(lambda a=asserted: update(db, f"INSERT DATA {{ {as_annotated(a)} }}")):
            break
    db.optimize()
    for tnorm in chance.sample(sorted(TNORMS), 3):
        if not was_accepted(lambda tnorm=tnorm: db.config("tnorm", tnorm)):
            continue
        assert db.check() == []
        for labels in (True, False):
            assert_degrees(db, asserted, tnorm, chance, patterns=20, labels=labels)
        for _ in range(4):
            present = sorted(asserted, key=repr)
            removed = chance.sample(present, chance.randint(0, 2))
            new = [(*generator.data_triple(chance), chance.choice(graphs)) for _ in range(2)]
            added = with_degrees({*new, *removed[:1], chance.choice(present)}, chance)
            text = f"DELETE DATA {{ {as_trig(removed)} }} ; INSERT DATA {{ {as_annotated(added)} }}"
            if was_accepted(lambda text=text: update(db, text)):
                asserted = {quad: d for quad, d in asserted.items() if quad not in removed}
                for quad, degree in added.items():
                    asserted[quad] = max(degree, asserted.get(quad, "0"))
            assert db.check() == [], text
            assert_degrees(db, asserted, tnorm, chance, patterns=4)


@pytest.mark.parametrize("tnorm", TNORMS)
@pytest.mark.parametrize("seed", seeds(1))
def test_a_propagated_property_over_a_cyclic_order(db, tnorm, seed):
    chance = random.Random(f"{tnorm} {seed}")
    nodes = [f":n{number}" for number in range(12)]

    def edge():
        child = chance.randrange(1, len(nodes))
        parent = chance.randrange(child if chance.random() < 0.9 else len(nodes))
        return nodes[child], ":in", nodes[parent], None

    def note():
        return f":d{chance.randrange(12)}", ":about", chance.choice(nodes), None

    declared = {
        (":in", "rdf:type", "obdb:OrderProperty", None),
        (":about", chance.choice(["obdb:propagatedBy", "obdb:reversePropagatedBy"]), ":in", None),
    }
    asserted = with_degrees(declared | {note() for _ in range(24)}, chance)
    asserted |= {edge(): "1" for _ in range(14)}
    db.config("tnorm", tnorm)
    update(db, f"INSERT DATA {{ {as_annotated(asserted)} }}")
    for _ in range(8):
        assert_degrees(db, asserted, tnorm, chance, patterns=15)
        removed = chance.sample(sorted(asserted.keys() - declared), 2)
        added = with_degrees({edge(), edge(), note()}, chance)
        gone = as_trig({*removed, *added})
        update(db, f"DELETE {{ {gone} }} INSERT {{ {as_annotated(added)} }} WHERE {{}}")
        asserted = {quad: d for quad, d in asserted.items() if quad not in removed} | added
        assert db.check() == []


def test_a_declaration_cannot_have_a_degree(db):
    with pytest.raises(obdb.DeclarationError, match="has a degree"):
        update(db, "INSERT DATA { :in a obdb:OrderProperty {| obdb:degree 0.9 |} }")
