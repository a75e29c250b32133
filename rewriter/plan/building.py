"""Makes the plan that the algebra spells out: nothing is reordered, and no join is a lookup."""

from dataclasses import replace
from itertools import groupby
from typing import Any

from obdb.rewriter import algebra
from obdb.rewriter.algebra import Exists, Expression, Pattern, RepeatedPath, Variable
from obdb.rewriter.algebra.traversal import conjuncts, walk
from obdb.rewriter.plan import nodes
from obdb.rewriter.plan.base import PlanNode, Scalar, Source, exists_in
from obdb.rewriter.plan.environment import Environment, may_be_empty
from obdb.rewriter.plan.lateral_rows import LateralRow
from obdb.rewriter.plan.leaves import Closure, GraphExists, Scan, Values
from obdb.rewriter.plan.nodes import JoinKind, joined
from obdb.rewriter.plan.triple_terms import TripleTermScan
from obdb.rewriter.sql.scans.scan import Graphs
from obdb.schema.ontology.relations import (
    Given,
    Relation,
    Spread,
    Stored,
    Union,
    beneath,
    inverse,
    oriented_parts,
    parts_of,
)
from obdb.schema.terms.term import RESOURCE_KINDS, Term
from obdb.schema.terms.vocabulary import ASSERTED, GEOMETRY


def build_plan(
    pattern: Pattern, source: Source, named_graphs: frozenset[int] | None, environment: Environment
) -> PlanNode:
    """`named_graphs` are those that GRAPH can read; None is all."""
    return _Builder(environment, named_graphs).build(pattern, source)


def reading(scan: Scan, relation: Relation, environment: Environment) -> Scan:
    """The scan with this relation in the place of what its path matches."""
    return replace(scan, may_be_empty=False, **_traits(relation, scan.source, environment))


def _traits(relation: Relation, source: Source, environment: Environment) -> dict[str, Any]:
    closure, is_functional = None, False
    if isinstance(relation, Stored):
        # A column of a class table has one value for each subject and graph.
        usage = environment.catalog.usage.get(relation.property)
        if usage and not usage.has_binary_rows:
            is_functional = source.graphs.keeps_distinct(usage.graphs)
    else:
        match list(oriented_parts(relation)):
            case [(Spread() as part, flipped)] if part.is_closure:
                if environment.scanner.reads_whole(part.base, source.graphs) is not None:
                    closure = _closure(inverse(part.steps, flipped), False, environment)
    return {
        "relation": relation,
        "closure": closure,
        "is_functional": is_functional,
        "compares_geometries": compares_geometries(relation),
    }


def _closure(edges: Relation, is_reflexive: bool, environment: Environment) -> Closure | None:
    """None if labels stand in for the edges, or if an edge could not be a triple."""
    is_given = any(isinstance(part, Given) for part in beneath(edges))
    if is_given or not environment.catalog.codes_of(edges)[0] <= RESOURCE_KINDS:
        return None
    return Closure(edges, is_reflexive)


def compares_geometries(relation: Relation) -> bool:
    return not isinstance(relation, Stored) and any(
        isinstance(part, Given) and part.scheme == GEOMETRY for part in beneath(relation)
    )


