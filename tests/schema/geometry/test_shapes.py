"""Parsing, boxes and relations, against DE-9IM matrices and brute force."""

import json
import random
import re
import subprocess
import sys
from functools import cache

import numpy as np
import pytest
import shapely
from pyproj import Geod

from obdb.schema.geometry.datatypes import CRS84, GEOJSON_LITERAL, WKT_LITERAL
from obdb.schema.geometry.extents import boxes_of, boxes_within
from obdb.schema.geometry.parsing import parse_shapes, union_by_group
from obdb.schema.geometry.topology import RELATIONS, holds, related_pairs
from tests.public_data import data_path

pytestmark = pytest.mark.filterwarnings("error")

EPSG = "http://www.opengis.net/def/crs/EPSG/0/"
CUT = (
    "MULTIPOLYGON(((177 -19,180 -19,180 -16,177 -16,177 -19)),"
    "((-180 -18,-178 -18,-178 -17,-180 -17,-180 -18)))"
)


def parsed(*texts):
    return parse_shapes(texts, [GEOJSON_LITERAL if "{" in t else WKT_LITERAL for t in texts])


@pytest.mark.parametrize(
    "text",
    [
        " point ( 2 48 )\n",
        f"<{CRS84}> POINT(2 48)",
        f"\n<{EPSG}4326>\tPOINT(48 2)",
        "<urn:ogc:def:crs:EPSG::4326> POINT Z(48 2 7)",
        "POINT M(2 48 7)",
        "GEOMETRYCOLLECTION(GEOMETRYCOLLECTION(POINT(2 48)), POINT EMPTY)",
        "MULTIPOINT(EMPTY, (2 48))",
        "LINESTRING(2 48, 2 48)",
        '{"type": "Point", "coordinates": [2, 48]}',
        '{"type": "Point", "coordinates": [2, 48, null]}',
        '{"type": "Point", "coordinates": [2, 48, 7, 1], "nom": "é"}',
        '{"type": "Point", "coordinates": [2, 48], "crs": {"properties": {"name": "EPSG:4326"}}}',
    ],
)
def test_ways_to_write_one_point(text):
    assert parsed(text)[0].wkt == "POINT (2 48)"


def test_bad_literals_are_none_and_spoil_no_other():
    bad = [
        "POINT(1)",
        "POINT(1 2) and more",
        "POINT(1 2)\0",
        "POINT(\ud800)",
        "POINT(nan 2)",
        "POINT(1e999 2)",
        "POINT(0x10 2)",
        "POLYGON((0 0, 1 1, 1 0))",
        "CIRCULARSTRING(0 0, 1 1, 2 0)",
        f"<{EPSG}99999> POINT(1 2)",
        "<POINT(1 2)",
        "GEOMETRYCOLLECTION(" * 50_000 + "POINT(1 2)" + ")" * 50_000,
        '{"type": "GeometryCollection", "geometries": [' * 50_000 + "]}" * 50_000,
        '{"type": "Point", "coordinates": ' + "[" * 200_000 + "]" * 200_000 + "}",
        '{"type": "Point", "coordinates": [1e999, 2]}',
        '{"type": "Point", "coordinates": [NaN, 2]}',
        '{"type": "Point", "coordinates": {"a": 1}}',
        '{"type": "Point", "coordinates": [1, 2], "crs": {"properties": {"name": "EPSG:4978"}}}',
        '{"type": "\ud800"}',
        "{",
    ]
    assert list(parsed(*bad, "POINT(1 2)")) == [None] * len(bad) + [shapely.Point(1, 2)]
    assert list(parse_shapes(["POINT(1 2)"] * 2, [None, GEOJSON_LITERAL])) == [None, None]


def test_empty_literals_are_empty_shapes():
    shapes = [*parsed("", f"<{EPSG}4326> ", '{"geometry": null}')]
    assert shapely.is_empty([*shapes, *parse_shapes([""], [GEOJSON_LITERAL])]).all()


def test_no_shapes_at_all():
    none = parsed()
    assert boxes_of(none)[1].shape == (0, 4)
    assert len(union_by_group(none, np.array([], int))[1]) == 0
    assert len(holds("sfWithin", none, none)) == 0
    assert len(related_pairs("sfWithin", none, parsed("POINT(1 2)"))[0]) == 0


