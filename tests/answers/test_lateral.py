"""LATERAL, against Oxigraph. `differential/` has random queries."""

from collections import Counter
from functools import partial

import pyoxigraph
import pytest

import obdb
from tests.answers.differential.ways import unoptimized
from tests.endpoints import serving, url_of
from tests.helpers import PREFIXES, answers, load, short

DATA = """
    :a a :T ; :p 11, 12, 13 ; :q :b . :b a :T ; :p 21, 22 . :c a :T ; :q :a .
    GRAPH :g { :a :p 1, 2 . :c :p 3 }"""
TOP = "SELECT ?s ?o { ?s :p ?o } ORDER BY DESC(?o) LIMIT 2"
PATTERNS = [
    f"?s a :T LATERAL {{ {TOP} }}",
    f"?s a :T LATERAL {{ OPTIONAL {{ {TOP} }} }}",
    f"?s a :T LATERAL {{ {TOP} }} FILTER(?s != :b && ?o < 13)",
    f"?s a :T LATERAL {{ GRAPH ?g {{ ?s :p ?o }} }} LATERAL {{ {TOP.replace('?o', '?n')} }}",
    f"?x a :T OPTIONAL {{ ?x :q ?s }} LATERAL {{ {TOP} }}",
    f"?s a :T {{ LATERAL {{ {TOP} }} }}",
    f"VALUES ?s {{ :a :a :nowhere }} LATERAL {{ {TOP} }} ?s :q ?x",
    "?s a :T LATERAL { SELECT ?o { ?s :p ?o } ORDER BY ?o LIMIT 2 }",
    "?s a :T LATERAL { SELECT ?s (MAX(?o) AS ?n) { ?s :p ?o } GROUP BY ?s }",
    "?s :p ?o LATERAL { ?s :p ?n FILTER(?n > ?o) BIND(?n - ?o AS ?gap) }",
    "?s :p ?o LATERAL { { BIND(?o + 1 AS ?n) } UNION { BIND(?s AS ?n) } }",
    "?s a :T LATERAL { ?x :p ?o FILTER EXISTS { ?s :q ?x } }",
    "?s a :T LATERAL { ?x :p ?o MINUS { ?s :q ?y } }",
    "?s a :T LATERAL { OPTIONAL { ?x :p ?o MINUS { ?n :q ?y } } }",
    "?s a :T LATERAL { SELECT ?x { ?x :p ?o MINUS { ?n :q ?y } } }",
    "?s a :T LATERAL { OPTIONAL { SELECT ?s ?x { ?x :p ?o MINUS { ?n :q ?y } } } }",
    "VALUES ?s { :a :b UNDEF } LATERAL { ?x :p ?o MINUS { ?s :q ?y } }",
    "VALUES (?s ?n) { (:a UNDEF) (UNDEF 1) (UNDEF UNDEF) } LATERAL { ?x :p ?o MINUS { ?s :q ?y } }",
    "?n a :T OPTIONAL { ?n :q ?s } LATERAL { SELECT ?s ?x { ?x :p ?o MINUS { ?s :p ?y } } }",
    "VALUES ?s { :a :b UNDEF } LATERAL { VALUES ?n { UNDEF } LATERAL { MINUS { ?s :q ?y } } }",
    "?s a :T LATERAL { ?s :q+ ?x }",
    f"?s a :T FILTER EXISTS {{ ?s :q ?x LATERAL {{ {TOP} }} }}",
]


def test_answers_are_those_of_oxigraph(db):
    load(db, DATA)
    store = pyoxigraph.Store()
    store.load(PREFIXES + DATA, pyoxigraph.RdfFormat.TRIG)
    for pattern in PATTERNS:
        text = f"SELECT ?s ?o ?x ?n ?g ?gap {{ {pattern} }}"
        rows = store.query(PREFIXES + text)
        expected = Counter(tuple(short(term and term.value) for term in row) for row in rows)
        assert expected and Counter(answers(db, text)) == expected, pattern
        with unoptimized():
            assert Counter(answers(db, text)) == expected, pattern


def test_broad_narrow_and_empty_facets_each_get_their_top_three(db):
    topics = ["narrow" if n % 400 == 7 else "broad" for n in range(4000)]
    lines = [f":d{n} :about :{topic} ; :rank {n} ." for n, topic in enumerate(topics)]
    lines += [f":{name} a :Facet ." for name in ("all", "broad", "narrow", "empty")]
    order = ":in a obdb:OrderProperty . :about obdb:propagatedBy :in ."
    load(db, f"{order} :broad :in :all . :narrow :in :all . {' '.join(lines)}")
    text = """SELECT ?facet ?rank { ?facet a :Facet LATERAL {
        SELECT * { ?doc :about ?facet ; :rank ?rank } ORDER BY DESC(?rank) LIMIT 3 } }"""
    tops = {"all": (3997, 3998, 3999), "broad": (3997, 3998, 3999), "narrow": (2807, 3207, 3607)}
    assert answers(db, text) == [(facet, str(rank)) for facet in tops for rank in tops[facet]]
    assert "One of two plans" in " ".join(db.explain(PREFIXES + text).steps)


def test_each_row_draws_anew_and_pitfalls_are_named(db):
    load(db, DATA)
    for inner in ("BIND(STRUUID() AS ?u)", "SELECT ?s (STRUUID() AS ?u) { ?s a :T } LIMIT 1"):
        assert len(set(answers(db, f"SELECT ?u {{ ?s :p ?o LATERAL {{ {inner} }} }}"))) == 5
    hidden = "SELECT * { ?s a :T LATERAL { SELECT ?o { ?s :p ?o } LIMIT 1 } }"
    assert "Add ?s to its SELECT" in db.query(PREFIXES + hidden).warnings[0]
    others = "SELECT * { ?s :p ?o LATERAL { SELECT ?s ?n { ?s :p ?n FILTER(?n > ?o) } } }"
    [warning] = db.query(PREFIXES + others).warnings
    assert "?o has no value in it" in warning
    for fine in (others.replace("?s ?n", "?s ?o ?n"), others.replace("FILTER(?n > ?o)", ", ?o")):
        assert not db.query(PREFIXES + fine).warnings


def test_a_service_is_joined_or_else_refused(db):
    load(db, f"{DATA} :a :p 11 {{| :source :x |}} . :z :p 1 {{| :source :y |}} .")
    with serving(db) as client:
        url = url_of(client, "/sparql")
        text = f"SELECT ?s ?by {{ ?s a :T LATERAL {{ SERVICE <{url}> {{ PATTERN }} }} }}"
        ask = partial(answers, db, remote=obdb.RemoteAccess([client.base_url.netloc.decode()]))
        assert ask(text.replace("PATTERN", "?s :p ?o {| :source ?by |}")) == [("a", "x")]
        with pytest.raises(obdb.UnsupportedError, match="can hold only triple patterns"):
            ask(text.replace("PATTERN", TOP))
