"""Geometric labels: intervals, rectangles and circles that are read from the data.

Coordinates are compared as exact decimals. PostgreSQL's boxes compare with a tolerance, so each
shape's `extent` only narrows the search, through its GiST index.
"""

from collections.abc import Callable, Collection, Sequence
from decimal import Decimal
from typing import NamedTuple

from obdb.labeling.scheme import Scheme, between

_EXTENT_INDEX = "USING gist (extent)"
_LARGEST = Decimal("1e100")  # the index computes areas in floating point


class Measure(NamedTuple):
    """A number or an instant, or a period such as a year, whose end is not part of it."""

    start: Decimal
    end: Decimal
    dated: bool = False


class BrokenLabelError(ValueError):
    pass


class IncompleteLabelError(ValueError):
    pass


Inputs = Sequence[Measure | None]

GEO_INTERVAL = Scheme(
    columns=(("lo", "numeric"), ("hi", "numeric"), ("dated", "boolean"), ("extent", "numrange")),
    less_or_eq="lower.extent <@ upper.extent AND lower.dated = upper.dated",
    inputs=("bound1", "bound2"),
    indexes=(_EXTENT_INDEX, "(lo)", "(hi)"),
)
# PostgreSQL keeps the column names xmin and xmax for itself.
GEO_RECTANGLE = Scheme(
    columns=(
        *((name, "numeric") for name in ("xmin_", "xmax_", "ymin", "ymax")),
        ("extent", "box"),
    ),
    less_or_eq="""lower.extent <@ upper.extent
  AND lower.ymin >= upper.ymin AND lower.ymax <= upper.ymax
  AND CASE WHEN (lower.xmin_ > lower.xmax_) = (upper.xmin_ > upper.xmax_)
           THEN lower.xmin_ >= upper.xmin_ AND lower.xmax_ <= upper.xmax_
           WHEN lower.xmin_ > lower.xmax_
           THEN upper.xmin_ <= -180 AND upper.xmax_ >= 180
           ELSE lower.xmin_ >= -180 AND lower.xmax_ <= 180
                AND (lower.xmin_ >= upper.xmin_ OR lower.xmax_ <= upper.xmax_) END""",
    inputs=("xmin", "xmax", "ymin", "ymax"),
    indexes=(_EXTENT_INDEX,),
)
GEO_CIRCLE = Scheme(
    columns=(("x", "numeric"), ("y", "numeric"), ("radius", "numeric"), ("extent", "box")),
    less_or_eq="""lower.extent <@ upper.extent AND lower.radius <= upper.radius
  AND (lower.x - upper.x) * (lower.x - upper.x) + (lower.y - upper.y) * (lower.y - upper.y)
      <= (upper.radius - lower.radius) * (upper.radius - lower.radius)""",
    inputs=("xcenter", "ycenter", "radius"),
    indexes=(_EXTENT_INDEX,),
)
# The labels of this scheme are the bounding boxes of geometry literals. They only find candidates,
# which shapely then tests exactly.
GEOMETRY = Scheme(
    columns=(("extent", "box"),), less_or_eq="lower.extent && upper.extent", inputs=("geometry",)
)


def interval_label(bounds: Inputs) -> tuple[object, ...]:
    given = [bound for bound in bounds if bound]
    if len({bound.dated for bound in given}) > 1:
        raise BrokenLabelError("one bound is a number and the other a date")
    lo, hi = min(bound.start for bound in given), max(bound.end for bound in given)
    closed = any(bound.start == hi for bound in given)
    return lo, hi, given[0].dated, f"[{lo},{hi}{']' if closed else ')'}"


def instant_label(bounds: Inputs) -> tuple[object, ...]:
    """An instant that is known only to the day lies somewhere in it, and is no proper interval."""
    lo, _, dated, extent = interval_label(bounds)
    return lo, lo, dated, extent


