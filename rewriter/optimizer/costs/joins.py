"""Prices one step of a join by each method, and picks the cheapest."""

from typing import NamedTuple

from obdb.rewriter.optimizer.costs import units
from obdb.rewriter.optimizer.costs.costed import Costed, estimated
from obdb.rewriter.plan.base import NONE, Scalar
from obdb.rewriter.plan.keys import is_key
from obdb.rewriter.plan.leaves import Access, Scan
from obdb.rewriter.plan.nodes import Join, JoinKind, Method

_DOUBT = 1.25  # the number of distinct values is often underestimated
_FEWEST_FOR_AN_ARRAY = 5000
_FEW_ROWS, _MANY_VARIABLES = 30, 4
_USUAL_LOOKUPS = 300  # of a join, which is planned before that is known


class Step(NamedTuple):
    """The rows so far, joined with one more input."""

    kind: JoinKind
    method: Method
    right: Costed
    rows: float
    cost: float  # of this step alone
    startup: float
    setup: float = 0  # apart from the cost, if the whole join is looked up again and again


def amortized(figures: Costed) -> float:
    """The part of its setup that falls to one run."""
    return figures.setup / _USUAL_LOOKUPS if figures.pinned else figures.setup


def score(figures: Step | Costed, share: float) -> float:
    """The cost of getting that share of the rows."""
    return figures.startup + (figures.cost - figures.startup) * share


def join_step(
    left: Costed,
    kind: JoinKind,
    alone: Costed,
    looked_up: Costed | None,
    share: float = 1,
    *,
    stays_sorted: bool = False,
) -> Step:
    """The best way to join an input, which is planned both `alone` and as it is `looked_up`.

    If only a `share` of the rows is wanted, that favours the ways that need not read all of it.
    """
    matches, keys = _matches_and_keys(left, alone, looked_up)
    adds_rows = kind in (JoinKind.INNER, JoinKind.LEFT)
    if adds_rows:
        rows = left.rows * (matches if kind is JoinKind.INNER else max(1, matches))
    else:
        rows = left.rows * (min(1, matches) if kind is JoinKind.SEMI else max(0.1, 1 - matches))
    rows = max(rows, units.FEWEST_ROWS)

    hashed = alone.rows if share < 1 or not adds_rows else min(left.rows, alone.rows)
    build = alone.cost + alone.setup + hashed * units.HASH_BUILD
    probes = (left.rows + alone.rows - hashed + rows) * units.HASH_PROBE
    best = Step(kind, Method.HASH, alone, rows, build + probes, build)
    if looked_up is None:
        return best

    one, setup = looked_up.cost, looked_up.setup
    if not adds_rows and matches > 1:  # a test ends at its first match
        one = min(one, looked_up.startup + units.PROBE + (one - looked_up.startup) / matches)
    lookups = Step(kind, Method.LOOKUP, looked_up, rows, left.rows * one + setup, setup)
    if isinstance(leaf := looked_up.plan, Scan) and leaf.access is Access.COMPARISON:
        # Shapes are compared for all rows at once, and PostgreSQL can join tables of labels.
        return lookups._replace(method=Method.FREE)
    steps = [lookups] if stays_sorted else [lookups, best]
    if probed := looked_up.probed:
        once, lasting = (0, probed.setup) if left.pinned else (probed.setup, 0)
        cost = left.rows * probed.cost + once
        steps.append(Step(kind, Method.FREE, probed, rows, cost, once, lasting))
    if kind is JoinKind.INNER and not stays_sorted:
        if not looked_up.is_flat:
            grouping = left.rows * 2 * units.HASH_BUILD + setup
            cost = grouping + min(left.rows, keys) * one + rows * units.HASH_PROBE
            steps.append(Step(kind, Method.BATCH, looked_up, rows, cost * _DOUBT, grouping))
        elif share == 1 and _suits_an_array(left, alone, looked_up):
            cost = left.rows * (one - units.PROBE + units.ARRAY_PROBE)
            steps.append(Step(kind, Method.ARRAY, looked_up, rows, cost, cost))
    best = min(steps, key=lambda step: score(step, share) + step.setup / _USUAL_LOOKUPS)
    is_settled = best.right is probed or best.method is Method.ARRAY
    # Where PostgreSQL expects one row of each table, it nests loops that rerun whole joins, and the
    # time is exponential in their number.
    is_settled |= left.rows < _FEW_ROWS and len(left.domains) >= _MANY_VARIABLES
    if alone.is_flat and looked_up.is_flat and not (left.is_opaque or stays_sorted or is_settled):
        return best._replace(method=Method.FREE, right=looked_up)
    return best


def _suits_an_array(left: Costed, alone: Costed, looked_up: Costed) -> bool:
    """PostgreSQL would scan a small table, and compare each of its rows with all the values."""
    table_rows = max([alone.rows, *(domain.size for domain in alone.domains.values())])
    is_one_large_table = table_rows >= _FEWEST_FOR_AN_ARRAY and looked_up.cost < 2 * units.PROBE
    is_one_column = len(left.domains) == 1 and not left.pinned and not alone.pinned
    return is_one_large_table and is_one_column and left.rows * 20 >= _FEWEST_FOR_AN_ARRAY


def _matches_and_keys(left: Costed, alone: Costed, looked_up: Costed | None) -> tuple[float, float]:
    """How many rows of the input one row matches, and how many values the shared variables have."""
    matches, keys = (looked_up or alone).rows, 1.0
    pinned = looked_up.pinned if looked_up else NONE
    for variable, domain in alone.domains.items():
        if variable in left.domains and variable not in alone.pinned:
            theirs = left.domains[variable].size
            matches *= (domain.size if variable in pinned else 1) / max(domain.size, theirs)
            keys *= theirs
    return matches, keys


def after(left: Costed, step: Step) -> Costed:
    """The figures after a step, without its node: most steps are only tried."""
    right, domains, pinned = step.right, left.domains, left.pinned
    if step.kind is JoinKind.INNER:
        domains = dict(domains)
        for variable, domain in right.domains.items():
            if variable not in domains or domain.size < domains[variable].size:
                domains[variable] = domain
        pinned |= right.pinned.difference(left.domains)
    is_free = step.method is Method.FREE
    is_plain = is_free or (step.method is Method.HASH and not right.is_opaque)
    return Costed(
        left.plan,
        step.rows,
        left.cost + step.cost,
        domains,
        left.startup + step.startup,
        left.setup + step.setup,
        pinned,
        is_flat=left.is_flat and right.is_flat and is_free,
        is_opaque=left.is_opaque or right.is_opaque or not is_plain,
    )


def taken(left: Costed, step: Step, conditions: tuple[Scalar, ...] = ()) -> Costed:
    method, rows = step.method, left.plan
    if method is Method.ARRAY and not (len(rows.possible) == 1 and is_key(rows, rows.certain)):
        method = Method.LOOKUP
    join = Join(step.kind, rows, step.right.plan, conditions, method)
    return estimated(after(left, step)._replace(plan=join))