def test_invalid_polygons_keep_what_they_enclose():
    bow, overlapping, flat = parsed(
        "POLYGON((0 0, 2 2, 2 0, 0 2, 0 0))",
        "MULTIPOLYGON(((0 0, 2 0, 2 2, 0 2, 0 0)), ((1 1, 3 1, 3 3, 1 3, 1 1)))",
        "POLYGON((0 0, 1 1, 2 2, 0 0))",
    )
    assert (bow.is_valid, bow.area, overlapping.is_valid, overlapping.area) == (True, 2, True, 7)
    assert flat.equals(shapely.LineString([(0, 0), (2, 2)]))


def test_empty_holes_are_dropped():
    shapes = parsed(
        "POLYGON((0 0, 1 0, 1 1, 0 0), EMPTY)",
        '{"type": "MultiPolygon", "coordinates": [[[[0, 0], [1, 0], [1, 1], [0, 0]], []]]}',
    )
    assert [shape.wkt for shape in shapes] == ["POLYGON ((0 0, 1 0, 1 1, 0 0))"] * 2


def test_groups():
    shapes = parsed(
        "POLYGON((0 0, 1 0, 1 1, 0 1, 0 0))",
        "bad",
        "POINT(5 5)",
        "POLYGON((1 0, 2 0, 2 1, 1 1, 1 0))",
        "bad",
        "LINESTRING(0 0, 1 1)",
        "LINESTRING(1 1, 0 0)",
    )
    groups, unions = union_by_group(shapes, np.array([9, 3, 4, 9, 4, 7, 7]))
    assert groups.tolist() == [3, 4, 7, 9]
    assert list(unions[:3]) == [None, shapes[2], shapes[5]]
    assert unions[3].equals(shapely.box(0, 0, 2, 1))


def test_boxes():
    band = "POLYGON((-180 -90, 180 -90, 180 -60, -180 -60, -180 -90))"
    owners, boxes = boxes_of(parsed("bad", CUT, "", "POINT(1 2)", band, "POINT(190 0)"))
    assert list(zip(owners.tolist(), boxes.tolist(), strict=True)) == [
        (1, [-180, -18, -178, -17]),
        (1, [177, -19, 180, -16]),
        (3, [1, 2, 1, 2]),
        (4, [-180, -90, 180, -60]),
        (5, [190, 0, 190, 0]),
        (5, [-170, 0, -170, 0]),
    ]


@pytest.mark.parametrize("metres", [0, 1, 5e4, 2e6, 1.5e7])
@pytest.mark.parametrize(
    "centre", [(0, 0), (179.9, 60), (-180, -30), (10, 89.9), (0, -90), (350, 45)]
)
def test_boxes_within_a_distance_miss_nothing(centre, metres):
    azimuths = np.arange(360.0)
    x, y, _ = Geod(ellps="WGS84").fwd(*np.broadcast_arrays(*centre, azimuths, metres))
    near = shapely.box(*boxes_within(shapely.Point(centre), metres).T)
    for longitudes in (x, x % 360):
        owners, boxes = boxes_of(shapely.points(longitudes, y))
        met, _ = shapely.STRtree(near).query(shapely.box(*boxes.T))
        assert len(set(owners[met])) == 360


def test_boxes_within_a_distance_are_tight():
    [box] = boxes_within(shapely.Point(0, 60), 1000)
    assert box - [0, 60, 0, 60] == pytest.approx([-0.018, -0.009, 0.018, 0.009], rel=0.01)
    assert (np.diff(boxes_within(parsed(CUT)[0], 1000)[:, ::2]) < 4).all()
    assert boxes_within(shapely.Point(0, 0), np.inf).round(6).tolist() == [[-180, -90, 180, 90]]
    for shape, metres in [(None, 1), (parsed("")[0], 1), (shapely.Point(0, 0), np.nan)]:
        assert boxes_within(shape, metres).shape == (0, 4)


def random_wkt(chance, nested=False):
    def points(count):
        return [f"{chance.randrange(5)} {chance.randrange(5)}" for _ in range(count)]

    kind = chance.randrange(4 if nested else 5)
    if kind == 0:
        return f"MULTIPOINT({','.join(points(chance.randint(1, 2)))})"
    if kind == 1:
        return f"LINESTRING({','.join(points(chance.randint(2, 3)))})"
    if kind == 2:
        ring = points(chance.randint(3, 4))
        return f"POLYGON(({','.join([*ring, ring[0]])}))"
    if kind == 3:
        x, y = chance.randrange(3), chance.randrange(3)
        return shapely.box(x, y, x + chance.randint(1, 3), y + chance.randint(1, 3)).wkt
    return f"GEOMETRYCOLLECTION({random_wkt(chance, True)},{random_wkt(chance, True)})"


