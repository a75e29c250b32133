"""`Writer`, through which all the writes of one transaction go."""

import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from copy import deepcopy
from dataclasses import replace
from typing import Protocol

import numpy as np
import psycopg

from obdb.rewriter.hints.periods import NUMBERS_AND_DATES
from obdb.schema.catalog.catalog import Catalog
from obdb.schema.catalog.reading import read_catalog
from obdb.schema.ddl import locking
from obdb.schema.ddl.migrations import NEW_CATALOG_VERSION, check_format
from obdb.schema.ddl.triple_terms import TRIPLE_TERMS
from obdb.schema.errors import DeclarationError
from obdb.schema.sql import Connection, id_array, one_of
from obdb.schema.terms.dictionary import describe
from obdb.schema.terms.ids import DEFAULT_GRAPH
from obdb.schema.terms.vocabulary import ASSERTED
from obdb.storage.bitmaps.review import Backlog, review_bitmaps
from obdb.storage.encoding.partitions import without
from obdb.storage.labels.store import Findings
from obdb.storage.maintenance import Maintenance
from obdb.storage.ontology.validation import validate_declarations
from obdb.storage.progress import Progress, SecondsLeft, Watch, unwatched
from obdb.storage.quads import G, Ids, Spool, as_quads
from obdb.storage.sql_views.lifecycle import follow_catalog
from obdb.storage.tables import bulk
from obdb.storage.tables.incremental import Changes, apply_changes
from obdb.storage.tables.placement import Counts

BATCH_QUADS = 200_000
_LARGE_UPDATE = 20_000
_NONE = as_quads([])
_DICTIONARY = ("obdb_data.term", TRIPLE_TERMS)


class Rules(Protocol):
    """The rule engine, as the writer sees it. It is passed in, since `obdb.rules` is above this."""

    def follow(self, changes: Changes, before: Catalog) -> None: ...

    def follow_rules(self) -> None: ...

    def start_over(self) -> None: ...


