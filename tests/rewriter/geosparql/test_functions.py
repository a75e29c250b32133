"""GeoSPARQL's functions, against known distances and dense sampling."""

import json
import random
import subprocess
import sys
from itertools import product

import numpy as np
import pytest
import shapely
from pyproj import Geod

from obdb.rewriter.geosparql.functions import FUNCTIONS, GEOF, metres_per_unit
from obdb.schema.geometry.datatypes import CRS84, GEOJSON_LITERAL, GEOMETRY_DATATYPES, WKT_LITERAL
from obdb.schema.terms.literals import literal
from obdb.schema.terms.term import XSD, Term, iri

pytestmark = pytest.mark.filterwarnings("error")

WGS84 = Geod(ellps="WGS84")
EPSG = "http://www.opengis.net/def/crs/EPSG/0/"
UOM = "http://www.opengis.net/def/uom/OGC/1.0/"
METRE, DEGREE = iri(UOM + "metre"), iri(UOM + "degree")
SQUARE = "POLYGON((0 0, 2 0, 2 2, 0 2, 0 0))"
CUT = (
    "MULTIPOLYGON(((177 -19, 180 -19, 180 -16, 177 -17, 177 -19)),"
    "((-180 -19, -178.1 -18, -180 -16, -180 -19)))"
)
EQUATORIAL_DEGREE = 111_319.490793  # a 360th of the equator
QUARTER_MERIDIAN = 10_001_965.729


def term(value):
    if isinstance(value, Term):
        return value
    if isinstance(value, str):
        return literal(value, GEOJSON_LITERAL if "{" in value else WKT_LITERAL)
    return literal(repr(float(value)), XSD + "double")


def group(values):
    """What SQL gives an aggregate."""
    return literal(json.dumps([[each.tag, each.lex] for each in map(term, values)]))


def compute(name, rows):
    return FUNCTIONS[GEOF + name].compute([tuple(map(term, row)) for row in rows])


def call(name, *arguments):
    [result] = compute(name, [arguments])
    return result and result.lex


def shape_from(name, *arguments):
    return shapely.from_wkt(call(name, *arguments))


def metres(first, second):
    return float(call("metricDistance", first, second))


@pytest.mark.parametrize(
    ("other", "true_of"),
    [
        ("POLYGON((2 2, 0 2, 0 0, 1 0, 2 0, 2 2))", "Equals Intersects Within Contains"),
        (f"<{EPSG}4326> POINT(1 2)", "Intersects Touches"),
        ('{"type": "Point", "coordinates": [1, 1]}', "Intersects Within"),
        ("LINESTRING(1 1, 5 1)", "Intersects Crosses"),
        ("POLYGON((1 1, 3 1, 3 3, 1 1))", "Intersects Overlaps"),
        ("POINT(9 9)", "Disjoint"),
        ("", "Disjoint"),
    ],
)
def test_relations(other, true_of):
    names = [name.removeprefix(GEOF + "sf") for name in FUNCTIONS if name.startswith(GEOF + "sf")]
    assert len(names) == 8
    true = {name for name in names if call("sf" + name, other, SQUARE) == "true"}
    assert true == set(true_of.split())


def test_empty_shapes_are_equal_and_disjoint_and_no_more():
    names = [function.name for function in FUNCTIONS.values() if function.is_relation]
    true = {name for name in names if call(name, "", "POLYGON EMPTY") == "true"}
    assert true == {"sfEquals", "ehEquals", "rcc8eq", "sfDisjoint", "ehDisjoint"}


def test_relate():
    patterns = ["T*F**F***", "0ffFFF212", "FF*FF****", "1********", "T*F", "X********"]
    found = [call("relate", "POINT(1 1)", SQUARE, literal(pattern)) for pattern in patterns]
    assert found == ["true", "true", "false", "false", None, None]


ODD = {f.name for f in FUNCTIONS.values() if not f.is_relation} - {"asDGGS", "metricBuffer"}
ODD |= {"sfEquals", "sfCrosses", "ehCoveredBy", "ehDisjoint", "rcc8ntpp", "rcc8po"}


