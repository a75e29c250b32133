"""Buffers: all that lies within a distance of a shape. A negative distance shrinks an area.

A shape's outline is cut into small pieces. Each is buffered in the azimuthal equidistant projection
about its own centre, where distances from it are true however far they reach.
"""

import math
from collections.abc import Iterator

import numpy as np
import shapely

from obdb.schema.geometry.antimeridian import WORLD, moved_east, side_without_south_pole, wrapped
from obdb.schema.geometry.arrays import (
    EMPTY,
    Floats,
    Shape,
    Shapes,
    each,
    has_points,
    object_array,
    simple_parts,
)
from obdb.schema.geometry.globe import (
    EQUATORIAL_RADIUS,
    azimuths_and_metres,
    is_on_globe,
    metres_between,
    travelled,
)
from obdb.schema.geometry.repair import dissolved

_QUARTER_STEPS = 16
_TOLERANCE = 1e-3  # how far an edge may stray when it is projected, as a share of the distance
_LEAST_TOLERANCE = 1e-4  # metres
_WIDEST_PIECE = 2.0  # degrees
_MOST_HALVINGS = 30
_POLE_TO_POLE = 20_003_932.0
# Up to this many metres, no two geodesics from one point meet, so the projection is invertible.
_FARTHEST = 19_960_000.0


def buffers_in_metres(shapes: Shapes, metres: Floats) -> Shapes:
    """Geodesic buffers. None for no shape, coordinates off the globe, or a non-finite distance."""
    results = _unchanged(shapes, metres)
    bounds = shapely.bounds(shapes)
    wanted = is_on_globe(bounds) & np.isfinite(metres) & (metres != 0)
    circles = (
        wanted
        & (shapely.get_num_coordinates(shapes) == 1)
        & (np.abs(bounds[:, :2]) < [173, 80]).all(axis=1)
        & (metres > _LEAST_TOLERANCE)
        & (metres <= 100_000)  # so it reaches neither a pole nor the antimeridian
    )
    results[circles] = _circles(bounds[circles, :2], metres[circles])
    others = wanted & ~circles
    results[others] = each(_buffer, shapes[others], metres[others])
    return results


def buffers_in_degrees(shapes: Shapes, degrees: Floats) -> Shapes:
    """Buffers in the plane of longitude and latitude, which end at the poles."""

    def buffer(shape: Shape, radius: float) -> Shape:
        return wrapped(shapely.buffer(shape, np.clip(radius, -720, 720), quad_segs=_QUARTER_STEPS))

    results = _unchanged(shapes, degrees)
    wanted = is_on_globe(shapely.bounds(shapes)) & np.isfinite(degrees) & (degrees != 0)
    results[wanted] = each(buffer, shapes[wanted], degrees[wanted])
    return results


def _unchanged(shapes: Shapes, radii: Floats) -> Shapes:
    results = np.full(len(shapes), None)
    same = (radii == 0) | (~has_points(shapes) & np.isfinite(radii))
    results[same] = shapes[same]
    return results


def _circles(centres: Floats, metres: Floats) -> Shapes:
    corners = 4 * _QUARTER_STEPS
    azimuths = np.tile(np.linspace(360, 0, corners, endpoint=False), len(centres))
    rings = travelled(np.repeat(centres, corners, axis=0), azimuths, np.repeat(metres, corners))
    return np.asarray(shapely.polygons(rings.reshape(-1, corners, 2)))


def _buffer(shape: Shape, metres: float) -> Shape:
    if metres >= _POLE_TO_POLE:
        return WORLD
    parts, _ = simple_parts(object_array([wrapped(shape)]))
    is_area = shapely.get_dimensions(parts) == 2
    area = dissolved(parts[is_area])
    outline = [_real_boundary(area), *(parts[~is_area] if metres > 0 else ())]
    reach = min(abs(metres), _POLE_TO_POLE)
    margin = shapely.union_all([_around(piece, reach) for piece in _pieces(object_array(outline))])
    return shapely.union(area, margin) if metres > 0 else shapely.difference(area, margin)


def _real_boundary(area: Shape) -> Shape:
    """The area's boundary, without the artificial edges at the antimeridian and the poles."""
    if area.is_empty:
        return EMPTY
    meridian = shapely.LineString([(180, -90), (180, 90)])
    seam = area.intersection(meridian).intersection(moved_east(area, 360).intersection(meridian))
    poles = [shapely.LineString([(-180, latitude), (180, latitude)]) for latitude in (-90, 90)]
    return area.boundary.difference(shapely.union_all([seam, moved_east(seam, -360), *poles]))


def _pieces(outline: Shapes) -> Iterator[Shape]:
    parts, _ = simple_parts(outline)
    if not len(parts):
        return
    bounds = shapely.total_bounds(parts)
    sizes = bounds[2:] - bounds[:2]
    if sizes.max() <= _WIDEST_PIECE:
        yield shapely.geometrycollections(parts)
        return
    axis = sizes.argmax()
    for side in (axis, axis + 2):
        half = bounds + np.array([-1, -1, 1, 1])
        half[side] = bounds[axis] + sizes[axis] / 2
        yield from _pieces(shapely.intersection(parts, shapely.box(*half)))


def _around(piece: Shape, metres: float) -> Shape:
    centre = np.reshape(piece.bounds, (2, 2)).mean(axis=0)
    tolerance = max(metres * _TOLERANCE, _LEAST_TOLERANCE)

    def projected(places: Floats) -> Floats:
        azimuths, radii = azimuths_and_metres(centre, places)
        angles = np.radians(azimuths)
        return np.column_stack([radii * np.sin(angles), radii * np.cos(angles)])

    longest_edge = math.degrees(math.sqrt(2 * tolerance / EQUATORIAL_RADIUS))
    flat = shapely.transform(shapely.segmentize(piece, longest_edge), projected)
    flat = shapely.buffer(flat, metres, quad_segs=_QUARTER_STEPS)
    if metres > 0.98 * _FARTHEST:
        flat = flat.intersection(shapely.Point(0, 0).buffer(_FARTHEST, quad_segs=_QUARTER_STEPS))
    south_pole = projected(np.array([[0.0, -90.0]]))[0]
    regions = []
    for polygon in simple_parts(object_array([flat]))[0]:
        insides = []
        for ring in shapely.get_rings(polygon):
            side = side_without_south_pole(_unprojected(ring, centre, tolerance))
            has_pole = shapely.contains_xy(shapely.Polygon(ring), *south_pole)
            insides.append(WORLD.difference(side) if has_pole else side)
        regions.append(shapely.difference(insides[0], shapely.union_all(insides[1:])))
    return shapely.union_all(regions)


def _unprojected(ring: Shape, centre: Floats, tolerance: float) -> Floats:
    """A projected ring in degrees, with points added where a straight edge would stray."""

    def places_of(points: Floats) -> Floats:
        return travelled(centre, np.degrees(np.arctan2(*points.T)), np.hypot(*points.T))

    points = shapely.get_coordinates(ring)
    places = places_of(points)
    for _ in range(_MOST_HALVINGS):
        places[:, 0] = np.unwrap(places[:, 0], period=360)
        middles = (points[1:] + points[:-1]) / 2
        true_middles = places_of(middles)
        strays = metres_between(true_middles, (places[1:] + places[:-1]) / 2) > tolerance
        if not strays.any():
            break
        after = np.flatnonzero(strays) + 1
        points = np.insert(points, after, middles[strays], axis=0)
        places = np.insert(places, after, true_middles[strays], axis=0)
    places[:, 0] = np.unwrap(places[:, 0], period=360)
    return places
