"""Each pass rewrites what it should, leaves alone what it must, and changes no answer."""

from pathlib import Path

import pytest
from rdflib import URIRef

from obdb.rewriter.optimizer import pipeline
from tests.answers.differential.ways import unoptimized
from tests.helpers import EX, PREFIXES, answers, force_class_tables, load

DATA = """
:in a obdb:OrderProperty . :about obdb:propagatedBy :in .
:teaches rdfs:range :Course . :B rdfs:subClassOf :A . :likes obdb:vectorThresholds (1.0) .
:n1 :in :n0 . :n2 :in :n1, :n3 . :n3 :in :n0 . :n1 :name "one" . :n2 :name "two" .
:d0 a :B ; :about :n2, :n3 ; :tag :n2, :n3 ; :year 2000 ; :title "x" ; :cites :d1, :d2 .
:d1 a :B ; :about :n1 ; :tag :n1 ; :year 02000 ; :title "y" ; :cites :d2 ; :likes :n1 .
:d2 a :B ; :about :n4 ; :tag :n4 ; :year 2002 ; :title "z" ; :note "a", "b" ; :likes :n1, :n2 .
:t :teaches :c . :t :knows :d0 {| obdb:degree 0.4 |} , :d1 {| obdb:degree 0.9 |} .
GRAPH :g { :n2 :nick "deux" }
"""
COUNT = "SELECT (COUNT(*) AS ?n)"
DATE = '"2020-01-01"^^xsd:date'
DEGREE = "?s :knows ?o {| obdb:degree ?d |}"

