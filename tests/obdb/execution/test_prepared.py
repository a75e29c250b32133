"""Small queries of a known template give the answers that any other way gives."""

import re

import pytest
from rdflib import Literal, URIRef

import obdb
from obdb.execution import prepared
from tests.helpers import EX, PREFIXES, answers, load, rows, update

DATA = """
:in a obdb:OrderProperty . :about obdb:propagatedBy :in . :B rdfs:subClassOf :A .
:n1 :in :n0 . :n2 :in :n1, :n3 . :n3 :in :n0 . :d0 :about :n2, :n3 . :d1 :about :n1, :n4 .
:n0 a :A ; :name "n0" ; :size 0 . :n1 a :B ; :name "n1" ; :size 1 .
:n2 a :B ; :name "n2"@en ; :size 2 .
GRAPH :g { :n2 :name "n3", "100%" . :d2 :about :n2 {| obdb:degree 0.5 |} }
"""
NAMES = ["n0", "n1", "n2", "n3", "n4", "unknown", "A", "n1"]
PREPARED = [
    "SELECT ?d { ?d :about :X }",
    "SELECT ?n ?s { <http://example.org/X> :name ?n ; :size ?s }",
    "SELECT ?s { ?s a :X ; :size ?z }",
    "SELECT ?p ?o { :X ?p ?o } ORDER BY DESC(?o) ?p LIMIT 3",
    "SELECT (COUNT(*) AS ?n) { ?x :in* :X }",
    "SELECT ?y { :X :in?/:name ?y }",
    'SELECT ?g ?s { { ?s :name "X" } UNION { GRAPH ?g { ?s :name "X" } } }',
    "SELECT ?s { ?s :size ?z FILTER NOT EXISTS { ?s :in :X } OPTIONAL { :X :in ?s } }",
    "SELECT ?s ?d { GRAPH ?g { ?s :about :X {| obdb:degree ?d |} } }",
    "SELECT ('100%' AS ?yes) { :X :in :n0 }",
    "SELECT ?s { VALUES ?o { :X } ?s :in ?o }",
    "SELECT * { VALUES ?o { :X } ?s :in* ?o }",
    "SELECT (COUNT(*) AS ?n) { VALUES ?o { :X } ?s :in ?o }",
    "SELECT (COUNT(?o) AS ?n) (MAX(?o) AS ?m) { VALUES ?o { :X } ?s :in ?o }",
    "SELECT ?o (COUNT(*) AS ?n) { VALUES ?o { :X } ?s :in* ?o } GROUP BY ?o",
    "SELECT * { ?s :size ?z OPTIONAL { VALUES ?o { :X } ?s :in ?o } }",
    "SELECT ?d { ?d :about :X } LIMIT 9",
    'SELECT ?d { ?n :name "X" . ?d :about ?n } LIMIT 9',
    "SELECT ?s { ?s :in ?o FILTER(?o = :X) }",
    "SELECT ?s { BIND(:X AS ?o) ?s :in ?o }",
    "SELECT ?s { VALUES ?o { :X :n1 } ?s :in ?o }",
    "SELECT ?s { ?s :in ?o FILTER(?o IN (:X, :n1)) }",
    "SELECT ?s { :X :in ?o . ?s :in ?o FILTER(?s != :X) }",
    "DESCRIBE :X",
    'SELECT ?n { :X :name ?n FILTER(LANG(?n) = "en" || CONTAINS(?n, "1")) }',
    "SELECT ?z { :X :size ?z FILTER(?z < 1.5) }",
]
COMPILED = [
    "SELECT ?s { ?s :X ?o }",
    'SELECT ?s { ?s :name ?n FILTER(REGEX(?n, "X")) }',
    "PREFIX x: <http://example.org/X> SELECT ?s { ?s :in x: }",
]


@pytest.fixture
def taken(monkeypatch):
    """Counts the answers that prepared statements give. The machine's speed plays no part."""
    given = []
    answer = prepared.PreparedStatements.answer

    def counted(*arguments):
        given.append(found := answer(*arguments))
        return found

    monkeypatch.setattr(prepared.PreparedStatements, "answer", counted)
    monkeypatch.setattr(prepared, "MOST_SECONDS", 100)
    monkeypatch.setitem(prepared._SETTINGS, "statement_timeout", "0")
    monkeypatch.setattr(prepared._Template, "back_off", lambda template: None)
    return lambda: sum(map(bool, given))


def test_each_template_gives_the_compiled_answers(any_layout_db, taken):
    db = any_layout_db
    load(db, DATA)
    for template in (*PREPARED, *COMPILED):
        read = rows if "ORDER BY" in template else answers
        texts = [re.sub(r"\bX\b", name, template) for name in NAMES]
        with db.transaction():  # which never uses a prepared statement
            expected = [read(db, text) for text in texts]
        before = taken()
        assert [read(db, text) for text in texts * 2] == expected * 2, template
        assert (taken() - before >= 4) == (template in PREPARED), template


