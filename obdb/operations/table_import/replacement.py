"""Compares a table's triples with the stored ones, so that only the difference is written."""

from collections.abc import Collection
from contextlib import AbstractContextManager

import numpy as np

from obdb.rewriter.sql.scans.scan import Graphs
from obdb.rewriter.sql.scans.stored import stored_rows
from obdb.schema.sql import Aliases, one_of
from obdb.schema.terms.vocabulary import TYPE
from obdb.storage.encoding.partitions import partitioned, repeated
from obdb.storage.progress import Progress
from obdb.storage.quads import G, Ids, O, P, S, Spool, as_quads, sorted_unique
from obdb.storage.tables.copy_protocol import read_quads_of
from obdb.storage.writer import BATCH_QUADS, Writer


class Replacement(AbstractContextManager["Replacement"]):
    """Replaces the values that the rows' nodes have for the columns' properties, in one graph."""

    def __init__(self, writer: Writer, progress: Progress) -> None:
        self._writer, self._progress = writer, progress
        # A node with a later id is new, and has nothing to replace.
        [(self._first_new,)] = writer.connection.execute(
            "SELECT next_resource FROM obdb_meta.state"
        )
        self._stale, self._fresh = Spool(), Spool()
        self._added = self._fresh
        self.strangers = 0  # the rows whose nodes have classes already, but not the table's
        self.first_stranger = (0, 0)  # such a node, and a class of it
        self.overwrites = False  # whether such a node would lose a value

    def __exit__(self, *_: object) -> None:
        self._stale.__exit__()
        self._fresh.__exit__()

    def compare(self, quads: Spool, properties: Collection[int], of_class: int) -> None:
        if all((batch[:, S] >= self._first_new).all() for batch in quads.batches(BATCH_QUADS)):
            self._added = quads
            return
        done = 0
        for new in partitioned(quads.batches(BATCH_QUADS), len(quads), lambda q: q[:, S] >> 10):
            self._progress("comparing with stored values", done, len(quads))
            done += len(new)
            new = sorted_unique(new)
            old = self._stored(new, {*properties, TYPE})
            types = old[old[:, P] == TYPE]
            others = types[~np.isin(types[:, S], types[types[:, O] == of_class, S])]
            if len(others) and not self.strangers:
                self.first_stranger = int(others[0, S]), int(others[0, O])
            self.strangers += len(np.unique(others[:, S]))
            is_shared = repeated(np.concatenate([old, new]))
            stale = old[~is_shared[: len(old)] & np.isin(old[:, P], list(properties))]
            self.overwrites |= bool(np.isin(stale[:, S], others[:, S]).any())
            self._stale.add(stale)
            self._fresh.add(new[~is_shared[len(old) :]])

    def write(self) -> tuple[int, int]:
        """Returns how many triples were removed and added."""
        return self._writer.replace(self._stale, self._added, self._progress)

    def _stored(self, new: Ids, properties: Collection[int]) -> Ids:
        subjects = np.unique(new[new[:, S] < self._first_new, S]).tolist()
        if not subjects:
            return as_quads([])
        graphs = Graphs(frozenset([int(new[0, G])]))
        scan = stored_rows(self._writer.catalog, Aliases(), properties, graphs)
        scan.body.where(one_of(scan.s, subjects))
        return np.concatenate([as_quads([]), *read_quads_of(self._writer.connection, scan)])