# For each pass: the queries that it rewrites, and those that it must leave alone.
CASES = {
    "collapse_repeats": (
        ["SELECT * { :n2 (:in+)* ?x }", "SELECT * { :n0 (^:in)+ ?x }"],
        ["SELECT * { :n2 (:in/:in)* ?x }"],
    ),
    "expand_paths": (
        ["SELECT * { :d0 :cites/:cites ?x }", "SELECT * { :d0 :tag|:about ?x }"],
        ["SELECT * { :d0 (:tag|:cites)+ ?x }"],
    ),
    "distribute_graphs": (
        ["SELECT * { GRAPH ?g { { ?s :nick ?o } UNION { ?s :name ?o } } }"],
        ["SELECT * { GRAPH ?g { ?s :nick ?o OPTIONAL { ?s :name ?n } } }"],
    ),
    "push_degrees": (
        [f"SELECT * {{ {DEGREE} FILTER(?d >= 0.5) }}"],
        [
            f"SELECT * {{ {DEGREE} FILTER(?d <= 0.5) }}",
            f"SELECT * {{ ?s :teaches ?c OPTIONAL {{ {DEGREE} }} FILTER(?d >= 0.5) }}",
        ],
    ),
    "values_from_binds": (
        ["SELECT * { BIND(:n1 AS ?n) ?d :about ?n }"],
        ["SELECT * { ?d :about ?m BIND(STR(?m) AS ?n) }"],
    ),
    "values_from_filters": (
        [
            "SELECT * { ?d :about ?n FILTER(?n IN (:n1, :n3, :n1)) }",
            "SELECT * { ?d :about ?n FILTER(?n = :n1 || sameTerm(:n4, ?n)) }",
        ],
        [
            "SELECT * { ?d :year ?y FILTER(?y = 2000) }",
            'SELECT * { ?d a :B OPTIONAL { ?d :note ?n } FILTER(?n = "a") }',
            "SELECT * { ?d :about ?n FILTER(?n = :n1 || ?d = :d2) }",
        ],
    ),
    "flatten_joins": (
        ["SELECT * { { ?d a :B OPTIONAL { ?d :note ?n } } ?d :cites ?c }"],
        ["SELECT * { { ?d a :B OPTIONAL { ?d :cites ?c } } ?c :note ?n }"],
    ),
    "unnest_exists": (
        [
            "SELECT * { ?d a :B FILTER EXISTS { ?d :cites ?c } }",
            "SELECT * { ?d a :B FILTER NOT EXISTS { ?d :cites ?c } }",
        ],
        [
            "SELECT * { ?d :year ?y FILTER EXISTS { ?e :year ?z FILTER(?z > ?y) } }",
            "SELECT * { ?d a :B FILTER EXISTS { SELECT ?d { ?d :year ?y } LIMIT 1 } }",
        ],
    ),
    "drop_unused": (
        [
            "SELECT DISTINCT ?d { ?d a :B OPTIONAL { ?d :note ?n } }",
            "SELECT ?d { ?d :year ?y BIND(?y + 1 AS ?z) }",
        ],
        [
            "SELECT ?d { ?d a :B OPTIONAL { ?d :note ?n } }",
            "SELECT DISTINCT ?d ?n { ?d a :B OPTIONAL { ?d :note ?n } }",
        ],
    ),
    "unify_variables": (
        ["SELECT * { ?d :about ?n . ?m :name ?x FILTER(?n = ?m) }"],
        ["SELECT * { ?d :year ?y . ?e :year ?z FILTER(?y = ?z) }"],
    ),
    "drop_absent_values": (
        ["SELECT * { VALUES ?n { :n1 :typo } ?d :about ?n }"],
        ["SELECT * { VALUES ?n { :n1 :typo } ?x :in* ?n }"],
    ),
    "propagate_constants": (
        [
            "SELECT * { VALUES ?n { :n1 } ?d :about ?n }",
            "SELECT * { VALUES ?n { :n1 } { ?d :about ?n } UNION { ?d :in ?n } }",
        ],
        [
            "SELECT * { VALUES ?n { :typo } ?x :in* ?n }",
            "SELECT * { VALUES ?n { :n3 } { SELECT ?n { ?d :tag ?n } ORDER BY ?n LIMIT 1 } }",
        ],
    ),
    "look_up_nodes": (
        ['SELECT * { ?n :name "one" . ?d :about ?n }'],
        ['SELECT * { ?n :name "one" . ?d :tag ?n }', "SELECT * { ?n :name ?x . ?d :about ?n }"],
    ),
    "fold_closures": (
        [
            "SELECT DISTINCT ?d { ?d :tag/:in* :n0 }",
            "SELECT DISTINCT ?d ?top { ?d :about ?n . ?n :in* ?top }",
        ],
        [
            "SELECT ?d { ?d :tag/:in* :n0 }",
            "SELECT DISTINCT ?d ?n { ?d :tag ?n . ?n :in* :n0 }",
            "SELECT DISTINCT ?part ?x { ?n :name ?x . ?part :in* ?n }",
        ],
    ),
    "trim_climbs": (
        ["SELECT DISTINCT ?d { ?d :about ?n }", "SELECT DISTINCT ?n { ?child :in ?n }"],
        ["SELECT ?d { ?d :about ?n }", "SELECT DISTINCT ?n { ?d :about ?n }"],
    ),
    "isolate_semi_joins": (
        ["SELECT DISTINCT ?d ?t { ?d :title ?t ; :cites ?c . ?c a :B }"],
        ["SELECT ?d ?t { ?d :title ?t ; :cites ?c . ?c a :B }"],
    ),
    "drop_distinct": (
        ["SELECT DISTINCT ?d { ?d :about :n0 }", "SELECT DISTINCT ?d ?n { ?d :note ?n }"],
        ["SELECT DISTINCT ?d { ?d :note ?n }", "SELECT DISTINCT ?c { ?d :cites ?c }"],
    ),
    "drop_implied_types": (
        ["SELECT * { ?t :teaches ?c . ?c a :Course }"],
        ["SELECT * { ?t :teaches ?c . ?t a :Course }", "SELECT * { ?t :teaches ?c . ?c a :B }"],
    ),
    "gather_stars": (
        ["SELECT * { ?d a :A ; :year ?y ; :title ?t }"],
        ["SELECT * { ?d :year ?y . ?e :title ?t }", "SELECT * { ?d :year ?y ; :note ?n }"],
    ),
    "count_after_distinct": (
        ["SELECT (COUNT(DISTINCT ?c) AS ?n) { ?d :cites ?c }"],
        ["SELECT (COUNT(DISTINCT ?c) AS ?n) (COUNT(?c) AS ?m) { ?d :cites ?c }"],
    ),
    "count_facets": (
        [
            f"{COUNT} {{ ?d :likes ?x ; :title ?t }} GROUP BY ?x",
            "SELECT ?x (COUNT(?d) AS ?n) { ?x :in :n0 OPTIONAL { ?d :likes ?x } } GROUP BY ?x",
        ],
        [
            f"{COUNT} {{ ?d :likes ?x ; :note ?twice }} GROUP BY ?x",
            f"{COUNT} {{ ?d :likes ?x ; :title ?t }} GROUP BY ?x ?t",
            f"{COUNT} {{ ?x :in :n0 OPTIONAL {{ ?d :likes ?x }} }} GROUP BY ?x",
        ],
    ),
    "use_bitmaps": (
        [
            "SELECT * { ?d :likes :n1 }",
            "SELECT DISTINCT ?d { ?d :likes ?n FILTER(?n != :n2) }",
            "SELECT ?d { ?d :likes :n1 {| obdb:degree ?x |} FILTER(?x >= 0.5) }",
        ],
        [
            "SELECT * { ?d :likes ?n }",
            "SELECT ?d { ?d :likes ?n FILTER(?n != :n3) }",
            "SELECT * { ?d :likes :n1 {| obdb:degree ?x |} }",
            "SELECT ?d { ?d :likes :n1 {| obdb:degree ?x |} FILTER(?x > 0.5) }",
        ],
    ),
    "combine_bitmaps": (
        ["SELECT * { ?d :likes :n1, :n2 }", "SELECT ?d { ?d :likes :n1 MINUS { ?d :note ?n } }"],
        [
            "SELECT * { ?d :likes :n1 . ?e :likes :n2 }",
            "SELECT * { { ?d :likes :n1 } UNION { VALUES ?d { :unheard :d1 } } }",
        ],
    ),
    "push_limits": (
        ["SELECT * { ?d :title ?t OPTIONAL { ?d :note ?n } } ORDER BY ?t LIMIT 2"],
        [
            "SELECT * { ?d :title ?t OPTIONAL { ?d :note ?n } } ORDER BY DESC(?n) LIMIT 2",
            "SELECT DISTINCT ?n { ?d :title ?t OPTIONAL { ?d :note ?n } } ORDER BY ?t LIMIT 3",
        ],
    ),
    "push_counts": (
        [f"{COUNT} {{ ?x :in :n0 }}", f"{COUNT} {{ ?c :name ?m . ?x :in* ?c }} GROUP BY ?c"],
        [f"{COUNT} {{ ?x :in :n0 ; :name ?m }}", "SELECT (MIN(?x) AS ?n) { ?x :in :n0 }"],
    ),
    "unfold_propagation": (
        ["SELECT * { ?d :title ?t ; :about ?n }"],
        [
            "SELECT * { ?d :title ?t ; :about :n1 }",
            "SELECT * { ?d :title ?t ; :about ?n {| obdb:degree ?x |} }",
        ],
    ),
}
# These have tests of their own.
OTHERS = {"order_joins", "push_filters", "rename_local_variables", "substitute_bindings"}
OTHERS |= {"plan_laterals", "use_name_index"}


