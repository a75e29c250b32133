"""From geometry literals to shapes."""

import json
import re
from collections.abc import Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
import shapely

from obdb.schema.geometry.arrays import (
    Indexes,
    Placed,
    Shapes,
    each,
    finite,
    guarded,
    object_array,
    with_points,
)
from obdb.schema.geometry.datatypes import (
    DGGS_LITERAL,
    GEOJSON_LITERAL,
    GEOMETRY_DATATYPES,
    GML_LITERAL,
    KML_LITERAL,
    WKT_LITERAL,
    GeometryError,
)
from obdb.schema.geometry.gml import gml_as_wkt
from obdb.schema.geometry.projection import on_globe
from obdb.schema.geometry.repair import dissolved, repaired
from obdb.schema.geometry.systems import DEFAULT, System, split_crs, system_named, system_of_member

# Only the letters of the seven simple types. GEOS also reads hexadecimal numbers, and curves,
# on which shapely raises.
_PLAIN_WKT = re.compile(r"[-+.,()0-9 \t\r\nCEGILMNOPRSTUYZcegilmnoprstuyz]*")
# These are written like polygons, and GEOS does not know them.
_TRIANGLE = re.compile(r"\bTRIANGLE\b", re.I)
_PATCHES = re.compile(r"\b(?:TIN|POLYHEDRALSURFACE)\b", re.I)
_CURVED = re.compile(r"CIRCULARSTRING|CURVE|MULTISURFACE", re.I)
# GEOS reads by recursion, and overflows the stack on collections nested thousands deep.
_DEEPEST = 64
# By a part of GEOS's message.
_CAUSES = (
    ("closed linestring", "a ring must end where it starts"),
    ("points in LinearRing", "a ring has too few positions"),
    ("0 or >1 elements", "a line must have two positions or more"),
)
_EMPTY_WKT = "GEOMETRYCOLLECTION EMPTY"
_EMPTY_GEOJSON = '{"type":"GeometryCollection","geometries":[]}'


class Written(NamedTuple):
    """Shapes as their literals have them: unrepaired, with Z and M, and in their order of axes."""

    shapes: Shapes
    systems: list[System]

    @property
    def planes(self) -> Indexes:
        return np.array([system.plane for system in self.systems], np.int64)

    def easting_first(self) -> Shapes:
        shapes, swapped = self.shapes.copy(), np.array([s.is_swapped for s in self.systems], bool)
        shapes[swapped] = guarded(with_axes_swapped, shapes[swapped])
        return shapes

    def placed(self) -> Placed:
        shapes = self.easting_first()
        raised = shapely.has_z(shapes) | shapely.has_m(shapes)
        shapes[raised] = guarded(shapely.force_2d, shapes[raised])
        return Placed(repaired(shapes), self.planes)


def read_literals(lexes: Sequence[str], datatypes: Sequence[str | None]) -> Written:
    """Gives None for another datatype, bad text, a coordinate that is not finite or an unknown
    reference system. `fault_of` says which."""
    texts, systems = np.full(len(lexes), None), [DEFAULT] * len(lexes)
    for row, (lex, datatype) in enumerate(zip(lexes, datatypes, strict=True)):
        try:
            systems[row], texts[row] = _for_geos(lex, datatype)
        except GeometryError:
            continue
    shapes, is_json = np.full(len(lexes), None), object_array(datatypes) == GEOJSON_LITERAL
    shapes[~is_json] = _parsed(shapely.from_wkt, texts[~is_json])
    shapes[is_json] = _parsed(shapely.from_geojson, texts[is_json])
    for row in np.flatnonzero(shapely.is_missing(shapes) & texts.astype(bool)).tolist():
        shapes[row] = _second_try(texts[row], is_json[row])
    return Written(finite(shapes), systems)


def parse_placed(lexes: Sequence[str], datatypes: Sequence[str | None]) -> Placed:
    """Valid shapes in two dimensions, each in the plane of its own reference system."""
    return read_literals(lexes, datatypes).placed()


def parse_shapes(lexes: Sequence[str], datatypes: Sequence[str | None]) -> Shapes:
    """Valid shapes in WGS 84 longitude and latitude."""
    return on_globe(parse_placed(lexes, datatypes))


def fault_of(lex: str, datatype: str | None) -> str | None:
    """Why a literal is no shape, if it is none."""
    try:
        _, text = _for_geos(lex, datatype)
    except GeometryError as error:
        return str(error)
    if read_literals([lex], [datatype]).shapes[0] is not None:
        return None
    fault = f"that is not well-formed {GEOMETRY_DATATYPES[datatype]}"
    try:
        with np.errstate(all="ignore"):
            (shapely.from_geojson if datatype == GEOJSON_LITERAL else shapely.from_wkt)(text)
    except (shapely.errors.GEOSException, NotImplementedError) as error:
        return next((f"{fault}: {why}" for sign, why in _CAUSES if sign in str(error)), fault)
    return fault


