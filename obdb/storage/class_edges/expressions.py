"""Subclass axioms, intersections and existential restrictions, read as one graph.

Its nodes are classes, named or anonymous. An intersection is a subclass of each of its members, and
a restriction has an arc with its property to its filler.
"""

from collections import defaultdict
from collections.abc import Collection, Container, Iterable, Iterator
from decimal import Decimal
from functools import reduce
from typing import NamedTuple

from obdb.labeling.degrees import CERTAIN, ONE
from obdb.rewriter.sql.scans.scan import EACH_GRAPH
from obdb.rewriter.sql.scans.scanner import Scanner
from obdb.schema.catalog.catalog import Catalog
from obdb.schema.catalog.lookups import StoredLookups
from obdb.schema.ontology.class_edges import EXPRESSION_TERMS
from obdb.schema.ontology.reasoner import Reasoner
from obdb.schema.ontology.relations import EMPTY, Relation, edges_of, is_flat, union
from obdb.schema.ontology.role_box import role_box
from obdb.schema.sql import Connection, one_of, union_all
from obdb.schema.terms import vocabulary as v
from obdb.schema.terms.dictionary import find_ids
from obdb.schema.terms.ids import code_of
from obdb.schema.terms.term import RESOURCE_KINDS, Kind

SUBCLASS = v.SUBCLASS_OF
# A search that needs more statements, or meets more nodes, reads the whole graph instead.
_MOST_ROUNDS = 150
_MOST_NODES = 20_000


class Statement(NamedTuple):
    s: int
    p: int
    o: int
    graph: int
    degree: Decimal


class Arc(NamedTuple):
    property: int  # SUBCLASS, or that of a restriction
    target: int
    degree: Decimal
    statements: tuple[Statement, ...] = ()  # that it is read from; the first is about its source


def _read_sources(
    connection: Connection, catalog: Catalog
) -> tuple[list[int], dict[int, Relation]]:
    """The ids of the `EXPRESSION_TERMS`, and the pairs of each property that the graph reads."""
    found = find_ids(connection, EXPRESSION_TERMS)
    ids = [found.get(term, -number) for number, term in enumerate(EXPRESSION_TERMS, 1)]
    concluded = catalog.concluded - catalog.stand_ins
    reasoner = Reasoner(catalog.ontology, catalog.present, concluded, derived=False)
    sources = {prop: reasoner.of_individuals(prop) for prop in (*found.values(), v.FIRST, v.REST)}
    sources[SUBCLASS] = edges_of(reasoner.of_individuals(SUBCLASS))
    return ids, {prop: relation for prop, relation in sources.items() if relation != EMPTY}