@pytest.fixture
def loaded(db, database_url):
    force_class_tables(database_url)
    load(db, DATA)
    return db


def is_rewritten(db, name, text, monkeypatch, **options):
    rewrite, changes = getattr(pipeline, name), []

    def watched(before, *arguments, **keywords):
        after = rewrite(before, *arguments, **keywords)
        changes.append(after is not before)
        return after

    with monkeypatch.context() as patch:
        patch.setattr(pipeline, name, watched)
        db.explain(PREFIXES + text, **options)
    with unoptimized():
        expected = answers(db, text, **options)
    assert answers(db, text, **options) == expected, text
    return any(changes)


def steps(db, text, **options):
    return [
        step.split(" (about")[0].strip() for step in db.explain(PREFIXES + text, **options).steps
    ]


def test_every_pass_has_cases():
    files = Path(pipeline.__file__).parent.glob("*_passes/[a-z]*.py")
    assert {file.stem for file in files} == CASES.keys() | OTHERS


def test_each_pass_rewrites_only_where_it_is_safe(loaded, monkeypatch):
    wrong = [
        (name, text)
        for name, (rewritten, left_alone) in CASES.items()
        for text in rewritten + left_alone
        if is_rewritten(loaded, name, text, monkeypatch) != (text in rewritten)
    ]
    assert wrong == []


