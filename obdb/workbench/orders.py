"""An order's edges, read as a tree: its roots, and a node's children and parents."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import NamedTuple

from obdb.labeling.components import components
from obdb.rewriter.sql.scans.intervals import LABEL_NODE
from obdb.rewriter.sql.scans.scan import ScanSql
from obdb.rewriter.sql.scans.subjects import is_iri
from obdb.schema.catalog.catalog import Catalog, Hierarchy
from obdb.schema.ontology.class_relations import as_composed
from obdb.schema.ontology.model import Characteristic
from obdb.schema.ontology.relations import Given, Relation, edges_of, inverse
from obdb.schema.sql import nested, one_of
from obdb.schema.terms.vocabulary import GEOMETRY, SUBCLASS_OF
from obdb.workbench.page_request import PageRequest


class Order(NamedTuple):
    property: int
    hierarchy: Hierarchy
    edges: Relation  # from child to parent
    hides_blanks: bool = False

    def nodes_sql(self) -> str:
        """A query for `node` and `cyclic`."""
        shown = is_iri("node") if self.hides_blanks else "TRUE"
        if table := self.hierarchy.table:
            return f"SELECT node, cyclic FROM {table} WHERE {shown}"
        shown += f" AND hierarchy = {self.hierarchy.number}"
        return f"SELECT node, cyclic FROM {LABEL_NODE} WHERE {shown}"

    def has_any(self, request: PageRequest, nodes: Collection[int]) -> bool:
        among = one_of("node", nodes)
        return bool(request.rows(f"SELECT FROM ({self.nodes_sql()}) AS n WHERE {among} LIMIT 1"))

    def children(self, request: PageRequest, nodes: Collection[int]) -> dict[int, list[int]]:
        return self._neighbours(request, self._scan(request).flipped(), nodes)

    def parents(self, request: PageRequest, nodes: Collection[int]) -> dict[int, list[int]]:
        return self._neighbours(request, self._scan(request), nodes)

    def child_counts(self, request: PageRequest, nodes: Collection[int]) -> dict[int, int]:
        scan = self._scan(request)
        scan.body.where(one_of(scan.o, nodes))
        edges = nested(scan.select("so", distinct=True))
        return dict(request.rows(f"SELECT o, count(*) FROM {edges} AS e GROUP BY o"))

    def roots(self, request: PageRequest) -> list[int]:
        """The nodes with no parent, and one node of each cycle with none."""
        nodes, edges = f"({self.nodes_sql()}) AS n", nested(self._scan(request).select("so"))
        cyclic = [node for (node,) in request.rows(f"SELECT node FROM {nodes} WHERE cyclic")]
        parents = self.parents(request, cyclic)
        cycles = [
            min(cycle)
            for cycle in map(set, components(dict(parents)))
            if all(parents[node] and cycle.issuperset(parents[node]) for node in cycle)
        ]
        is_root = f"NOT EXISTS (SELECT FROM {edges} AS e WHERE s = node)"
        if as_composed(self.edges):  # every class has a label, though it may have no edge itself
            is_root += f" AND node IN (SELECT o FROM {edges} AS e)"
        return [n for (n,) in request.rows(f"SELECT node FROM {nodes} WHERE {is_root}")] + cycles

    def strays(self, request: PageRequest, links: Relation) -> list[int]:
        """The IRIs that these links lead to, and that are on no edge."""
        linked = nested(request.scanner.rows(links, None, None).select("o", distinct=True))
        edges = nested(self._scan(request).select("so"))
        rows = request.rows(f"""
            SELECT o FROM {linked} AS linked WHERE {is_iri("o")}
              AND NOT EXISTS (SELECT FROM {edges} AS e WHERE e.s = linked.o)
              AND NOT EXISTS (SELECT FROM {edges} AS e WHERE e.o = linked.o)""")
        return [node for (node,) in rows]

    def _scan(self, request: PageRequest) -> ScanSql:
        """The edges as they are stated, and not those that subclasses inherit."""
        composed = as_composed(self.edges)
        scan = request.scanner.rows(composed.direct if composed else self.edges, None, None)
        scan.body.where(f"{scan.s} <> {scan.o}")
        if self.hides_blanks:
            scan.body.where(is_iri(scan.s), is_iri(scan.o))
        return scan

    @staticmethod
    def _neighbours(
        request: PageRequest, scan: ScanSql, nodes: Collection[int]
    ) -> dict[int, list[int]]:
        found = defaultdict(list)
        scan.body.where(one_of(scan.s, nodes))
        for node, other in request.rows(scan.select("so", distinct=True)) if nodes else ():
            found[node].append(other)
        return found


def orders_in(catalog: Catalog) -> Iterator[Order]:
    """Those that have nodes. A geometric one has a `Given` for its edges."""
    given = dict(catalog.ontology.given)
    for prop, scheme in sorted(catalog.ontology.schemes):
        edges = given.get(prop) or edges_of(catalog.reasoner.entailed(prop))
        if labelled := catalog.labelled(edges):
            hierarchy, upward = labelled
            if hierarchy.nodes:
                edges = inverse(edges, not upward and prop not in given)
                # Among classes, blank nodes are anonymous classes.
                yield Order(prop, hierarchy, edges, hides_blanks=prop == SUBCLASS_OF)
        elif scheme == GEOMETRY:
            yield Order(prop, Hierarchy(0, "", scheme, scheme, ""), edges)


def trees_in(catalog: Catalog) -> list[Order]:
    """The orders with edges. Other transitive properties need not lead upward, and are left out."""
    declared = catalog.ontology.having(Characteristic.ORDER)
    declared |= {propagation.order for propagation in catalog.ontology.propagations}
    found = (order for order in orders_in(catalog) if order.property in declared)
    return [order for order in found if not isinstance(order.edges, Given)]


def leads_up(catalog: Catalog, order: Order) -> bool:
    """Whether the subject of the order's property is the child."""
    return order.edges == edges_of(catalog.reasoner.entailed(order.property))
