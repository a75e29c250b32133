"""How an open database reads and writes: snapshots, transactions, and what it remembers."""

import os
import threading
import time
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import lru_cache, partial
from typing import TypeVar

import psycopg

from obdb.arguments import prefixes_of, sparql_text
from obdb.disk import needing_room
from obdb.execution.caches import CatalogCache, LatestCache
from obdb.execution.deadline import Deadline
from obdb.execution.federation import RemoteAccess
from obdb.execution.planning import plan_query
from obdb.execution.prepared import LONGEST_TEXT, MOST_SECONDS, PreparedStatements
from obdb.execution.read_transaction import ReadTransaction, Rows, SnapshotTransaction
from obdb.execution.write_transaction import begin, commit, position_after_commit
from obdb.postgres.connection import PooledConnection
from obdb.postgres.failures import (
    ConflictError,
    UnavailableError,
    is_conflict,
    is_loss,
    translated_errors,
)
from obdb.postgres.primary import Primary, timeout_setting
from obdb.postgres.replicas import Server, Servers, WrongReplicaError
from obdb.postgres.request_context import current_request
from obdb.results import Result
from obdb.rewriter.algebra import Query
from obdb.rewriter.compiled import Plan
from obdb.rewriter.compiler import Options
from obdb.rewriter.parser import parse_query
from obdb.rewriter.stages import services_of
from obdb.rules.engine import Engine
from obdb.rules.rulebook import Shelf
from obdb.storage.creation import open_schemas
from obdb.storage.progress import Progress, unwatched
from obdb.storage.writer import Writer

T = TypeVar("T")

_ATTEMPTS = 5
_LONGEST_REMEMBERED = 20_000  # characters of a query


class _BehindError(Exception):
    """A standby has not yet replayed a write that the reader must see."""


