"""Exact shapes: as an order, as GeoSPARQL's properties, and in its functions."""

import json
import random

import pytest
import shapely
from pyproj import Geod

import obdb
from tests.helpers import EX, PREFIXES, answers, load, rows, short, sql, update
from tests.public_data import data_path

GEO = (
    "PREFIX geo: <http://www.opengis.net/ont/geosparql#> "
    "PREFIX geof: <http://www.opengis.net/def/function/geosparql/> "
    "PREFIX uom: <http://www.opengis.net/def/uom/OGC/1.0/> "
)
RELATIONS = {
    "sfEquals": shapely.equals,
    "sfDisjoint": shapely.disjoint,
    "sfIntersects": shapely.intersects,
    "sfTouches": shapely.touches,
    "sfWithin": shapely.within,
    "sfContains": shapely.contains,
    "sfOverlaps": shapely.overlaps,
    "sfCrosses": shapely.crosses,
}


def wkt(text):
    return f'"{text}"^^geo:wktLiteral'


def test_french_containment_equals_brute_force_and_beats_rectangles(db):
    folder = data_path("france")
    files = [*sorted(folder.glob("communes-*.geojson")), *folder.glob("*-simplifiee.geojson")]
    files.append(folder / "departement-86-vienne.geojson")
    shapes = {}
    for number, file in enumerate(files):
        db.load(file, base=f"http://example.org/{number}/")
        document = json.loads(file.read_text())
        for feature in document.get("features", [document]):
            shape = shapely.make_valid(shapely.geometry.shape(feature["geometry"]))
            shapes[f"{number}/code {feature['properties']['code']}"] = shape
    update(
        db,
        GEO
        + """INSERT DATA { :in a obdb:OrderProperty ; obdb:labelingScheme obdb:Geometry .
                           :inBox a obdb:OrderProperty ; obdb:labelingScheme obdb:GeoRectangle } ;
        INSERT { ?feature :key ?key } WHERE {
            ?feature ?p ?code FILTER(STRENDS(STR(?p), "code"))
            BIND(CONCAT(STRAFTER(STR(?p), STR(:)), " ", ?code) AS ?key) }""",
    )
    boxes = "\n".join(
        f'("{key}" {" ".join(map(repr, shape.bounds))})' for key, shape in shapes.items()
    )
    update(
        db,
        f"""INSERT {{ ?feature obdb:xmin ?a ; obdb:ymin ?b ; obdb:xmax ?c ; obdb:ymax ?d }}
            WHERE {{ VALUES (?key ?a ?b ?c ?d) {{ {boxes} }} ?feature :key ?key }}""",
    )
    expected = sorted(
        (a, b)
        for b in shapes
        for a, covered in zip(shapes, shapely.covers(shapes[b], list(shapes.values())), strict=True)
        if covered
    )
    assert len(expected) > 2 * len(shapes) > 2000
    assert sorted(rows(db, "SELECT ?a ?b { ?x :in ?y ; :key ?a . ?y :key ?b }")) == expected

    vienne = f"{len(files) - 1}/code 86"
    inside, in_box = (
        set(rows(db, f'SELECT ?a {{ ?y :key "{vienne}" . ?x {order} ?y ; :key ?a }}'))
        for order in (":in", ":inBox")
    )
    assert inside == {a for a, b in expected if b == vienne} < in_box
    parthenay, poitiers, thenezay = "1/code 79202", "2/code 86194", "1/code 79326"
    assert poitiers in inside and thenezay in in_box - inside and parthenay not in in_box


