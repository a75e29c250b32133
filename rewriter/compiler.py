"""From a parsed query to its SQL: the algebra is normalized, planned, optimized and printed."""

from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial

from obdb.rewriter.algebra import Dataset, Query, Variable
from obdb.rewriter.algebra.notation import show
from obdb.rewriter.algebra.traversal import walk
from obdb.rewriter.compiled import Output, Plan, output_columns
from obdb.rewriter.constants import constants_of, read_by_value_only
from obdb.rewriter.expressions import constant, output
from obdb.rewriter.expressions.values import Value
from obdb.rewriter.geosparql.variable_predicates import name_spatial_properties
from obdb.rewriter.hints.checks import run_checks
from obdb.rewriter.hints.review import Review
from obdb.rewriter.hints.steps import Steps
from obdb.rewriter.optimizer.algebra_passes.rename_local_variables import rename_local_variables
from obdb.rewriter.optimizer.pipeline import normalize, optimize
from obdb.rewriter.plan.base import PlanNode, Source
from obdb.rewriter.plan.building import build_plan, compares_geometries
from obdb.rewriter.plan.demand import Demand
from obdb.rewriter.plan.description import MOST_COUNTED, describe, line_text
from obdb.rewriter.plan.environment import Environment
from obdb.rewriter.plan.nodes import Join
from obdb.rewriter.plan.traversal import walk_plan
from obdb.rewriter.sought_words import only_sought
from obdb.rewriter.sql import forms
from obdb.rewriter.sql.context import Context, Statement
from obdb.rewriter.sql.printer import print_plan
from obdb.rewriter.sql.scans.scan import EVERY_GRAPH, Graphs
from obdb.rewriter.sql.scans.scanner import Scanner
from obdb.rewriter.sql.scope import RowScope, column_name
from obdb.rewriter.sql.solutions import UNBOUND, Solutions
from obdb.rewriter.sql.staged import staged_call
from obdb.schema.catalog.catalog import Catalog
from obdb.schema.catalog.hierarchy_graphs import with_edges_in
from obdb.schema.catalog.lookups import Lookups
from obdb.schema.errors import UnsupportedError
from obdb.schema.ontology.computed_properties import has_geometries
from obdb.schema.terms.ids import DEFAULT_GRAPH
from obdb.schema.terms.term import Kind, Term
from obdb.schema.terms.vocabulary import ASSERTED


@dataclass(frozen=True)
class Options:
    infer: bool | None = True  # None: as the database's setting says
    labels: bool = True
    union_default_graph: bool | None = False  # the same
    dataset: Dataset | None = None  # in place of the query's own
    default_graph: Term | None = None  # an update's WITH
    bindings: tuple[tuple[Variable, Term], ...] = ()
    threshold: Decimal | None = None
    optimize: bool = True  # if not, the query runs as it is written. Tests compare the two
    # If any, only their edges count for orders. None stands for the default graph.
    hierarchy_graphs: tuple[Term | None, ...] = ()

    def with_defaults(self, catalog: Catalog) -> "Options":
        unstated = {
            name: value
            for name, value in vars(catalog.defaults).items()
            if getattr(self, name) is None
        }
        return replace(self, **unstated) if unstated else self


