"""One consistent view of catalog, labels and data, for the length of one request."""

import threading
import time
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, Self

from psycopg import pq

from obdb.connections import Connections, timeout_setting, translated_errors
from obdb.rewriter.plan import Plan
from obdb.schema.catalog import Catalog
from obdb.schema.catalog_reading import CATALOG_VERSION, read_catalog
from obdb.schema.errors import QueryTimeoutError, UsageError
from obdb.schema.facts import FactCache, StoredFacts
from obdb.schema.sql import Connection

BATCH_ROWS = 2000
_MOST_PLANS = 500

Rows = Sequence[tuple[Any, ...]]


def stream_rows(connection: Connection, sql: str) -> Generator[tuple[Any, ...], None, None]:
    """The connection is busy until they are all read, or closed."""
    size = BATCH_ROWS if pq.version() >= 170_000 else 1
    return connection.cursor().stream(sql, size=size)  # type: ignore[return-value]


class Deadline:
    def __init__(self, timeout: float | None) -> None:
        if timeout is not None and not timeout > 0:
            raise UsageError(f"a timeout of {timeout} seconds makes no sense: it must be above 0")
        self._end = None if timeout is None else time.monotonic() + timeout

    def seconds_left(self) -> float | None:
        """Raises an error if there are none."""
        if self._end is None:
            return None
        if (left := self._end - time.monotonic()) <= 0:
            raise QueryTimeoutError(
                "the request ran out of time", hint="Allow it a longer timeout."
            )
        return left


@dataclass
class Knowledge:
    """What can be remembered for as long as the catalog keeps its version."""

    catalog: Catalog
    facts: FactCache = field(default_factory=FactCache)
    plans: dict[object, Plan] = field(default_factory=dict)

    @property
    def is_full(self) -> bool:
        return self.facts.is_full or len(self.plans) > _MOST_PLANS


class View:
    """The database as a connection sees it. This one reads within a transaction that writes."""

    def __init__(self, connection: Connection, knowledge: Knowledge, deadline: Deadline) -> None:
        self.connection = connection
        self.knowledge = knowledge
        self.catalog = knowledge.catalog
        self.facts = StoredFacts(connection, knowledge.facts)
        self.deadline = deadline

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def batches(self, sql: str) -> Iterator[Rows]:
        """All are fetched at once, since the connection is needed for what comes next."""
        rows = self.connection.execute(sql).fetchall()
        return (rows[at : at + BATCH_ROWS] for at in range(0, len(rows), BATCH_ROWS))

    def close(self) -> None:
        pass


class ReadOnlyView(View):
    """A snapshot, on a connection of its own until it is closed. Its rows stream."""

    def __init__(
        self,
        connections: Connections,
        remembered: Knowledge | None,
        deadline: Deadline,
        scratch: bool = False,
    ) -> None:
        """`scratch` allows temporary tables. Closing the view undoes them."""
        self._connections = connections
        self._lock = threading.RLock()
        self._stream: Generator[tuple[Any, ...], None, None] | None = None
        self._closed = False
        begin = "BEGIN ISOLATION LEVEL REPEATABLE READ" + " READ ONLY" * (not scratch)
        statements = f"{begin}; {timeout_setting(deadline.seconds_left())}; {CATALOG_VERSION}"
        self.connection = connection = connections.take()
        try:
            [(version,)] = connection.execute(statements, prepare=False).set_result(-1)
            if remembered is None or remembered.catalog.version != version:
                remembered = Knowledge(read_catalog(connection))
            elif remembered.is_full:
                remembered = Knowledge(remembered.catalog)
        except BaseException:
            self.close()
            raise
        super().__init__(connection, remembered, deadline)

    def batches(self, sql: str) -> Iterator[Rows]:
        """The first is fetched now, so that its errors are raised now. The last closes the view."""
        self._stream = stream_rows(self.connection, sql)
        return self._remaining(self._fetch())

    def _remaining(self, batch: Rows) -> Iterator[Rows]:
        yield batch
        while len(batch) == BATCH_ROWS:
            with translated_errors():
                batch = self._fetch()
            yield batch

    def _fetch(self) -> Rows:
        with self._lock:
            if self._closed or self._stream is None:
                raise UsageError("the result was closed before it was read to its end")
            batch = list(islice(self._stream, BATCH_ROWS))
            if len(batch) < BATCH_ROWS:
                self.close()
            return batch

    def close(self) -> None:
        while not self._lock.acquire(timeout=0.05):
            # Another thread is waiting for rows.
            self.connection.cancel_safe()
        try:
            if not self._closed:
                self._closed = True
                if self._stream is not None:
                    self._stream.close()
                self._connections.give_back(self.connection)
        finally:
            self._lock.release()