@pytest.fixture
def shapes(db):
    chance = random.Random(2)
    drawn = {}
    for number in range(25):
        x, y = chance.randint(0, 5), chance.randint(0, 5)
        corners = [
            (x + chance.randint(0, 4), y + chance.randint(0, 4))
            for _ in range(chance.choice([1, 2, 8]))
        ]
        drawn[f"f{number}"] = shapely.MultiPoint(corners).convex_hull
    features = (
        f":{name} a :Place ; geo:hasGeometry [ geo:asWKT {wkt(shape)} ] ."
        for name, shape in drawn.items()
    )
    odd = (wkt("POLYGON((oops"), wkt("<http://example.org/crs> POINT(1 1)"), '"POINT(1 1)"')
    load(
        db,
        GEO
        + "".join(features)
        + f":odd a :Place ; geo:hasGeometry [ geo:asWKT {', '.join(odd)} ] .",
    )
    return drawn


@pytest.mark.parametrize("labels", [True, False])
def test_relations_as_properties_and_as_functions_equal_shapely(db, shapes, labels):
    both = "?a geo:hasGeometry/geo:asWKT ?x . ?b geo:hasGeometry/geo:asWKT ?y"
    for name, holds in RELATIONS.items():
        pairs = sorted((a, b) for a in shapes for b in shapes if holds(shapes[a], shapes[b]))
        target = pairs[0][1]
        to_target = [pair for pair in pairs if pair[1] == target]
        for pattern, expected in (
            (f"?a a :Place ; geo:{name} ?b . ?b a :Place", pairs),
            (f"BIND(:{target} AS ?b) ?a a :Place ; geo:{name} ?b", to_target),
            (f"{both} FILTER(geof:{name}(?x, ?y))", pairs),
            (f"{both} BIND(geof:{name}(?x, ?y) AS ?it) FILTER(?it)", pairs),
            (f"{both} FILTER(?b = :{target} && geof:{name}(?x, {wkt(shapes[target])}))", to_target),
        ):
            assert answers(db, f"{GEO} SELECT ?a ?b {{ {pattern} }}", labels=labels) == expected, (
                pattern
            )


def test_a_bad_geometry_is_an_error_only_where_it_is_used(db, shapes):
    query = (
        GEO + f"SELECT ?r {{ :odd geo:hasGeometry/geo:asWKT ?w "
        f"BIND(!geof:sfWithin(?w, {wkt('POINT(9 9)')}) AS ?r) }}"
    )
    assert rows(db, query) == [None] * 3
    assert len(rows(db, GEO + "SELECT ?w { :odd geo:hasGeometry/geo:asWKT ?w }")) == 3


def test_functions_work_wherever_an_expression_can_stand(db, shapes):
    area = shapely.box(0, 0, 5, 5)
    inside = sorted(name for name, shape in shapes.items() if shape.within(area))
    shape_of, test = "?f geo:hasGeometry/geo:asWKT ?w", f"geof:sfWithin(?w, {wkt(area)})"
    for pattern in (
        f"?f a :Place FILTER EXISTS {{ {shape_of} FILTER({test}) }}",
        f"?f a :Place OPTIONAL {{ {shape_of} FILTER({test}) }} FILTER(BOUND(?w))",
        f"?f a :Place MINUS {{ {shape_of} FILTER(!COALESCE({test}, false)) }}",
        f"{{ SELECT ?f (SAMPLE(?x) AS ?w) {{ ?f geo:hasGeometry/geo:asWKT ?x }} GROUP BY ?f }}"
        f" FILTER({test})",
        f"{{ SELECT ?f {{ {shape_of} }} ORDER BY DESC({test}) LIMIT {len(inside)} }}",
        f"{{ SELECT ?f {{ {shape_of} }} GROUP BY ?f HAVING(MAX({test})) }}",
        f"{shape_of} FILTER(geof:sfWithin(geof:convexHull(?w), {wkt(area)}))",
    ):
        assert answers(db, f"{GEO} SELECT ?f {{ {pattern} }}") == inside, pattern
    some = f"""SELECT ?hull {{ {{ SELECT ?w {{ {shape_of} FILTER(?f != :odd) }} LIMIT 5 }}
        BIND(geof:convexHull(?w) AS ?hull) }}"""
    assert len(list(filter(None, rows(db, GEO + some)))) == 5
    with pytest.raises(obdb.UnsupportedError, match="RAND"):
        rows(db, f"{GEO} SELECT * {{ {{ {shape_of} FILTER(RAND() < 0.5) }} FILTER({test}) }}")


