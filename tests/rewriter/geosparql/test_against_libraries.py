"""Each function against shapely and pyproj, on random shapes in several systems and syntaxes.

OBDB_TEST_SEEDS=0:50 tries more.
"""

import json
import os
import random

import numpy as np
import pyproj
import pytest
import shapely

from obdb.schema.geometry import systems
from obdb.schema.geometry.datatypes import CRS84, GEOJSON_LITERAL, GML_LITERAL, KML_LITERAL
from obdb.schema.geometry.parsing import parse_placed
from obdb.schema.geometry.projection import boxes_on_globe
from obdb.schema.terms.literals import literal
from obdb.schema.terms.term import XSD, iri
from obdb.schema.terms.vocabulary import RELATION_NAMES
from tests.rewriter.geosparql.test_functions import CUT, SQUARE, WGS84, call, compute, group, term
from tests.schema.geometry.test_shapes import by_matrix
from tests.shapes import EPSG, converted, gml, wkt

pytestmark = pytest.mark.filterwarnings("error")

SEEDS = range(*map(int, os.environ.get("OBDB_TEST_SEEDS", "0:1").split(":")))
QUDT = "http://qudt.org/vocab/unit/"
# Each with a place where it is used. They have either order of axes, feet, and other datums.
SYSTEMS = {
    None: (2, 46),
    4326: (-70, -30),
    2154: (2, 46),
    27700: (-1.5, 53),
    3035: (10, 52),
    2263: (-73.9, 40.7),
    32661: (30, 86),
}


class Sample:
    """Shapes in one system, with the coordinates as they are written."""

    def __init__(self, seed, code):
        self.code, self.crs = code, code or "OGC:CRS84"
        self._chance = random.Random(seed)
        self.shapes = [converted(self._draw(n), "OGC:CRS84", self.crs) for n in range(8)]
        self.in_degrees = [converted(shape, self.crs, "OGC:CRS84") for shape in self.shapes]
        self.texts = [wkt(shape, code) for shape in self.shapes]
        self.pairs = [(a, b) for a in range(8) for b in range(8)]

    def _draw(self, number):
        chance, size = self._chance, 0.005
        x, y = (centre + chance.uniform(0, size) for centre in SYSTEMS[self.code])
        if number % 4 < 2:
            corners = [(x + chance.random() * size, y + chance.random() * size) for _ in range(3)]
            return shapely.LineString(corners) if number % 4 else shapely.Point(x, y)
        turns = np.linspace(0, 2 * np.pi, 7, endpoint=False)
        reach = np.array([chance.uniform(0.3, 1) * size for _ in turns])
        shape = shapely.Polygon(
            np.column_stack([x + reach * np.cos(turns), y + reach * np.sin(turns)])
        )
        if number % 4 == 2:
            return shape.difference(shapely.Point(x, y).buffer(size / 9, 1))
        return shapely.MultiPolygon([shape, shapely.box(x + size, y, x + 2 * size, y + size)])

    def each(self, name, *others):
        return compute(name, [(text, *others) for text in self.texts])

    def of_pairs(self, name):
        return compute(name, [(self.texts[a], self.texts[b]) for a, b in self.pairs])

    def shape_of(self, result):
        start = f"<{EPSG}{self.code}> " if self.code else ""
        assert result.lex.startswith(start)
        return shapely.from_wkt(result.lex.removeprefix(start))


@pytest.fixture(scope="module", params=[(s, code) for s in SEEDS for code in SYSTEMS], ids=str)
def sample(request):
    return Sample(*request.param)


def numbers(results):
    return [float(result.lex) for result in results]


def assert_alike(found, expected):
    assert found.is_empty == expected.is_empty
    if not found.is_empty:
        size = np.abs(expected.bounds).max()
        assert shapely.hausdorff_distance(found, expected) <= 1e-11 * size
        assert found.area == pytest.approx(expected.area, rel=1e-6)


