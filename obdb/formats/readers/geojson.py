"""Reading GeoJSON as GeoSPARQL's features and geometries."""

import json
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import IO, Any
from urllib.parse import quote

from pyoxigraph import Literal, NamedNode, Quad

from obdb.formats.readers.decoding import place_after
from obdb.formats.readers.document import Document
from obdb.formats.readers.explaining import shortened
from obdb.formats.readers.json_parts import JsonScanner, Piece
from obdb.formats.readers.json_values import (
    DECODER,
    Member,
    literals_of,
    members_at,
    past_separators,
    without_spaces,
)
from obdb.formats.readers.sizes import check_literals
from obdb.schema.errors import LimitError, ParseError, Place, UsageError
from obdb.schema.geometry.datatypes import GEO, GEOJSON_LITERAL, WKT_LITERAL, GeometryError
from obdb.schema.geometry.systems import DEFAULT, WGS84, System, system_of_member, system_of_plane
from obdb.schema.limits import LITERAL_BYTES, PREFIX_BYTES
from obdb.schema.terms.term import RDF

GEOMETRY_TYPES = (
    "Point",
    "MultiPoint",
    "LineString",
    "MultiLineString",
    "Polygon",
    "MultiPolygon",
    "GeometryCollection",
)
GEOJSON_TYPES = ("FeatureCollection", "Feature", *GEOMETRY_TYPES)
STREAM_BASE = "urn:geojson:"

_TYPE, _LITERAL = NamedNode(RDF + "type"), NamedNode(GEOJSON_LITERAL)
_FEATURE, _GEOMETRY, _HAS_GEOMETRY, _AS_GEOJSON, _AS_WKT = (
    NamedNode(GEO + name) for name in ("Feature", "Geometry", "hasGeometry", "asGeoJSON", "asWKT")
)
# Not any scheme: OpenStreetMap's keys, such as addr:street, only look like IRIs.
_ABSOLUTE = re.compile(r"https?://|urn:")
_TO_ENCODE = re.compile(r"[^\w.~-]+")
_SHAPE_HINT = "GeoJSON is a FeatureCollection, a Feature or a geometry, as in RFC 7946."


def read_geojson(
    document: Document, text: IO[str], top: dict[str, Piece], digest: str
) -> Iterator[list[Quad]]:
    """Read GeoJSON. `top` has the outermost object's members; `digest` is a hash of the content."""
    try:
        system = _system_in(
            {"crs": DECODER.decode(top["crs"].text)} if "crs" in top else {}, DEFAULT
        )
    except _FeatureError as error:
        raise ParseError(error.cause, place=top["crs"].place, hint=error.hint) from None
    reader = _FeatureReader(document.base, digest, system)
    scanner = JsonScanner(text, document.name)
    if "type" not in top or DECODER.decode(top["type"].text) != "FeatureCollection":
        yield reader.read(scanner.value())
        return
    if "features" not in top or top["features"].text != "[]":
        place = top.get("features", top["type"]).place
        raise ParseError('the collection has no array "features"', place=place, hint=_SHAPE_HINT)
    for key in scanner.keys():  # noqa: SIM118
        if key == "features" and scanner.peek() == "[":
            yield from map(reader.read, scanner.runs_of_items())
        else:
            scanner.value()


class _FeatureError(Exception):
    """A mistake at an offset in the text being read."""

    def __init__(self, cause: str, hint: str = _SHAPE_HINT, offset: int = 0) -> None:
        self.cause, self.hint, self.offset = cause, hint, offset


