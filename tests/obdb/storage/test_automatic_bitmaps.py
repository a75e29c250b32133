"""The bitmaps that are built unasked: which there are, what reads them, and how they are kept."""

from collections import Counter
from itertools import pairwise

import pytest
from rdflib import URIRef

import obdb
from obdb.execution import prepared
from obdb.schema.catalog.bitmap_tables import BLOCK_SHIFT
from obdb.schema.terms.ids import CHUNK_SIZE
from obdb.storage.bitmaps import choice, refresh, review, table
from tests import forced_bitmaps
from tests.answers.differential.trial import eager_preparing
from tests.helpers import EX, PREFIXES, answers, load, sql, update

COUNT = "SELECT (COUNT(*) AS ?n) {{ ?doc :about {} }}".format
DECLARATIONS = ":in a obdb:OrderProperty . :about obdb:propagatedBy :in ."
TOPICS = ":cat :in :animal . :dog :in :animal . :yak :in :animal . :tort :in :law ."


def documents(numbers, about=":about"):
    return "".join(
        f":d{n} a :Doc ; {about} :cat, {':dog' if n % 2 else ':tort'} ; :year {2000 + n % 5} ;"
        f" :title 'No. {n}' {f'; :doi {n}' * (n % 4 > 0)} ."
        for n in numbers
    )


@pytest.fixture(autouse=True)
def fifty_are_many():
    limits = {(choice, "FEWEST_TRIPLES"): 100, (choice, "FEWEST_MEMBERS"): 50}
    limits |= {(review, "FEWEST_CHANGES"): 30}
    with forced_bitmaps.built(), forced_bitmaps.patched(limits), forced_bitmaps.preferred():
        yield


@pytest.fixture
def library(db):
    load(db, DECLARATIONS + TOPICS + documents(range(200)) + ":rare :about :yak .")
    return db


def steps(db, text, **options):
    return " | ".join(db.explain(PREFIXES + text, **options).steps)


def by_bitmaps(db, text, **options):
    """The answer, which must come from bitmaps, and be the one that recursion gives."""
    assert "Bitmap" in steps(db, text, **options), text
    found = answers(db, text, **options)
    assert found == answers(db, text, labels=False, **options), text
    return found


def counts(db):
    tables = db.info()["vectors"]
    assert not any(each["declared"] for each in tables)
    return {each["properties"][0].removeprefix(EX): each["bitmaps"] for each in tables}


def test_broad_nodes_classes_few_values_and_optional_attributes_get_them(library):
    of_type = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type"
    assert counts(library) == {"about": 5, "year": 5, "doi": 1, of_type: 2}
    said = library.info()["declarations"]
    assert any("of the subjects of its 5 broadest objects, built unasked" in each for each in said)
    assert by_bitmaps(library, COUNT(":animal")) == ["201"]
    assert "Bitmap" not in steps(library, COUNT(":yak"))
    assert library.check() == []


def test_they_are_combined_with_ranges_of_values_and_with_narrow_nodes(library):
    for pattern, count in {
        ":dog ; :year ?y FILTER(?y > 2002)": 40,
        ":law ; a :Doc FILTER NOT EXISTS { ?doc :doi ?doi }": 50,
        ":animal MINUS { ?doc :about :yak }": 200,
    }.items():
        assert by_bitmaps(library, COUNT(pattern)) == [str(count)]
        assert steps(library, COUNT(pattern)).startswith("Bitmap count")
    either = "SELECT (COUNT(DISTINCT ?doc) AS ?n) { VALUES ?c { :dog :yak } ?doc :about ?c }"
    assert by_bitmaps(library, either) == ["101"]


def test_facets_are_counted_among_any_subjects(library):
    facet = "SELECT ?v (COUNT(DISTINCT ?doc) AS ?n) {{ {} }} GROUP BY ?v".format
    for pattern, expected in {
        "?v :in :animal . ?doc :about ?v": {"cat": 200, "dog": 100, "yak": 1},
        "?v :in :animal . ?doc :about ?v, :law": {"cat": 100},
        "?v :in :animal OPTIONAL { ?doc :about ?v, :law }": {"cat": 100, "dog": 0, "yak": 0},
        "?doc :year ?v ; :about :dog FILTER(?v < 2002)": {"2000": 20, "2001": 20},
        "?v :in :animal . ?doc :about ?v ; :title ?t FILTER(?t < 'No. 2')": {"cat": 112, "dog": 56},
        "?doc :about ?v ; :year 2000": {"animal": 40, "cat": 40, "dog": 20, "law": 20, "tort": 20},
    }.items():
        found = by_bitmaps(library, facet(pattern))
        assert {node: int(count) for node, count in found} == expected


