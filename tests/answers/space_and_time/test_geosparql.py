"""GeoSPARQL in queries: serializations and systems, the rewrite rules, aggregates and output."""

import io
import json

import pytest
import shapely
from rdflib import URIRef

import obdb
from obdb.schema.terms.vocabulary import RELATION_NAMES
from tests.answers.space_and_time.test_space import GEO, candidates, wkt
from tests.endpoints import serving
from tests.formats.test_kept_databases import restore_dump
from tests.helpers import EX, PREFIXES, answers, load, rows, sql, update
from tests.public_data import data_path
from tests.schema.geometry.test_shapes import by_matrix
from tests.shapes import EPSG, boundaries, converted, gml, in_turtle

FORMS = ("WKT", "GML", "Lambert-93")
NAMESPACE = "http://www.opengis.net/ont/geosparql#"
# In degrees east of 2 and north of 46. No corner lies on another's edge, except at its corners.
CORNERS = {
    "land": [(0, 0), (4, 0), (9, 0), (9, 9), (0, 9), (0, 4)],
    "corner": [(0, 0), (4, 0), (4, 4), (0, 4)],
    "twin": [(4, 4), (0, 4), (0, 0), (4, 0)],
    "lake": [(5, 5), (7, 5), (7, 7)],
    "next": [(9, 0), (12, 0), (12, 9), (9, 9)],
    "across": [(8, 1), (10, 1), (10, 2)],
    "road": [(1, 2), (11, 6)],
    "well": [(1, 1)],
    "far": [(30, 30), (31, 30), (31, 31)],
}


def shape_from(corners):
    points = [(2 + x / 100, 46 + y / 100) for x, y in corners]
    return [shapely.Point, shapely.LineString, shapely.Polygon][min(len(points), 3) - 1](points)


SHAPES = {name: shape_from(corners) for name, corners in CORNERS.items()}
PLACES = "".join(
    f":{name} a :Place ; geo:hasDefaultGeometry [ {in_turtle(shape, FORMS[n % 3])} ] ."
    for n, (name, shape) in enumerate(SHAPES.items())
)
ANY = "geo:hasDefaultGeometry/(geo:asWKT|geo:asGML)"


def ask(db, text, **options):
    return answers(db, GEO + text, **options)


def box(low, high, form="WKT"):
    return in_turtle(shapely.box(low, low, high, high), form)


def test_french_places_in_regions_are_the_same_in_every_form(db):
    communes = boundaries(data_path("france/communes-86-vienne.geojson"))
    departments = boundaries(data_path("france/departements-version-simplifiee.geojson"))
    regions = {code: departments[code] for code in ("86", "79", "37")}
    regions["exact"] = boundaries(data_path("france/departement-86-vienne.geojson"))["86"]
    features = (
        f":{kind}{n}_{code} a :{kind}{n} ; :code '{code}' ;"
        f" geo:hasGeometry [ {in_turtle(s, form)} ] ."
        for kind, shapes in (("Commune", communes), ("Region", regions))
        for code, s in shapes.items()
        for n, form in enumerate(FORMS)
    )
    load(db, GEO + "".join(features))
    expected = sorted((a, b) for a in communes for b in regions if communes[a].within(regions[b]))
    assert len(communes) + 100 < len(expected) < 2 * len(communes)
    shapes = "?x geo:hasGeometry/!rdf:type ?g . ?y geo:hasGeometry/!rdf:type ?h"
    for (ours, theirs), test in (
        ((0, 0), "?x geo:sfWithin ?y"),
        ((0, 0), "?x geo:rcc8tpp|geo:rcc8ntpp ?y"),
        ((1, 1), "?x geo:sfWithin ?y"),
        ((2, 2), "?x geo:sfWithin ?y"),
        ((2, 1), "?y geo:ehCovers|geo:ehContains ?x"),
        ((1, 2), f"{shapes} FILTER(geof:rcc8tpp(?g, ?h) || geof:rcc8ntpp(?g, ?h))"),
    ):
        pattern = f"?x a :Commune{ours} ; :code ?a . ?y a :Region{theirs} ; :code ?b . {test}"
        assert ask(db, f"SELECT ?a ?b {{ {pattern} }}") == expected, pattern


