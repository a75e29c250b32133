"""Reading GeoJSON files as features."""

import gzip
import io
import json
import tracemalloc

import pytest
from pyoxigraph import RdfFormat, parse

from obdb.formats.readers import expand_sources, read_quads
from obdb.schema.errors import ParseError
from obdb.schema.geometry.datatypes import GEO
from tests.public_data import data_path

BASE = "http://example.org/"
POINT = '{"type": "Point", "coordinates": [1.50, 2e0]}'
LOCAL = '{"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::99999"}}'


def feature(members=""):
    return f'{{"type": "Feature", "geometry": {POINT}{members and ", "}{members}}}'


def collection(*features):
    return '{"features": [\n' + ",\n".join(features) + '\n], "type": "FeatureCollection"}'


def read(source, **options):
    if isinstance(source, str):
        source = io.StringIO(source)
    return {quad for batch in read_quads(source, **options) for quad in batch}


def features_of(quads):
    return {quad.subject.value for quad in quads if quad.object.value == GEO + "Feature"}


def test_a_feature_and_its_properties():
    properties = """{"name": "A b", "libellé": ["x", null, 2, [3]], "addr:street name": true,
        "area": 1.10, "big": 1E3, "nan": NaN, "none": null, "more": {"a": [1.0, "é "]},
        "http://schema.org/name": "B"}"""
    expected = r"""
        PREFIX : <http://example.org/>
        PREFIX geo: <http://www.opengis.net/ont/geosparql#>
        PREFIX rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#>
        <way%2F7> a geo:Feature ; geo:hasGeometry <way%2F7/geometry> ;
            :name "A b" ; :libellé "x", 2, "[3]"^^rdf:JSON ; :addr%3Astreet%20name true ;
            :area 1.10 ; :big 1E3 ; :nan "NaN"^^<http://www.w3.org/2001/XMLSchema#double> ;
            :more '{"a":[1.0,"é "]}'^^rdf:JSON ; <http://schema.org/name> "B" .
        <way%2F7/geometry> a geo:Geometry ;
            geo:asGeoJSON '{"type":"Point","coordinates":[1.50,2e0]}'^^geo:geoJSONLiteral .
    """
    lone = feature(f'"id": "way/7", "properties": {properties}')
    for text in (lone, collection(lone)):
        assert read(text, base=BASE) == set(parse(expected, RdfFormat.TURTLE, base_iri=BASE))


@pytest.mark.parametrize("name", ["a.geojson", "a.json", "a.geojson.gz", "a"])
def test_files_are_recognised_and_are_their_own_base(tmp_path, name):
    text = collection(feature('"id": 0'), feature('"id": "https://example.org/b"')).encode()
    path = tmp_path / name
    path.write_bytes(gzip.compress(text) if name.endswith("gz") else text)
    assert features_of(read(path)) == {path.as_uri() + "#0", "https://example.org/b"}


def test_a_folder_offers_its_geojson(tmp_path):
    (tmp_path / "a.geojson").write_text(POINT)
    assert expand_sources([tmp_path]) == [tmp_path / "a.geojson"]


def test_features_without_ids_merge_only_with_those_of_the_same_content():
    one, other = collection(feature(), feature()), collection(feature(), feature(), feature())
    names = [features_of(read(text, base=BASE)) for text in (one, one, other)]
    assert names[0] == names[1]
    assert len(names[0] | names[2]) == 5


def test_ids_of_streams_without_a_base_do_not_merge():
    first, second = (read(feature(f'"id": 1, "properties": {{"n": {n}}}')) for n in (1, 2))
    assert len(features_of(first | second)) == 2
    assert "urn:geojson:n" in {quad.predicate.value for quad in first}


def test_a_lone_geometry_and_a_feature_without_one():
    assert len(read(POINT)) == 4
    assert len(read('{"type": "Feature", "geometry": null, "properties": null}')) == 1
    assert read(collection()) == set()


def test_a_context_makes_it_json_ld_unless_the_format_is_named():
    text = feature('"@context": {"@vocab": "urn:x:"}')
    assert {quad.predicate.value[:6] for quad in read(text)} == {"urn:x:"}
    for name in ("geojson", "application/geo+json; charset=utf-8"):
        assert len(features_of(read(text, format=name))) == 1
    with pytest.raises(ParseError, match="--format geojson"):
        read(POINT, format="jsonld")


