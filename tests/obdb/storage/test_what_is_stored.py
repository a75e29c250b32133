"""No table of ancestor pairs, but bitmaps for the broadest nodes."""

from obdb.storage.bitmaps import choice
from tests.helpers import answers, load, sql

DEPTH, DOCUMENTS = 400, 24_000


def test_the_only_closure_is_in_bitmaps_that_keep_to_their_budget(db, database_url):
    """A chain has 79,800 ancestor pairs, and its documents millions of entailed triples."""
    assert DOCUMENTS > choice.FEWEST_TRIPLES
    db.config("bitmap-budget", "300kB")
    load(
        db,
        ":in a obdb:OrderProperty . :about obdb:propagatedBy :in ."
        + "".join(f":n{n} :in :n{n - 1} ." for n in range(1, DEPTH))
        + "".join(f":d{n} :about :n{n % DEPTH} ." for n in range(DOCUMENTS)),
    )
    assert answers(db, "SELECT (COUNT(*) AS ?n) { ?d :about :n0 }") == [str(DOCUMENTS)]
    db.optimize()  # which also drops the tables that the load replaced
    names = sql(database_url, "SELECT tablename FROM pg_tables WHERE schemaname = 'obdb_data'")
    rows = {
        name: sql(database_url, f"SELECT count(*) FROM obdb_data.{name}")[0][0] for (name,) in names
    }

    def rows_in(*stems):
        return sum(rows.pop(name) for name in list(rows) if name.startswith(stems))

    assert rows_in("triples", "property", "class") == db.info()["triples"] == 1 + DEPTH + DOCUMENTS
    assert rows_in("label_node") == rows_in("label_range") == DEPTH
    assert rows_in("term") < DEPTH + DOCUMENTS + 1000
    [(table, nodes)] = sql(database_url, "SELECT name, objects FROM obdb_meta.vector_table")
    assert 10 < len(nodes) < DEPTH / 2
    assert db.info()["vectors"][0]["bytes"] < 1.2 * 300 * 1024
    [(members,)] = sql(database_url, f"SELECT sum(count) FROM {table}")
    assert members == sum(sql(database_url, "SELECT sizes FROM obdb_meta.vector_table")[0][0])
    assert rows_in("vectors") == len(nodes)
    assert not any(rows.values())