def test_relations_in_one_system_and_in_two(sample):
    in_gml = [literal(gml(shape), GML_LITERAL) for shape in sample.in_degrees]
    different = [(a, b) for a, b in sample.pairs if a != b]
    names = (
        RELATION_NAMES if sample.code == 2154 else ("sfEquals", "sfWithin", "rcc8po", "ehDisjoint")
    )
    for name in names:
        expected = {
            (a, b): str(by_matrix(name, sample.shapes[a], sample.shapes[b])).lower()
            for a, b in sample.pairs
        }
        assert [result.lex for result in sample.of_pairs(name)] == list(expected.values()), name
        # These two do not give back the very same corners, which only equality allows for.
        pairs = different if sample.code in (27700, 3035) and name != "sfEquals" else sample.pairs
        mixed = [(sample.texts[a], in_gml[b]) for a, b in pairs]
        mixed += [(in_gml[a], sample.texts[b]) for a, b in pairs]
        assert [r.lex for r in compute(name, mixed)] == [expected[pair] for pair in pairs] * 2, name


def test_new_shapes_are_in_the_first_arguments_system(sample):
    for name, make in {
        "envelope": shapely.envelope,
        "convexHull": shapely.convex_hull,
        "boundary": shapely.boundary,
        "centroid": shapely.centroid,
    }.items():
        for result, shape in zip(sample.each(name), sample.shapes, strict=True):
            assert_alike(sample.shape_of(result), make(shape))
    pairs = [(2, 3), (1, 2), (7, 5), (6, 0)]
    for name, make in {
        "intersection": shapely.intersection,
        "union": shapely.union,
        "difference": shapely.difference,
        "symDifference": shapely.symmetric_difference,
    }.items():
        results = compute(name, [(sample.texts[a], wkt(sample.in_degrees[b])) for a, b in pairs])
        for result, (a, b) in zip(results, pairs, strict=True):
            other = converted(sample.in_degrees[b], "OGC:CRS84", sample.crs)
            assert_alike(sample.shape_of(result), make(sample.shapes[a], other))


def test_circles_and_concave_hulls(sample):
    results = zip(sample.each("boundingCircle"), sample.each("concaveHull", 0.4), strict=True)
    for shape, (circle, hull) in zip(sample.shapes, results, strict=True):
        circle, radius = sample.shape_of(circle), shapely.minimum_bounding_radius(shape)
        assert circle.covers(shape) and circle.area == pytest.approx(np.pi * radius**2, rel=2e-3)
        expected = shapely.union(shapely.concave_hull(shape, 0.4), shape)
        assert sample.shape_of(hull).area == pytest.approx(expected.area, rel=1e-6)


def test_aggregates(sample):
    whole, members = shapely.union_all(sample.shapes[2:]), group(sample.texts[2:])
    [union, box, hull, centroid, circle, concave] = (
        sample.shape_of(compute(f"agg{name}", [(members,)])[0])
        for name in (
            "Union",
            "BoundingBox",
            "ConvexHull",
            "Centroid",
            "BoundingCircle",
            "ConcaveHull",
        )
    )
    for found, expected in (
        (union, whole),
        (box, whole.envelope),
        (hull, whole.convex_hull),
        (centroid, whole.centroid),
    ):
        assert_alike(found, expected)
    assert circle.area == pytest.approx(shapely.minimum_bounding_circle(whole).area, rel=0.01)
    assert whole.area * 0.999 <= concave.area <= hull.area * 1.001


def test_measures_are_on_the_ellipsoid(sample):
    shapes = shapely.orient_polygons(sample.in_degrees)
    areas = [WGS84.geometry_area_perimeter(s)[0] if s.area else 0 for s in shapes]
    lengths = [WGS84.geometry_length(s.boundary if s.area else s) for s in shapes]
    for results, expected in (
        (sample.each("metricArea"), areas),
        (sample.each("area", iri(QUDT + "HA")), np.divide(areas, 1e4)),
        (sample.each("area", iri(QUDT + "KiloM2")), np.divide(areas, 1e6)),
        (sample.each("metricLength"), lengths),
        (sample.each("metricPerimeter"), lengths),
        (sample.each("length", iri(QUDT + "KiloM")), np.divide(lengths, 1e3)),
        (sample.each("perimeter", iri(QUDT + "FT")), np.divide(lengths, 0.3048)),
    ):
        assert numbers(results) == pytest.approx(list(expected), rel=1e-6)
    here = sample.in_degrees[0]
    around = f"+proj=aeqd +lon_0={here.x} +lat_0={here.y} +ellps=WGS84"
    flat = [converted(shape, "OGC:CRS84", around) for shape in sample.in_degrees]
    expected = shapely.distance(shapely.Point(0, 0), flat)
    assert numbers(sample.each("metricDistance", wkt(here))) == pytest.approx(expected, abs=0.1)
    for number in (0, 1):
        buffer = sample.shape_of(compute("metricBuffer", [(sample.texts[number], 100)])[0])
        found = converted(converted(buffer, sample.crs, "OGC:CRS84"), "OGC:CRS84", around)
        assert shapely.hausdorff_distance(found, flat[number].buffer(100)) < 1


