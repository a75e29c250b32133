from obdb.rewriter.algebra import Call, Exists, Variable
from obdb.rewriter.optimizer.plan_passes.flatten_joins import flatten_joins
from obdb.rewriter.plan.base import PlanNode, Scalar, Variables, as_subplan, variables_of
from obdb.rewriter.plan.environment import Environment
from obdb.rewriter.plan.leaves import Scan
from obdb.rewriter.plan.nodes import (
    Aggregate,
    Distinct,
    Extend,
    Filter,
    Join,
    JoinKind,
    Lateral,
    Limit,
    MultiJoin,
    Project,
    joined,
)
from obdb.rewriter.plan.traversal import bottom_up, scalars_of, walk_plan


def unnest_exists(plan: PlanNode, environment: Environment) -> PlanNode:
    """Makes a join of a filter by EXISTS, and an anti-join of one by NOT EXISTS.

    Before: `Filter(EXISTS B, A)`. After: `Join(A, Distinct(B))`, on the variables that they share,
    so B may come first. EXISTS substitutes a row's values into B, where a join matches B by itself.
    So it is safe if nothing in B could tell: no filter on a variable that only A binds, no LIMIT
    or aggregate over one, and no path of length zero from a value that may be in no triple.
    """

    def unnest(node: PlanNode) -> PlanNode:
        if not isinstance(node, Filter | MultiJoin) or node.is_sorted:
            return node
        if not any(each.subplans for each in node.conditions):
            return node
        rows = node.input if isinstance(node, Filter) else joined(node.inputs)
        found = {each: _as_join(each, rows, environment) for each in node.conditions}
        if not any(found.values()):
            return node
        rest = tuple(each for each in node.conditions if not found[each])
        for kind, right in filter(None, found.values()):
            shared = rows.possible & right.possible
            if kind is JoinKind.SEMI and shared and shared <= rows.certain & right.certain:
                rows = joined([rows, Distinct(right, tuple(sorted(shared, key=lambda v: v.name)))])
            else:
                rows = Join(kind, rows, right)
        return Filter(rows, rest) if rest else rows

    return bottom_up(plan, unnest)


def _as_join(
    condition: Scalar, rows: PlanNode, environment: Environment
) -> tuple[JoinKind, PlanNode] | None:
    match condition.expression if condition.is_movable else None:
        case Exists() as exists:
            kind = JoinKind.SEMI
        case Call("!", (Exists() as exists,)):
            kind = JoinKind.ANTI
        case _:
            return None
    right = as_subplan(exists).plan
    if not all(_is_blind(node, rows) for node in walk_plan(right)):
        return None
    return kind, unnest_exists(flatten_joins(right, environment), environment)


def _is_blind(node: PlanNode, rows: PlanNode) -> bool:
    """Whether a node of the subplan does the same with the values of `rows` as without them."""
    outer: Variables = rows.possible
    if isinstance(node, Scan):
        ends = [end for end in (node.subject, node.object) if isinstance(end, Variable)]
        if not node.may_be_empty or len(ends) < 2 or outer.isdisjoint(ends):
            return True
        return any(rows.is_graph_node(end, node.source) for end in ends)
    used = variables_of(scalars_of(node))
    match node:
        case Limit() | Aggregate():
            return outer.isdisjoint(node.mentioned)
        case Lateral():
            return used & outer <= node.input.certain
        case Project() | Distinct():
            used = node.possible
        case Join():
            used |= node.right.mentioned
        case Extend() if not outer.isdisjoint(node.assigned):
            return False
    return used & outer <= node.certain
