"""A step of the migration to format 2: the dictionary gets the value of every time and duration.

No id changes, since those literals keep their kind.
"""

from obdb.schema.sql import Connection
from obdb.schema.terms.ids import CODE_SHIFT
from obdb.schema.terms.literals import exact_value
from obdb.schema.terms.term import Kind, Term
from obdb.schema.terms.times import TIME_TYPES

_BATCH = 20_000
_FINISH = """
    CREATE INDEX term_by_time ON obdb_data.term (tag, num)
        WHERE num IS NOT NULL AND id >= 9::bigint << 56;
    ANALYZE obdb_data.term;
    DROP FUNCTION obdb_meta.local_seconds(obdb_meta.term), obdb_meta.clock_seconds(obdb_meta.term),
        obdb_meta.time_lex(obdb_meta.term, int), obdb_meta.cast_to_time(obdb_meta.term, int)"""


def add_time_values(connection: Connection) -> None:
    with connection.cursor(name="times") as times:
        times.execute(
            "SELECT id, lex, tag FROM obdb_data.term WHERE id >= %s AND id < %s AND tag = ANY(%s)",
            [Kind.OTHER << CODE_SHIFT, (Kind.OTHER + 1) << CODE_SHIFT, list(TIME_TYPES)],
        )
        while rows := times.fetchmany(_BATCH):
            values = [exact_value(Term(Kind.OTHER, lex, tag)) for _, lex, tag in rows]
            connection.execute(
                """UPDATE obdb_data.term SET num = found.num
                   FROM unnest(%s::bigint[], %s::numeric[]) AS found (id, num)
                   WHERE term.id = found.id""",
                [[row[0] for row in rows], values],
            )
    connection.execute(_FINISH)
