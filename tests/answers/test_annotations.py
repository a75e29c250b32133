"""Annotations, reifiers and triple terms, as a user writes, reads, moves and deletes them."""

import io
import json

import pytest
import rdflib

import obdb
from obdb.formats.readers.sparql_results import read_solutions
from obdb.formats.writers.ntriples import term_text
from tests.answers.w3c.answers import read_answer
from tests.helpers import EX, PREFIXES, answers, load, sql, sql_of, update

DATA = """
    :kindOf a obdb:OrderProperty . :about obdb:propagatedBy :kindOf . :Cat :kindOf :Animal .
    :Animal :kindOf :Being .
    :report :about :Cat {| obdb:degree 0.8 ; :source :crawler ; :code "IEA" |} .
    :atlas :about :Animal ~ :claim {| :source :editor |} .
    :leaflet :about :Cat {| obdb:degree 0.6 |} .
    << :diary :about :Dog >> :source :rumour .
    :ann :says <<( :bob :says <<( :atlas :pages 012 )>> )>> .
    _:é :about :Dog .
    GRAPH :g { :report :about :Cat {| :source :archive |} }"""
BOTH = "SELECT ?doc ?d ?by { ?doc :about ?topic {| obdb:degree ?d ; :source ?by |} }"
GRADED = [("atlas", "1", "editor"), ("report", "0.8", "crawler")]
ANSWERS = {
    BOTH: GRADED,
    "SELECT ?doc ?d ?by { << ?doc :about ?topic >> obdb:degree ?d ; :source ?by }": GRADED,
    "SELECT ?doc { << ?doc :about :Cat >> obdb:degree ?d FILTER(?d < 0.7) }": ["leaflet"],
    "SELECT ?doc { << ?doc :about ?topic >> :source ?by }": ["atlas", "diary", "report"],
    "SELECT ?doc { ?doc :about :Animal {| :source ?by |} }": ["atlas"],  # it is not inherited
    "SELECT * { ?doc :about ?topic ~ :claim }": [("atlas", "Animal")],
    "SELECT * { << ?doc :about ?topic ~ ?r >> :source :editor }": [("atlas", "Animal", "claim")],
    "SELECT ?by { GRAPH ?g { :report :about :Cat {| :source ?by |} } }": ["archive"],
    "SELECT * { ?a :says <<( ?b :says <<( ?c :pages ?n )>> )>> }": [("ann", "bob", "atlas", "012")],
    "SELECT ?a { ?a :says <<( [] :says <<( [] :pages 12 )>> )>> }": [],
    "SELECT ?a { ?a :says <<( ?b ?p <<( ?b ?q ?n )>> )>> }": [],
    "SELECT ?doc { ?doc :about :Cat FILTER NOT EXISTS { ?doc :about :Cat ~ ?r } }": ["leaflet"],
}
WARNINGS = {
    "ASK { <<( ?s :about ?o )>> :source ?by }": "is never a subject",
    "CONSTRUCT { <<( ?s :about ?o )>> :source :me } { ?s :about ?o }": "is never a subject",
    "ASK { ?s :about ?o {| ?key ?value |} }": "does not match degrees",
    "ASK { ?s :about :Being {| :source ?by |} }": "has :Being only by inference",
    "ASK { << ?s :abuot ?o >> :source ?by }": "no property :abuot",
    "ASK { ?s :about ?o {| :sorce ?by |} }": "Did you mean :source?",
}


@pytest.fixture
def zoo(db):
    load(db, DATA)
    return db


def dumped(db, format="nq"):
    db.dump(text := io.StringIO(), format=format)
    return text.getvalue()


def test_patterns_and_their_warnings(zoo):
    for text, expected in ANSWERS.items():
        assert answers(zoo, text) == expected, text
        assert not zoo.query(PREFIXES + text).warnings, text
    assert answers(zoo, BOTH, threshold=0.9) == GRADED[:1]
    for text, expected in WARNINGS.items():
        [warning] = zoo.query(PREFIXES + text).warnings
        assert expected in warning
    update(zoo, "DELETE WHERE { ?r rdf:reifies ?t } ; DROP GRAPH :g")
    assert "A degree alone leaves none" in zoo.query(PREFIXES + BOTH).warnings[0]


