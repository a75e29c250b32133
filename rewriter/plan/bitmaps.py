"""Sets of one variable's values as trees of bitmaps, and the nodes of a plan that read them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from math import prod
from typing import Literal

from obdb.rewriter.algebra import Node, Variable
from obdb.rewriter.plan.base import PlanNode
from obdb.rewriter.plan.leaves import Scan
from obdb.schema.catalog.bitmap_tables import Bitmaps, Side


@dataclass(frozen=True, eq=False)
class Bitmap:
    """The values at one place of a scan's matches, as stored bitmaps have them.

    `ends` has the subject and the object, as far as they select a bitmap. If the object is a
    variable, this is the union over its values in `objects`, and an object that has no bitmap is
    scanned. If it is missing, this is the union of all the table's bitmaps.
    """

    scan: Scan
    side: Side
    ends: dict[str, Node]
    tables: tuple[Bitmaps, ...]
    threshold: Decimal | None
    is_exact: bool  # false between two stored thresholds, where some members must be checked
    objects: PlanNode | None = None


@dataclass(frozen=True, eq=False)
class Listed:
    """A variable's values in any rows, turned into bits as the query runs. They must have ids."""

    rows: PlanNode
    variable: Variable


@dataclass(frozen=True, eq=False)
class Combined:
    """`|` has each member once, where `+` has it once for each part that has it."""

    operator: Literal["&", "|", "+", "-"]
    parts: "tuple[BitmapTree, ...]"


BitmapTree = Bitmap | Listed | Combined


@dataclass(frozen=True, eq=False)
class BitmapScan(PlanNode):
    """The rows of `fallback`, which has one variable, from bitmaps."""

    variable: Variable
    tree: BitmapTree
    fallback: PlanNode
    probes: bool = False  # whether it tests a value that is known, in place of listing all

    def __post_init__(self) -> None:
        variables = frozenset({self.variable})
        self._derive((), variables, variables, graph_nodes=self.fallback.graph_nodes)


@dataclass(frozen=True, eq=False)
class BitmapCount(PlanNode):
    """One row, whose `weight` is the number of members."""

    members: BitmapScan
    weight: Variable

    def __post_init__(self) -> None:
        self._derive((), frozenset({self.weight}), frozenset({self.weight}))


@dataclass(frozen=True, eq=False)
class FacetCount(PlanNode):
    """One row for the value of `node`, which must be bound before this runs.

    Its `weight` is the number of that node's subjects in the bitmap's scan: of all, or of those
    that `among` has. `among` runs once. A node without a bitmap is scanned.
    """

    bitmap: Bitmap
    subject: Variable
    node: Variable
    weight: Variable
    among: PlanNode | None

    def __post_init__(self) -> None:
        variables = frozenset({self.node, self.weight})
        self._derive((self.among,) if self.among else (), variables, variables)

    def with_children(self, children: Sequence[PlanNode]) -> PlanNode:
        return replace(self, among=children[0])


@dataclass(frozen=True, eq=False)
class Objects(PlanNode):
    """Each object of the bitmap's scan once, and perhaps other terms."""

    bitmap: Bitmap
    variable: Variable

    def __post_init__(self) -> None:
        self._derive((), frozenset({self.variable}), frozenset({self.variable}))


def leaves_of(tree: BitmapTree) -> list[Bitmap | Listed]:
    if isinstance(tree, Combined):
        return [leaf for part in tree.parts for leaf in leaves_of(part)]
    return [tree]


def bitmaps_in(tree: BitmapTree) -> list[Bitmap]:
    return [leaf for leaf in leaves_of(tree) if isinstance(leaf, Bitmap)]


def is_exact(tree: BitmapTree) -> bool:
    return all(bitmap.is_exact for bitmap in bitmaps_in(tree))


def plans_in(tree: BitmapTree) -> list[PlanNode]:
    plans = (leaf.rows if isinstance(leaf, Listed) else leaf.objects for leaf in leaves_of(tree))
    return [plan for plan in plans if plan]


def count_layers(tree: BitmapTree) -> int:
    """How many sets without duplicates it takes to have each member as often as the tree does."""
    if not isinstance(tree, Combined) or tree.operator == "|":
        return 1
    counts = [count_layers(part) for part in tree.parts]
    return {"+": sum(counts), "&": prod(counts), "-": counts[0]}[tree.operator]


def has_only_resources(tree: BitmapTree) -> bool:
    """If unsure, no."""
    if not isinstance(tree, Combined):
        return isinstance(tree, Bitmap) and tree.side is not Side.OBJECTS
    parts = [has_only_resources(part) for part in tree.parts]
    return {"&": any(parts), "-": parts[0]}.get(tree.operator, all(parts))
