"""Areas and lengths on the WGS 84 ellipsoid, of shapes in degrees.

An edge is measured as the geodesic between its corners, as GIS programs do. One that spans half
the globe has no such geodesic, and is followed as it runs on the map.
"""

import math

import numpy as np
import shapely

from obdb.schema.geometry.arrays import Floats, Shape, Shapes, simple_parts
from obdb.schema.geometry.globe import geodesics, is_on_globe, metres_between

_WHOLE_SURFACE = 510_065_621_724_088.4  # square metres


def areas(shapes: Shapes) -> Floats:
    """In square metres. NaN for None, and for a shape off the globe."""
    totals = _zeros_where_measurable(shapes)
    parts, owners = simple_parts(np.where(totals == 0, shapes, None))  # type: ignore[call-overload]
    rings, polygons = shapely.get_rings(parts, return_index=True)
    is_shell = np.diff(polygons, prepend=-1) != 0
    enclosed = np.array([_enclosed(ring) for ring in _with_no_edge_too_long(rings)])
    np.add.at(totals, owners[polygons], np.where(is_shell, enclosed, -enclosed))
    return totals


def lengths(shapes: Shapes) -> Floats:
    """In metres, of lines and of all the rings of polygons. NaN as for `areas`."""
    totals = _zeros_where_measurable(shapes)
    parts, owners = simple_parts(np.where(totals == 0, shapes, None))  # type: ignore[call-overload]
    rings, polygons = shapely.get_rings(parts, return_index=True)
    is_line = shapely.get_dimensions(parts) == 1
    lines = _with_no_edge_too_long(np.concatenate([parts[is_line], rings]))
    owners = np.concatenate([owners[is_line], owners[polygons]])
    points, line_of = shapely.get_coordinates(lines, return_index=True)
    if len(starts := np.flatnonzero(np.diff(line_of) == 0)):
        edges = metres_between(points[starts], points[starts + 1])
        np.add.at(totals, owners[line_of[starts]], edges)
    return totals


def _zeros_where_measurable(shapes: Shapes) -> Floats:
    return np.where(is_on_globe(shapely.bounds(shapes)) | shapely.is_empty(shapes), 0.0, np.nan)


def _with_no_edge_too_long(lines: Shapes) -> Shapes:
    points, line_of = shapely.get_coordinates(lines, return_index=True)
    too_long = (np.abs(np.diff(points[:, 0])) >= 180) & (np.diff(line_of) == 0)
    rows, lines = np.unique(line_of[:-1][too_long]), lines.copy()
    lines[rows] = shapely.segmentize(lines[rows], 0.1)
    return lines


def _enclosed(ring: Shape) -> float:
    x, y = shapely.get_coordinates(ring).T
    area = abs(float(geodesics().polygon_area_perimeter(x, np.clip(y, -90, 90))[0]))
    # pyproj gives the smaller side of the ring. A map of equal areas shows which side is meant.
    heights = np.sin(np.radians(y))
    share = math.fabs(np.sum(np.diff(x) * (heights[1:] + heights[:-1]) / 2)) / 720
    return _WHOLE_SURFACE - area if share > 0.5 else area
