"""Searches for the cheapest order of an inner join.

Orders are left-deep: each step adds one input to the rows so far. All are tried for a few inputs.
With more, only the cheapest beginnings of each length are followed.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from obdb.rewriter.algebra import Variable
from obdb.rewriter.optimizer.costs import units
from obdb.rewriter.optimizer.costs.costed import Costed
from obdb.rewriter.optimizer.costs.joins import Step, after, amortized, join_step, score
from obdb.rewriter.plan.base import NONE, PlanNode, Variables
from obdb.rewriter.plan.nodes import Distinct, JoinKind, Project

_EFFORT = 24  # divided by the number of inputs, it gives how many partial orders are kept


class Goal(NamedTuple):
    """Only the first `rows` are wanted: any, or those that come first by a variable."""

    rows: float
    by: Variable | None = None
    has_ties: bool = False  # whether further keys decide among rows that agree on `by`


# Plans an input, given the variables that the rows before it supply.
Planner = Callable[[PlanNode, Variables, Goal | None], Costed]


class JoinOrder(NamedTuple):
    """A whole order, or the beginning of one."""

    score: float
    figures: Costed
    first: Costed
    steps: tuple[Step, ...]
    waiting: tuple[int, ...]


class JoinSearch:
    def __init__(self, inputs: Sequence[PlanNode], plan: Planner) -> None:
        self._inputs = inputs
        self._plan = plan
        self._alone = [plan(each, NONE, None) for each in inputs]
        # Once all its variables are bound, a DISTINCT is a test for one row.
        self._tests = {
            each: Project(each.input, each.variables) for each in inputs if type(each) is Distinct
        }

    def best(self, goal: Goal | None, *, keeps_first: bool = False) -> tuple[JoinOrder, bool]:
        """The best order, and whether it gives the rows sorted as the goal has them."""
        starts = self._alone[:1] if keeps_first else self._alone
        best = self._search(dict(enumerate(starts)))
        total = best.figures.rows
        if goal is None or keeps_first or total <= goal.rows:
            return best, False
        if goal.by is None:
            share = goal.rows / total
            streaming = {
                at: self._plan(self._inputs[at], NONE, Goal(max(1, each.rows * share)))
                for at, each in enumerate(starts)
            }
            return self._search(streaming, share), False
        least, is_sorted = best.score + total * units.SORT_ROW, False
        for at, each in enumerate(starts):
            if goal.by in each.sorted_by:
                ties = total / each.domains[goal.by].size if goal.has_ties else 0
                share = min(1, (goal.rows + ties) / total)
                found = self._search({at: each}, share, stays_sorted=True)
                # Twice, since the rows that pass may be late in the index.
                cost = 2 * (found.score + each.rows * share * units.FETCH_ROW)
                if cost < least:
                    least, best, is_sorted = cost, found, True
        return best, is_sorted

    def _search(
        self, starts: dict[int, Costed], share: float = 1, *, stays_sorted: bool = False
    ) -> JoinOrder:
        count = len(self._inputs)
        # PostgreSQL orders plain joins itself, so for those only an estimate is wanted.
        width = 1 if all(each.is_flat for each in self._alone) else max(1, _EFFORT // count)
        orders = [
            _order(first, first, (), (*range(at), *range(at + 1, count)), share)
            for at, first in starts.items()
        ]
        for _ in range(count - 1):
            best: dict[tuple[int, ...], JoinOrder] = {}
            for order in sorted(orders, key=_score)[:width]:
                for longer in self._continued(order, share, stays_sorted):
                    if longer.waiting not in best or longer.score < best[longer.waiting].score:
                        best[longer.waiting] = longer
            orders = list(best.values())
        return min(orders, key=_score)

    def _continued(self, order: JoinOrder, share: float, stays_sorted: bool) -> Iterator[JoinOrder]:
        left = order.figures
        shared = {
            at: frozenset(self._alone[at].domains.keys() & left.domains) for at in order.waiting
        }
        # A cross product is tried only where one side is tiny, or where nothing else is left.
        connected = [at for at in shared if shared[at] or min(left.rows, self._alone[at].rows) <= 1]
        for at in connected or order.waiting:
            step = self._step(left, at, shared[at], share, stays_sorted)
            waiting = tuple([each for each in order.waiting if each != at])
            yield _order(after(left, step), order.first, (*order.steps, step), waiting, share)

    def _step(
        self, left: Costed, at: int, shared: Variables, share: float, stays_sorted: bool
    ) -> Step:
        node, alone, kind = self._inputs[at], self._alone[at], JoinKind.INNER
        rows = None
        if node in self._tests and shared == node.possible:
            rows = join_step(left, kind, alone, None).rows
            node, kind = self._tests[node], JoinKind.SEMI
            alone = self._plan(node, NONE, None)
        goal = Goal(1) if share < 1 and kind is JoinKind.INNER else None
        looked_up = self._plan(node, shared, goal) if shared else None
        if looked_up and looked_up.pinned.isdisjoint(shared):
            looked_up = None
        step = join_step(left, kind, alone, looked_up, share, stays_sorted=stays_sorted)
        return step if rows is None else step._replace(rows=rows)


def _order(
    figures: Costed, first: Costed, steps: tuple[Step, ...], waiting: tuple[int, ...], share: float
) -> JoinOrder:
    """A beginning is scored by what it has cost, and by what its rows will cost the next step."""
    ahead = figures.rows * units.HASH_BUILD * share if waiting else 0
    total = score(figures, share) + amortized(figures) + ahead
    return JoinOrder(total, figures, first, steps, waiting)


def _score(order: JoinOrder) -> float:
    return order.score
