"""The hierarchy browser's data: each order, a level at a time, with counts and labels."""

import re
from collections import Counter
from collections.abc import Collection, Sequence

from obdb.operations.settings import scheme_name
from obdb.rewriter.sql.scans.intervals import LABEL_NODE, LABEL_RANGE, positions_of
from obdb.rewriter.sql.scans.label_paths import nodes_with_boxes
from obdb.schema.catalog.catalog import Hierarchy
from obdb.schema.errors import UsageError
from obdb.schema.ontology.relations import EMPTY, Given, union, without_spreading
from obdb.schema.sql import one_of
from obdb.schema.terms.term import Term
from obdb.schema.terms.vocabulary import BIT_VECTOR, TYPE
from obdb.workbench import sparql
from obdb.workbench.figures import MOST_FIGURES, figures_of
from obdb.workbench.orders import Order, leads_up, orders_in, trees_in
from obdb.workbench.page_request import Json, PageRequest


def list_orders(request: PageRequest) -> Json:
    orders, trees = list(orders_in(request.catalog)), trees_in(request.catalog)
    terms = request.terms(order.property for order in orders)
    return {
        "orders": [
            {
                "property": request.show(terms[order.property]),
                "scheme": scheme_name(request.transaction.connection, order.hierarchy.scheme),
                "geometric": isinstance(order.edges, Given),
                "isTree": order in trees,
                "nodes": order.hierarchy.nodes,
            }
            for order in orders
        ]
    }


def level(request: PageRequest) -> Json:
    """The children of `parent`, or `node` with its parents, or the roots.

    All of them are sent, since only the browser can sort as the reader's language does.
    """
    order = _chosen(request)
    which = {"order": request.show(request.term("order"))}
    if isinstance(order.edges, Given):
        return which | _geometric(request, order.hierarchy, order.edges)
    parents: list[int] = []
    if "parent" in request.parameters:
        parent = _node(request, "parent")
        nodes = order.children(request, [parent])[parent]
    elif "node" in request.parameters:
        node = _node(request, "node")
        nodes = [node] if order.has_any(request, [node]) else []
        parents = order.parents(request, nodes)[node]
    else:
        nodes = order.roots(request) + _strays(request, order)
    terms = request.terms(nodes + parents)
    return which | {
        "nodes": [request.show(terms[node]) for node in nodes],
        "parents": [request.show(terms[node]) for node in parents],
        "nested": order.hierarchy.table is None,  # whether a child's ranges lie in its parent's
        "extent": _extent(request, order.hierarchy),
    }


def counts(request: PageRequest) -> Json:
    """For each `node`, how many children, descendants and things it has, and its label if asked."""
    order = _chosen(request)
    terms = [request.read_term(text) for text in request.parameters.all("node")]
    ids = request.ids(terms)
    children = order.child_counts(request, ids.values())
    wants_labels = request.parameters.truth("bars", False)
    labels = _labels(request, order.hierarchy, ids.values()) if wants_labels else {}
    named = [term for term in ids if sparql.is_writable(term)]
    below = _descendants(request, order, [term for term in named if ids[term] in children])
    links = request.terms(_propagated_by(request, order)).values()
    things = _things(request, [*filter(sparql.is_writable, links)], named)
    return {
        "nodes": [
            {
                "children": children.get(ids.get(term, 0), 0),
                "below": below.get(term),
                "things": things.get(term),
                "label": labels.get(ids.get(term, 0)),
            }
            for term in terms
        ]
    }


def _propagated_by(request: PageRequest, order: Order) -> set[int]:
    catalog = request.catalog
    found = {p.property for p in catalog.ontology.propagations if p.order == order.property}
    return {prop for prop in found if catalog.reasoner.entailed(prop) != EMPTY}


def _strays(request: PageRequest, order: Order) -> list[int]:
    """A concept with no edge belongs in its thesaurus, if things are filed under it."""
    catalog = request.catalog
    orders = Counter(found.property for found in catalog.ontology.propagations)
    own = [prop for prop in _propagated_by(request, order) if prop != TYPE and orders[prop] == 1]
    links = union(without_spreading(catalog.reasoner.entailed(prop)) for prop in own)
    return order.strays(request, links) if own else []


def _descendants(request: PageRequest, order: Order, nodes: Sequence[Term]) -> dict[Term, int]:
    prop = request.terms([order.property])[order.property]
    if not (nodes and sparql.is_writable(prop)):
        return {}
    step = ("" if leads_up(request.catalog, order) else "^") + sparql.written(prop)
    lines = [sparql.values("?node", nodes), f"?thing {step} ?node ."]
    lines += ["FILTER isIRI(?thing)"] * order.hides_blanks
    return sparql.counts_in(request.select(sparql.counting(lines, "?node")))


def _things(request: PageRequest, links: Sequence[Term], nodes: Sequence[Term]) -> dict[Term, int]:
    """A thing counts once, however many properties link it to the node."""

    def count(links: Sequence[Term], nodes: Sequence[Term]) -> dict[Term, int]:
        path = sparql.either([*map(sparql.written, links)])
        lines = [sparql.values("?node", nodes), f"?thing {path} ?node ."]
        return sparql.counts_in(request.select(sparql.counting(lines, "?node"))) if nodes else {}

    # Bitmaps count one property at a time, and most nodes are reached by just one.
    each = [count([link], nodes) for link in links]
    shared = [node for node in nodes if sum(node in found for found in each) > 1]
    things = {node: number for found in each for node, number in found.items()}
    return things | count(links, shared) if shared else things


def _chosen(request: PageRequest) -> Order:
    prop = request.id_of(request.term("order"))
    if order := next((o for o in orders_in(request.catalog) if o.property == prop), None):
        return order
    raise UsageError(f"{request.text('order')} is not an order that has nodes")


def _node(request: PageRequest, parameter: str) -> int:
    if (node := request.id_of(request.term(parameter))) is None:
        raise UsageError(f"{request.text(parameter)} is not in the database")
    return node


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
        node: {"position": position, "slot": slot, "ranges": ranges}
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
