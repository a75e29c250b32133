"""Detects different GeoJSON features that have the same id, and so merge into one node."""

from collections.abc import Iterator

import numpy as np

from obdb.rewriter.sql.scans.scan import EVERY_GRAPH
from obdb.rewriter.sql.scans.stored import stored_rows
from obdb.schema.geometry.datatypes import GEO
from obdb.schema.sql import Aliases, one_of
from obdb.schema.terms import vocabulary as v
from obdb.schema.terms.dictionary import describe, find_ids
from obdb.schema.terms.ids import CODE_SHIFT
from obdb.schema.terms.term import iri
from obdb.storage.encoding.partitions import partitioned
from obdb.storage.quads import D, Flags, G, Ids, O, P, S, Spool, sorted_unique, starts_of_runs
from obdb.storage.tables.copy_protocol import read_quads_of
from obdb.storage.writer import BATCH_QUADS, Writer

_CLASSES = (iri(GEO + "Feature"), iri(GEO + "Geometry"))
_SERIAL = (1 << CODE_SHIFT) - 1


class Features:
    """Finds merged features in one load. A repeated feature is no merge, so a file can reload."""

    def __init__(self, writer: Writer, spool: Spool, first_serial: int) -> None:
        """`first_serial` is the serial number of the first resource that the load adds."""
        self._writer = writer
        self._spool = spool
        self._first_serial = first_serial
        self._spans: list[range] = []

    def note_source(self, start: int) -> None:
        """Record that the spool's quads from `start` on come from GeoJSON."""
        self._spans.append(range(start, len(self._spool)))

    def warnings(self) -> list[str]:
        """A warning about merged features, if any. Call it before the quads are written."""
        if not self._spans:
            return []
        connection = self._writer.connection
        classes = list(find_ids(connection, _CLASSES).values())
        merged = [self._merged(quads, classes) for quads in self._suspects(classes)]
        if not len(nodes := np.concatenate([np.zeros(0, np.int64), *merged])):
            return []
        features = self._features_of(nodes)
        others = f" and {len(features) - 1:,} more" if len(features) > 1 else ""
        return [
            "different features have the same id, and so are one node with the shapes and the"
            f" properties of all: {describe(connection, min(features))}{others}."
            " Load each file with a --base of its own, or make the ids distinct."
            " To replace a feature, delete it first."
        ]

    def _features_of(self, nodes: Ids) -> set[int]:
        """The nodes, with each geometry replaced by its feature."""
        has_geometry = find_ids(self._writer.connection, [iri(GEO + "hasGeometry")]).values()
        features = set(nodes.tolist())
        for quads in self._quads():
            links = quads[np.isin(quads[:, P], list(has_geometry)) & np.isin(quads[:, O], nodes)]
            features.difference_update(links[:, O].tolist())
            features.update(links[:, S].tolist())
        return features

    def _quads(self) -> Iterator[Ids]:
        for span in self._spans:
            for start in span[::BATCH_QUADS]:
                yield self._spool.read(start, min(BATCH_QUADS, span.stop - start))

    def _suspects(self, classes: list[int]) -> Iterator[Ids]:
        """In partitions, the quads of the nodes that occur twice or may be stored already."""
        typed = (quads[_is_typing(quads, classes), S] for quads in self._quads())
        nodes, counts = np.unique(
            np.concatenate([np.zeros(0, np.int64), *typed]), return_counts=True
        )
        suspects = nodes[(counts > 1) | (nodes & _SERIAL < self._first_serial)]
        if len(suspects):
            batches = (quads[np.isin(quads[:, S], suspects)] for quads in self._quads())
            yield from partitioned(batches, sum(map(len, self._spans)), lambda quads: quads[:, S])

    def _merged(self, quads: Ids, classes: list[int]) -> Ids:
        """The merged nodes: those with a new triple that occurs less often than the node itself.

        Stored triples count as one occurrence, in whichever graphs they are.
        """
        catalog = self._writer.catalog
        scan = stored_rows(catalog, Aliases(), catalog.present, EVERY_GRAPH)
        scan.body.where(one_of(scan.s, np.unique(quads[:, S]).tolist()))
        stored = np.concatenate([quads[:0], *read_quads_of(self._writer.connection, scan)])
        stored[:, [G, D]] = 0
        stored = sorted_unique(stored)
        stored[:, D] = 1  # so that a stored quad sorts after the load's copy
        both = np.concatenate([quads, stored])
        both[:, G] = 0
        both = both[np.lexsort(both.T[::-1])]
        starts = np.flatnonzero(starts_of_runs(both[:, :D]))
        triples, times = both[starts], np.diff(starts, append=len(both))
        typing = _is_typing(triples, classes)
        nodes, first = np.unique(triples[typing, S], return_index=True)
        node_times = times[typing][first][np.searchsorted(nodes, triples[:, S])]
        return np.unique(triples[(triples[:, D] == 0) & (times < node_times), S])


def _is_typing(quads: Ids, classes: list[int]) -> Flags:
    typing: Flags = (quads[:, P] == v.TYPE) & np.isin(quads[:, O], classes)
    return typing