def test_dumps_backups_and_constructs_load_whole(zoo, tmp_path):
    constructed = zoo.query(
        f"{PREFIXES} CONSTRUCT WHERE {{ ?doc :about ?o {{| obdb:degree ?d ; :source ?by |}} }}"
    ).serialize(format="turtle")
    zoo.backup(tmp_path / "backup.zip")
    for text, format in [(dumped(zoo), "nq"), (dumped(zoo, "trig"), "trig"), (constructed, "ttl")]:
        update(zoo, "DROP ALL")
        zoo.load(io.StringIO(text), format=format)
        assert answers(zoo, BOTH) == GRADED
    update(zoo, "DROP ALL")
    zoo.restore(tmp_path / "backup.zip")
    assert {text: answers(zoo, text) for text in ANSWERS} == ANSWERS
    assert zoo.check() == []


def test_an_insert_stores_what_a_load_does(db):
    text = DATA.replace("_:é", "_:b")
    report = update(db, f"INSERT DATA {{ {text} }}")
    assert {text: answers(db, text) for text in ANSWERS} == ANSWERS
    assert db.check() == []
    update(db, "DROP ALL")
    assert load(db, text).added == report.added


def test_annotating_and_deleting(zoo):
    update(zoo, "INSERT { << ?s :about ?o >> :seen 1 } WHERE { ?s :about ?o }", infer=False)
    seen = "SELECT ?d { ?s :about ?o {| :seen 1 ; obdb:degree ?d |} }"
    assert answers(zoo, seen) == ["0.6", "0.8", "1", "1"]  # the blank subject's too
    update(zoo, "DELETE WHERE { << ?s ?p ?o ~ ?r >> :seen ?n }")
    assert answers(zoo, seen) == []
    assert update(zoo, "DELETE DATA { << :atlas :about :Animal ~ :claim >> :source :editor }")
    assert answers(zoo, BOTH) == GRADED[1:]
    whole = "?s :about ?o ~ ?r {| obdb:degree ?d ; :source :crawler ; :code ?code |}"
    assert update(zoo, f"DELETE WHERE {{ {whole} }}").removed == 4
    assert answers(zoo, "SELECT ?s { ?s :about :Cat }") == ["leaflet"]
    with pytest.raises(obdb.UpdateError, match="a triple term as a subject"):
        update(zoo, "INSERT DATA { <<( _:a :p :b )>> :source :x }")
    assert zoo.check() == []


def test_an_update_says_when_its_annotations_cost_a_degree_or_a_link(zoo):
    one = "?s :about :Cat ~ ?r {| :source :crawler |}"
    for text, expected in {
        "INSERT DATA { << :leaflet :about :Cat >> :source :x }": None,
        "INSERT DATA { :leaflet :about :Cat ~ :c {| :source :y |} . :c obdb:degree 0.7 }": None,
        "INSERT DATA { :new :about :Cat {| :source :y |} }": None,
        "INSERT DATA { GRAPH :g { :leaflet :about :Cat {| :source :y |} } }": None,
        "INSERT DATA { :leaflet :about :Cat {| :source :z |} }": "had the degree 0.7",
        f"DELETE {{ {one} }} INSERT {{ {one} }} WHERE {{ {one} }}": "had the degree 0.8",
        "DELETE { ?r :source :x } WHERE { << ?s ?p ?o ~ ?r >> :source :x }": None,
        "DELETE WHERE { << :leaflet :about :Cat ~ ?r >> ?key ?value }": None,
        "DELETE WHERE { << ?s ?p ?o ~ ?r >> :source :crawler }": "code> now annotates nothing",
        "DELETE WHERE { GRAPH :g { << :report :about :Cat ~ ?r >> } }": "now annotates nothing",
        "DELETE DATA { << :atlas :about :Animal ~ :claim >> }; DELETE WHERE { :claim ?p ?o }": None,
    }.items():
        warnings = update(zoo, text, infer=False).warnings
        assert [expected in each for each in warnings] == [True] * bool(expected), text