def test_filters_use_the_index_which_follows_every_write(db):
    points = (
        f":p{x}_{y} geo:asWKT {wkt(f'POINT({x} {y})')} ."
        for x in range(-175, 180, 10)
        for y in range(0, 50, 5)
    )
    load(db, GEO + "".join(points))
    pacific = wkt(
        "MULTIPOLYGON(((170 -1,180 -1,180 1,170 1,170 -1)),"
        "((-180 -1,-170 -1,-170 1,-180 1,-180 -1)))"
    )
    within = GEO + f"SELECT ?p {{ ?p geo:asWKT ?w FILTER(geof:sfWithin(?w, {pacific})) }}"
    near = (
        GEO + f"SELECT ?p {{ ?p geo:asWKT ?w "
        f"FILTER(geof:distance(?w, {wkt('POINT(180 0)')}, uom:metre) < 600000) }}"
    )
    for query in (within, near):
        assert answers(db, query) == answers(db, query, labels=False) == ["p-175_0", "p175_0"]
        assert candidates(db, query) <= 4
    latitude_first = wkt("<http://www.opengis.net/def/crs/EPSG/0/4326> POINT(0 179)")
    update(
        db,
        GEO
        + f"DELETE WHERE {{ :p175_0 ?p ?o }} ; INSERT DATA {{ :new geo:asWKT {latitude_first} }}",
    )
    for query in (within, near):
        assert answers(db, query) == ["new", "p-175_0"]


def test_adding_a_shape_changes_no_other_label(db, database_url):
    rectangle = "obdb:xmin {0} ; obdb:xmax {1} ; obdb:ymin {0} ; obdb:ymax {1} ."
    load(
        db,
        ":at obdb:propagatedBy obdb:GeoRectangle . :doc :at :small . :small "
        + rectangle.format(1, 2),
    )
    [(table,)] = sql(database_url, "SELECT label_table FROM obdb_meta.hierarchy")
    stored = f"SELECT ctid::text, node FROM {table} ORDER BY node"
    before = sql(database_url, stored)
    update(db, f"INSERT DATA {{ :large {rectangle.format(0, 3)} }}")
    assert sql(database_url, stored)[:-1] == before
    assert answers(db, "SELECT ?x { :doc :at ?x }") == ["large", "small"]


@pytest.mark.parametrize("scheme", ["obdb:Geometry", "obdb:GeoInterval"])
def test_a_geometric_order_joins_the_rest_of_the_reasoning(db, scheme):
    def label(low, high):
        box = wkt(shapely.box(low, low, high, high))
        return f"geo:asWKT {box} ; obdb:bound1 {low} ; obdb:bound2 {high}"

    load(
        db,
        f"""{GEO} :in a obdb:OrderProperty ; obdb:labelingScheme {scheme} ; owl:inverseOf :has .
        :at obdb:propagatedBy :in ; rdfs:range :Place .
        :doc :at :town . :town {label(1, 2)} . GRAPH :g {{ :region {label(0, 3)} }}""",
    )
    assert answers(db, "SELECT ?x { :region :has ?x }") == ["town"]
    assert answers(db, "SELECT ?g ?x { GRAPH ?g { ?x :in :region } }") == [("g", "region")]
    assert answers(db, "SELECT ?p { :town ?p :region }") == ["in"]
    update(db, f"{GEO} INSERT DATA {{ :land {label(0, 9)} }}")
    assert answers(db, "SELECT ?x { ?x a :Place }") == ["land", "region", "town"]
    update(db, "INSERT DATA { :land :in :world }")
    assert answers(db, "SELECT ?x { :doc :at ?x }") == ["land", "region", "town", "world"]
    assert answers(db, "SELECT ?x { :town :in ?x }", infer=False) == []
    assert db.check() == []


