"""The passes, in their order. `push_filters` is called by others, as they move conditions."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

from obdb.rewriter import algebra
from obdb.rewriter.algebra import Pattern, Variable
from obdb.rewriter.algebra.traversal import walk
from obdb.rewriter.optimizer.algebra_passes.collapse_repeats import collapse_repeats
from obdb.rewriter.optimizer.algebra_passes.distribute_graphs import distribute_graphs
from obdb.rewriter.optimizer.algebra_passes.expand_paths import expand_paths
from obdb.rewriter.optimizer.algebra_passes.push_degrees import push_degrees
from obdb.rewriter.optimizer.algebra_passes.substitute_bindings import substitute_bindings
from obdb.rewriter.optimizer.algebra_passes.values_from_binds import values_from_binds
from obdb.rewriter.optimizer.algebra_passes.values_from_filters import values_from_filters
from obdb.rewriter.optimizer.plan_passes.combine_bitmaps import combine_bitmaps
from obdb.rewriter.optimizer.plan_passes.count_after_distinct import count_after_distinct
from obdb.rewriter.optimizer.plan_passes.count_facets import count_facets
from obdb.rewriter.optimizer.plan_passes.drop_absent_values import drop_absent_values
from obdb.rewriter.optimizer.plan_passes.drop_distinct import drop_distinct
from obdb.rewriter.optimizer.plan_passes.drop_implied_types import drop_implied_types
from obdb.rewriter.optimizer.plan_passes.drop_unused import drop_unused
from obdb.rewriter.optimizer.plan_passes.flatten_joins import flatten_joins
from obdb.rewriter.optimizer.plan_passes.fold_closures import fold_closures
from obdb.rewriter.optimizer.plan_passes.gather_stars import gather_stars
from obdb.rewriter.optimizer.plan_passes.isolate_semi_joins import isolate_semi_joins
from obdb.rewriter.optimizer.plan_passes.look_up_nodes import look_up_nodes
from obdb.rewriter.optimizer.plan_passes.order_joins import order_joins
from obdb.rewriter.optimizer.plan_passes.plan_laterals import plan_lateral
from obdb.rewriter.optimizer.plan_passes.propagate_constants import propagate_constants
from obdb.rewriter.optimizer.plan_passes.push_counts import push_counts
from obdb.rewriter.optimizer.plan_passes.push_limits import push_limits
from obdb.rewriter.optimizer.plan_passes.trim_climbs import trim_climbs
from obdb.rewriter.optimizer.plan_passes.unfold_propagation import unfold_propagation
from obdb.rewriter.optimizer.plan_passes.unify_variables import unify_variables
from obdb.rewriter.optimizer.plan_passes.unnest_exists import unnest_exists
from obdb.rewriter.optimizer.plan_passes.use_bitmaps import use_bitmaps
from obdb.rewriter.optimizer.plan_passes.use_name_index import use_name_index
from obdb.rewriter.plan.base import NONE, PlanNode
from obdb.rewriter.plan.demand import Demand
from obdb.rewriter.plan.environment import Environment
from obdb.rewriter.plan.nodes import Lateral
from obdb.rewriter.plan.traversal import bottom_up, scalars_of, with_scalars, with_subplans
from obdb.schema.terms.term import Term

_MOST_ROUNDS = 8


def normalize(pattern: Pattern, bindings: Mapping[Variable, Term]) -> Pattern:
    """A pass is skipped if the query has no node of the types that it works on."""
    passes: list[tuple[Callable[[Pattern], Pattern], set[type]]] = [
        (collapse_repeats, {algebra.RepeatedPath}),
        (expand_paths, {algebra.InversePath, algebra.SequencePath, algebra.AlternativePath}),
        (distribute_graphs, {algebra.Graph}),
        (partial(substitute_bindings, bindings=bindings), {Variable}),
        (push_degrees, {algebra.Filter}),
        (values_from_binds, {algebra.Extend}),
        (values_from_filters, {algebra.Call}),
    ]
    present = set(map(type, walk(pattern)))
    for rewrite, types in passes:
        pattern = pattern if present.isdisjoint(types) else rewrite(pattern)
    return pattern


def optimize(
    plan: PlanNode, demand: Demand, environment: Environment, rows: int | None = None
) -> PlanNode:
    """`rows` is how many are wanted, if a few will do."""
    plan = _simplified(
        unnest_exists(flatten_joins(plan, environment), environment), demand, environment
    )
    plan = bottom_up(plan, partial(_with_optimized_subplans, environment=environment))
    # The rest chooses how to run it.
    plan = use_name_index(plan, environment)
    plan = count_facets(count_after_distinct(drop_implied_types(plan, environment)), environment)
    plan = use_bitmaps(gather_stars(plan, environment), demand, environment)
    plan = combine_bitmaps(plan, environment)
    plan = unfold_propagation(push_counts(push_limits(plan), environment), environment)
    return order_joins(plan, environment, rows)


def _simplified(plan: PlanNode, demand: Demand, environment: Environment) -> PlanNode:
    """Each pass can give another something to do, so they go round until the plan is at rest."""
    for _ in range(_MOST_ROUNDS):
        start = plan = flatten_joins(drop_unused(plan, demand, environment), environment)
        plan = drop_absent_values(unify_variables(plan, environment), environment)
        plan = propagate_constants(plan, environment)
        plan = trim_climbs(fold_closures(plan, demand, environment), demand, environment)
        plan = drop_unused(look_up_nodes(plan, environment), demand, environment)
        if plan is start:
            # Without a DISTINCT, duplicates count again, so this waits for the others to end.
            plan = drop_distinct(isolate_semi_joins(plan, demand), environment)
            if plan is start:
                return plan
    return flatten_joins(drop_unused(plan, demand, environment), environment)


def _with_optimized_subplans(node: PlanNode, environment: Environment) -> PlanNode:
    if not any(scalar.subplans for scalar in scalars_of(node)):
        return node
    if isinstance(node, Lateral):
        return plan_lateral(node, environment, optimize)
    outer = node.possible.union(*(child.possible for child in node.children))
    within = replace(environment, given=environment.given | outer)
    as_test = partial(optimize, demand=Demand(NONE, as_set=True), environment=within, rows=1)
    return with_scalars(node, partial(with_subplans, rewrite=as_test))
