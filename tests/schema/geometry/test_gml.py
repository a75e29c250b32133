"""GML and KML in the forms that people publish. The examples are made up."""

import pytest
import shapely

from obdb.schema.geometry.datatypes import GEOJSON_LITERAL, GML_LITERAL, KML_LITERAL, WKT_LITERAL
from obdb.schema.geometry.parsing import fault_of, parse_shapes, read_literals
from tests.shapes import EPSG

pytestmark = pytest.mark.filterwarnings("error")

RING = "<LinearRing><posList>0 0 4 0 4 4 0 0</posList></LinearRing>"
POLYGON = f"<Polygon><exterior>{RING}</exterior></Polygon>"
PATCH = POLYGON.replace("Polygon", "PolygonPatch")
OLD_RING = "<LinearRing><coordinates>{}</coordinates></LinearRing>".format
LINE = "<LineString><posList>{}</posList></LineString>".format
SEGMENT = "<LineStringSegment><posList>{}</posList></LineStringSegment>".format
POINT = "<Point><pos>1 2</pos></Point>"
TRIANGLE = "((0 0, 4 0, 4 4, 0 0))"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (" \n", "GEOMETRYCOLLECTION EMPTY"),
        ("<gml:Point/>", "POINT EMPTY"),
        ("<LineString><posList/></LineString>", "LINESTRING EMPTY"),
        ("<gml:Point><gml:pos>\n 1\t2 </gml:pos></gml:Point>", "POINT (1 2)"),
        (
            '<?xml version="1.0" encoding="ISO-8859-1"?>\n<!-- é --><g:Point g:id="a" xmlns:g='
            '"http://www.opengis.net/gml/3.2"><g:name>&lt;é</g:name>'
            "<g:pos>1&#32;2 3</g:pos></g:Point>",
            "POINT Z (1 2 3)",
        ),
        ("<Point><coord><X>1</X><Y>2</Y></coord></Point>", "POINT (1 2)"),
        (
            "<LineString><coordinates>\n1, 2\n3 ,4 </coordinates></LineString>",
            "LINESTRING (1 2, 3 4)",
        ),
        (
            '<LineString><coordinates decimal="," cs=" " ts=";">'
            "1,5 2; 3 4</coordinates></LineString>",
            "LINESTRING (1.5 2, 3 4)",
        ),
        (
            f"<LineString><pos>0 0</pos><pointProperty>{POINT}</pointProperty></LineString>",
            "LINESTRING (0 0, 1 2)",
        ),
        (
            '<MultiCurve srsDimension="3"><curveMembers>'
            f"{LINE('1 2 3 4 5 6')}{LINE('0 0 0 1 1 1')}</curveMembers></MultiCurve>",
            "MULTILINESTRING Z ((1 2 3, 4 5 6), (0 0 0, 1 1 1))",
        ),
        (
            '<LineString srsName="EPSG:7415"><posList>1 2 3 4 5 6</posList></LineString>',
            "LINESTRING Z (1 2 3, 4 5 6)",
        ),
        (
            '<LineString><posList count="2">1 2 3 4 5 6</posList></LineString>',
            "LINESTRING Z (1 2 3, 4 5 6)",
        ),
        (
            '<OrientableCurve orientation="-"><baseCurve><Curve><segments>'
            f"{SEGMENT('0 0 1 1')}{SEGMENT('1.0 1 2 0')}"
            "</segments></Curve></baseCurve></OrientableCurve>",
            "LINESTRING (2 0, 1 1, 0 0)",
        ),
        (
            f"<Polygon><exterior><Ring><curveMember>{LINE('0 0 4 0')}</curveMember><curveMember>"
            f"{LINE('4 0 4 4 0 0')}</curveMember></Ring></exterior></Polygon>",
            f"POLYGON {TRIANGLE}",
        ),
        (
            f"<Polygon><outerBoundaryIs>{OLD_RING('0,0 9,0 9,9 0,0')}</outerBoundaryIs>"
            f"<innerBoundaryIs>{OLD_RING('5,1 6,1 6,2 5,1')}</innerBoundaryIs></Polygon>",
            "POLYGON ((0 0, 9 0, 9 9, 0 0), (5 1, 6 1, 6 2, 5 1))",
        ),
        (f"<Surface><patches>{PATCH}</patches></Surface>", f"POLYGON {TRIANGLE}"),
        (
            f"<MultiSurface><surfaceMember><Surface><patches>{PATCH * 2}</patches></Surface>"
            f"</surfaceMember><surfaceMember>{POLYGON}</surfaceMember></MultiSurface>",
            f"MULTIPOLYGON ({', '.join([TRIANGLE] * 3)})",
        ),
        (f"<MultiPoint><pointMember>{POINT}</pointMember></MultiPoint>", "MULTIPOINT ((1 2))"),
        (
            f"<MultiGeometry><geometryMembers>{POINT}{POLYGON}</geometryMembers></MultiGeometry>",
            f"GEOMETRYCOLLECTION (POINT (1 2), POLYGON {TRIANGLE})",
        ),
        (
            "<Envelope><lowerCorner>0 1</lowerCorner><upperCorner>2 3</upperCorner></Envelope>",
            "POLYGON ((0 1, 2 1, 2 3, 0 3, 0 1))",
        ),
        ("<Box><coordinates>0,1 2,3</coordinates></Box>", "POLYGON ((0 1, 2 1, 2 3, 0 3, 0 1))"),
    ],
)
def test_forms_of_gml(text, expected):
    assert read_literals([text], [GML_LITERAL]).shapes[0].wkt == expected


