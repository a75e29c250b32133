"""What the rest of a plan wants of a node: which variables, and whether duplicates count."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from obdb.rewriter.plan.base import PlanNode, Variables, variables_of
from obdb.rewriter.plan.bitmaps import FacetCount
from obdb.rewriter.plan.nodes import (
    Aggregate,
    Distinct,
    EachGraph,
    Join,
    JoinKind,
    Limit,
    MultiJoin,
    Project,
)
from obdb.rewriter.plan.traversal import scalars_of, top_down

_BLIND_TO_DUPLICATES = ("MIN", "MAX", "SAMPLE")


class Demand(NamedTuple):
    variables: Variables  # all that something else reads or binds, be they the node's or not
    as_set: bool = False  # whether it makes no difference how often a row comes


def by_demand(
    plan: PlanNode, demand: Demand, rewrite: Callable[[PlanNode, Demand], PlanNode]
) -> PlanNode:
    """Replaces each node by `rewrite(node, its demand)`, parents first."""

    def enter(node: PlanNode, demand: Demand) -> tuple[PlanNode, Sequence[Demand]]:
        node = rewrite(node, demand)
        return node, demands_on_children(node, demand)

    return top_down(plan, demand, enter)


def demands_on_children(node: PlanNode, demand: Demand) -> Sequence[Demand]:
    if not node.children:
        return ()
    variables, as_set = demand
    scalars = scalars_of(node)
    match node:
        case Project():
            variables &= node.possible
        case Distinct():
            variables, as_set = node.possible, True
        case FacetCount():
            variables, as_set = frozenset({node.subject}), True
        case Limit():
            as_set = False
        case EachGraph():
            variables |= {node.variable}
        case Aggregate():
            variables = frozenset((*node.keys, *node.visible))
            variables |= {node.weight} if node.weight else set()
            functions = (each.function for each in node.aggregations)
            as_set = all(f.distinct or f.name in _BLIND_TO_DUPLICATES for f in functions)
    if scalars:
        variables |= variables_of(scalars)
        as_set = as_set and not any(scalar.is_volatile for scalar in scalars)
    if isinstance(node, MultiJoin):
        return [Demand(variables | shared_variables(node.inputs), as_set)] * len(node.inputs)
    if isinstance(node, Join):
        shared = node.input.possible & node.right.possible
        own = Demand(variables | shared, as_set)
        if node.kind in (JoinKind.INNER, JoinKind.LEFT):
            return own, own
        return own, Demand(shared | variables_of(scalars), not node.is_volatile)
    return [Demand(variables, as_set)] * len(node.children)


def shared_variables(inputs: Sequence[PlanNode]) -> Variables:
    counts = Counter(variable for each in inputs for variable in each.possible)
    return frozenset(variable for variable, count in counts.items() if count > 1)
