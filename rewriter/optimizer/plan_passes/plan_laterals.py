from collections.abc import Callable
from dataclasses import replace

from obdb.rewriter.plan.base import PlanNode, Scalar, Variables, exists_in
from obdb.rewriter.plan.demand import Demand
from obdb.rewriter.plan.environment import Environment
from obdb.rewriter.plan.leaves import Scan
from obdb.rewriter.plan.nodes import EachGraph, Lateral, Limit, Sort, Switch
from obdb.rewriter.plan.traversal import scalars_of, walk_plan

Optimize = Callable[[PlanNode, Demand, Environment], PlanNode]

SIZES = (1_000_000, 100_000, 20_000, 5000, 2000, 500)  # numbers of matches to try plans for


def plan_lateral(node: Lateral, environment: Environment, optimize: Optimize) -> Lateral:
    """Optimizes the right side of a LATERAL, which may get two plans if it takes the first rows.

    Before: `Limit(3, Sort(?year, ?d :about ?facet . ?d :year ?year))`. After: a `Switch` between
    sorting a narrow facet's documents, and reading the years in order until three are about a broad
    facet. Either would be slow for the other kind of facet, and one query can have both kinds.
    Always safe, since both plans give the same rows.
    """
    within = replace(environment, given=environment.given | node.input.possible)
    keys = node.input.certain & node.right.mentioned

    def planned(size: int | None = None) -> PlanNode:
        matches = dict.fromkeys(keys, size) if size else {}
        return optimize(node.right, Demand(node.variables), replace(within, matches=matches))

    plan = planned()
    if keys and _takes_first_rows(node.right):
        narrow = plan if _narrowed_scan(plan, keys) else planned(1)
        if scan := _narrowed_scan(narrow, keys):
            for size in SIZES:
                if _narrowed_scan(broad := planned(size), keys):
                    break
                plan = Switch((narrow, broad), scan, size, estimate=plan.estimate)
    return replace(node, repeated=Scalar(exists_in(plan)))


def _takes_first_rows(plan: PlanNode) -> bool:
    """False if it has a LATERAL of its own, or the plans to try would multiply at each level."""
    plans, kinds = [plan], set[type]()
    for node in (node for each in plans for node in walk_plan(each)):
        kinds.add(type(node))
        plans += (inner.plan for scalar in scalars_of(node) for inner in scalar.subplans)
    if plan.is_volatile or plan.stages or kinds & {Lateral, EachGraph}:
        return False
    return {Limit, Sort} <= kinds


def _narrowed_scan(plan: PlanNode, keys: Variables) -> Scan | None:
    """The scan that the plan starts with, if the outer row gives it an end."""
    while plan.children:
        plan = plan.children[0]
    if isinstance(plan, Scan) and not keys.isdisjoint({plan.subject, plan.object}):
        return plan
    return None