@pytest.mark.parametrize(
    ("name", "position"),
    [
        ("EPSG:4326", "2 48"),
        ("http://www.opengis.net/gml/srs/epsg.xml#4326", "2 48"),
        ("CRS:84", "2 48"),
        ("urn:ogc:def:crs:OGC:1.3:CRS84", "2 48"),
        ("http://www.opengis.net/def/crs/OGC/1.3/CRS84", "2 48"),
        ("EPSG:4258", "2 48"),
        ("urn:ogc:def:crs:EPSG::4326", "48 2"),
        ("urn:ogc:def:crs:EPSG:6.6:4326", "48 2"),
        ("urn:x-ogc:def:crs:EPSG:4326", "48 2"),
        ("http://www.opengis.net/def/crs/EPSG/0/4326", "48 2"),
        ("https://www.opengis.net/def/crs/EPSG/0/4258", "48 2"),
        ("urn:ogc:def:crs,crs:EPSG::4258,crs:EPSG::5783", "48 2 7"),
    ],
)
def test_the_spelling_of_a_system_decides_the_order_of_axes(name, position):
    [shape] = parse_shapes(
        [f'<Point srsName="{name}"><pos>{position}</pos></Point>'], [GML_LITERAL]
    )
    assert shape.equals_exact(shapely.Point(2, 48), 1e-7)


def test_kml_and_the_patches_of_wkt():
    kml = (
        '<MultiGeometry xmlns="http://www.opengis.net/kml/2.2"><Point><extrude>1</extrude>'
        "<coordinates>1,2,3</coordinates></Point></MultiGeometry>"
    )
    texts = [kml, "", f"Triangle{TRIANGLE}", f"TIN({TRIANGLE})", f"PolyhedralSurface({TRIANGLE})"]
    assert [s.wkt for s in parse_shapes(texts, [KML_LITERAL] * 2 + [WKT_LITERAL] * 3)] == [
        "POINT (1 2)",
        "GEOMETRYCOLLECTION EMPTY",
        f"POLYGON {TRIANGLE}",
        *[f"MULTIPOLYGON ({TRIANGLE})"] * 2,
    ]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('<!DOCTYPE Point [<!ENTITY x "1 2">]><Point><pos>&x;</pos></Point>', "DTD"),
        ("<Point><pos>&x;</pos></Point>", "undefined entity"),
        ("<Point><pos>1 2</Point>", "not well-formed XML"),
        ("<Point><pos>1 2\ud800</pos></Point>", "not well-formed XML"),
        (POINT * 2, "one XML element"),
        ("POINT(1 2)", "one XML element"),
        ("<Point>1 2</Point>", "has text"),
        ("<Point><pos>1,2</pos></Point>", "not numbers"),
        ("<Point><pos>1</pos></Point>", "not well-formed GML"),
        (LINE("1 2 3 4 5"), "srsDimension"),
        (LINE("0 0),(1 1"), "not numbers"),
        ("<Curve><segments><Arc><posList>0 0 1 1 2 0</posList></Arc></segments></Curve>", "<Arc>"),
        (f"<Curve><segments>{SEGMENT('0 0 1 1')}{SEGMENT('2 2 3 3')}</segments></Curve>", "join"),
        (f"<Polygon><interior>{RING}</interior></Polygon>", "one exterior"),
        ("<Polygon><posList>0 0 4 0 4 4 0 0</posList></Polygon>", "<posList>"),
        ('<MultiPoint><pointMember xlink:href="#p"/></MultiPoint>', "link"),
        (f"<MultiPoint><pointMember>{POLYGON}</pointMember></MultiPoint>", "another type"),
        ('<Point srsName="EPSG:2154"><pos srsName="EPSG:4326">1 2</pos></Point>', "different"),
        ('<Point srsName="local"><pos>1 2</pos></Point>', "'local'"),
        pytest.param("<MultiGeometry>" * 5000 + "</MultiGeometry>" * 5000, "deeply", id="deep"),
    ],
)
def test_what_is_not_read_has_a_cause(text, words):
    assert read_literals([text], [GML_LITERAL]).shapes[0] is None
    assert words in fault_of(text, GML_LITERAL)


