"""Which automatic bitmaps a property could have, with what each would gain and what it would take.

The figures are estimates. Only speed and room depend on them.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from obdb.rewriter.sql.scans.bitmaps import graphs_of
from obdb.rewriter.sql.scans.intervals import LABEL_NODE, LABEL_RANGE
from obdb.rewriter.sql.scans.scan import ScanSql
from obdb.rewriter.sql.scans.scanner import Scanner
from obdb.schema.catalog.bitmap_tables import ANY_OBJECT, Bitmaps, Coverage, Side
from obdb.schema.catalog.catalog import Catalog, Hierarchy
from obdb.schema.ontology.relations import (
    Given,
    Spread,
    Stored,
    beneath,
    edges_of,
    is_flat,
    oriented_parts,
    parts_of,
    same_subjects,
    union,
)
from obdb.schema.sql import Body, Connection, id_rows, nested
from obdb.schema.terms.ids import CHUNK_SHIFT, CHUNK_SIZE
from obdb.storage.bitmaps.from_labels import columns_of, positions_of, upward_intervals
from obdb.storage.quads import Ids

FEWEST_TRIPLES = 5000  # of a property. All of fewer are read in a millisecond
FEWEST_MEMBERS = 400
MEMBERS_PER_ROW = 40  # reading one row of a bitmap takes as long as scanning this many triples
MOST_VALUES = 256
THRESHOLDS = tuple(Decimal(percent) / 100 for percent in range(5, 101, 5))

_SAMPLED = 3000
_PAGE, _ROW, _COMPRESSED_MEMBER = 8192, 180, 2.2  # bytes


class Offer(NamedTuple):
    """Bitmaps that are built together or not at all."""

    bitmaps: Bitmaps
    rows: dict[int, int]  # the stored triples that each object's bitmap would stand for
    gain: float  # in triples that a query is spared
    size: float  # in bytes


def may_have_bitmaps(catalog: Catalog, prop: int) -> bool:
    """An order's own labels are as good as bitmaps, and bitmaps cannot follow changes of shapes."""
    relation = catalog.reasoner.entailed(prop)
    return (
        not any(each.is_declared and _is_of_subjects(each, prop) for each in catalog.bitmaps)
        and not any(isinstance(part, Given) for part in beneath(relation))
        and not any(isinstance(p, Spread) and p.is_closure for p, _ in oriented_parts(relation))
    )


def is_fit(catalog: Catalog, bitmaps: Bitmaps) -> bool:
    """Whether an automatic table still has the form that its property needs."""
    relation = catalog.held_by(bitmaps)
    return (
        may_have_bitmaps(catalog, *bitmaps.properties)
        and not any(isinstance(part, Given) for part in beneath(relation))
        and (bitmaps.coverage is Coverage.NODES or is_flat(relation))
        and (bitmaps.merged or graphs_of(catalog, bitmaps) is not None)
        and bool(bitmaps.thresholds or not catalog.graded_steps(relation))
    )


def _is_of_subjects(bitmaps: Bitmaps, prop: int) -> bool:
    return bitmaps.side is Side.SUBJECTS and prop in bitmaps.properties