def test_every_relation_as_a_property_and_a_function_over_mixed_forms(db):
    shapes = SHAPES | {"none": shapely.Polygon(), "nil": shapely.Point()}
    empty = f""":none a :Place ; geo:hasDefaultGeometry [ geo:asGML ""^^geo:gmlLiteral ] .
        :nil a :Place ; geo:hasDefaultGeometry [ geo:asWKT {wkt(f"<{EPSG}2154> POINT EMPTY")} ] ."""
    load(db, GEO + PLACES + empty)
    for name in RELATION_NAMES:
        pairs = sorted(
            (a, b) for a in shapes for b in shapes if by_matrix(name, shapes[a], shapes[b])
        )
        target = pairs[len(pairs) // 2][1]
        functional = f"SELECT ?a ?b {{ ?a {ANY} ?x . ?b {ANY} ?y FILTER(geof:{name}(?x, ?y)) }}"
        assert ask(db, functional) == pairs, name
        found = ask(db, f"SELECT ?a {{ ?a a :Place ; geo:{name} :{target} }}")
        assert found == [a for a, b in pairs if b == target], name
    for labels in (True, False):
        equal = ask(db, "SELECT ?a { ?a a :Place ; geo:ehEquals :nil }", labels=labels)
        assert equal == ["nil", "none"]
    either = "geof:rcc8tpp(?x, ?y) || geof:rcc8ntpp(?x, ?y)"
    query = f"{GEO} SELECT ?a ?b {{ ?a {ANY} ?x . ?b {ANY} ?y FILTER({either}) }}"
    assert answers(db, query) == [("corner", "land"), ("lake", "land"), ("twin", "land")]
    assert candidates(db, query) < len(shapes) ** 2 / 2
    near = f"geof:metricDistance(?x, {wkt(SHAPES['well'])}) < 5000"
    query = f"SELECT ?a {{ ?a {ANY} ?x FILTER({near}) }}"
    assert (
        ask(db, query) == ask(db, query, labels=False) == ["corner", "land", "road", "twin", "well"]
    )


def test_the_rewrite_rules(db):
    load(
        db,
        f"""{GEO} :exactly rdfs:subPropertyOf geo:hasDefaultGeometry .
        geo:hasDefaultGeometry rdfs:subPropertyOf geo:hasGeometry .
        geo:hasBoundingBox rdfs:subPropertyOf geo:hasGeometry .
        :park :exactly :lawn . :lawn {box(0, 5)} ; {box(0, 5, "GML")} .
        :pond geo:hasDefaultGeometry :water ; geo:hasGeometry [ {box(8, 9)} ] ; geo:ehInside :park .
        :water {box(1, 2, "GML")} .
        :either geo:defaultGeometry :here, :there . :here {box(3, 4)} . :there {box(6, 7)} .
        :both geo:hasGeometry :here, :there .
        :shed geo:hasGeometry :here ; geo:hasBoundingBox [ {box(-1, 9)} ] .
        :rumour geo:ehInside :park .""",
    )
    inside = ["either", "here", "pond", "shed", "water"]
    assert ask(db, "SELECT ?x { ?x geo:ehInside :lawn }") == inside
    assert ask(db, "SELECT ?x { ?x geo:ehInside :park }") == sorted([*inside, "rumour"])
    assert ask(db, "SELECT ?x { :park geo:rcc8eq ?x }") == ["lawn", "park"]
    assert ask(db, "SELECT ?x { ?x geo:ehInside :park }", infer=False) == ["pond", "rumour"]
    assert db.why(*map(URIRef, (EX + "water", NAMESPACE + "rcc8ntpp", EX + "park")))

    assert ask(db, "SELECT ?p { :pond ?p :park }") == [NAMESPACE + "ehInside"]
    which = "SELECT ?p { :pond ?p :park FILTER(?p IN (geo:ehInside, geo:ehMeet, geo:sfWithin)) }"
    assert ask(db, which) == [NAMESPACE + "ehInside", NAMESPACE + "sfWithin"]
    for _ in range(4):  # often enough for the first to be prepared
        for pattern in ("VALUES ?p {{ {} }} ?x ?p :lawn", "?x ?p :lawn FILTER(?p = {})"):
            for prop, expected in ((":exactly", ["park"]), (":no", []), ("geo:ehInside", inside)):
                assert ask(db, f"SELECT ?x {{ {pattern.format(prop)} }}") == expected

    load(db, f"{GEO} GRAPH :g {{ :bench a :Seat ; {box(1, 2)} }} :park a :Green . :lawn a :Green .")
    for pattern in (
        "?y a :Green . GRAPH ?g { ?x geo:rcc8tpp|geo:rcc8ntpp ?y }",
        "?y a :Green OPTIONAL { GRAPH ?g { ?x geo:rcc8ntpp ?y } }",
        "GRAPH ?g { ?x a :Seat ; geo:rcc8ntpp ?y } FILTER EXISTS { ?y a :Green }",
    ):
        found = ask(db, f"SELECT ?g ?x ?y {{ {pattern} }}")
        assert found == [("g", "bench", "lawn"), ("g", "bench", "park")], pattern
    update(db, "DROP GRAPH :g")
    [warning] = db.query(f"{GEO} ASK {{ ?x geo:ehMeet {wkt('POINT(1 1)')} }}").warnings
    assert "FILTER(geof:ehMeet(" in warning

    db.add_rule("wet", PREFIXES + GEO + "CONSTRUCT { ?x a :InPark } { ?x geo:rcc8ntpp :park }")
    update(db, f"{GEO} INSERT DATA {{ :shed :exactly :there . :new {box(2, 3, 'GML')} }}")
    assert ask(db, "SELECT ?x { ?x a :InPark }") == ["either", "here", "new", "pond", "water"]


def test_aggregates_and_output(db):
    kinds = ":corner :kind :A . :next :kind :A . :lake :kind :B . :odd :kind :C ."
    odd = ':odd geo:hasDefaultGeometry [ geo:asGML "<Arc/>"^^geo:gmlLiteral ] .'
    [warning] = load(db, GEO + PLACES + kinds + odd).warnings
    assert "<Arc> is not read" in warning
    pattern = f"?f :kind ?kind ; {ANY} ?g"
    result = db.query(
        f"""{PREFIXES}{GEO} SELECT ?kind (geof:aggUnion(DISTINCT ?g) AS ?all) (COUNT(*) AS ?n)
            (geof:numGeometries(geof:aggConvexHull(?g)) = 1 AS ?whole)
        {{ {pattern} }} GROUP BY ?kind ORDER BY ?kind"""
    )
    assert any("<Arc> is not read" in each for each in result.warnings)
    features = json.loads(result.serialize(format="geojson"))["features"]
    assert [feature["properties"] for feature in features] == [
        {"kind": EX + "A", "n": 2, "whole": True},
        {"kind": EX + "B", "n": 1, "whole": True},
        {"kind": EX + "C", "all": None, "n": 1, "whole": None},
    ]
    a, b = (shapely.geometry.shape(feature["geometry"]) for feature in features[:2])
    assert a.equals(SHAPES["corner"] | SHAPES["next"]) and b.equals(SHAPES["lake"])
    assert features[2]["geometry"] is None
    large = "HAVING(geof:metricArea(geof:aggConcaveHull(?g, 1)) > 1e7)"
    assert ask(db, f"SELECT ?kind {{ {pattern} }} GROUP BY ?kind {large}") == ["A"]
    assert rows(db, GEO + "SELECT (geof:isEmpty(geof:aggUnion(?g)) AS ?e) { :no :p ?g }") == [
        "true"
    ]
    with pytest.raises(obdb.Error, match="geof:aggUnion cannot be used inside"):
        rows(db, GEO + "SELECT * { ?s ?p ?g FILTER(geof:isEmpty(geof:aggUnion(?g))) }")

    text = db.query(f"{PREFIXES}{GEO} SELECT * {{ :twin {ANY} ?g }}").serialize(format="geojson")
    [shape] = shapely.from_geojson(text).geoms
    assert shape.exterior.is_ccw and shapely.hausdorff_distance(shape, SHAPES["twin"]) < 1e-9
    with serving(db) as client:
        for pattern, status in ((f":twin {ANY} ?g", 200), ("?s a ?class", 406)):
            query = {"query": f"{PREFIXES}{GEO} SELECT * {{ {pattern} }}"}
            response = client.get(
                "/sparql", params=query, headers={"accept": "application/geo+json"}
            )
            assert response.status_code == status and (status == 406 or response.text == text)
    for query, words in (
        ("SELECT * { ?s a ?class }", "no row has one"),
        (f"SELECT * {{ :odd {ANY} ?g }}", "<Arc>"),
        ("ASK {}", "not a format"),
    ):
        with pytest.raises(obdb.Error, match=words):
            db.query(PREFIXES + GEO + query).serialize(format="geojson")

    [warning] = load(db, GEO + ':cell geo:asDGGS "<urn:x> CELL (R3)"^^geo:dggsLiteral .').warnings
    query = f"{GEO} SELECT * {{ ?c geo:asDGGS ?g FILTER(geof:sfWithin(?g, {wkt('POINT(1 1)')})) }}"
    assert all("DGGS literals" in each for each in (warning, db.query(query).warnings[0]))


def test_a_geojson_file_on_a_national_grid(db):
    def file(code):
        features = [
            {"type": "Feature", "id": name, "geometry": shapely.geometry.mapping(on_grid)}
            for name, shape in SHAPES.items()
            for on_grid in [converted(shape, "OGC:CRS84", code, always_xy=True)]
        ]
        features.append({"type": "Feature", "geometry": {"type": "Point", "coordinates": [1]}})
        crs = {"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{code}"}}
        return json.dumps({"type": "FeatureCollection", "features": features, "crs": crs})

    for code in (2154, 3035):  # the second has its northing first, though not in GeoJSON
        [warning] = db.load(
            io.StringIO(file(code)), format="geojson", base=f"{EX}{code}-x:"
        ).warnings
        assert "not well-formed GeoJSON" in warning
        shapes = f"<{EX}{code}-x:lake> geo:hasGeometry [ geo:asWKT ?w ; geo:asGeoJSON ?j ]"
        [(text, geojson)] = rows(db, f"{GEO} SELECT ?w ?j {{ {shapes} }}")
        start, _, text = text.partition(" ")
        assert start == f"<{EPSG}{code}>"
        assert shapely.from_wkt(text) == converted(SHAPES["lake"], "OGC:CRS84", code)
        assert shapely.hausdorff_distance(shapely.from_geojson(geojson), SHAPES["lake"]) < 1e-7
    found = ask(db, f"SELECT ?x {{ ?x a geo:Feature ; geo:rcc8ntpp <{EX}2154-x:land> }}")
    assert found == ["2154-x:lake", "3035-x:lake"]


