"""Queries on which two passes, or a pass and the printer, could disagree."""

import pytest

from tests.answers.differential.ways import random_estimates, unoptimized
from tests.helpers import PREFIXES, answers, force_class_tables, load, update

DATA = """
:in a obdb:OrderProperty . :about obdb:propagatedBy :in .
:a :in :top . :b :in :top . :c :in :a . :d :in :a . :e :in :b .
:a :name "a" . :b :name "b" . :top :name "top" .
:d1 :about :c ; :year 1 . :d2 :about :d, :e ; :year 2 . :d3 :about :c ; :year 3 .
"""
BITMAPS = ":about obdb:vectorThresholds ( 0.5 1.0 ) ."
GEO = """
PREFIX geo: <http://www.opengis.net/ont/geosparql#>
PREFIX geof: <http://www.opengis.net/def/function/geosparql/>
"""
SHAPES = """
:a :wkt "POINT(1 1)"^^geo:wktLiteral ; :name "a" .
:b :wkt "POINT(5 5)"^^geo:wktLiteral ; :name "b" .
:z :area "POLYGON((0 0,2 0,2 2,0 2,0 0))"^^geo:wktLiteral .
"""


def check_many_plans(db, query, expected, seeds=6, **options):
    assert answers(db, query, **options) == expected
    for seed in range(seeds):
        with random_estimates(seed):  # a new base misses the cache of plans
            assert answers(db, query, base=f"urn:x-plan-{seed}:", **options) == expected


def test_a_filter_sees_the_node_whose_ranges_are_counted(db):
    load(db, DATA)
    query = """SELECT ?c (COUNT(*) AS ?n)
        { ?x :in* ?c . ?c :name ?name FILTER(?c != :a) } GROUP BY ?c"""
    check_many_plans(db, query, [("b", "2"), ("top", "6")])


def test_a_filter_sees_the_node_whose_bitmap_is_counted(db):
    load(db, DATA + BITMAPS)
    query = "SELECT (COUNT(*) AS ?n) { ?d :about ?c . ?c :name ?name FILTER(?c != :a) }"
    check_many_plans(db, query, ["4"])


def test_a_count_that_is_looked_up_binds_its_key(db):
    load(db, DATA)
    query = """SELECT ?c ?is_iri ?n { VALUES ?c { :a :b } OPTIONAL {
        SELECT ?c (isIRI(?c) AS ?is_iri) (COUNT(*) AS ?n) { ?x :in+ ?c } GROUP BY ?c } }"""
    check_many_plans(db, query, [("a", "true", "2"), ("b", "true", "1")])


def test_a_count_within_exists_is_independent_of_the_count_around_it(db):
    load(db, DATA)
    query = """SELECT ?c (COUNT(*) AS ?n) { ?x :in ?c FILTER EXISTS {
        SELECT ?c { ?y :in :top . ?c :name ?name } GROUP BY ?c HAVING(COUNT(*) > 1)
    } } GROUP BY ?c"""
    check_many_plans(db, query, [("a", "2"), ("b", "1"), ("top", "5")])


def test_a_climb_within_exists_is_independent_of_the_climb_around_it(db):
    load(db, DATA)
    query = """SELECT ?d ?t { ?d :year ?year ; :about ?t
        FILTER EXISTS { ?other :about ?u FILTER(STR(?u) > STR(?t) && ?other != ?d) } }"""
    topics = {"d1": "ac", "d2": "abde", "d3": "ac"}
    check_many_plans(db, query, [(doc, topic) for doc in topics for topic in topics[doc]])


def test_a_constant_between_two_calls_of_bnode_leaves_them_the_same_node(db):
    load(db, DATA)
    query = """SELECT (?u = ?v AS ?same) ?one {
        SELECT (BNODE("x") AS ?u) (1 AS ?one) (BNODE("x") AS ?v) { :d1 :year ?year } }"""
    assert answers(db, query) == [("true", "1")]


@pytest.mark.parametrize(
    "beside",
    [
        "SELECT ?s (GROUP_CONCAT(?name) AS ?names) { ?s :name ?name } GROUP BY ?s",
        "?s :name ?name FILTER(RAND() < 2)",
    ],
)
def test_a_shape_is_computed_in_its_subquery_beside_rows_that_cannot_be_read_twice(db, beside):
    load(db, GEO + SHAPES)
    shapes = "SELECT ?s (geof:envelope(?wkt) AS ?box) { ?s :wkt ?wkt }"
    query = f"{GEO} SELECT ?s ?box {{ {{ {shapes} }} {{ {beside} }} }}"
    check_many_plans(db, query, [("a", "POINT (1 1)"), ("b", "POINT (5 5)")])