@pytest.mark.parametrize("name", sorted(ODD))
def test_odd_arguments_give_a_result_or_an_error(name):
    function = FUNCTIONS[GEOF + name]
    bad = [iri("urn:x"), literal(SQUARE), "POINT(1)", 1]
    odd = [
        "",
        "POINT(180 90)",
        "POINT(600000 5000000)",
        "LINESTRING(-1e308 -1e308, 1e308 1e308)",
        "POLYGON((0 0, 1e308 0, 1e308 1e308, 0 0))",
        "POLYGON((0 0, 1 0, 1 1, 0 0), EMPTY)",
        "GEOMETRYCOLLECTION(POINT(5 5), LINESTRING(1 1, 3 1), POLYGON((0 0, 2 0, 2 2, 0 0)))",
        '{"type": "Point", "coordinates": []}',
        CUT,
        "POINT ZM(1 2 3 4)",
        "GEOMETRYCOLLECTION(POINT Z(1 2 3), POINT M(1 2 3), POINT EMPTY)",
        f"<{EPSG}2154> LINESTRING(-1e308 -1e308, 1e308 1e308)",
        f"<{EPSG}2154> POINT EMPTY",
        f"<{EPSG}32631> POLYGON((0 0, 1e9 0, 1e9 1e9, 0 0))",
    ]
    nan, huge = literal("NaN", XSD + "double"), literal("9" * 400, XSD + "integer")
    choices = {
        "radius": [0, 5e4, -5e4, 1e300, nan, SQUARE],
        "pattern": [literal("T********")],
        "length": [METRE, DEGREE],
        "area": [METRE, DEGREE],
        "ratio": [0, 1, 2, nan],
        "index": [literal("1", XSD + "integer"), literal("0", XSD + "integer"), huge, SQUARE],
        "system": [iri(EPSG + "2154"), iri(CRS84), iri("urn:x")],
        "profile": [literal("2"), literal("9")],
    }
    columns = [choices.get(each.strip("?"), [*odd, *bad]) for each in function.parameters]
    rows = list(product(*columns))
    if function.parameters[0] == "group":
        results = compute(name, [(group([first]), *others) for first, *others in rows])
    else:
        results = compute(name, rows)
    assert {result.kind for result in results if result} == function.kinds
    assert all(r is None for row, r in zip(rows, results, strict=True) if row[0] in bad)
    shapes = [(result,) for result in results if result and result.tag in GEOMETRY_DATATYPES]
    assert None not in compute("isEmpty", shapes)
    assert function.compute([]) == []


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ("POINT(0 0)", "POINT(0 90)", QUARTER_MERIDIAN),
        ("POINT(0 0)", "POINT(180 0)", 2 * QUARTER_MERIDIAN),
        # Flinders Peak to Buninyong, the usual example of Vincenty's formula.
        (
            f"<{EPSG}4326> POINT(-37.951033417 144.424867889)",
            "POINT(143.926495528 -37.652821139)",
            54_972.271,
        ),
        ("POINT(179.5 0)", "POINT(-179.5 0)", EQUATORIAL_DEGREE),
        ("POINT(-179 0)", "LINESTRING(179 -40, 179 50)", 2 * EQUATORIAL_DEGREE),
        ("LINESTRING(-180 0, 180 0)", "LINESTRING(-180 90, 180 90)", QUARTER_MERIDIAN),
        ("MULTIPOINT((0 0), (1 0), (5 0))", "POINT(2 0)", EQUATORIAL_DEGREE),
        ("POINT(-180 5)", "LINESTRING(180 0, 180 9)", 0),
        ("POINT(1 1)", SQUARE, 0),
        ("POINT(-170 1)", "POLYGON((170 0, 200 0, 200 9, 170 9, 170 0))", 0),
        (
            "POINT(0 0)",
            "POLYGON((-9 -9, 9 -9, 9 9, -9 9, -9 -9), (-1 -5, 4 -5, 4 5, -1 5, -1 -5))",
            EQUATORIAL_DEGREE,
        ),
    ],
)
def test_known_distances(first, second, expected):
    assert metres(first, second) == pytest.approx(expected, abs=0.01, rel=1e-8)
    assert metres(second, first) == pytest.approx(expected, abs=0.01, rel=1e-8)