def test_the_migration_indexes_what_release_1_could_not_read(postgres, database_url):
    restore_dump(1, postgres, database_url)
    point = shapely.Point(0.1, 46.1)
    in_gml, on_grid = gml(point), f"<{EPSG}2154> {converted(point, 'OGC:CRS84', 2154)}"
    # The kept database has neither, so its terms are rewritten to what release 1 would have stored.
    sql(
        database_url,
        f"""UPDATE obdb_data.term SET lex = '{NAMESPACE}asGML' WHERE lex = '{EX}value';
        UPDATE obdb_data.term SET lex = '{NAMESPACE}ehInside' WHERE lex = '{EX}appliesIn';
        UPDATE obdb_data.term SET lex = $${in_gml}$$, tag = '{NAMESPACE}gmlLiteral'
        WHERE tag = '{EX}type';
        WITH mill AS (
            UPDATE obdb_data.term SET lex = '{on_grid}' WHERE lex = 'POINT(0.9 46.9)' RETURNING id
        ) DELETE FROM obdb_data.geometry USING mill WHERE geometry.id = mill.id""",
    )
    with obdb.connect(database_url) as db:
        load(db, f"{GEO} :new {in_turtle(point, 'GML')} .")
        inside = ["mill", "new", "terms", "well"]
        assert ask(db, "SELECT ?x { ?x geo:ehInside :park }") == inside
        assert ask(db, "SELECT ?x { ?x :inside :park FILTER(isIRI(?x)) }") == sorted(
            [*inside, "park"]
        )
        assert ask(db, "SELECT ?x { ?x geo:ehInside :north }") == ["law"]
        assert ask(db, "SELECT DISTINCT ?x { ?x geo:asGML [] }") == ["new", "terms"]