def test_a_binding_becomes_a_constant_but_not_within_a_subquery_that_hides_it(loaded, monkeypatch):
    given = {"bindings": {"n": URIRef(EX + "n1")}}
    assert is_rewritten(
        loaded, "substitute_bindings", "SELECT ?d { ?d :about ?n }", monkeypatch, **given
    )
    hidden = "SELECT ?d { { SELECT ?d { ?d :likes ?n } } }"
    assert not is_rewritten(loaded, "substitute_bindings", hidden, monkeypatch, **given)
    assert answers(loaded, hidden, **given) == ["d1", "d2", "d2"]


def test_a_subquery_keeps_its_own_variables(loaded):
    text = "SELECT ?d ?x { ?d :title ?x { SELECT ?d { ?d :note ?x } } }"
    assert answers(loaded, text) == [("d2", "z"), ("d2", "z")]


def test_a_filter_goes_below_an_optional_only_if_that_cannot_bind_its_variable(loaded):
    def filters_first(condition):
        found = steps(loaded, f"SELECT * {{ ?d :year ?y OPTIONAL {{ ?d :note ?n }} {condition} }}")
        return [step[:4] for step in found if step[:4] in ("Filt", "Left")] == ["Filt", "Left"]

    assert filters_first("FILTER(?y > 2001)")
    assert not filters_first('FILTER(COALESCE(?n, "c") > "a")')
    assert not filters_first("FILTER(?y > 2001 * RAND())")


def test_a_join_starts_from_its_most_selective_input(db):
    triples = [f":n{n} :in :broad ." for n in range(3000)] + [":few :in :narrow ."]
    triples += [f":d{n} :about :n{n} ; :rank {n} ; :group :g{n % 20} ." for n in range(3000)]
    load(db, ":in a obdb:OrderProperty . :about obdb:propagatedBy :in . :d7 :about :few .")
    load(db, "".join(triples))
    for patterns, first in {
        ("?d :group :g7", "?d :about :narrow"): ":about :narrow",
        ("?d :group :g7", "?d :about :broad"): ":group :g7",
        ("?d :rank ?r FILTER(?r < 3)", "?d :about :broad"): ":rank ?r",
    }.items():
        for order in (patterns, patterns[::-1]):
            assert first in steps(db, f"SELECT * {{ {' . '.join(order)} }}")[0], order


def test_many_distinct_subjects_are_looked_up_as_one_array(db):
    db.config("bitmap-budget", "0")
    triples = [":in a obdb:OrderProperty . :about obdb:propagatedBy :in ."]
    triples += [f":n{n} :in :n{n // 2}, :n{n // 3} ." for n in range(2, 200)]
    triples += [f":d{n} a :Doc ; :about :n{n % 200} ; :year {n % 50} ." for n in range(12_000)]
    load(db, "".join(triples))
    text = "SELECT ?y (COUNT(*) AS ?n) { ?d :about :n20 ; :year ?y } GROUP BY ?y"
    assert "Join by one lookup of all values" in steps(db, text)
    repeating = text.replace(":about :n20", ":about/:in* :n20")
    assert "Join by one lookup of all values" not in steps(db, repeating)
    for each in (text, repeating):
        with unoptimized():
            expected = answers(db, each)
        assert answers(db, each) == expected != []


def test_a_page_follows_an_index_only_where_that_gives_the_order(db):
    def items(numbers):
        return "".join(
            f":d{n} :about :n{n % 4} ; :rank {n} ; :when {n if n else DATE} ." for n in numbers
        )

    load(db, ":in a obdb:OrderProperty . :about obdb:propagatedBy :in . :n1 :in :n0 .")
    load(db, items(range(4000)) + f"GRAPH :g {{ {items(range(5))} }}")
    page = "SELECT * {{ ?d :about :n1 ; {} ?v }} ORDER BY ?v LIMIT 3".format
    assert ":rank" in steps(db, page(":rank"))[0]
    assert ":about" in steps(db, page(":rank"), union_default_graph=True)[0]
    assert ":about" in steps(db, page(":when"))[0]
