"""The node of a plan that reads the index of names."""

from dataclasses import dataclass

from obdb.rewriter.algebra import Expression, Variable
from obdb.rewriter.plan.base import PlanNode
from obdb.schema.terms.term import Term


@dataclass(frozen=True, eq=False)
class NameScan(PlanNode):
    """Each name for which the condition holds, once. The words match all of those.

    If the variable is bound before it runs, it tests that value, which then need not be a name. So
    it must be joined to rows in which the variable is one.
    """

    variable: Variable
    words: Term
    condition: Expression
    is_implied: bool  # whether the words may match other names too
    tests: bool = False  # whether the optimizer has put it where the variable is bound

    def __post_init__(self) -> None:
        self._derive((), frozenset({self.variable}), frozenset({self.variable}))
