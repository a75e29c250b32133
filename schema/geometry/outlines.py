"""Envelopes, hulls, circles, centroids and boundaries, each in the plane of its shape.

The envelope and the convex hull of a shape that is cut at the antimeridian are cut too.
"""

from collections.abc import Callable

import numpy as np
import shapely

from obdb.schema.geometry.antimeridian import halves_of_cut_shape, moved_east, wrapped
from obdb.schema.geometry.arrays import (
    Floats,
    Placed,
    Shape,
    Shapes,
    each,
    guarded,
    has_points,
    object_array,
    simple_parts,
)
from obdb.schema.geometry.repair import dissolved, repaired
from obdb.schema.geometry.systems import WGS84

_QUARTER_STEPS = 16


def envelopes(placed: Placed) -> Shapes:
    """The shapes' bounding rectangles; a line or a point for a shape without width or height."""
    shapes, results = placed.shapes, placed.shapes.copy()
    present = has_points(shapes)
    results[present] = _rectangles(shapely.bounds(shapes[present]))
    return _with_cut_shapes_redone(results, placed, _cut_envelope)


def convex_hulls(placed: Placed) -> Shapes:
    return _with_cut_shapes_redone(guarded(shapely.convex_hull, placed.shapes), placed, _cut_hull)


def concave_hulls(placed: Placed, ratios: Floats) -> Shapes:
    """A ratio of 1 gives the convex hull, and 0 the tightest. None for any other ratio."""
    results = np.full(len(ratios), None)
    rows = (ratios >= 0) & (ratios <= 1) & ~shapely.is_missing(placed.shapes)
    results[rows] = each(_concave_hull, placed.shapes[rows], ratios[rows])
    return results


def bounding_circles(placed: Placed) -> Shapes:
    """Polygons around the least circles that hold the shapes."""
    return _with_cut_shapes_redone(each(_circle, placed.shapes), placed, _joined_up(_circle))


def centroids(placed: Placed) -> Shapes:
    results = guarded(shapely.centroid, placed.shapes)
    return _with_cut_shapes_redone(results, placed, _joined_up(shapely.centroid))


def boundaries(placed: Placed) -> Shapes:
    shapes = placed.shapes
    results: Shapes = guarded(shapely.boundary, shapes)
    mixed = shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION
    results[mixed] = each(_mixed_boundary, shapes[mixed])
    return results


def _rectangles(boxes: Floats) -> Shapes:
    rectangles = np.full(len(boxes), None)
    sides = (boxes[:, :2] < boxes[:, 2:]).sum(axis=1)
    rectangles[sides == 0] = shapely.points(boxes[sides == 0, :2])
    rectangles[sides == 1] = shapely.linestrings(boxes[sides == 1].reshape(-1, 2, 2))
    rectangles[sides == 2] = shapely.box(*boxes[sides == 2].T)
    return rectangles


def _with_cut_shapes_redone(
    results: Shapes, placed: Placed, outline: Callable[[Shape, Floats], Shape]
) -> Shapes:
    shapes, bounds = placed.shapes, shapely.bounds(placed.shapes)
    for row in np.flatnonzero((bounds[:, 2] > bounds[:, 0] + 359) & (placed.planes == WGS84)):
        if (halves := halves_of_cut_shape(shapes[row])) is not None:
            results[row] = outline(shapes[row], halves)
    return results


def _joined_up(outline: Callable[[Shape], Shape]) -> Callable[[Shape, Floats], Shape]:
    def of_cut_shape(shape: Shape, halves: Floats) -> Shape:
        parts, _ = simple_parts(object_array([shape]))
        is_western = shapely.bounds(parts)[:, 0] <= halves[0, 2]
        parts[is_western] = moved_east(parts[is_western], 360)
        return wrapped(outline(shapely.geometrycollections(parts)))

    return of_cut_shape


def _concave_hull(shape: Shape, ratio: float) -> Shape:
    """GEOS makes the hull of the corners, which can cut through the shape's own edges."""
    [hull] = repaired(object_array([shapely.concave_hull(shape, ratio)]))
    return hull if shape.is_empty or hull.covers(shape) else shapely.union(hull, shape)


def _circle(shape: Shape) -> Shape:
    if shape is None or shape.is_empty:
        return shape
    if not (radius := shapely.minimum_bounding_radius(shape)):
        return shapely.Point(shape.bounds[:2])
    # GEOS's own polygon lies within the circle, and so leaves out the outermost points.
    centre = shapely.minimum_bounding_circle(shape).envelope.centroid
    radius *= (1 + 1e-7) / np.cos(np.pi / 4 / _QUARTER_STEPS)
    return shapely.buffer(centre, radius, quad_segs=_QUARTER_STEPS) if radius < 1e150 else None


def _cut_envelope(shape: Shape, halves: Floats) -> Shape:
    halves[:, 1], halves[:, 3] = shape.bounds[1::2]
    return dissolved(_rectangles(halves))


def _cut_hull(shape: Shape, halves: Floats) -> Shape:
    points = shapely.get_coordinates(shape)
    is_western = points[:, 0] <= halves[0, 2]
    joined = shapely.multipoints(points + np.outer(is_western, [360, 0]))
    meridian = shapely.LineString([(180, -91), (180, 91)])
    seam = shapely.get_coordinates(shapely.intersection(shapely.convex_hull(joined), meridian))
    # Each half is built from its own coordinates, which moving there and back would round.
    sides = [
        np.vstack([points[is_western], seam * [-1, 1]]),
        np.vstack([points[~is_western], seam]),
    ]
    return dissolved(object_array([shapely.convex_hull(shapely.multipoints(s)) for s in sides]))


def _mixed_boundary(collection: Shape) -> Shape:
    parts, _ = simple_parts(object_array([collection]))
    dimensions = shapely.get_dimensions(parts)
    area, lines = (dissolved(parts[dimensions == dimension]) for dimension in (2, 1))
    ends = shapely.difference(shapely.boundary(lines), area)
    return dissolved(object_array([shapely.boundary(area), ends]))
