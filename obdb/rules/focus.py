"""Narrows a rule to the matches in which one of its triples lies in what a write has touched."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any

from obdb.rewriter.algebra import Variable
from obdb.rewriter.rules import EVERYWHERE, Focus, Triple
from obdb.schema.terms.term import Term
from obdb.storage.regions import Region

Regions = Mapping[int, Region]  # by property
Domains = Mapping[Any, Set[int]]  # the only values that some variables can have


def focus_on(
    triple: Triple,
    ids: Mapping[Any, int],
    touched: Sequence[Regions],
    domains: Domains | None = None,
) -> Focus | None:
    """The bindings that put a triple pattern in the regions, perhaps with more; None if none.

    A variable that is in `ids` counts as a constant.
    """
    if any(isinstance(node, Term) and node not in ids for node in triple):
        return None
    subjects, properties, objects = (
        {ids[node]} if node in ids else (domains or {}).get(node) for node in triple
    )
    region = within(touched, subjects, properties, objects)
    if not region:
        return None
    subject, _, obj = (n if isinstance(n, Variable) and n not in ids else None for n in triple)
    if subject is None:
        return EVERYWHERE if obj is None else Focus((obj,), list(zip(region.objects())))
    if obj is None or region.blocks or subject == obj:
        return Focus((subject,), list(zip(region.subjects())))
    return Focus((subject, obj), region.pairs)


def within(
    touched: Sequence[Regions],
    subjects: Set[int] | None,
    properties: Set[int] | None,
    objects: Set[int] | None,
) -> Region:
    """The touched pairs with these subjects, properties and objects. None stands for any."""
    region = Region()
    for regions in touched:
        for prop in regions if properties is None else regions.keys() & properties:
            region.add(regions[prop].within(subjects, objects))
    return region


def merged(foci: Iterable[Focus | None]) -> list[Focus]:
    """Merge the foci that bind the same variables."""
    rows: defaultdict[tuple[Variable, ...], set[tuple[int, ...]]] = defaultdict(set)
    for focus in filter(None, foci):
        rows[focus.variables].update(focus.rows)
    return [Focus(names, found) if names else EVERYWHERE for names, found in rows.items()]


def column(table: Focus, variable: Variable) -> set[int] | None:
    """The values that a table gives a variable, or None if it leaves it free."""
    if variable not in table.variables:
        return None
    place = table.variables.index(variable)
    return {row[place] for row in table.rows}