def test_a_prepared_statement_serves_broad_nodes_and_another_narrow_ones(library):
    sizes = {":animal": 201, ":law": 100, ":dog": 100, ":yak": 1, ":rare": 0, ":none": 0}
    for node in [*sizes] * 2:
        with eager_preparing(tally := Counter()):
            assert answers(library, COUNT(node)) == [str(sizes[node])]
    with eager_preparing(tally):
        for node in (":yak", ":animal", ":rare", ":dog"):
            assert answers(library, COUNT(node)) == [str(sizes[node])]
    assert tally["answers from prepared statements"] == 4 <= prepared._MOST_STATEMENTS


def test_a_run_that_ends_after_a_write_leaves_no_outdated_statement(library, monkeypatch):
    def count_prepared(*nodes):
        with eager_preparing(tally := Counter()):
            for node in nodes:
                answers(library, COUNT(node))
        return tally["answers from prepared statements"]

    runs, finish = [], prepared.Lookup.solutions
    monkeypatch.setattr(prepared.Lookup, "solutions", lambda *run: runs.append(run) or finish(*run))
    assert count_prepared(":animal", ":law", ":dog")
    late = runs[-1]
    update(library, "INSERT DATA { :x :unheardOf :y }")
    assert count_prepared(":yak", ":rare")
    finish(*late)
    assert count_prepared(":animal", ":law", ":dog")


def test_a_node_from_bindings_has_its_bitmap_too(library):
    for node, count in [("animal", 101), ("law", 0), ("yak", 1), ("dog", 100), ("none", 0)] * 2:
        text = COUNT("?node MINUS { ?doc :about :tort }")
        assert answers(library, text, bindings={"node": URIRef(EX + node)}) == [str(count)]
    assert "Bitmap count" in steps(library, text, bindings={"node": URIRef(EX + "dog")})


@pytest.mark.parametrize(("most_patched", "fewest_computed"), [(0, 300), (1000, 300), (1000, 0)])
def test_they_follow_writes_and_moves(library, monkeypatch, most_patched, fewest_computed):
    monkeypatch.setattr(refresh, "MOST_PATCHED", most_patched)
    monkeypatch.setattr(table, "FEWEST_COMPUTED", fewest_computed)
    for text, node, count in (
        ("INSERT DATA { :new :about :law, :owl }", ":law", 101),
        ("INSERT DATA { :dog :in :tort }", ":law", 201),
        ("DELETE DATA { :tort :in :law }; INSERT DATA { :tort :in :wrong }", ":wrong", 200),
        (
            "DELETE DATA { :in a obdb:OrderProperty }; INSERT DATA { :in a obdb:orderProperty }",
            ":wrong",
            200,
        ),
    ):
        update(library, text)
        assert by_bitmaps(library, COUNT(node)) == [str(count)]
        assert library.check() == []


def test_a_database_that_grows_by_small_writes_gets_them_in_steps(db, monkeypatch):
    monkeypatch.setattr(review, "ROWS_PER_STEP", 1)
    load(db, DECLARATIONS + TOPICS)
    seen = [0]
    for start in range(0, 150, 5):
        update(db, f"INSERT DATA {{ {documents(range(start, start + 5))} }}")
        seen.append(counts(db).get("about", 0))
    assert {after - before for before, after in pairwise(seen)} == {0, 1}
    assert by_bitmaps(db, COUNT(":dog ; :year 2001")) == ["15"]
    assert db.check() == []


def test_a_path_that_nobody_declared_has_them(db):
    load(db, TOPICS.replace(":in", "rdfs:subClassOf") + documents(range(200)))
    text = "SELECT (COUNT(DISTINCT ?doc) AS ?n) { ?doc :about/rdfs:subClassOf* :law }"
    assert by_bitmaps(db, text) == ["100"]
    assert answers(db, COUNT(":law")) == ["0"]
    update(db, "INSERT DATA { :dog rdfs:subClassOf :law }")
    assert by_bitmaps(db, text) == ["200"]


@pytest.mark.parametrize(
    ("change", "count"),
    [
        (":on rdfs:subPropertyOf :about . :x :on :tort", 101),
        (":of owl:inverseOf :about . :tort :of :x", 101),
        ("GRAPH :g { :x :about :tort . :d0 :about :law }", 101),
        ("".join(f"GRAPH :g{n} {{ :x{n} :about :tort }}" for n in range(20)), 120),
        (":x :about :tort {| obdb:degree 0.5 |}", 101),
        (
            ":in obdb:fromRestrictions true . :x :about :fine ."
            ":fine rdfs:subClassOf [ owl:onProperty :in ; owl:someValuesFrom :tort ]",
            101,
        ),
    ],
)
def test_they_hold_with_each_kind_of_inference(library, change, count):
    update(library, f"INSERT DATA {{ {change} }}")
    assert by_bitmaps(library, COUNT(":law"), union_default_graph=True) == [str(count)]
    update(library, "DELETE DATA { :d2 :about :tort }")
    assert by_bitmaps(library, COUNT(":law"), union_default_graph=True) == [str(count - 1)]
    assert library.check() == []


