"""From shapes to literals that read back as the same coordinates."""

import json
from html import escape

import numpy as np
import shapely

from obdb.schema.geometry.arrays import Shape, Shapes
from obdb.schema.geometry.datatypes import GEOJSON_LITERAL, GML_LITERAL, KML_LITERAL
from obdb.schema.geometry.parsing import with_axes_swapped
from obdb.schema.geometry.systems import DEFAULT, WGS84, System

_GML_2_AND_3_1, _GML_3_2 = "http://www.opengis.net/gml", "http://www.opengis.net/gml/3.2"
_KML = "http://www.opengis.net/kml/2.2"
# For each multiple type, its element and that of a member.
_GML_2_TYPES = {
    "MultiPoint": ("MultiPoint", "pointMember"),
    "MultiLineString": ("MultiLineString", "lineStringMember"),
    "MultiPolygon": ("MultiPolygon", "polygonMember"),
    "GeometryCollection": ("MultiGeometry", "geometryMember"),
}
_GML_3_TYPES = _GML_2_TYPES | {
    "MultiLineString": ("MultiCurve", "curveMember"),
    "MultiPolygon": ("MultiSurface", "surfaceMember"),
}


def serialized(shapes: Shapes, datatype: str | None, system: System) -> list[str]:
    """The shapes have the easting first, and are written in the system's order of axes."""
    if system.is_swapped:
        shapes = with_axes_swapped(shapes)
    return as_written(shapes, datatype, system)


def as_written(shapes: Shapes, datatype: str | None, system: System) -> list[str]:
    if datatype == GEOJSON_LITERAL:
        return as_geojson(shapes, system)
    if datatype == GML_LITERAL:
        return [as_gml(shape, system) for shape in shapes]
    return list(map(_kml, shapes)) if datatype == KML_LITERAL else as_wkt(shapes, system.name)


def as_geojson(shapes: Shapes, system: System = DEFAULT) -> list[str]:
    """With outer rings counterclockwise, as RFC 7946 asks. It has no other system than WGS 84, so
    such a one is named as it was before that."""
    with np.errstate(all="ignore"):
        texts = list(shapely.to_geojson(shapely.orient_polygons(shapes)))
    if system.plane == WGS84:
        return texts
    crs = json.dumps({"type": "name", "properties": {"name": system.name}})
    return [f'{text[:-1]},"crs":{crs}}}' for text in texts]


def as_wkt(shapes: Shapes, crs: str | None) -> list[str]:
    """GEOS's own writer rounds to 16 decimals."""
    start = f"<{crs}> " if crs else ""
    flags = zip(shapes, shapely.has_z(shapes), shapely.has_m(shapes), strict=True)
    return [
        start + _wkt(shape, z and _has_all(shape), m and _has_all(shape, m=True))
        for shape, z, m in flags
    ]


def as_gml(shape: Shape, system: System, version: str = "3.2") -> str:
    """`version` is 2, 3.1 or 3.2."""
    axes = 3 if _has_all(shape) else 2
    namespace = _GML_3_2 if version == "3.2" else _GML_2_AND_3_1
    start = f' xmlns:gml="{namespace}" srsName="{escape(system.name or system.iri)}"'
    return _markup(shape, axes, version, start)


def _kml(shape: Shape) -> str:
    return _markup(shape, 3 if _has_all(shape) else 2, "KML", f' xmlns="{_KML}"')


def _has_all(shape: Shape, *, m: bool = False) -> bool:
    """Whether every position has a z, or an m. In a collection only some may."""
    if not (shape.has_m if m else shape.has_z):
        return False
    return bool(np.isfinite(shapely.get_coordinates(shape, include_z=not m, include_m=m)).all())


def _positions(shape: Shape, z: bool, m: bool = False, between: str = " ") -> list[str]:
    rows = shapely.get_coordinates(shape, include_z=z, include_m=m).tolist()
    return [between.join([repr(number).removesuffix(".0") for number in row]) for row in rows]


def _rings(polygon: Shape) -> list[Shape]:
    return [ring for ring in shapely.get_rings(polygon) if not ring.is_empty]


def _wkt(shape: Shape, z: bool, m: bool) -> str:
    kind = shape.geom_type.upper()
    return f"{kind} {'Z' * int(z)}{'M' * int(m)}{' ' * int(z or m)}{_wkt_body(shape, z, m)}"


def _wkt_body(shape: Shape, z: bool, m: bool) -> str:
    if shape.is_empty:
        return "EMPTY"
    kind = shape.geom_type
    if kind == "GeometryCollection":
        items = [_wkt(member, z, m) for member in shape.geoms]
    elif kind == "Polygon" or kind.startswith("Multi"):
        parts = _rings(shape) if kind == "Polygon" else shape.geoms
        items = [_wkt_body(part, z, m) for part in parts]
    else:
        items = _positions(shape, z, m)
    return f"({', '.join(items)})"


def _markup(shape: Shape, axes: int, version: str, attributes: str = "") -> str:
    """An element of that version of GML, or of KML."""
    prefix, is_old = "" if version == "KML" else "gml:", version in ("2", "KML")

    def element(name: str, content: str, attributes: str = "") -> str:
        return f"<{prefix}{name}{attributes}>{content}</{prefix}{name}>"

    def positions(part: Shape, name: str) -> str:
        text = " ".join(_positions(part, axes == 3, between="," if is_old else " "))
        if is_old:
            return element("coordinates", text)
        return element(name, text, f' srsDimension="{axes}"')

    kind = shape.geom_type
    if kind == "Point":
        return element(kind, positions(shape, "pos"), attributes)
    if kind == "LineString":
        return element(kind, positions(shape, "posList"), attributes)
    if kind == "Polygon":
        sides = ("outerBoundaryIs", "innerBoundaryIs") if is_old else ("exterior", "interior")
        rings = (element("LinearRing", positions(ring, "posList")) for ring in _rings(shape))
        content = "".join(element(sides[number > 0], ring) for number, ring in enumerate(rings))
        return element(kind, content, attributes)
    members = [_markup(member, axes, version) for member in shape.geoms if not member.is_empty]
    if version == "KML":
        return element("MultiGeometry", "".join(members), attributes)
    name, wrapper = (_GML_2_TYPES if is_old else _GML_3_TYPES)[kind]
    return element(name, "".join(element(wrapper, member) for member in members), attributes)
