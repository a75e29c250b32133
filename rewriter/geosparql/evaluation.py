"""Computing GeoSPARQL's functions, on columns of terms: relations, measures and new shapes."""

from collections.abc import Callable, Sequence
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np
import shapely

from obdb.rewriter.geosparql import arguments
from obdb.rewriter.geosparql.accessors import ACCESSORS
from obdb.rewriter.geosparql.arguments import Column, Geometries, number, values_of
from obdb.rewriter.geosparql.results import Results, booleans, doubles, literals, literals_like
from obdb.rewriter.geosparql.units import degrees_per_unit, metres_per_unit, square_metres_per_unit
from obdb.schema.geometry import outlines
from obdb.schema.geometry.arrays import Floats, Placed, Shapes, each, guarded
from obdb.schema.geometry.buffers import buffers_in_degrees, buffers_in_metres
from obdb.schema.geometry.comparing import aligned, compare
from obdb.schema.geometry.datatypes import WKT_LITERAL
from obdb.schema.geometry.distance import distances
from obdb.schema.geometry.measures import areas, lengths
from obdb.schema.geometry.projection import finely_on_globe, moved, on_globe
from obdb.schema.geometry.systems import WGS84
from obdb.schema.terms.term import Kind, Term
from obdb.schema.terms.vocabulary import RELATION_NAMES

_NOTHING = Term(Kind.OTHER, "", WKT_LITERAL)


def evaluate(name: str, rows: Sequence[tuple[Term, ...]]) -> Results:
    return _by_column(_FUNCTIONS[name], rows)


def any_relation(names: tuple[str, ...], rows: Sequence[tuple[Term, ...]]) -> Results:
    """Whether one of the relations holds. Each literal is parsed once for them all."""
    return _by_column(partial(_relations, names), rows)


def _by_column(function: Callable[..., Results], rows: Sequence[tuple[Term, ...]]) -> Results:
    if not rows:
        return []
    columns = [list(map(itemgetter(position), rows)) for position in range(len(rows[0]))]
    with np.errstate(all="ignore"):
        return function(*columns)


def _units(
    column: Column | None, size: int, metric: Callable[[Term], float | None] = metres_per_unit
) -> tuple[Floats, Floats]:
    """The size of each unit in metres, and in degrees. At least one of the two is NaN."""
    if column is None:
        return np.ones(size), np.full(size, np.nan)
    return values_of(metric, column), values_of(degrees_per_unit, column)


def _relations(names: tuple[str, ...], first: Column, second: Column) -> Results:
    return booleans(*compare(names, *Geometries(first, second).placed()))


def _relate(first: Column, second: Column, patterns: Column) -> Results:
    def matches(matrix: str | None, pattern: Term) -> Term | None:
        if matrix is None or not (wanted := arguments.pattern(pattern)):
            return None
        cells = zip(matrix, wanted, strict=True)
        agrees = all(want in (cell, "*") or (want == "T" and cell != "F") for cell, want in cells)
        return Term(Kind.BOOLEAN, "true" if agrees else "false")

    matrices = guarded(shapely.relate, *aligned(*Geometries(first, second).placed()))
    pairs = list(zip(matrices, patterns, strict=True))
    answers = {pair: matches(*pair) for pair in set(pairs)}
    return [answers[pair] for pair in pairs]


def _distance(first: Column, second: Column, units: Column | None = None) -> Results:
    ours, theirs = Geometries(first, second).placed()
    left, right = finely_on_globe(ours), finely_on_globe(theirs)
    metres, degrees = _units(units, len(left))
    values = np.full(len(left), np.nan)
    rows = ~np.isnan(metres)
    values[rows] = distances(left[rows], right[rows]) / metres[rows]
    rows = ~np.isnan(degrees)
    values[rows] = guarded(shapely.distance, left[rows], right[rows], failed=np.nan) / degrees[rows]
    # Shapes that touch on a grid can be centimetres apart once they are moved.
    rows = (values * np.fmax(metres, degrees) < 1) & (values > 0)
    rows = np.flatnonzero(rows & ((ours.planes != WGS84) | (theirs.planes != WGS84)))
    values[rows[compare(("sfIntersects",), ours.at(rows), theirs.at(rows))[0]]] = 0
    return doubles(values)


def _area(geometries: Column, units: Column | None = None) -> Results:
    shapes = on_globe(*Geometries(geometries).placed())
    metres, degrees = _units(units, len(shapes), square_metres_per_unit)
    return doubles(np.fmax(areas(shapes) / metres, shapely.area(shapes) / degrees**2))


