"""Prints joins of every kind and method, and unions."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from obdb.rewriter.algebra import Variable
from obdb.rewriter.expressions import as_column, condition_of, is_bound, unify
from obdb.rewriter.expressions.values import Form, Value
from obdb.rewriter.plan.base import PlanNode
from obdb.rewriter.plan.bitmaps import BitmapScan
from obdb.rewriter.plan.nodes import Filter, Join, JoinKind, Lateral, Method
from obdb.rewriter.sql.context import Context
from obdb.rewriter.sql.scope import FRESH_TEXT, RowScope, column_name, one_of_values
from obdb.rewriter.sql.solutions import UNBOUND, Solutions
from obdb.schema.sql import Body, nested, union_all
from obdb.schema.terms.term import Kind

_FEWEST_SIZED, _MOST_SIZED = 100, 10**9


def bind(solutions: Solutions, variable: Variable, value: Value, context: Context) -> None:
    """Gives the variable this value, keeping the rows in which it has no other."""
    scope = RowScope(context, solutions)
    old = solutions.values.get(variable)
    if old is None:
        solutions.values[variable] = value
        return
    if old.sql != value.sql:
        solutions.body.where(scope.compatible(old, value))
    if old.nullable and value.nullable:
        solutions.values[variable] = scope.either(old, value)
    elif old.nullable or value.nullable:
        solutions.values[variable] = value if old.nullable else old
    elif old.form is value.form is Form.ID and (kinds := old.kinds & value.kinds):
        inline = (old.inline | value.inline) & kinds
        solutions.values[variable] = replace(old, kinds=kinds, inline=inline)
    elif value.form is Form.ID:
        solutions.values[variable] = value


def respect_substitution(solutions: Solutions, context: Context) -> Solutions:
    """Keeps the rows that agree with the values given from outside."""
    scope = RowScope(context, solutions)
    for variable, value in solutions.values.items():
        if (given := context.substituted.get(variable)) and given.sql != value.sql:
            solutions.body.where(scope.compatible(given, value))
    return solutions


def print_join(left: Solutions, node: Join, context: Context) -> Solutions:
    is_inner, adds_rows = node.kind is JoinKind.INNER, node.kind in (JoinKind.INNER, JoinKind.LEFT)
    if node.input.is_volatile and adds_rows and not left.is_computed_once:
        left = _computed_once(left, context)
    if _is_fenced(node) and _ends_with_hash_join(node.input):
        # PostgreSQL might look up the rows of one side of that join, before it has thinned them.
        left = RowScope(context, left).subquery(tail="OFFSET 0")
    left = RowScope(context, left).easy_to_plan()
    if node.method is Method.ARRAY and (found := _by_array(left, node, context)):
        return found
    if node.method is Method.BATCH and any(_narrows(left, v) for v in node.right.possible):
        return _in_batches(left, node, context)
    # The outer rows may narrow the right side only on variables that they will be joined on.
    sees_outer = is_inner or (
        node.kind is JoinKind.SEMI and node.right.possible <= node.input.certain
    )
    right = _right_side(left, node, context, context.joined_to if sees_outer else None)
    if _is_hashed(node):
        if node.is_bulk and _is_opaque(node.input) and not context.statement.parameters:
            # Else PostgreSQL might probe its indexes, whose cost it underrates for a union.
            right = RowScope(context, right).subquery(tail="OFFSET 0")
        left, right = _sized(left, node.input, context), _sized(right, node.right, context)
    if is_inner:
        return join(left, _fenced(left, right, context) if _is_fenced(node) else right, context)
    return (_left_join if adds_rows else _filtering_join)(left, right, node, context)


def print_lateral(left: Solutions, node: Lateral, context: Context) -> Solutions:
    key = Variable(context.alias(".row"))
    if node.right.is_volatile:
        left.values[key] = Value(FRESH_TEXT, Form.NATIVE, frozenset({Kind.STRING}))
    if node.right.is_volatile or (node.input.is_volatile and not left.is_computed_once):
        left = _computed_once(left, context)
    left = RowScope(context, left).easy_to_plan()
    row_key = left.values.pop(key, None)
    inner = RowScope(context, left).substituting()
    with inner.after(left.body):
        right = inner.print(node.right)
    if row_key:  # or PostgreSQL might draw once, for all the rows that give it the same values
        right.body.where(f"{row_key.sql} IS NOT NULL")
    settled = {variable for variable, value in left.values.items() if not value.nullable}
    right.order = []
    right = RowScope(inner, right).subquery(sorted(node.variables - settled), tail="OFFSET 0")
    left = join(left, right, context)
    left.order, left.is_computed_once = [], False
    return left


def join(left: Solutions, right: Solutions, context: Context) -> Solutions:
    if right.body.joins:  # else it is constants, which leave sorted rows sorted
        left.order = [] if left.body.joins else right.order
    left.body.absorb(right.body)
    left.entries |= right.entries
    left.row_key = None
    for variable, value in right.values.items():
        bind(left, variable, value, context)
    return left


def _right_side(
    left: Solutions, node: Join, context: Context, outer: Solutions | None
) -> Solutions:
    """`outer` are further rows whose values may narrow it."""
    if node.right.is_volatile:
        return _computed_once(context.beside(None).print(node.right), context)
    # A stage would read the left rows a second time.
    if node.method is Method.HASH or (node.right.stages and not left.body.is_repeatable):
        return context.beside(outer).print(node.right)
    known = Solutions(values={v: value for v, value in left.values.items() if not value.nullable})
    known.values = {**outer.values, **known.values} if outer else known.values
    known.nodes = left.nodes | outer.nodes if outer else left.nodes
    with context.after(left.body):
        return context.beside(known).print(node.right)


def _computed_once(solutions: Solutions, context: Context) -> Solutions:
    """PostgreSQL may run either side of a join again for each row of the other, and draw anew."""
    once = RowScope(context, solutions).subquery(materialized=True)
    once.is_computed_once = True
    return once


def _is_fenced(node: Join) -> bool:
    return node.method in (Method.LOOKUP, Method.BATCH, Method.ARRAY)


def _ends_with_hash_join(plan: PlanNode) -> bool:
    while isinstance(plan, Filter):
        plan = plan.input
    return isinstance(plan, Join) and _is_hashed(plan)


def _is_hashed(node: Join) -> bool:
    shares = not node.input.possible.isdisjoint(node.right.possible)
    return shares and node.method is Method.HASH and not node.is_sorted


def _is_opaque(plan: PlanNode) -> bool:
    return plan.estimate is not None and plan.estimate.is_opaque


def _sized(solutions: Solutions, plan: PlanNode, context: Context) -> Solutions:
    """Keeps PostgreSQL from taking many rows for a few, and joining them by a nested loop."""
    estimate = plan.estimate
    if not estimate or not estimate.is_opaque or estimate.rows < _FEWEST_SIZED:
        return solutions
    solutions.order = []
    return RowScope(context, solutions).subquery(seeming=round(min(estimate.rows, _MOST_SIZED)))


def _narrows(rows: Solutions, variable: Variable) -> bool:
    value = rows.values.get(variable)
    return value is not None and not value.nullable and value.constant is None


def _fenced(left: Solutions, right: Solutions, context: Context) -> Solutions:
    """The right side as a subquery that PostgreSQL must run for each row of the left."""
    if right.is_empty:
        return right
    scope = RowScope(context, right)
    for variable, value in list(right.values.items()):
        own = left.values.get(variable)
        if own and not own.nullable and own.form is value.form is Form.ID:
            if own.sql != value.sql:
                right.body.where(scope.compatible(own, value))
            del right.values[variable]
            if not value.nullable and (kinds := own.kinds & value.kinds):
                inline = (own.inline | value.inline) & kinds
                left.values[variable] = replace(own, kinds=kinds, inline=inline)
    right.order = []
    return scope.subquery(tail="OFFSET 0")


def _by_array(left: Solutions, node: Join, context: Context) -> Solutions | None:
    """The right rows that have one of the left's values. One index scan finds them all."""
    [variable] = node.input.possible
    own = left.values.get(variable)
    if context.statement.stages or context.joined_to or node.is_volatile:
        return None
    if not own or own.nullable or own.form is not Form.ID or variable not in node.right.certain:
        return None
    right = context.print(node.right)
    value = right.values[variable]
    if value.form is not Form.ID:
        return None
    right.body.where(f"{value.sql} = ANY(ARRAY{nested(left.body.select([own.sql]))})")
    right.body.is_repeatable &= left.body.is_repeatable
    return _sized(right, node, context)


