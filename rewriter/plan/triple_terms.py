"""The node of a plan that reads the index of triple terms."""

from dataclasses import dataclass

from obdb.rewriter.algebra import Node, Variable
from obdb.rewriter.plan.base import PlanNode


@dataclass(frozen=True, eq=False)
class TripleTermScan(PlanNode):
    """The dictionary's triple terms that have these parts.

    Some of them are in no triple any more, so it must be joined to a scan that binds `term`.
    """

    term: Variable
    subject: Node
    predicate: Node
    object: Node

    def __post_init__(self) -> None:
        variables = frozenset(node for node in self.columns.values() if isinstance(node, Variable))
        self._derive((), variables, variables)

    @property
    def columns(self) -> dict[str, Node]:
        return {"id": self.term, "s": self.subject, "p": self.predicate, "o": self.object}