class Expressions:
    """The graph, read from the database as far as it is asked for."""

    def __init__(self, connection: Connection, catalog: Catalog) -> None:
        self._connection = connection
        self.tnorm = catalog.ontology.tnorm
        self.roles = role_box(catalog.ontology)
        # The labels may be stale while the edges change.
        self._scanner = Scanner(catalog, StoredLookups(connection), labels=False, exact=True)
        if Expressions not in catalog.memo:  # each write asks, and few change the catalog
            catalog.memo[Expressions] = _read_sources(connection, catalog)
        sources: tuple[list[int], dict[int, Relation]] = catalog.memo[Expressions]
        (self.on_property, self._some_values, self._intersection), self._sources = sources
        self.source = union(self._sources.values())  # all the triples that the graph is read from
        self._about: defaultdict[int, list[Statement]] = defaultdict(list)
        self._read: set[int] = set()
        self._has_read_all = False
        self._arcs: dict[int, list[Arc]] = {}

    @property
    def can_patch(self) -> bool:
        """Whether a changed triple tells which arcs have changed."""
        return is_flat(self.source)

    def restriction_counts(self) -> dict[int, int]:
        """How many restrictions each property has."""
        scan = self._scanner.rows(self._sources.get(self.on_property, EMPTY), None, None)
        query = scan.body.select([scan.o, f"count(DISTINCT {scan.s})"], tail="GROUP BY 1")
        return {} if scan.is_empty else dict(self._connection.execute(query).fetchall())

    def is_anonymous(self, node: int) -> bool:
        """Whether a node that has been read is blank, or a restriction under any name."""
        return code_of(node) == Kind.BLANK or any(
            each.p == self.on_property for each in self._about.get(node, ())
        )

    def arcs(self, node: int) -> list[Arc]:
        if node not in self._arcs:
            found = self._arcs_of(node)
            self._arcs[node] = [
                arc for arc in found if arc.degree and code_of(arc.target) in RESOURCE_KINDS
            ]
        return self._arcs[node]

    def _arcs_of(self, node: int) -> Iterator[Arc]:
        statements = self._about.get(node, ())
        for each in statements:
            if each.p == SUBCLASS:
                yield Arc(SUBCLASS, each.o, each.degree, (each,))
            elif each.p == self._intersection:
                yield from (self._arc(SUBCLASS, path[-1].o, path) for path in self._members(each))
            elif each.p == self._some_values:
                for on in statements:
                    if on.p == self.on_property and self.roles.reads(on.o):
                        yield self._arc(on.o, each.o, (on, each))

    def _members(self, intersection: Statement) -> Iterator[tuple[Statement, ...]]:
        """For each member, the statements that lead to it."""
        waiting: list[tuple[Statement, ...]] = [(intersection,)]
        seen = {intersection.o}
        while waiting:
            path = waiting.pop()
            for each in self._about.get(path[-1].o, ()):
                if each.p == v.FIRST:
                    yield (*path, each)
                elif each.p == v.REST and each.o not in seen:
                    seen.add(each.o)
                    waiting.append((*path, each))

    def _arc(self, prop: int, target: int, statements: tuple[Statement, ...]) -> Arc:
        degree = reduce(self.tnorm.combine, (each.degree for each in statements))
        return Arc(prop, target, degree, statements)

    def read_all(self) -> Collection[int]:
        """Reads the whole graph, and returns its nodes that may have arcs."""
        if not self._has_read_all:
            self._about.clear()
            self._keep(self._statements("s", None))
            self._has_read_all = True
        return self._about.keys()

    def read_from(self, starts: Collection[int], along: Container[int]) -> Collection[int]:
        """Reads the classes and their expressions, and so on along these properties.

        Returns the nodes whose arcs are then known.
        """
        seen = {(node, True) for node in starts}  # each with whether to go on if it is named
        waiting = list(seen)
        for _ in range(_MOST_ROUNDS):
            if not waiting:
                return {node for node, is_wanted in seen if is_wanted or self.is_anonymous(node)}
            if len(seen) > _MOST_NODES:
                break
            self._read_nodes({node for node, _ in waiting})
            found = {
                onward
                for node, is_wanted in waiting
                if is_wanted or self.is_anonymous(node)
                for onward in self._onward(node, along)
            }
            waiting = list(found - seen)
            seen |= found
        return self.read_all()

    def _onward(self, node: int, along: Container[int]) -> Iterator[tuple[int, bool]]:
        for each in self._about.get(node, ()):
            if each.p in (self._intersection, v.REST):
                yield each.o, True
            elif each.p in (SUBCLASS, v.FIRST):
                yield each.o, SUBCLASS in along
            elif each.p == self._some_values:
                yield each.o, self._restricts(node, along)

    def _restricts(self, node: int, properties: Container[int]) -> bool:
        return any(s.p == self.on_property and s.o in properties for s in self._about[node])

    def depending_on(self, changed: Collection[int], along: Container[int]) -> set[int] | None:
        """The nodes from which `read_from` may get to a changed one. None if they are too many."""
        seen = {(node, True) for node in changed}  # each with whether to go on if it is named
        waiting = list(seen)
        for _ in range(_MOST_ROUNDS):
            if not waiting:
                return {node for node, _ in seen}
            if len(seen) > _MOST_NODES:
                break
            self._read_nodes({node for node, _ in waiting})
            inner = {node for node, is_inner in waiting if is_inner or self.is_anonymous(node)}
            outer = {node for node, _ in waiting if SUBCLASS in along} - inner
            incoming = [s for s in self._statements("o", inner | outer) if s.p != self.on_property]
            self._read_nodes({each.s for each in incoming})
            found = {
                (each.s, each.p in (v.FIRST, v.REST))
                for each in incoming
                if each.o in inner or each.p != self._some_values or self._restricts(each.s, along)
            }
            waiting = list(found - seen)
            seen |= found
        return None

    def _read_nodes(self, nodes: set[int]) -> None:
        if not self._has_read_all:
            self._keep(self._statements("s", nodes - self._read))
            self._read |= nodes

    def _keep(self, statements: Iterable[Statement]) -> None:
        for each in statements:
            self._about[each.s].append(each)

    def _statements(self, end: str, nodes: Collection[int] | None) -> list[Statement]:
        if not self._sources or (nodes is not None and not nodes):
            return []
        selects = []
        for prop, relation in self._sources.items():
            scan = self._scanner.rows(relation, None, None, EACH_GRAPH)
            if nodes is not None:
                scan.body.where(one_of(getattr(scan, end), nodes))
            degree = "NULL" if scan.d == CERTAIN else scan.d
            columns = [scan.s, f"{prop}::bigint", scan.o, scan.g, f"{degree}::numeric"]
            selects.append(scan.body.select(columns))
        rows = self._connection.execute(union_all(selects), binary=True, prepare=False).fetchall()
        return [Statement(s, p, o, graph, degree or ONE) for s, p, o, graph, degree in rows]
