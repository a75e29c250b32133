"""Connections to PostgreSQL, and its errors as ours."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import psycopg
from psycopg import errors
from psycopg_pool import ConnectionPool, PoolClosed, PoolTimeout

from obdb.embedded import EmbeddedServer
from obdb.schema.creation import open_schemas
from obdb.schema.errors import (
    DatabaseError,
    Error,
    QueryTimeoutError,
    UnsupportedError,
    UsageError,
)
from obdb.schema.sql import Connection

DEFAULT_TARGET = "obdb-data"
MOST_CONNECTIONS = 40
_URL_SCHEMES = ("postgresql://", "postgres://")

# Compiling a plan to machine code costs more than it saves on these queries.
_SESSION = "SET jit = off; SET extra_float_digits = 1; SET client_min_messages = error"

_OPTIONS: dict[str, Any] = {
    "autocommit": True,
    "client_encoding": "UTF8",
    "application_name": "obdb",
}


class Connections:
    def __init__(self, target: str | os.PathLike[str] | None, *, create: bool) -> None:
        target = os.fspath(target or os.environ.get("OBDB_DB") or DEFAULT_TARGET)
        self._server = None
        if target.startswith(_URL_SCHEMES):
            conninfo = _checked_url(target)
        elif re.match(r"\s*(host|hostaddr|port|dbname|user|password|service)\s*=", target):
            # As the name of a new folder, it might put a password on show.
            raise UsageError(
                "obdb does not open PostgreSQL's keyword=value strings",
                hint="Write postgresql://user:password@host:port/name.",
            )
        elif "://" in target:
            raise UsageError(
                f"{target.partition('://')[0]}:// is not a kind of database that obdb opens",
                hint="Give a folder, or a postgresql:// URL.",
            )
        else:
            self._server = EmbeddedServer(Path(target), create=create)
            conninfo = self._server.conninfo
        self.conninfo = conninfo
        try:
            with translated_errors(), psycopg.connect(conninfo, **_OPTIONS) as connection:
                _configure(connection)
                # An embedded server's folder is the database, whatever has been written to it.
                open_schemas(connection, create=create or self._server is not None)
        except BaseException:
            if self._server:
                self._server.close()
            raise
        self._pool: ConnectionPool[Connection] = ConnectionPool(
            conninfo,
            kwargs=_OPTIONS,
            configure=_configure,
            min_size=1,
            max_size=MOST_CONNECTIONS,
            num_workers=1,
            open=True,
        )

    def take(self) -> Connection:
        with translated_errors():
            return self._pool.getconn()

    def open_another(self, settings: str) -> Connection:
        """One that is not in the pool. Whoever opens it closes it."""
        connection: Connection = psycopg.connect(self.conninfo, **_OPTIONS)
        connection.execute(f"{_SESSION}; {settings}")
        return connection

    def give_back(self, connection: Connection) -> None:
        if connection.broken:
            # The server may have restarted, and then the others are broken too.
            self._pool.drain()
        elif connection.info.transaction_status != psycopg.pq.TransactionStatus.IDLE:
            try:
                connection.execute("ROLLBACK", prepare=False)
            except psycopg.Error:
                connection.close()
        self._pool.putconn(connection)

    def close(self) -> None:
        self._pool.close()
        if self._server:
            self._server.close()


def _checked_url(url: str) -> str:
    try:
        psycopg.conninfo.conninfo_to_dict(url)
    except psycopg.ProgrammingError:
        # libpq's message would quote the URL, with its password.
        raise UsageError(
            "the database URL is malformed",
            hint="Write postgresql://user:password@host:port/name, with odd characters as %XX.",
        ) from None
    return url


def _configure(connection: Connection) -> None:
    connection.execute(_SESSION)


def timeout_setting(seconds: float | None) -> str:
    """A statement that limits those after it, until the transaction ends."""
    if seconds is None:
        return "SET LOCAL statement_timeout TO DEFAULT"
    milliseconds = math.ceil(min(max(seconds * 1000, 1), 2**31 - 1))
    return f"SET LOCAL statement_timeout = {milliseconds}"


@contextmanager
def translated_errors() -> Iterator[None]:
    try:
        yield
    except psycopg.Error as error:
        raise _translated(error) from error


def _translated(error: psycopg.Error) -> Error:
    message = error.diag.message_primary or " ".join(str(error).split())
    match error:
        case PoolClosed():
            return UsageError("the database has been closed")
        case PoolTimeout():
            return DatabaseError(
                f"no connection is free: PostgreSQL is down, or all {MOST_CONNECTIONS} are in use",
                hint="A result holds one until it is read to its end, or closed.",
            )
        case errors.QueryCanceled():
            return QueryTimeoutError(
                "the request ran out of time, or was cancelled", hint="Allow it a longer timeout."
            )
        case errors.FeatureNotSupported():
            return UnsupportedError(message, hint=error.diag.message_hint)
        case errors.StatementTooComplex() | errors.TooManyColumns() | errors.TooManyArguments():
            return UnsupportedError(f"the query is too large for PostgreSQL: {message}")
        case errors.InsufficientPrivilege():
            return DatabaseError(
                f"PostgreSQL refused: {message}",
                hint="obdb needs a role that may create schemas in the database, and owns obdb's.",
            )
    return DatabaseError(f"PostgreSQL: {message}")
