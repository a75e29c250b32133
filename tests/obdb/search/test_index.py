"""The index of names follows every write, and changes no answer."""

import os
from random import Random

import pytest
from rdflib import Literal

from obdb.execution import prepared
from obdb.operations.search import hits
from obdb.rewriter.optimizer.costs import units
from tests import forced_bitmaps
from tests.helpers import EX, PREFIXES, answers, force_class_tables, load, sql, update
from tests.obdb.search.oracle import matches, random_name, random_search

SEEDS = range(*map(int, os.environ.get("OBDB_TEST_SEEDS", "0:2").split(":")))
ALT = "<http://www.w3.org/2004/02/skos/core#altLabel>"
NAMES = ("rdfs:label", ALT, ":title")
INDEX_SCAN = "Index scan of names"


def found(db, words):
    return [hit.iri.removeprefix(EX) for hit in db.search(words)]


def steps(db, text, **options):
    return "\n".join(db.explain(PREFIXES + text, **options).steps)


def turtle(triples):
    return " ".join(f':n{node} {prop} "{text}" .' for node, prop, text in triples)


@pytest.mark.parametrize("seed", SEEDS)
def test_random_names_and_writes(db, database_url, monkeypatch, seed):
    random = Random(seed)
    texts = [random_name(random) for _ in range(150)]

    def some(count):
        props = [*NAMES, ":note"]
        return {
            (random.randrange(120), random.choice(props), random.choice(texts))
            for _ in range(count)
        }

    if seed % 2:
        force_class_tables(database_url)
    triples = some(300)
    types = " ".join(f":n{node} a :C{node % 3} ." for node in range(120))
    load(db, f"{turtle(triples)} {types} :C1 rdfs:subClassOf :C0 .")
    for _ in range(3):
        gone, come = set(random.sample(sorted(triples), 30)), some(30)
        update(db, f"DELETE DATA {{ {turtle(gone)} }} ; INSERT DATA {{ {turtle(come)} }}")
        triples = (triples - gone) | come
    assert db.check() == []

    monkeypatch.setattr(units, "WORD_TEST", 1000)  # so that the index is worth it
    monkeypatch.setattr(hits, "_SPARE_NODES", 0)  # so that the limit cuts through ties
    searches = [random_search(random, texts) for _ in range(7)]
    results = {}
    for setting in ("on", "off"):
        db.config("search", setting)
        for words in searches:
            matching = [each for each in triples if matches(each[2], words)]
            nodes = {node for node, prop, _ in matching if prop in NAMES}
            assert sorted(found_all(db, words)) == sorted(nodes), words
            assert set(found_all(db, words, under=EX + "C0")) == {n for n in nodes if n % 3 < 2}
            assert results.setdefault(words, db.search(words, limit=3)) == db.search(words, limit=3)
            for props in (NAMES[:1], NAMES, (":note", ":title")):
                pattern = f'?s {"|".join(props)} ?t FILTER obdb:matches(?t, "{words}")'
                expected = [(f"n{node}", text) for node, prop, text in matching if prop in props]
                assert answers(db, f"SELECT * {{ {pattern} }}") == sorted(expected, key=repr)


def test_filters_that_imply_words_keep_their_answers(db, monkeypatch):
    random = Random(0)
    texts = {random_name(random) for _ in range(200)} | {"\u212aelvin", "İs", "\u017fs", "\u0131l"}
    load(db, turtle((node, "rdfs:label", text) for node, text in enumerate(sorted(texts))))
    monkeypatch.setattr(units, "TEXT_FILTER", 10**6)  # so that the index is worth it
    conditions = ['STRSTARTS(LCASE(?t), "k")', 'STRSTARTS(LCASE(?t), "i")']
    conditions += ['REGEX(?t, "^SS", "i")', 'REGEX(?t, "^il$", "i")']
    for text in random.sample(sorted(texts), 10):
        cut = random.randint(1, len(text))
        conditions += [
            f'STRSTARTS(?t, "{text[:cut]}")',
            f'STRSTARTS(LCASE(?t), "{text[:cut].lower()}")',
            f'STRENDS(?t, "{text[cut - 1 :]}")',
            f'STR(?t) = "{text}"',
        ]
    queries = [f"SELECT * {{ ?s rdfs:label ?t FILTER({each}) }}" for each in conditions]
    for query in queries:
        assert answers(db, query) == answers(db, query, labels=False), query
    assert sum(INDEX_SCAN in steps(db, query) for query in queries) > len(queries) / 2