def test_accessors(sample):
    bounds = dict(
        zip(("minX", "minY", "maxX", "maxY"), shapely.bounds(sample.shapes).T, strict=True)
    )
    for name, expected in {
        **bounds,
        "dimension": shapely.get_dimensions(sample.shapes),
        "numGeometries": shapely.get_num_geometries(sample.shapes),
    }.items():
        assert numbers(sample.each(name)) == pytest.approx(expected, rel=1e-15), name
    assert [r.lex == "true" for r in sample.each("isSimple")] == [
        s.is_simple for s in sample.shapes
    ]
    types = [result.lex.partition("ont/sf#")[2] for result in sample.each("geometryType")]
    assert types == [shape.geom_type for shape in sample.shapes]
    assert {r.lex for r in sample.each("getSRID")} == {
        f"{EPSG}{sample.code}" if sample.code else CRS84
    }
    seconds = sample.each("geometryN", literal("2", XSD + "integer"))
    assert seconds[:3] == [None] * 3
    assert_alike(sample.shape_of(seconds[3]), sample.shapes[3].geoms[1])


def test_conversions(sample):
    as_wkt = sample.each("asWKT")
    for version in ("2.1.2", "3.1.1", "GML 3.2"):
        in_gml = sample.each("asGML", literal(version))
        assert {result.tag for result in in_gml} == {GML_LITERAL}
        back = [r.lex.removeprefix(f"<{CRS84}> ") for r in compute("asWKT", [(g,) for g in in_gml])]
        assert back == [result.lex for result in as_wkt]
    through_kml = compute("asWKT", [(kml,) for kml in sample.each("asKML")])
    for number, (geojson, moved) in enumerate(
        zip(sample.each("asGeoJSON"), sample.each("transform", iri(EPSG + "4258")), strict=True)
    ):
        shape = sample.shapes[number]
        assert_alike(sample.shape_of(as_wkt[number]), shape)
        assert_alike(shapely.from_geojson(geojson.lex), sample.in_degrees[number])
        assert_alike(shapely.from_wkt(through_kml[number].lex), sample.in_degrees[number])
        found = shapely.from_wkt(moved.lex.removeprefix(f"<{EPSG}4258>"))
        assert_alike(found, converted(shape, sample.crs, 4258))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("POINT(1 2)", "false false 2 2 None"),
        ("LINESTRING Z(1 2 3, 1 2 -4)", "true false 3 3 -4.0"),
        ("POINT M(1 2 3)", "false true 3 2 None"),
        (f"<{EPSG}4326> POINT ZM(1 2 3 4)", "true true 4 3 3.0"),
        ('{"type": "LineString", "coordinates": [[1, 2, 3, 9], [4, 5, 6]]}', "true false 3 3 3.0"),
    ],
)
def test_heights_and_measures_survive_a_conversion(text, expected):
    names = ("is3D", "isMeasured", "coordinateDimension", "spatialDimension", "minZ")
    for each in (text, call("asWKT", text)):
        assert " ".join(str(call(name, each)) for name in names) == expected
    for name, *others in (["asGML"], ["asKML"], ["asGeoJSON"], ["transform", iri(EPSG + "3857")]):
        assert call("maxZ", compute(name, [(text, *others)])[0]) == call("maxZ", text)


@pytest.mark.parametrize("datatype", [GML_LITERAL, GEOJSON_LITERAL, KML_LITERAL])
def test_a_result_has_the_syntax_of_the_first_argument(datatype):
    empty = literal("", datatype)
    assert (call("isEmpty", empty), call("sfEquals", empty, "POINT EMPTY")) == ("true", "true")
    union, nothing = compute("union", [(empty, SQUARE), (empty, empty)])
    assert (union.tag, call("sfEquals", union, SQUARE)) == (datatype, "true")
    assert (nothing.tag, call("isEmpty", nothing)) == (datatype, "true")
    [moved] = compute("transform", [(union, iri(EPSG + "3857"))])
    assert (call("getSRID", moved), call("sfEquals", moved, SQUARE)) == (EPSG + "3857", "true")