def finest(measures: Collection[Measure]) -> Collection[Measure]:
    """Of several measures of one bound, the one that lies in all the others; else all of them."""
    for one in measures:
        if all(
            other == one
            or (other.dated == one.dated and other.start <= one.start < other.end >= one.end)
            for other in measures
        ):
            return [one]
    return measures


def rectangle_label(inputs: Inputs) -> tuple[object, ...]:
    xmin, xmax, ymin, ymax = _coordinates(inputs, GEO_RECTANGLE)
    if ymin > ymax:
        raise BrokenLabelError(f"ymin, {ymin}, is above ymax, {ymax}")
    if xmin <= xmax:
        return xmin, xmax, ymin, ymax, _box(xmin, ymin, xmax, ymax)
    if xmin > 180 or xmax < -180:
        raise BrokenLabelError(
            f"xmin, {xmin}, is above xmax, {xmax}, which only longitudes from -180 to 180 may be"
        )
    return xmin, xmax, ymin, ymax, _box(Decimal(-180), ymin, Decimal(180), ymax)


def circle_label(inputs: Inputs) -> tuple[object, ...]:
    x, y, radius = _coordinates(inputs, GEO_CIRCLE)
    if radius < 0:
        raise BrokenLabelError(f"the radius, {radius}, is negative")
    return x, y, radius, _box(x - radius, y - radius, x + radius, y + radius)


LABEL_OF: dict[Scheme, Callable[[Inputs], tuple[object, ...]]] = {
    GEO_INTERVAL: interval_label,
    GEO_RECTANGLE: rectangle_label,
    GEO_CIRCLE: circle_label,
}


def _coordinates(inputs: Inputs, scheme: Scheme) -> list[Decimal]:
    coordinates = []
    for name, measure in zip(scheme.inputs, inputs, strict=True):
        if measure is None:
            raise IncompleteLabelError(f"it has no {name}")
        if measure.dated or abs(measure.start) > _LARGEST:
            raise BrokenLabelError(f"{name} is not a number of a usable size")
        coordinates.append(measure.start)
    return coordinates


def _box(xmin: Decimal, ymin: Decimal, xmax: Decimal, ymax: Decimal) -> str:
    # Rounding keeps the order of numbers, so a shape's box stays within its container's.
    return f"({float(xmin)},{float(ymin)}),({float(xmax)},{float(ymax)})"


_PROPER = "lower.lo < lower.hi AND upper.lo < upper.hi AND lower.dated = upper.dated"
_OVERLAP = "lower.extent && upper.extent"
# Allen's relations between proper intervals, by their names in OWL-Time, each with its converse.
ALLEN_RELATIONS = {
    names: f"{test} AND {_PROPER}"
    for names, test in {
        ("Before", "After"): "lower.hi < upper.lo",
        ("Meets", "MetBy"): "lower.hi = upper.lo",
        ("Overlaps", "OverlappedBy"): (
            f"{_OVERLAP} AND lower.lo < upper.lo AND upper.lo < lower.hi AND lower.hi < upper.hi"
        ),
        ("Starts", "StartedBy"): "lower.lo = upper.lo AND lower.hi < upper.hi",
        ("During", "Contains"): f"{_OVERLAP} AND lower.lo > upper.lo AND lower.hi < upper.hi",
        ("Finishes", "FinishedBy"): "lower.lo > upper.lo AND lower.hi = upper.hi",
        ("Equals", "Equals"): "lower.lo = upper.lo AND lower.hi = upper.hi",
    }.items()
}

_TIME_RELATIONS = ALLEN_RELATIONS | {
    ("In", "Around"): (
        "lower.extent <@ upper.extent AND (lower.lo > upper.lo OR lower.hi < upper.hi)"
        f" AND {_PROPER}"
    ),
    # OWL-Time's before and after, which hold of instants too.
    ("Earlier", "Later"): "lower.extent << upper.extent AND lower.dated = upper.dated",
}


def allen_test(name: str) -> str:
    [(names, test)] = (item for item in _TIME_RELATIONS.items() if name in item[0])
    return test if name == names[0] else between(test, "upper", "lower")
