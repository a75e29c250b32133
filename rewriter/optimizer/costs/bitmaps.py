"""Prices the ways in which a tree of bitmaps is used: listed, probed and counted."""

from collections.abc import Callable
from dataclasses import replace
from math import ceil
from typing import NamedTuple

from obdb.rewriter.optimizer.costs import units
from obdb.rewriter.optimizer.costs.costed import Costed, Domain, estimated
from obdb.rewriter.optimizer.costs.joins import score
from obdb.rewriter.optimizer.costs.scans import ScanCosts
from obdb.rewriter.plan.base import NONE, PlanNode, Variables
from obdb.rewriter.plan.bitmaps import (
    Bitmap,
    BitmapCount,
    BitmapScan,
    BitmapTree,
    Combined,
    FacetCount,
    Listed,
    Objects,
    bitmaps_in,
    count_layers,
    has_only_resources,
    is_exact,
    plans_in,
)
from obdb.rewriter.plan.environment import Environment
from obdb.rewriter.sql.scans.bitmaps import graphs_of
from obdb.schema.catalog.bitmap_tables import Coverage, Side
from obdb.schema.ontology.relations import Spread
from obdb.schema.terms.ids import CHUNK_SIZE

# Declared bitmaps are preferred to any other plan, unless more members than this are in doubt.
_MOST_CHECKED = 5000
_NODES_FOR_EACH_IN_USE = 2
_COUNTING_A_SCAN = 8 * units.PROBE


class _Tree(NamedTuple):
    """A tree whose inner plans are chosen, and what it takes to get its exact chunks."""

    tree: BitmapTree
    cost: float
    chunks: float
    is_preferred: bool = False


