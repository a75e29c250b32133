"""Prices the nodes that have one input, and unions."""

from collections.abc import Sequence
from math import inf, prod

from obdb.rewriter.optimizer.costs import units
from obdb.rewriter.optimizer.costs.costed import Costed, Domain, estimated
from obdb.rewriter.optimizer.costs.selectivity import cost_of_testing, share_passing
from obdb.rewriter.plan.base import NONE, PlanNode, Scalar
from obdb.rewriter.plan.environment import Environment
from obdb.rewriter.plan.nodes import (
    Aggregate,
    Distinct,
    EachGraph,
    Extend,
    Filter,
    Lateral,
    Limit,
    Sort,
    UnionAll,
)

_USUAL_GRAPHS = 10
_USUAL_SUBPLAN = 10 * units.SUBQUERY


def filtered(rows: Costed, conditions: Sequence[Scalar], environment: Environment) -> Costed:
    if not conditions:
        return rows
    share, by_index = share_passing(conditions, rows.domains, environment)
    tests = sum(cost_of_testing(each, rows.domains) for each in conditions)
    cost = rows.cost + rows.rows * tests
    if rows.is_flat and not rows.plan.children and not rows.pinned:
        cost = min(cost, units.PROBE + rows.rows * by_index * (units.FETCH_ROW + tests))
    plan = Filter(rows.plan, tuple(conditions))
    return estimated(rows._replace(plan=plan, rows=rows.rows * share, cost=cost, probed=None))


def on_top_of(rows: Costed, node: PlanNode) -> Costed:
    """The node with these rows as its input."""
    domains = {v: domain for v, domain in rows.domains.items() if v in node.possible}
    domains |= dict.fromkeys(node.certain - domains.keys(), Domain(max(1, rows.rows)))
    result = rows._replace(plan=node.with_children([rows.plan]), domains=domains, probed=None)
    match node:
        case Extend():
            cost = rows.cost + rows.rows * units.TEXT_FILTER
            return result._replace(cost=cost, sorted_by=NONE)
        case Lateral():
            matches = node.right.estimate.rows if node.right.estimate else 1
            cost = rows.cost + rows.rows * (_USUAL_SUBPLAN + matches * units.FETCH_ROW)
            return result._replace(
                rows=rows.rows * matches, cost=cost, is_flat=False, is_opaque=True, sorted_by=NONE
            )
        case EachGraph():
            domains[node.variable] = Domain(len(node.graphs or ()) or _USUAL_GRAPHS)
            return result._replace(sorted_by=NONE)
        case Limit():
            limit = inf if node.limit is None else node.limit
            share = min(1, (limit + node.offset) / rows.rows)
            cost = rows.startup + (rows.cost - rows.startup) * share
            count, is_opaque = min(rows.rows, limit), rows.is_opaque and node.limit is None
            return Costed(
                result.plan, count, cost, domains, rows.startup, rows.setup, NONE, False, is_opaque
            )
        case Sort():
            if node.keys[0].value.expression in rows.sorted_by:
                return result
            return _after_all_rows(result, rows.rows, rows.cost + rows.rows * units.SORT_ROW)
        case Distinct() | Aggregate():
            keys = node.keys if isinstance(node, Aggregate) else node.variables
            free = (key for key in keys if key not in rows.pinned)
            groups = prod(domains[key].size if key in domains else rows.rows for key in free)
            count = min(rows.rows, groups) if keys else 1
            each = units.HASH_BUILD if keys else units.FILTER
            return _after_all_rows(result, count, rows.cost + units.SUBQUERY + rows.rows * each)
    return result


def _after_all_rows(figures: Costed, rows: float, cost: float) -> Costed:
    return figures._replace(rows=rows, cost=cost, startup=cost, is_flat=False, sorted_by=NONE)


def union_of(branches: Sequence[Costed]) -> Costed:
    plan = UnionAll(tuple(each.plan for each in branches))
    domains = {
        variable: Domain(max(each.domains[variable].size for each in branches))
        for variable in plan.certain
        if all(variable in each.domains for each in branches)
    }
    return Costed(
        plan,
        sum(each.rows for each in branches),
        sum(each.cost for each in branches),
        domains,
        branches[0].startup,
        sum(each.setup for each in branches),
        frozenset.intersection(*(each.pinned for each in branches)),
        is_opaque=any(each.is_opaque for each in branches),
    )