def test_old_spellings_keep_their_order_of_axes():
    point = literal('<Point srsName="EPSG:4326"><pos>2 48</pos></Point>', GML_LITERAL)
    assert call("asWKT", point) == f"<{EPSG}4326> POINT (48 2)"
    assert 'srsName="EPSG:4326"><gml:pos srsDimension="2">2 48<' in call("centroid", point)
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3035"}}
    geojson = json.dumps({"type": "Point", "coordinates": [4321000, 3210000], "crs": crs})
    assert call("sfEquals", geojson, "POINT(10 52)") == "true"
    assert json.loads(call("centroid", geojson)) == json.loads(geojson)


def test_a_long_edge_keeps_its_course_whichever_argument_it_is():
    square = shapely.box(400_000, 6_400_000, 900_000, 6_900_000)
    inside = wkt(converted(shapely.Point(650_000, 6_899_990), 2154, "OGC:CRS84"))
    assert call("sfWithin", inside, wkt(square, 2154)) == "true"
    assert call("sfContains", wkt(square, 2154), inside) == "true"
    edge = call("metricDistance", inside, wkt(square.boundary, 2154))
    assert float(edge) == pytest.approx(10, abs=0.1)
    on_grid = wkt(converted(shapely.Point(3, 44.001), "OGC:CRS84", 2154), 2154)
    assert call("sfWithin", on_grid, wkt(shapely.box(0, 44, 6, 49))) == "true"


@pytest.mark.parametrize(
    ("code", "square", "inside", "outside"),
    [
        (3832, (3e6, -2e6, 4e6, -1e6), "POINT(-179 -12)", "POINT(0 -12)"),
        (3031, (-1e6, -1e6, 1e6, 1e6), "POINT(100 -89)", "POINT(100 -60)"),
        (3857, (-1.5e7, -1e6, 1.5e7, 1e6), "POINT(0 0)", "POINT(179 0)"),
        (2154, (1e5, 6e6, 12e5, 71e5), "POINT(3 50.9)", "POINT(3 51.2)"),
    ],
)
def test_large_shapes_at_the_antimeridian_and_the_poles(code, square, inside, outside):
    text = wkt(shapely.box(*square), code)
    assert [call("sfContains", text, point) for point in (inside, outside)] == ["true", "false"]
    assert float(call("metricDistance", text, inside)) == 0 < float(call("distance", text, outside))
    boxes = shapely.box(*boxes_on_globe(parse_placed([text], [term(text).tag]))[1].T)
    border = converted(shapely.box(*square).boundary.segmentize(1e4), code, "OGC:CRS84")
    assert shapely.union_all(boxes).covers(shapely.extract_unique_points(border))
    if code != 2154:
        shape = shapely.from_geojson(call("asGeoJSON", text))
        assert list(shape.covers(shapely.from_wkt([inside, outside]))) == [True, False]


def test_measures_of_the_whole_globe_and_of_a_cut_shape():
    assert float(call("metricArea", wkt(shapely.box(-180, -90, 180, 90)))) == pytest.approx(
        5.100656e14
    )
    assert float(call("metricArea", wkt(shapely.box(-180, 0, 180, 90)))) == pytest.approx(
        2.550328e14
    )
    assert float(call("metricLength", "LINESTRING(-180 0, 180 0)")) == pytest.approx(40_075_016.7)
    assert call("sfIntersects", call("centroid", CUT), CUT) == "true"
    assert call("metricArea", "POINT(0 99)") is None


def test_proj_is_kept_off_the_network(monkeypatch):
    switched = [True]
    monkeypatch.setattr(pyproj.network, "is_network_enabled", lambda: switched[-1])
    monkeypatch.setattr(pyproj.network, "set_network_enabled", switched.append)
    make, seen = systems._transformer, []
    monkeypatch.setattr(systems, "_transformer", lambda *p: seen.append(switched[-1]) or make(*p))
    assert call("asGeoJSON", f"<{EPSG}27700> POINT(400000 300000)")
    assert (set(seen), switched[-1]) == ({False}, True)