class Session:
    """The connections and caches behind a `Database`. The server shares them."""

    def __init__(
        self,
        target: str | os.PathLike[str] | None,
        replicas: Sequence[str] = (),
        *,
        create: bool,
        processes: int = 1,
        refuse_wrong_replicas: bool = True,
    ) -> None:
        """`processes` is how many share the server's connections."""
        opening = partial(open_schemas, rules=partial(Engine, shelf=Shelf()))
        self.primary = primary = Primary(target, opening, create=create, processes=processes)
        self.servers = Servers(primary, replicas, refuse_wrong_replicas)
        # Each server has its own: a plan made on one can name a term that another lacks yet.
        servers = (self.servers.primary, *self.servers.standbys)
        self.caches = {server: LatestCache(server.pool) for server in servers}
        self.prepared = {
            server: PreparedStatements(server.pool, primary.share.prepared) for server in servers
        }
        self.shelf = Shelf()
        self._thread = threading.local()
        self._open_transactions: weakref.WeakSet[ReadTransaction] = weakref.WeakSet()
        self._written = 0  # the position of the last write, if there are standbys
        self._written_lock = threading.Lock()
        self._release = weakref.finalize(self, _close, self.servers, [*self.prepared.values()])

    def close(self) -> None:
        """Ends open results. An embedded server stops once its last user has closed it."""
        for transaction in list(self._open_transactions):
            transaction.close()
        self._release()

    def query(
        self,
        text: str,
        base: str | None,
        prefixes: Mapping[str, str] | None,
        options: Options,
        timeout: float | None,
        remote: RemoteAccess | None,
    ) -> Result:
        declared = prefixes_of(prefixes)
        setting = (base, declared, replace(options, bindings=()) if options.bindings else options)
        may_be_prepared = (
            len(sparql_text(text)) <= LONGEST_TEXT
            and not self._writer
            and (timeout is None or timeout >= MOST_SECONDS)
        )
        servers = self.servers.for_a_query()
        if may_be_prepared and (
            prepared := self.prepared[servers[0]].answer(
                text, setting, options.bindings, self._position
            )
        ):
            if request_context := current_request.get():
                request_context.server = servers[0].number
            template, rows = prepared
            return result_of(template.query, template.plan, iter([rows]), lambda: None)

        began = time.perf_counter()

        def run(transaction: ReadTransaction, query: Query, plan: Plan) -> Result:
            took, preparing = None, time.perf_counter() - began
            if may_be_prepared and plan.warnings == plan.hints and not plan.is_bulk:
                parse = partial(_parse, base=base, prefixes=declared)
                took = self.prepared[servers[0]].learn(text, setting, options, parse, transaction)
            start = time.perf_counter()
            try:
                batches = transaction.batches(plan.sql)
            finally:
                if took:
                    took(preparing, time.perf_counter() - start)
            return result_of(query, plan, batches, lambda: self.close_transaction(transaction))

        return self.planned(text, base, prefixes, options, timeout, remote, run, servers)

    def planned(
        self,
        text: str,
        base: str | None,
        prefixes: Mapping[str, str] | None,
        options: Options,
        timeout: float | None,
        remote: RemoteAccess | None,
        use: Callable[[ReadTransaction, Query, Plan], T],
        servers: list[Server],
        *,
        with_steps: bool = False,
    ) -> T:
        deadline = Deadline(timeout, of_query=True)
        short = len(sparql_text(text)) <= _LONGEST_REMEMBERED
        declared = prefixes_of(prefixes)
        query = (_parse_again if short else _parse)(text, base, declared)
        key = (text, base, declared, options) if short and not with_steps else None

        def run(transaction: ReadTransaction) -> T:
            make_plan = partial(
                plan_query, transaction, query, options, remote or RemoteAccess(), key
            )
            if key not in transaction.cache.plans and services_of(query.pattern):
                transaction.start_afresh()  # or the other endpoint might be asked twice
            plan = make_plan()
            if transaction.is_overtaken:
                transaction.start_afresh()
                plan = make_plan()
            return use(transaction, query, plan)

        return self.reading(run, deadline, servers=servers)

    def read_once(self, read: Callable[[ReadTransaction], T]) -> T:
        def run(transaction: ReadTransaction) -> T:
            with transaction:
                return read(transaction)

        return self.reading(run)

    def reading(
        self,
        use: Callable[[ReadTransaction], T],
        deadline: Deadline | None = None,
        *,
        scratch: bool = False,
        servers: list[Server] | None = None,
    ) -> T:
        """`use` closes the transaction, or hands it on to a result.

        With `servers`, it must be fit to run again. While it runs, the first is the one in use.
        """
        deadline = deadline or Deadline(None)
        with translated_errors():
            if writer := self._writer:
                with writer.savepoint():
                    writer.connection.execute(deadline.setting())
                    found = use(
                        ReadTransaction(writer.connection, CatalogCache(writer.catalog), deadline)
                    )
                    writer.connection.execute(timeout_setting(None))
                    return found
            while servers and len(servers) > 1:
                try:
                    return self._use(self._begin_reading(servers[0], deadline, scratch), use)
                except (UnavailableError, WrongReplicaError) as error:
                    servers[0].set_fault(error.cause)
                except psycopg.Error as error:
                    if not (is_loss(error) or is_conflict(error) or _is_replaced_table(error)):
                        raise
                except _BehindError:
                    pass
                del servers[0]
            return self._on_primary(use, deadline, scratch, is_repeatable=bool(servers))

    def _on_primary(
        self,
        use: Callable[[ReadTransaction], T],
        deadline: Deadline,
        scratch: bool,
        is_repeatable: bool,
    ) -> T:
        attempts = losses = 0
        while True:
            transaction = None
            try:
                transaction = self._begin_reading(self.servers.primary, deadline, scratch)
                return self._use(transaction, use)
            except psycopg.Error as error:
                attempts += 1
                losses += is_loss(error)
                # Only once after a loss: the query itself may be what ended the connection.
                is_passing = is_conflict(error) or (is_loss(error) and losses == 1)
                may_repeat = is_passing and (is_repeatable or transaction is None)
                if attempts == _ATTEMPTS or not (may_repeat or _is_replaced_table(error)):
                    raise

    def _begin_reading(self, server: Server, deadline: Deadline, scratch: bool) -> ReadTransaction:
        connection = server.pool.take(deadline.seconds_left())
        try:
            if not connection.has_reached(self._position):
                raise _BehindError
        except BaseException:
            server.pool.give_back(connection)
            raise
        if connection.request_context:
            connection.request_context.server = server.number
        return SnapshotTransaction(server.pool, connection, self.caches[server], deadline, scratch)

    def _use(self, transaction: ReadTransaction, use: Callable[[ReadTransaction], T]) -> T:
        self._open_transactions.add(transaction)
        try:
            return use(transaction)
        except BaseException:
            transaction.close()
            raise

    @property
    def _position(self) -> int:
        """A program reads its own writes. An endpoint's clients each say which they must see."""
        request_context = current_request.get()
        return request_context.position if request_context else self._written

    def close_transaction(self, transaction: ReadTransaction) -> None:
        """A result holds this method, and so keeps its database open."""
        transaction.close()

    @property
    def _writer(self) -> Writer | None:
        return getattr(self._thread, "writer", None)

    @contextmanager
    def writing(
        self, deadline: Deadline | None = None, progress: Progress | None = None
    ) -> Iterator[Writer]:
        deadline = deadline or Deadline(None)
        watch = (deadline.seconds_left, progress or unwatched)
        if writer := self._writer:
            with translated_errors(), writer.savepoint(), writer.watched(*watch):
                yield writer
            return
        primary = self.servers.primary
        with translated_errors(), needing_room():
            connection = begin(primary.pool, deadline)
            try:
                cache = self.caches[primary].latest
                known = cache.catalog if cache else None
                self._thread.writer = writer = Writer(
                    connection, known, partial(Engine, shelf=self.shelf)
                )
                with writer.watched(*watch):
                    yield writer
                writer.before_commit()
                commit(connection)
                self._note_position(connection)
                if writer.catalog is not known:
                    self.caches[primary].keep(writer.catalog)
                writer.after_commit()
            finally:
                self._thread.writer = None
                primary.pool.give_back(connection)

    def _note_position(self, connection: PooledConnection) -> None:
        if request_context := current_request.get():
            request_context.position = position_after_commit(connection)
        elif self.servers.standbys:
            with self._written_lock:  # asked within it, so the latest answer is the one kept
                self._written = position_after_commit(connection)

    def write(
        self,
        work: Callable[[Writer], T],
        deadline: Deadline | None = None,
        progress: Progress | None = None,
    ) -> T:
        """Does it again if PostgreSQL ends it to break a deadlock."""
        for _ in range(0 if self._writer else _ATTEMPTS - 1):
            with suppress(ConflictError), self.writing(deadline, progress) as writer:
                return work(writer)
        with self.writing(deadline, progress) as writer:
            return work(writer)


def _close(servers: Servers, prepared: Sequence[PreparedStatements]) -> None:
    for statements in prepared:
        statements.close()
    servers.close()


def _is_replaced_table(error: psycopg.Error) -> bool:
    """A write can replace a table just after a snapshot was taken."""
    return isinstance(error, psycopg.errors.UndefinedTable)


def result_of(
    query: Query, plan: Plan, batches: Iterator[Rows], close: Callable[[], None]
) -> Result:
    return Result(
        query.form,
        [variable.name for variable in query.variables],
        map(plan.decode, batches),
        close=close,
        prefixes=dict(query.prefixes),
        warnings=plan.warnings,
    )


def _parse(text: str, base: str | None, prefixes: tuple[tuple[str, str], ...]) -> Query:
    return parse_query(text, base=base, prefixes=dict(prefixes))


_parse_again = lru_cache(maxsize=500)(_parse)
