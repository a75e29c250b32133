"""Answers a small query of a known shape in one round trip, by a prepared statement.

A plan made for its constants is the better one for a large answer. So this way is tried only
while a shape's queries have been quick, and is given up after a moment or a page of rows.
"""

import time
from collections import deque
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import psycopg

from obdb.connections import Connections
from obdb.rewriter.algebra import Query
from obdb.rewriter.compiler import Options
from obdb.rewriter.shapes import ShapePlan, compile_shape, split_constants
from obdb.schema.sql import Connection
from obdb.views import View

MOST_ROWS = 1000
MOST_SECONDS = 0.05
_MOST_CONNECTIONS = 4
_MOST_SHAPES = 200
_LONGEST_REST = 1024

# The answer is meant to be small, so only lookups by index are wanted, whatever the estimates say.
_SESSION = f"""
    SET default_transaction_read_only = on; SET statement_timeout = {MOST_SECONDS * 1000:.0f};
    SET plan_cache_mode = force_generic_plan; SET max_parallel_workers_per_gather = 0;
    SET enable_hashjoin = off; SET enable_mergejoin = off"""


@dataclass
class _Shape:
    constants: Sequence[str]  # of its first query
    varying: frozenset[int] = frozenset()
    plan: ShapePlan | None = None
    version: int = 0  # of the catalog that the plan is for
    seconds: float = 0  # that the ordinary way last took
    rest: int = 0  # queries to go the ordinary way, before this one is tried again
    next_rest: int = 1

    def back_off(self) -> None:
        self.rest, self.next_rest = self.next_rest, min(self.next_rest * 4, _LONGEST_REST)


class QuickLane:
    """`setting` is all but the text that a query's meaning depends on."""

    def __init__(self, connections: Connections) -> None:
        self._connections = connections
        self._shapes: dict[Hashable, _Shape] = {}
        self._idle: deque[Connection | None] = deque([None] * _MOST_CONNECTIONS)

    def close(self) -> None:
        self._shapes.clear()
        while self._idle:
            if connection := self._idle.pop():
                connection.close()

    def answer(self, text: str, setting: Hashable) -> tuple[ShapePlan, list[Any]] | None:
        around, constants = split_constants(text)
        shape = self._shapes.get((around, setting))
        if shape is None or (plan := shape.plan) is None or shape.rest > 0:
            return None
        if (arguments := plan.arguments(constants)) is None:
            return None
        start = time.perf_counter()
        rows = self._fetch(plan.plan.sql, arguments)
        if rows is None or len(rows) > MOST_ROWS:
            shape.back_off()
            return None
        if not rows[0][-1]:
            return None
        # Its first runs on a connection include planning, so one slow run means little.
        if time.perf_counter() - start > 2 * shape.seconds + 0.002:
            shape.back_off()
        else:
            shape.next_rest = 1
        return plan, rows if rows[0][-2] else []

    def learn(
        self,
        text: str,
        setting: Hashable,
        options: Options,
        parse: Callable[[str], Query],
        view: View,
    ) -> Callable[[float], None]:
        """From a query that goes the ordinary way. Returns what to tell how long that took."""
        around, constants = split_constants(text)
        if (shape := self._shapes.get((around, setting))) is None:
            if len(self._shapes) >= _MOST_SHAPES:
                self._shapes.clear()
            shape = self._shapes[around, setting] = _Shape(constants, rest=1)
        elif shape.rest > 0:
            shape.rest -= 1
        elif shape.seconds < MOST_SECONDS / 2:
            pairs = enumerate(zip(constants, shape.constants, strict=True))
            varying = shape.varying | {number for number, (new, old) in pairs if new != old}
            version = view.catalog.version
            if not shape.plan or (varying, version) != (shape.varying, shape.version):
                shape.varying, shape.version = varying, version
                shape.plan = compile_shape(
                    text, sorted(varying), parse, view.catalog, view.facts, options, MOST_ROWS + 1
                )
                if shape.plan is None:
                    shape.constants, shape.varying = constants, frozenset()
                    shape.back_off()

        def took(seconds: float) -> None:
            shape.seconds = seconds
            if seconds >= MOST_SECONDS / 2:
                shape.plan = None

        return took

    def _fetch(self, sql: str, arguments: Sequence[str]) -> list[Any] | None:
        """None on any failure: the ordinary way then answers, or says what is wrong."""
        try:
            connection = self._idle.pop()
        except IndexError:
            return None
        try:
            if connection is None or connection.closed:
                connection = self._connections.open_another(_SESSION)
            return psycopg.RawCursor(connection).execute(sql, arguments, prepare=True).fetchall()
        except psycopg.Error:
            return None
        finally:
            self._idle.append(connection)
