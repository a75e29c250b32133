"""The version of the storage format, and the migration of older databases."""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from importlib.resources import files

from psycopg import errors

from obdb.schema import routines
from obdb.schema.ddl import format_2
from obdb.schema.errors import DatabaseError
from obdb.schema.routines.datatypes import datatypes_sql
from obdb.schema.sql import Connection

# The first takes format 1 to 2, and so on: only ever append. A step is plain SQL, since the rest
# of obdb knows the newest format alone. The body of a routine can change without one.
# A step returns True if what is derived from the triples must be worked out again.
STEPS: list[Callable[[Connection], object]] = [format_2.upgrade]

# Plans are cached under this number. It follows the clock, so that a database which is dropped
# and made again under a running process does not count through the same numbers.
NEW_CATALOG_VERSION = """
    UPDATE obdb_meta.state SET catalog_version =
        greatest(catalog_version + 1, extract(epoch FROM clock_timestamp()) * 1000000)
    RETURNING catalog_version"""

_ROUTINES = "routines"  # the setting that holds the installed routines' fingerprint
_STATEMENT = re.compile(r"^CREATE (\w+) ([\w.]+)(.*?)(?=^CREATE |\Z)", re.MULTILINE | re.DOTALL)


def current_format() -> int:
    return 1 + len(STEPS)


def check_format(found: int) -> None:
    """Refuse a format other than ours, as when another process has migrated the database."""
    if found != current_format():
        raise DatabaseError(
            f"the database has format {found}, "
            f"and this version of obdb reads format {current_format()}",
            hint="Upgrade obdb. The database has not been changed.",
        )


def migrate(connection: Connection, catch_up: Callable[[bool], None]) -> None:
    """Run any pending migrations in one transaction. If there are none, it only reads.

    `catch_up` is called once the format has become the newest. It builds what that format adds, and
    is told whether all the derived data must be worked out again.
    """
    if _is_current(connection):
        return
    try:
        with connection.transaction():
            connection.execute("SET TRANSACTION ISOLATION LEVEL READ COMMITTED")
            # This blocks writers at their first statement, before they hold a lock that a migration
            # could need.
            connection.execute("LOCK TABLE obdb_meta.state IN EXCLUSIVE MODE")
            if not _is_current(connection):  # else another process was quicker
                _upgrade(connection, catch_up)
    except (errors.ReadOnlySqlTransaction, errors.InsufficientPrivilege) as error:
        raise DatabaseError(
            "the database was last used by another version of obdb, and this connection "
            f"cannot bring it up to date: {error.diag.message_primary}",
            hint="Run `obdb info` once on the primary server, as the role that owns obdb's "
            "schemas. The database has not been changed.",
        ) from error


def record_routines(connection: Connection) -> None:
    connection.execute(
        """INSERT INTO obdb_meta.setting VALUES (%s, %s)
           ON CONFLICT (name) DO UPDATE SET value = excluded.value""",
        [_ROUTINES, _fingerprint()],
    )


def _stored_format(connection: Connection) -> int:
    [(found,)] = connection.execute("SELECT format FROM obdb_meta.state")
    return int(found)


def _is_current(connection: Connection) -> bool:
    found = _stored_format(connection)
    if 1 <= found < current_format():
        return False
    check_format(found)
    installed = connection.execute(
        "SELECT value FROM obdb_meta.setting WHERE name = %s", [_ROUTINES]
    )
    return installed.fetchall() == [(_fingerprint(),)]


def _upgrade(connection: Connection, catch_up: Callable[[bool], None]) -> None:
    outcomes = [step(connection) for step in STEPS[_stored_format(connection) - 1 :]]
    _reinstall_routines(connection)
    connection.execute("UPDATE obdb_meta.state SET format = %s", [current_format()])
    connection.execute(NEW_CATALOG_VERSION)
    if outcomes:
        catch_up(True in outcomes)


def _reinstall_routines(connection: Connection) -> None:
    """Replace the SQL routines in place, since views depend on them.

    To change a type or a signature, a migration step must drop it first.
    """
    for kind, name, rest in _STATEMENT.findall(routines.routines_sql()):
        if kind in ("FUNCTION", "AGGREGATE"):
            connection.execute(f"CREATE OR REPLACE {kind} {name}{rest}")
        elif kind == "TYPE":
            [(is_missing,)] = connection.execute("SELECT to_regtype(%s) IS NULL", [name])
            if is_missing:
                connection.execute(f"CREATE TYPE {name}{rest}")
    record_routines(connection)


@cache
def _fingerprint() -> str:
    """A hash of the routines' source files.

    The generated script is not hashed: it is slow to make, and varies with Python's Unicode tables.
    """
    sources = sorted(files(routines).iterdir(), key=lambda source: source.name)
    texts = (each.read_text("utf-8") for each in sources if each.name.endswith((".sql", ".py")))
    return hashlib.sha256("".join([*texts, datatypes_sql()]).encode()).hexdigest()[:16]
