"""Shapes that run past the antimeridian, and shapes that were cut there."""

import math

import numpy as np
import shapely

from obdb.schema.geometry.arrays import Floats, Shape, object_array, simple_parts
from obdb.schema.geometry.extents import boxes_on_both_sides
from obdb.schema.geometry.globe import ROUNDING
from obdb.schema.geometry.repair import dissolved, repaired

WORLD = shapely.box(-180, -90, 180, 90)


def moved_east(shape: Shape, degrees: float) -> Shape:
    return shapely.transform(shape, lambda coordinates: coordinates + np.array([degrees, 0]))


def wrapped(shape: Shape) -> Shape:
    """The shape within longitudes of -180 and 180, cut where it runs past them."""
    west, south, east, north = shape.bounds
    if shape.is_empty or (max(-west, east) <= 180 and max(-south, north) <= 90):
        return shape
    pieces: list[Shape] = []
    for part in simple_parts(object_array([shape]))[0]:
        west, _, east, _ = part.bounds
        for turn in range(math.ceil((west - 180) / 360), math.floor((east + 180) / 360) + 1):
            window = moved_east(WORLD, 360 * turn)
            inside, _ = simple_parts(object_array([part.intersection(window)]))
            inside = inside[shapely.get_dimensions(inside) == shapely.get_dimensions(part)]
            # Moving rounds the coordinates, which can make a ring touch itself.
            pieces += list(repaired(moved_east(inside, -360 * turn)))
    return dissolved(object_array(pieces))


def halves_of_cut_shape(shape: Shape) -> Floats | None:
    """The western and the eastern box, if the shape was cut and does not circle the globe."""
    west, _, east, _ = shape.bounds
    is_cut = abs(west + 180) <= ROUNDING and abs(east - 180) <= ROUNDING
    return boxes_on_both_sides(shape) if is_cut else None


def cut_where_it_jumps(shape: Shape) -> Shape | None:
    """A shape with short edges, some of which jump between 180 and -180. None if none does."""
    pieces, jumps = [], False
    for part in simple_parts(object_array([shape]))[0]:
        is_area = part.geom_type == "Polygon"
        paths = list(map(shapely.get_coordinates, shapely.get_rings(part) if is_area else [part]))
        for path in paths:
            jumps |= bool((np.abs(np.diff(path[:, 0])) > 180).any())
            path[:, 0] = np.unwrap(path[:, 0], period=360)
        if is_area:
            shell, *holes = map(_inside, paths)
            pieces.append(shapely.difference(shell, shapely.union_all(holes)))
        else:
            pieces.append(wrapped(shapely.LineString(paths[0])) if len(paths[0]) > 1 else part)
    return dissolved(object_array(pieces)) if jumps else None


def _inside(ring: Floats) -> Shape:
    """Of a ring that goes round the globe, the side of the nearer pole."""
    side = side_without_south_pole(ring)
    is_southern = abs(ring[-1, 0] - ring[0, 0]) > 180 and ring[:, 1].mean() < 0
    return WORLD.difference(side) if is_southern else side


def side_without_south_pole(ring: Floats) -> Shape:
    """What a ring encloses. Its longitudes are unwrapped, so one round a pole does not close."""
    turn = 360 * round((ring[-1, 0] - ring[0, 0]) / 360)
    if not turn:
        return wrapped(_polygon(ring[:-1]))
    # The ring circles the globe. Several rounds, closed over the pole, leave no seam in the map.
    rounds = np.vstack([ring[:-1] + np.array([turn * count, 0]) for count in range(-2, 3)])
    cap = _polygon(np.vstack([rounds, [rounds[-1, 0], 91], [rounds[0, 0], 91]]))
    return cap.intersection(WORLD)


def _polygon(corners: Floats) -> Shape:
    return repaired(object_array([shapely.Polygon(corners)]))[0]
