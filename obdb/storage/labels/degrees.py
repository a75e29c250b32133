"""Stores the graded ranges of a hierarchy whose edges have degrees."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from decimal import Decimal
from random import Random

from obdb.labeling import graded
from obdb.labeling.degrees import TNorm
from obdb.labeling.interval import Edge, Label, Range, merge
from obdb.rewriter.sql.scans.graded import LABEL_DEGREE
from obdb.schema.errors import DeclarationError
from obdb.schema.ontology.class_edges import named_property
from obdb.schema.ontology.relations import properties_in
from obdb.schema.sql import id_rows, one_of
from obdb.schema.terms.dictionary import describe
from obdb.storage.labels.store import LabelStore


class DegreeRanges:
    def __init__(self, store: LabelStore, number: int, tnorm: TNorm) -> None:
        self._store = store
        self._connection = store.connection
        self._number = number
        self._tnorm = tnorm

    def build(self, labels: Mapping[int, Label]) -> int:
        return self._insert(self._from_scratch(labels))

    def edges_into(self, parents: Collection[int] | None) -> dict[Edge, Decimal]:
        scan = self._store.scanner.exactly().rows(self._store.edges, None, None)
        if parents is not None:
            scan.body.where(one_of(scan.o, parents))
        columns = [scan.s, scan.o, f"max({scan.d})::numeric"]
        rows = self._connection.execute(scan.body.select(columns, tail="GROUP BY 1, 2"))
        return {(child, parent): degree for child, parent, degree in rows}

    def patch(
        self,
        stale: Collection[int],
        moved: Collection[int],
        edges: Mapping[Edge, Decimal],
        labels: Mapping[int, Label],
    ) -> int:
        """Update the ranges of the `stale` nodes, at the positions at or below the `moved` nodes.

        Nothing else has changed. Returns the growth in the number of ranges.
        """
        window = merge(each for node in moved for each in labels[node].ranges)
        stored = self._read({*stale, *(child for child, _ in edges)}, window)
        own = {child: _within(labels[child][:2], window) for child, _ in edges}
        settled = {
            node: graded.clip(pieces, window)
            for node, pieces in stored.items()
            if node not in stale
        }
        inside = graded.grade(edges, own, settled, self._tnorm)
        rest = graded.outside(window)
        gone, come = [], {}
        for node in stale:
            old = stored.get(node, [])
            new = graded.best_of([*graded.clip(old, rest), *inside.get(node, ())])
            gone += [(node, piece[0]) for piece in set(old).difference(new)]
            come[node] = sorted(set(new).difference(old))
        self._connection.execute(f"""
            DELETE FROM {LABEL_DEGREE} t USING {id_rows(gone, "w", "node", "lo")}
            WHERE t.node = w.node AND hierarchy = {self._number} AND t.lo = w.lo""")
        return self._insert(come) - len(gone)

    def problems(self, labels: Mapping[int, Label], recorded: int) -> Iterator[str]:
        stored: defaultdict[int, graded.Pieces] = defaultdict(list)
        for node, *piece in self._connection.execute(f"""
            SELECT node, lo, hi, degree, weakest FROM {LABEL_DEGREE}
            WHERE hierarchy = {self._number}"""):
            stored[node].append(tuple(piece))
        if sum(map(len, stored.values())) != recorded:
            yield f"the recorded size of hierarchy {self._number} is not that of its degrees"
        expected = self._from_scratch(labels)
        for node in stored.keys() | expected.keys():
            if graded.best_of(stored[node]) != expected.get(node, []):
                yield f"the degrees of what lies below {describe(self._connection, node)} are wrong"
                return

    def _from_scratch(self, labels: Mapping[int, Label]) -> dict[int, graded.Pieces]:
        own = {node: [label[:2]] for node, label in labels.items()}
        try:
            return graded.grade(self.edges_into(None), own, {}, self._tnorm)
        except graded.TooManyRangesError:
            properties = map(named_property, properties_in(self._store.edges))
            order = describe(self._connection, min(properties))
            raise DeclarationError(
                f"the degrees of {order} need more than {graded.MOST_PIECES:,} ranges",
                hint="Round them to fewer values, and use the t-norm min.",
            ) from None

    def _read(self, nodes: Collection[int], window: Sequence[Range]) -> dict[int, graded.Pieces]:
        """The stored ranges in the window, and the adjacent ones that new ranges may merge with."""
        found: defaultdict[int, graded.Pieces] = defaultdict(list)
        for node, *piece in self._connection.execute(f"""
            SELECT DISTINCT d.* FROM {id_rows(window, "w", "first", "last")}, LATERAL (
                SELECT node, lo, hi, degree, weakest FROM {LABEL_DEGREE}
                WHERE int8range(lo, hi, '[]') && int8range(first - 1, last + 1, '[]')
                  AND hierarchy + 0 = {self._number} OFFSET 0) AS d
            WHERE {one_of("node", nodes)}"""):
            found[node].append(tuple(piece))
        return found

    def _insert(self, pieces: Mapping[int, graded.Pieces]) -> int:
        # Shuffled, because ranges inserted in order unbalance the range index and are slow to add.
        nodes = Random(0).sample(sorted(pieces), len(pieces))
        rows = (
            (node, lo, hi, self._number, degree, weakest)
            for node in nodes
            for lo, hi, degree, weakest in pieces[node]
        )
        return self._store.copy_rows(LABEL_DEGREE, rows)


def _within(slot: Range, window: Sequence[Range]) -> list[Range]:
    """The slot, if it lies in the window. A window holds all of a slot or none of it."""
    return [slot] if any(lo <= slot[0] <= hi for lo, hi in window) else []