@pytest.mark.parametrize(
    ("template", "values"),
    [
        ("SELECT ?s { ?s :size X }", [0, 1, 2, 7, "01", 1]),
        ("SELECT ?s { ?s :size ?z FILTER(?z >= X && ?z != 2) }", [0, 1, 2, 7, 10**14, 1]),
        ("SELECT ?s { ?s :size ?z FILTER(?z IN (X, 0)) } ORDER BY ?s LIMIT 5", [0, 1, 2, 7]),
        (f"SELECT ?s {{ VALUES ?v {{ {':n0 ' * 100}}} ?s :size X }}", [0, 1, 2, 7]),
        ('SELECT ?s { ?s :word "X"@fr }', ["un", "deux", "one", "été", "un"]),
        ("SELECT ?x { X . ?x :in :n0 }", [":n1 :in ?x", ":n2 :in ?x", ":n3 :in ?x"]),
        ("SELECT ?x { VALUES ?x { X } ?x :in ?y FILTER(?x != :n3) }", [":n1", ":n2", ":n3"]),
        ("ASK { X }", [":n1 :in* :n1", ":n2 :in* :n2", ":n2 :in* :n1", ":n1 :in* :n2"]),
    ],
)
def test_numbers_languages_and_equal_constants_may_vary(db, taken, template, values):
    load(db, DATA + ':n1 :word "un"@fr, "one"@en . :n2 :word "deux"@fr, "été"@fr, "un" .')

    def ask(value):
        text = template.replace("X", str(value))
        return bool(db.query(PREFIXES + text)) if text.startswith("ASK") else answers(db, text)

    with db.transaction():
        expected = [ask(value) for value in values]
    assert [ask(value) for value in values * 4] == expected * 4
    assert taken() >= 3


@pytest.mark.parametrize(
    "values",
    [
        [URIRef(EX + name) for name in NAMES],
        ["n0", "n1", "n2", Literal("n2", lang="en"), "100%", "a\0b", ""],
        [0, 1, 2, 1.0, True, -1, 2**70],
    ],
)
def test_bindings_may_vary(db, taken, values):
    load(db, DATA)
    text = "SELECT ?s ?x { { ?s :about ?x } UNION { ?s :name|:size ?x } }"
    with db.transaction():
        expected = [answers(db, text, bindings={"x": value}) for value in values]
    assert [answers(db, text, bindings={"x": value}) for value in values * 4] == expected * 4
    assert taken() >= 3


def test_a_known_template_sees_every_write_and_gives_way_to_a_large_answer(db, database_url, taken):
    load(db, DATA)
    below = "SELECT ?x {{ ?x :in :{} }}".format
    for name in NAMES:
        answers(db, below(name))
    assert taken()
    with obdb.connect(database_url) as other:
        update(
            other, "INSERT DATA { :n9 :in :n2 . :within rdfs:subPropertyOf :in . :n8 :within :n1 }"
        )
        assert answers(db, below("n1")) == answers(db, below("n1")) == ["n2", "n8", "n9"]
        load(other, "".join(f":m{n} :in :n4 ." for n in range(prepared.MOST_ROWS + 5)))
    for _ in range(3):
        assert len(answers(db, below("n4"))) == prepared.MOST_ROWS + 5
    with pytest.raises(obdb.DeclarationError):
        db.query(PREFIXES + "SELECT ?x { ?x :in obdb:nonsense }")
    db.close()
    with pytest.raises(obdb.UsageError, match="closed"):
        answers(db, below("n1"))


def test_a_query_that_needs_its_constants_keeps_its_answer(db, taken):
    wkt = "<http://www.opengis.net/ont/geosparql#wktLiteral>"
    text = """SELECT ?same {{ VALUES ?unit {{ <http://www.opengis.net/def/uom/OGC/1.0/{}> }}
        {{ BIND(RAND() AS ?r) }} BIND(<http://www.opengis.net/def/function/geosparql/distance>(
            "POINT(1 1)"^^{wkt}, "POINT(1 1)"^^{wkt}, ?unit) = 0 AS ?same) }}""".format
    for unit in ["metre", "kilometre"] * 3:
        assert answers(db, text(unit, wkt=wkt)) == ["true"]


def test_a_remembered_plan_finds_a_term_that_was_absent_when_it_was_made(db):
    load(db, DATA)
    tests = ['?v = "new"', 'STR(?v) = "new"', '?v >= "new" && ?v <= "new"', 'CONTAINS(?v, "new")']
    tests += ['!(STR(?v) != "new")', 'sameTerm(?v, "new")', 'REGEX(?v, "new")']
    texts = [f"SELECT ?s {{ ?s :name ?v FILTER({test}) }}" for test in tests] * 3
    assert not any(answers(db, text) for text in texts)
    update(db, 'INSERT DATA { :n3 :name "new" }')
    assert [answers(db, text) for text in texts] == [["n3"]] * len(texts)