def test_they_hold_with_a_rule_and_after_it(library):
    library.add_rule("old", PREFIXES + "CONSTRUCT { ?d :about :tort } WHERE { ?d :year 2001 }")
    assert by_bitmaps(library, COUNT(":law")) == ["120"]
    update(library, "INSERT DATA { :x :year 2001 }")
    assert by_bitmaps(library, COUNT(":law")) == ["121"]
    library.remove_rule("old")
    assert by_bitmaps(library, COUNT(":law")) == ["100"]
    assert library.check() == []


@pytest.mark.parametrize("declaration", ["", ":in obdb:vectorThresholds (1.0) ."])
def test_owl_rules_read_no_edges_between_classes_from_them(db, declaration):
    db.config("entailment", "owl2rl")
    load(
        db,
        f":in obdb:fromRestrictions true . {declaration}"
        ":Fine rdfs:subClassOf [ owl:onProperty :in ; owl:someValuesFrom :law ] ."
        + "".join(f":d{n} :in :law ." for n in range(120)),
    )
    assert "Fine" in by_bitmaps(db, "SELECT ?x { ?x :in :law }")
    update(db, "INSERT DATA { [ owl:onProperty :in ; owl:hasValue :law ] rdfs:subClassOf :Legal }")
    assert answers(db, "SELECT ?x { ?x a :Legal }") == sorted(f"d{n}" for n in range(120))


@pytest.mark.parametrize("tnorm", ["min", "product", "lukasiewicz"])
def test_any_threshold_is_exact(db, tnorm):
    """Some degrees lie nearer to a stored threshold than the billionths that a build works in."""
    degrees = ["0.75", "0.7499999999999", "0.7500000000001", "0.85", "0.9375", "0.93749999999", "1"]
    db.config("tnorm", tnorm)
    notes = (
        f":d{n} :about :cat {{| obdb:degree {degrees[n % 7]} |}} ; :year {n % 2} ."
        for n in range(140)
    )
    load(db, f"{DECLARATIONS} :cat :in :animal {{| obdb:degree 0.8 |}} . {''.join(notes)}")
    assert db.check() == []
    found = {
        by_bitmaps(db, COUNT(":animal ; :year 1"), threshold=threshold)[0]
        for threshold in (0.55, 0.6, 0.63, 0.68, 0.75, 0.77, 0.8, 0.81)
    }
    assert len(found) > 2


def test_the_budget_is_a_setting(library):
    for budget, stored, has_some in (
        ("0", "0%", False),
        ("1 gb", "1GB", True),
        ("1kB", "1kB", False),
    ):
        assert library.config("bitmap-budget", budget)["bitmap-budget"] == stored
        assert ("year" in counts(library)) == has_some
        assert answers(library, COUNT(":law")) == ["100"]
    with pytest.raises(obdb.UsageError, match="not a value of bitmap-budget"):
        library.config("bitmap-budget", "-5%")


def test_declared_ones_take_their_place_and_give_it_back(library):
    def declared():
        return [
            each["declared"]
            for each in library.info()["vectors"]
            if each["properties"] == [EX + "about"]
        ]

    update(library, "INSERT DATA { :about obdb:vectorThresholds (1.0) }")
    assert declared() == [True]
    update(library, "DELETE WHERE { :about obdb:vectorThresholds ?list }")
    assert declared() == [False]
    assert library.check() == []


def test_check_finds_a_wrong_bit(library, database_url):
    [name] = [
        each["table"] for each in library.info()["vectors"] if each["properties"] == [EX + "year"]
    ]
    sql(database_url, f"UPDATE {name} SET bits = set_bit(bits, 0, 1)")
    assert library.check() == [f"the vectors of subjects for <{EX}year> are wrong"]


def test_rows_are_probed_across_chunks_and_blocks_and_for_blank_nodes(
    db, database_url, monkeypatch
):
    load(db, DECLARATIONS + TOPICS)
    for start, serial in ((0, CHUNK_SIZE - 30), (100, (1 << BLOCK_SHIFT) - 30)):
        sql(
            database_url,
            f"UPDATE obdb_meta.state SET next_serial = {serial}, next_resource = {serial}",
        )
        load(db, documents(range(start, start + 100)) + "[] :about :dog ; :title 'blank' .")
    update(db, "INSERT DATA { :x :cites :d1, :d2, :d199, 'text', 7, :x ; :title 'last' }")
    update(db, "INSERT { :x :cites ?s } WHERE { ?s :title 'blank' }")
    with forced_bitmaps.patched({(forced_bitmaps.units, "CHUNK_TO_LIST"): 1e6}):
        for pattern, expected in {
            "?s :about :dog ; :title ?t": ["No. 1", "No. 199", "blank", "blank"],
            "MINUS { ?s :about :cat } BIND(IF(isBlank(?s), '_', STR(?s)) AS ?t)": [
                "7",
                "_",
                "_",
                "text",
                "x",
            ],
        }.items():
            text = f"SELECT ?t {{ :x :cites ?s . {pattern} }}"
            assert "Bitmap probe" in steps(db, text)
            assert answers(db, text) == expected
    assert db.check() == []