def _in_batches(left: Solutions, node: Join, context: Context) -> Solutions:
    """Groups the left rows by what they share with the right side, which runs once for each."""
    left.order = []
    rows = RowScope(context, left).subquery()
    keys = [variable for variable in rows.values if variable in node.right.possible]
    others = [variable for variable in rows.values if variable not in keys]
    batch, member = context.alias("batch"), context.alias("member")
    columns = [f"{rows.values[v].sql} AS key{number}" for number, v in enumerate(keys)]
    gathered = [rows.values[variable].sql for variable in others] or ["1"]
    columns += (f"array_agg({sql}) AS all{number}" for number, sql in enumerate(gathered))
    grouping = ", ".join(str(number + 1) for number in range(len(keys)))

    batches = Solutions(Body(is_repeatable=rows.body.is_repeatable), nodes=left.nodes)
    batches.body.join_query(rows.body.select(columns, tail=f"GROUP BY {grouping}"), batch)
    for number, variable in enumerate(keys):
        batches.values[variable] = replace(rows.values[variable], sql=f"{batch}.key{number}")
    right = _right_side(batches, node, context, context.joined_to)
    result = join(batches, _fenced(batches, right, context), context)
    members = (f"unnest({batch}.all{number}) AS one{number}" for number in range(len(gathered)))
    result.body.join_query(f"SELECT {', '.join(members)}", member)
    for number, variable in enumerate(others):
        result.values[variable] = replace(rows.values[variable], sql=f"{member}.one{number}")
    return result


