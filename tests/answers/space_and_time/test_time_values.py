"""Stored times and durations, through whole queries."""

import random
import re

import pyoxigraph as ox
import pytest

import obdb
from tests import forced_bitmaps
from tests.formats.features import BACKUP, HERE
from tests.formats.test_kept_databases import restore_dump
from tests.helpers import PREFIXES, answers, load, sql
from tests.rewriter.expressions.oracle import to_oxigraph
from tests.rewriter.expressions.test_times import random_time

# What each property's values are. Years and days are many, so that PostgreSQL wants an index.
MIXED = {
    "when": ["date", "dateTime", "dateTimeStamp", "gYear", "gYearMonth"],
    "stamp": ["dateTimeStamp"],
    "lasts": ["duration", "dayTimeDuration", "yearMonthDuration"],
}
MANY = {
    "year": '"{year}"^^xsd:gYear',
    "day": '"{year}-03-01"^^xsd:date',
    "zonedDay": '"{year}-03-01+02:00"^^xsd:date',
    "anyDay": '"{year}-03-01"^^xsd:date',
    "instant": '"{year}-03-01T12:00:00Z"^^xsd:dateTime',
}


@pytest.fixture(scope="module")
def stores(postgres):
    chance = random.Random(1)
    lines = [
        f":m{n} :{name} {to_oxigraph(random_time(chance, chance.choice(types)))} ."
        for name, types in MIXED.items()
        for n in range(60)
    ]
    lines += [
        f":s{n} :{name} {form.format(year=1000 + n)} ."
        for name, form in MANY.items()
        for n in range(3000)
    ]
    lines += [f':b{n} :printed "{1500 + n % 100}"^^xsd:gYear .' for n in range(6000)]
    lines += [':caesar :anyDay "-0044-03-15"^^xsd:date .', ':m0 :when "soon", "20"^^xsd:gYear .']
    peer, url = ox.Store(), postgres.new_database()
    peer.load(PREFIXES + "\n".join(lines), ox.RdfFormat.TURTLE)
    with obdb.connect(url) as db:
        db.config("bitmap-budget", "1GB")
        load(db, "\n".join(lines))
        yield db, peer, url


def assert_as_oxigraph(stores, pattern):
    db, peer, _ = stores
    text = f"{PREFIXES} SELECT ?s {{ {pattern} }}"
    expected = sorted(row[0].value for row in peer.query(text))
    assert sorted(str(row.s) for row in db.query(text)) == expected, pattern
    return expected


def test_random_filters_against_oxigraph(stores):
    chance, matched = random.Random(2), 0
    for _ in range(80):
        name, operator = chance.choice([*MIXED]), chance.choice(["<", "<=", "=", ">=", ">"])
        test = f"?v {operator} {to_oxigraph(random_time(chance, chance.choice(MIXED[name])))}"
        if name != "lasts" and chance.random() < 0.4:
            test = f"YEAR(?v) {operator} {chance.choice([2020, 2019, -44, 1])}"
        is_negated = chance.random() < 0.3 and "?v =" not in test  # its `=` is never an error
        matched += bool(
            assert_as_oxigraph(stores, f"?s :{name} ?v FILTER({'!' * is_negated}({test}))")
        )
    assert matched > 40


@pytest.mark.parametrize(
    ("name", "test", "index"),
    [
        ("year", '?v >= "1600"^^xsd:gYear && ?v < "1610"^^xsd:gYear', "term_by_time"),
        ("year", "YEAR(?v) < 1010", "term_by_time"),
        ("year", '?v = xsd:gYear("1616")', "term_by_time"),
        ("instant", "YEAR(?v) = 1616", "term_by_time"),
        (
            "instant",
            '?v < xsd:dateTime("1000-01-01T00:00:00Z") + "P9Y"^^xsd:duration',
            "term_by_time",
        ),
        ("zonedDay", '?v > "3990-01-01"^^xsd:date', "term_by_time"),
        ("day", "YEAR(?v) >= 1600 && YEAR(?v) <= 1609", ""),
        ("day", '?v > "-0500-01-01"^^xsd:date && ?v < xsd:date("1010-01-01Z")', ""),
        ("anyDay", '?v >= "2500-01-01"^^xsd:date && ?v < "2510-01-01"^^xsd:date', ""),
        ("anyDay", "YEAR(?v) < 1005", ""),
    ],
)
def test_a_range_uses_an_index(stores, name, test, index):
    db, _, url = stores
    pattern = f"?s :{name} ?v FILTER({test})"
    assert 0 < len(assert_as_oxigraph(stores, pattern)) <= 10
    statement = db.explain(f"{PREFIXES} SELECT ?s {{ {pattern} }}").sql
    [([plan],)] = sql(url, f"EXPLAIN (ANALYZE, FORMAT JSON) {statement}")

    def rows_read(node):
        own = (node["Actual Rows"] + node.get("Rows Removed by Filter", 0)) * node["Actual Loops"]
        own *= "Relation Name" in node and (node["Relation Name"] != "term" or bool(index))
        return max([own, *map(rows_read, node.get("Plans", []))])

    assert index in str(plan) and rows_read(plan["Plan"]) < 100, plan


