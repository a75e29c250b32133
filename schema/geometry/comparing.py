"""Relations between shapes of any reference systems.

Two shapes of one system are compared in its plane, exactly. Otherwise the one with the shorter
edges is moved to the plane of the other, since a straight edge bends when it is moved. So the
order of the two makes no difference.
"""

import numpy as np
import shapely

from obdb.schema.geometry.arrays import (
    Floats,
    Indexes,
    Mask,
    Placed,
    Shapes,
    distinct,
    guarded,
)
from obdb.schema.geometry.datatypes import DISJOINT, EQUAL
from obdb.schema.geometry.projection import bounds_on_globe, boxes_on_globe, moved, on_globe
from obdb.schema.geometry.repair import repaired
from obdb.schema.geometry.systems import WGS84, metres_per_step
from obdb.schema.geometry.topology import holds, related_pairs


def compare(names: tuple[str, ...], left: Placed, right: Placed) -> tuple[Mask, Mask]:
    """Row by row, whether one of the relations holds, and whether the two cannot be compared."""
    first, second = aligned(left, right)
    found = np.zeros(len(first), bool)
    for name in names:
        rows = np.flatnonzero(~found)
        found[rows] = holds(name, first[rows], second[rows])
        if name in EQUAL:
            # A shape that was converted to another datum is found again only in the same direction.
            rows = np.flatnonzero(~found & (left.planes != right.planes))
            found[rows] = holds(name, *aligned(left.at(rows), right.at(rows), other_way=True))
    return found, shapely.is_missing(first) | shapely.is_missing(second)


def pairs_related(name: str, left: Placed, right: Placed) -> tuple[Indexes, Indexes]:
    """Every i and j with left[i] related to right[j], in no particular order."""
    pairs = [np.zeros((2, 0), np.int64)]
    for plane in np.unique(left.planes):
        ours = np.flatnonzero(left.planes == plane)
        same, others = np.flatnonzero(right.planes == plane), np.flatnonzero(right.planes != plane)
        i, j = related_pairs(name, left.shapes[ours], right.shapes[same])
        pairs.append(np.array([ours[i], same[j]]))
        if len(others):
            i, j = _candidates(name, left.at(ours), right.at(others))
            found, _ = compare((name,), left.at(ours[i]), right.at(others[j]))
            pairs.append(np.array([ours[i], others[j]])[:, found])
    i, j = np.hstack(pairs)
    return i, j


def aligned(left: Placed, right: Placed, *, other_way: bool = False) -> tuple[Shapes, Shapes]:
    """The two shapes of each row in one plane."""
    first, second = left.shapes.copy(), right.shapes.copy()
    rows = np.flatnonzero(left.planes != right.planes)
    if not len(rows):
        return first, second
    left, right = left.at(rows), right.at(rows)
    (our_boxes, our_edges), (their_boxes, their_edges) = _survey(left), _survey(right)
    is_ours = np.where(
        our_edges == their_edges, left.planes < right.planes, our_edges > their_edges
    )
    planes = np.where(is_ours != other_way, left.planes, right.planes)
    # Far from its country a grid means nothing.
    meet = (our_boxes[:, :2] <= their_boxes[:, 2:]) & (their_boxes[:, :2] <= our_boxes[:, 2:])
    planes[~meet.all(axis=1)] = WGS84
    ours, theirs = moved(left, planes), moved(right, planes)
    lost = shapely.is_missing(ours) | shapely.is_missing(theirs)
    ours[lost], theirs[lost], planes[lost] = (
        on_globe(left.at(lost)),
        on_globe(right.at(lost)),
        WGS84,
    )
    first[rows], second[rows] = _rounded(ours, planes), _rounded(theirs, planes)
    return first, second


def _candidates(name: str, left: Placed, right: Placed) -> tuple[Indexes, Indexes]:
    if name in DISJOINT:
        i, j = np.indices((len(left.shapes), len(right.shapes))).reshape(2, -1)
        return i, j
    (ours, our_boxes), (theirs, their_boxes) = boxes_on_globe(left), boxes_on_globe(right)
    with np.errstate(all="ignore"):
        one, other = (np.asarray(shapely.box(*boxes.T)) for boxes in (our_boxes, their_boxes))
        i, j = shapely.STRtree(other).query(one)
    i, j = np.unique([ours[i], theirs[j]], axis=1)
    return i, j


def _survey(placed: Placed) -> tuple[Floats, Floats]:
    """Each shape's box in degrees, and the mean length of its edges in metres."""
    shapes, places = distinct(placed.shapes)
    planes = np.zeros(len(shapes), np.int64)
    planes[places] = placed.planes
    with np.errstate(all="ignore"):
        edges = shapely.length(shapes) / shapely.get_num_coordinates(shapes)
        edges *= list(map(metres_per_step, planes.tolist()))
    return bounds_on_globe(Placed(shapes, planes))[places], edges[places]


def _rounded(shapes: Shapes, planes: Indexes) -> Shapes:
    """To a tenth of a millimetre, so that a corner which two shapes share is the same again."""
    results = shapes.copy()
    for plane in np.unique(planes).tolist():
        scale = 1e9 if metres_per_step(plane) > 1000 else 1e4

        def rounded(points: Floats, scale: float = scale) -> Floats:
            # Not at a half, where decimal coordinates often lie, and would go either way.
            return np.floor(points * scale + 0.4472135955) / scale

        some, places = distinct(shapes[planes == plane])
        some = guarded(lambda these: shapely.transform(these, rounded), some)
        results[planes == plane] = repaired(some)[places]
    return results