def found_all(db, words, **options):
    return [int(hit.iri.removeprefix(EX + "n")) for hit in db.search(words, limit=999, **options)]


def test_it_follows_declarations_rules_and_rollbacks(db, database_url, tmp_path):
    def holds(words, expected):
        assert found(db, words) == expected
        assert db.check() == []

    load(db, ':a :called "Alpha" . :b :code "Beta" .')
    assert db.info()["name_index"] is None
    update(db, "INSERT DATA { :called rdfs:subPropertyOf rdfs:label }")
    holds("alp", ["a"])
    update(db, f'INSERT DATA {{ GRAPH :g {{ :c {ALT} "Alpha" ; :title "Gamma" }} }}')
    holds("alpha", ["a", "c"])
    db.add_rule("codes", PREFIXES + "CONSTRUCT { ?s :title ?t } { ?s :code ?t }")
    holds("beta", ["b"])
    with pytest.raises(ZeroDivisionError), db.transaction():
        update(db, 'DROP GRAPH :g ; INSERT DATA { :d :name "Delta" }')
        assert (found(db, "delta"), found(db, "gamma")) == (["d"], [])
        raise ZeroDivisionError
    assert (found(db, "delta"), found(db, "gamma")) == ([], ["c"])
    update(db, "DELETE WHERE { ?s :code ?t } ; DELETE WHERE { :called ?p ?o }")
    holds("alpha", ["c"])
    index = db.info()["name_index"]
    assert index["properties"] == [EX + "title", ALT[1:-1]] and index["bytes"] > 0

    sql(database_url, f"DELETE FROM {index['table']} WHERE word = 'gamma'")
    assert db.check() == ["the index of names is not in step with the triples"]
    db.optimize()
    holds("gamma", ["c"])
    db.config("search", "off")
    db.backup(tmp_path / "backup")
    update(db, "DROP ALL")
    db.remove_rule("codes")
    db.config("search", "on")
    db.restore(tmp_path / "backup")
    assert (db.config()["search"], db.info()["name_index"]) == ("off", None)
    holds("gamma", ["c"])


def test_rules_and_updates_see_the_names_of_their_own_write(db, monkeypatch):
    monkeypatch.setattr(units, "WORD_TEST", 10**6)
    rail = 'FILTER obdb:matches(?t, "rail")'
    db.add_rule("rail", f"{PREFIXES} CONSTRUCT {{ ?s a :Rail }} {{ ?s :title ?t {rail} }}")
    roads = " ".join(f':r{n} :title "Road {n}" .' for n in range(150))
    load(db, f'{roads} :a :title "Railway" . GRAPH :g {{ :b :title "Light rail" }}')
    assert answers(db, f"SELECT ?g ?s {{ GRAPH ?g {{ ?s :title ?t {rail} }} }}") == [("g", "b")]
    update(
        db,
        f"""INSERT DATA {{ :c :title "Rails" }} ;
            DELETE {{ ?s :title ?t }} INSERT {{ :d :title ?t }} WHERE {{ ?s :title ?t {rail} }}""",
    )
    assert answers(db, "SELECT ?s { ?s a :Rail }", union_default_graph=True) == ["b", "d"]
    assert db.check() == []


@pytest.fixture(scope="module")
def books(module_db):
    lines = [
        f':b{n} a :Book ; :title "Volume {n} of w{n % 50}x" ; :note "w{n % 7}x" ;'
        f" :about :t{n % 10} ; :year {2000 + n % 4} ."
        for n in range(1500)
    ]
    lines += [f":t{n} rdfs:subClassOf :t{n // 3} ." for n in range(1, 10)]
    lines.append(f':b0 rdfs:label :w7x, "?", "{"w" * 3000}x" .')
    lines.append(":about obdb:propagatedBy rdfs:subClassOf .")
    with forced_bitmaps.built():
        load(module_db, " ".join(lines))
    return module_db


SOUGHT = 'FILTER obdb:matches(?t, "w7x")'


