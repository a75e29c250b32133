"""Geometry literals for tests and benchmarks, written by shapely and pyproj alone."""

import json
from functools import cache

import numpy as np
import shapely
from pyproj import Transformer

EPSG = "http://www.opengis.net/def/crs/EPSG/0/"


@cache
def _transformer(source, target, always_xy):
    return Transformer.from_crs(source, target, always_xy=always_xy)


def converted(shape, source, target, *, always_xy=False):
    """The coordinates are in each system's own order of axes, unless `always_xy`."""
    move = _transformer(source, target, always_xy).transform
    return shapely.transform(shape, lambda xy: np.column_stack(move(*xy.T.tolist())))


def wkt(shape, code=None):
    text = shapely.to_wkt(shape, rounding_precision=-1)
    return f"<{EPSG}{code}> {text}" if code else text


def gml(shape, code=None):
    """GML 3.2, of points, lines, polygons and multipolygons."""

    def positions(part):
        return " ".join(map(repr, shapely.get_coordinates(part).ravel().tolist()))

    def element(name, content):
        return f"<gml:{name}>{content}</gml:{name}>"

    def markup(part):
        if part.geom_type == "MultiPolygon":
            members = (element("surfaceMember", markup(each)) for each in part.geoms)
            return element("MultiSurface", "".join(members))
        if part.geom_type == "Polygon":
            sides = [("exterior", part.exterior), *(("interior", r) for r in part.interiors)]
            rings = (
                element(s, element("LinearRing", element("posList", positions(r))))
                for s, r in sides
            )
            return element("Polygon", "".join(rings))
        name = "pos" if part.geom_type == "Point" else "posList"
        return element(part.geom_type, element(name, positions(part)))

    system = f" srsName='{EPSG}{code}'" if code else ""
    return markup(shape).replace(">", f" xmlns:gml='http://www.opengis.net/gml/3.2'{system}>", 1)


def in_turtle(shape, form):
    """A property and a literal, for a shape in CRS84. `form` is WKT, GML or Lambert-93."""
    if form == "GML":
        return f'geo:asGML "{gml(shape)}"^^geo:gmlLiteral'
    text = wkt(shape) if form == "WKT" else wkt(converted(shape, "OGC:CRS84", 2154), 2154)
    return f'geo:asWKT "{text}"^^geo:wktLiteral'


def boundaries(file):
    """The shapes of a file of French boundaries, by their codes."""
    document = json.loads(file.read_bytes())
    features = document.get("features", [document])
    return {f["properties"]["code"]: shapely.geometry.shape(f["geometry"]) for f in features}
