"""Labels each hierarchy by its scheme, and keeps the labels up to date."""

from collections.abc import Collection, Iterator
from dataclasses import astuple, replace
from itertools import count

import numpy as np

from obdb.rewriter.sql.scans.graded import LABEL_DEGREE
from obdb.rewriter.sql.scans.intervals import LABEL_NODE, LABEL_RANGE
from obdb.rewriter.sql.scans.scanner import Scanner
from obdb.schema.catalog.catalog import Catalog, Hierarchy
from obdb.schema.catalog.lookups import StoredLookups
from obdb.schema.ontology.class_relations import as_composed
from obdb.schema.ontology.relations import (
    Relation,
    as_given,
    inverse,
    is_flat,
    properties_in,
    reads_derived,
)
from obdb.schema.sql import Connection
from obdb.schema.terms import vocabulary as v
from obdb.storage.labels.bit_vectors import BitVectorStore
from obdb.storage.labels.choice import choose_scheme
from obdb.storage.labels.composed import ComposedStore
from obdb.storage.labels.computed import ComputedStore
from obdb.storage.labels.given import GivenStore
from obdb.storage.labels.intervals import IntervalStore, drop_intervals
from obdb.storage.labels.store import Findings, LabelStore
from obdb.storage.quads import Ids, P

_STORES: dict[int, type[LabelStore]] = {
    v.AUTOMATIC: IntervalStore,
    v.INTERVAL: IntervalStore,
    v.BIT_VECTOR: BitVectorStore,
}


class LabelMaintenance:
    def __init__(self, connection: Connection, catalog: Catalog, findings: Findings) -> None:
        self._connection = connection
        self._findings = findings
        self._wanted = catalog.reasoner.hierarchies
        self.catalog = catalog
        self.to_vacuum: set[str] = set()

    def follow(self, quads: Ids) -> None:
        """Update the labels for changed quads: patch where possible, and otherwise relabel."""
        changed = set(np.unique(quads[:, P]).tolist())
        afresh = []
        for edges, requested in self._wanted.items():
            found = self.catalog.labelled(edges)
            if (
                not found
                or (found[0].requested, found[0].tnorm) != (requested, self._tnorm_of(edges))
                or (changed & properties_in(edges) and not self._patch(edges, quads))
            ):
                afresh.append(edges)
        self.relabel(afresh)

    def relabel(self, afresh: Collection[Relation]) -> None:
        """Label the `afresh` hierarchies from scratch, and drop those that are no longer wanted."""
        kept = (self.catalog.labelled(edges) for edges in self._wanted if edges not in afresh)
        standing = {found[0].edges for found in kept if found}
        for hierarchy in self.catalog.hierarchies.values():
            if hierarchy.edges not in standing:
                self._drop(hierarchy)
        for edges in afresh:
            self._build(edges)

    def problems(self) -> Iterator[str]:
        if len(self._wanted) != len(self.catalog.hierarchies):
            yield "the hierarchies that have labels are not those that should"
        for edges in self._wanted:
            if found := self.catalog.labelled(edges):
                store = self._store(found[0].scheme, inverse(edges, not found[1]))
                yield from store.problems(found[0])
                if found[0].tnorm != self._tnorm_of(edges):
                    yield f"the degrees of hierarchy {found[0].number} are out of date"
            else:
                yield f"the hierarchy {edges} has no labels"

    def _tnorm_of(self, edges: Relation) -> str | None:
        return self.catalog.ontology.tnorm.value if self.catalog.graded_steps(edges) else None

    def _is_composed(self, edges: Relation) -> bool:
        return bool(as_composed(edges)) and not self._tnorm_of(edges)

    def _store(self, scheme: int, edges: Relation) -> LabelStore:
        # The copies of labels may be stale while the labels change.
        scanner = Scanner(self.catalog, StoredLookups(self._connection), copies=False)
        store = GivenStore if as_given(edges) else _STORES.get(scheme, ComputedStore)
        if self._is_composed(edges):
            store = ComposedStore
        return store(self._connection, scanner, edges, self._findings)

    def _patch(self, edges: Relation, quads: Ids) -> bool:
        found = self.catalog.labelled(edges)
        if not found or reads_derived(edges):
            return False
        hierarchy, upward = found
        store = self._store(hierarchy.scheme, inverse(edges, not upward))
        patched = (
            store.patch(hierarchy, quads) if as_given(edges) or is_flat(store.stated) else None
        )
        if patched:
            self._save(patched)
        return patched is not None

    def _build(self, edges: Relation) -> None:
        scheme = requested = self._wanted[edges]
        reason = ""
        pairs = [] if as_given(edges) else self._store(scheme, edges).all_edges()
        undirected = self.catalog.reasoner.directed.isdisjoint((edges, inverse(edges)))
        if undirected and len({parent for _, parent in pairs}) > len({child for child, _ in pairs}):
            # Invert an order such as has-part: labelled upside down, a tree needs a range for each
            # ancestor.
            edges, pairs = inverse(edges), [(parent, child) for child, parent in pairs]
        if tnorm := self._tnorm_of(edges):
            scheme, reason = v.INTERVAL, "its edges have degrees, which only intervals carry"
        elif self._is_composed(edges):
            scheme, reason = (
                v.INTERVAL,
                "it composes with another order, which intervals can follow",
            )
        elif requested == v.AUTOMATIC:
            scheme, reason = choose_scheme(pairs)

        # Stale copies of labels are recognised by their hierarchy's number, so it is not reused.
        taken = {hierarchy.number for hierarchy in self.catalog.hierarchies.values()}
        taken |= {table.hierarchy or 0 for table in self.catalog.layout.own.values()}
        number = next(number for number in count(1) if number not in taken)
        blank = Hierarchy(number, str(edges), requested, scheme, reason, tnorm=tnorm)
        built = self._store(scheme, edges).build(blank, pairs)
        self.to_vacuum |= {built.table} if built.table else {LABEL_NODE, LABEL_RANGE}
        self.to_vacuum |= {LABEL_DEGREE} if tnorm else set()
        self._save(built)

    def _save(self, hierarchy: Hierarchy) -> None:
        row = astuple(hierarchy)
        self._connection.execute("DELETE FROM obdb_meta.hierarchy WHERE number = %s", row[:1])
        self._connection.execute(
            f"INSERT INTO obdb_meta.hierarchy VALUES ({', '.join(['%s'] * len(row))})", row
        )
        self.catalog = replace(
            self.catalog, hierarchies=self.catalog.hierarchies | {hierarchy.edges: hierarchy}
        )

    def _drop(self, hierarchy: Hierarchy) -> None:
        if hierarchy.table:
            self._connection.execute(
                "INSERT INTO obdb_meta.retired_table VALUES (%s)", [hierarchy.table]
            )
        else:
            drop_intervals(self._connection, hierarchy)
        self._connection.execute(
            "DELETE FROM obdb_meta.hierarchy WHERE number = %s", [hierarchy.number]
        )
        self._findings.forget(hierarchy.edges)
        others = {key: each for key, each in self.catalog.hierarchies.items() if each != hierarchy}
        self.catalog = replace(self.catalog, hierarchies=others)