class Writer:
    """Writes quads within one transaction. Creating it waits for the database's write lock.

    After each call, all derived data agrees with the triples.
    """

    def __init__(
        self,
        connection: Connection,
        known: Catalog | None = None,
        rules: Callable[["Writer"], Rules] | None = None,
    ) -> None:
        """`known` is a cached catalog, which is used if it is still current."""
        self.connection = connection
        [(format, version)] = connection.execute(
            "SELECT format, catalog_version FROM obdb_meta.state FOR UPDATE"
        )
        check_format(format)
        self._started = time.monotonic()
        self.catalog = known if known and known.version == version else read_catalog(connection)
        self._first_catalog = self.catalog
        self._to_vacuum: set[str] = set()
        self._written: Counter[int] = Counter()
        self._declarations_changed = False
        self._findings = Findings()
        self.backlog = Backlog()
        self._rules = rules
        self._journal: list[Ids] | None = None
        self.watch = Watch(connection)

    @contextmanager
    def savepoint(self) -> Iterator[None]:
        """A block whose writes, and only those, are undone if it raises an error."""
        catalog, (findings, backlog) = self.catalog, deepcopy((self._findings, self.backlog))
        try:
            with self.connection.transaction():
                yield
        except BaseException:
            self.catalog, self._findings, self.backlog = catalog, findings, backlog
            raise

    @contextmanager
    def journal(self) -> Iterator[list[Ids]]:
        """Collect the quads that are added or removed within the block, including conclusions."""
        self._journal = []
        try:
            yield self._journal
        finally:
            self._journal = None

    @contextmanager
    def watched(self, seconds_left: SecondsLeft, progress: Progress) -> Iterator[None]:
        """Hold the block to a deadline, and tell of its progress."""
        outer, self.watch = self.watch, Watch(self.connection, seconds_left, progress)
        try:
            self.watch.check()
            yield
            self.watch.lift()
        finally:
            self.watch = outer

    def count_triples(self) -> int:
        [(count,)] = self.connection.execute(
            "SELECT coalesce(sum(triples), 0)::bigint FROM obdb_meta.census WHERE derived = 0"
        )
        return int(count)

    def load(self, quads: Spool, progress: Progress = unwatched) -> int:
        """Add quads, and return how many were new. A large load lays the tables out afresh."""
        stored = self.count_triples()
        minimum = bulk.read_setting(self.connection, "class_table_minimum")
        if 4 * len(quads) < stored or len(quads) < minimum:
            return self._change_in_batches(None, quads, progress)[1]
        self.lay_out(quads, progress)
        return self.count_triples() - stored

    def change(self, remove: Spool, add: Spool) -> tuple[int, int]:
        """Remove quads, then add quads. Returns how many were really removed and added."""
        if not len(remove) and len(add) >= _LARGE_UPDATE:
            return 0, self.load(add)
        if len(remove) + len(add) <= BATCH_QUADS:
            return self._change(remove.read(), add.read())
        return self._change_in_batches(remove, add, unwatched)

    def replace(self, remove: Spool, add: Spool, progress: Progress) -> tuple[int, int]:
        """Like `change`, for stored quads and new ones. It lays out afresh if they are many."""
        if not len(remove):
            return 0, self.load(add, progress) if len(add) else 0
        size, stored = len(remove) + len(add), self.count_triples()
        if size <= _LARGE_UPDATE:
            return self.change(remove, add)
        if 4 * size < stored:
            return self._change_in_batches(remove, add, progress)
        self.lay_out(add, progress, remove)
        return len(remove), self.count_triples() - stored + len(remove)

    def lay_out(
        self, added: Spool, progress: Progress = unwatched, removed: Spool | None = None
    ) -> None:
        for quads in added.batches(BATCH_QUADS):
            self._register_graphs_of(quads)
        stored = bulk.asserted_quads(self.connection, self.catalog)
        for quads in without(stored, self.count_triples(), removed) if removed else stored:
            added.add(quads)
        unindexed = bulk.lay_out(self.connection, self.catalog, added, progress)
        self.recompute(unindexed, progress)
        self._to_vacuum.update(_DICTIONARY)
        self.connection.execute(
            f"ANALYZE {', '.join(_DICTIONARY)},"
            " obdb_data.graph, obdb_data.geometry, obdb_meta.instances"
        )
        self._review_bitmaps(progress)

    def recompute(self, unindexed: Iterable[str] = (), progress: Progress = unwatched) -> None:
        before = self.catalog
        maintenance = Maintenance(
            self.connection, self.catalog, self._findings, self.backlog, progress
        )
        maintenance.after_layout(set(unindexed))
        self._adopt(maintenance)
        if rules := self._rules_in_force(before):
            rules.start_over()

    def follow_settings(self) -> None:
        """Update derived data after a change of the settings, the schemes or the rules."""
        before = self.catalog
        maintenance = Maintenance(self.connection, self.catalog, self._findings, self.backlog)
        maintenance.after_setting()
        self._adopt(maintenance)
        if self.catalog.ontology != before.ontology and (rules := self._rules_in_force(before)):
            if self.catalog.ontology.declares_same(before.ontology):
                rules.follow_rules()
            else:
                rules.start_over()

    def index_names(self) -> None:
        """Build the index of names, if the database should have one and has none."""
        maintenance = Maintenance(self.connection, self.catalog, self._findings, self.backlog)
        maintenance.index_names()
        self._adopt(maintenance)

    def follow(self, quads: Ids, counts: Counts) -> None:
        """Run all the maintenance for changed quads, except for applying rules."""
        self.watch.check()
        if self._journal is not None:
            self._journal.append(quads)
        if len(quads):
            maintenance = Maintenance(self.connection, self.catalog, self._findings, self.backlog)
            maintenance.after_change(quads, counts, self._written)
            self._adopt(maintenance)
            if self._journal is not None:
                self._journal.append(maintenance.class_edges)

    def _rules_in_force(self, before: Catalog) -> Rules | None:
        catalog = self.catalog
        has_conclusions = len(catalog.concluded) > len(catalog.stand_ins)
        if not (before.ontology.has_rules or catalog.ontology.has_rules or has_conclusions):
            return None
        assert self._rules is not None
        return self._rules(self)

    def warnings(self) -> list[str]:
        """Warnings about the labels that were left incomplete or unrelated since the last call."""
        incomplete, self._findings.incomplete = self._findings.incomplete, {}
        mixed, self._findings.mixed = self._findings.mixed, {}
        found = (
            [self._describe_faults(incomplete, "is incomplete and unused")] if incomplete else []
        )
        for nodes in dict.fromkeys(mixed.values()):
            number, dated = (describe(self.connection, node) for node in nodes)
            found.append(NUMBERS_AND_DATES.format(number=number, dated=dated))
        return found

    def _describe_faults(self, faults: dict[tuple[str, int], str], verdict: str) -> str:
        (_, node), cause = min(faults.items())
        others = f" (and {len(faults) - 1:,} more such labels)" if len(faults) > 1 else ""
        return f"the label of {describe(self.connection, node)} {verdict}: {cause}{others}"

    def register_graphs(self, graphs: Iterable[int]) -> None:
        named = set(graphs) - {DEFAULT_GRAPH}
        if ASSERTED in named:
            raise DeclarationError(
                "obdb:asserted is a way to read, and no graph to write to",
                hint="Write to the default graph, or to a graph with a name of your own.",
            )
        if named:
            self.connection.execute(
                f"INSERT INTO obdb_data.graph SELECT unnest({id_array(named)})"
                " ON CONFLICT DO NOTHING"
            )

    def forget_graphs(self, graphs: Iterable[int]) -> None:
        self.connection.execute(f"DELETE FROM obdb_data.graph WHERE {one_of('id', graphs)}")

    def before_commit(self) -> None:
        if self._declarations_changed:
            validate_declarations(self.connection, self.catalog)
        if self._findings.broken:
            raise DeclarationError(
                self._describe_faults(self._findings.broken, "is broken"),
                hint="Mend or remove the node's triples. Nothing has been changed.",
            )
        self._review_bitmaps(unwatched)
        if self.catalog is not self._first_catalog and self._has_views():
            follow_catalog(self.connection, self._first_catalog, self.catalog)

    def _review_bitmaps(self, progress: Progress) -> None:
        if catalog := review_bitmaps(self.connection, self.catalog, self.backlog, progress):
            built = (entry for entry in catalog.bitmaps.values() if entry.sizes)
            known = {entry.name for entry in self.catalog.bitmaps.values()}
            self._to_vacuum.update(entry.name for entry in built if entry.name not in known)
            [(version,)] = self.connection.execute(NEW_CATALOG_VERSION)
            self.catalog = replace(catalog, version=version)
        self.backlog = Backlog()

    def _has_views(self) -> bool:
        return bool(self.connection.execute("SELECT FROM obdb_meta.view LIMIT 1").rowcount)

    def after_commit(self) -> None:
        """Drop replaced tables, and vacuum new ones so that index-only scans work."""
        # The write has succeeded, so a failure here must not look like its failure.
        with suppress(psycopg.Error):
            locking.drop_retired(self.connection)
        with suppress(psycopg.Error):
            locking.vacuum(self.connection, self._to_vacuum, time.monotonic() - self._started)

    def _change_in_batches(
        self, remove: Spool | None, add: Spool, progress: Progress
    ) -> tuple[int, int]:
        removed = added = 0
        for quads in remove.batches(BATCH_QUADS) if remove else ():
            removed += self._change(quads, _NONE)[0]
        for done, quads in enumerate(add.batches(BATCH_QUADS)):
            progress("writing tables", done * BATCH_QUADS, len(add))
            added += self._change(_NONE, quads)[1]
        if removed + added >= _LARGE_UPDATE:
            self.connection.execute(
                f"ANALYZE {', '.join([*_DICTIONARY, *self.catalog.layout.table_names])}"
            )
        return removed, added

    def _change(self, remove: Ids, add: Ids) -> tuple[int, int]:
        self._register_graphs_of(add)
        changes, counts = apply_changes(self.connection, self.catalog, remove, add)
        before = self.catalog
        self.follow(changes.quads, counts)
        if len(changes.quads) and (rules := self._rules_in_force(before)):
            rules.follow(changes, before)
        return len(changes.removed), len(changes.added)

    def _register_graphs_of(self, quads: Ids) -> None:
        self.register_graphs(np.unique(quads[:, G]).tolist())

    def _adopt(self, maintenance: Maintenance) -> None:
        self._to_vacuum |= maintenance.to_vacuum
        self._declarations_changed |= maintenance.declarations_changed
        if maintenance.catalog_changed:
            [(version,)] = self.connection.execute(NEW_CATALOG_VERSION)
            self.catalog = replace(maintenance.catalog, version=version)
