"""Sorts the parts of a join into groups that share none of some variables."""

from collections.abc import Iterable
from typing import NamedTuple

from obdb.rewriter.plan.base import NONE, PlanNode, Scalar, Variables, variables_of
from obdb.rewriter.plan.nodes import joined

Part = PlanNode | Scalar


class Group(NamedTuple):
    inputs: list[PlanNode]
    conditions: list[Scalar]

    @classmethod
    def of(cls, parts: Iterable[Part]) -> "Group":
        listed = list(parts)
        inputs = [each for each in listed if isinstance(each, PlanNode)]
        return cls(inputs, [each for each in listed if isinstance(each, Scalar)])

    @property
    def parts(self) -> list[Part]:
        return [*self.inputs, *self.conditions]

    @property
    def variables(self) -> Variables:
        return NONE.union(*(each.possible for each in self.inputs)) | variables_of(self.conditions)

    @property
    def plan(self) -> PlanNode:
        return joined(self.inputs, self.conditions)


def linked(parts: Iterable[Part], links: Variables) -> list[Group]:
    """The parts in groups, no two of which share one of the `links`."""
    groups: list[tuple[Variables, list[Part]]] = []
    for part in parts:
        own = (part.variables if isinstance(part, Scalar) else part.possible) & links
        touching = [group for group in groups if not own.isdisjoint(group[0])]
        groups = [group for group in groups if own.isdisjoint(group[0])]
        members = [*(each for _, group in touching for each in group), part]
        groups.append((own.union(*(variables for variables, _ in touching)), members))
    return [Group.of(members) for _, members in groups]
