"""What the row of a LATERAL means for a MINUS inside it.

Each pattern there has the row's values. So if the row binds any variable, the sides of a MINUS
share that variable, even if neither mentions it.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import count

from obdb.rewriter.algebra import Call, Expression, Variable
from obdb.rewriter.plan.base import NONE, PlanNode, Scalar, Variables
from obdb.rewriter.plan.nodes import Extend, Join, JoinKind
from obdb.schema.terms.term import Kind, Term

_TRUE = Term(Kind.BOOLEAN, "true")
_UNBOUND = Variable(".unbound")


@dataclass(frozen=True)
class LateralRow:
    """The variables that the enclosing LATERALs give to a place in a query."""

    certain: Variables = NONE
    possible: Variables = NONE
    # What the innermost LATERAL must work out for each row: whether it binds any of some variables.
    flags: list[tuple[Variable, Scalar]] = field(default_factory=list)
    numbers: Iterator[int] = field(default_factory=count)

    def after(self, left: PlanNode) -> "LateralRow":
        """For the right side of a further LATERAL."""
        named = frozenset(variable for variable in left.possible if not variable.hidden)
        certain = self.certain | (left.certain & named)
        return LateralRow(certain, self.possible | named, [], self.numbers)

    def in_subquery(self, selected: Iterable[Variable]) -> "LateralRow":
        possible = self.possible.intersection(selected)
        return replace(self, certain=self.certain & possible, possible=possible)

    def flagged(self, left: PlanNode) -> PlanNode:
        """The left side, once the right side is built."""
        return Extend(left, tuple(self.flags)) if self.flags else left

    def minus(self, left: PlanNode, right: PlanNode) -> PlanNode:
        if self.certain:
            return Join(JoinKind.ANTI, left, right)
        if self.possible and left.certain.isdisjoint(right.certain):
            number = next(self.numbers)
            flag, shared = Variable(f".binds{number}"), Variable(f".shared{number}")
            self.flags.append((flag, Scalar(_any_bound(self.possible))))
            left = Extend(left, ((shared, Scalar(_TRUE)),))
            right = Extend(right, ((shared, Scalar(Call("IF", (flag, _TRUE, _UNBOUND)))),))
        return Join(JoinKind.MINUS, left, right)


def _any_bound(variables: Variables) -> Expression:
    tests = tuple(Call("BOUND", (variable,)) for variable in sorted(variables))
    return Call("||", tests) if len(tests) > 1 else tests[0]
