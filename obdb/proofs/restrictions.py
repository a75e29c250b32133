"""Derives a pair of classes from the restrictions and the axioms about properties.

It parses the paths from the subject, best first, by Earley's method. The axioms are the grammar.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from functools import cache, reduce
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

from obdb.labeling.degrees import ONE
from obdb.rewriter.sql.scans.scan import EVERY_GRAPH
from obdb.rewriter.sql.scans.scanner import Scanner
from obdb.schema.catalog.catalog import Catalog
from obdb.schema.catalog.lookups import StoredLookups
from obdb.schema.ontology.class_edges import PROPERTY_CHAIN
from obdb.schema.ontology.model import Inclusion
from obdb.schema.ontology.relations import Origin
from obdb.schema.sql import Connection, one_of
from obdb.schema.terms.vocabulary import FIRST, NIL, REST
from obdb.storage.class_edges.expressions import SUBCLASS, Arc, Expressions, Statement
from obdb.storage.tables.conclusions import Triple


class Fact(NamedTuple):
    """A triple and how it follows. One with no premises holds for a reason that others can give."""

    triple: Triple
    degree: Decimal
    reason: str = ""
    premises: Sequence["Fact"] = ()
    axiom: Inclusion | None = None  # which is then the reason
    size: int = 1


class _Item(NamedTuple):
    """A way to the `symbol` from `origin`, as far as it has got.

    A symbol is a property, or its negative for a pair that does not follow by transitivity.
    """

    origin: int
    symbol: int
    axiom: Inclusion | None
    missing: tuple[int, ...]  # the symbols still to come
    end: int


class RestrictionProver:
    def __init__(self, connection: Connection, catalog: Catalog) -> None:
        self._scanner = Scanner(catalog, StoredLookups(connection), exact=True)
        self._graph = Expressions(connection, catalog)
        self._roles = self._graph.roles
        self._combine = catalog.ontology.tnorm.combine
        self._axioms: defaultdict[int, list[Inclusion]] = defaultdict(list)
        for axiom in self._roles.inclusions:
            self._axioms[axiom.property].append(axiom)

    def derive(self, triple: Triple) -> Fact | None:
        """The surest derivation of the pair, and a short one."""
        s, prop, o = triple
        arcs = self._arcs_between(s, o, {SUBCLASS, *self._roles.made_of(prop)})
        above = cache(lambda node: self._superclasses(node, arcs))
        if prop == SUBCLASS:
            path = above(s).get(o)
            return self._fact(triple, "intersection", path) if path else None
        best = None
        for fact in self._pairs(s, prop, arcs, above):
            if best and fact.degree <= best.degree:
                break
            if (path := above(fact.triple[2]).get(o)) is not None:
                reason = "composition with subclasses"
                found = self._fact(triple, reason, [fact, *path]) if path else fact
                best = found if not best or found.degree > best.degree else best
        return best

    def stating(self, chain: Inclusion) -> list[Triple]:
        """The owl:propertyChainAxiom triple of a chain, and then the triples of its list."""
        scanner = self._scanner

        def links(start: int, prop: int) -> list[Triple]:
            scan = scanner.pairs(scanner.catalog.reasoner.entailed(prop), start, None)
            return [(start, prop, o) for (o,) in scanner.lookups.rows(scan.select("o"))]

        verb = scanner.lookups.ids([PROPERTY_CHAIN])[PROPERTY_CHAIN]
        ways = [[axiom] for axiom in links(chain.property, verb)]
        for member in chain.members:
            ways = [
                [*way, first, rest]
                for way in ways
                for first in links(way[-1][2], FIRST)
                if first[2] == member
                for rest in links(way[-1][2], REST)
            ]
        return next(way for way in ways if way[-1][2] == NIL)

    def _arcs_between(self, s: int, o: int, along: set[int]) -> dict[int, list[Arc]]:
        """The arcs of these properties that lie on a path from s to o."""
        arcs: dict[int, list[Arc]] = {}
        starts = {s}
        while starts:
            nodes = set(self._graph.read_from(starts, along)) - arcs.keys() | starts
            arcs |= {node: list(self._graph.arcs(node)) for node in nodes}
            stated = list(self._stated(nodes, along))
            for node, arc in stated:
                arcs[node].append(arc)
            starts = {arc.target for _, arc in stated} - arcs.keys()
        into = defaultdict(list)
        for node, found in arcs.items():
            for arc in found:
                if arc.property in along:
                    into[arc.target].append((node, arc))
        useful: dict[int, list[Arc]] = {o: []}
        waiting = [o]
        while waiting:
            for node, arc in into.get(waiting.pop(), ()):
                if node not in useful:
                    waiting.append(node)
                useful.setdefault(node, []).append(arc)
        return useful

    def _stated(self, nodes: set[int], along: set[int]) -> Iterator[tuple[int, Arc]]:
        """The nodes' triples that count as class edges."""
        properties = along & self._roles.with_triples_as_edges
        scan = self._scanner.stored(properties, EVERY_GRAPH, Origin.RULE)
        scan.body.where(one_of(scan.s, nodes))
        query = scan.body.select([scan.s, scan.p, scan.o, f"{scan.d}::numeric"])
        for s, prop, o, degree in () if scan.is_empty else self._scanner.lookups.rows(query):
            yield s, Arc(prop, o, degree, (Statement(s, prop, o, 0, degree),))

    def _superclasses(self, start: int, arcs: dict[int, list[Arc]]) -> dict[int, list[Fact]]:
        """The start and its superclasses, each with the triples of the best path to it."""
        paths: dict[int, list[Fact]] = {}
        order = count()
        waiting: list[tuple[Decimal, int, int, int, list[Fact]]] = [(-ONE, 0, -1, start, [])]
        while waiting:
            negated, _, _, node, path = heappop(waiting)
            if node not in paths:
                paths[node] = path
                for arc in arcs.get(node, ()):
                    if arc.property == SUBCLASS:
                        degree = self._combine(negated.copy_negate(), arc.degree).copy_negate()
                        longer = [*path, *_facts(arc)]
                        heappush(waiting, (degree, len(longer), next(order), arc.target, longer))
        return paths

    def _pairs(
        self,
        start: int,
        prop: int,
        arcs: dict[int, list[Arc]],
        above: Callable[[int], dict[int, list[Fact]]],
    ) -> Iterator[Fact]:
        """The start's pairs with fillers, the surest first."""
        order = count()
        agenda: list[tuple[Decimal, int, int, _Item, Sequence[Fact]]] = []
        done: set[_Item] = set()
        found: dict[tuple[int, int], dict[int, Fact]] = {}  # by origin and symbol, then by end
        expecting = defaultdict[tuple[int, int], list[tuple[_Item, Sequence[Fact]]]](list)

        def offer(item: _Item, facts: Sequence[Fact]) -> None:
            if item not in done and (degree := self._degree(facts, item.axiom)):
                size = sum(fact.size for fact in facts)
                heappush(agenda, (degree.copy_negate(), size, next(order), item, facts))

        def advance(item: _Item, facts: Sequence[Fact], fact: Fact) -> None:
            offer(item._replace(missing=item.missing[1:], end=fact.triple[2]), [*facts, fact])

        def predict(node: int, symbol: int) -> None:
            found[node, symbol], own = {}, abs(symbol)
            for superclass, path in above(node).items():
                for arc in arcs.get(superclass, ()):
                    if arc.property == own:
                        offer(_Item(node, symbol, None, (), arc.target), [*path, *_facts(arc)])
            for axiom in self._axioms[own]:
                if axiom.members != (own, own) or axiom.degree < ONE:
                    offer(_Item(node, symbol, axiom, axiom.members, node), ())
                elif symbol > 0:
                    offer(_Item(node, symbol, axiom, (own, -own), node), ())

        predict(start, prop)
        while agenda:
            *_, item, facts = heappop(agenda)
            if item in done:
                continue
            done.add(item)
            if item.missing:
                if (wanted := (item.end, item.missing[0])) not in found:
                    predict(*wanted)
                expecting[wanted].append((item, facts))
                for fact in found[wanted].values():
                    advance(item, facts, fact)
            elif item.end not in found[key := (item.origin, item.symbol)]:
                triple = (item.origin, abs(item.symbol), item.end)
                found[key][item.end] = fact = self._fact(triple, "restriction", facts, item.axiom)
                for earlier, known in expecting[key]:
                    advance(earlier, known, fact)
                if key == (start, prop):
                    yield fact

    def _degree(self, premises: Iterable[Fact], axiom: Inclusion | None) -> Decimal:
        degrees = (premise.degree for premise in premises)
        return reduce(self._combine, degrees, axiom.degree if axiom else ONE)

    def _fact(
        self, triple: Triple, reason: str, premises: Sequence[Fact], axiom: Inclusion | None = None
    ) -> Fact:
        if len(premises) == 1 and premises[0].triple == triple:
            return premises[0]
        if premises[-1].triple[1] == triple[1] != SUBCLASS:  # a triple of the order itself
            reason = "composition with subclasses"
        size = sum(premise.size for premise in premises)
        return Fact(triple, self._degree(premises, axiom), reason, premises, axiom, size)


def _facts(arc: Arc) -> list[Fact]:
    return [Fact(each[:3], each.degree) for each in arc.statements]