def test_shapes_are_compared_in_their_subquery_beside_rows_that_cannot_be_read_twice(db):
    load(db, GEO + SHAPES)
    query = """SELECT ?s ?names {
        { SELECT ?s { ?s :wkt ?wkt . :z :area ?area FILTER(geof:sfWithin(?wkt, ?area)) } }
        { SELECT ?s (GROUP_CONCAT(?name) AS ?names) { ?s :name ?name } GROUP BY ?s } }"""
    check_many_plans(db, GEO + query, [("a", "a")])


def test_bitmaps_are_counted_in_each_graph_between_two_thresholds(db):
    graphs = """
        GRAPH :g { :d1 :about :c, :e . :d5 :about :d {| obdb:degree 0.7 |} }
        GRAPH :h { :d5 :about :e {| obdb:degree 0.6 |} . :d1 :about :d }"""
    load(db, DATA + BITMAPS + graphs)
    query = """SELECT ?g ?n { GRAPH ?g { SELECT (COUNT(*) AS ?n) {
        { ?d :about :a } UNION { ?d :about :b } MINUS { ?d :about :d } } } }"""
    check_many_plans(db, query, [("g", "2"), ("h", "0")], seeds=2, threshold=0.7)


@pytest.mark.forces_bitmaps
def test_cached_plans_follow_small_writes(db, database_url):
    force_class_tables(database_url)
    load(db, DATA + ":d1 a :Doc . :d2 a :Doc . :d3 a :Doc .")
    db.optimize()
    by_bitmaps = "SELECT (COUNT(*) AS ?n) { ?d :about :a, :b }"
    by_name = 'SELECT ?d { ?node :name "b" . ?d :about ?node }'
    dated = "SELECT DISTINCT ?d { ?d a :Doc ; :year ?year }"
    for _ in range(3):
        assert answers(db, by_bitmaps) == ["1"]
        assert answers(db, by_name) == ["d2"]
        assert answers(db, dated) == ["d1", "d2", "d3"]
    update(db, 'INSERT DATA { :d1 :about :e . :c :name "b" }')
    assert answers(db, by_bitmaps) == ["2"]
    assert answers(db, by_name) == ["d1", "d1", "d2", "d3"]
    update(db, "INSERT DATA { :d1 :year 9 }")
    assert answers(db, dated) == ["d1", "d2", "d3"]


def test_a_term_in_no_triple_matches_once_for_each_alternative(db):
    load(db, ":a :p :b ; :q :c .")
    text = "SELECT ?x { ?x (:p*|:q?|:p) :absent }"
    assert answers(db, text) == ["absent", "absent"]
    with unoptimized():
        assert answers(db, text) == ["absent", "absent"]


def test_rows_that_differ_only_in_leaving_a_given_variable_unbound_are_not_distinct(db):
    load(db, ":a :p 1 .")
    rows = "VALUES ?n { 1 UNDEF }"
    given = {"bindings": {"n": 1}}
    assert answers(
        db, f"SELECT ?s {{ ?s :p ?n {{ SELECT DISTINCT ?n {{ {rows} }} }} }}", **given
    ) == ["a"]
    assert answers(db, f"SELECT DISTINCT ?n {{ {rows} }}", **given) == ["1"]
    assert answers(db, f"SELECT (COUNT(DISTINCT ?n) AS ?c) {{ {rows} }}", **given) == ["1"]


def test_a_long_join_on_tables_without_statistics_is_held_to_lookups(db):
    lists = ", ".join(f"( ( :from :at{n} ) ( :to :at{n} ) )" for n in range(12))
    update(db, f"INSERT DATA {{ :s :p {lists} }}")
    query = "SELECT ?x { :s :p ( ( :from :at7 ) ( :to ?x ) ) }"
    assert answers(db, query, timeout=60) == ["at7"]
    steps = db.explain(PREFIXES + query).steps
    assert sum(step.startswith("Join by a lookup") for step in steps) >= 6