class BitmapCosts:
    def __init__(
        self, environment: Environment, scans: ScanCosts, plan: Callable[[PlanNode], Costed]
    ) -> None:
        """`plan` chooses how to run a part of the plan by itself."""
        self._environment = environment
        self._scans = scans
        self._plan = plan
        self._known: dict[BitmapScan, _Tree] = {}

    def of_scan(self, scan: BitmapScan, fallback: Costed, bound: Variables, share: float) -> Costed:
        """The listing of the members; or the fallback, if that gives a `share` of them sooner. A
        lookup may also be a probe."""
        if scan.variable in bound:
            return fallback._replace(probed=self._probe(scan, fallback))
        found = self._of_set(scan)
        cost = found.cost + found.chunks * units.CHUNK_TO_LIST + fallback.rows * units.BITMAP_MEMBER
        if found.is_preferred:
            cost = min(cost, fallback.cost / 2)
        elif cost > score(fallback, share) + fallback.setup:
            return fallback
        listing = scan.annotated(tree=found.tree)
        return Costed(listing, fallback.rows, cost, fallback.domains, cost, is_opaque=True)

    def of_count(self, count: BitmapCount) -> Costed:
        found = self._of_set(count.members)
        is_stored = isinstance(tree := found.tree, Bitmap) and tree.is_exact and not tree.objects
        cost = 0 if is_stored or found.is_preferred else found.cost
        plan = count.annotated(members=count.members.annotated(tree=found.tree))
        return Costed(plan, 1, cost, {count.weight: Domain(1)})

    def of_facet_count(self, count: FacetCount, bound: Variables) -> Costed:
        bitmap, plan, setup = count.bitmap, count, 0.0
        listing = self._scans.of_scan(bitmap.scan, {count.node})
        domains = {count.weight: Domain(1), count.node: listing.domains[count.node]}
        if count.node not in bound:
            return Costed(count, domains[count.node].size, units.IMPOSSIBLE, domains)
        cost = 3 * units.PROBE
        if count.among:
            among, setup = self._as_bits(count.among)
            plan, cost = replace(count, among=among), cost + self._reading(bitmap)
        if not bitmap.is_exact:
            cost += self._reading(bitmap) + listing.rows * _doubt(bitmap) * units.DEGREE_CHECK
        if bitmap.tables[0].coverage is Coverage.NODES:
            # Most nodes are narrow, and a broad one is read only if that is the quicker.
            scanning = listing.cost * 0.7
            cost = min(cost + _COUNTING_A_SCAN, scanning) if bitmap.is_exact else scanning
        pinned = frozenset({count.node})
        return Costed(plan, 1, cost, domains, setup=setup, pinned=pinned, is_opaque=True)

    def of_objects(self, objects: Objects, bound: Variables) -> Costed:
        [table], size = objects.bitmap.tables, self._scans.size_of(objects.bitmap.scan)
        if objects.variable in bound:
            return Costed(objects, 1, 0, {objects.variable: size.objects}, pinned=objects.certain)
        count = nodes = size.objects.size
        if table.coverage is Coverage.VALUES:
            count = len(self._environment.catalog.bitmaps[table].sizes)
        elif isinstance(relation := objects.bitmap.scan.relation, Spread):
            used = self._scans.sizes.of_relation(relation.base, None, None).objects.size
            count = min(nodes, used * _NODES_FOR_EACH_IN_USE)
        cost = units.SUBQUERY + nodes * 2 * units.PROBE
        if table.is_complete:
            cost = units.SUBQUERY + count * self._chunks(objects.bitmap) * units.HASH_BUILD
        return Costed(objects, count, cost, {objects.variable: size.objects}, cost, is_opaque=True)

    def _as_bits(self, rows: PlanNode) -> tuple[PlanNode, float]:
        """The cheaper way to get some rows' chunks: by their own bitmaps, or by listing them."""
        listed = self._plan(rows.fallback if isinstance(rows, BitmapScan) else rows)
        cost = listed.cost + listed.setup + listed.rows * units.SET_BIT
        if isinstance(rows, BitmapScan):
            found = self._of_set(rows)
            if found.is_preferred or found.cost < cost:
                return rows.annotated(tree=found.tree, estimate=listed.plan.estimate), found.cost
        return listed.plan, cost

    def _probe(self, scan: BitmapScan, lookup: Costed) -> Costed | None:
        """A probe indexes one array of bits by a resource's id, and says no more than yes or no."""
        if count_layers(scan.tree) > 1 or not has_only_resources(scan.tree):
            return None
        if any(each.scan.source.graphs.apart for each in bitmaps_in(scan.tree)):
            return None
        if any(source.graphs.apart for p in plans_in(scan.tree) for _, source in p.graph_nodes):
            return None
        found = self._of_set(scan)
        setup = found.cost + units.BITMAP + found.chunks * units.CHUNK_TO_PROBE
        plan = scan.annotated(tree=found.tree, probes=True)
        probe = Costed(plan, lookup.rows, units.BITMAP_PROBE, lookup.domains, setup=setup)
        return estimated(probe._replace(pinned=scan.certain, is_opaque=True))

    def _of_set(self, scan: BitmapScan) -> _Tree:
        if scan not in self._known:
            found, bitmaps, checked = self._of_tree(scan.tree), bitmaps_in(scan.tree), 0.0
            if not is_exact(scan.tree):
                checked = self._plan(scan.fallback).rows * min(1, sum(map(_doubt, bitmaps)))
            is_declared = any(table.is_declared for each in bitmaps for table in each.tables)
            self._known[scan] = found._replace(
                cost=found.cost + checked * units.DEGREE_CHECK,
                is_preferred=is_declared and checked <= _MOST_CHECKED and not plans_in(scan.tree),
            )
        return self._known[scan]

    def _of_tree(self, tree: BitmapTree) -> _Tree:
        if isinstance(tree, Combined):
            parts = [self._of_tree(part) for part in tree.parts]
            whole = replace(tree, parts=tuple(part.tree for part in parts))
            return _Tree(whole, sum(p.cost for p in parts), max(p.chunks for p in parts))
        if isinstance(tree, Listed):
            rows = self._plan(tree.rows)
            cost = units.BITMAP + rows.cost + rows.setup + rows.rows * units.SET_BIT
            return _Tree(replace(tree, rows=rows.plan), cost, 1)
        cost, each = units.BITMAP, self._reading(tree)
        if tree.objects:
            objects = self._plan(tree.objects)
            cost += objects.cost + objects.setup
            if not tree.tables[0].is_complete:
                each = self._for_each_of(objects, tree, each)
            cost += objects.rows * each
            tree = replace(tree, objects=objects.plan)
        elif tree.ends:
            cost += each
        else:
            cost += each * len(self._environment.catalog.bitmaps[tree.tables[0]].sizes)
        return _Tree(tree, cost, self._chunks(tree))

    def _for_each_of(self, objects: Costed, bitmap: Bitmap, reading: float) -> float:
        """The mean cost for an object, which may have a bitmap or may need a scan."""
        sizes = self._environment.catalog.bitmaps[bitmap.tables[0]].sizes
        listing = self._scans.of_scan(bitmap.scan, objects.plan.certain & bitmap.scan.certain)
        scanning = listing.cost + listing.rows * units.SET_BIT
        if nodes := self._scans.listed.get(bitmap.scan.object):
            narrow = min(scanning, min(sizes.values(), default=0) * units.SET_BIT)
            return sum(reading if node in sizes else narrow for node in nodes) / len(nodes)
        return scanning

    def _chunks(self, bitmap: Bitmap) -> float:
        if bitmap.side is not Side.SUBJECTS:
            return 1
        catalog = self._environment.catalog
        largest = max(catalog.bitmaps[bitmap.tables[0]].sizes.values(), default=0)
        return ceil(max(largest, self._scans.size_of(bitmap.scan).subjects.size) / CHUNK_SIZE)

    def _reading(self, bitmap: Bitmap) -> float:
        """The cost of one object's rows."""
        table, catalog = bitmap.tables[0], self._environment.catalog
        graphs = bitmap.scan.source.graphs.among(graphs_of(catalog, table)) or NONE
        bands = 1
        if bitmap.threshold is not None and not table.is_declared:
            bands += sum(threshold >= bitmap.threshold for threshold in table.thresholds)
        is_plain = table.coverage is Coverage.VALUES and not table.thresholds
        each = units.PLAIN_CHUNK if is_plain else units.PACKED_CHUNK
        return self._chunks(bitmap) * max(1, len(graphs)) * bands * each


def _doubt(bitmap: Bitmap) -> float:
    """The share of its members whose degree must be checked."""
    return 0 if bitmap.is_exact else 1 / (1 + len(bitmap.tables[0].thresholds))
