"""Prints each node of a plan."""

from dataclasses import replace

from obdb.rewriter.algebra import Call, Variable
from obdb.rewriter.algebra.traversal import walk
from obdb.rewriter.expressions import value_of
from obdb.rewriter.expressions.values import Form, Value
from obdb.rewriter.plan import nodes
from obdb.rewriter.plan.base import PlanNode, Scalar
from obdb.rewriter.sql import joins, modifiers
from obdb.rewriter.sql.context import Context
from obdb.rewriter.sql.leaves import print_leaf
from obdb.rewriter.sql.scope import FRESH_TEXT, RowScope
from obdb.rewriter.sql.solutions import Solutions, stored_value
from obdb.rewriter.sql.staged import add_filter
from obdb.rewriter.sql.triple_patterns import PatternPrinter
from obdb.schema.sql import NO_ID, Body, nested, one_of
from obdb.schema.terms.term import Kind

# With fewer rows than this share of all triples, looking terms up beats hashing the dictionary.
_SHARE_FOR_LOOKUPS = 1 / 80
_ALWAYS_FEW = 1000
_WITH_MAIN_INPUT = (nodes.Filter, nodes.Extend, nodes.Join, nodes.Lateral, nodes.MultiJoin)


def print_plan(plan: PlanNode, context: Context) -> Solutions:
    # A long run of OPTIONALs is a deep tree, so the main input is followed in a loop.
    steps: list[PlanNode] = []
    while isinstance(plan, _WITH_MAIN_INPUT):
        steps.append(plan)
        plan = plan.children[0]
    solutions = _noted(_start(plan, context), plan, context)
    for step in reversed(steps):
        solutions = _noted(_continue(solutions, step, context), step, context)
    return solutions


def _noted(solutions: Solutions, plan: PlanNode, context: Context) -> Solutions:
    solutions.nodes = plan.graph_nodes
    if solutions.is_empty:  # later steps still look for the variables that the plan promises
        for variable in sorted(plan.certain):
            if variable not in solutions.values or solutions.values[variable].nullable:
                solutions.values[variable] = stored_value(NO_ID, ())
    solutions.body.is_repeatable &= not plan.is_volatile
    if (estimate := plan.estimate) and estimate.is_opaque:
        triples = context.statement.scanner.catalog.triples
        solutions.are_few = estimate.rows < max(_ALWAYS_FEW, triples * _SHARE_FOR_LOOKUPS)
    return solutions


def _start(plan: PlanNode, context: Context) -> Solutions:
    match plan:
        case nodes.UnionAll():
            return joins.union_of([context.print(each) for each in plan.inputs], context)
        case nodes.Switch():
            return _one_of_two(plan, context)
        case nodes.EachGraph():
            return _in_each_graph(plan, context)
        case nodes.Aggregate():
            return modifiers.group(plan, context)
        case nodes.Limit() | nodes.Distinct() | nodes.Project() | nodes.Sort():
            return modifiers.subselect(plan, context)
    return joins.respect_substitution(print_leaf(plan, context), context)


def _continue(solutions: Solutions, step: PlanNode, context: Context) -> Solutions:
    match step:
        case nodes.Extend():
            for variable, value in step.assignments:
                solutions = _extend(solutions, variable, value, context)
        case nodes.Join():
            solutions = joins.print_join(solutions, step, context)
        case nodes.Lateral():
            solutions = joins.print_lateral(solutions, step, context)
        case nodes.MultiJoin():  # not ordered, so as it was written
            rows = step.inputs[0]
            for each in step.inputs[1:]:
                rows = nodes.Join(nodes.JoinKind.INNER, rows, each)
                solutions = joins.print_join(solutions, rows, context)
    if isinstance(step, nodes.Filter | nodes.MultiJoin):
        # What SQL can test comes first, which leaves the stages fewer candidates.
        for test in sorted(step.conditions, key=lambda c: (c.is_volatile, bool(c.stages))):
            if test.is_volatile:  # PostgreSQL might test one table's rows, before they are joined
                solutions = RowScope(context, solutions).subquery(tail="OFFSET 0")
            add_filter(test, RowScope(context, solutions))
    return solutions


def _extend(
    solutions: Solutions, variable: Variable, scalar: Scalar, context: Context
) -> Solutions:
    expression = scalar.expression
    if scalar.is_volatile and solutions.row_key is None:
        calls = (found for found in walk(expression) if isinstance(found, Call))
        if any(call.name == "BNODE" and call.arguments for call in calls):
            solutions.row_key = key = Variable(context.alias(".row"))
            solutions.values[key] = Value(FRESH_TEXT, Form.NATIVE, frozenset({Kind.STRING}))
            solutions = RowScope(context, solutions).subquery()
    value = value_of(expression, RowScope(context, solutions))
    solutions.values[variable] = value
    solutions.body.is_repeatable &= not scalar.is_volatile
    if value.constant is None and not isinstance(expression, Variable):
        # PostgreSQL would copy the expression to each use, which doubles with each BIND of a chain.
        solutions = RowScope(context, solutions).subquery(tail="OFFSET 0")
    if variable in context.substituted:
        joins.respect_substitution(solutions, context)
    return solutions


def _one_of_two(plan: nodes.Switch, context: Context) -> Solutions:
    alias, test = context.alias("switch"), Solutions()
    if (scan := plan.probe).relation is None:
        matches = context.print(scan).body
    else:  # with duplicates, whose removal would read all the rows
        s, o = map(PatternPrinter(context).end, (scan.subject, scan.object))
        matches = context.statement.scanner.rows(scan.relation, s, o).body
    further = matches.select((), tail=f"OFFSET {plan.most}")
    test.body.join_query(f"SELECT EXISTS {nested(further)} AS many OFFSET 0", alias)
    branches = []
    for each, condition in zip(plan.inputs, (f"NOT {alias}.many", f"{alias}.many"), strict=True):
        rows = context.print(each)
        rows.order = []
        rows.body.where(condition)
        # In a subquery, the condition is tested before any row is read.
        branches.append(RowScope(context, rows).subquery(tail="OFFSET 0"))
    return joins.join(test, joins.union_of(branches, context), context)


def _in_each_graph(plan: nodes.EachGraph, context: Context) -> Solutions:
    # What is a node of one graph need not be one of another.
    context = context.beside(context.joined_to and Solutions(values=context.joined_to.values))
    alias = context.alias("g")
    graphs = Solutions(Body([(f"obdb_data.graph AS {alias}", None)]))
    if plan.graphs is not None:
        graphs.body.where(one_of(f"{alias}.id", plan.graphs))
    graphs.values[plan.variable] = stored_value(f"{alias}.id", (Kind.IRI, Kind.BLANK))
    joins.respect_substitution(graphs, context)
    with context.after(graphs.body):
        inner = replace(context, graph_column=f"{alias}.id").print(plan.input)
    return joins.join(graphs, inner, context)
