"""Computes the bitmaps of many nodes in memory, from the labels and one reading of the data.

The result is that of the queries in `entailed`, which would read a row once for each node above it.
Degrees are whole billionths here, rounded both down and up. Where the two give a member different
levels, SQL decides.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import numpy as np

from obdb.labeling.degrees import CERTAIN, TNorm
from obdb.rewriter.sql.scans.graded import LABEL_DEGREE
from obdb.rewriter.sql.scans.intervals import LABEL_NODE, LABEL_RANGE
from obdb.rewriter.sql.scans.scan import Graphs
from obdb.rewriter.sql.scans.scanner import Scanner
from obdb.schema.catalog.bitmap_tables import BLOCK_SHIFT, Bitmaps, Coverage
from obdb.schema.catalog.catalog import Catalog, Hierarchy
from obdb.schema.ontology.relations import Relation, Spread, parts_of
from obdb.schema.sql import Connection, id_rows, one_of
from obdb.schema.terms.ids import CODE_SHIFT
from obdb.schema.terms.term import RESOURCE_KINDS
from obdb.storage.bitmaps.blocks import LEVEL_BITS
from obdb.storage.bitmaps.entailed import blocks_between, graphs_read
from obdb.storage.quads import Ids

_WHOLE = 10**9


class _Rows(NamedTuple):
    """Sorted by `keys`, which are their objects, or the positions of those."""

    keys: Ids
    offsets: Ids
    graphs: Ids
    degrees: Ids | None  # two lines: the lower bounds and the upper ones


class _Ranges(NamedTuple):
    """Sorted by `nodes`. A node's subjects are those of the rows whose keys its ranges hold."""

    nodes: Ids
    lo: Ids
    hi: Ids
    degrees: Ids | None


def upward_intervals(catalog: Catalog, part: Relation) -> Hierarchy | None:
    """The hierarchy by which a relation is propagated, if that is upward and by intervals."""
    labelled = catalog.intervals(part.steps) if isinstance(part, Spread) else None
    return labelled[0] if labelled and labelled[1] else None


def can_be_computed(catalog: Catalog, bitmaps: Bitmaps) -> bool:
    parts = parts_of(catalog.held_by(bitmaps))
    spreads = [part for part in parts if isinstance(part, Spread)]
    is_automatic = bitmaps.coverage is Coverage.NODES
    return is_automatic and bool(spreads) and all(upward_intervals(catalog, s) for s in spreads)


def columns_of(connection: Connection, query: str, width: int) -> Ids:
    """The result of a query for integers, as one array a column, sorted by the first column."""
    names = [f"column{number}" for number in range(width)]
    packed = ", ".join(f"string_agg(int8send({name}), '')" for name in names)
    statement = f"SELECT {packed} FROM ({query}) AS found({', '.join(names)})"
    [found] = connection.execute(statement, binary=True)
    columns = np.array([np.frombuffer(column or b"", ">i8") for column in found], np.int64)
    return columns[:, columns[0].argsort()]


def positions_of(connection: Connection, hierarchy: Hierarchy, nodes: Ids) -> Ids:
    """For sorted nodes, which may repeat. -1 for one that is not in the hierarchy."""
    distinct = nodes[np.diff(nodes, prepend=-1) != 0]
    query = f"SELECT node, position FROM {LABEL_NODE} WHERE hierarchy = {hierarchy.number}"
    if len(distinct) < hierarchy.nodes / 10:
        query += f" AND {one_of('node', distinct.tolist())}"
    labelled, positions = columns_of(connection, query, 2)
    at = labelled.searchsorted(nodes)
    return np.where(np.append(labelled, -1)[at] == nodes, np.append(positions, -1)[at], -1)