class _Builder:
    def __init__(self, environment: Environment, named_graphs: frozenset[int] | None) -> None:
        self._environment = environment
        self._named = named_graphs
        self._lateral = LateralRow()

    def build(self, pattern: Pattern, source: Source) -> PlanNode:
        # A long run of OPTIONALs or BINDs is a deep tree, so its left side is followed in a loop.
        steps: list[Pattern] = []
        outside: list[LateralRow] = []  # for each subquery that is entered
        while first := _first_operand(pattern):
            steps.append(pattern)
            if isinstance(pattern, algebra.Project):
                outside.append(self._lateral)
                self._lateral = self._lateral.in_subquery(pattern.variables)
            pattern = first
        plan = self._start(pattern, source)
        for is_extend, run in groupby(reversed(steps), lambda each: type(each) is algebra.Extend):
            if is_extend:
                assignments = [
                    (step.variable, self._scalar(step.expression, source))
                    for step in run
                    if isinstance(step, algebra.Extend)
                ]
                plan = nodes.Extend(plan, tuple(assignments))
            else:
                for step in run:
                    plan = self._continue(plan, step, source)
                    if isinstance(step, algebra.Project):
                        self._lateral = outside.pop()
        return plan

    def _start(self, pattern: Pattern, source: Source) -> PlanNode:
        match pattern:
            case algebra.Bgp():
                return joined(self._scan(triple, source) for triple in pattern.triples)
            case algebra.TripleParts():
                return TripleTermScan(**vars(pattern))
            case algebra.Values():
                return Values(pattern.variables, pattern.rows)
            case algebra.Union():
                return nodes.UnionAll(tuple(self.build(part, source) for part in pattern.parts))
            case algebra.Graph():
                return self._graph(pattern, source)
        raise AssertionError(f"{type(pattern).__name__} should have been staged")

    def _continue(self, plan: PlanNode, step: Pattern, source: Source) -> PlanNode:
        match step:
            case algebra.Join():
                return joined([plan, *(self.build(part, source) for part in step.parts[1:])])
            case algebra.LeftJoin():
                right, conditions = self.build(step.right, source), self._conditions(step, source)
                return nodes.Join(JoinKind.LEFT, plan, right, conditions)
            case algebra.Minus():
                return self._lateral.minus(plan, self.build(step.right, source))
            case algebra.Lateral():
                outer, self._lateral = self._lateral, self._lateral.after(plan)
                right = self.build(step.right, source)
                plan, self._lateral = self._lateral.flagged(plan), outer
                return nodes.Lateral(plan, Scalar(exists_in(right)), right.possible)
            case algebra.Filter():
                return nodes.Filter(plan, self._conditions(step, source))
            case algebra.Group():
                return self._aggregate(plan, step, source)
            case algebra.OrderBy():
                keys = (
                    nodes.SortKey(self._scalar(each.expression, source), each.descending)
                    for each in step.conditions
                )
                return nodes.Sort(plan, tuple(keys))
            case algebra.Project():
                return nodes.Project(plan, step.variables)
            case algebra.Distinct():
                assert isinstance(plan, nodes.Project)
                return nodes.Distinct(plan.input, plan.variables)
            case algebra.Slice():
                return nodes.Limit(plan, step.limit, step.offset)
        raise AssertionError(type(step).__name__)

    def _scan(self, triple: algebra.TriplePattern, source: Source) -> Scan:
        environment, path = self._environment, triple.predicate
        if isinstance(path, Term):
            traits = _traits(environment.relation(path, source), source, environment)
        else:
            read = self._all_that_is_read(path, source)
            traits = {
                "may_be_empty": may_be_empty(path),
                "compares_geometries": compares_geometries(read),
            }
            if isinstance(path, RepeatedPath) and path.modifier != "?":
                edges = environment.whole_edges(path.path, source)
                traits["closure"] = edges and _closure(edges, path.modifier == "*", environment)
        return Scan(
            triple.subject,
            path,
            triple.object,
            source,
            annotations=triple.annotations,
            threshold=triple.threshold,
            **traits,
        )

    def _all_that_is_read(self, path: algebra.Path | Variable, source: Source) -> Relation:
        steps = list(walk(path))
        read = [self._environment.relation(s, source) for s in steps if isinstance(s, Term)]
        if source.infer and any(
            isinstance(s, Variable | algebra.NegatedPropertySet) for s in steps
        ):
            read += self._environment.catalog.reasoner.inferred.values()
        return Union(tuple(part for each in read for part in parts_of(each)))

    def _graph(self, pattern: algebra.Graph, source: Source) -> PlanNode:
        if isinstance(pattern.name, Variable):
            each = Source(source.infer, Graphs(self._named, apart=True))
            return nodes.EachGraph(self.build(pattern.pattern, each), pattern.name, self._named)
        graph = self._environment.ids.get(pattern.name)
        if graph == ASSERTED:
            return self.build(pattern.pattern, Source(False, source.graphs))
        if graph is None or (self._named is not None and graph not in self._named):
            return Values((), ())
        within = Source(source.infer, Graphs(frozenset({graph})))
        plan = self.build(pattern.pattern, within)
        if any(found.graphs == within.graphs for _, found in plan.graph_nodes):
            return plan  # a graph that has a match exists
        return joined([GraphExists(graph), plan])

    def _aggregate(self, plan: PlanNode, group: algebra.Group, source: Source) -> PlanNode:
        aggregations = tuple(
            nodes.Aggregation(
                variable,
                each,
                None if each.argument is None else self._scalar(each.argument, source),
            )
            for variable, each in group.aggregates
        )
        compares_rows = any(each.distinct and each.argument is None for _, each in group.aggregates)
        visible = [v for v in plan.possible if compares_rows and not v.hidden]
        return nodes.Aggregate(
            plan, group.keys, aggregations, tuple(sorted(visible, key=lambda v: v.name))
        )

    def _conditions(
        self, node: algebra.Filter | algebra.LeftJoin, source: Source
    ) -> tuple[Scalar, ...]:
        parts = () if node.condition is None else conjuncts(node.condition)
        return tuple(self._scalar(part, source) for part in parts)

    def _scalar(self, expression: Expression, source: Source) -> Scalar:
        has_patterns = any(isinstance(node, Exists) for node in walk(expression))
        return Scalar(self._with_subplans(expression, source) if has_patterns else expression)

    def _with_subplans(self, expression: Expression, source: Source) -> Expression:
        if isinstance(expression, Exists):
            return exists_in(self.build(expression.pattern, source))
        if isinstance(expression, Term | Variable):
            return expression
        arguments = [self._with_subplans(each, source) for each in expression.arguments]
        return replace(expression, arguments=tuple(arguments))


def _first_operand(pattern: Pattern) -> Pattern | None:
    match pattern:
        case algebra.LeftJoin() | algebra.Lateral() | algebra.Minus():
            return pattern.left
        case algebra.Join():
            return pattern.parts[0]
        case algebra.Bgp() | algebra.TripleParts() | algebra.Values():
            return None
        case algebra.Union() | algebra.Graph() | algebra.Service():
            return None
    return pattern.pattern