def test_a_prepared_statement_names_an_inferred_object_too(zoo):
    for topic in ["Cat", "Animal"] * 4 + ["Being"]:
        result = zoo.query(f"{PREFIXES} SELECT * {{ ?s :about :{topic} {{| :source ?by |}} }}")
        assert bool(list(result)) != bool(result.warnings), topic


def test_an_update_nests_no_deeper_than_a_load_can(zoo, monkeypatch):
    monkeypatch.setenv("OBDB_MAX_TERM_NESTING", "3")
    deeper = "INSERT { ?a :says <<( ?a :says ?t )>> } WHERE { ?a :says ?t }"
    update(zoo, deeper)
    with pytest.raises(obdb.LimitError, match="nesting of triple terms"):
        update(zoo, deeper)


def test_rules_read_and_make_triple_terms(zoo):
    trust = "CONSTRUCT { ?s :surely ?o } { << ?s :about ?o >> :source :editor }"
    quote = "CONSTRUCT { :log :has <<( ?s :is ?o )>> } { ?s :surely ?o }"
    zoo.add_rule("trust", PREFIXES + trust)
    zoo.add_rule("quote", PREFIXES + quote)
    logged = "SELECT * { :log :has <<( ?s ?p ?o )>> }"
    update(zoo, "INSERT DATA { << :map :about :Sea ~ :r >> :source :editor }")
    assert answers(zoo, logged) == [("atlas", "is", "Animal"), ("map", "is", "Sea")]
    update(zoo, "DELETE DATA { :claim :source :editor }")
    assert answers(zoo, logged) == [("map", "is", "Sea")]
    assert zoo.check() == []


@pytest.mark.parametrize("format", ["json", "xml", "tsv"])
def test_results_hold_triple_terms_and_directions(db, format):
    term = f'<<( <{EX}a> <{EX}p> <<( <{EX}b> <{EX}p> "x\\t"@ar--rtl )>> )>>'
    text = db.query(f"SELECT ?t {{ BIND({term} AS ?t) }}").serialize(format=format)
    [row] = read_answer(text, format).rows
    assert f"<<( {row['t']} )>>" == term
    if format != "tsv":  # SERVICE asks for the other two
        assert term_text(read_solutions(text.encode())[0]["t"]) == term


def test_check_finds_a_damaged_index(zoo, database_url):
    sql(database_url, "UPDATE obdb_data.triple_term SET o = s WHERE o <> s")
    assert zoo.check() == ["the index of triple terms is not in step with the dictionary"]


def test_an_index_leads_from_the_triple_and_from_the_source(db, database_url):
    lines = (f":s{n} :p :o{n % 500} {{| :source :x{n % 1000} |}} ." for n in range(3000))
    load(db, "\n".join(lines))
    for pattern, count in {
        ":s7 :p :o7 {| :source ?x |}": 1,
        ":s7 :p ?o {| :source ?x |}": 1,
        "?s :p :o7 {| :source ?x |}": 6,
        "?s :p ?o {| :source :x7 |}": 3,
    }.items():
        text = f"SELECT * {{ {pattern} }}"
        assert len(answers(db, text)) == count
        [([plan],)] = sql(database_url, f"EXPLAIN (ANALYZE, FORMAT JSON) {sql_of(db, text)}")
        assert "Seq Scan" not in json.dumps(plan), pattern
    text = "SELECT ?x { ?s :p ?o {| :source ?x |} }"
    for n in range(20):  # the later ones may come from a prepared statement
        assert answers(db, text, bindings={"s": rdflib.URIRef(f"{EX}s{n}")}) == [f"x{n}"]
        assert answers(db, text.replace("?s :p ?o", f":s{n} :p :o{n}")) == [f"x{n}"]