class ComputedBlocks:
    def __init__(
        self, connection: Connection, scanner: Scanner, bitmaps: Bitmaps, nodes: Collection[int]
    ) -> None:
        self._connection = connection
        self._scanner = scanner
        self._bitmaps = bitmaps
        self._nodes = sorted(nodes)
        self._relation = scanner.catalog.held_by(bitmaps)
        self._borders = [0, *(int(each * _WHOLE) * _WHOLE - 1 for each in bitmaps.thresholds)]
        self._known_ranges: dict[int, _Ranges] = {}

    def of_all(self) -> Iterator[tuple[Any, ...]]:
        """Rows of the node, the graph, the block and its entries."""
        [(end,)] = self._connection.execute("SELECT next_resource FROM obdb_meta.state")
        for code in sorted(self._scanner.catalog.codes_of(self._relation)[0] & RESOURCE_KINDS):
            for number in range((end >> BLOCK_SHIFT) + 1):
                yield from self._of_block((code << (CODE_SHIFT - BLOCK_SHIFT)) + number, None)

    def of_subjects(self, subjects: Collection[int]) -> Iterator[tuple[Any, ...]]:
        by_block = defaultdict(list)
        for subject in sorted(subjects):
            if subject >> CODE_SHIFT in RESOURCE_KINDS:
                by_block[subject >> BLOCK_SHIFT].append(subject)
        for block, own in by_block.items():
            yield from self._of_block(block, own)

    def _of_block(self, block: int, subjects: list[int] | None) -> Iterator[tuple[Any, ...]]:
        for graph, graphs in graphs_read(self._bitmaps):
            sources = [
                source
                for part in parts_of(self._relation)
                for source in self._sources(part, block, subjects, graph, graphs)
            ]
            for node in self._nodes if any(len(rows.keys) for rows, _ in sources) else ():
                found = [self._members(rows, ranges, node) for rows, ranges in sources]
                offsets, of_graph, low, high = map(np.concatenate, zip(*found, strict=True))
                doubtful = offsets[low != high] + (block << BLOCK_SHIFT)
                settled = self._by_sql(node, set(doubtful.tolist()))
                is_one = not len(of_graph) or of_graph.min() == of_graph.max()
                for each in (of_graph[:1] if is_one else np.unique(of_graph)).tolist():
                    entries = (offsets << LEVEL_BITS | low)[(of_graph == each) & (low > 0)]
                    if packed := entries.astype(">i4").tobytes() + settled.get(each, b""):
                        yield node, each, block, packed

    def _sources(
        self, part: Relation, block: int, subjects: list[int] | None, graph: int | None, of: Graphs
    ) -> Iterator[tuple[_Rows, _Ranges]]:
        """The part's rows by their objects; and, if it is propagated, by their positions too."""
        first, scanner = block << BLOCK_SHIFT, self._scanner.exactly()
        scan = scanner.rows(part.base if isinstance(part, Spread) else part, None, None, of)
        if subjects is None:
            scan.body.where(f"{scan.s} BETWEEN {first} AND {first + (1 << BLOCK_SHIFT) - 1}")
        else:
            scan.body.join(id_rows(zip(subjects), "wanted", "s"))
            scan.body.where(f"{scan.s} = wanted.s")
        columns = [scan.o, f"{scan.s} - {first}", scan.g if graph is None else f"{graph}::bigint"]
        columns += _bounds(scan.d) if scan.d != CERTAIN else ()
        table = columns_of(self._connection, scan.body.select(columns), len(columns))
        nodes = np.array(self._nodes, np.int64)
        yield (
            _Rows(table[0], table[1], table[2], _degrees(table)),
            _Ranges(nodes, nodes, nodes, None),
        )
        if (hierarchy := upward_intervals(scanner.catalog, part)) and table.size:
            positions = positions_of(self._connection, hierarchy, table[0])
            table = table[:, order := positions.argsort()]
            yield (
                _Rows(positions[order], table[1], table[2], _degrees(table)),
                self._ranges(hierarchy),
            )

    def _ranges(self, hierarchy: Hierarchy) -> _Ranges:
        if hierarchy.number not in self._known_ranges:
            columns = ["node", "lo", "hi", *(_bounds("degree") if hierarchy.tnorm else ())]
            query = f"""
                SELECT {", ".join(columns)} FROM {LABEL_DEGREE if hierarchy.tnorm else LABEL_RANGE}
                WHERE hierarchy = {hierarchy.number} AND {one_of("node", self._nodes)}"""
            table = columns_of(self._connection, query, len(columns))
            nodes, lo, hi = table[:3]
            self._known_ranges[hierarchy.number] = _Ranges(nodes, lo, hi, _degrees(table))
        return self._known_ranges[hierarchy.number]

    def _members(self, rows: _Rows, ranges: _Ranges, node: int) -> tuple[Ids, Ids, Ids, Ids]:
        """Offsets, graphs, and the least and the most that the levels can be. 0 is no member."""
        own = slice(*ranges.nodes.searchsorted([node, node + 1]))
        starts = rows.keys.searchsorted(ranges.lo[own])
        lengths = rows.keys.searchsorted(ranges.hi[own], "right") - starts
        at = np.repeat(starts - lengths.cumsum() + lengths, lengths) + np.arange(lengths.sum())
        one = other = np.array([[_WHOLE], [_WHOLE]])
        if rows.degrees is not None:
            one = rows.degrees[:, at]
        if ranges.degrees is not None:
            other = ranges.degrees[:, own].repeat(lengths, axis=1)
        combined = _combined(self._scanner.catalog.ontology.tnorm, one, other)
        low, high = np.broadcast_to(np.searchsorted(self._borders, combined), (2, len(at)))
        return rows.offsets[at], rows.graphs[at], low, high

    def _by_sql(self, node: int, subjects: set[int]) -> dict[int, bytes]:
        """The entries of some subjects of one block, by graph."""
        if not subjects:
            return {}
        ends, [prop] = {"s": subjects, "o": {node}}, self._bitmaps.properties
        query = blocks_between(self._scanner, self._bitmaps, prop, ends)
        return {row[1]: row[-1] for row in self._connection.execute(query, binary=True)}


def _bounds(degree: str) -> list[str]:
    return [f"{rounded}(({degree})::numeric * {_WHOLE})::bigint" for rounded in ("floor", "ceil")]


def _degrees(table: Ids) -> Ids | None:
    return table[3:] if len(table) > 3 else None


def _combined(tnorm: TNorm, one: Ids, other: Ids) -> Ids:
    """In billionths of billionths, which hold a product exactly."""
    if tnorm is TNorm.PRODUCT:
        return one * other
    return (np.minimum(one, other) if tnorm is TNorm.MIN else one + other - _WHOLE) * _WHOLE
