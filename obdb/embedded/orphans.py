"""Frees the files of tables that were being made when PostgreSQL crashed.

PostgreSQL never does, and those of one large load can be as big as the database.
"""

import os
import re
from contextlib import ExitStack, suppress
from pathlib import Path

import psycopg

_RELATION_FILE = re.compile(r"(\d+)(?:_fsm|_vm|_init)?(?:\.\d+)?")
_FIRST_OF_USERS = 16384

_IS_BUSY = """
    SELECT pg_is_in_recovery() OR EXISTS (TABLE pg_prepared_xacts) OR EXISTS (
        SELECT FROM pg_stat_activity
        WHERE datname = current_database() AND pid <> pg_backend_pid()
          AND backend_type <> 'autovacuum worker' AND state IS DISTINCT FROM 'idle')"""


def remove_orphans(conninfo: str, data: Path) -> bool:
    """False if a transaction is under way, whose new tables would look like orphans."""
    with psycopg.connect(conninfo, autocommit=True) as connection, ExitStack() as opened:
        [(database,)] = connection.execute(
            "SELECT oid FROM pg_database WHERE datname = current_database()"
        )
        folder = None
        for step in (data, "base", str(database)):  # root must not follow the owner's links
            folder = os.open(step, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW, dir_fd=folder)
            opened.callback(os.close, folder)
        # In this order: whoever made a listed file has ended before the catalog is read.
        names = os.listdir(folder)
        if connection.execute(_IS_BUSY).fetchall() != [(False,)]:
            return False
        in_use = {number for (number,) in connection.execute("SELECT relfilenode FROM pg_class")}
        for name in names:
            match = _RELATION_FILE.fullmatch(name)
            if match and int(match[1]) >= _FIRST_OF_USERS and int(match[1]) not in in_use:
                with suppress(FileNotFoundError):
                    # An empty one may be how PostgreSQL keeps a dropped table's number from reuse.
                    if os.stat(name, dir_fd=folder).st_size:
                        os.unlink(name, dir_fd=folder)
    return True
