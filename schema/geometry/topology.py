"""Topological relations between shapes in one plane.

They follow their DE-9IM patterns, except that equality needs no boundary, and that two empty shapes
are equal. Otherwise an empty shape is only disjoint. None has no relation at all.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import shapely

from obdb.schema.geometry.arrays import (
    Indexes,
    Mask,
    Shapes,
    distinct,
    guarded,
    has_points,
    object_array,
)
from obdb.schema.geometry.datatypes import DISJOINT, EQUAL

# A test, and the same test with its arguments the other way round.
_Test = tuple[Callable[..., Any], Callable[..., Any]]


def _pattern(pattern: str) -> _Test:
    converse = pattern[::3] + pattern[1::3] + pattern[2::3]
    test = shapely.relate_pattern
    return partial(test, pattern=pattern), partial(test, pattern=converse)


def _tangential(pattern: str) -> _Test:
    """For a pattern in which the second shape lies in the first, and their boundaries meet."""
    test, converse = _pattern(pattern)

    def after_quick_tests(outer: Shapes, inner: Shapes) -> Mask:
        found = ~shapely.contains_properly(outer, inner)
        found[found] = shapely.contains(outer[found], inner[found])
        found[found] = test(outer[found], inner[found])
        return found

    return after_quick_tests, converse


def _properly_within(inner: Shapes, outer: Shapes) -> Any:
    return shapely.contains_properly(outer, inner)


_TESTS: dict[str, _Test] = {
    **dict.fromkeys(sorted(EQUAL), (shapely.equals, shapely.equals)),
    **dict.fromkeys(sorted(DISJOINT), (shapely.disjoint, shapely.disjoint)),
    **dict.fromkeys(("sfTouches", "ehMeet"), (shapely.touches, shapely.touches)),
    "sfIntersects": (shapely.intersects, shapely.intersects),
    "sfWithin": (shapely.within, shapely.contains),
    "sfContains": (shapely.contains, shapely.within),
    "sfOverlaps": (shapely.overlaps, shapely.overlaps),
    "sfCrosses": (shapely.crosses, shapely.crosses),
    "ehOverlap": _pattern("T*T***T**"),
    "ehCovers": _tangential("T*TFT*FF*"),
    "ehCoveredBy": _tangential("T*TFT*FF*")[::-1],
    "ehInside": _pattern("TFF*FFT**"),
    "ehContains": _pattern("T*TFF*FF*"),
    "rcc8ec": _pattern("FFTFTTTTT"),
    "rcc8po": _pattern("TTTTTTTTT"),
    "rcc8tppi": _tangential("TTTFTTFFT"),
    "rcc8tpp": _tangential("TTTFTTFFT")[::-1],
    # Between areas, these are quicker ways to test TFFTFFTTT and TTTFFTFFT.
    "rcc8ntpp": (_properly_within, shapely.contains_properly),
    "rcc8ntppi": (shapely.contains_properly, _properly_within),
    "coveredBy": (shapely.covered_by, shapely.covers),
}
RELATIONS = tuple(_TESTS)


def holds(name: str, left: Shapes, right: Shapes) -> Mask:
    """Test a relation row by row. It is much faster if a repeated shape is the same object."""
    left, right = np.broadcast_arrays(object_array(left), object_array(right))
    return _holds_at(name, *distinct(left), *distinct(right))


def related_pairs(name: str, left: Shapes, right: Shapes) -> tuple[Indexes, Indexes]:
    """Every i and j with left[i] related to right[j], in no particular order."""
    left, right = object_array(left), object_array(right)
    if name in DISJOINT:
        apart = np.outer(_takes_part(name, left), _takes_part(name, right))
        apart[related_pairs("sfIntersects", left, right)] = False
        i, j = np.nonzero(apart)
        return i, j
    with np.errstate(all="ignore"):
        if len(left) > len(right):
            j, i = shapely.STRtree(left).query(right)
        else:
            i, j = shapely.STRtree(right).query(left)
    if name in EQUAL:
        ours, theirs = (np.flatnonzero(shapely.is_empty(side)) for side in (left, right))
        i = np.concatenate([i, np.repeat(ours, len(theirs))])
        j = np.concatenate([j, np.tile(theirs, len(ours))])
    related = _holds_at(name, left, i, right, j)
    return i[related], j[related]


def _takes_part(name: str, shapes: Shapes) -> Mask:
    """RCC8 is about areas alone."""
    if name.startswith("rcc8"):
        return np.asarray((shapely.get_dimensions(shapes) == 2) & has_points(shapes))
    return np.asarray(~shapely.is_missing(shapes)) if name in DISJOINT else has_points(shapes)


def _holds_at(name: str, left: Shapes, i: Indexes, right: Shapes, j: Indexes) -> Mask:
    test, converse = _TESTS[name]
    result = np.zeros(len(i), bool)
    if name in EQUAL:
        result |= shapely.is_empty(left)[i] & shapely.is_empty(right)[j]
    is_tested = _takes_part(name, left)[i] & _takes_part(name, right)[j]
    # GEOS uses only the first argument's index, so the more intricate shape goes first.
    is_turned = shapely.get_num_coordinates(right)[j] > shapely.get_num_coordinates(left)[i]
    for rows, function, first, at_first, second, at_second in (
        (is_tested & ~is_turned, test, left, i, right, j),
        (is_tested & is_turned, converse, right, j, left, i),
    ):
        prepared = _with_repeats_prepared(first, at_first[rows])
        result[rows] = guarded(function, prepared, second[at_second[rows]], failed=False)
    return result


def _with_repeats_prepared(shapes: Shapes, places: Indexes) -> Shapes:
    repeats = np.bincount(places, minlength=len(shapes)) > 1
    repeats[repeats] = shapely.get_num_coordinates(shapes[repeats]) > 1
    # Copies are prepared, as a prepared shape is not safe to share between threads.
    copies = shapely.force_2d(shapes[repeats])
    shapely.prepare(copies)
    shapes = shapes.copy()
    shapes[repeats] = copies
    return shapes[places]
