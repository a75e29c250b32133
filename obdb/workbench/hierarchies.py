"""The hierarchy browser's data: each order, a level at a time, with the nodes' labels."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import NamedTuple

from obdb.labeling.components import components
from obdb.operations.settings import scheme_name
from obdb.rewriter.sql.scans.intervals import LABEL_NODE, LABEL_RANGE, positions_of
from obdb.rewriter.sql.scans.label_paths import nodes_with_boxes
from obdb.rewriter.sql.scans.scan import End, ScanSql
from obdb.rewriter.sql.scans.subjects import is_iri
from obdb.schema.catalog.catalog import Hierarchy
from obdb.schema.errors import UsageError
from obdb.schema.ontology.class_relations import as_composed
from obdb.schema.ontology.relations import Given, Relation, edges_of, inverse
from obdb.schema.sql import nested, one_of
from obdb.schema.terms.ids import CODE_SHIFT
from obdb.schema.terms.term import Kind
from obdb.schema.terms.vocabulary import BIT_VECTOR, GEOMETRY, SUBCLASS_OF
from obdb.workbench.figures import MOST_FIGURES, figures_of
from obdb.workbench.page_request import Json, PageRequest, term_json
from obdb.workbench.vocabulary import names_of

PAGE_NODES = 100
MOST_RANGES = 100  # that are drawn for one node


class Order(NamedTuple):
    property: int
    hierarchy: Hierarchy
    edges: Relation  # from child to parent

    def _hides_blanks(self) -> bool:
        return self.property == SUBCLASS_OF  # there, they are anonymous classes

    def nodes_sql(self) -> str:
        """A query for `node` and `cyclic`, and a `position` to list them by."""
        shown = is_iri("node") if self._hides_blanks() else "TRUE"
        if table := self.hierarchy.table:
            return f"SELECT node, cyclic, node AS position FROM {table} WHERE {shown}"
        shown += f" AND hierarchy = {self.hierarchy.number}"
        return f"SELECT node, cyclic, position FROM {LABEL_NODE} WHERE {shown}"

    def shown_edges(self, request: PageRequest, child: End, parent: End) -> ScanSql:
        """The edges as they are stated, and not those that subclasses inherit."""
        composed = as_composed(self.edges)
        scan = request.scanner.rows(composed.direct if composed else self.edges, child, parent)
        if self._hides_blanks():
            scan.body.where(is_iri(scan.s), is_iri(scan.o))
        return scan


def list_orders(request: PageRequest) -> Json:
    orders = list(_orders(request))
    terms = request.terms(order.property for order in orders)
    return {
        "orders": [
            {
                "property": term_json(terms[prop]),
                "scheme": scheme_name(request.transaction.connection, hierarchy.scheme),
                "geometric": isinstance(edges, Given),
                "nodes": hierarchy.nodes,
                "ranges": hierarchy.ranges,
            }
            for prop, hierarchy, edges in orders
        ]
    }


def orders_of(request: PageRequest, node: int) -> list[Json | None]:
    """The properties of the orders, other than geometric ones, that contain the node."""
    found = [
        order.property
        for order in _orders(request)
        if not isinstance(order.edges, Given)
        and request.rows(f"SELECT FROM ({order.nodes_sql()}) AS n WHERE node = {node}")
    ]
    return list(map(term_json, request.terms(found).values()))


def level(request: PageRequest) -> Json:
    """A page of nodes: the children of `parent`, or `node` with its parents, or the roots."""
    order = _chosen(request)
    if isinstance(order.edges, Given):
        return _geometric(request, order.hierarchy, order.edges)
    parents: list[int] = []
    if "parent" in request.parameters:
        below = order.shown_edges(request, None, _node(request, "parent"))
        wanted = f"node IN {nested(below.select('s'))}"
    elif "node" in request.parameters:
        node = _node(request, "node")
        above = order.shown_edges(request, node, None).select("o", distinct=True)
        parents = [parent for (parent,) in request.rows(f"{above} LIMIT {PAGE_NODES}")]
        wanted = f"node = {node}"
    else:
        wanted = _root_condition(request, order)
    offset = min(max(int(request.parameters.number("offset") or 0), 0), 2**31)
    # Blank nodes come last.
    rows = request.rows(f"""
        SELECT node, count(*) OVER () FROM ({order.nodes_sql()}) AS n WHERE {wanted}
        ORDER BY node >> {CODE_SHIFT} = {Kind.BLANK.value}, position
        LIMIT {PAGE_NODES} OFFSET {offset}""")
    nodes = [node for node, _ in rows]
    terms, names = request.terms(nodes + parents), names_of(request, nodes + parents)
    children, labels = (
        _child_counts(request, order, nodes),
        _labels(request, order.hierarchy, nodes),
    )

    def named(node: int) -> Json:
        return {"term": term_json(terms[node]), "name": names.get(node)}

    return {
        "nodes": [named(n) | {"children": children.get(n, 0)} | labels[n] for n in nodes],
        "total": rows[0][1] if rows else 0,
        "parents": list(map(named, parents)),
        "nested": order.hierarchy.table is None,  # whether a child's ranges lie in its parent's
        "extent": _extent(request, order.hierarchy),
    }


def _orders(request: PageRequest) -> Iterator[Order]:
    catalog = request.transaction.catalog
    given = dict(catalog.ontology.given)
    for prop, scheme in sorted(catalog.ontology.schemes):
        edges = given.get(prop) or edges_of(catalog.reasoner.entailed(prop))
        if labelled := catalog.labelled(edges):
            hierarchy, upward = labelled
            if hierarchy.nodes:
                yield Order(prop, hierarchy, inverse(edges, not upward and prop not in given))
        elif scheme == GEOMETRY:
            yield Order(prop, Hierarchy(0, "", scheme, scheme, ""), edges)


def _chosen(request: PageRequest) -> Order:
    prop = request.id_of(request.term("order"))
    if order := next((order for order in _orders(request) if order.property == prop), None):
        return order
    raise UsageError(f"{request.text('order')} is not an order that has nodes")


def _node(request: PageRequest, parameter: str) -> int:
    if (node := request.id_of(request.term(parameter))) is None:
        raise UsageError(f"{request.text(parameter)} is not in the database")
    return node


def _root_condition(request: PageRequest, order: Order) -> str:
    """SQL that holds for a root: a node with no parent, or one node of a cycle with none."""
    edges = nested(order.shown_edges(request, None, None).select("so"))
    parents = defaultdict(list)
    for child, parent in request.rows(f"""
        SELECT s, o FROM {edges} AS e
        WHERE s IN (SELECT node FROM ({order.nodes_sql()}) AS n WHERE cyclic)"""):
        parents[child].append(parent)
    cycles = [
        min(cycle)
        for cycle in map(set, components(parents))
        if all(cycle.issuperset(parents[node]) for node in cycle)
    ]
    has_parent = f"SELECT FROM {edges} AS e WHERE s = node AND NOT {one_of('s', cycles)}"
    if as_composed(order.edges):  # every class has a label, though it may have no edge of its own
        return f"NOT EXISTS ({has_parent}) AND node IN (SELECT o FROM {edges} AS e)"
    return f"NOT EXISTS ({has_parent})"


def _child_counts(request: PageRequest, order: Order, nodes: Collection[int]) -> dict[int, int]:
    scan = order.shown_edges(request, None, None)
    scan.body.where(one_of(scan.o, nodes))
    edges = nested(scan.select("so", distinct=True))
    return dict(request.rows(f"SELECT o, count(*) FROM {edges} AS e GROUP BY o"))


def _labels(request: PageRequest, hierarchy: Hierarchy, nodes: Collection[int]) -> dict[int, Json]:
    """Each node's label. Positions are relative to the hierarchy, to fit JavaScript's numbers."""
    among = one_of("node", nodes)
    if hierarchy.table is None:
        first, _ = positions_of(hierarchy.number)
        rows = request.rows(f"""
            SELECT node, position - {first}, slot_end - position + 1,
                array_agg(ARRAY[lo - {first}, hi - {first}] ORDER BY lo)
            FROM {LABEL_NODE} JOIN {LABEL_RANGE} USING (node, hierarchy)
            WHERE hierarchy = {hierarchy.number} AND {among} GROUP BY node, position, slot_end""")
    elif hierarchy.scheme == BIT_VECTOR:
        vectors = request.rows(f"SELECT node, bit, bits::text FROM {hierarchy.table} WHERE {among}")
        rows = [
            (node, bit, 1, [(run.start(), run.end() - 1) for run in re.finditer("1+", bits)])
            for node, bit, bits in vectors
        ]
    else:
        scheme = request.transaction.catalog.schemes[hierarchy.scheme]
        columns = ", ".join(name for name, _ in scheme.columns)
        texts = f"SELECT node, concat_ws(', ', {columns}) FROM {hierarchy.table} WHERE {among}"
        return {node: {"text": text[:200]} for node, text in request.rows(texts)}
    return {
        node: {
            "position": position,
            "slot": slot,
            "ranges": ranges[:MOST_RANGES],
            "rangeCount": len(ranges),
            "end": ranges[-1][1],
        }
        for node, position, slot, ranges in rows
    }


def _extent(request: PageRequest, hierarchy: Hierarchy) -> int:
    if hierarchy.table is None:
        return hierarchy.next_free - positions_of(hierarchy.number)[0]
    if hierarchy.scheme == BIT_VECTOR:
        return int(request.rows(f"SELECT max(bit) + 1 FROM {hierarchy.table}")[0][0])
    return 0


def _geometric(request: PageRequest, hierarchy: Hierarchy, given: Given) -> Json:
    every = f"SELECT node FROM {hierarchy.table}"
    if hierarchy.table is None:
        every = nodes_with_boxes(request.scanner, given.paths[0])
    nodes = [node for (node,) in request.rows(f"{every} LIMIT {MOST_FIGURES + 1}")]
    return figures_of(request, nodes[:MOST_FIGURES], [given]) | {"more": len(nodes) > MOST_FIGURES}
