"""The index of triple terms: the ids of the three parts of each one in the dictionary."""

from obdb.schema.sql import Connection

TRIPLE_TERMS = "obdb_data.triple_term"


def create_triple_term_index(connection: Connection) -> None:
    connection.execute(f"""
        CREATE TABLE {TRIPLE_TERMS} (
            id bigint PRIMARY KEY, s bigint NOT NULL, p bigint NOT NULL, o bigint NOT NULL);
        CREATE INDEX triple_term_by_subject ON {TRIPLE_TERMS} (s, p, o) INCLUDE (id);
        CREATE INDEX triple_term_by_object ON {TRIPLE_TERMS} (o, p);
        CREATE INDEX triple_term_by_predicate ON {TRIPLE_TERMS} (p)""")