def _length(geometries: Column, units: Column | None = None) -> Results:
    shapes = on_globe(*Geometries(geometries).placed())
    metres, degrees = _units(units, len(shapes))
    return doubles(np.fmax(lengths(shapes) / metres, shapely.length(shapes) / degrees))


def _buffer(geometries: Column, radii: Column, units: Column | None = None) -> Results:
    given = Geometries(geometries)
    [placed] = given.placed()
    shapes, sizes = finely_on_globe(placed), values_of(number, radii)
    metres, degrees = _units(units, len(shapes))
    buffers, flat = buffers_in_metres(shapes, sizes * metres), ~np.isnan(degrees)
    buffers[flat] = buffers_in_degrees(shapes[flat], (sizes * degrees)[flat])
    buffers = moved(Placed(buffers, np.full(len(shapes), WGS84)), placed.planes)
    unchanged = sizes * np.fmax(metres, degrees) == 0
    buffers[unchanged] = placed.shapes[unchanged]
    return literals_like(buffers, given)


def _overlay(operation: Callable[..., Any], first: Column, second: Column) -> Results:
    given = Geometries(first, second)
    left, right = given.placed()
    return literals_like(guarded(operation, left.shapes, moved(right, left.planes)), given)


def _outline(make: Callable[..., Shapes], geometries: Column, *options: Column) -> Results:
    given = Geometries(geometries)
    return literals_like(make(*given.placed(), *options), given)


def _concave_hulls(placed: Placed, ratios: Column | None = None) -> Shapes:
    values = values_of(number, ratios) if ratios else np.zeros(len(placed.shapes))
    return outlines.concave_hulls(placed, values)


def _aggregate(make: Callable[..., Shapes], groups: Column, *options: Column) -> Results:
    """An outline of each group's union, written like the first of its literals."""
    members = [arguments.members(group) or [_NOTHING] for group in groups]
    given = Geometries([member for group in members for member in group])
    [placed], sizes = given.placed(), np.array(list(map(len, members)))
    firsts = np.cumsum(sizes) - sizes
    shapes = moved(placed, np.repeat(placed.planes[firsts], sizes))

    def union(first: int, size: int) -> Any:
        group = shapes[first : first + size]
        return None if shapely.is_missing(group).any() else shapely.union_all(group)

    results = make(Placed(each(union, firsts, sizes), placed.planes[firsts]), *options)
    systems = given.written().systems
    return literals(results, [given.datatypes[n] for n in firsts], [systems[n] for n in firsts])


def _per_distinct_row(function: Callable[..., Results]) -> Callable[..., Results]:
    """Compute each distinct row once: a constant's buffer, say, is too costly to repeat."""

    def compute(*columns: Column) -> Results:
        rows = list(zip(*columns, strict=True))
        different = list(dict.fromkeys(rows))
        results = dict(zip(different, function(*zip(*different, strict=True)), strict=True))
        return [results[row] for row in rows]

    return compute


_CONSTRUCTIONS: dict[str, Callable[..., Results]] = {
    "envelope": partial(_outline, outlines.envelopes),
    "convexHull": partial(_outline, outlines.convex_hulls),
    "concaveHull": partial(_outline, _concave_hulls),
    "boundary": partial(_outline, outlines.boundaries),
    "boundingCircle": partial(_outline, outlines.bounding_circles),
    "centroid": partial(_outline, outlines.centroids),
    "intersection": partial(_overlay, shapely.intersection),
    "union": partial(_overlay, shapely.union),
    "difference": partial(_overlay, shapely.difference),
    "symDifference": partial(_overlay, shapely.symmetric_difference),
    "buffer": _buffer,
    "metricBuffer": _buffer,
}
_FUNCTIONS: dict[str, Callable[..., Results]] = {
    **{name: partial(_relations, (name,)) for name in RELATION_NAMES},
    **{name: _per_distinct_row(make) for name, make in _CONSTRUCTIONS.items()},
    **ACCESSORS,
    "relate": _relate,
    **dict.fromkeys(("distance", "metricDistance"), _distance),
    **dict.fromkeys(("area", "metricArea"), _area),
    **dict.fromkeys(("length", "metricLength", "perimeter", "metricPerimeter"), _length),
    "aggBoundingBox": partial(_aggregate, outlines.envelopes),
    "aggBoundingCircle": partial(_aggregate, outlines.bounding_circles),
    "aggCentroid": partial(_aggregate, outlines.centroids),
    "aggConcaveHull": partial(_aggregate, _concave_hulls),
    "aggConvexHull": partial(_aggregate, outlines.convex_hulls),
    "aggUnion": partial(_aggregate, lambda unions: unions.shapes),
}
