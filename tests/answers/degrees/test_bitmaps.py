"""Bit-vector tables against a naive fixpoint, before and after writes."""

import random
from collections import Counter
from fractions import Fraction

import pytest
import rdflib

import obdb
from obdb.rewriter.optimizer.costs import bitmaps as bitmap_costs
from obdb.schema.catalog.bitmap_tables import BLOCK_SHIFT
from obdb.schema.terms.ids import CHUNK_SIZE
from obdb.storage.bitmaps import blocks
from tests.answers.degrees.fixpoint import TNORMS, as_annotated, fixpoint, merged
from tests.answers.degrees.test_random_degrees import with_degrees
from tests.answers.reasoning import generator
from tests.answers.reasoning.closure import SUBCLASS, TYPE, as_trig
from tests.answers.reasoning.comparison import bag, has_chains_both_ways
from tests.answers.reasoning.test_random_ontologies import seeds, was_accepted
from tests.helpers import EX, PREFIXES, answers, load, rows, sql, update

# None, stored ones, and ones below, between and above those.
THRESHOLDS = [None, None, 0.5, 0.72, 0.9, 0.3, 0.56, 0.7, 0.8, 1]
EVERY_SIDE = (
    "obdb:vectorThresholds (0.5 0.72 0.9); obdb:vectorsOf rdf:subject, rdf:object, rdf:predicate"
)


def insert(db, triples):
    update(db, f"INSERT DATA {{ {triples} }}")


def uses_bitmaps(db, text, **options):
    return any("bit-vector" in line for line in db.explain(PREFIXES + text, **options).rewrites)


def random_set(chance, triples, vectored, depth):
    """A pattern on ?x alone, and a function from triples to how often it has each value."""
    if depth == 0 or chance.random() < 0.15:
        place = chance.choice([0, 0, 0, 2, 2, 1])
        pattern = list(chance.choice([triple for triple in triples if triple[1] in vectored]))
        pattern[place] = "?x"
        return " ".join(pattern), lambda seen: Counter(
            triple[place]
            for triple in seen
            if all(a in (b, "?x") for a, b in zip(pattern, triple, strict=True))
        )
    (left, one), (right, other) = (random_set(chance, triples, vectored, depth - 1) for _ in "ab")
    word, times = chance.choice(
        [
            ("", lambda a, b: a * b),
            ("UNION", lambda a, b: a + b),
            ("UNION", lambda a, b: a + b),
            ("MINUS", lambda a, b: a * (not b)),
            ("FILTER NOT EXISTS", lambda a, b: a * (not b)),
            ("FILTER EXISTS", lambda a, b: a * bool(b)),
        ]
    )

    def values(seen):
        a, b = one(seen), other(seen)
        return +Counter({x: times(a[x], b[x]) for x in a | b})

    return f"{{ {left} }} {word} {{ {right} }}", values


def assert_sets(db, asserted, tnorm, vectored, chance, *, count):
    entailed = fixpoint(asserted, tnorm)
    triples = sorted(merged(entailed))
    graphs = sorted({quad[3] for quad in asserted} - {None})
    if not any(triple[1] in vectored for triple in triples):
        return
    for _ in range(count):
        pattern, values = random_set(chance, triples, vectored, chance.randint(0, 2))
        threshold = chance.choice(THRESHOLDS)

        def in_graphs(*names, values=values, threshold=threshold):
            least = Fraction(str(threshold or 0))
            return values({q[:3] for q, d in entailed.items() if q[3] in names and d >= least})

        options, dataset = {"threshold": threshold}, ""
        scope = chance.choice(["union", "default", "each", "one", "from"])
        if scope == "union" or not graphs or has_chains_both_ways(entailed):
            options["union_default_graph"] = True
            expected = in_graphs(None, *graphs)
        elif scope == "default":
            expected = in_graphs(None)
        elif scope == "each":
            pattern = f"GRAPH ?g {{ {pattern} }}"
            expected = sum(map(in_graphs, graphs), Counter())
        elif scope == "one":
            pattern, expected = f"GRAPH {graphs[0]} {{ {pattern} }}", in_graphs(graphs[0])
        else:
            dataset, expected = " ".join(f"FROM {graph}" for graph in graphs), in_graphs(*graphs)

        select, wanted = chance.choice(
            [
                ("?x", {(x,): times for x, times in expected.items()}),
                ("DISTINCT ?x", {(x,): 1 for x in expected}),
                (
                    "(COUNT(*) AS ?all) (COUNT(DISTINCT ?x) AS ?once)",
                    {(str(expected.total()), str(len(expected))): 1},
                ),
            ]
        )
        text = f"SELECT {select} {dataset} {{ {pattern} }}"
        assert bag(db, text, **options) == wanted, (text, options)
        assert uses_bitmaps(db, text, **options), (text, options)


