"""Keeps the wanted tables of vectors, and keeps them right."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import cache
from itertools import cycle

import numpy as np

from obdb.schema.access.scanner import Scanner
from obdb.schema.catalog import Catalog
from obdb.schema.dictionary import describe
from obdb.schema.facts import StoredFacts
from obdb.schema.ids import DEFAULT_GRAPH
from obdb.schema.relations import inverse, properties_in, reads_derived
from obdb.schema.sql import Connection, one_of
from obdb.schema.vectors.automatic import choose_automatic, copied_table
from obdb.schema.vectors.model import Vectors
from obdb.schema.vectors.reading import graphs_of
from obdb.schema.vectors.storage import VectorTable
from obdb.schema.vocabulary import TYPE
from obdb.schema.writing.influence import Influence, TooFarError
from obdb.schema.writing.quads import Ids, as_quads
from obdb.schema.writing.tables import new_name

_MOST_PATCHED = 100_000  # subjects or objects
# Automatic vectors must not make it dear to move a subtree, which carries its subjects along.
_MOST_CARRIED = 50


class Change:
    """What a write did to the stored triples, derived types included."""

    def __init__(self) -> None:
        self.quads = as_quads([])
        self.any_derived_type = False  # whether more of those changed than `quads` has

    def add(self, quads: Ids) -> None:
        self.quads = np.concatenate([self.quads, quads])

    def add_derived_types(self, subjects: Collection[int] | None, classes: Collection[int]) -> None:
        """Influence looks at each end by itself, so any pairing will do that names them all."""
        self.any_derived_type |= subjects is None
        if subjects:
            pairs = [*zip(subjects, cycle(classes)), *zip(cycle(subjects), classes)]
            self.add(as_quads([(s, DEFAULT_GRAPH, TYPE, o, 0) for s, o in pairs]))


class VectorKeeper:
    """Runs when the labels and the derived triples are up to date."""

    def __init__(self, connection: Connection, catalog: Catalog) -> None:
        self._connection = connection
        self._catalog = catalog
        self._scanner = Scanner(catalog, StoredFacts(connection))

    def follow(self, declared: Collection[Vectors], change: Change, before: Catalog | None) -> bool:
        """With no catalog from `before`, all are built afresh. Returns whether the list of
        tables, or what one covers, has changed."""
        laid_out = self._laid_out(declared, afresh=before is None)
        influence = Influence(self._connection, self._scanner, change.quads)

        @cache
        def ends(prop: int) -> tuple[set[int], set[int]]:
            relation = self._catalog.reasoner.entailed(prop)
            subjects = influence.subjects(relation)
            objects = influence.subjects(inverse(relation)) if subjects else set()
            if max(len(subjects), len(objects)) > _MOST_PATCHED:
                raise TooFarError
            return subjects, objects

        kept, narrowed = set(), False
        for vectors, name in self._catalog.vectors.items():
            if vectors in laid_out and before and self._can_patch(vectors, change, before):
                try:
                    reached = {prop: ends(prop) for prop in vectors.properties}
                except TooFarError:
                    pass
                else:
                    for prop, (subjects, objects) in reached.items():
                        covered = objects.intersection(vectors.objects or objects)
                        is_far = len(subjects) > len(change.quads) + _MOST_CARRIED
                        if covered and vectors.objects and is_far:
                            self._give_up(vectors, name, covered)
                            narrowed = True
                        elif covered:
                            table = VectorTable(self._connection, vectors, name)
                            table.patch(self._scanner, prop, subjects, covered)
                    kept.add(vectors)
                    continue
            self._retire(name)
        for vectors in sorted(laid_out - kept):
            self._build(vectors)
        return narrowed or not kept == laid_out == self._catalog.vectors.keys()

    def problems(self, declared: Collection[Vectors]) -> Iterator[str]:
        if self._laid_out(declared) != self._catalog.vectors.keys():
            yield "the tables of vectors are not those that are declared"
        for vectors, name in self._catalog.vectors.items():
            if not VectorTable(self._connection, vectors, name).is_right(self._scanner):
                owners = ", ".join(describe(self._connection, prop) for prop in vectors.properties)
                yield f"the vectors of {vectors.side.name.lower()} for {owners} are wrong"

    def _laid_out(self, declared: Collection[Vectors], *, afresh: bool = False) -> set[Vectors]:
        catalog = self._catalog
        served = {(each.side, each.properties) for each in declared}
        automatic = {
            each
            for each in (choose_automatic(self._connection, catalog) if afresh else catalog.vectors)
            if each.objects
            and (each.side, each.properties) not in served
            and copied_table(catalog, *each.properties)
        }
        # Many graphs would cut each vector into as many slivers.
        return automatic | {
            replace(each, merged=graphs_of(catalog, each) is None) for each in declared
        }

    def _can_patch(self, vectors: Vectors, change: Change, before: Catalog) -> bool:
        """Whether the changed triples account for all that changed."""
        now = self._catalog
        for prop in vectors.properties:
            old, new = before.reasoner.entailed(prop), now.reasoner.entailed(prop)
            if (
                (old != new and before.ontology != now.ontology)
                or (before.ontology.tnorm != now.ontology.tnorm and now.graded_steps(new) > 1)
                or properties_in(old) - properties_in(new)
                or (change.any_derived_type and reads_derived(new))
            ):
                return False
        return True

    def _build(self, vectors: Vectors) -> None:
        name = new_name(self._connection, f"vectors_of_{vectors.side.name.lower()}")
        VectorTable(self._connection, vectors, name).build(self._scanner)
        described = (vectors.side.value, [*vectors.properties], [*vectors.thresholds])
        self._connection.execute(
            "INSERT INTO obdb_meta.vector_table VALUES (%s, %s, %s, %s, %s, %s)",
            [name, *described, vectors.merged, [*vectors.objects]],
        )

    def _give_up(self, vectors: Vectors, name: str, objects: set[int]) -> None:
        if left := sorted(set(vectors.objects) - objects):
            self._connection.execute(f"DELETE FROM {name} WHERE {one_of('o', objects)}")
            self._connection.execute(
                "UPDATE obdb_meta.vector_table SET objects = %s WHERE name = %s", [left, name]
            )
        else:
            self._retire(name)

    def _retire(self, name: str) -> None:
        self._connection.execute(
            """WITH old AS (DELETE FROM obdb_meta.vector_table WHERE name = %s RETURNING name)
               INSERT INTO obdb_meta.retired_table TABLE old""",
            [name],
        )
