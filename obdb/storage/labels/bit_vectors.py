"""Bit-vector labels, in a table for each hierarchy."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

from obdb.labeling.bit_vector import SCHEME, Vector, label_nodes, size_in_bytes
from obdb.labeling.interval import Edge
from obdb.labeling.scheme import between
from obdb.schema.catalog.catalog import Hierarchy
from obdb.schema.errors import DeclarationError
from obdb.schema.ontology.class_edges import named_property
from obdb.schema.ontology.relations import properties_in
from obdb.schema.sql import one_of
from obdb.schema.terms.dictionary import describe
from obdb.schema.terms.vocabulary import AUTOMATIC
from obdb.storage.influence import touched_pairs
from obdb.storage.labels.choice import MOST_NODES_FOR_BITS
from obdb.storage.labels.store import LabelStore
from obdb.storage.quads import Ids

MOST_BYTES = 64_000_000
_MANY_EDGES = 200


class BitVectorStore(LabelStore):
    def build(self, hierarchy: Hierarchy, pairs: Sequence[Edge]) -> Hierarchy:
        nodes = dict.fromkeys(node for pair in pairs for node in pair)
        if (size := size_in_bytes(len(nodes))) > MOST_BYTES:
            order = describe(self.connection, min(map(named_property, properties_in(self.edges))))
            raise DeclarationError(
                f"bit vectors for the {len(nodes):,} nodes of {order} would take about"
                f" {size / 1e6:,.0f} MB, and the limit is {MOST_BYTES / 1e6:,.0f} MB",
                hint="Use obdb:labelingScheme obdb:Interval, which grows with the graph alone.",
            )
        table = self.create_table(SCHEME)
        self._insert(table, label_nodes(nodes, pairs, {}, 0))
        self.index_table(table, SCHEME)
        return replace(hierarchy, table=table, nodes=len(nodes))

    def patch(self, hierarchy: Hierarchy, quads: Ids) -> Hierarchy | None:
        """Relabel the nodes at or below a changed edge's child. No other bit vector can change."""
        touched, table = touched_pairs(self.edges, quads), hierarchy.table
        if len(touched) > _MANY_EDGES:
            return None
        below = self.connection.execute(f"""
            SELECT DISTINCT a.node FROM {table} a, {table} b
            WHERE {one_of("b.node", {child for child, _ in touched})}
              AND {between(SCHEME.less_or_eq, "a", "b")}""")
        stale = {node for (node,) in below} | {child for child, _ in self.present_among(touched)}
        edges = self.edges_at("s", stale)
        parents = {parent for _, parent in edges}
        old = self._labels(table, stale | parents)
        new = label_nodes(stale | (parents - old.keys()), edges, old, hierarchy.nodes)
        nodes = hierarchy.nodes + len(new.keys() - old.keys())
        outgrown = hierarchy.requested == AUTOMATIC and nodes > MOST_NODES_FOR_BITS
        if outgrown or size_in_bytes(nodes) > MOST_BYTES:
            return None
        changed = {node: label for node, label in new.items() if label != old.get(node)}
        self.connection.execute(f"DELETE FROM {table} WHERE {one_of('node', changed)}")
        self._insert(table, changed)
        return replace(hierarchy, nodes=nodes)

    def problems(self, hierarchy: Hierarchy) -> Iterator[str]:
        labels, edges = self._labels(hierarchy.table, None), self.all_edges()
        if sorted(label.bit for label in labels.values()) != list(range(hierarchy.nodes)):
            yield f"the nodes of hierarchy {hierarchy.number} do not have a bit each"
        nodes = labels.keys() | {node for edge in edges for node in edge}
        expected = label_nodes(nodes, edges, labels, hierarchy.nodes)
        if wrong := [node for node in nodes if labels.get(node) != expected[node]]:
            name = describe(self.connection, wrong[0])
            yield f"{len(wrong)} labels are wrong, such as that of {name}"

    def _labels(self, table: str | None, nodes: Collection[int] | None) -> dict[int, Vector]:
        scope = "TRUE" if nodes is None else one_of("node", nodes)
        rows = self.connection.execute(
            f"SELECT node, bit, bits::text, cyclic FROM {table} WHERE {scope}"
        )
        return {node: Vector(bit, int(bits[::-1], 2), cyclic) for node, bit, bits, cyclic in rows}

    def _insert(self, table: str | None, labels: Mapping[int, Vector]) -> None:
        rows = ((node, label.cyclic, label.bit, label.digits) for node, label in labels.items())
        self.copy_rows(table, rows)
