"""Interval labels for an order that composes with another on both sides, as part-of with is-a.

x is below y when a chain of `core` edges and `steps` leads from x to y, with a core edge in it.
"""

from collections.abc import Collection, Mapping

from obdb.labeling.components import components
from obdb.labeling.interval import Edge, Label, Range, children_of, cover, merge


def cover_composed(
    core: Collection[Edge], steps: Collection[Edge], slots: Mapping[int, Range]
) -> dict[int, Label]:
    parts, kinds, both = (children_of(edges, slots) for edges in (core, steps, (*core, *steps)))
    by_any_chain = cover(components(both), both, slots, {})
    below: dict[int, tuple[Range, ...]] = {}
    for component in components(kinds):
        ranges: list[Range] = []
        for node in component:
            ranges += (each for part in parts[node] for each in by_any_chain[part].ranges)
            ranges += (each for kind in kinds[node] for each in below.get(kind, ()))
        below.update(dict.fromkeys(component, merge(ranges)))
    labels = {}
    for node, slot in slots.items():
        cyclic = any(lo <= slot[0] <= hi for lo, hi in below[node])
        labels[node] = Label(*slot, merge([slot, *below[node]]), cyclic)
    return labels
