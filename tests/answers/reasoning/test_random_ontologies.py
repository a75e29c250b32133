"""Random ontologies against the naive closure, after a load and after each of many writes."""

import os
import random

import pytest

import obdb
from tests.answers.reasoning import generator
from tests.answers.reasoning.closure import as_trig
from tests.answers.reasoning.comparison import assert_entails, assert_patterns, bag
from tests.helpers import load, update

# The only refusals that the generator's declarations can earn.
REFUSALS = ("depend on a propagation", "is not an order", "rdf:type feeds")


def seeds(count):
    """OBDB_TEST_SEEDS=100:200 tries others."""
    return range(*map(int, os.environ.get("OBDB_TEST_SEEDS", f"0:{count}").split(":")))


SEEDS = seeds(4)


pytestmark = pytest.mark.forces_bitmaps


def was_accepted(write):
    try:
        write()
    except obdb.DeclarationError as error:
        assert any(reason in str(error) for reason in REFUSALS)
        return False
    return True


def loaded_dataset(db, chance, seed):
    for _ in range(20):
        graphs = generator.GRAPHS if seed % 2 else [None]
        quads = generator.dataset(chance, wild=seed % 3 == 0, graphs=graphs)
        if was_accepted(lambda quads=quads: load(db, as_trig(quads))):
            return quads, graphs
    pytest.fail("every ontology was refused")


@pytest.mark.parametrize("seed", SEEDS)
def test_a_load_gives_the_naive_closure_with_labels_and_without(any_layout_db, seed):
    db, chance = any_layout_db, random.Random(seed)
    for _ in range(3):
        quads, _ = loaded_dataset(db, chance, seed)
        assert db.check() == []
        for labels in (True, False):
            entailed = assert_entails(db, quads, labels=labels)
            assert_patterns(db, entailed, chance, count=20, labels=labels)
        update(db, "DROP ALL")


@pytest.mark.parametrize("seed", SEEDS)
def test_random_writes_leave_what_a_fresh_load_would(any_layout_db, postgres, seed):
    db, chance = any_layout_db, random.Random(f"writes {seed}")
    quads, graphs = loaded_dataset(db, chance, seed)
    for _ in range(20):
        removed = set(chance.sample(sorted(quads, key=repr), min(len(quads), chance.randint(0, 3))))
        triples = [generator.data_triple(chance) for _ in range(chance.randint(0, 3))]
        if chance.random() < 0.25:
            triples += generator.declaration(chance, wild=seed % 3 == 0)
        added = {(*triple, chance.choice(graphs)) for triple in triples}
        text = chance.choice(
            [
                f"DELETE DATA {{ {as_trig(removed)} }} ; INSERT DATA {{ {as_trig(added)} }}",
                f"DELETE {{ {as_trig(removed)} }} INSERT {{ {as_trig(added)} }} WHERE {{}}",
            ]
        )
        if was_accepted(lambda text=text: update(db, text)):
            quads = (quads - removed) | added
        assert db.check() == [], f"{text}\nleft:\n{as_trig(quads)}"
        assert_patterns(db, assert_entails(db, quads), chance, count=4)

    url = postgres.new_database()
    with obdb.connect(url) as fresh:
        load(fresh, as_trig(quads))
        everything = "SELECT * { GRAPH ?g { ?s ?p ?o } }"
        assert bag(db, everything) == bag(fresh, everything)
        for key in ("triples", "derived_triples", "classes", "properties"):
            assert db.info()[key] == fresh.info()[key]
    postgres.drop_database(url)