def candidates(db, query):
    [rewrite] = (line for line in db.explain(PREFIXES + query).rewrites if "candidates" in line)
    return int(rewrite.split("for ")[1].split()[0].replace(",", ""))


def test_a_join_by_distance_uses_the_index_all_round_the_globe(db):
    chance = random.Random(3)
    places = {
        f"p{number}": (x, y)
        for number in range(60)
        for x, y in [chance.choice([(179, 0), (-181, 70), (0, 87), (170, -88), (357, 0), (0, 0)])]
    }
    places = {
        name: (x + chance.uniform(-2, 2), y + chance.uniform(-2, 2))
        for name, (x, y) in places.items()
    }
    points = (f":{name} geo:asWKT {wkt(f'POINT({x} {y})')} ." for name, (x, y) in places.items())
    load(db, GEO + "".join(points))
    globe = Geod(ellps="WGS84")
    both = GEO + "SELECT ?a ?b {{ ?a geo:asWKT ?x . ?b geo:asWKT ?y FILTER({}) }}"
    for test, metres in (
        ("geof:distance(?x, ?y, uom:metre) < 200000", 2e5),
        ("300 >= geof:distance(?x, ?y, uom:kilometre)", 3e5),
        ("geof:metricDistance(?x, ?y) <= 0", 0),
        ("geof:metricDistance(?x, ?y) < 0", -1),
    ):
        near = [
            (a, b) for a in places for b in places if globe.inv(*places[a], *places[b])[2] <= metres
        ]
        assert answers(db, both.format(test)) == sorted(near), test
        assert answers(db, both.format(test), labels=False) == sorted(near), test
        assert candidates(db, both.format(test)) < len(places) ** 2 / 3


def test_a_constant_that_cannot_work_is_named_in_a_warning(db, shapes):
    point = wkt("POINT(1 1)")
    for test, words in (
        (f"geof:sfContains(?w, {wkt('POINT(1, 1)')})", "'POINT(1, 1)': that is not well-formed"),
        ('geof:sfContains(?w, "POINT(1 1)")', "of the type geo:wktLiteral"),
        (f"geof:sfContains(?w, {wkt('<urn:crs> POINT(1 1)')})", "'urn:crs' is not CRS84"),
        (f"geof:distance(?w, {point}, uom:furlong) < 9", "not a known unit"),
        (f'geof:relate(?w, {point}, "T*")', "nine of"),
        (f'geof:sfWithin({point}, geof:buffer(?w, "9", uom:metre))', "must be a number"),
    ):
        result = db.query(f"{GEO} SELECT * {{ ?g geo:asWKT ?w FILTER({test}) }}")
        about_the_data, warning = result.warnings
        assert "has plain strings" in about_the_data
        assert words in warning and list(result) == []


def test_info_counts_the_shapes_and_says_where_labels_come_from(db, shapes):
    load(
        db,
        """:at obdb:propagatedBy obdb:Geometry . :during a obdb:OrderProperty ;
        obdb:labelingScheme obdb:GeoInterval ; obdb:labelFrom ( ( :start :year ) :end ) .""",
    )
    info = db.info()
    [order] = (order for order in info["orders"] if order["scheme"] == "obdb:Geometry")
    assert order["nodes"] == 2 * len(shapes) and order["bytes"] > 0
    words = "\n".join(info["declarations"]).replace(EX, "")
    assert "<during> reads its labels from <start>/<year>, <end>." in words
    assert "obdb:Geometry reads its labels from geo:asWKT" in words


def test_describe_has_the_containers_of_a_shape(db, shapes):
    load(db, ":in a obdb:OrderProperty ; obdb:labelingScheme obdb:Geometry .")
    described = db.query(PREFIXES + "DESCRIBE :f0")
    found = {short(o) for s, p, o in described if (short(s), short(p)) == ("f0", "in")}
    assert found & shapes.keys() == {name for name in shapes if shapes[name].covers(shapes["f0"])}