class _FeatureReader:
    def __init__(self, base: str | None, digest: str, system: System) -> None:
        self._base = _namespace(base) if base else STREAM_BASE
        # Two streams without a base may use the same id for different features.
        self._id_base = self._base if base else f"{STREAM_BASE}{digest}/"
        self._digest = digest
        self._count = 0
        self._system = system
        self._on_grids: list[tuple[NamedNode, str, System]] = []  # geometries yet to be converted

    def read(self, run: Piece) -> list[Quad]:
        """The quads of well-formed JSON values with commas between them."""
        quads: list[Quad] = []
        end = 0
        while (start := past_separators(run.text, end)) < len(run.text):
            try:
                end = self._read_feature(run.text, start, quads)
                continue
            except _FeatureError as found:
                error = found
            except UnicodeError:
                error = _FeatureError(
                    "a string has half a surrogate pair", "Correct its \\u escape."
                )
            except RecursionError:
                error = _FeatureError("a property is nested too deeply", "Flatten it.")
            except LimitError as refusal:
                refusal.place = place_after(run.place or Place(), run.text[:start])
                raise
            place = place_after(run.place or Place(), run.text[: error.offset or start])
            raise ParseError(error.cause, place=place, hint=error.hint)
        is_converted = bool(self._on_grids)
        if is_converted:
            quads += _converted(self._on_grids)
            self._on_grids = []
        if is_converted or 4 * len(run.text) > LITERAL_BYTES.value:
            check_literals(quads, Place(run.place.source) if run.place else None)
        return quads

    def _read_feature(self, text: str, start: int, quads: list[Quad]) -> int:
        if text[start] != "{":
            raise _FeatureError("a feature must be an object")
        members, end = members_at(text, start)
        values = {key: member.value for key, member in members.items()}
        if values.get("type") in GEOMETRY_TYPES:
            members = {"geometry": Member(values, start, end)}
        elif values.get("type") != "Feature":
            kind = shortened(repr(values["type"]), 60) if "type" in values else "none"
            raise _FeatureError(f"expecting a Feature or a geometry, but the type is {kind}")
        system = _system_in(values, self._system, members["crs"].start if "crs" in members else 0)
        members = {key: member for key, member in members.items() if member.value is not None}
        feature = self._name(members.get("id"))
        quads.append(Quad(feature, _TYPE, _FEATURE))
        if geometry := members.get("geometry"):
            _check_geometry(geometry)
            node = NamedNode(feature.value + "/geometry")
            lex = without_spaces(text[geometry.start : geometry.end])
            quads += (Quad(feature, _HAS_GEOMETRY, node), Quad(node, _TYPE, _GEOMETRY))
            if (system := _system_in(geometry.value, system, geometry.start)).plane == WGS84:
                quads.append(Quad(node, _AS_GEOJSON, Literal(lex, datatype=_LITERAL)))
            else:
                lex.encode()  # raises on half a surrogate pair
                self._on_grids.append((node, lex, system))
        if (properties := members.get("properties")) and properties.value != []:
            if not isinstance(properties.value, dict):
                raise _FeatureError('"properties" must be an object', offset=properties.start)
            for key, value in properties.value.items():
                predicate = _resolved(key, self._base)
                quads += (Quad(feature, predicate, item) for item in literals_of(value))
        return end

    def _name(self, identifier: Member | None) -> NamedNode:
        self._count += 1
        if identifier is None or identifier.value == "":
            return NamedNode(f"{self._base}feature-{self._digest}-{self._count}")
        if not isinstance(identifier.value, str):
            raise _FeatureError('"id" must be a string or a number', offset=identifier.start)
        return _resolved(identifier.value, self._id_base)


def _namespace(base: str) -> str:
    namespace = base if "#" in base or base.endswith(("/", ":", "=")) else base + "#"
    try:
        NamedNode(namespace + "name/geometry")
    except ValueError:
        hint = "Give one such as http://example.org/data/."
        raise UsageError(f"names cannot be added to the base {base!r}", hint=hint) from None
    return namespace


@lru_cache(maxsize=1024)
def _resolved(name: str, base: str) -> NamedNode:
    # The IRI is copied into a quad for each value, so its length is limited.
    PREFIX_BYTES.check(len(name), "the id of this feature, or one of its keys,")
    if _ABSOLUTE.match(name):
        try:
            NamedNode(name + "/geometry")
            return NamedNode(str(name))
        except ValueError:
            pass
    return NamedNode(base + _TO_ENCODE.sub(lambda match: quote(match[0], safe=""), name))


def _check_geometry(geometry: Member) -> None:
    """Check a geometry's type. Bad coordinates load, like bad WKT, and fail when used."""
    if not isinstance(geometry.value, dict) or geometry.value.get("type") not in GEOMETRY_TYPES:
        cause = f'"geometry" must be null or have one of the types {", ".join(GEOMETRY_TYPES)}'
        raise _FeatureError(cause, offset=geometry.start)


def _system_in(members: dict[str, Any], inherited: System, offset: int = 0) -> System:
    try:
        return inherited if members.get("crs") is None else system_of_member(members["crs"])
    except GeometryError as error:
        hint = "Convert the file, as in: ogr2ogr -t_srs EPSG:4326 NEW.geojson OLD.geojson"
        raise _FeatureError(str(error), hint, offset) from None


def _converted(geometries: list[tuple[NamedNode, str, System]]) -> Iterator[Quad]:
    """A GeoJSON literal must be in WGS 84, so WKT keeps the coordinates as the file has them."""
    import numpy as np

    from obdb.schema.geometry.parsing import read_literals
    from obdb.schema.geometry.projection import unrepaired_on_globe
    from obdb.schema.geometry.serializing import as_geojson, serialized

    nodes, lexes, systems = zip(*geometries, strict=True)
    shapes = read_literals(lexes, [GEOJSON_LITERAL] * len(lexes)).shapes
    in_degrees = as_geojson(unrepaired_on_globe(shapes, np.array([s.plane for s in systems])))
    for row, (node, system) in enumerate(zip(nodes, systems, strict=True)):
        if shapes[row] is None:  # it loads with a warning, and still says what it is in
            crs = json.dumps({"type": "name", "properties": {"name": system.name}})
            in_degrees[row] = f'{lexes[row][:-1]},"crs":{crs}}}'
        else:
            [wkt] = serialized(shapes[row : row + 1], WKT_LITERAL, system_of_plane(system.plane))
            yield Quad(node, _AS_WKT, Literal(wkt, datatype=NamedNode(WKT_LITERAL)))
        if in_degrees[row]:
            yield Quad(node, _AS_GEOJSON, Literal(in_degrees[row], datatype=_LITERAL))