class Chooser:
    def __init__(self, connection: Connection, scanner: Scanner) -> None:
        self._connection = connection
        self._scanner = scanner
        self._catalog = scanner.catalog
        self._known_ranges: dict[int, Ids] = {}

    def offers(self, prop: int) -> Iterator[Offer]:
        catalog = self._catalog
        relation = catalog.reasoner.entailed(prop)
        triples = catalog.size_of(same_subjects(relation))
        if triples < FEWEST_TRIPLES or not may_have_bitmaps(catalog, prop):
            return
        nodes = self._table(prop, Coverage.NODES)
        if not is_flat(relation):
            yield from self._for_nodes(nodes, self._rows_by_node(nodes))
            return
        rows = self._scanner.rows(relation, None, None)
        sample = [o for (o,) in self._fetch(rows.select("o", tail=f"LIMIT {_SAMPLED}"))]
        if len(set(sample)) <= MOST_VALUES:
            by_value = dict(self._fetch(_counting(rows, f"LIMIT {MOST_VALUES + 1}")))
            if len(by_value) <= MOST_VALUES and not self._order_of(sample):
                yield self._for_values(self._table(prop, Coverage.VALUES), by_value)
                return
        if self._is_optional(prop):
            yield self._for_values(self._table(prop, Coverage.PRESENCE), {ANY_OBJECT: triples})
        nodes = self._table(prop, Coverage.NODES, self._order_of(sample))
        if nodes.along or len(set(sample)) < 0.98 * len(sample):
            yield from self._for_nodes(nodes, self._rows_by_node(nodes))

    def _fetch(self, query: str) -> list[Any]:
        return self._connection.execute(query).fetchall()

    def _table(self, prop: int, coverage: Coverage, along: int = 0) -> Bitmaps:
        catalog, bitmaps = (
            self._catalog,
            Bitmaps(Side.SUBJECTS, (prop,), (), False, coverage, along),
        )
        thresholds = THRESHOLDS if catalog.graded_steps(catalog.held_by(bitmaps)) else ()
        return replace(bitmaps, thresholds=thresholds, merged=graphs_of(catalog, bitmaps) is None)

    def _order_of(self, objects: list[int]) -> int:
        """The order that most of these are nodes of, or 0. Queries will follow it by a path."""
        catalog, found = self._catalog, Counter[int]()
        for order in sorted(catalog.ontology.transitive):
            labelled = catalog.intervals(edges_of(catalog.reasoner.entailed(order)))
            if labelled and labelled[1] and objects:
                [(found[order],)] = self._fetch(f"""
                    SELECT count(*) FROM {id_rows(zip(objects), "sample", "node")}
                    JOIN {LABEL_NODE} USING (node) WHERE hierarchy = {labelled[0].number}""")
        return next((order for order, n in found.most_common(1) if n > len(objects) / 2), 0)

    def _is_optional(self, prop: int) -> bool:
        """Whether it is a column that many rows leave empty, so that queries ask who has it."""
        usage, layout = self._catalog.usage.get(prop), self._catalog.layout
        if not (usage and usage.column_codes) or self._catalog.reasoner.entailed(prop) != Stored(
            prop
        ):
            return False
        homes = [(layout.by_number[number].of_class, number) for number in usage.column_codes]
        [(instances,)] = self._fetch(f"""
            SELECT COALESCE(sum(triples), 0)::bigint FROM obdb_meta.instances
            JOIN {id_rows(homes, "homes", "class", "home")} USING (class, home)""")
        return usage.triples < 0.98 * int(instances)

    def _for_values(self, bitmaps: Bitmaps, rows: dict[int, int]) -> Offer:
        stored_rows = self._rows_per_bitmap(bitmaps)
        size = sum(min(count, stored_rows) for count in rows.values()) * _PAGE
        return Offer(bitmaps, rows, sum(rows.values()), max(size, _PAGE))

    def _for_nodes(self, bitmaps: Bitmaps, rows: Counter[int]) -> Iterator[Offer]:
        """A node keeps its bitmap until it has half the members that it would need to get one."""
        entry = self._catalog.bitmaps.get(bitmaps)
        kept = entry.sizes if entry else {}
        stored_rows = self._rows_per_bitmap(bitmaps) if rows else 1
        fewest = max(FEWEST_MEMBERS, stored_rows * MEMBERS_PER_ROW)
        for node, count in rows.items():
            if count >= (fewest / 2 if node in kept else fewest):
                packed = _ROW + count / stored_rows * _COMPRESSED_MEMBER
                size = stored_rows * (packed if packed < 0.75 * CHUNK_SIZE / 8 else _PAGE)
                yield Offer(bitmaps, {node: count}, count - fewest / 2, size)

    def _rows_per_bitmap(self, bitmaps: Bitmaps) -> int:
        """One for each chunk of the property's subjects, each graph, and some of the levels."""
        scan = self._scanner.rows(same_subjects(self._catalog.held_by(bitmaps)), None, None)
        places = scan.body.select([f"{scan.s} >> {CHUNK_SHIFT}"], distinct=True)
        [(chunks,)] = self._fetch(f"SELECT count(*) FROM {nested(places)} AS places")
        graphs = len(graphs_of(self._catalog, bitmaps) or ()) or 2
        return max(1, chunks) * graphs * (1 + len(bitmaps.thresholds) // 2)

    def _rows_by_node(self, bitmaps: Bitmaps) -> Counter[int]:
        """For the nodes that may be broad enough. None is, by what is propagated downward."""
        catalog, scanner, rows = self._catalog, self._scanner, Counter[int]()
        parts, fewest = parts_of(catalog.held_by(bitmaps)), FEWEST_MEMBERS // 2
        direct = scanner.rows(union(filter(is_flat, parts)), None, None)
        rows.update(dict(self._fetch(_counting(direct, f"HAVING count(*) >= {fewest}"))))
        for part in parts:
            if not isinstance(part, Spread):
                continue
            counted = _counting(scanner.rows(part.base, None, None))
            labelled = catalog.labelled(part.steps)
            if hierarchy := upward_intervals(catalog, part):
                rows.update(self._rolled_up(counted, hierarchy, fewest))
            elif labelled and labelled[1]:
                body = Body([(f"{nested(counted)} AS used(node, times)", None)])
                above = scanner.reach(part.steps).pairs("used.node", None, reflexive=True)
                body.absorb(above.body)
                tail = f"GROUP BY 1 HAVING sum(times) >= {fewest}"
                query = body.select([above.o, "sum(times)::bigint"], tail=tail)
                rows.update(dict(self._fetch(query)))
        return rows

    def _rolled_up(self, counted: str, hierarchy: Hierarchy, fewest: int) -> dict[int, int]:
        """The rows at or below each node, from a query for those at each."""
        objects, counts = columns_of(self._connection, counted, 2)
        positions = positions_of(self._connection, hierarchy, objects)
        lone, order = positions < 0, positions.argsort()
        before, positions = np.append(0, counts[order].cumsum()), positions[order]
        if hierarchy.number not in self._known_ranges:
            query = f"SELECT node, lo, hi FROM {LABEL_RANGE} WHERE hierarchy = {hierarchy.number}"
            self._known_ranges[hierarchy.number] = columns_of(self._connection, query, 3)
        owners, lo, hi = self._known_ranges[hierarchy.number]
        nodes, owner = np.unique(owners, return_inverse=True)
        within = before[positions.searchsorted(hi, "right")] - before[positions.searchsorted(lo)]
        nodes = np.append(nodes, objects[lone])
        rows = np.append(np.bincount(owner, within).astype(np.int64), counts[lone])
        broad = rows >= max(1, fewest)
        return dict(zip(nodes[broad].tolist(), rows[broad].tolist(), strict=True))


def _counting(rows: ScanSql, tail: str = "") -> str:
    return rows.body.select([rows.o, "count(*)"], tail=f"GROUP BY 1 {tail}")