def test_an_edge_follows_its_parallel():
    expected = WGS84.inv(13.7, 60, 13.7, 60.00001)[2]
    found = metres("POINT(13.7 60.00001)", "LINESTRING(-100 60, 100 60)")
    assert found == pytest.approx(expected, abs=1e-3)


def sampled_distance(first, second):
    """The least among points along both lines, sampled again around the best pair."""
    windows = np.array([[0, first.length], [0, second.length]])
    for count in (120, 30, 30, 30):
        along = np.linspace(*windows.T, count).T
        here, there = (
            shapely.get_coordinates(line.interpolate(steps))
            for line, steps in zip((first, second), along, strict=True)
        )
        found = WGS84.inv(*np.repeat(here, count, 0).T, *np.tile(there, (count, 1)).T)[2]
        best = along[[0, 1], divmod(found.argmin(), count)]
        windows = np.maximum(0, best[:, None] + np.outer(along[:, 1] - along[:, 0], [-2, 2]))
    return found.min()


@pytest.mark.parametrize(("size", "error"), [(0.001, 1e-4), (3, 1e-4), (60, 2e-3)])
def test_distances_between_lines_as_by_sampling(size, error):
    chance = random.Random(size)

    def line(x, y):
        corners = range(chance.randint(2, 4))
        return shapely.LineString(
            [(x + chance.random() * size, y + chance.random() * size) for _ in corners]
        )

    latitudes = [chance.uniform(-90, 90 - size) for _ in range(12)]
    pairs = [(line(180 - size, y), line(-180, y)) for y in latitudes]
    found = [float(r.lex) for r in compute("distance", [(a.wkt, b.wkt) for a, b in pairs])]
    sampled = [sampled_distance(*pair) for pair in pairs]
    assert found == pytest.approx(sampled, rel=error, abs=1e-3)


def test_units():
    points = ("POINT(0 0)", "POINT(1 0)")
    for unit in (
        iri(UOM + "kilometre"),
        iri("http://qudt.org/vocab/unit/KiloM"),
        literal(UOM + "kilometre", XSD + "anyURI"),
    ):
        assert metres_per_unit(unit) == 1000
        assert float(call("distance", *points, unit)) == pytest.approx(EQUATORIAL_DEGREE / 1000)
    assert (metres_per_unit(DEGREE), call("distance", *points, DEGREE)) == (None, "1.0")
    for unit in (iri(UOM + "second"), literal(UOM + "metre")):
        assert (call("distance", *points, unit), call("buffer", points[0], 1, unit)) == (None, None)
    assert call("distance", "", "POINT(0 0)") is call("distance", "POINT(0 91)", SQUARE) is None


@pytest.mark.parametrize(
    ("text", "radius"),
    [
        ("POINT(2 48)", 1),
        ("POINT(172 79.9)", 1e5),
        ("POINT(179.9 60)", 5e4),
        ("POINT(30 89.9)", 5e4),
        ("POINT(0 -90)", 1e6),
        ("POINT(100 10)", 1.5e7),
        ("POINT(0 0)", QUARTER_MERIDIAN),
        ("LINESTRING(-20 60, 20 70, 20 50)", 2e4),
        ("LINESTRING(-180 -89.5, 180 -89.5)", 2e4),
        ("MULTIPOINT((0 0), (350 1))", 3e5),
        (CUT, 3e4),
    ],
)
def test_a_buffer_holds_what_is_near_and_nothing_else(text, radius):
    buffer = shape_from("metricBuffer", text, radius)
    assert buffer.is_valid
    assert shapely.box(-180, -90, 180, 90).covers(buffer)
    chance = np.random.default_rng(1)
    corners = shapely.get_coordinates(shapely.from_wkt(text).segmentize(0.5))
    starts = chance.choice(corners, 300).T
    x, y, _ = WGS84.fwd(
        *starts, chance.uniform(0, 360, 300), chance.uniform(0.9, 1.3, 300) * radius
    )
    rows = [(text, f"POINT({a} {b})") for a, b in zip(x, y, strict=True)]
    shares = np.array([float(result.lex) for result in compute("distance", rows)]) / radius
    inside = shapely.intersects_xy(buffer, x, y)
    assert shares[inside].max() < 1.005
    assert shares[~inside].min() > 0.995


