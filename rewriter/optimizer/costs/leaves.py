"""Prices any leaf of a plan."""

from collections.abc import Callable

from obdb.rewriter.algebra import Node, Variable
from obdb.rewriter.optimizer.costs import units
from obdb.rewriter.optimizer.costs.bitmaps import BitmapCosts
from obdb.rewriter.optimizer.costs.costed import Costed, Domain
from obdb.rewriter.optimizer.costs.names import of_name_scan
from obdb.rewriter.optimizer.costs.scans import ScanCosts
from obdb.rewriter.optimizer.costs.triple_terms import of_triple_term_scan
from obdb.rewriter.plan.base import PlanNode, Variables
from obdb.rewriter.plan.bitmaps import BitmapCount, BitmapScan, FacetCount, Objects
from obdb.rewriter.plan.environment import Environment
from obdb.rewriter.plan.leaves import Climb, Ids, NodeCount, Scan, Star, Values
from obdb.rewriter.plan.names import NameScan
from obdb.rewriter.plan.traversal import walk_plan
from obdb.rewriter.plan.triple_terms import TripleTermScan

_MOST_LISTED = 200


class LeafCosts:
    def __init__(
        self, whole: PlanNode, environment: Environment, plan: Callable[[PlanNode], Costed]
    ) -> None:
        """`plan` chooses how to run a part of the plan by itself."""
        listed: dict[Node, list[int]] = dict(environment.likely_nodes.items())
        plans = [whole]
        for node in (node for each in plans for node in walk_plan(each)):
            if isinstance(node, BitmapScan):
                plans.append(node.fallback)
            elif isinstance(node, Values) and 1 < len(node.rows) <= _MOST_LISTED:
                columns = zip(node.variables, zip(*node.rows, strict=True), strict=True)
                for variable, terms in columns:
                    ids = map(environment.likely_id, filter(None, terms))
                    listed[variable] = [*filter(None, ids)]
        self._environment = environment
        self._scans = ScanCosts(environment, listed)
        self.bitmaps = BitmapCosts(environment, self._scans, plan)

    def of(self, leaf: PlanNode, bound: Variables, *, streams: bool) -> Costed:
        match leaf:
            case Scan():
                return self._scans.of_scan(leaf, bound, streams=streams)
            case Star():
                return self._scans.of_star(leaf, bound)
            case Values() | Ids():
                rows = len(leaf.rows)
                domains = dict.fromkeys(leaf.certain, Domain(max(1, rows)))
                return Costed(leaf, rows, rows * units.FILTER, domains, is_flat=True)
            case Climb():
                return self._scans.of_climb(leaf, bound)
            case NodeCount():
                return self._of_node_count(leaf, bound)
            case NameScan():
                return of_name_scan(leaf, bound, self._environment)
            case TripleTermScan():
                return of_triple_term_scan(leaf, bound, self._environment)
            case BitmapCount():
                return self.bitmaps.of_count(leaf)
            case FacetCount():
                return self.bitmaps.of_facet_count(leaf, bound)
            case Objects():
                return self.bitmaps.of_objects(leaf, bound)
        return Costed(leaf, 1, units.PROBE, {}, is_flat=True)

    def _of_node_count(self, count: NodeCount, bound: Variables) -> Costed:
        scan, upper = count.scan, count.upper
        domains = {count.weight: Domain(1)}
        if not isinstance(upper, Variable):
            return Costed(count, 1, 0, domains, is_opaque=True)
        listing = self._scans.of_scan(scan, bound & {upper})
        domains[upper] = listing.domains[upper]
        if upper in bound:
            cost = min(listing.cost / 2, 3 * units.PROBE)
            return Costed(count, 1, cost, domains, pinned=frozenset({upper}), is_opaque=True)
        nodes = domains[upper].size
        cost = units.IMPOSSIBLE if count.needs_upper else nodes * 3 * units.SCAN_ROW
        return Costed(count, 3 * nodes, cost, domains, is_opaque=True)
