"""Prices a scan, given which of its ends are known, and names the way in which it will be read."""

from collections.abc import Mapping, Sequence, Set
from typing import NamedTuple

from obdb.rewriter.algebra import Node, RepeatedPath, Variable
from obdb.rewriter.optimizer.costs import units
from obdb.rewriter.optimizer.costs.costed import Costed, Domain
from obdb.rewriter.optimizer.costs.sizes import USUAL_REACH, Size, Sizes
from obdb.rewriter.plan.base import NONE
from obdb.rewriter.plan.environment import Environment
from obdb.rewriter.plan.leaves import Access, Climb, Scan, Star
from obdb.rewriter.sql.scans.scan import Graphs
from obdb.schema.ontology.relations import (
    Given,
    Relation,
    Spread,
    Stored,
    as_given,
    oriented_parts,
    parts_of,
    properties_in,
    same_subjects,
)
from obdb.schema.terms.term import Term

# An end of a scan: its id if it is a constant, true if each lookup gives it, false if it is free.
End = int | bool


class Price(NamedTuple):
    access: Access
    cost: float
    startup: float = 0
    setup: float = 0
    is_flat: bool = False
    probes: bool = False


class ScanCosts:
    def __init__(self, environment: Environment, listed: Mapping[Node, Sequence[int]]) -> None:
        """`listed` has the ids that VALUES gives to variables."""
        self._environment = environment
        self._scanner = environment.scanner
        self._catalog = environment.catalog
        self.listed = listed
        self.sizes = Sizes(environment)
        self._known_sizes: dict[Scan, Size] = {}

    def of_scan(self, scan: Scan, bound: Set[Variable], *, streams: bool = False) -> Costed:
        s, o = self._end(scan.subject, bound), self._end(scan.object, bound)
        size = self.size_of(scan)
        rows = size.rows / (size.subjects.size if self._varies(scan.subject, bound) else 1)
        rows /= size.objects.size if self._varies(scan.object, bound) else 1
        if (s is True) != (o is True) and (s is False or o is False):
            rows = self._for_listed_nodes(scan, size, from_object=o is True) or rows
        for variable, matches in self._environment.matches.items():
            if variable in (scan.subject, scan.object) and (s is False or o is False):
                rows = min(matches, size.rows)
        if scan.closure and scan.relation is None:
            price = self._of_closure(scan.closure.edges, s, o, rows)
        elif scan.relation is not None:
            price = self._of_relation(scan.relation, s, o, rows, scan.source.graphs, streams)
        else:
            price = self._of_other_path(scan, s, o, rows)
        if scan.may_be_empty and s is False and o is False:
            listing = self._catalog.triples * units.HASH_BUILD * 2
            price = price._replace(cost=price.cost + listing, startup=price.startup + listing)
        is_opaque = not price.is_flat
        if scan.relation is not None and self._has_duplicates(scan.relation, scan.source.graphs):
            # They are removed in a subquery, which ends the order of an index and any streaming.
            cost = price.cost + units.SUBQUERY + rows * units.DISTINCT_ROW
            price = price._replace(cost=cost, startup=cost, is_flat=False)
        domains = {variable: Domain(max(1, min(rows, 100))) for variable in scan.certain}
        for end, domain in ((scan.subject, size.subjects), (scan.object, size.objects)):
            if isinstance(end, Variable):
                domains[end] = domain
        is_flat = price.is_flat
        is_sorted = is_flat and s is False and o is False and size.objects.is_inline
        return Costed(
            scan.annotated(access=price.access, streams=streams, probes=price.probes),
            rows,
            price.cost,
            domains,
            price.startup,
            price.setup,
            pinned=(scan.certain & {scan.subject, scan.object}).intersection(bound),
            is_flat=is_flat,
            is_opaque=is_opaque,
            sorted_by=scan.certain & {scan.object} if is_sorted else NONE,
        )

    def of_climb(self, climb: Climb, bound: Set[Variable]) -> Costed:
        nodes, reach = self.sizes.nodes_and_reach(climb.steps)
        domains = dict.fromkeys(climb.certain, Domain(nodes))
        if climb.start not in bound:
            return Costed(climb, nodes * reach, units.IMPOSSIBLE, domains, is_opaque=True)
        rows = reach / nodes if climb.top in bound else reach
        cost = self._of_closure(climb.steps, True, climb.top in bound, rows).cost
        return Costed(climb, rows, cost, domains, pinned=climb.certain & bound, is_opaque=True)

    def of_star(self, star: Star, bound: Set[Variable]) -> Costed:
        sizes = [(scan, self.size_of(scan)) for scan, _ in star.columns]
        population = rows = min(size.subjects.size for _, size in sizes)
        domains: dict[Variable, Domain] = {}
        by_index = None
        for scan, size in sizes:
            share = (
                size.rows / size.subjects.size if isinstance(scan.subject, Variable) else size.rows
            )
            if self._varies(scan.object, bound):
                share /= size.objects.size
            if isinstance(scan.object, Variable):
                domains[scan.object] = size.objects
            if self._end(scan.object, bound) is not False:
                by_index = min(by_index or population, population * share)
            rows *= min(share, 1)
        subject = star.scans[0].subject
        if isinstance(subject, Variable):
            domains[subject] = Domain(population)
        probes = len(star.tables) * units.PROBE
        cost = population * (units.SCAN_ROW + 0.01 * len(sizes))
        sorted_by = NONE
        if self._end(subject, bound) is not False:
            rows, cost = rows / population, probes + units.FETCH_ROW
        elif by_index is not None:
            cost = min(cost + probes, probes + by_index * units.FETCH_ROW)
        if self._end(subject, bound) is False and all(table.indexed for table in star.tables):
            sorted_by = frozenset(v for v, domain in domains.items() if domain.is_inline)
        pinned = star.certain & bound
        return Costed(star, rows, cost, domains, pinned=pinned, is_flat=True, sorted_by=sorted_by)

    def size_of(self, scan: Scan) -> Size:
        if scan not in self._known_sizes:
            s, o = map(self._environment.likely_id, (scan.subject, scan.object))
            if scan.relation is not None:
                size = self.sizes.of_relation(scan.relation, s, o)
            elif scan.closure:
                size = self.sizes.of_closure(scan.closure.edges, s, o)
            else:
                size = self._size_of_other_path(scan, s, o)
            self._known_sizes[scan] = size
        return self._known_sizes[scan]

    def _has_duplicates(self, relation: Relation, graphs: Graphs) -> bool:
        """Whether a triple may be read twice: from several graphs, or for several reasons."""
        stored = properties_in(same_subjects(relation))
        if len(parts_of(relation)) > 1 or not graphs.keeps_distinct(
            self._catalog.graphs_of(stored)
        ):
            return True
        return any(
            usage.graded and len(usage.origins) > 1 for usage in self._catalog.usages(stored)
        )

    def _end(self, node: Node, bound: Set[Variable]) -> End:
        if isinstance(node, Variable):
            return node in bound
        return self._environment.id_of(node) or True

    def _varies(self, node: Node, bound: Set[Variable]) -> bool:
        """Whether the end will be known, but nothing tells now what it will be."""
        if isinstance(node, Variable):
            return node in bound
        return self._environment.likely_id(node) is None

    def _for_listed_nodes(self, scan: Scan, size: Size, *, from_object: bool) -> float | None:
        """The mean number of rows for the nodes that VALUES lists, which may be far from usual."""
        end = scan.object if from_object else scan.subject
        nodes = self.listed.get(end) if isinstance(end, Variable) else None
        if nodes and scan.closure:
            return self.sizes.mean_reached(scan.closure.edges, nodes, backwards=from_object)
        if nodes and from_object and isinstance(scan.relation, Spread):
            below = self.sizes.mean_reached(scan.relation.steps, nodes, backwards=True)
            base = self.sizes.of_relation(scan.relation.base, None, None)
            return below and min(base.subjects.size, base.rows * below / size.objects.size)
        return None

    def _of_relation(
        self, relation: Relation, s: End, o: End, rows: float, graphs: Graphs, streams: bool
    ) -> Price:
        parts = list(oriented_parts(relation))
        prices = [
            self._of_part(
                part, *((o, s) if flipped else (s, o)), rows / len(parts), graphs, streams
            )
            for part, flipped in parts
        ]
        if len(prices) == 1:
            return prices[0]
        if not prices:
            return Price(Access.TABLE, 0, is_flat=True)
        cost = sum(price.cost for price in prices)
        access = max(prices, key=lambda price: price.cost).access
        is_flat = all(price.is_flat for price in prices)
        setup, probes = sum(price.setup for price in prices), any(price.probes for price in prices)
        return Price(access, cost, cost, setup, is_flat, probes)

    def _of_part(
        self,
        part: Stored | Given | Spread,
        s: End,
        o: End,
        rows: float,
        graphs: Graphs,
        streams: bool,
    ) -> Price:
        if isinstance(part, Stored):
            return self._of_property(part.property, s, o, rows)
        if isinstance(part, Given):
            return self._of_comparison(self._catalog.size_of(part), s, o, rows, is_indexed=True)
        if part.is_closure and self._scanner.reads_whole(part.base, graphs) is not None:
            return self._of_closure(part.steps, s, o, rows)
        if o is not False and (copied := self._of_copies(part, s, o, rows, graphs, streams)):
            return copied
        base = self.sizes.of_relation(part.base, None, None)
        nodes, reach = self.sizes.nodes_and_reach(part.steps)
        if s is False and o is not False:
            below = max(1, rows / max(base.rows, 1) * nodes)
            if o is not True:
                below = self.sizes.reached(part.steps, o, backwards=True)
            steps = self._of_closure(part.steps, False, o, below)
            lookups = below * units.PROBE + rows * units.SCAN_ROW
            whole = base.rows * (units.SCAN_ROW + units.HASH_PROBE) + below * units.HASH_PROBE
            probes = o is True or lookups < whole
            cost = steps.cost + (lookups if probes else whole) + rows * units.HASH_BUILD
            return Price(steps.access, cost + units.SUBQUERY, cost, steps.setup, probes=probes)
        own = base.rows if s is False else base.rows / base.subjects.size
        steps = self._of_closure(part.steps, True, o, reach if o is False else 1)
        cost = units.PROBE + units.SUBQUERY + own * steps.cost + rows * 2 * units.HASH_BUILD
        return Price(steps.access, cost, cost, steps.setup)

    def _of_copies(
        self, part: Spread, s: End, o: End, rows: float, graphs: Graphs, streams: bool
    ) -> Price | None:
        labelled = self._scanner.hierarchy_of(part.steps)
        bases = parts_of(part.base)
        if not labelled or not all(self._scanner.copied(b, part.steps, graphs) for b in bases):
            return None
        if o is True:
            if s is not False or not labelled[1]:
                return None
            ranges = 1 + labelled[0].ranges / max(1, labelled[0].nodes) * (1 + rows / 500)
            each = units.SCAN_ROW + (units.HASH_BUILD if streams else units.DISTINCT_ROW)
            cost = (2 + ranges) * units.PROBE + rows * each
            return Price(Access.COPIED_RANGE, cost + units.SUBQUERY, 0 if streams else cost)
        span = self.sizes.span(part.steps, o, backwards=True)
        ranges = len(span.ranges) if span else 1
        is_flat = ranges == len(bases) == 1 and not self._scanner.minds_degrees(part)
        if s is not False:
            return Price(Access.COPIED_RANGE, len(bases) * 1.4 * units.PROBE, is_flat=is_flat)
        # Among several ranges, it takes a test to tell a subject's first row from its others.
        stored = self.sizes.of_relation(part.base, None, None)
        repeats = stored.rows / stored.subjects.size
        each = (
            units.SCAN_ROW
            if is_flat
            else 2 * units.SCAN_ROW + min(repeats - 1, 1) * units.FIRST_ROW
        )
        cost = len(bases) * ranges * units.PROBE + rows * each
        return Price(Access.COPIED_RANGE, cost, is_flat=is_flat)

    def _of_closure(self, edges: Relation, s: End, o: End, rows: float) -> Price:
        labelled = self._catalog.labelled(edges) if self._scanner.labels else None
        nodes, reach = self.sizes.nodes_and_reach(edges)
        if as_given(edges) or (labelled and labelled[0].table):
            return self._of_comparison(nodes, s, o, rows, is_indexed=bool(as_given(edges)))
        constant = next((end for end in (o, s) if not isinstance(end, bool)), None)
        if not labelled:
            if constant is not None and (s is True or o is True):
                reached = self.sizes.reached(edges, constant, backwards=constant is o)
                return Price(Access.RECURSION, units.HASH_BUILD, 0, reached * units.RECURSION_ROW)
            cost = 4 * units.SUBQUERY + max(rows, reach) * units.RECURSION_ROW
            return Price(Access.RECURSION, cost)
        hierarchy, upward = labelled
        if constant is not None:
            span = self.sizes.span(edges, constant, backwards=constant is o)
            ranges = len(span.ranges) if span else 1
            if s is not False and o is not False:
                return Price(Access.RANGE, units.PROBE, is_flat=ranges == 1)
            cost = ranges * units.PROBE + rows * units.SCAN_ROW
            return Price(Access.RANGE, cost, is_flat=ranges == 1)
        lower, upper = (s, o) if upward else (o, s)
        if lower:
            climb = units.PROBE if upper else units.CLIMB + rows * units.CLIMB_ROW
            return Price(Access.RANGE, units.SUBQUERY + units.PROBE + climb)
        ranges_for_each_pair = hierarchy.ranges / max(1, nodes * reach)
        cost = 2 * units.PROBE + rows * (2 * units.SCAN_ROW + ranges_for_each_pair * units.PROBE)
        return Price(Access.RANGE, cost + units.SUBQUERY)

    def _of_comparison(
        self, nodes: float, s: End, o: End, rows: float, *, is_indexed: bool
    ) -> Price:
        free = (s is False) + (o is False)
        cost = units.PROBE * 2 + (1, nodes, nodes * nodes)[free] * units.COMPARISON
        if is_indexed and free:
            cost = min(cost, (nodes if free == 2 else 1) * units.CLIMB + rows * units.CLIMB_ROW)
        return Price(Access.COMPARISON, cost)

    def _of_property(self, prop: int, s: End, o: End, rows: float) -> Price:
        usage = self._catalog.usage.get(prop)
        tables = len(usage.column_codes) + usage.has_binary_rows if usage else 0
        whole = (usage.triples if usage else 0) * units.SCAN_ROW
        if s is False and o is False:
            return Price(Access.TABLE, whole, is_flat=True)
        each = units.FETCH_ROW if usage and usage.column_codes else units.SCAN_ROW
        return Price(Access.INDEX, tables * units.PROBE + min(whole, rows * each), is_flat=True)

    def _size_of_other_path(self, scan: Scan, s: int | None, o: int | None) -> Size:
        """A variable property, a negated set, or a repeat of something other than whole edges."""
        path = scan.path.path if isinstance(scan.path, RepeatedPath) else scan.path
        triples: float = self._catalog.triples
        if isinstance(path, Term):
            triples = self._catalog.size_of(self._environment.relation(path, scan.source))
        nodes = Domain(max(1, triples / (1 if isinstance(path, Term) else USUAL_REACH)))
        fixed = (s is not None) + (o is not None)
        return Size(nodes.size ** (1 - fixed) * USUAL_REACH, nodes, nodes)

    def _of_other_path(self, scan: Scan, s: End, o: End, rows: float) -> Price:
        if isinstance(scan.path, RepeatedPath):
            return Price(Access.RECURSION, 4 * units.SUBQUERY + rows * units.RECURSION_ROW)
        if s is False and o is False:
            return Price(Access.TABLE, rows * units.HASH_BUILD)
        tables = len(self._catalog.layout.table_names)
        return Price(Access.INDEX, tables * units.PROBE + rows * units.FETCH_ROW)
