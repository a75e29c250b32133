"""Arrays of shapes, in which None stands for a value that is no shape."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.errors import GEOSException

Shape: TypeAlias = Any
Shapes: TypeAlias = NDArray[Any]
Indexes: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]

EMPTY = shapely.GeometryCollection()


class Placed(NamedTuple):
    """Valid shapes in two dimensions, and for each the plane of its reference system."""

    shapes: Shapes
    planes: Indexes

    def at(self, rows: Indexes | Mask) -> "Placed":
        return Placed(self.shapes[rows], self.planes[rows])


def object_array(items: Sequence[Any] | NDArray[Any]) -> NDArray[Any]:
    if isinstance(items, np.ndarray) and items.dtype == object:
        return items
    return np.fromiter(items, object, len(items))


def has_points(shapes: Shapes) -> Mask:
    return np.asarray(shapely.get_num_coordinates(shapes) > 0)


def finite(shapes: Shapes) -> Shapes:
    """With None in the place of each shape that has an infinite coordinate, or NaN."""
    coordinates, owners = shapely.get_coordinates(shapes, return_index=True)
    shapes = shapes.copy()
    shapes[owners[~np.isfinite(coordinates).all(axis=1)]] = None
    return shapes


def with_points(shapes: Shapes, change: Callable[[Floats], Floats]) -> Shapes:
    """`change` gets rows of x, y and perhaps z, and gives new ones. An m is lost."""
    results, has_z = shapes.copy(), shapely.has_z(shapes)
    if (both := has_z & shapely.has_m(shapes)).any():  # shapely would lose the z with the m
        results[both] = shapely.from_wkb(shapely.to_wkb(shapes[both], output_dimension=3))
    for rows, include_z in ((has_z, True), (~has_z, False)):
        if rows.any():
            results[rows] = shapely.transform(results[rows], change, include_z=include_z)
    return results


def distinct(shapes: Shapes) -> tuple[Shapes, Indexes]:
    """The distinct shapes, by object identity, and each item's index among them."""
    identities = np.fromiter(map(id, shapes), np.int64, len(shapes))
    _, first, places = np.unique(identities, return_index=True, return_inverse=True)
    return shapes[first], places


def simple_parts(shapes: Shapes) -> tuple[Shapes, Indexes]:
    """The shapes' non-empty points, lines and polygons, and the index of each one's shape."""
    parts, owners = shapes, np.arange(len(shapes))
    while (multiple := shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        counts = np.where(multiple, shapely.get_num_geometries(parts), 1)
        members = shapely.get_parts(parts[multiple])  # it copies, so only these go through it
        parts, owners = np.repeat(parts, counts), np.repeat(owners, counts)
        parts[np.repeat(multiple, counts)] = members
    kept = has_points(parts)
    return parts[kept], owners[kept]


def guarded(operation: Callable[..., Any], *columns: NDArray[Any], failed: Any = None) -> Any:
    """Apply an elementwise operation without warnings. A row on which GEOS fails gets `failed`."""
    try:
        with np.errstate(all="ignore"):
            return operation(*columns)
    except GEOSException:
        size = len(columns[0])
        if size <= 1:
            return np.full(size, failed)
        halves = (slice(size // 2), slice(size // 2, size))
        return np.concatenate(
            [guarded(operation, *(c[half] for c in columns), failed=failed) for half in halves]
        )


def each(operation: Callable[..., Shape], *columns: NDArray[Any]) -> Shapes:
    """As `guarded`, for an operation that takes one row at a time."""
    results: Shapes = guarded(lambda *rows: object_array(list(map(operation, *rows))), *columns)
    return results
