"""Interval labels: the tree cover of Agrawal, Borgida and Jagadish, exact on any directed graph.

Each node owns a *slot* of numbers, whose first is its position. Its ranges are the slots of the
nodes at or below it, merged. So x is at or below y when x's position lies in one of y's ranges.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from obdb.labeling.components import components
from obdb.labeling.scheme import Scheme

Range = tuple[int, int]  # both ends included
Edge = tuple[int, int]  # child, parent

SLOT_WIDTH = 1_000_000
SCHEME = Scheme(
    columns=(("position", "bigint"), ("lo", "bigint"), ("hi", "bigint")),
    less_or_eq="lower.position BETWEEN upper.lo AND upper.hi",
    label_function="obdb.labeling.interval.label_graph",  # stored, so it never changes
)


class Label(NamedTuple):
    position: int
    slot_end: int
    ranges: tuple[Range, ...]
    cyclic: bool  # whether the node is below itself


def less_or_eq(position: str, lo: int | str, hi: int | str) -> str:
    return f"{position} BETWEEN {lo} AND {hi}"


def less_or_eq_any(position: str, ranges: Sequence[Range]) -> str:
    """SQL for whether a position lies in one of the sorted ranges; a binary search if many."""
    if len(ranges) <= 4:
        tests = [less_or_eq(position, lo, hi) for lo, hi in ranges]
        return tests[0] if len(tests) == 1 else f"({' OR '.join(tests)})"
    bounds = ",".join(f"{lo},{hi + 1}" for lo, hi in ranges)
    hull = less_or_eq(position, ranges[0][0], ranges[-1][1])
    # The three tests for an odd bucket are equivalent, but PostgreSQL estimates that they pass
    # nearly all rows, a third, and 0.5%. Pick the one nearest the truth.
    covered = sum(hi + 1 - lo for lo, hi in ranges) / (ranges[-1][1] + 1 - ranges[0][0])
    is_odd = "<> 0" if covered > 0.6 else "> 0" if covered > 0.04 else "= 1"
    return f"{hull} AND width_bucket({position}, '{{{bounds}}}'::bigint[]) & 1 {is_odd}"


def merge(ranges: Iterable[Range]) -> tuple[Range, ...]:
    merged: list[Range] = []
    for lo, hi in sorted(ranges):
        if not merged or lo > merged[-1][1] + 1:
            merged.append((lo, hi))
        elif hi > merged[-1][1]:
            merged[-1] = (merged[-1][0], hi)
    return tuple(merged)


def children_of(edges: Collection[Edge], nodes: Collection[int]) -> dict[int, list[int]]:
    children: dict[int, list[int]] = {node: [] for node in nodes}
    for child, parent in edges:
        children[parent].append(child)
    return children


def label_graph(edges: Iterable[Edge], first_position: int = 0) -> dict[int, Label]:
    return cover(*_numbered(edges, first_position), {})


def slots_of(edges: Iterable[Edge], first_position: int) -> dict[int, Range]:
    """The slots that `label_graph` would give, without the ranges."""
    return _numbered(edges, first_position)[2]


def _numbered(
    edges: Iterable[Edge], first_position: int
) -> tuple[list[list[int]], dict[int, list[int]], dict[int, Range]]:
    children: dict[int, list[int]] = {}
    for child, parent in edges:
        children.setdefault(parent, []).append(child)
        children.setdefault(child, [])
    bottom_up = list(components(children))
    return bottom_up, children, _number_spanning_tree(bottom_up, children, first_position)


def cover(
    bottom_up: Iterable[list[int]],
    children: Mapping[int, Collection[int]],
    slots: Mapping[int, Range],
    settled: Mapping[int, Label],
) -> dict[int, Label]:
    """Labels for the given components. Children outside them must be `settled`."""
    labels: dict[int, Label] = {}
    for component in bottom_up:
        members = set(component)
        covered = [slots[node] for node in component]
        cyclic = False
        for node in component:
            for child in children[node]:
                if child in members:
                    cyclic = True
                else:
                    covered += (labels.get(child) or settled[child]).ranges
        ranges = merge(covered)
        for node in component:
            labels[node] = Label(*slots[node], ranges, cyclic)
    return labels


def _number_spanning_tree(
    bottom_up: list[list[int]], children: Mapping[int, Collection[int]], first_position: int
) -> dict[int, Range]:
    count = len(bottom_up)
    component_of = {node: number for number, nodes in enumerate(bottom_up) for node in nodes}

    # A node's deepest parent becomes its tree parent: that one has the most ancestors, and each of
    # them is spared a range.
    root = count
    tree_parent = [root] * count
    depth = [0] * count
    for number in reversed(range(count)):
        for node in bottom_up[number]:
            for child in children[node]:
                below = component_of[child]
                if below != number and depth[below] <= depth[number]:
                    depth[below], tree_parent[below] = depth[number] + 1, number

    size = [*map(len, bottom_up), 0]
    for number in range(count):
        size[tree_parent[number]] += size[number]

    slots: dict[int, Range] = {}
    next_free = [0] * count + [first_position]
    for number in reversed(range(count)):
        position = next_free[tree_parent[number]]
        next_free[tree_parent[number]] += size[number] * SLOT_WIDTH
        for node in bottom_up[number]:
            slots[node] = (position, position + SLOT_WIDTH - 1)
            position += SLOT_WIDTH
        next_free[number] = position
    return slots