def test_a_range_of_years_is_a_union_of_bitmaps(stores):
    text = 'SELECT (COUNT(DISTINCT ?s) AS ?n) { ?s :printed ?y FILTER(?y >= "1520"^^xsd:gYear) }'
    with forced_bitmaps.preferred():
        assert "vectors_of" in stores[0].explain(PREFIXES + text).sql
        assert [int(n) for (n,) in stores[0].query(PREFIXES + text)] == [4800]


def test_the_next_years_from_now(stores):
    test = '?v > NOW() && ?v <= NOW() + "P9Y"^^xsd:duration'
    assert (
        len(list(stores[0].query(f"{PREFIXES} SELECT * {{ ?s :instant ?v FILTER({test}) }}"))) == 9
    )


def test_a_prepared_query_takes_any_year(stores):
    for year in (1001, 1002, 1003, 1004, 0, 20000, 1005):
        for name in ("year", "day", "anyDay"):
            assert_as_oxigraph(stores, f"?s :{name} ?v FILTER(YEAR(?v) <= {year})")


def test_a_join_on_equal_values_is_no_nested_loop(stores):
    db, _, url = stores
    text = f"{PREFIXES} SELECT ?s {{ ?s :year ?a . ?t :printed ?b FILTER(?a = ?b) }}"
    assert re.search(
        r"(Hash|Merge) Cond: \(+COALESCE", str(sql(url, f"EXPLAIN {db.explain(text).sql}"))
    )
    assert len(list(db.query(text))) == 6000


def test_order_and_aggregates(db):
    load(
        db,
        """:a :year "-0044"^^xsd:gYear, "-0500"^^xsd:gYear, "-13798000000"^^xsd:gYear,
               "1616-04"^^xsd:gYearMonth, "1616-03-01"^^xsd:date, "12000"^^xsd:gYear ;
           :lasts "PT9M"^^xsd:duration, "PT10M"^^xsd:duration, "PT2H"^^xsd:dayTimeDuration .""",
    )

    def column(text):
        return [str(row[0]) for row in db.query(PREFIXES + text)]

    years = ["-13798000000", "-0500", "-0044", "1616-03-01", "1616-04", "12000"]
    assert column("SELECT ?y { :a :year ?y } ORDER BY ?y") == years
    assert column("SELECT (MIN(?y) AS ?m) { :a :year ?y }") == years[:1]
    assert column("SELECT ?d { :a :lasts ?d } ORDER BY ?d") == ["PT9M", "PT10M", "PT2H"]
    assert column("SELECT (SUM(?d) AS ?t) { :a :lasts ?d }") == ["PT2H19M"]
    db.update(PREFIXES + "INSERT { :b :lasts ?t } WHERE { :a :lasts ?d BIND(?d * 2 AS ?t) }")
    assert column('SELECT ?d { :b :lasts ?d FILTER(?d > "PT3H"^^xsd:duration) }') == ["PT4H"]


def test_a_malformed_literal_in_a_pattern_gets_a_warning_unless_it_is_stored(stores):
    def warnings(lex):
        return stores[0].query(f'{PREFIXES} ASK {{ ?s :when "{lex}"^^xsd:gYear }}').warnings

    assert "malformed xsd:gYear" in warnings("21")[0]
    assert not warnings("20") and not warnings("0021")


def test_a_number_dated_against_dates_gets_a_warning(db):
    load(
        db,
        """:datedTo obdb:propagatedBy obdb:GeoInterval .
           :baroque obdb:bound1 "1600"^^xsd:gYear ; obdb:bound2 "1750"^^xsd:gYear .
           :folio :datedTo [ obdb:bound1 "1623"^^xsd:gYear ] .""",
    )

    def warnings(node=":baroque"):
        return " ".join(db.query(f"{PREFIXES} SELECT ?x {{ ?x :datedTo {node} }}").warnings)

    assert not warnings()
    assert "bare number" in warnings("1623")
    report = db.update(PREFIXES + "INSERT DATA { :play :datedTo :t . :t obdb:bound1 1616 }")
    assert "/t> is dated by a number" in " ".join(report.warnings)
    assert ":t is dated by a number" in warnings()
    db.update(PREFIXES + "DELETE DATA { :t obdb:bound1 1616 }; INSERT DATA { :x :datedTo 1616 }")
    assert "bare number" in warnings() and "dated by" not in warnings()


@pytest.mark.parametrize("source", ["database", "backup"])
def test_the_years_of_the_first_format_get_their_values(postgres, database_url, source):
    if source == "database":
        restore_dump(1, postgres, database_url)
    with obdb.connect(database_url) as db:
        if source == "backup":
            db.restore(HERE / "1" / BACKUP)
        for test in ('?b > "2019"^^xsd:gYear', "YEAR(?b) = 2020 && STRLEN(STR(?b)) = 4"):
            assert answers(db, f"SELECT ?s {{ ?s obdb:bound1 ?b FILTER({test}) }}") == ["year"]
