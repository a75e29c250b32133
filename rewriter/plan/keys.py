"""Which variables tell a plan's rows apart."""

from collections.abc import Set

from obdb.rewriter.algebra import NegatedPropertySet, Variable
from obdb.rewriter.plan.base import PlanNode
from obdb.rewriter.plan.bitmaps import BitmapCount, BitmapScan, Objects
from obdb.rewriter.plan.leaves import (
    GRAPH_ANNOTATION,
    GraphExists,
    Scan,
    Star,
    Values,
)
from obdb.rewriter.plan.names import NameScan
from obdb.rewriter.plan.nodes import (
    Aggregate,
    Distinct,
    EachGraph,
    Extend,
    Join,
    JoinKind,
    Lateral,
    Limit,
    MultiJoin,
    Unary,
)
from obdb.rewriter.plan.triple_terms import TripleTermScan

_DEEPEST = 60


def is_key(plan: PlanNode, variables: Set[Variable]) -> bool:
    """Whether no two rows agree on all of these, unbound counting as a value. If unsure, no."""
    if plan.depth > _DEEPEST:
        return False
    known = plan.possible & variables
    match plan:
        case Scan():
            return _is_key_of_scan(plan, known)
        case Star():
            subject = plan.scans[0].subject
            return subject in known or not isinstance(subject, Variable)
        case Values():
            places = [at for at, variable in enumerate(plan.variables) if variable in known]
            return len({tuple(row[at] for at in places) for row in plan.rows}) == len(plan.rows)
        case GraphExists() | BitmapCount():
            return True
        case Objects() | NameScan():
            return plan.variable in known
        case TripleTermScan():
            return plan.term in known
        case Lateral():
            return False
        case BitmapScan():
            return is_key(plan.fallback, known)
        case MultiJoin() | Join(JoinKind.INNER):
            return _is_key_of_join(plan.children, known)
        case Join(JoinKind.LEFT, left, right):
            filled_in = (left.possible - left.certain) & right.possible
            for_one_row = (known | left.certain) & right.certain
            return is_key(left, known - filled_in) and is_key(right, for_one_row)
        case Join():
            return is_key(plan.input, known)
        case Aggregate():
            return known.union(plan.constants).issuperset(plan.keys)
        case Distinct() if known.union(plan.constants).issuperset(plan.variables):
            return True
        case Limit(limit=0 | 1):
            return True
        case EachGraph():
            is_filled_in = plan.variable in plan.input.possible - plan.input.certain
            return plan.variable in known and not is_filled_in and is_key(plan.input, known)
        case Extend():
            return is_key(plan.input, known - plan.assigned)
        case Unary():
            return is_key(plan.input, known)
    return False


def _is_key_of_scan(scan: Scan, known: Set[Variable]) -> bool:
    if scan.relation is None and isinstance(scan.path, NegatedPropertySet):
        return False  # it has a row for each property
    places = [scan.subject, scan.path]
    places += [] if scan.is_functional else [scan.object]
    places += [value for name, value in scan.annotations if name == GRAPH_ANNOTATION]
    return all(place in known for place in places if isinstance(place, Variable))


def _is_key_of_join(inputs: tuple[PlanNode, ...], variables: Set[Variable]) -> bool:
    """Once the row of one input is fixed, so are its variables, which may fix another's row."""
    known, waiting = set(variables), list(inputs)
    while waiting:
        # Where an input leaves a variable unbound, its value may be another input's.
        fixed = [each for each in waiting if is_key(each, known & each.certain)]
        if not fixed:
            return False
        waiting = [each for each in waiting if each not in fixed]
        known.update(*(each.certain for each in fixed))
    return True
