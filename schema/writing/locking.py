"""The steps of a write that could wait for a query, done so that they cannot deadlock with one."""

import math
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import TypeVar

import psycopg
from psycopg import errors

from obdb.schema.sql import Connection

T = TypeVar("T")

_LEAST_VACUUM_SECONDS = 10
_POLITE_ATTEMPTS = 40

# Those of other sessions here, and of standbys that report theirs. Autovacuum has no user.
_OPEN_SNAPSHOTS = """
    SELECT FROM pg_stat_activity
    WHERE backend_xmin IS NOT NULL AND usesysid IS NOT NULL AND pid <> pg_backend_pid()
      AND coalesce(datname = current_database(), true)"""


def giving_way(connection: Connection, change: Callable[[], T]) -> T:
    """Makes a change that locks queries out of several things, within a transaction.

    A query may hold one of them and want another. So the change lets go of all and starts again,
    sooner than PostgreSQL looks for a deadlock. If it never finds a pause, it queues in the end.
    """
    for _ in range(_POLITE_ATTEMPTS):
        with suppress(errors.LockNotAvailable, errors.DeadlockDetected), connection.transaction():
            connection.execute("SET LOCAL lock_timeout = '250ms'")
            outcome = change()
            connection.execute("SET LOCAL lock_timeout TO DEFAULT")
            return outcome
    return change()


def drop_retired(connection: Connection) -> None:
    """Outside a transaction. What an open snapshot may yet read is left for a later write.

    A query locks a table only when it gets to it, so a table without locks can still be needed.
    """
    if not connection.execute("TABLE obdb_meta.retired_table").rowcount:
        return
    unseen = connection.execute(f"""
        SELECT name, relkind = 'i'
        FROM obdb_meta.retired_table AS retired LEFT JOIN pg_class c ON c.oid = to_regclass(name)
        WHERE NOT EXISTS ({_OPEN_SNAPSHOTS} AND age(backend_xmin) >= age(retired.xmin))""")
    for name, is_index in unseen.fetchall():
        in_use = (errors.LockNotAvailable, errors.DependentObjectsStillExist)
        with suppress(*in_use), connection.transaction():
            connection.execute("SET LOCAL lock_timeout = '5ms'")
            gone = connection.execute("DELETE FROM obdb_meta.retired_table WHERE name = %s", [name])
            if gone.rowcount:
                connection.execute(f"DROP {'INDEX' if is_index else 'TABLE'} IF EXISTS {name}")


def vacuum(connection: Connection, tables: Collection[str], seconds: float) -> None:
    """Outside a transaction. What takes much longer than `seconds` is left to autovacuum."""
    if not tables:
        return
    # A result that is open and not being read keeps a page of an index, which a cleanup waits for.
    cleanup = "off" if connection.execute(_OPEN_SNAPSHOTS).rowcount else "auto"
    connection.execute(f"SET statement_timeout = '{math.ceil(seconds + _LEAST_VACUUM_SECONDS)}s'")
    try:
        for table in tables:
            with suppress(psycopg.Error):
                options = f"SKIP_LOCKED, TRUNCATE false, INDEX_CLEANUP {cleanup}"
                connection.execute(f"VACUUM ({options}) {table}")
    finally:
        connection.execute("RESET statement_timeout")