def write_at_random(db, asserted, removed, added):
    gone = as_trig({*removed, *added})
    text = f"DELETE {{ {gone} }} INSERT {{ {as_annotated(added)} }} WHERE {{}}"
    if was_accepted(lambda: update(db, text)):
        asserted = {quad: d for quad, d in asserted.items() if quad not in removed} | added
    assert db.check() == [], text
    return asserted


@pytest.mark.parametrize("seed", seeds(3))
def test_random_ontologies_under_each_tnorm_and_after_writes(db, seed, monkeypatch):
    # So that these few members are lists at one moment, and bits at the next.
    monkeypatch.setattr(blocks, "FEWEST_FOR_BITS", 3)
    chance = random.Random(f"vectors {seed}")
    graphs = generator.GRAPHS if seed % 2 else [None]
    while True:
        quads = generator.dataset(chance, wild=seed % 3 == 2, graphs=graphs)
        asserted = with_degrees(quads, chance)
        if was_accepted(lambda a=asserted: insert(db, as_annotated(a))):
            break
    vectored = [TYPE, *chance.sample([*generator.PROPERTIES, SUBCLASS], 2)]
    insert(db, " ".join(f"{prop} {EVERY_SIDE} ." for prop in vectored))
    for tnorm in chance.sample(sorted(TNORMS), 3):
        if not was_accepted(lambda tnorm=tnorm: db.config("tnorm", tnorm)):
            continue
        assert db.check() == []
        assert_sets(db, asserted, tnorm, vectored, chance, count=8)
        for _ in range(3):
            new = [generator.data_triple(chance) for _ in range(2)]
            new += generator.declaration(chance, wild=False) * (chance.random() < 0.2)
            added = with_degrees({(*triple, chance.choice(graphs)) for triple in new}, chance)
            removed = chance.sample(sorted(asserted, key=repr), chance.randint(0, 2))
            asserted = write_at_random(db, asserted, removed, added)
            assert_sets(db, asserted, tnorm, vectored, chance, count=4)


def tables_of(db):
    return [entry["table"] for entry in db.info()["vectors"]]


@pytest.mark.parametrize("seed", seeds(1))
@pytest.mark.parametrize("verb", ["obdb:propagatedBy", "obdb:reversePropagatedBy"])
def test_small_writes_patch_vectors_of_many_chunks(db, database_url, verb, seed, monkeypatch):
    monkeypatch.setattr(blocks, "FEWEST_FOR_BITS", 24)
    chance = random.Random(f"{verb} {seed}")
    tnorm = chance.choice(sorted(TNORMS))
    nodes = [f":n{number}" for number in range(8)]

    def edge():
        child = chance.randrange(1, len(nodes))
        parent = chance.randrange(child if chance.random() < 0.9 else len(nodes))
        return nodes[child], ":in", nodes[parent], None

    def note(numbers=range(180)):
        return f":d{chance.choice(numbers)}", ":about", chance.choice(nodes), None

    declared = {(":in", TYPE, "obdb:OrderProperty", None), (":about", verb, ":in", None)}
    asserted = with_degrees(declared | {edge() for _ in range(10)}, chance)
    db.config("tnorm", tnorm)
    insert(db, f"{as_annotated(asserted)} :about {EVERY_SIDE} .")
    # Ids on both sides of a chunk's border, and of a block's.
    for start, serial in ((0, CHUNK_SIZE - 70), (90, (1 << BLOCK_SHIFT) - 10)):
        sql(
            database_url,
            f"UPDATE obdb_meta.state SET next_serial = {serial}, next_resource = {serial}",
        )
        notes = with_degrees({note(range(start, start + 90)) for _ in range(200)}, chance)
        insert(db, as_annotated(notes))
        asserted |= notes
    db.optimize()
    tables = tables_of(db)
    [subjects] = [table for table in tables if "subjects" in table]
    for form, least in (("bits", 2), ("members", 1)):
        chunks = f"SELECT DISTINCT chunk FROM {subjects} WHERE {form} IS NOT NULL"
        assert len(sql(database_url, chunks)) >= least
    for _ in range(5):
        assert_sets(db, asserted, tnorm, [":about"], chance, count=8)
        edges = sorted(quad for quad in asserted if quad[1] == ":in")
        removed = [*chance.sample(sorted(asserted.keys() - declared), 6), chance.choice(edges)]
        added = with_degrees({edge(), note(), note()}, chance)
        asserted = write_at_random(db, asserted, removed, added)
    assert tables_of(db) == tables


