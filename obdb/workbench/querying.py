"""Runs the queries that the workbench writes: on all graphs, with inference, and quickly.

A click in Explore asks several queries that differ from earlier ones in a constant at most, and
compiling one takes longer than running it. So they use prepared statements as users' queries do.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property, lru_cache
from typing import Any

from obdb.execution.federation import RemoteAccess
from obdb.execution.planning import plan_query
from obdb.execution.prepared import LONGEST_TEXT, PreparedStatements
from obdb.execution.read_transaction import ReadTransaction
from obdb.postgres.request_context import current_request
from obdb.rewriter.compiled import Plan
from obdb.rewriter.compiler import Options
from obdb.rewriter.parser import parse_query

Rows = Sequence[tuple[Any, ...]]

_MOST_ANSWERS, _MOST_ROWS = 300, 300  # that are remembered
_parse_again = lru_cache(maxsize=200)(parse_query)


@dataclass
class Querier:
    transaction: ReadTransaction
    prepared: PreparedStatements  # of the transaction's server
    remote: RemoteAccess

    @cached_property
    def snapshot(self) -> str:
        """Transactions with the same one see the same data."""
        [(text,)] = self.transaction.connection.execute("SELECT pg_current_snapshot()::text")
        return str(text)

    def plan(self, sparql: str, threshold: Decimal | None) -> Plan:
        options = _options(threshold)
        is_short = len(sparql) <= LONGEST_TEXT
        query = (_parse_again if is_short else parse_query)(sparql)
        key = (sparql, options) if is_short else None
        plan = plan_query(self.transaction, query, options, self.remote, key)
        if self.transaction.is_overtaken:
            self.transaction.start_afresh()
            plan = plan_query(self.transaction, query, options, self.remote, key)
        return plan

    def select(self, sparql: str, threshold: Decimal | None) -> Rows:
        """Rows of terms, with None for what is unbound."""
        self.transaction.deadline.seconds_left()  # raises if there are none
        options, request = _options(threshold), current_request.get()
        setting, is_short = (Querier, options), len(sparql) <= LONGEST_TEXT
        position = request.position if request else 0
        if is_short and (found := self.prepared.answer(sparql, setting, (), position)):
            template, rows = found
            return template.plan.decode(rows)
        began, took = time.perf_counter(), None
        plan = self.plan(sparql, threshold)
        compiling = time.perf_counter() - began
        if is_short and plan.warnings == plan.hints and not plan.is_bulk:
            took = self.prepared.learn(sparql, setting, options, parse_query, self.transaction)
        start = time.perf_counter()
        try:
            return plan.decode(self.transaction.connection.execute(plan.sql).fetchall())
        finally:
            if took:
                took(compiling, time.perf_counter() - start)

    def count(self, sparql: str, threshold: Decimal | None) -> Rows:
        """The same for a query of counts, whose answer is kept until the next write."""
        answers: dict[object, Rows] = self.transaction.catalog.memo.setdefault(Querier, {})
        key = (self.snapshot, sparql, threshold)
        if (rows := answers.get(key)) is None:
            rows = self.select(sparql, threshold)
            if len(answers) >= _MOST_ANSWERS:
                answers.clear()
            if len(rows) <= _MOST_ROWS and len(sparql) <= LONGEST_TEXT:
                answers[key] = rows
        return rows


def _options(threshold: Decimal | None) -> Options:
    return Options(union_default_graph=True, threshold=threshold)