def test_other_buffers():
    assert shape_from("buffer", SQUARE, -0.5, DEGREE).equals(shapely.box(0.5, 0.5, 1.5, 1.5))
    assert shape_from("buffer", "POINT(180 0)", 1, DEGREE).bounds == (-180, -1, 180, 1)
    assert shape_from("buffer", "POINT(180 0)", 1, DEGREE).area == pytest.approx(np.pi, rel=0.01)
    shrunk = shape_from("buffer", SQUARE, -EQUATORIAL_DEGREE / 2000, iri(UOM + "kilometre"))
    assert shrunk.bounds == pytest.approx((0.5, 0.5, 1.5, 1.5), abs=0.005)
    assert shape_from("metricBuffer", CUT, -1e4).intersects(shapely.Point(180, -18))
    assert shape_from("metricBuffer", "POINT(1 1)", -1).is_empty
    assert call("metricBuffer", "POINT(1 1)", 0) == "POINT (1 1)"
    assert shape_from("metricBuffer", "POINT(1 1)", 3e7).area == 360 * 180


@pytest.mark.parametrize(
    ("name", "arguments", "expected"),
    [
        ("envelope", ["LINESTRING(0 2, 2 0)"], SQUARE),
        ("envelope", ["MULTIPOINT((-170 0), (170 0))"], "LINESTRING(-170 0, 170 0)"),
        (
            "envelope",
            [CUT],
            "MULTIPOLYGON(((177 -19, 180 -19, 180 -16, 177 -16, 177 -19)),"
            "((-180 -19, -178.1 -19, -178.1 -16, -180 -16, -180 -19)))",
        ),
        ("convexHull", ["MULTIPOINT((0 0), (2 0), (1 1), (2 2), (0 2))"], SQUARE),
        ("convexHull", [CUT], CUT),
        ("boundary", [SQUARE], "LINESTRING(0 0, 2 0, 2 2, 0 2, 0 0)"),
        (
            "boundary",
            [f"GEOMETRYCOLLECTION({SQUARE}, LINESTRING(1 1, 5 1))"],
            "GEOMETRYCOLLECTION(POINT(5 1), LINESTRING(0 0, 2 0, 2 2, 0 2, 0 0))",
        ),
        ("intersection", [SQUARE, "LINESTRING(1 1, 5 1)"], "LINESTRING(1 1, 2 1)"),
        ("intersection", [SQUARE, "POINT(5 5)"], "POINT EMPTY"),
        ("union", [SQUARE, "POINT(5 5)"], f"GEOMETRYCOLLECTION({SQUARE}, POINT(5 5))"),
        ("difference", ["LINESTRING(1 1, 5 1)", SQUARE], "LINESTRING(2 1, 5 1)"),
        (
            "symDifference",
            ["MULTIPOINT((1 1), (2 2))", "MULTIPOINT((2 2), (3 3))"],
            "MULTIPOINT((1 1), (3 3))",
        ),
    ],
)
def test_constructions(name, arguments, expected):
    assert shape_from(name, *arguments).equals(shapely.from_wkt(expected))


def test_results_are_written_as_the_first_argument_is_and_in_full():
    x, y = 0.1 + 0.2, 0.00012345678901234567
    swapped = f"<{EPSG}4326> POINT ({y} {x})"
    geojson = json.dumps({"type": "Point", "coordinates": [x, y]})
    rows = [(swapped, geojson), (geojson, swapped), (f"POINT({x} {y})", swapped)]
    first, second, third = compute("union", rows)
    assert (first, third) == (term(swapped), term(f"POINT ({x} {y})"))
    assert (second.datatype, json.loads(second.lex)) == (GEOJSON_LITERAL, json.loads(geojson))


def test_reference_systems():
    texts = [SQUARE, '{"type": "Point", "coordinates": [1, 2]}', f"<{EPSG}1> POINT(1 2)"]
    expected = [literal(crs, XSD + "anyURI") for crs in (CRS84, CRS84, EPSG + "1")]
    assert compute("getSRID", [(text,) for text in texts]) == expected
    assert call("envelope", texts[2]) is None


def test_the_table_needs_no_shapely():
    code = "import sys, obdb.rewriter.geosparql.functions; print('shapely' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