LIBRARY = """
    :about obdb:propagatedBy rdfs:subClassOf ; obdb:vectorThresholds ( 0.5 1.0 ) .
    :Cat rdfs:subClassOf :Animal {| obdb:degree 0.9 |} . :Dog rdfs:subClassOf :Animal .
    :a :about :Cat, :Law ; :year 2001 ; :cites :b .
    :b :about :Dog {| obdb:degree 0.6 |}, :Law ; :year 2002 .
    :c :about :Dog {| obdb:degree 0.4 |} ; :year 2003 ."""


def test_what_is_read_through_vectors_and_what_is_not(db):
    insert(db, LIBRARY)
    both = "?s :about :Animal, :Law"
    topic = {"bindings": {"topic": rdflib.URIRef(EX + "Animal")}}
    for pattern, options, expected, used in [
        (f"{both} ; :year ?y FILTER(?y > 2001)", {}, ["b"], True),
        (f"{both} OPTIONAL {{ ?s :cites ?t }} FILTER(!BOUND(?t))", {}, ["b"], True),
        ("?s :about :Animal ; :year ?y MINUS { ?s :about :Law }", {}, ["c"], True),
        ("?s :about :Animal MINUS { ?other :about :Law }", {}, ["a", "b", "c"], True),
        ("?s :year ?y { ?s :about :Dog } UNION { ?s :about :Law }", {}, [*"abbc"], True),
        ("{ ?s :about :Cat } UNION { ?t :about :Cat }", {}, ["a", None], True),
        (f"{both} ; :cites ?t . ?t :about :Dog, :Law", {}, ["a"], True),
        (f"{both} ; :cites? ?t", {}, ["a", "a", "b"], True),
        (both, {"threshold": 0.6}, ["a", "b"], True),
        (both, {"threshold": 0.61}, ["a"], True),
        (both, {"threshold": 1}, [], True),
        ("?s :about ?topic, :Law", topic, ["a", "b"], True),
        ("?s :about ?topic, :Law MINUS { :a :about ?topic }", topic, [], True),
        ("?s :about :Unheard", {}, [], False),
        (both, {"bindings": {"s": rdflib.URIRef(EX + "b")}}, ["b"], False),
        (f"VALUES ?s {{ :a }} {both}", {}, ["a"], False),
        (both, {"labels": False}, ["a", "b"], False),
        (both, {"infer": False}, [], False),
        (f"GRAPH obdb:asserted {{ {both} }}", {}, [], False),
        ("?s :about :Animal {| obdb:degree 0.4 |}", {}, ["c"], False),
    ]:
        text = f"SELECT ?s {{ {pattern} }}"
        assert answers(db, text, **options) == expected, (text, options)
        assert uses_bitmaps(db, text, **options) == used, (text, options)
    assert not uses_bitmaps(db, "SELECT ?o { :a :about ?o }")
    counted = f"SELECT (COUNT(?s) AS ?n) {{ {both} }}"
    assert "bit_count" in db.explain(PREFIXES + counted).sql
    assert "string_to_table" not in db.explain(PREFIXES + counted).sql
    assert "exact degree" in db.explain(PREFIXES + counted, threshold=0.7).rewrites[0]


def test_a_remembered_plan_sees_later_writes(db):
    insert(db, LIBRARY)
    counted = "SELECT (COUNT(*) AS ?n) { ?s :about :Animal }"
    listed = "SELECT ?s { ?s :about :Cat, :Dog }"
    assert (rows(db, counted), rows(db, listed)) == (["3"], [])
    update(db, "INSERT DATA { :d :about :Cat, :Dog }")
    assert (rows(db, counted), rows(db, listed)) == (["4"], ["d"])
    update(db, "DELETE { ?s :about :Dog } WHERE { ?s :about :Animal MINUS { ?s :about :Law } }")
    assert (rows(db, counted), rows(db, listed)) == (["3"], [])