@pytest.mark.parametrize(
    ("query", "uses_index"),
    [
        (f"SELECT * {{ ?b :title ?t ; :about :t2 ; :year ?y {SOUGHT} }}", True),
        (f"SELECT ?c (COUNT(*) AS ?n) {{ ?b :title ?t ; :about ?c {SOUGHT} }} GROUP BY ?c", True),
        (f"SELECT ?b {{ ?b :about :t0 FILTER EXISTS {{ ?b :title ?t {SOUGHT} }} }}", True),
        (f"SELECT ?b {{ ?b :about :t7 MINUS {{ ?b :title ?t {SOUGHT} }} }}", True),
        (f"SELECT * {{ ?b :year 2003 OPTIONAL {{ ?b :title ?t {SOUGHT} }} }}", True),
        (f"SELECT ?b {{ ?b :title|rdfs:label ?t {SOUGHT} }} ORDER BY ?t LIMIT 3", True),
        ('SELECT ?b { ?b :title ?t FILTER obdb:matches(STR(?t), "vol 149") }', True),
        ('SELECT ?b { VALUES ?w { "w7x" } ?b :title ?t FILTER obdb:matches(?t, ?w) }', True),
        (f"SELECT * {{ :b7 :title ?t {SOUGHT} }}", False),
        ('SELECT ?b { ?b :title|:note ?t FILTER obdb:matches(?t, "w6x") }', True),
        ('SELECT ?b { ?b :note ?t FILTER obdb:matches(?t, "w6x") }', False),
        ('SELECT ?b { ?b rdfs:label ?t FILTER obdb:matches(STR(?t), "w7x") }', False),
        ('SELECT ?b { ?b :title ?t FILTER(!obdb:matches(?t, "1")) }', False),
        ('SELECT ?b { ?b :title ?t FILTER(STRSTARTS(LCASE(?t), "volume 149")) }', True),
        ('SELECT ?b { ?b :title ?t FILTER("volume 7 of w7x" = LCASE(STR(?t))) }', True),
        ('SELECT ?b { ?b :title ?t FILTER(REGEX(?t, "^VOLUME 149.*", "i")) }', True),
        ('SELECT ?b { ?b :title ?t FILTER(CONTAINS(?t, "f w17")) }', True),
        ('SELECT ?b { ?b :title ?t FILTER(CONTAINS(?t, "17x")) }', False),
        ('SELECT ?b { ?b :title ?t FILTER(REGEX(?t, "^Volume 1490?")) }', False),
        ('SELECT ?b { ?b :title ?t FILTER(REGEX(?t, "^Vol ume", "x")) }', False),
        ("SELECT ?b { ?b :title ?t ; :note ?w FILTER obdb:matches(?t, ?w) }", False),
    ],
)
def test_the_optimizer_uses_it_where_it_is_complete_and_cheaper(books, query, uses_index):
    assert (INDEX_SCAN in steps(books, query)) is uses_index
    expected = answers(books, query, labels=False)
    assert expected and answers(books, query) == expected
    with forced_bitmaps.preferred():
        assert answers(books, query + " ") == expected


@pytest.mark.parametrize(("words", "count"), [("", 2), ("w" * 3000, 1), ("w" * 30 + "x", 0)])
def test_long_words_and_none(books, monkeypatch, words, count):
    monkeypatch.setattr(units, "WORD_TEST", 10**9)
    monkeypatch.setattr("obdb.rewriter.optimizer.costs.names.RANKS", ())
    monkeypatch.setattr(
        "obdb.rewriter.optimizer.costs.names.count_of_matches", lambda *_: "SELECT 1"
    )
    query = f'SELECT ?t {{ ?b rdfs:label ?t FILTER obdb:matches(?t, "{words}") }}'
    assert INDEX_SCAN in steps(books, query)
    assert len(answers(books, query)) == count


@pytest.mark.parametrize("in_text", [True, False])
def test_typing_is_answered_by_one_prepared_statement(books, monkeypatch, in_text):
    monkeypatch.setattr(prepared, "MOST_SECONDS", 100)
    ran, run = [], prepared.PreparedStatements._run
    monkeypatch.setattr(
        prepared.PreparedStatements, "_run", lambda *given: ran.append(run(*given)) or ran[-1]
    )
    for words in ("w7x", "W17", "w27x vol", "149", "'1499", "é", "of 77"):
        written = f'"{words}"' if in_text else "?words"
        query = f"SELECT ?b {{ ?b :title ?t ; :year ?y FILTER obdb:matches(?t, {written}) }}"
        expected = [f"b{n}" for n in range(1500) if matches(f"Volume {n} of w{n % 50}x", words)]
        bindings = {} if in_text else {"words": Literal(words)}
        assert answers(books, query, bindings=bindings) == sorted(expected, key=repr)
    assert any(rows is not None for rows in ran)
