"""Compiles a query in a transaction, and calls the endpoints of its SERVICE patterns on the way."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace

from obdb.execution.federation import RemoteAccess
from obdb.execution.read_transaction import ReadTransaction
from obdb.formats.writers.ntriples import term_text
from obdb.rewriter.algebra import Pattern, Project, Query, Service, Slice, Values, Variable
from obdb.rewriter.algebra.traversal import in_scope, walk
from obdb.rewriter.compiled import Plan
from obdb.rewriter.compiler import Options, compile_query
from obdb.rewriter.stages import Solution, run_stages, services_of
from obdb.schema.errors import RemoteError
from obdb.schema.terms.term import Kind, Term


@dataclass(frozen=True)
class Explanation:
    """How a query is answered.

    `sql` is runnable as it stands, and `rewrites` says how hierarchies were read. `steps` is obdb's
    plan in words, with estimated rows. `warnings` are those that the query would give. With
    `analyze`, the steps have their actual rows too, and `plan` is PostgreSQL's EXPLAIN ANALYZE.
    """

    sql: str
    rewrites: tuple[str, ...]
    plan: str | None = None
    warnings: tuple[str, ...] = ()
    steps: tuple[str, ...] = ()


def explanation_of(plan: Plan, transaction: ReadTransaction, *, analyze: bool) -> Explanation:
    """The plan must have been compiled in this transaction."""
    execute = transaction.connection.execute
    lines = execute(f"EXPLAIN ANALYZE {plan.sql}") if analyze else ()
    account = "\n".join(line for (line,) in lines) or None

    def count(query: str) -> int:
        transaction.deadline.seconds_left()
        return int(execute(query).fetchall()[0][0])

    steps = plan.steps(count if analyze else None) if plan.steps else ()
    return Explanation(plan.sql, plan.rewrites, account, plan.warnings, steps)


def plan_query(
    transaction: ReadTransaction,
    query: Query,
    options: Options,
    remote: RemoteAccess,
    key: Hashable = None,
) -> Plan:
    """With a `key`, the plan is remembered under it."""
    if plan := transaction.cache.plans.get(key):
        return plan
    services = services_of(query.pattern)
    if not services:
        plan = compile_query(query, transaction.catalog, transaction.lookups, options)
        plan = replace(plan, warnings=(*plan.warnings, *_stray_variables(query, options)))
        if key is not None and plan.reusable:
            transaction.cache.plans[key] = replace(plan, steps=None)
        return plan

    for service in services:
        if isinstance(service.endpoint, Term):
            remote.check(service.endpoint.lex)
    stages = _Stages(transaction, query, options, remote)
    staged = replace(query, pattern=run_stages(query.pattern, stages))
    plan = compile_query(staged, transaction.catalog, transaction.lookups, options)
    rewrites, warnings = (*stages.rewrites, *plan.rewrites), (*stages.warnings, *plan.warnings)
    return replace(plan, rewrites=rewrites, warnings=tuple(dict.fromkeys(warnings)))


def _stray_variables(query: Query, options: Options) -> Iterator[str]:
    """A mistyped name is valid SPARQL, with an answer that looks right."""
    given = [variable for variable, _ in options.bindings]
    if given:
        mentioned = {node for node in walk(query) if isinstance(node, Variable)}
        for variable in given:
            if variable not in mentioned:
                yield f"?{variable.name} is given a value, but the query has no such variable."
    if query.form == "SELECT":
        selection = next((node for node in walk(query.pattern) if isinstance(node, Project)), None)
        bound = {*given, *in_scope(selection.pattern if selection else query.pattern)}
        for variable in query.variables:
            if variable not in bound:
                yield f"?{variable.name} is never given a value. Is its name mistyped?"


def select_all(query: Query, pattern: Pattern, limit: int | None = None) -> Query:
    variables = in_scope(pattern)
    pattern = Project(pattern, variables)
    pattern = pattern if limit is None else Slice(pattern, limit=limit)
    return Query("SELECT", pattern, query.dataset, variables, prefixes=query.prefixes)


class _Stages:
    def __init__(
        self, transaction: ReadTransaction, query: Query, options: Options, remote: RemoteAccess
    ) -> None:
        self._transaction = transaction
        self._query = query
        self._options = options
        self._remote = remote
        self.rewrites: list[str] = []
        self.warnings: list[str] = []

    def evaluate(self, pattern: Pattern, limit: int | None) -> list[Solution]:
        transaction, query = self._transaction, select_all(self._query, pattern, limit)
        plan = compile_query(query, transaction.catalog, transaction.lookups, self._options)
        self.warnings += plan.warnings
        return [
            {variable: term for variable, term in zip(query.variables, row, strict=True) if term}
            for row in plan.decode(transaction.connection.execute(plan.sql).fetchall())
        ]

    def call(self, service: Service, endpoint: Term, given: Values | None) -> list[Solution]:
        text = service.text
        limit = service.pattern.limit if isinstance(service.pattern, Slice) and not given else None
        if given:
            names = " ".join(f"?{variable.name}" for variable in given.variables)
            rows = (" ".join(term_text(term) for term in row if term) for row in given.rows)
            text += f"\nVALUES ({names}) {{ {' '.join(f'({row})' for row in rows)} }}"
        try:
            if endpoint.kind is not Kind.IRI:
                raise RemoteError(f"SERVICE needs an IRI, and got {term_text(endpoint)}")
            seconds = self._transaction.deadline.seconds_left()
            found = self._remote.select(endpoint.lex, text, seconds, limit)
        except RemoteError as error:
            self._transaction.deadline.seconds_left()
            if not service.silent:
                raise
            self.warnings.append(f"SERVICE SILENT failed: {error.cause}")
            return [{}]
        self.rewrites.append(f"SERVICE <{endpoint.lex}>: {len(found)} rows fetched, as values")
        return [{Variable(name): term for name, term in row.items()} for row in found]