def test_conclusions_of_rules_and_derived_types_are_members(db):
    insert(db, f"{LIBRARY} :cites rdfs:range :Source . rdf:type obdb:vectorThresholds (0.5)")
    rule = "CONSTRUCT { ?s :about :Law } WHERE { ?s :cites ?t . ?t :about :Law, :Animal }"
    db.add_rule("cited", PREFIXES + rule)
    text = "SELECT ?s { ?s :about :Law ; a :Source }"
    for change, expected in [
        ("INSERT DATA { :c :cites :b . :d :cites :c }", ["b", "c"]),
        ("INSERT DATA { :d :about :Cat . :e :cites :d {| obdb:degree 0.4 |} }", ["b", "c", "d"]),
        ("DELETE DATA { :a :cites :b . :c :cites :b }", []),
        ("INSERT DATA { :about rdfs:domain :Source }", ["a", "b"]),
    ]:
        update(db, change)
        assert uses_bitmaps(db, text)
        assert answers(db, text) == answers(db, text, labels=False) == expected, change
        assert db.check() == [], change


def test_a_broad_bitmap_gives_way_where_labels_are_quicker(db, monkeypatch):
    insert(db, LIBRARY)
    monkeypatch.setattr(bitmap_costs, "_MOST_CHECKED", 0)
    for pattern, threshold, expected, used in [
        ("?s :about :Animal", 0.5, ["a", "b"], True),
        ("?s :about :Animal", 0.7, ["a"], False),
    ]:
        text = f"SELECT ?s {{ {pattern} }}"
        assert answers(db, text, threshold=threshold) == expected, text
        assert uses_bitmaps(db, text, threshold=threshold) == used, text