class Compilation:
    """One query on its way to SQL. The `parameters` of a prepared statement stand in for constants.

    If that mapping is given, even empty, the plan rests on the catalog and not on the present data.
    `examples` are the ids that the parameters are likely to have, and `example_terms` their terms.
    """

    def __init__(
        self,
        query: Query,
        catalog: Catalog,
        lookups: Lookups,
        options: Options,
        parameters: Mapping[Term, Value] | None = None,
        examples: Mapping[Term, int] | None = None,
        example_terms: Mapping[Term, Term] | None = None,
    ) -> None:
        options = options.with_defaults(catalog)
        self._query, self._options, self._parameters = query, options, parameters or {}
        graphs = options.dataset, options.default_graph, options.hierarchy_graphs
        whole = query, graphs, options.bindings
        terms = constants_of(whole) - self._parameters.keys()
        ids = lookups.ids(terms)
        if absent := terms - ids.keys():
            absent -= only_sought(query, options.bindings)
        self._has_all_ids = not absent or absent <= read_by_value_only(whole)
        self._looked_up: dict[Term, int] = {}
        steps = Steps(query.pattern, bool(options.infer), options.bindings)
        self._review = Review(query, steps, catalog, lookups, ids, self._parameters)
        self._pattern = query.pattern
        if options.infer and has_geometries(catalog.reasoner):
            self._pattern = name_spatial_properties(query.pattern, dict(options.bindings))
        if options.hierarchy_graphs and options.infer:
            chosen = (ids.get(n, -1) if n else DEFAULT_GRAPH for n in options.hierarchy_graphs)
            catalog = with_edges_in(catalog, frozenset(chosen))
        self.environment = Environment(
            Scanner(catalog, lookups, labels=options.labels, threshold=options.threshold),
            ChainMap(ids, self._looked_up),
            partial(show, prefixes=query.prefixes),
            self._parameters.keys(),
            frozenset(variable for variable, _ in options.bindings),
            self._looked_up if parameters is None else None,
            examples or {},
            example_terms=example_terms or {},
        )
        self._source, named = _dataset_of(query, ids, options)
        with _refusing_deep_nesting():
            self.plan = self._planned(named)

    def compiled(self) -> Plan:
        context = self._context()
        with _refusing_deep_nesting():
            solutions, variables = _rows_of(self._query, self.plan, context)
        sql, outputs = _decoded(solutions, variables, context)
        environment = self.environment
        run_checks(review := self._review, self._source, self._options.hierarchy_graphs)
        rests_on_data = environment.scanner.staging.used or self._looked_up or not review.is_lasting
        return Plan(
            sql,
            outputs,
            tuple(dict.fromkeys(environment.rewrites)),
            (*review.hints, *context.statement.warnings),
            reusable=self._has_all_ids and not rests_on_data,
            is_bulk=any(isinstance(node, Join) and node.is_bulk for node in walk_plan(self.plan)),
            steps=self._steps,
            hints=tuple(review.hints),
            guards=tuple(dict.fromkeys(review.guards)),
        )

    @property
    def has_stages(self) -> bool:
        return bool(self._context().statement.stages)

    def _steps(self, count: Callable[[str], int] | None) -> tuple[str, ...]:
        steps = []
        for line in describe(self.plan, self.environment.show):
            actual = None
            if count and not line.is_repeated:
                rows = (
                    self._context().print(line.node).body.select((), tail=f"LIMIT {MOST_COUNTED}")
                )
                actual = count(f"SELECT count(*) FROM ({rows}) AS step")
            steps.append(line_text(line, actual))
        return tuple(steps)

    def _planned(self, named_graphs: frozenset[int] | None) -> PlanNode:
        query, environment = self._query, self.environment
        pattern = rename_local_variables(
            self._pattern, environment.given, is_select=query.form == "SELECT"
        )
        if not self._options.optimize:
            return build_plan(pattern, self._source, named_graphs, environment)
        pattern = normalize(pattern, dict(self._options.bindings))
        plan = build_plan(pattern, self._source, named_graphs, environment)
        return optimize(plan, _demand_of(query), environment, 1 if query.form == "ASK" else None)

    def _context(self) -> Context:
        context = context_of(self.plan, self._source, self.environment)
        statement = context.statement
        statement.parameters.update(self._parameters)
        if self._query.form == "DESCRIBE":
            inferred = self.environment.catalog.reasoner.inferred
            statement.stages += any(map(compares_geometries, inferred.values()))
        scope = RowScope(context, Solutions())
        given = {name: constant(term, scope) for name, term in self._options.bindings}
        return Context(statement, *self._source, substituted=given)


def compile_query(query: Query, catalog: Catalog, lookups: Lookups, options: Options) -> Plan:
    return Compilation(query, catalog, lookups, options).compiled()


def context_of(plan: PlanNode, source: Source, environment: Environment) -> Context:
    statement = Statement(environment, environment.scanner, print_plan, staged_call, plan.stages)
    return Context(statement, *source)


@contextmanager
def _refusing_deep_nesting() -> Iterator[None]:
    try:
        yield
    except RecursionError:
        raise UnsupportedError(
            "the query nests too deeply", hint="Split its longest expression or pattern."
        ) from None


def _dataset_of(
    query: Query, ids: Mapping[Term, int], options: Options
) -> tuple[Source, frozenset[int] | None]:
    """The default graph, and the named ones; None for all."""

    def graph_ids(names: Sequence[Term]) -> frozenset[int]:
        return frozenset(ids[name] for name in names if name in ids)

    named = None
    if dataset := options.dataset or query.dataset:
        graphs, named = Graphs(graph_ids(dataset.default)), graph_ids(dataset.named)
        if ASSERTED in graph_ids(dataset.default + dataset.named):
            raise UnsupportedError(
                "obdb:asserted cannot be part of a dataset",
                hint="Write GRAPH obdb:asserted { ... }, or turn inference off.",
            )
    elif options.default_graph:
        graphs = Graphs(graph_ids([options.default_graph]))
    else:
        graphs = EVERY_GRAPH if options.union_default_graph else Graphs(frozenset({DEFAULT_GRAPH}))
    return Source(bool(options.infer), graphs), named


def _demand_of(query: Query) -> Demand:
    read = list(walk((query.variables, query.template, query.described)))
    # A template has new blank nodes for each solution, equal to another or not.
    makes_nodes = any(isinstance(node, Term) and node.kind is Kind.BLANK for node in read)
    variables = frozenset(node for node in read if isinstance(node, Variable))
    return Demand(variables, as_set=query.form != "SELECT" and not makes_nodes)


def _rows_of(
    query: Query, plan: PlanNode, context: Context
) -> tuple[Solutions, Sequence[Variable]]:
    if query.form == "CONSTRUCT":
        return forms.construct(plan, query.template, context), forms.columns_of(query.template)
    if query.form == "DESCRIBE":
        return forms.describe(plan, query.described, context), forms.TRIPLE
    solutions = context.print(plan)
    if query.form == "ASK":
        solutions.order = []
        return RowScope(context, solutions).subquery((), tail="LIMIT 1"), ()
    return solutions, query.variables


def _decoded(
    solutions: Solutions, variables: Sequence[Variable], context: Context
) -> tuple[str, tuple[Output, ...]]:
    """Terms are looked up last, after every join and LIMIT."""
    scope = RowScope(context, solutions)
    columns: list[str] = []
    outputs = []
    for number, variable in enumerate(variables):
        parts = output(solutions.values.get(variable, UNBOUND), scope)
        outputs.append(output_columns(parts, column_name(variable, number), columns))
    return solutions.body.select(columns, tail=solutions.order_by), tuple(outputs)
