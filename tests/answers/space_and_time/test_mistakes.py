"""Queries on times and shapes that find nothing by a common mistake, and are told why."""

import pytest

import obdb
from tests.answers.space_and_time.test_space import GEO, wkt
from tests.helpers import PREFIXES, answers, load, update

SF = "http://www.opengis.net/ont/sf#"
START = f"""{GEO} PREFIX fn: <http://www.w3.org/2005/xpath-functions#> PREFIX sf: <{SF}>
    PREFIX math: <http://www.w3.org/2005/xpath-functions/math#> """
SQUARE = wkt("POLYGON((0 0, 2 0, 2 2, 0 2, 0 0))")
POINT_TYPE = f'"{SF}Point"^^xsd:anyURI'
DATA = f"""
    :park geo:hasGeometry :outline . :outline geo:asWKT {SQUARE} .
    :well geo:hasGeometry :spot . :spot geo:asWKT {wkt("POINT(1 1)")} .
    :a :text "POINT(1 1)" ; :grid {wkt("POINT(496400 6612500)")} ; :site {POINT_TYPE} .
    :b :site "http://example.org/"^^xsd:anyURI . :c :site "x"^^:unknown .
    :a :year "1616"^^xsd:gYear ; :lasts "PT9M"^^xsd:duration ; :short "800"^^xsd:gYear ;
       :stamp "2020-01-01T00:00:00Z"^^xsd:dateTimeStamp ; :day "2020-01-01" ;
       :when "1616"^^xsd:gYear, "2020-01-01T00:00:00Z"^^xsd:dateTimeStamp .
    :stamp rdfs:subPropertyOf :moment ."""


@pytest.fixture(scope="module")
def shared(postgres):
    with obdb.connect(postgres.new_database()) as db:
        load(db, START + DATA)
        yield db


def outcome(db, pattern):
    result = db.query(f"{PREFIXES}{START} SELECT * {{ {pattern} }}")
    return len(list(result)), " ".join(result.warnings)


@pytest.mark.parametrize(
    ("pattern", "cause"),
    [
        ("?s :year ?v FILTER(?v < NOW())", "xsd:gYear does not compare with xsd:dateTime"),
        ('?s :year ?v FILTER(NOW() - "P1D"^^xsd:duration > ?v)', "does not compare"),
        ('?s :stamp ?v FILTER(?v > xsd:gYear("1650"))', "does not compare with xsd:gYear"),
        ('?s :year ?v FILTER(?v > "P1Y"^^xsd:duration)', "does not compare with xsd:duration"),
        ("?s :year ?v FILTER(MONTH(?v) = 1)", "xsd:gYear has no MONTH"),
        ("?s :lasts ?v FILTER(MINUTES(?v) = 9)", "xsd:duration has no MINUTES"),
        ("?s :short ?v FILTER(YEAR(?v) < 1650)", "malformed xsd:gYear"),
        ("?s :day ?v FILTER(YEAR(?v) = 2020)", "YEAR takes a time and is given a string"),
        ('?s :stamp ?v FILTER(ADJUST(?v, "+01:00") = ?v)', "The zone of ADJUST is no duration"),
        ('FILTER(fn:days-from-duration("P1W"^^xsd:duration) = 7)', "malformed xsd:duration"),
        ("?s :day ?v FILTER(math:log(?v) > 0)", "is given a string"),
        ("?s geo:asWKT ?w FILTER(geof:geometryType(?w) = sf:Point)", "xsd:anyURI literal with"),
        (f'?s geo:asWKT ?w FILTER(geof:geometryType(?w) = "{SF}Point")', "with a string"),
        ("?s geo:asWKT ?w BIND(geof:geometryType(?w) AS ?t) FILTER(?t = sf:Point)", "with an IRI"),
        (f"?s geo:hasGeometry ?g FILTER(geof:sfWithin(?g, {SQUARE}))", "a geometry is a literal"),
        (f"?s :text ?w FILTER(geof:metricDistance(?w, {SQUARE}) < 9)", "a geometry is a literal"),
        ("?s geo:asWKT ?w . ?w geo:sfWithin :park", "between nodes, and not literals"),
        (f"?s geo:asWKT ?w FILTER(geo:sfWithin(?w, {SQUARE}))", "function/geosparql/sfWithin>?"),
        ("?s :grid ?w FILTER(geof:metricArea(?w) >= 0)", "off the globe"),
        (f"FILTER(geof:metricDistance({wkt('POINT(1 100)')}, {SQUARE}) > 0)", "off the globe"),
    ],
)
def test_an_empty_answer_gets_its_cause(shared, pattern, cause):
    count, warnings = outcome(shared, pattern)
    assert count == 0 and cause in warnings


@pytest.mark.parametrize(
    "pattern",
    [
        "?s :stamp ?v FILTER(?v < NOW() && MONTH(?v) = 1)",
        "?s :moment ?v FILTER(?v < NOW())",
        "?s :when ?v FILTER(?v < NOW())",
        "{ ?s :year ?v } UNION { ?s :stamp ?v } FILTER(?v < NOW())",
        '?s :year ?v FILTER(YEAR(?v) < 1650 && ?v IN ("1616"^^xsd:gYear, :x, :y))',
        '?s :lasts ?v FILTER(?v < "PT1H"^^xsd:dayTimeDuration)',
        f"?s geo:asWKT ?w FILTER(geof:geometryType(?w) != {POINT_TYPE})",
        f"?s geo:asWKT ?w BIND(geof:geometryType(?w) AS ?t) FILTER(?t NOT IN ({POINT_TYPE}))",
        f"?s :site ?v FILTER(?v != {POINT_TYPE})",
        f"?s :site ?v FILTER(?v = {POINT_TYPE})",
        "?s :site ?v . :a :site ?w FILTER(?v != ?w)",
        f'FILTER("a"^^xsd:anyURI != {POINT_TYPE})',
    ],
)
def test_a_sound_query_gets_its_row_and_no_warning(shared, pattern):
    assert outcome(shared, pattern) == (1, "")


def test_plain_strings_among_shapes_get_a_warning(db):
    load(db, START + DATA)
    patterns = ":well geo:sfWithin :park", f"?s geo:asWKT ?w FILTER(geof:sfEquals(?w, {SQUARE}))"
    assert [outcome(db, pattern) for pattern in patterns] == [(1, "")] * 2
    update(db, START + 'INSERT DATA { :mill geo:asWKT "POINT(1 1)" }')
    assert all("geo:asWKT has plain strings" in outcome(db, pattern)[1] for pattern in patterns)
    assert "mill" not in answers(db, START + "SELECT ?s { ?s geo:sfWithin :park }")
