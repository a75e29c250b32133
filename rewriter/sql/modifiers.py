"""GROUP BY, ORDER BY, projection, DISTINCT, LIMIT and OFFSET."""

from collections.abc import Sequence
from dataclasses import replace

from obdb.rewriter.algebra import OrderCondition, Variable
from obdb.rewriter.expressions import aggregate_of, as_column, is_inline, sort_keys, value_of
from obdb.rewriter.expressions.aggregates import count_value
from obdb.rewriter.expressions.values import Form
from obdb.rewriter.plan.base import PlanNode
from obdb.rewriter.plan.nodes import Aggregate, Distinct, Limit, Project, Sort
from obdb.rewriter.sql.context import Context
from obdb.rewriter.sql.scope import RowScope
from obdb.rewriter.sql.solutions import UNBOUND, Solutions

_BARE = ("TRUE", "FALSE")
_MOST_ROWS = 2**61  # a limit and an offset must add up to a bigint
_LONGEST_PAGE = 1000


def group(node: Aggregate, context: Context) -> Solutions:
    context = context.seeing(frozenset(node.keys))
    rows = context.print(node.input)
    _bind_substituted(rows, list(context.substituted), context)
    is_correlated = context.substituted or context.graph_column or context.joined_to
    if is_correlated or context.statement.parameters or rows.order:
        # An aggregate of an outer query's columns alone would belong to that query.
        rows = RowScope(context, rows).subquery(tail=rows.order_by)
    scope = RowScope(replace(context, substituted={}, joined_to=None), rows)
    visible = [rows.values[variable] for variable in node.visible if variable in rows.values]
    values = {key: as_column(rows.values.get(key, UNBOUND), scope) for key in node.keys}
    clauses = [f"GROUP BY {', '.join(str(n + 1) for n in range(len(values)))}"] if values else []
    if node.weight:
        total = f"sum({rows.values.get(node.weight, UNBOUND).sql})"
        values |= {
            each.variable: count_value(f"COALESCE({total}, 0)::bigint")
            for each in node.aggregations
        }
        clauses += [f"HAVING {total} > 0"] if node.keys and not node.keeps_zeros else []
    else:
        for variable, function, argument in node.aggregations:
            # A stage reads the rows twice, and must get the same sample each time.
            is_sampled_twice = function.name == "SAMPLE" and context.feeds_a_stage(node)
            function = replace(
                function,
                name="MAX" if is_sampled_twice else function.name,
                argument=argument.expression if argument else None,
            )
            values[variable] = aggregate_of(function, scope, visible, has_keys=bool(node.keys))
    names = {each.function.name for each in node.aggregations}
    counts_rows = any(not (each.argument or each.function.distinct) for each in node.aggregations)
    if not (node.keys or node.weight or counts_rows):
        # One group, even if no aggregate is left in the SQL. GROUP BY () cannot run in parallel.
        clauses.append("HAVING count(*) >= 0")
    rows.body.is_repeatable &= "GROUP_CONCAT" not in names
    groups = RowScope(context, Solutions(rows.body, values), may_join=False)
    return groups.subquery(tail=" ".join(clauses))


def subselect(plan: PlanNode, context: Context) -> Solutions:
    """A LIMIT, over a DISTINCT or a projection, over an ORDER BY. Any of them may be missing."""
    top, slicing, distinct, variables, ordering, page_end = plan, "", False, None, None, 0
    if isinstance(plan, Limit):
        slicing = "" if plan.limit is None else f" LIMIT {min(plan.limit, _MOST_ROWS)}"
        slicing += f" OFFSET {min(plan.offset, _MOST_ROWS)}" if plan.offset else ""
        page_end = 0 if plan.limit is None else plan.limit + plan.offset
        plan, context = plan.input, context.beside(None)
    if isinstance(plan, Distinct | Project):
        distinct, variables = isinstance(plan, Distinct), plan.variables
        plan, context = plan.input, context.seeing(plan.possible)
    if isinstance(plan, Sort):
        ordering = [OrderCondition(key.value.expression, key.descending) for key in plan.keys]
        plan = plan.input

    solutions = context.print(plan)
    if variables is None:
        variables = tuple(solutions.values)
    _bind_substituted(solutions, variables, context)

    sees_order = (
        all(each.expression in variables for each in ordering) if ordering else not solutions.order
    )
    if distinct and sees_order:
        solutions.order = []
        solutions = RowScope(context, solutions).subquery(variables, distinct=True)
    if ordering:
        solutions.order = _order(ordering[:1], RowScope(context, solutions))
        if 0 < page_end <= _LONGEST_PAGE and (sees_order or not distinct):
            solutions = _contenders(solutions, variables, ordering, page_end, context)
        solutions.order += _order(ordering[1:], RowScope(context, solutions))
    if distinct and not sees_order:
        solutions = _first_of_each(solutions, variables, context)
    if slicing:
        solutions = _sliced(solutions, variables, slicing, context.feeds_a_stage(top), context)
    solutions.values = {
        name: solutions.values[name] for name in variables if name in solutions.values
    }
    solutions.row_key = None
    return solutions


