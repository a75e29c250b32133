"""The entailed classes of many nodes at once.

A node has few stored types, and many nodes have the same ones. So SQL gives the stored types of
each node and the superclasses of each class, and they are put together once for each combination.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from decimal import Decimal

from obdb.labeling.degrees import ONE, as_stored
from obdb.rewriter.sql.scans.scan import EACH_GRAPH
from obdb.rules.matching import Matcher
from obdb.schema.ontology.relations import (
    EMPTY,
    Relation,
    Spread,
    Stored,
    inverse,
    is_flat,
    oriented_parts,
    parts_of,
    properties_in,
)
from obdb.schema.sql import id_rows, one_of
from obdb.schema.terms.vocabulary import EQUIVALENT_CLASS, SUBCLASS_OF, TYPE
from obdb.storage.tables.conclusions import Conclusion, not_entailed

SUBCLASS_EDGES = frozenset({SUBCLASS_OF, EQUIVALENT_CLASS})

Degrees = dict[int, Decimal]  # by class
_Row = tuple[int, int, int, Decimal | None]  # the part of the relation, graph, class and degree


class Types:
    """Reads one state of the data."""

    def __init__(self, matcher: Matcher) -> None:
        self._matcher = matcher
        self._tnorm = matcher.catalog.ontology.tnorm
        # Declarations can give rdf:type further sources, and further orders to follow.
        self._parts: list[tuple[Relation, Relation]] = [
            (part.base, part.steps)
            if isinstance(part, Spread) and not flipped
            else (inverse(part, flipped), EMPTY)
            for part, flipped in oriented_parts(matcher.catalog.reasoner.entailed(TYPE))
        ]
        self._above = [matcher.superclasses if _is_plain(steps) else {} for _, steps in self._parts]
        self._is_graded = matcher.catalog.graded_steps(matcher.catalog.reasoner.entailed(TYPE)) > 0

    def members(self, classes: set[int]) -> set[int]:
        """The nodes that are in any of the classes."""
        nodes: set[int] = set()
        for number, (base, _) in enumerate(self._parts):
            scan = self._matcher.scanner().rows(base, None, None)
            stored = {
                o for (o,) in self._matcher.connection.execute(scan.select("o", distinct=True))
            }
            above = self._climb(number, stored)
            scan.body.where(one_of(scan.o, (o for o in stored if not classes.isdisjoint(above[o]))))
            nodes.update(node for (node,) in self._matcher.connection.execute(scan.select("s")))
        return nodes

    def grouped(self, nodes: Collection[int]) -> Iterator[tuple[list[int], dict[int, Degrees]]]:
        """Nodes that have the same stored types, with their classes in each graph."""
        stored: dict[int, list[_Row]] = {node: [] for node in nodes}
        for number, (base, _) in enumerate(self._parts if nodes else ()):
            scan = self._matcher.scanner().exactly().rows(base, "w.s", None, EACH_GRAPH)
            scan.body.joins.insert(0, (id_rows(zip(nodes), "w", "s"), None))
            query = scan.body.select(["w.s", str(number), scan.g, scan.o, as_stored(scan.d)])
            for row in self._matcher.connection.execute(query).fetchall():
                stored[row[0]].append(row[1:])
        groups: defaultdict[frozenset[_Row], list[int]] = defaultdict(list)
        for node, rows in stored.items():
            groups[frozenset(rows)].append(node)
        distinct = set[_Row]().union(*groups)
        for number in range(len(self._parts)):
            self._climb(number, {of_class for part, _, of_class, _ in distinct if part == number})
        for same, group in groups.items():
            graphs: dict[int, Degrees] = {}
            for number, graph, of_class, degree in same:
                self._add(
                    graphs.setdefault(graph, {}), self._above[number][of_class], degree or ONE
                )
            yield group, graphs

    def in_any_graph(self, graphs: Mapping[int, Degrees]) -> Degrees:
        if len(graphs) == 1:
            return next(iter(graphs.values()))
        best: Degrees = {}
        for classes in graphs.values():
            self._add(best, classes, ONE)
        return best

    def not_entailed(self, candidates: Iterable[Conclusion]) -> list[Conclusion]:
        """The candidates that their graph does not yet entail with at least the same degree."""
        by_subject: defaultdict[int, list[Conclusion]] = defaultdict(list)
        others: list[Conclusion] = []
        for candidate in candidates:
            s, _, prop, _ = candidate.key
            (by_subject[s] if prop == TYPE else others).append(candidate)
        new = not_entailed(self._matcher.connection, self._matcher.scanner(), others)
        for nodes, graphs in self.grouped(by_subject):
            for candidate in (each for node in nodes for each in by_subject[node]):
                _, graph, _, of_class = candidate.key
                if graph not in graphs or graphs[graph].get(of_class, 0) < candidate.degree:
                    new.append(candidate)
        return new

    def most_specific(self, conclusions: Collection[Conclusion]) -> list[Conclusion]:
        """Without the types that others among the conclusions entail."""
        number = next((n for n, (base, _) in enumerate(self._parts) if _reads_types(base)), None)
        if number is None:
            return list(conclusions)
        by_node: defaultdict[tuple[int, int], list[Conclusion]] = defaultdict(list)
        kept: list[Conclusion] = []
        for each in conclusions:
            (by_node[each.key[:2]] if each.key[2] == TYPE else kept).append(each)
        kept += (same[0] for same in by_node.values() if len(same) == 1)
        several = [same for same in by_node.values() if len(same) > 1]
        self._is_graded |= any(each.degree < ONE for same in several for each in same)
        above = self._climb(number, {each.key[3] for same in several for each in same})
        for same in several:
            entailed: Degrees = {}
            # A class has at least as many superclasses as any class above it.
            same.sort(key=lambda each: (each.degree, len(above[each.key[3]]), each.key))
            for each in reversed(same):
                if entailed.get(each.key[3], 0) < each.degree:
                    kept.append(each)
                    self._add(entailed, above[each.key[3]], each.degree)
        return kept

    def _add(self, classes: Degrees, above: Degrees, degree: Decimal) -> None:
        if not self._is_graded:
            classes.update(above)
            return
        for of_class, step in above.items():
            if (combined := self._tnorm.combine(degree, step)) > classes.get(of_class, 0):
                classes[of_class] = combined

    def _climb(self, number: int, classes: set[int]) -> dict[int, Degrees]:
        """What is at or above each of these classes, and of those asked for earlier."""
        above, steps = self._above[number], self._parts[number][1]
        classes = classes.difference(above)
        above.update({of_class: {of_class: ONE} for of_class in classes})
        if not classes or steps == EMPTY:
            return above
        scan = self._matcher.scanner().exactly().reach(steps).pairs("w.node", None, reflexive=True)
        scan.body.joins.insert(0, (id_rows(zip(classes), "w", "node"), None))
        columns = ["w.node", as_stored(scan.d), f"array_agg({scan.o})"]
        query = scan.body.select(columns, tail="GROUP BY 1, 2 ORDER BY 2 NULLS LAST")
        for lower, degree, uppers in self._matcher.connection.execute(query, binary=True):
            if degree is None or degree > 0:
                above[lower].update(dict.fromkeys(uppers, degree or ONE))
        return above


def _is_plain(steps: Relation) -> bool:
    """Whether the steps are subclass edges, and nothing else bears on them."""
    return steps != EMPTY and is_flat(steps) and properties_in(steps) <= SUBCLASS_EDGES


def _reads_types(base: Relation) -> bool:
    """Whether a stored rdf:type triple counts in it, with its full degree."""
    parts = (part for part in parts_of(base) if isinstance(part, Stored))
    return any((part.property, part.weight) == (TYPE, ONE) for part in parts)
