"""Writes a snapshot file from one read transaction."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from obdb.execution.read_transaction import ReadTransaction
from obdb.labeling.degrees import CERTAIN, ONE
from obdb.rewriter.sql.scans.scan import EVERY_GRAPH, Graphs
from obdb.rewriter.sql.scans.scanner import Scanner
from obdb.schema.errors import UsageError
from obdb.schema.ontology.computed_properties import named_relation, temporal_relations
from obdb.schema.ontology.relations import Given, Relation, Spread, beneath, inverse, oriented_parts
from obdb.schema.terms.dictionary import describe, find_terms
from obdb.schema.terms.ids import DEFAULT_GRAPH, code_of
from obdb.schema.terms.term import Kind, Term
from obdb.snapshots.container import Array, ContainerWriter
from obdb.snapshots.dictionary import write_dictionary
from obdb.snapshots.orders import write_labels
from obdb.snapshots.pairs import write_table
from obdb.storage.dumping import find_graph

# A geometric order has no edges, so all its pairs are written.
MOST_GEOMETRIC_PAIRS = 2_000_000
_BATCH = 100_000


@dataclass(frozen=True)
class SnapshotReport:
    """What `Database.snapshot` wrote.

    Attributes:
        bytes: The size of the file.
        warnings: Messages about what the snapshot leaves out.
    """

    bytes: int
    warnings: tuple[str, ...] = ()


class _Pairs(NamedTuple):
    ids: Array
    degrees: list[Decimal] | None


class _TooManyPairsError(Exception):
    pass


def write_snapshot(
    transaction: ReadTransaction, path: Path, names: Sequence[Term | None]
) -> SnapshotReport:
    """Writes the named graphs together to `path`. A name of None is the default graph."""
    graphs = {
        name: find_graph(transaction.connection, name) if name else DEFAULT_GRAPH for name in names
    }
    for name, graph in graphs.items():
        if name and graph is None:
            raise UsageError(f"there is no graph <{name.lex}>")
    gatherer = _Gatherer(
        transaction, Graphs(frozenset(g for g in graphs.values() if g is not None))
    )
    catalog, reasoner = transaction.catalog, transaction.catalog.reasoner

    properties, left_out, warnings = {}, {}, []
    for prop in sorted(catalog.present | reasoner.inferred.keys()):
        try:
            if code_of(prop) == Kind.IRI and (found := gatherer.describe(reasoner.entailed(prop))):
                properties[prop] = found
        except _TooManyPairsError:
            warnings.append(
                f"{describe(transaction.connection, prop)} is not in the snapshot: it rests on a"
                f" geometric order with over {MOST_GEOMETRIC_PAIRS:,} pairs"
            )
            left_out[prop] = (warnings[-1], True)
    for family, compared in (
        ("GeoSPARQL", catalog.ontology.spatial_relations),
        ("OWL-Time", temporal_relations(catalog.ontology)),
    ):
        if any(named_relation(reasoner, prop) != reasoner.entailed(prop) for prop in compared):
            warnings.append(f"the relations of {family} are computed, and not in the snapshot")
            left_out |= dict.fromkeys(compared, (warnings[-1], False))
    if not properties and catalog.present:
        warnings.append("the snapshot is empty: the triples are in other graphs")

    size = _write(transaction, gatherer, properties, left_out, path)
    return SnapshotReport(size, tuple(warnings))


def _write(
    transaction: ReadTransaction,
    gatherer: "_Gatherer",
    properties: dict[int, list[Any]],
    left_out: dict[int, tuple[str, bool]],
    path: Path,
) -> int:
    used = [pairs.ids.ravel() for pairs in (*gatherer.tables, *gatherer.orders)]
    ids = np.unique(np.concatenate([np.array([*properties, *left_out], np.int64), *used]))
    terms: list[Term] = []
    for start in range(0, len(ids), _BATCH):
        batch = ids[start : start + _BATCH].tolist()
        terms += map(find_terms(transaction.connection, batch).__getitem__, batch)
    writer = ContainerWriter()
    dictionary, numbers = write_dictionary(terms, writer)
    del terms

    def numbered(found: Any) -> Any:
        return numbers[np.searchsorted(ids, found)]

    def table(pairs: _Pairs) -> list[dict[str, int]]:
        subjects, objects = numbered(pairs.ids).T
        return write_table(subjects, objects, pairs.degrees, writer)

    def labels(pairs: _Pairs) -> dict[str, int]:
        children, parents = numbered(pairs.ids).T
        return write_labels(children, parents, writer)

    contents = {
        "tnorm": transaction.catalog.ontology.tnorm.value,
        "dictionary": dictionary,
        "properties": [(int(numbered(prop)), relation) for prop, relation in properties.items()],
        "left_out": [(int(numbered(prop)), *why) for prop, why in left_out.items()],
        "tables": list(map(table, gatherer.tables)),
        "orders": [{"edges": table(each), "labels": labels(each)} for each in gatherer.orders],
    }
    return writer.write(path, contents)


class _Gatherer:
    """Fetches the stored triples and the edges that relations are made of, each set once."""

    def __init__(self, transaction: ReadTransaction, graphs: Graphs) -> None:
        self._view = transaction
        self._graphs = graphs
        self._scanner = Scanner(transaction.catalog, transaction.lookups, exact=True)
        self.tables: list[_Pairs] = []
        self.orders: list[_Pairs] = []
        self._table_of: dict[Relation, int | None] = {}
        self._order_of: dict[Relation, tuple[int, bool] | None] = {}

    def describe(self, relation: Relation) -> list[Any] | None:
        """A relation's description, as `Relations.build` reads it; None if it is empty."""
        parts = []
        for part, flipped in oriented_parts(relation):
            if isinstance(part, Spread):
                found = self._spread(part)
            else:
                number = self._table(replace(part, weight=ONE))
                found = None if number is None else ["table", number, str(part.weight)]
            if found:
                parts.append(["inverse", found] if flipped else found)
        return ["union", *parts] if len(parts) > 1 else next(iter(parts), None)

    def _spread(self, part: Spread) -> list[Any] | None:
        if part.is_closure and self._scanner.reads_whole(part.base, self._graphs) is not None:
            return ["closure", *order] if (order := self._order(part.steps)) else None
        base = self.describe(part.base)
        order = self._order(part.steps) if base else None
        return ["spread", base, *order] if order else base

    def _table(self, relation: Relation) -> int | None:
        if relation not in self._table_of:
            pairs = self._fetch(relation, self._graphs)
            self._table_of[relation] = len(self.tables) if len(pairs.ids) else None
            if len(pairs.ids):
                self.tables.append(pairs)
        return self._table_of[relation]

    def _order(self, steps: Relation) -> tuple[int, bool] | None:
        """The number of the order that these edges, from all graphs, form; and if they lead up."""
        if steps not in self._order_of:
            pairs = self._fetch(steps, EVERY_GRAPH)
            self._order_of[steps] = self._order_of[inverse(steps)] = None
            if len(pairs.ids):
                # Labels are fewest where the edges lead from many nodes to few.
                upward = len(np.unique(pairs.ids[:, 0])) >= len(np.unique(pairs.ids[:, 1]))
                self._order_of[inverse(steps)] = (len(self.orders), not upward)
                self._order_of[steps] = (len(self.orders), upward)
                self.orders.append(pairs if upward else pairs._replace(ids=pairs.ids[:, ::-1]))
        return self._order_of[steps]

    def _fetch(self, relation: Relation, graphs: Graphs) -> _Pairs:
        scan = self._scanner.pairs(relation, None, None, graphs)
        graded = scan.d != CERTAIN
        geometric = any(isinstance(part, Given) for part in beneath(relation))
        batches, count = [np.empty((0, 2), np.int64)], 0
        degrees: list[Decimal] = []
        with self._view.connection.cursor(name="pairs", binary=True) as cursor:
            cursor.execute(scan.select("sod" if graded else "so"))
            while rows := cursor.fetchmany(_BATCH):
                if geometric and (count := count + len(rows)) > MOST_GEOMETRIC_PAIRS:
                    raise _TooManyPairsError
                batches.append(np.array([row[:2] for row in rows] if graded else rows, np.int64))
                degrees += (Decimal(row[2]) for row in rows) if graded else ()
        return _Pairs(np.concatenate(batches), degrees if any(d < ONE for d in degrees) else None)
