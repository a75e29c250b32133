"""Interval labels for an order that composes with other edges, as part-of with is-a.

x is below y when a chain of links leads from x to y. A link is a `plain` edge, or a `core` edge
with any number of `left` edges before it and of `right` edges after it.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from obdb.labeling.components import components
from obdb.labeling.interval import Edge, Range, merge

Ranges = tuple[Range, ...]

# Chains are sorted by what may follow them. A vertex is a node with one of these states.
_AFTER_CORE, _BETWEEN_LINKS, _BEFORE_CORE = range(_STATES := 3)


class Links(NamedTuple):
    left: Collection[Edge]
    core: Collection[Edge]
    right: Collection[Edge]
    plain: Collection[Edge]


def strictly_below(
    links: Links, slots: Mapping[int, Range], uppers: Collection[int]
) -> dict[int, Ranges]:
    """For each of the `uppers`, those of the slots from whose node a chain leads to it."""
    left, core, right, plain = map(_children, links)

    def vertices(nodes: Iterable[int], state: int) -> list[int]:
        return [node * _STATES + state for node in nodes]

    def last_links(node: int) -> list[int]:
        return [node * _STATES + _AFTER_CORE, *vertices(plain.get(node, ()), _BETWEEN_LINKS)]

    sources: dict[int, list[int]] = {}
    waiting = [vertex for node in uppers for vertex in last_links(node)]
    while waiting:
        if (vertex := waiting.pop()) in sources:
            continue
        node, state = divmod(vertex, _STATES)
        if state == _AFTER_CORE:
            found = vertices(right.get(node, ()), state)
            found += vertices(core.get(node, ()), _BEFORE_CORE)
        else:
            found = last_links(node)
            found += vertices(left.get(node, ()), state) if state == _BEFORE_CORE else ()
        sources[vertex] = found
        waiting += found

    covered: dict[int, Ranges] = {}
    for component in components(sources):
        ranges: list[Range] = []
        for vertex in component:
            node, state = divmod(vertex, _STATES)
            if state != _AFTER_CORE and node in slots:
                ranges.append(slots[node])
            for source in sources[vertex]:
                ranges += covered.get(source, ())
        covered.update(dict.fromkeys(component, merge(ranges)))
    return {
        node: merge(each for vertex in last_links(node) for each in covered[vertex])
        for node in uppers
    }


def without(ranges: Ranges, removed: Ranges) -> list[Range]:
    """What is left of sorted ranges when other sorted ranges are taken out."""
    left: list[Range] = []
    at = 0
    for lo, hi in ranges:
        while at < len(removed) and removed[at][0] <= hi:
            first, last = removed[at]
            if lo < first:
                left.append((lo, first - 1))
            lo = max(lo, last + 1)
            if last > hi:
                break
            at += 1
        if lo <= hi:
            left.append((lo, hi))
    return left


def _children(edges: Collection[Edge]) -> dict[int, list[int]]:
    children = defaultdict(list)
    for child, parent in edges:
        children[parent].append(child)
    return children
