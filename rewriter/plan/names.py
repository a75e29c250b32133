"""The node of a plan that reads the index of names."""

from dataclasses import dataclass

from obdb.rewriter.algebra import FunctionCall, Variable
from obdb.rewriter.plan.base import PlanNode
from obdb.schema.terms.term import Term
from obdb.schema.terms.vocabulary import MATCHES


@dataclass(frozen=True, eq=False)
class NameScan(PlanNode):
    """Each name that the words match, once.

    If the variable is bound before it runs, it tests that value, which then need not be a name. So
    it must be joined to rows in which the variable is one.
    """

    variable: Variable
    words: Term
    tests: bool = False  # whether the optimizer has put it where the variable is bound

    def __post_init__(self) -> None:
        self._derive((), frozenset({self.variable}), frozenset({self.variable}))

    @property
    def call(self) -> FunctionCall:
        return FunctionCall(MATCHES, (self.variable, self.words))
