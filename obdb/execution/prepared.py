"""Answers a small query that fits a known template in one round trip, by a prepared statement.

For a large answer, a plan that is made for the query's own constants is better. So a template's
statement is used only while its queries have been quick. A run is given up after `MOST_SECONDS` or
`MOST_ROWS`, and the query is then compiled as any other.

A template has a statement for each combination of broad and narrow nodes that it has met. Only the
database knows which a query has, so they are tried in turn, the last one that applied first.
"""

import math
import time
from collections import deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import psycopg

from obdb.execution.read_transaction import ReadTransaction
from obdb.postgres.connection import PooledConnection
from obdb.postgres.pool import Pool
from obdb.rewriter.algebra import Query
from obdb.rewriter.compiler import Options
from obdb.rewriter.templates import (
    Bindings,
    Constant,
    TemplatePlan,
    compile_template,
    split_constants,
)
from obdb.schema.errors import Error

MOST_ROWS = 1000
MOST_SECONDS = 0.05
LONGEST_TEXT = 4000
_MOST_TEMPLATES = 200
_MOST_STATEMENTS = 8  # for one template
_LONGEST_REST = 1024

# The answer is meant to be small, so only lookups by index are wanted, whatever the estimates say.
_SETTINGS = {
    "default_transaction_read_only": "on",
    "statement_timeout": f"{MOST_SECONDS * 1000:.0f}",
    "plan_cache_mode": "force_generic_plan",
    "max_parallel_workers_per_gather": "0",
    "enable_hashjoin": "off",
}


@dataclass
class _Template:
    constants: Sequence[Constant]  # of its first query
    varying: frozenset[int] = frozenset()
    plans: tuple[TemplatePlan, ...] = ()
    # What its last query took without the prepared statement: in SQL, and before that.
    seconds: float = math.inf
    preparing: float = 0
    rest: int = 0  # queries to pass before the statement is tried again
    next_rest: int = 1

    def back_off(self) -> None:
        self.rest, self.next_rest = self.next_rest, min(self.next_rest * 4, _LONGEST_REST)

    def others(self, plan: TemplatePlan) -> tuple[TemplatePlan, ...]:
        return tuple(each for each in self.plans if each is not plan)


class Lookup(NamedTuple):
    """A query as a run of its template's statement."""

    template: _Template
    plan: TemplatePlan
    arguments: list[str]

    def solutions(self, rows: list[Any] | None, seconds: float) -> list[Any] | None:
        """`rows` is None if the statement failed. Returns None if the query must be compiled."""
        template, plan = self.template, self.plan
        if rows is not None and not rows[0][-1]:
            return None
        # Its first runs on a connection include planning, so one slow run means little.
        is_slow = seconds > 2 * template.seconds + template.preparing + 0.002
        if rows is None or len(rows) > MOST_ROWS:
            template.back_off()
            template.plans = template.others(plan)  # the next is made for a later query
            return None
        if is_slow:
            template.back_off()
        else:
            template.next_rest = 1
        if template.plans and template.plans[0] is not plan:
            template.plans = (plan, *template.others(plan))
        return rows if rows[0][-2] else []


class PreparedStatements:
    """The templates of one server.

    `setting` is what a query's meaning depends on, apart from its text and its bindings.
    """

    def __init__(self, pool: Pool, connections: int) -> None:
        self.size = connections
        self._pool = pool
        self._losses = pool.losses
        self._templates: dict[Hashable, _Template] = {}
        self._idle: deque[PooledConnection | None] = deque([None] * connections)

    def close(self) -> None:
        self._templates.clear()
        while self._idle:
            if connection := self._idle.pop():
                connection.close()

    def connect(self) -> PooledConnection:
        return self._pool.connect(_SETTINGS)

    def look_up(self, text: str, setting: Hashable) -> Lookup | None:
        """The statement that is likeliest to answer the query."""
        return next(self._lookups(text, setting, ()), None)

    def _lookups(self, text: str, setting: Hashable, bindings: Bindings) -> Iterator[Lookup]:
        if self._losses != self._pool.losses:
            self._losses = self._pool.losses
            self._templates.clear()
        around, constants = split_constants(text, bindings)
        if template := self._templates.get((around, setting)):
            for plan in template.plans:
                if template.rest <= 0 and (arguments := plan.arguments(constants)) is not None:
                    yield Lookup(template, plan, arguments)

    def answer(
        self, text: str, setting: Hashable, bindings: Bindings, position: int
    ) -> tuple[TemplatePlan, list[Any]] | None:
        """None on any failure. Compiling the query then gives the answer, or the error."""
        for lookup in self._lookups(text, setting, bindings):
            if (rows := self._run(lookup, position)) is not None:
                return lookup.plan, rows
        return None

    def _run(self, lookup: Lookup, position: int) -> list[Any] | None:
        try:
            connection = self._idle.pop()
        except IndexError:
            return None
        start, rows = time.perf_counter(), None
        try:
            connection = connection or self.connect()
            if not connection.has_reached(position):
                return None
            rows = connection.fetch_lookup(lookup.plan.plan.sql, lookup.arguments, _SETTINGS)
        except (psycopg.Error, Error):
            if connection and connection.closed:
                connection = None
                self._pool.note_loss()
        finally:
            self._idle.append(connection)
        return lookup.solutions(rows, time.perf_counter() - start)

    def learn(
        self,
        text: str,
        setting: Hashable,
        options: Options,
        parse: Callable[[str], Query],
        transaction: ReadTransaction,
    ) -> Callable[[float, float], None]:
        """Notes a query that was compiled. Call the result with its seconds before and in SQL."""
        around, constants = split_constants(text, options.bindings)
        if (template := self._templates.get((around, setting))) is None:
            if len(self._templates) >= _MOST_TEMPLATES:
                self._templates.clear()
            template = self._templates[around, setting] = _Template(constants)
        elif template.rest > 0:
            template.rest -= 1
        elif template.seconds < MOST_SECONDS / 2:
            pairs = enumerate(zip(constants, template.constants, strict=True))
            varying = template.varying | {number for number, (new, old) in pairs if new != old}
            catalog, lookups = transaction.catalog, transaction.lookups
            # Each is tested, since a query that overlaps a write may put an outdated one back.
            current = tuple(
                plan
                for plan in template.plans
                if plan.version == catalog.version and plan.varying.keys() == varying
            )
            template.varying, template.plans = varying, current
            if not any(plan.is_meant_for(constants, catalog, lookups) for plan in current):
                plan = compile_template(
                    text, sorted(varying), parse, catalog, lookups, options, MOST_ROWS + 1
                )
                template.plans = (plan, *current)[:_MOST_STATEMENTS] if plan else ()
                if plan is None:
                    template.constants, template.varying = constants, frozenset()
                    template.back_off()

        def took(preparing: float, seconds: float) -> None:
            if seconds < template.seconds / 4:  # the queries have become smaller
                template.rest = min(template.rest, template.next_rest // 64)
            template.preparing, template.seconds = min(preparing, MOST_SECONDS / 5), seconds
            if seconds >= MOST_SECONDS / 2:
                template.plans = ()

        return took
