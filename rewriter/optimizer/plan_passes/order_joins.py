from dataclasses import replace

from obdb.rewriter.algebra import Variable
from obdb.rewriter.optimizer.costs.costed import Costed, estimated
from obdb.rewriter.optimizer.costs.joins import join_step, score, taken
from obdb.rewriter.optimizer.costs.leaves import LeafCosts
from obdb.rewriter.optimizer.costs.steps import filtered, on_top_of, union_of
from obdb.rewriter.optimizer.join_search import Goal, JoinSearch
from obdb.rewriter.optimizer.plan_passes.push_filters import push_filters
from obdb.rewriter.plan.base import NONE, PlanNode, Scalar, Variables
from obdb.rewriter.plan.bitmaps import BitmapScan
from obdb.rewriter.plan.environment import Environment
from obdb.rewriter.plan.leaves import Scan, Values
from obdb.rewriter.plan.nodes import (
    Aggregate,
    Choice,
    Distinct,
    EachGraph,
    Extend,
    Filter,
    Join,
    JoinKind,
    Lateral,
    Limit,
    MultiJoin,
    Project,
    Sort,
    UnionAll,
)

_DEEP = 40  # a first input this deep stays first, so that planning needs no deep recursion
_LONGEST_PAGE = 1000
_ROWS_FOR_EACH_THAT_PASSES = 3


def order_joins(plan: PlanNode, environment: Environment, rows: int | None = None) -> PlanNode:
    """Chooses, by cost, the order and the method of each join, and how each scan is read.

    Before: `MultiJoin(?d :year ?y, ?d :about :Dog)`. After: the range scan for :Dog, and for each
    of its rows a lookup of the year; or for a broad node a join of the two as wholes; or under a
    LIMIT the years in the order of their index, with a test of each. Always safe: an inner join
    gives the same rows in any order and by any method. `rows` is how many are wanted, if few.
    """
    return _Planner(plan, environment).plan(plan, NONE, None if rows is None else Goal(rows)).plan