def _left_join(left: Solutions, right: Solutions, node: Join, context: Context) -> Solutions:
    right.order = []
    right = RowScope(context, right).subquery(tail="OFFSET 0" if _is_fenced(node) else "")
    [(item, _)] = right.body.joins
    left.body.is_repeatable &= right.body.is_repeatable

    both = Solutions(values=dict(left.values), entries=left.entries)
    scope = RowScope(context, both, may_join=False)
    conditions = []
    for variable, value in right.values.items():
        if old := left.values.get(variable):
            conditions.append(scope.compatible(old, value))
        both.values[variable] = scope.either(old, value) if old else value
    joins, where = [*left.body.joins, (item, None)], [*left.body.conditions, *conditions]
    both.body = Body(joins, where, left.body.is_repeatable)
    conditions += [condition_of(each.expression, scope) for each in node.conditions]
    left.body.left_join(item, conditions)

    scope = RowScope(context, left)
    for variable, value in right.values.items():
        value, old = replace(value, nullable=True), left.values.get(variable)
        left.values[variable] = scope.either(old, value) if old else value
    left.order, left.row_key = [], None
    return left


def _filtering_join(left: Solutions, right: Solutions, node: Join, context: Context) -> Solutions:
    """A semi-join, an anti-join or MINUS."""
    shared = [(left.values[v], value) for v, value in right.values.items() if v in left.values]
    if node.kind is JoinKind.MINUS and not shared:
        return left
    scope = RowScope(context, right)
    agreeing = [scope.compatible(b, a) for a, b in shared if a.sql != b.sql]
    right.body.where(*(each for each in agreeing if each not in right.body.conditions))
    if node.kind is JoinKind.MINUS and all(a.nullable or b.nullable for a, b in shared):
        both_bound = (f"({is_bound(a)} AND {is_bound(b)})" for a, b in shared)
        right.body.where(f"({' OR '.join(both_bound)})")
    if node.conditions:
        for variable, own in left.values.items():
            value = right.values.get(variable)
            right.values[variable] = scope.either(own, value) if value else own
        with context.after(left.body):
            right.body.where(*[condition_of(each.expression, scope) for each in node.conditions])
    if isinstance(node.right, BitmapScan) and not right.body.joins:
        test = f"({' AND '.join(right.body.conditions)}) IS TRUE"
    else:
        test = right.body.exists(fenced=_is_fenced(node))
    left.body.where(test if node.kind is JoinKind.SEMI else f"NOT ({test})")
    left.body.is_repeatable &= right.body.is_repeatable
    return left


def union_of(branches: Sequence[Solutions], context: Context) -> Solutions:
    alias = context.alias("u")
    result = Solutions(Body(is_repeatable=all(branch.body.is_repeatable for branch in branches)))
    columns: list[list[str]] = [[] for _ in branches]
    variables = dict.fromkeys(variable for branch in branches for variable in branch.values)
    for number, variable in enumerate(variables):
        name = column_name(variable, number)
        values = common_form([branch.values for branch in branches], variable, context)
        for listed, value in zip(columns, values, strict=True):
            listed.append(f"{value.sql} AS {name}")
        result.values[variable] = one_of_values(values, f"{alias}.{name}")
    selects = [branch.body.select(listed) for branch, listed in zip(branches, columns, strict=True)]
    # PostgreSQL can fail to plan a lateral union that it has itself cut down to one branch.
    live = [sql for sql, branch in zip(selects, branches, strict=True) if not branch.is_empty]
    result.body.join_query(union_all(live or selects[:1]), alias)
    return result


def common_form(
    rows: Sequence[Mapping[Variable, Value]], variable: Variable, context: Context
) -> list[Value]:
    scope = RowScope(context, Solutions(), may_join=False)
    values = unify([row.get(variable, UNBOUND) for row in rows], scope)
    columns = [as_column(value, scope) for value in values]
    return columns if len({value.form for value in columns}) == 1 else unify(columns, scope)
