"""Keeps the bitmap tables in step with a write, and checks them."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import cache
from itertools import cycle

import numpy as np

from obdb.rewriter.sql.scans.bitmaps import graphs_of
from obdb.rewriter.sql.scans.scanner import Scanner
from obdb.schema.catalog.bitmap_tables import ANY_OBJECT, Bitmaps, Coverage, Side
from obdb.schema.catalog.catalog import Catalog
from obdb.schema.catalog.lookups import StoredLookups
from obdb.schema.ontology.relations import Relation, inverse, properties_in, reads_derived
from obdb.schema.sql import Connection
from obdb.schema.terms.dictionary import describe
from obdb.schema.terms.ids import DEFAULT_GRAPH
from obdb.schema.terms.vocabulary import TYPE
from obdb.storage.bitmaps import choice
from obdb.storage.bitmaps.review import Backlog
from obdb.storage.bitmaps.table import BitmapTable
from obdb.storage.influence import MOST_NODES, Influence, TooFarError
from obdb.storage.quads import Ids, as_quads

# Subjects or objects. Beyond this, a declared table is rebuilt. Automatic bitmaps are dropped if a
# changed edge moves that many subjects, and come back in steps.
MOST_PATCHED = 100_000
_ROWS_PER_MOVED_SUBJECT = 10

# The subjects of a relation whose triples a write may have changed; None if they are too many.
Reached = Callable[[Relation], set[int] | None]


class Change:
    """What a write did to the stored triples, derived types included."""

    def __init__(self) -> None:
        self.quads = as_quads([])
        self.any_derived_type = False  # whether derived types changed that `quads` does not list

    def add(self, quads: Ids) -> None:
        self.quads = np.concatenate([self.quads, quads])

    def add_derived_types(self, subjects: Collection[int] | None, classes: Collection[int]) -> None:
        """Record changed derived types. `subjects` is None if they are not known.

        `Influence` looks at subjects and objects separately, so any pairs that name them all will
        do.
        """
        self.any_derived_type |= subjects is None
        if subjects:
            pairs = [*zip(subjects, cycle(classes)), *zip(cycle(subjects), classes)]
            self.add(as_quads([(s, DEFAULT_GRAPH, TYPE, o, 0) for s, o in pairs]))


class BitmapMaintenance:
    """Maintains the bitmap tables. It runs once labels and derived triples are up to date."""

    def __init__(self, connection: Connection, catalog: Catalog) -> None:
        self._connection = connection
        self._catalog = catalog
        self._scanner = Scanner(catalog, StoredLookups(connection))

    def follow(
        self,
        declared: Collection[Bitmaps],
        change: Change,
        before: Catalog | None,
        backlog: Backlog,
    ) -> bool:
        """Bring the bitmaps up to date with a change; if `before` is None, with a new layout.

        Automatic ones that cannot be patched are left to the review. Returns whether the catalog's
        list of the tables has changed.
        """
        wanted = self._as_stored(declared)
        served = {each.properties for each in wanted if each.side is Side.SUBJECTS}
        influence = Influence(self._connection, self._scanner, change.quads)

        @cache
        def reached(relation: Relation) -> set[int] | None:
            try:
                return influence.subjects(relation)
            except TooFarError:
                return None

        kept, has_changed = set(), False
        for bitmaps, entry in self._catalog.bitmaps.items():
            table = BitmapTable(self._connection, bitmaps, entry)
            is_wanted = bitmaps in wanted
            if not bitmaps.is_declared and bitmaps.properties not in served:
                is_wanted = before is self._catalog or choice.is_fit(self._catalog, bitmaps)
            if is_wanted and before and self._can_patch(bitmaps, change, before):
                if bitmaps.coverage is Coverage.NODES:
                    has_changed |= self._patch_nodes(bitmaps, table, reached, change, backlog)
                    continue
                if self._patch_all(bitmaps, table, reached):
                    kept.add(bitmaps)
                    continue
            table.retire()
            backlog.at_once.update(bitmaps.properties)
            has_changed = True
        for bitmaps in sorted(wanted - kept):
            BitmapTable.create(self._connection, bitmaps).fill(self._scanner)
            has_changed = True
        return has_changed

    def problems(self, declared: Collection[Bitmaps]) -> Iterator[str]:
        if self._as_stored(declared) != {
            each for each in self._catalog.bitmaps if each.is_declared
        }:
            yield "the tables of vectors are not those that are declared"
        for bitmaps, entry in self._catalog.bitmaps.items():
            if not BitmapTable(self._connection, bitmaps, entry).is_right(self._scanner):
                owners = ", ".join(describe(self._connection, prop) for prop in bitmaps.properties)
                yield f"the vectors of {bitmaps.side.name.lower()} for {owners} are wrong"

    def _as_stored(self, declared: Collection[Bitmaps]) -> set[Bitmaps]:
        """With many graphs, a bitmap for each would be tiny, so the graphs are merged."""
        return {replace(each, merged=graphs_of(self._catalog, each) is None) for each in declared}

    def _can_patch(self, bitmaps: Bitmaps, change: Change, before: Catalog) -> bool:
        """Whether the changed quads alone explain how the bitmaps differ."""
        now = self._catalog
        for prop in bitmaps.properties:
            old, new = before.held_by(bitmaps, prop), now.held_by(bitmaps, prop)
            if (
                (old != new and before.ontology != now.ontology)
                or (before.ontology.tnorm != now.ontology.tnorm and now.graded_steps(new) > 1)
                or properties_in(old) - properties_in(new)
                or (change.any_derived_type and reads_derived(new))
            ):
                return False
        return True

    def _patch_all(self, bitmaps: Bitmaps, table: BitmapTable, reached: Reached) -> bool:
        """For a table that leaves no object out. False if a patch would be too large."""
        patches = []
        for prop in bitmaps.properties:
            relation = self._catalog.held_by(bitmaps, prop)
            subjects = reached(relation)
            objects = subjects and reached(inverse(relation))
            if subjects is None or objects is None:
                return False
            objects = {ANY_OBJECT} if objects and bitmaps.coverage is Coverage.PRESENCE else objects
            most = MOST_PATCHED if bitmaps.is_declared else 10 * choice.MOST_VALUES
            if len(objects) > most or (bitmaps.is_declared and len(subjects) > most):
                return False
            patches += [(prop, subjects, objects)] if objects else []
        for patch in patches:
            table.patch(self._scanner, *patch)
        return True

    def _patch_nodes(
        self,
        bitmaps: Bitmaps,
        table: BitmapTable,
        reached: Reached,
        change: Change,
        backlog: Backlog,
    ) -> bool:
        """Returns whether its entry in the catalog has changed."""
        relation, [prop] = self._catalog.held_by(bitmaps), bitmaps.properties
        if (subjects := reached(relation)) == set():
            return False
        objects = reached(inverse(relation))
        covered = set(table.objects) if objects is None else objects & table.objects
        moved = MOST_NODES if subjects is None else len(subjects) - len(change.quads)
        if subjects is None or objects is None or moved > MOST_PATCHED:
            table.drop(covered)
            backlog.in_steps.add(prop)
            backlog.more_rows += max(0, moved) * _ROWS_PER_MOVED_SUBJECT
        else:
            if covered:
                table.patch(self._scanner, prop, subjects, covered)
            if moved < choice.FEWEST_MEMBERS:
                return False
            if covered != objects:  # these have become broad
                backlog.in_steps.add(prop)
        table.record_sizes()
        return True
