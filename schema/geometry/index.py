"""The index of geometry literals' bounding boxes, which are in WGS 84 whatever a literal's system.

Terms never change, so it is never stale.
"""

import math
from collections.abc import Iterable, Mapping, Sequence

from obdb.schema.geometry.datatypes import GEOMETRY_DATATYPES
from obdb.schema.sql import Aliases, Body, Connection
from obdb.schema.terms.dictionary import find_terms
from obdb.schema.terms.term import Term

GEOMETRY_INDEX = "obdb_data.geometry"
_BATCH = 2000


def index_geometries(connection: Connection, literals: Mapping[int, Term]) -> list[Term]:
    """Index the literals. Returns those left out as malformed or in an unknown reference system."""
    from obdb.schema.geometry.parsing import parse_placed
    from obdb.schema.geometry.projection import boxes_on_globe

    ids, terms = list(literals), literals.values()
    placed = parse_placed([term.lex for term in terms], [term.tag for term in terms])
    owners, boxes = boxes_on_globe(placed)
    with connection.cursor().copy(f"COPY {GEOMETRY_INDEX} FROM STDIN") as copy:
        for owner, box in zip(owners.tolist(), boxes.tolist(), strict=True):
            copy.write_row((ids[owner], _box_text(box)))
    return [term for term, shape in zip(terms, placed.shapes, strict=True) if shape is None]


def index_stored_geometries(connection: Connection) -> None:
    """Index the literals that have no box, since an earlier version could not read them."""
    missing = connection.execute(
        f"""SELECT id FROM obdb_data.term WHERE tag = ANY(%s)
            AND NOT EXISTS (SELECT FROM {GEOMETRY_INDEX} AS box WHERE box.id = term.id)""",
        [list(GEOMETRY_DATATYPES)],
    ).fetchall()
    for start in range(0, len(missing), _BATCH):
        ids = [term_id for (term_id,) in missing[start : start + _BATCH]]
        index_geometries(connection, find_terms(connection, ids))
    if missing:
        connection.execute(f"ANALYZE {GEOMETRY_INDEX}")


def why_unusable(literal: Term) -> str:
    """A warning about a literal that `index_geometries` left out."""
    from obdb.schema.geometry.parsing import fault_of

    fault = fault_of(literal.lex, literal.tag) or "it cannot be repaired"
    return f"the geometry {literal.lex[:80]!r} is related to no other: {fault}"


def literals_meeting(boxes: Iterable[Sequence[float]]) -> str:
    """A query for the ids of the literals that have a box which meets one of these."""
    listed = ";".join(map(_box_text, boxes))
    return f"""SELECT DISTINCT id FROM unnest('{{{listed}}}'::box[]) AS area,
        LATERAL (SELECT id FROM {GEOMETRY_INDEX} WHERE extent && area OFFSET 0) AS found"""


def literals_near_each_other(ids: Sequence[str], metres: float | None, aliases: Aliases) -> Body:
    """Joins that keep the pairs of literals that may touch, or lie within `metres`.

    A pair may be kept several times.
    """
    body, one, other = Body(), aliases("box"), aliases("box")
    for alias, literal in zip((one, other), ids, strict=True):
        body.join(f"{GEOMETRY_INDEX} AS {alias}")
        body.where(f"{alias}.id = {literal}")
    if metres is None:
        body.where(f"{one}.extent && {other}.extent")
        return body
    # Either test is enough. With both, PostgreSQL can start from whichever side is smaller.
    for near, far in ((one, other), (other, one)):
        body.where(f"({' OR '.join(f'{near}.extent && {box}' for box in _widened(far, metres))})")
    return body


def _widened(alias: str, metres: float) -> list[str]:
    """`boxes_within` in SQL: a box grown by `metres`, and its copies 360 degrees east and west."""
    from obdb.schema.geometry.extents import rise_within
    from obdb.schema.geometry.globe import EQUATORIAL_RADIUS, ROUNDING

    (east, north), (west, south) = ([f"({alias}.extent[{c}])[{a}]" for a in "01"] for c in "01")
    rise = rise_within(metres)
    parallel = f"cosd(least(greatest(-{south}, {north}) + {rise}, 90))"
    degrees = math.degrees(metres / EQUATORIAL_RADIUS) + ROUNDING
    run = f"{degrees} / greatest({parallel}, 1e-15)"
    return [
        f"box(point({west} - {run} + {turn}, {south} - {rise}),"
        f" point({east} + {run} + {turn}, {north} + {rise}))"
        for turn in (-360, 0, 360)
    ]


def _box_text(box: Sequence[float]) -> str:
    # The index computes areas, which must stay finite.
    xmin, ymin, xmax, ymax = (float(min(max(end, -1e100), 1e100)) for end in box)
    return f"({xmin},{ymin}),({xmax},{ymax})"