def union_by_group(shapes: Shapes, groups: Indexes) -> tuple[Indexes, Shapes]:
    """The groups in ascending order, and the union of each. None is left out, unless alone."""
    shapes, groups = object_array(shapes), np.asarray(groups, np.int64)
    names, places = np.unique(groups, return_inverse=True)
    present = np.flatnonzero(~shapely.is_missing(shapes))
    present = present[np.argsort(places[present], kind="stable")]
    members, places = shapes[present], places[present]
    unions = np.full(len(names), None)
    unions[places] = members
    # Commonly the members of a group are one shape, written both as WKT and as GeoJSON.
    followers = np.flatnonzero(places[1:] == places[:-1]) + 1
    repeats = shapely.equals_identical(members[followers], members[followers - 1])
    several = np.unique(places[followers[~repeats]])
    starts, ends = np.searchsorted(places, several), np.searchsorted(places, several, "right")
    unions[several] = each(lambda start, end: dissolved(members[start:end]), starts, ends)
    return names, unions


def with_axes_swapped(shapes: Shapes) -> Shapes:
    return with_points(shapes, lambda points: np.hstack([points[:, 1::-1], points[:, 2:]]))


def _for_geos(lex: str, datatype: str | None) -> tuple[System, str]:
    """The literal's system, and text that is safe to give to GEOS: GeoJSON, or else WKT."""
    if datatype == WKT_LITERAL:
        name, text = split_crs(lex) if "<" in lex else (None, lex)
        return DEFAULT if name is None else system_named(name), _plain_wkt(text)
    if datatype == GEOJSON_LITERAL:
        is_plain = lex.isascii() and "\0" not in lex and '"crs"' not in lex and lex.count("{") == 1
        return (DEFAULT, lex) if is_plain else _plain_geojson(lex)
    if datatype in (GML_LITERAL, KML_LITERAL):
        return gml_as_wkt(lex) if lex.strip() else (DEFAULT, _EMPTY_WKT)
    if datatype == DGGS_LITERAL:
        raise GeometryError("DGGS literals are not supported. Give the shape as WKT too")
    raise GeometryError(
        "a geometry is a literal of the type geo:wktLiteral, gmlLiteral, geoJSONLiteral or"
        " kmlLiteral"
    )


def _parsed(read: Any, texts: Shapes) -> Shapes:
    shapes: Shapes = guarded(lambda some: read(some, on_invalid="ignore"), texts)
    return shapes


def _second_try(text: str, is_json: bool) -> Any:
    """Rewrites what GEOS refuses. That is too slow to do for every literal."""
    if not is_json:
        return _parsed(shapely.from_wkt, object_array([_PATCHES.sub("MULTIPOLYGON", text)]))[0]
    try:
        return _parsed(shapely.from_geojson, object_array([_plain_geojson(text)[1]]))[0]
    except GeometryError:
        return None


def _plain_wkt(text: str) -> str:
    if not _PLAIN_WKT.fullmatch(text):
        if _CURVED.search(text):
            raise GeometryError("curves are not supported: only straight lines are")
        text = _PATCHES.sub("MULTIPOLYGON", _TRIANGLE.sub("POLYGON", text))
        if not _PLAIN_WKT.fullmatch(text):
            raise GeometryError("that is not well-formed WKT")
    if text.count("(") > _DEEPEST:
        steps = (1 if bracket == "(" else -1 for bracket in re.findall("[()]", text))
        if max(accumulate(steps)) > _DEEPEST:
            raise GeometryError("the geometry is nested too deeply")
    return text.strip() or _EMPTY_WKT


def _plain_geojson(text: str) -> tuple[System, str]:
    """The text without what GEOS refuses or overlooks: measures, null geometries and `crs`."""
    if not text.strip():
        return DEFAULT, _EMPTY_GEOJSON
    systems: list[System] = []
    try:
        text = json.dumps(_plain_geometry(json.loads(text), _DEEPEST, systems))
    except (ValueError, TypeError, KeyError, RecursionError):
        raise GeometryError("that is not well-formed GeoJSON") from None
    if len({system.plane for system in systems}) > 1:
        raise GeometryError("the parts of the geometry have different reference systems")
    return systems[0] if systems else DEFAULT, text


def _plain_geometry(geometry: Any, depth_left: int, systems: list[System]) -> Any:
    if not isinstance(geometry, dict) or not depth_left:
        raise ValueError
    if geometry.get("crs") is not None:
        systems.append(system_of_member(geometry["crs"]))
    if "geometry" in geometry and geometry.get("type", "Feature") == "Feature":
        inner = json.loads(_EMPTY_GEOJSON) if geometry["geometry"] is None else geometry["geometry"]
        return _plain_geometry(inner, depth_left, systems)
    if geometry["type"] == "GeometryCollection":
        members = [_plain_geometry(m, depth_left - 1, systems) for m in geometry["geometries"]]
        return {"type": "GeometryCollection", "geometries": members}
    return {"type": geometry["type"], "coordinates": _unmeasured(geometry["coordinates"])}


def _unmeasured(coordinates: Any) -> Any:
    if coordinates and isinstance(coordinates[0], list):
        return [_unmeasured(inner) for inner in coordinates]
    return coordinates[: 3 if len(coordinates) > 2 and type(coordinates[2]) in (int, float) else 2]