def test_objects_of_every_kind_and_no_inference(db):
    values = ['"x"', '"x"@en', "-1", "0", "01", "36028797018963967", "true", "1.5", ":o"]
    values += ['"2020-01-01"^^xsd:date', *map(str, range(CHUNK_SIZE - 60, CHUNK_SIZE + 60))]
    insert(db, f":a :v {', '.join(values)}, [] . :b :v {', '.join(values[::2])}")
    insert(db, f":v {EVERY_SIDE}")
    for pattern, count in [
        (":a :v ?x", len(values) + 1),
        (":a :v ?x MINUS { :b :v ?x }", len(values) // 2 + 1),
        (":a :v ?x . :b :v ?x FILTER(?x < 1)", 1),
        ('?x :v -1, "x"', 2),
        ("?x :v 0, 1.5", 1),
        (":a ?x true", 1),
    ]:
        text = f"SELECT ?x {{ {pattern} }}"
        found = Counter(map(tuple, db.query(PREFIXES + text, infer=False)))
        assert found == Counter(map(tuple, db.query(PREFIXES + text, labels=False)))
        assert found.total() == count, text
        assert uses_bitmaps(db, text, infer=False)


def test_many_graphs_are_merged(db):
    insert(db, LIBRARY + "".join(f"GRAPH :g{n} {{ :d{n % 9} :about :Cat }}" for n in range(15)))
    named = "SELECT ?s { GRAPH :g1 { ?s :about :Animal } }"
    counted = "SELECT (COUNT(*) AS ?n) { ?s :about :Animal }"
    for number in range(15, 18):
        assert rows(db, named) == ["d1"]
        assert uses_bitmaps(db, named) == (number == 15)
        for options, count in (({}, 3), ({"union_default_graph": True}, number - 3)):
            assert rows(db, counted, **options) == [str(count)]
            assert uses_bitmaps(db, counted, **options)
        update(db, f"INSERT DATA {{ GRAPH :g{number} {{ :d{number} :about :Dog }} }}")
        assert db.check() == []


@pytest.mark.parametrize("scheme", ["obdb:GeoInterval", "obdb:Geometry"])
def test_propagation_by_a_geometric_order(db, scheme):
    def label(node, lo, hi):
        line = f'"LINESTRING({lo} 0, {hi} 0)"^^<http://www.opengis.net/ont/geosparql#wktLiteral>'
        wkt = f"<http://www.opengis.net/ont/geosparql#asWKT> {line}"
        return f"{node} obdb:bound1 {lo} ; obdb:bound2 {hi} ; {wkt} ."

    labels = label(":all", 0, 9) + label(":part", 1, 2)
    insert(db, f"{labels} :at obdb:propagatedBy {scheme} ; {EVERY_SIDE} . :a :at :part, :far .")
    text = "SELECT ?s { ?s :at :all }"
    for written, expected in [
        (":b :at :part {| obdb:degree 0.6 |} . :c :at :far", ["a", "b"]),
        (label(":far", 3, 4), ["a", "b", "c"]),
    ]:
        insert(db, written)
        assert uses_bitmaps(db, text)
        assert answers(db, text) == answers(db, text, threshold=0.55) == expected
        assert "b" not in answers(db, text, threshold=0.65)
        assert db.check() == []


def test_the_declaration_is_followed_described_and_checked(db, database_url):
    insert(db, LIBRARY)
    insert(db, LIBRARY)
    [entry] = db.info()["vectors"]
    assert (entry["of"], entry["thresholds"]) == ("subjects", [0.5, 1])
    assert entry["bytes"] > 0
    said = db.info()["declarations"][-1]
    assert said.startswith(f"<{EX}about> has bit vectors of the subjects of each object, at any")
    assert said.endswith("kB.")

    update(
        db, "DELETE { ?c rdf:first 0.5 } INSERT { ?c rdf:first 6e-1 } WHERE { ?c rdf:first 0.5 }"
    )
    [entry] = db.info()["vectors"]
    assert entry["thresholds"] == [0.6, 1]
    with pytest.raises(obdb.DeclarationError, match="well-formed list"):
        update(db, "DELETE WHERE { ?cell rdf:rest rdf:nil }")

    assert db.check() == []
    sql(database_url, f"UPDATE {entry['table']} SET members[1] = members[1] + 1 WHERE count > 1")
    assert db.check() == [f"the vectors of subjects for <{EX}about> are wrong"]
    db.optimize()
    assert db.check() == []

    update(db, "DELETE WHERE { :about obdb:vectorThresholds ?list }")
    assert not uses_bitmaps(db, "SELECT ?s { ?s :about :Animal }")
    assert sql(database_url, "SELECT FROM pg_tables WHERE tablename LIKE 'vectors_of%'") == []


def test_a_malformed_declaration_is_refused_with_its_fix(db):
    for declaration, cause, hint in [
        (":p obdb:vectorThresholds 0.5", "not a well-formed list", "parentheses"),
        (":p obdb:vectorThresholds ()", "has 0 obdb:vectorThresholds", "( 1.0 )"),
        (":p obdb:vectorThresholds (0 0.5)", '"0" among', "above 0"),
        (":p obdb:vectorThresholds (25 50)", "among", "at most 1"),
        (':p obdb:vectorThresholds ("0.5")', '"0.5" among', "without quotes"),
        (':p obdb:vectorThresholds ("NaN"^^xsd:double)', '"NaN" among', "a number"),
        (":p obdb:vectorThresholds (0.5), (0.6)", "more than one list", "DELETE WHERE"),
        (":p obdb:vectorThresholds :l . :l rdf:first 1 ; rdf:rest :l", "well-formed", "( 0.25"),
        (":p obdb:vectorThresholds (1) {| obdb:degree 0.5 |}", "has a degree", "remove"),
        ("[] obdb:vectorThresholds (1)", "no IRI", "a property"),
        (":p obdb:vectorsOf rdf:object", "no obdb:vectorThresholds", "Add obdb:vectorT"),
        (':p obdb:vectorThresholds (1) ; obdb:vectorsOf "objects"', "objects", "rdf:object"),
        (":p obdb:vectorThreshold (1)", "not a term", "obdb:vectorThresholds?"),
    ]:
        with pytest.raises(obdb.DeclarationError) as refusal:
            insert(db, declaration)
        assert cause in refusal.value.cause, declaration
        assert hint in refusal.value.hint, declaration
    assert db.info()["triples"] == 0
    with db.transaction():
        update(db, "INSERT DATA { :p obdb:vectorsOf rdf:object . :a :p :b }")
        update(db, "INSERT DATA { :p obdb:vectorThresholds (1) }")
    assert uses_bitmaps(db, "SELECT ?o { :a :p ?o }")


def test_the_objects_of_two_properties_of_one_subject_are_two_sets(any_layout_db):
    declared = f":year {EVERY_SIDE} . :title {EVERY_SIDE} . :code {EVERY_SIDE} ."
    books = (f":b{n} a :Book ; :year {n} ; :title 'No. {n}' ; :code {n % 2} ." for n in range(4))
    load(any_layout_db, declared + "".join(books))
    for pattern, expected in {
        ":b2 :year ?x ; :title ?y": [("2", "No. 2")],
        ":b2 :year ?x ; :code ?y . :b0 :code ?y": [("2", "0")],
        ":b1 :year ?x ; :code ?x": [("1", None)],
        ":b2 :year ?x ; :code ?x": [],
    }.items():
        assert answers(any_layout_db, f"SELECT ?x ?y {{ {pattern} }}") == expected