class _Planner:
    def __init__(self, whole: PlanNode, environment: Environment) -> None:
        self._environment = environment
        self._leaves = LeafCosts(whole, environment, lambda node: self.plan(node, NONE))
        self._known: dict[tuple[PlanNode, Variables, Goal | None], Costed] = {}

    def plan(self, node: PlanNode, bound: Variables, goal: Goal | None = None) -> Costed:
        """`bound` are the variables to which the rows of an outer join give a value."""
        key = node, NONE if node.is_volatile else bound & node.possible, goal
        if key not in self._known:
            self._known[key] = self._planned(*key)
        return self._known[key]

    def _planned(self, node: PlanNode, bound: Variables, goal: Goal | None) -> Costed:
        # A long run of OPTIONALs is a deep tree, so the main input is followed in a loop.
        steps = []
        while below := _passed_down(node, bound, goal):
            steps.append((node, bound, goal))
            node, (bound, goal) = node.children[0], below
        rows = estimated(self._start(node, bound, goal))
        for step, bound, goal in reversed(steps):
            if isinstance(step, Filter):
                rows = filtered(rows, step.conditions, self._environment)
            elif isinstance(step, Join):
                rows = self._outer_join(rows, step, goal)
            elif isinstance(step, MultiJoin):
                rows = self._inner_join(step, bound, goal, first=rows)
            else:
                rows = estimated(on_top_of(rows, step))
        return rows

    def _start(self, node: PlanNode, bound: Variables, goal: Goal | None) -> Costed:
        any_rows = goal if goal and goal.by is None else None
        match node:
            case MultiJoin():
                return self._inner_join(node, bound, goal)
            case UnionAll():
                return union_of([self.plan(each, bound, any_rows) for each in node.inputs])
            case Choice():
                choices = [self.plan(each, bound, goal) for each in node.inputs]
                share = min(1, any_rows.rows / choices[0].rows) if any_rows else 1
                return min(choices, key=lambda each: score(each, share) + each.setup)
            case BitmapScan():
                fallback = self.plan(node.fallback, bound, goal)
                share = min(1, any_rows.rows / fallback.rows) if any_rows else 1
                return self._leaves.bitmaps.of_scan(node, fallback, bound, share)
        return self._leaves.of(node, bound | self._environment.given, streams=bool(any_rows))

    def _outer_join(self, left: Costed, join: Join, goal: Goal | None) -> Costed:
        right = join.right
        if join.kind is not JoinKind.LEFT and isinstance(right, Distinct):
            right = Project(right.input, right.variables)  # a test is the same with duplicates
        shared = right.possible.intersection(left.domains)
        looked_up: Costed | None = self.plan(right, shared)
        if looked_up and looked_up.pinned.isdisjoint(shared):
            looked_up = None
        is_sorted = goal is not None and goal.by in left.sorted_by
        share = min(1, goal.rows / left.rows) if goal and (is_sorted or goal.by is None) else 1
        alone = self.plan(right, NONE)
        step = join_step(left, join.kind, alone, looked_up, share, stays_sorted=is_sorted)
        rows = taken(left, step, join.conditions)
        return rows._replace(sorted_by=left.sorted_by) if is_sorted else rows

    def _inner_join(
        self, join: MultiJoin, bound: Variables, goal: Goal | None, first: Costed | None = None
    ) -> Costed:
        inputs, waiting = self._with_own_conditions(join, keeps_first=first is not None)
        if len(inputs) == 1 and not first:
            return filtered(self.plan(inputs[0], bound, goal), waiting, self._environment)

        def plan(node: PlanNode, shared: Variables, goal: Goal | None) -> Costed:
            return first if first and node is inputs[0] else self.plan(node, bound | shared, goal)

        order, is_sorted = JoinSearch(inputs, plan).best(goal, keeps_first=first is not None)
        rows = order.first
        for step in order.steps:
            rows = taken(rows, step)
            ready = [each for each in waiting if _can_test(each, rows.plan, join)]
            waiting = [each for each in waiting if each not in ready]
            rows = filtered(rows, ready, self._environment)
        rows = filtered(rows, waiting, self._environment)
        return rows._replace(sorted_by=order.first.sorted_by) if is_sorted else rows

    def _with_own_conditions(
        self, join: MultiJoin, *, keeps_first: bool
    ) -> tuple[list[PlanNode], list[Scalar]]:
        """The inputs, each with the conditions on it alone; and the other conditions."""
        waiting, inputs = list(join.conditions), []
        for at, node in enumerate(join.inputs):
            if isinstance(node, Scan) and node.may_be_empty:
                ends = (node.subject, node.object)
                if any(join.is_graph_node(end, node.source) for end in ends):
                    node = replace(node, ends_are_nodes=True)
            own = [each for each in waiting if _can_test(each, node, join)]
            if own and not isinstance(node, Values) and not (keeps_first and at == 0):
                waiting = [each for each in waiting if each not in own]
                if node.children:
                    node = push_filters(node, own, self._environment.given)
                else:
                    node = Filter(node, tuple(own))
            inputs.append(node)
        return inputs, waiting


def _can_test(condition: Scalar, rows: PlanNode, join: MultiJoin) -> bool:
    """Whether to test it on these rows, before the rest of the join. EXISTS is left for last."""
    is_cheap = condition.is_movable and not condition.subplans
    return is_cheap and condition.variables & join.possible <= rows.certain


def _passed_down(
    node: PlanNode, bound: Variables, goal: Goal | None
) -> tuple[Variables, Goal | None] | None:
    """What a node's main input is told. None for a node that has no main input."""
    match node:
        case MultiJoin() if node.inputs[0].depth > _DEEP:
            return bound, None
        case Limit():
            is_page = node.limit is not None and node.limit + node.offset <= _LONGEST_PAGE
            return NONE, Goal(max(1, (node.limit or 0) + node.offset)) if is_page else None
        case Sort():
            by = node.keys[0].value.expression
            if goal and goal.by is None and isinstance(by, Variable):
                return bound, Goal(goal.rows, by, len(node.keys) > 1)
            return bound, None
        case Aggregate():
            return bound.intersection(node.keys), None
        case Distinct():
            return bound, None
        case Filter():
            return bound, goal and goal._replace(rows=goal.rows * _ROWS_FOR_EACH_THAT_PASSES)
        case Extend() | EachGraph() | Lateral():
            return bound, goal if goal and goal.by is None else None
        case Project() | Join():
            return bound, goal
    return None
