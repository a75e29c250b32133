"""Facets whose values are the nodes of a hierarchy."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

from obdb.formats.writers.ntriples import term_text
from obdb.schema.ontology.relations import EMPTY, Relation
from obdb.schema.terms.term import Term
from obdb.workbench import sparql
from obdb.workbench.explore.collections import is_of_interest
from obdb.workbench.explore.selection import Selection
from obdb.workbench.explore.values import FIRST_SHOWN, MOST_LISTED, ValueFacet
from obdb.workbench.orders import Order
from obdb.workbench.page_request import Json, PageRequest

_FEW_THINGS = 300  # from which it is quickest to climb to all their nodes
_SOME_THINGS = 3000  # among which every node of a wide level is counted
_SOME_NODES = 200  # past which that too is done by climbing
_MOST_SKIPPED = 30
_MOST_REMEMBERED = 1000  # levels


class _Level(NamedTuple):
    nodes: list[Term]  # if there are many, those with the most things come first
    branches: frozenset[Term]  # those that have children


@dataclass(kw_only=True)
class TreeFacet(ValueFacet):
    """Each `at.KEY` is a node that has been opened."""

    kind: ClassVar[str] = "tree"

    order: Order
    links: Relation = EMPTY  # from the things to their own nodes
    is_downward: bool = False  # whether a node has its ancestors' things, and not its descendants'
    is_of_types: bool = False
    _levels: dict[Term | None, _Level] = field(default_factory=dict)

    def panel(self, selection: Selection) -> Json:
        if self.words(selection):
            return super().panel(selection)
        request = selection.request
        levels = dict(self._open_levels(selection))
        most = {node: self.most_shown(selection, _name(node)) for node in levels}
        counts, is_whole = self._counts(selection, levels, most)
        branches = self._parents_of(request, counts) if is_whole else None

        def listed(parent: Term | None, level: _Level) -> Json:
            opens = level.branches if branches is None else level.branches & branches
            # Under a node with no things there are none, unless things spread downward.
            rest = [node for node in level.nodes if not is_whole and node not in counts]
            found = [n for n in level.nodes if counts.get(n) or (self.is_downward and n in opens)]
            found.sort(key=lambda node: (node not in levels, -counts.get(node, 0)))
            shown = [node for node in found[: most[parent]] if node in counts]
            return {
                "rows": [self.row(request, n, counts[n]) | {"opens": n in opens} for n in shown],
                "hasMore": len(found) > len(shown) or bool(rest),
            }

        return {
            "levels": {_name(node): listed(node, level) for node, level in levels.items()},
            "chosen": self.chosen_rows(selection, counts),
            "gap": self.gap(selection),
        }

    def first_opened(self, selection: Selection) -> list[str]:
        branches = self.level(selection, None).branches
        return [term_text(node) for node in branches] if len(branches) == 1 else []

    def _open_levels(self, selection: Selection) -> Iterator[tuple[Term | None, _Level]]:
        request = selection.request
        opened = set(map(request.read_term, request.parameters.all(f"at.{self.key}")))
        waiting: list[Term | None] = [None]
        while waiting:
            parent = waiting.pop()
            level = self.level(selection, parent)
            yield parent, level
            waiting += opened & level.branches
            opened -= level.branches

    def _counts(
        self,
        selection: Selection,
        levels: Mapping[Term | None, _Level],
        most: Mapping[Term | None, int],
    ) -> tuple[dict[Term, int], bool]:
        """The counts, and whether they are those of all the nodes that have things.

        Among many things, only those nodes of a wide level are counted that are largest in the
        whole collection, unless too few of them have chosen things.
        """
        likely = {node: level.nodes[: _likely(most[node])] for node, level in levels.items()}
        width = sum(len(level.nodes) for level in levels.values())
        limit = _SOME_THINGS if width > sum(map(len, likely.values())) else _FEW_THINGS
        size = selection.total()
        if not self.is_downward and size <= limit and (size := selection.total(self)) <= limit:
            if size <= _FEW_THINGS or width > _SOME_NODES:
                return self._count_all(selection), True
            likely = {node: level.nodes for node, level in levels.items()}
        counts: dict[Term, int] = {}
        for node, level in levels.items():  # apart, so that opening one asks nothing of the others
            counts |= self._count_many(selection, likely[node])
            if not self.is_downward and sum(counts[n] > 0 for n in likely[node]) < most[node]:
                counts |= self._count_many(selection, level.nodes[len(likely[node]) :])
        opened = [node for node in levels if node and node not in counts]
        return counts | self.count_each(selection, opened), False

    def _count_all(self, selection: Selection) -> dict[Term, int]:
        return selection.counts(self, [f"?thing {self.path} ?value ."])

    def _count_many(self, selection: Selection, nodes: Sequence[Term]) -> dict[Term, int]:
        if len(nodes) > MOST_LISTED and not self.is_downward:
            every = self._count_all(selection)
            return {node: every.get(node, 0) for node in nodes}
        counts: dict[Term, int] = {}
        for at in range(0, len(nodes), MOST_LISTED):
            counts |= self.count_each(selection, nodes[at : at + MOST_LISTED])
        return counts

    def _parents_of(self, request: PageRequest, nodes: Mapping[Term, int]) -> set[Term]:
        ids = request.ids(nodes)
        parents = set().union(*self.order.parents(request, ids.values()).values())
        return {term for term, node in ids.items() if node in parents}

    def level(self, selection: Selection, parent: Term | None) -> _Level:
        """The children of a node, or the top of the tree."""
        if (level := self._levels.get(parent)) is None:
            request, everything = selection.request, selection.of_everything()
            if parent is None:
                nodes = self._top(everything)
            else:
                nodes = self._children(request, [parent])
                if len(nodes) > _likely(FIRST_SHOWN):
                    sizes = self._count_many(everything, nodes)
                    nodes.sort(key=lambda node: -sizes[node])
            ids = request.ids(nodes)
            counts = self.order.child_counts(request, ids.values())
            level = _Level(nodes, frozenset(term for term, node in ids.items() if node in counts))
            if len(self._levels) > _MOST_REMEMBERED:
                self._levels.clear()
            self._levels[parent] = level
        return level

    def _top(self, everything: Selection) -> list[Term]:
        """The roots. One that is above all the things tells nothing, so its children stand in."""
        request = everything.request
        sizes = self._count_many(everything, self._terms(request, self.order.roots(request)))
        strays = self._terms(request, self.order.strays(request, self.links))
        filed = self.count_having(everything)
        # If some things are outside the hierarchy, the last node of its trunk is worth keeping.
        is_trunk = sum(map(bool, sizes.values())) == 1 and 0 < max(sizes.values()) < filed
        filed, seen = max(sizes.values()) if is_trunk else filed, set(sizes)
        for _ in range(0 if self.is_downward else _MOST_SKIPPED):
            whole = [node for node, size in sizes.items() if size == filed]
            children = [node for node in self._children(request, whole) if node not in seen]
            below = self._count_many(everything, children)
            goes_on = filed in below.values() if is_trunk else any(below.values())
            if not (goes_on or (self.is_of_types and whole and not is_trunk)):
                break
            seen.update(children)
            sizes = {node: size for node, size in sizes.items() if size < filed} | below
        sizes |= self._count_many(everything, strays)
        if not self.is_downward:
            sizes = {node: size for node, size in sizes.items() if size}
        if self.is_of_types:
            sizes = {node: size for node, size in sizes.items() if is_of_interest(node)}
        return sorted(sizes, key=lambda node: -sizes[node])

    def _children(self, request: PageRequest, parents: Sequence[Term]) -> list[Term]:
        found = self.order.children(request, request.ids(parents).values())
        return self._terms(request, [child for each in found.values() for child in each])

    @staticmethod
    def _terms(request: PageRequest, nodes: Sequence[int]) -> list[Term]:
        return sorted(filter(sparql.is_writable, request.terms(nodes).values()))


def _likely(shown: int) -> int:
    """How many nodes of a wide level are counted, in order to show so many."""
    return 2 * shown + 8


def _name(parent: Term | None) -> str:
    return term_text(parent) if parent else ""
