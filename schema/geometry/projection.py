"""Moving shapes between the planes of reference systems, and their boxes on the globe."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import shapely

from obdb.schema.geometry.antimeridian import cut_where_it_jumps
from obdb.schema.geometry.arrays import (
    Floats,
    Indexes,
    Mask,
    Placed,
    Shape,
    Shapes,
    distinct,
    each,
    finite,
    guarded,
    has_points,
    with_points,
)
from obdb.schema.geometry.extents import boxes_of
from obdb.schema.geometry.repair import repaired
from obdb.schema.geometry.systems import WGS84, metres_per_step, transformed

# Empty shapes are equal to one another, so the index has them meet at a place off the globe.
_NOWHERE = (0.0, 1000.0, 0.0, 1000.0)
_EVERYWHERE = (-180.0, -90.0, 180.0, 90.0)
_MARGIN = 1e-6  # degrees. Going to another datum and back moves a point by millimetres
_WIDEST_SAMPLED = 90  # degrees
_FINE_EDGE = 1000.0  # metres. A grid's straight line this long bends by centimetres in degrees
_MOST_ADDED_POINTS = 10_000


def reprojected(shapes: Shapes, sources: Indexes, targets: Indexes | int) -> Shapes:
    """Each corner in another plane, and nothing repaired. None for a shape with no place there."""
    results, targets = shapes.copy(), np.broadcast_to(targets, len(shapes))
    for source, target, rows in _by_planes(shapes, sources, targets):
        results[rows] = _reprojected(shapes[rows], source, target)
    return results


def moved(placed: Placed, targets: Indexes | int) -> Shapes:
    """Valid shapes in other planes. A shape that is repeated is moved once, and stays shared."""
    results, targets = placed.shapes.copy(), np.broadcast_to(targets, len(placed.shapes))
    for source, target, rows in _by_planes(*placed, targets):
        shapes, places = distinct(placed.shapes[rows])
        found = _reprojected(shapes, source, target)
        if target == WGS84:
            cut = _may_cross_antimeridian(found)
            found[cut] = each(partial(_cut, source), shapes[cut], found[cut])
        results[rows] = repaired(found)[places]
    return results


def on_globe(placed: Placed) -> Shapes:
    return moved(placed, WGS84)


def finely_on_globe(placed: Placed) -> Shapes:
    """With corners added, so that a long edge keeps its course."""
    shapes = placed.shapes.copy()
    for plane, _, rows in _by_planes(*placed, np.full(len(shapes), WGS84)):
        coarse, places = distinct(shapes[rows])
        shapes[rows] = _refined(coarse, plane)[places]
    return on_globe(Placed(shapes, placed.planes))


def unrepaired_on_globe(shapes: Shapes, planes: Indexes) -> Shapes:
    """For writing: heights are kept, except in a shape that must be cut at the antimeridian."""
    results = reprojected(shapes, planes, WGS84)
    for row in np.flatnonzero((planes != WGS84) & _may_cross_antimeridian(results)):
        results[row] = _cut(int(planes[row]), shapes[row], results[row])
    return results


def boxes_on_globe(placed: Placed) -> tuple[Indexes, Floats]:
    """As `boxes_of`, in degrees. Shapes that meet in any plane have boxes that meet."""
    shapes, planes = placed
    owners, boxes = boxes_of(np.where(planes == WGS84, shapes, None))  # type: ignore[call-overload]
    others = np.flatnonzero((planes != WGS84) & has_points(shapes))
    empty = np.flatnonzero(shapely.is_empty(shapes))
    return (
        np.concatenate([owners, others, empty]),
        np.vstack([boxes, bounds_on_globe(placed.at(others)), np.tile(_NOWHERE, (len(empty), 1))]),
    )


def bounds_on_globe(placed: Placed) -> Floats:
    """For each shape one box in degrees, which holds it however its edges bend."""
    bounds: Floats = shapely.bounds(placed.shapes).reshape(-1, 4)
    for plane, _, rows in _by_planes(*placed, np.full(len(bounds), WGS84)):
        own = bounds[rows]
        is_point = (own[:, :2] == own[:, 2:]).all(axis=1)
        for chosen, shares in ((is_point, [0.0]), (~is_point, [0.0, 0.5, 1.0])):
            bounds[rows[chosen]] = _sampled_boxes(own[chosen], plane, np.array(shares))
    return bounds


def _sampled_boxes(bounds: Floats, plane: int, shares: Floats) -> Floats:
    """Boxes in degrees around a grid of samples, grown by as much as its lines bend."""
    across = np.stack(np.meshgrid(shares, shares), axis=-1)
    low, high = bounds[:, None, None, :2], bounds[:, None, None, 2:]
    with np.errstate(all="ignore"):
        grid = low + across * (high - low)
        grid = transformed(grid.reshape(-1, 2), plane, WGS84).reshape(grid.shape)
        bends = (np.abs(np.diff(grid, 2, axis)).max(axis=(1, 2), initial=0) for axis in (1, 2))
        margin = sum(bends) / 2 + _MARGIN
        boxes = np.hstack([grid.min(axis=(1, 2)) - margin, grid.max(axis=(1, 2)) + margin])
        # Around a pole, across the antimeridian or off the map, the samples tell nothing.
        boxes[~(boxes[:, 2:] - boxes[:, :2] < _WIDEST_SAMPLED).all(axis=1)] = _EVERYWHERE
    return boxes


def _by_planes(
    shapes: Shapes, sources: Indexes, targets: Indexes
) -> Iterator[tuple[int, int, Indexes]]:
    """Each source and target that differ, with the rows that have points to move."""
    rows = np.flatnonzero(sources != targets)
    rows = rows[has_points(shapes[rows])]
    for source in np.unique(sources[rows]).tolist():
        from_there = rows[sources[rows] == source]
        for target in np.unique(targets[from_there]).tolist():
            yield source, target, from_there[targets[from_there] == target]


def _reprojected(shapes: Shapes, source: int, target: int) -> Shapes:
    move = partial(transformed, source=source, target=target)
    return finite(guarded(lambda some: with_points(some, move), shapes))


def _refined(shapes: Shapes, plane: int) -> Shapes:
    with np.errstate(all="ignore"):
        by_size = shapely.length(shapes) / _MOST_ADDED_POINTS
    longest = np.maximum(_FINE_EDGE / metres_per_step(plane), by_size)
    refined: Shapes = guarded(shapely.segmentize, shapes, longest)
    return refined


def _may_cross_antimeridian(in_degrees: Shapes) -> Mask:
    bounds = shapely.bounds(in_degrees)
    return np.asarray(bounds[:, 2] > bounds[:, 0] + 180)


def _cut(plane: int, shape: Shape, in_degrees: Shape) -> Shape:
    """Only short edges show whether a shape crosses the antimeridian, or is just wide."""
    [fine] = _reprojected(_refined(shapely.force_2d([shape]), plane), plane, WGS84)
    cut = None if fine is None else cut_where_it_jumps(fine)
    return in_degrees if cut is None else cut