@pytest.mark.parametrize(
    ("name", "code", "axes"),
    [
        ("osgb:BNG", 27700, 2),
        ("urn:adv:crs:ETRS89_UTM32", 25832, 2),
        ("urn:adv:crs:ETRS89_UTM33*DE_DHHN2016_NH", 25833, 3),
        ("IGNF:LAMB93", 2154, 2),
        ("urn:opengis:def:crs:EPSG::28992", 28992, 2),
        ("http://www.opengis.net/def/crs/EPSG/3035", 3035, 2),
        (f"http://www.opengis.net/def/crs-compound?1={EPSG}25832&amp;2={EPSG}5783", 25832, 3),
    ],
)
def test_other_names_of_a_grid(name, code, axes):
    numbers = " ".join(["400000", "3000000", "7"][:axes] + ["400010", "3000010", "8"][:axes])
    line = f'<LineString srsName="{name}"><posList>{numbers}</posList></LineString>'
    same = f"<{EPSG}{code}> LINESTRING(400000 3000000, 400010 3000010)"
    found, expected = parse_shapes([line, same], [GML_LITERAL, WKT_LITERAL])
    assert expected is not None and found == expected


@pytest.mark.parametrize(
    ("code", "numbers", "expected"),
    [
        (28992, "1 2 9 4 2 9 4 4 9 1 2 9", "POLYGON Z ((1 2 9, 4 2 9, 4 4 9, 1 2 9))"),
        (7415, "1 2 4 2 4 4 3 4 2 4 1 2", "POLYGON ((1 2, 4 2, 4 4, 3 4, 2 4, 1 2))"),
        (28992, "0 0 0 4 4 4 4 1 4 0 0 0", "POLYGON ((0 0, 0 4, 4 4, 4 1, 4 0, 0 0))"),
    ],
)
def test_a_ring_shows_the_size_of_its_positions(code, numbers, expected):
    text = POLYGON.replace("0 0 4 0 4 4 0 0", numbers).replace(">", f' srsName="EPSG:{code}">', 1)
    assert read_literals([text], [GML_LITERAL]).shapes[0].wkt == expected


def test_any_prefix_may_be_undeclared():
    text = '<ns2:Point a.b:id="p"><ns2:pos>1 2</ns2:pos></ns2:Point>'
    assert read_literals([text], [GML_LITERAL]).shapes[0].wkt == "POINT (1 2)"


@pytest.mark.parametrize(
    ("text", "datatype", "cause"),
    [
        (POLYGON.replace("4 4 0 0", "4 4 0 4"), GML_LITERAL, "must end where it starts"),
        ("POLYGON((0 0, 1 0, 1 1, 0 1))", WKT_LITERAL, "must end where it starts"),
        ("POLYGON((0 0, 0 0))", WKT_LITERAL, "too few positions"),
        ('{"type":"LineString","coordinates":[[0,0]]}', GEOJSON_LITERAL, "two positions or more"),
    ],
)
def test_a_broken_ring_or_line_is_named(text, datatype, cause):
    assert cause in fault_of(text, datatype)