@pytest.mark.parametrize("name", ["urn:ogc:def:crs:OGC:1.3:CRS84", "EPSG:4326"])
def test_a_legacy_crs_of_wgs84_changes_nothing(name):
    crs = json.dumps({"type": "name", "properties": {"name": name}})
    assert read(feature(f'"id": 1, "crs": {crs}'), base=BASE) == read(feature('"id": 1'), base=BASE)


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (collection(feature())[:-1] + f',\n"crs": {LOCAL}}}', 4, "EPSG::99999"),
        (collection(feature(), feature(f'\n"crs": {LOCAL}')), 4, "ogr2ogr"),
        (POINT[:-1] + f', "crs": {LOCAL}}}', 1, "CRS84"),
        (collection(feature(), "7"), 3, "must be an object"),
        (collection(*[feature()] * 5000, '{"type": "Featur"}'), 5002, "Featur'"),
        (collection('{"type": "Feature",\n"geometry": "POINT(1 2)"}'), 3, "geometry"),
        (collection(feature('\n"id": [1]')), 3, '"id"'),
        (collection(feature('\n"properties": 1')), 3, '"properties"'),
        (collection(feature('"properties": {"a": "\\ud800"}')), 2, "surrogate"),
        (collection(feature('"id": "urn:\\ud800"')), 2, "surrogate"),
        (collection(feature(), feature() + " oops"), 3, "malformed JSON"),
        ('{"type": "FeatureCollection",\n"features": {}}', 2, '"features"'),
        ('\n{"type": "Topology"}', 2, "Topology"),
        ("[]", 1, "expecting '{'"),
        ("", 1, "expecting '{'"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_errors_have_a_line(text, line, words):
    with pytest.raises(ParseError) as caught:
        read(text, format="geojson")
    assert (caught.value.place.line, words in str(caught.value)) == (line, True)


def test_a_large_collection_is_not_held_in_memory(tmp_path):
    path = tmp_path / "large.geojson"
    path.write_text(collection(*[feature(f'"properties": {{"a": "{"x" * 20_000}"}}')] * 1000))
    tracemalloc.start()
    try:
        count = sum(map(len, read_quads(path)))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert count == 5000
    assert peak < path.stat().st_size / 4


def test_communes_load_with_their_shapes(db):
    path = data_path("france/communes-86-vienne.geojson")
    db.load(path, base=BASE)
    rows = db.query(
        f"SELECT * {{ ?f <{BASE}code> ?code ; <{GEO}hasGeometry>/<{GEO}asGeoJSON> ?shape }}"
    )
    features = json.loads(path.read_text("utf-8"))["features"]
    expected = {item["properties"]["code"]: item["geometry"] for item in features}
    assert {str(row.code): json.loads(row.shape) for row in rows} == expected


def test_junk_before_the_json_is_not_explained_as_turtle(tmp_path):
    file = tmp_path / "areas.geojson"
    file.write_text("// exported\n" + collection(feature()))
    with pytest.raises(ParseError, match="line 1, column 1") as raised:
        read(file)
    assert "Turtle" not in str(raised.value) and "prefix" not in str(raised.value)


def test_coordinates_that_are_no_numbers_load_with_a_warning(db):
    quoted = [feature().replace("1.50", f'"{x}"') for x in (1, 2)]
    report = db.load(io.StringIO(collection(feature(), *quoted)))
    [warning] = report.warnings
    assert report.added == 12 and '["1",2e0]' in warning and "1 more" in warning


def places(*features):
    """Each is an id, a longitude or None for no shape, and a name."""
    listed = [
        {
            "type": "Feature",
            "id": id,
            "geometry": None if x is None else {"type": "Point", "coordinates": [x, 0]},
            "properties": {"name": name},
        }
        for id, x, name in features
    ]
    return io.StringIO(collection(*map(json.dumps, listed)))


COUNTRIES = [(0, 1, "France"), (1, 2, "Spain"), (2, 3, "Italy")]


@pytest.mark.parametrize("together", ["one file", "one load", "two loads", "two graphs"])
@pytest.mark.parametrize(
    ("others", "merged"),
    [
        ([(0, 140, "Tokyo"), (7, 141, "Sendai")], f"<{BASE}0>."),
        ([("1", 140, "Spain")], f"<{BASE}1>."),
        ([(2, None, "Tokyo")], f"<{BASE}2>."),
        ([(0, 140, "Tokyo"), (1, 141, "Sendai"), (2, 3, "Italy")], f"<{BASE}0> and 1 more."),
        ([(7, 140, "Tokyo")], None),
        (COUNTRIES, None),
    ],
)
def test_different_features_with_one_id_get_a_warning(db, together, others, merged):
    if together == "one file":
        report = db.load(places(*COUNTRIES, *others), base=BASE)
    elif together == "one load":
        report = db.load(places(*COUNTRIES), places(*others), base=BASE)
    else:
        assert db.load(places(*COUNTRIES), base=BASE).warnings == ()
        graph = "urn:g" if together == "two graphs" else None
        report = db.load(places(*others), base=BASE, graph=graph)
    assert [merged in each and "--base" in each for each in report.warnings] == [True] * bool(
        merged
    )


def test_features_that_do_not_merge_get_no_warning(db):
    db.update(f"INSERT DATA {{ <{BASE}0> <{BASE}name> 'Gaul' }}")
    assert db.load(places(*COUNTRIES), base=BASE).warnings == ()
    assert db.load(places(*COUNTRIES), base=BASE).warnings == ()
    assert db.load(places((0, 140, "Tokyo")), base=BASE + "towns/").warnings == ()