matrix_of = cache(shapely.relate)


def by_matrix(name, a, b):
    if a is None or b is None:
        return False
    if name in ("sfEquals", "ehEquals", "rcc8eq") and a.is_empty and b.is_empty:
        return True
    first, second = shapely.get_dimensions([a, b])
    if name.startswith("rcc8") and (first, second) != (2, 2):
        return False
    crossing = "T.T......" if first < second else "T.....T.." if first > second else "0........"
    pattern = {
        "sfEquals": "T.F..FFF.",
        "sfDisjoint": "FF.FF....",
        "sfIntersects": "(?!FF.FF).*",
        "sfTouches": "FT.......|F..T.....|F...T....",
        "sfWithin": "T.F..F...",
        "sfContains": "T.....FF.",
        "sfOverlaps": "x" if first != second else "1.T...T.." if first == 1 else "T.T...T..",
        "sfCrosses": crossing if first != second or first == 1 else "x",
        "ehEquals": "T.F..FFF.",
        "ehDisjoint": "FF.FF....",
        "ehMeet": "FT.......|F..T.....|F...T....",
        "ehOverlap": "T.T...T..",
        "ehCovers": "T.TFT.FF.",
        "ehCoveredBy": "TFF.TFT..",
        "ehInside": "TFF.FFT..",
        "ehContains": "T.TFF.FF.",
        "rcc8eq": "TFFFTFFFT",
        "rcc8dc": "FFTFFTTTT",
        "rcc8ec": "FFTFTTTTT",
        "rcc8po": "TTTTTTTTT",
        "rcc8tppi": "TTTFTTFFT",
        "rcc8tpp": "TFFTTFTTT",
        "rcc8ntpp": "TFFTFFTTT",
        "rcc8ntppi": "TTTFFTFFT",
        "coveredBy": "(?!FF.FF)..F..F...",
    }[name]
    return bool(re.fullmatch(pattern.replace("T", "[012]"), matrix_of(a, b)))


@pytest.fixture(scope="module")
def zoo():
    chance = random.Random(1)
    around = shapely.box(-1, -1, 5, 5).wkt
    return parsed("bad", "", "POINT EMPTY", around, *(random_wkt(chance) for _ in range(40)))


@pytest.mark.parametrize("name", RELATIONS)
def test_relations_follow_their_matrices(name, zoo):
    expected = np.array([[by_matrix(name, a, b) for b in zoo] for a in zoo])
    assert expected.any()
    found = holds(name, np.repeat(zoo, len(zoo)), np.tile(zoo, len(zoo)))
    assert np.argwhere(found.reshape(expected.shape) != expected).tolist() == []
    for rows, columns in ((20, None), (None, 20)):
        pairs = np.transpose(related_pairs(name, zoo[:rows], zoo[:columns]))
        assert sorted(pairs.tolist()) == np.argwhere(expected[:rows, :columns]).tolist()
    assert not shapely.is_prepared(zoo).any()


def test_being_covered_is_a_preorder(zoo):
    shapes = zoo[3:]
    below = np.zeros((len(shapes),) * 2, bool)
    below[related_pairs("coveredBy", shapes, shapes)] = True
    assert below.diagonal().all()
    assert np.array_equal(below @ below, below)


def test_communes_in_departments_as_by_brute_force():
    def layer(name):
        features = json.loads(data_path(f"france/{name}.geojson").read_text("utf-8"))["features"]
        return parsed(*(json.dumps(feature["geometry"]) for feature in features))

    communes, departments = layer("communes-86-vienne"), layer("departements-version-simplifiee")
    expected = np.argwhere(shapely.covered_by(communes[:, None], departments)).tolist()
    assert 150 < len(expected) < len(communes)
    found = np.transpose(related_pairs("coveredBy", communes, departments))
    assert sorted(found.tolist()) == expected


def test_the_names_need_no_shapely():
    code = "import sys, obdb.labeling.shapes.datatypes; print('shapely' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