def _bind_substituted(
    solutions: Solutions, variables: Sequence[Variable], context: Context
) -> None:
    scope = RowScope(context, solutions)
    for variable in variables:
        if value := scope.variable(variable):
            solutions.values[variable] = value


def _order(conditions: Sequence[OrderCondition], scope: RowScope) -> list[tuple[str, str]]:
    order = []
    for condition in conditions:
        value = value_of(condition.expression, scope)
        if value.constant is None and value.kinds:
            direction = "DESC" if condition.descending else "ASC"
            if value.nullable or len(value.kinds) > 1:
                direction += " NULLS LAST" if condition.descending else " NULLS FIRST"
            # ORDER BY refuses a bare TRUE or FALSE.
            keys = (key for key in sort_keys(value, scope) if key.strip("()") not in _BARE)
            order += [(key, direction) for key in keys]
    return order


def _contenders(
    solutions: Solutions,
    variables: Sequence[Variable],
    ordering: Sequence[OrderCondition],
    count: int,
    context: Context,
) -> Solutions:
    """The rows that may be among the first, so that no other is looked up to break a tie."""
    keys = [each.expression for each in ordering if isinstance(each.expression, Variable)]
    if len(keys) < len(ordering) or not solutions.order:
        return solutions
    first, *later = (solutions.values.get(key, UNBOUND) for key in keys)
    # Where an index gives the order, PostgreSQL would plan for `count` rows, however many tie.
    if is_inline(first) or not any(each.form is Form.ID and not is_inline(each) for each in later):
        return solutions
    tail = f"{_by_keys(solutions)} FETCH FIRST {count} ROWS WITH TIES"
    return RowScope(context, solutions).subquery(dict.fromkeys([*variables, *keys[1:]]), tail=tail)


def _by_keys(solutions: Solutions) -> str:
    keys = [f"key{number} {direction}" for number, (_, direction) in enumerate(solutions.order)]
    return f"ORDER BY {', '.join(keys)}" if keys else ""


def _sliced(
    solutions: Solutions,
    variables: Sequence[Variable],
    slicing: str,
    is_read_twice: bool,
    context: Context,
) -> Solutions:
    if is_read_twice:  # so PostgreSQL must have no choice of rows
        scope, shown = (
            RowScope(context, solutions),
            filter(None, map(solutions.values.get, variables)),
        )
        solutions.order += [(as_column(value, scope).sql, "ASC") for value in shown]
    tail = _by_keys(solutions) + slicing
    return RowScope(context, solutions).subquery(variables, tail=tail.strip())


def _first_of_each(
    solutions: Solutions, variables: Sequence[Variable], context: Context
) -> Solutions:
    """DISTINCT on rows that are ordered by something which it does not see."""
    solutions.order = [(f"row_number() OVER ({solutions.order_by})", "ASC")]
    numbered = RowScope(context, solutions).subquery(variables)
    numbered.order = [(f"min({key})", direction) for key, direction in numbered.order]
    group_by = ", ".join(str(number + 1) for number in range(len(numbered.values)))
    tail = f"GROUP BY {group_by}" if group_by else "HAVING count(*) > 0"
    return RowScope(context, numbered, may_join=False).subquery(tail=tail)
