"""The boxes of all geometry literals. A term never changes, so they are right after any write."""

from collections.abc import Iterable, Mapping, Sequence

from obdb.schema.sql import Connection
from obdb.schema.terms import Term

GEOMETRY_INDEX = "obdb_data.geometry"


def index_geometries(connection: Connection, literals: Mapping[int, Term]) -> None:
    """A literal that is malformed, or in an unknown reference system, gets no box."""
    from obdb.labeling.shapes.extents import boxes_of
    from obdb.labeling.shapes.parsing import parse_shapes

    ids, terms = list(literals), literals.values()
    owners, boxes = boxes_of(
        parse_shapes([term.lex for term in terms], [term.tag for term in terms])
    )
    with connection.cursor().copy(f"COPY {GEOMETRY_INDEX} FROM STDIN") as copy:
        for owner, box in zip(owners.tolist(), boxes.tolist(), strict=True):
            copy.write_row((ids[owner], _box_text(box)))


def literals_meeting(boxes: Iterable[Sequence[float]]) -> str:
    """A query for the ids of the literals that have a box which meets one of these."""
    listed = ";".join(map(_box_text, boxes))
    return f"""SELECT DISTINCT id FROM unnest('{{{listed}}}'::box[]) AS area,
        LATERAL (SELECT id FROM {GEOMETRY_INDEX} WHERE extent && area OFFSET 0) AS found"""


def _box_text(box: Sequence[float]) -> str:
    # The index computes areas, which must stay finite.
    xmin, ymin, xmax, ymax = (float(min(max(end, -1e100), 1e100)) for end in box)
    return f"({xmin},{ymin}),({xmax},{ymax})"
