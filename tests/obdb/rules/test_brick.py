"""Ontologies with many defined classes, against the reasoner `reasonable`."""

from rdflib import OWL

from benchmarks import brick
from tests.public_data import data_path


def both_closures(db, files):
    db.config("entailment", "owl2rl")
    db.load(*files)
    individuals = brick.individuals_of(db)
    found, expected = brick.by_obdb(db), brick.by_reasonable(files)
    return [brick.about_individuals(triples, individuals) for triples in (found, expected)]


def test_soda_hall_has_the_same_conclusions_about_individuals(db, tmp_path):
    found, expected = both_closures(db, brick.unpacked(data_path("brick"), tmp_path))
    assert len(expected) > 40_000
    assert expected <= found
    # Brick's substances are classes too, and reasonable does not turn an equivalence round.
    assert all(p == OWL.equivalentClass and (o, p, s) in expected for s, p, o in found - expected)


def test_generated_classes_have_the_same_conclusions(db, tmp_path):
    file = tmp_path / "classes.ttl"
    file.write_text(brick.generated(60))
    found, expected = both_closures(db, [file])
    assert len(found) > 500
    assert found == expected
