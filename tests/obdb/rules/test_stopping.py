"""A write that applies rules tells of its progress, and can be ended at any step."""

import io
import time

import pytest

import obdb
from tests.helpers import PREFIXES, answers, load

DATA = """:Pet owl:equivalentClass [ owl:intersectionOf ( :Animal _:owned ) ] .
    _:owned owl:onProperty :status ; owl:hasValue :Owned .
    :rex a :Animal ; :status :Owned . :tom a :Pet ."""
RULE = f"{PREFIXES} CONSTRUCT {{ ?x a :Fed }} WHERE {{ ?x a :Pet }}"
MORE = ":bo a :Animal ; :status :Owned ."
WRITES = {
    "load": lambda db, **how: db.load(io.StringIO(PREFIXES + MORE), format="turtle", **how),
    "update": lambda db, **how: db.update(f"{PREFIXES} INSERT DATA {{ {MORE} }}", **how),
    "config": lambda db, **how: db.config("entailment", "rdfs", **how),
    "optimize": lambda db, **how: db.optimize(**how),
    "add_rule": lambda db, **how: db.add_rule("other", RULE.replace("Fed", "Loved"), **how),
    "remove_rule": lambda db, **how: db.remove_rule("fed", **how),
}


def state(db):
    return answers(db, "SELECT * { ?s ?p ?o }"), db.config(), db.rules()


def test_a_timeout_or_an_interrupt_ends_each_kind_of_write_and_nothing_changes(db):
    db.config("entailment", "owl2rl")
    load(db, DATA)
    db.add_rule("fed", RULE)
    before = state(db)

    def interrupt(step, done, total):
        if step == "applying rules":
            raise KeyboardInterrupt

    def dawdle(step, done, total):
        time.sleep(0.21 if step == "applying rules" else 0)

    for write in WRITES.values():
        with pytest.raises(KeyboardInterrupt):
            write(db, progress=interrupt)
        with pytest.raises(obdb.QueryTimeoutError):
            write(db, progress=dawdle, timeout=0.2)
        assert state(db) == before
    for name in ("update", "add_rule"):
        WRITES[name](db, timeout=60)
    assert answers(db, "SELECT ?x { ?x a :Fed, :Loved }") == ["bo", "rex", "tom"]
    assert db.check() == []


def test_progress_counts_conclusions_and_a_late_interrupt_undoes_them(db):
    load(db, DATA)
    before, counts = state(db), []

    def interrupt(step, done, total):
        if done > 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        db.config("entailment", "owl2rl", progress=interrupt)
    assert state(db) == before
    db.config("entailment", "owl2rl", progress=lambda step, done, total: counts.append(done))
    assert counts[0] == 0 and counts[-1] == db.info()["derived_triples"] > 3
    assert answers(db, "SELECT ?x { ?x a :Pet ; :status :Owned }") == ["rex", "tom"]


def test_a_timeout_ends_one_long_statement_and_leaves_the_transaction_usable(db):
    load(db, "".join(f":n{n} :p {n} ." for n in range(300)))
    slow = "?x :p ?a . ?y :p ?b . ?z :p ?c . ?w :p ?d FILTER(?a + ?b + ?c + ?d < 0)"
    with db.transaction():
        with pytest.raises(obdb.QueryTimeoutError):
            db.add_rule("slow", f"{PREFIXES} CONSTRUCT {{ ?x :q ?y }} {{ {slow} }}", timeout=0.3)
        load(db, ":a :q :b .")
    assert (db.rules(), answers(db, "SELECT ?x { ?x :q ?y }")) == ({}, ["a"])
