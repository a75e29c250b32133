"""What a plan is printed against."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from decimal import Decimal

from obdb.rewriter.algebra import Variable
from obdb.rewriter.expressions.values import Value
from obdb.rewriter.plan.base import PlanNode, Source
from obdb.rewriter.plan.environment import Environment
from obdb.rewriter.sql.scans.scan import Graphs, ScanSql
from obdb.rewriter.sql.scans.scanner import Scanner
from obdb.rewriter.sql.solutions import Solutions
from obdb.schema.ontology.relations import Relation
from obdb.schema.sql import Body
from obdb.schema.terms.term import Term


@dataclass
class Statement:
    """What all the parts of one statement share."""

    environment: Environment
    scanner: Scanner
    print: Callable[[PlanNode, "Context"], Solutions]
    stage: Callable[..., Value | None]
    stages: int  # in the whole plan
    warnings: list[str] = field(default_factory=list)
    parameters: dict[Term, Value] = field(default_factory=dict)


@dataclass(frozen=True)
class Context:
    statement: Statement
    infer: bool
    graphs: Graphs
    graph_column: str | None = None  # under GRAPH ?g, the SQL of the graph at hand
    # Values that stand in for variables: the caller's bindings, and the row that EXISTS tests.
    substituted: Mapping[Variable, Value] = field(default_factory=dict)
    # The solutions that these will be joined to. Their values may be used to narrow a search.
    joined_to: Solutions | None = None

    @property
    def source(self) -> Source:
        return Source(self.infer, self.graphs)

    def print(self, plan: PlanNode) -> Solutions:
        return self.statement.print(plan, self)

    def reading(self, source: Source) -> "Context":
        """For a leaf. Within GRAPH ?g, it may read a graph of its own."""
        column = self.graph_column if source.graphs.apart else None
        if (source, column) == (self.source, self.graph_column):
            return self
        return replace(self, infer=source.infer, graphs=source.graphs, graph_column=column)

    def beside(self, solutions: Solutions | None) -> "Context":
        return self if solutions is self.joined_to else replace(self, joined_to=solutions)

    def seeing(self, variables: frozenset[Variable]) -> "Context":
        """For a subquery, which only these variables of the outer rows may narrow."""
        if not (outer := self.joined_to):
            return self
        values = {name: value for name, value in outer.values.items() if name in variables}
        return self.beside(Solutions(values=values, nodes=outer.nodes) if values else None)

    def with_degrees(self, threshold: Decimal | None) -> "Context":
        """For a pattern that asks for its degree, and may have a threshold of its own."""
        scanner = self.statement.scanner
        highest = max(filter(None, (threshold, scanner.threshold)), default=None)
        return self._with(replace(scanner, exact=True, threshold=highest))

    def at_threshold(self, threshold: Decimal | None) -> "Context":
        scanner = self.statement.scanner
        return (
            self
            if threshold == scanner.threshold
            else self._with(replace(scanner, threshold=threshold))
        )

    def as_chosen(self, *, first_page: bool, probes: bool) -> "Context":
        """For a scan whose way of reading the optimizer has chosen."""
        if not (first_page or probes):
            return self
        return self._with(replace(self.statement.scanner, first_page=first_page, probes=probes))

    def _with(self, scanner: Scanner) -> "Context":
        return replace(self, statement=replace(self.statement, scanner=scanner))

    def after(self, body: Body) -> AbstractContextManager[None]:
        """Within it, a stage may draw its candidates from these rows."""
        return self.statement.scanner.staging.after(body)

    def feeds_a_stage(self, plan: PlanNode) -> bool:
        """Whether a stage may fetch this node's rows, which must then be the same each time."""
        return self.statement.stages > plan.stages

    def alias(self, stem: str) -> str:
        return self.statement.scanner.aliases(stem)

    def relation(self, prop: Term) -> Relation:
        return self.statement.environment.relation(prop, self.source)

    def in_graph(self, scan: ScanSql) -> ScanSql:
        if self.graph_column and not scan.is_empty:
            scan.body.where(f"{scan.g} = {self.graph_column}")
        return scan
