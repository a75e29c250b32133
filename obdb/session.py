"""How an open database reads and writes: snapshots, transactions, and what it remembers."""

import threading
import time
import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache, partial
from typing import Self, TypeVar

import psycopg

from obdb.arguments import (
    prefixes_of,
    sparql_text,
)
from obdb.connections import Connections, timeout_setting, translated_errors
from obdb.planning import plan_query
from obdb.quick import MOST_SECONDS, QuickLane
from obdb.remote import RemoteAccess
from obdb.results import Result
from obdb.rewriter.algebra import Query
from obdb.rewriter.compiler import Options
from obdb.rewriter.parser import parse_query
from obdb.rewriter.plan import Plan
from obdb.rules.engine import Engine
from obdb.rules.rulebook import Shelf
from obdb.schema.writing.writer import Writer
from obdb.views import Deadline, Knowledge, ReadOnlyView, Rows, View

T = TypeVar("T")

_ATTEMPTS = 5
_LONGEST_REMEMBERED = 20_000  # characters of a query
_LONGEST_SHAPE = 4000


class Session:
    def __init__(self, connections: Connections) -> None:
        self._connections = connections
        self._knowledge: Knowledge | None = None
        self._shelf = Shelf()
        self._thread = threading.local()
        self._views: weakref.WeakSet[View] = weakref.WeakSet()
        self._quick = QuickLane(connections)
        self._release = weakref.finalize(self, _close, self._quick, connections)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Ends open results. An embedded server stops once its last user has closed it."""
        for view in list(self._views):
            view.close()
        self._release()

    def _query(
        self,
        text: str,
        base: str | None,
        prefixes: Mapping[str, str] | None,
        options: Options,
        timeout: float | None,
        remote: RemoteAccess | None,
    ) -> Result:
        declared = prefixes_of(prefixes)
        setting = (base, declared, options)
        may_be_quick = (
            len(sparql_text(text)) <= _LONGEST_SHAPE
            and not (options.bindings or self._writer)
            and (timeout is None or timeout >= MOST_SECONDS)
        )
        if may_be_quick and (quick := self._quick.answer(text, setting)):
            shape, rows = quick
            return _result(shape.query, shape.plan, iter([rows]), lambda: None)

        def run(view: View, query: Query, plan: Plan) -> Result:
            took = None
            if may_be_quick and not plan.warnings:
                parse = partial(_parse, base=base, prefixes=declared)
                took = self._quick.learn(text, setting, options, parse, view)
            start = time.perf_counter()
            batches = view.batches(plan.sql)
            if took:
                took(time.perf_counter() - start)
            return _result(query, plan, batches, lambda: self._close_view(view))

        return self._planned(text, base, prefixes, options, timeout, remote, run)

    def _planned(
        self,
        text: str,
        base: str | None,
        prefixes: Mapping[str, str] | None,
        options: Options,
        timeout: float | None,
        remote: RemoteAccess | None,
        use: Callable[[View, Query, Plan], T],
    ) -> T:
        deadline = Deadline(timeout)
        short = len(sparql_text(text)) <= _LONGEST_REMEMBERED
        declared = prefixes_of(prefixes)
        query = (_parse_again if short else _parse)(text, base, declared)
        key = (text, base, declared, options) if short else None

        def run(view: View) -> T:
            return use(view, query, plan_query(view, query, options, remote or RemoteAccess(), key))

        return self._reading(run, deadline)

    def _read_once(self, read: Callable[[View], T]) -> T:
        def run(view: View) -> T:
            with view:
                return read(view)

        return self._reading(run)

    def _reading(
        self, use: Callable[[View], T], deadline: Deadline | None = None, *, scratch: bool = False
    ) -> T:
        """`use` closes the view, or hands it on to a result."""
        deadline = deadline or Deadline(None)
        with translated_errors():
            if writer := self._writer:
                with writer.savepoint():
                    writer.connection.execute(timeout_setting(deadline.seconds_left()))
                    found = use(View(writer.connection, Knowledge(writer.catalog), deadline))
                    writer.connection.execute(timeout_setting(None))
                    return found
            for _ in range(_ATTEMPTS - 1):
                try:
                    return self._in_snapshot(use, deadline, scratch)
                except psycopg.errors.UndefinedTable:
                    continue  # a write replaced a table just after the snapshot was taken
            return self._in_snapshot(use, deadline, scratch)

    def _in_snapshot(self, use: Callable[[View], T], deadline: Deadline, scratch: bool) -> T:
        try:
            view = ReadOnlyView(self._connections, self._knowledge, deadline, scratch)
        except (psycopg.errors.AdminShutdown, psycopg.errors.CrashShutdown):
            view = ReadOnlyView(self._connections, self._knowledge, deadline, scratch)
        self._knowledge = view.knowledge
        self._views.add(view)
        try:
            return use(view)
        except BaseException:
            view.close()
            raise

    def _close_view(self, view: View) -> None:
        """A result holds this method, and so keeps its database open."""
        view.close()

    @property
    def _writer(self) -> Writer | None:
        return getattr(self._thread, "writer", None)

    @contextmanager
    def _writing(self, deadline: Deadline | None = None) -> Iterator[Writer]:
        if writer := self._writer:
            with translated_errors(), writer.savepoint():
                yield writer
            return
        connection = self._connections.take()
        try:
            with translated_errors():
                with connection.transaction():
                    limit = timeout_setting(deadline.seconds_left() if deadline else None)
                    connection.execute(f"SET TRANSACTION ISOLATION LEVEL READ COMMITTED; {limit}")
                    known = self._knowledge.catalog if self._knowledge else None
                    self._thread.writer = writer = Writer(
                        connection, known, partial(Engine, shelf=self._shelf)
                    )
                    yield writer
                    writer.before_commit()
                if writer.catalog is not known:
                    self._knowledge = Knowledge(writer.catalog)
                writer.after_commit()
        finally:
            self._thread.writer = None
            self._connections.give_back(connection)


def _close(quick: QuickLane, connections: Connections) -> None:
    quick.close()
    connections.close()


def _result(query: Query, plan: Plan, batches: Iterator[Rows], close: Callable[[], None]) -> Result:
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
