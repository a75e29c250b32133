"""The rows that CONSTRUCT and DESCRIBE ask for: a subject, a predicate and an object.

A template with annotations adds the degree.
"""

from collections.abc import Sequence
from dataclasses import replace

from obdb.rewriter.algebra import Aggregate, Call, Node, QuadTemplate, Variable
from obdb.rewriter.algebra.traversal import transform, walk
from obdb.rewriter.expressions import (
    aggregate_of,
    as_column,
    as_id,
    condition_of,
    constant,
    is_bound,
    value_of,
)
from obdb.rewriter.expressions.values import Value
from obdb.rewriter.plan.base import PlanNode
from obdb.rewriter.sql.context import Context
from obdb.rewriter.sql.joins import common_form, union_of
from obdb.rewriter.sql.scans.recursive import RecursiveReach
from obdb.rewriter.sql.scans.scan import End, ScanSql
from obdb.rewriter.sql.scope import RowScope, one_of_values
from obdb.rewriter.sql.solutions import UNBOUND, Solutions, no_solutions, stored_value
from obdb.rewriter.sql.triples import codes_of_any, match_any
from obdb.schema.terms.ids import CODE_SHIFT
from obdb.schema.terms.term import Kind, Term

TRIPLE = SUBJECT, PREDICATE, OBJECT = Variable("s"), Variable("p"), Variable("o")
DEGREE = Variable("d")


def columns_of(template: Sequence[QuadTemplate]) -> Sequence[Variable]:
    return (*TRIPLE, DEGREE) if any(each.annotations for each in template) else TRIPLE


def construct(plan: PlanNode, template: Sequence[QuadTemplate], context: Context) -> Solutions:
    if not template:
        return no_solutions()
    rows = context.print(plan)
    rows.order = []
    columns = columns_of(template)
    triples = [
        (each.subject, each.predicate, each.object, degree)[: len(columns)]
        for each in template
        for degree in [value for _, value in each.annotations] or [Variable(".no degree")]
    ]
    blanks = {node for node in walk(tuple(triples)) if _is_blank(node)}
    fresh = {node: Variable(context.alias(".blank")) for node in blanks}
    if fresh:
        for variable in fresh.values():
            rows.values[variable] = value_of(Call("BNODE", ()), RowScope(context, rows))
        rows = RowScope(context, rows).subquery(tail="OFFSET 0")

    scope = RowScope(context, rows)
    instances = [
        {
            name: _value(transform(node, lambda each: fresh.get(each, each)), scope)
            for name, node in zip(columns, triple, strict=True)
        }
        for triple in triples
    ]
    result = _one_row_for_each(rows, instances, columns, context)
    scope = RowScope(replace(context, substituted={}), result)
    is_resource = Call("||", (Call("ISIRI", (SUBJECT,)), Call("ISBLANK", (SUBJECT,))))
    result.body.where(
        condition_of(is_resource, scope),
        condition_of(Call("ISIRI", (PREDICATE,)), scope),
        is_bound(result.values[OBJECT]),
    )
    if DEGREE in columns:
        return _with_best_degree(scope.subquery(), replace(context, substituted={}))
    return scope.subquery(distinct=True)


def _with_best_degree(rows: Solutions, context: Context) -> Solutions:
    """Each triple once. It has no degree if it was constructed without one, even once."""
    scope = RowScope(context, rows)
    values = {name: as_column(rows.values[name], scope) for name in TRIPLE}
    best, graded, every, unbound = map(Variable, ("best", "graded", "every", "unbound"))
    for name, aggregate in (
        (best, Aggregate("MAX", DEGREE)),
        (graded, Aggregate("COUNT", DEGREE)),
        (every, Aggregate("COUNT", None)),
    ):
        values[name] = aggregate_of(aggregate, scope, [], has_keys=True)
    groups = RowScope(context, Solutions(rows.body, values), may_join=False)
    triples = groups.subquery(tail="GROUP BY 1, 2, 3")
    degree = Call("IF", (Call("=", (graded, every)), best, unbound))
    triples.values[DEGREE] = value_of(degree, RowScope(context, triples))
    return triples


def describe(plan: PlanNode, described: Sequence[Node], context: Context) -> Solutions:
    """The triples of each resource, and of the blank nodes that they lead to."""
    if not described:
        return no_solutions()
    rows = context.print(plan)
    rows.order = []
    scope = RowScope(context, rows)
    variables = [node for node in described if isinstance(node, Variable)]
    # A resource that is named is described even if the pattern has no solution.
    branches = [
        Solutions(values={SUBJECT: as_id(constant(node, scope), scope)})
        for node in described
        if isinstance(node, Term)
    ]
    if variables:
        ids = [{SUBJECT: as_id(_value(variable, scope), scope)} for variable in variables]
        branches.append(_one_row_for_each(rows, ids, [SUBJECT], context))
    nodes = RowScope(context, union_of(branches, context)).subquery(distinct=True)

    def to_blank_node(s: End, o: End) -> ScanSql:
        scan = match_any(s, o, context).scan
        scan.body.where(f"{scan.o} >> {CODE_SHIFT} = {Kind.BLANK.value}")
        return scan

    if Kind.BLANK in codes_of_any(context)[1]:
        scanner = context.statement.scanner
        reach = RecursiveReach(scanner.staging.blind(to_blank_node), scanner.aliases)
        reached = reach.pairs(nodes.values[SUBJECT].sql, None, reflexive=True)
        nodes.body.absorb(reached.body)
        nodes.values[SUBJECT] = stored_value(reached.o, (Kind.IRI, Kind.BLANK))
        nodes = RowScope(context, nodes).subquery(distinct=True)

    with context.after(nodes.body):
        match = match_any(nodes.values[SUBJECT].sql, None, context)
    nodes.body.absorb(match.scan.body)
    nodes.values = {
        SUBJECT: stored_value(match.scan.s, match.subject_codes),
        PREDICATE: stored_value(match.scan.p, [Kind.IRI]),
        OBJECT: stored_value(match.scan.o, match.object_codes),
    }
    return nodes


def _is_blank(node: object) -> bool:
    return isinstance(node, Term) and node.kind is Kind.BLANK


def _value(node: Node | Call, scope: RowScope) -> Value:
    if isinstance(node, Call):
        return value_of(node, scope)
    return constant(node, scope) if isinstance(node, Term) else scope.variable(node) or UNBOUND


def _one_row_for_each(
    rows: Solutions,
    instances: Sequence[dict[Variable, Value]],
    variables: Sequence[Variable],
    context: Context,
) -> Solutions:
    alias = context.alias("each")
    columns = {variable: common_form(instances, variable, context) for variable in variables}
    listed = (", ".join(value.sql for value in row) for row in zip(*columns.values(), strict=True))
    names = ", ".join(variable.name for variable in variables)
    rows.body.join(f"LATERAL (VALUES ({'), ('.join(listed)})) AS {alias}({names})")
    values = {
        name: one_of_values(column, f"{alias}.{name.name}") for name, column in columns.items()
    }
    return Solutions(rows.body, values)
