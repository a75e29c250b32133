"""Turns the degrees of reifiers into degrees of the triples that they reify.

The triples of one reifier can lie far apart, so they are set aside until a write has seen all.
"""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import AbstractContextManager
from itertools import chain
from typing import Any

import numpy as np

from obdb.schema.errors import Place
from obdb.schema.sql import Connection
from obdb.schema.terms import vocabulary as v
from obdb.schema.terms.degrees import DEGREE_HINT, DegreeError, Refusals, degree_of
from obdb.schema.terms.dictionary import describe, find_ids
from obdb.schema.terms.ids import code_of
from obdb.schema.terms.term import RESOURCE_KINDS, Kind, Term, blank
from obdb.storage.encoding.encoder import Encoder
from obdb.storage.encoding.partitions import Rows, SpillFile, partitioned, quad_hashes
from obdb.storage.quads import D, Ids, P, Spool, as_quads, doubts_of, starts_of_runs

# A triple about a reifier: that node (a blank one by its label, as it may never need an id), the
# graph, the predicate and the object. The object is an id, except for two predicates:
# - rdf:reifies has the ids of the triple term's parts, and its text;
# - obdb:degree has the degree or else what is wrong with it, the source and the line.
Note = tuple[int | str, int, int, Any]

REIFYING = (v.DEGREE, v.REIFIES, *v.STATEMENT_PARTS)  # and rdf:type, with rdf:Statement

_BATCH = 200_000
_SKIPPED = 0.0  # marks a triple that is left out, as its degree was refused
_PLAIN = -1  # in place of a doubt, to tell a plain quad from one that is reified with degree 1
_NO_TRIPLE_HINT = (
    "Write it like this:  :s :p :o {| obdb:degree 0.8 |}  A reifier needs rdf:reifies, or one each"
    " of rdf:subject, rdf:predicate and rdf:object, in the same graph and the same load or INSERT."
)


class Reifiers(AbstractContextManager["Reifiers"]):
    def __init__(self, connection: Connection, encoder: Encoder, refusals: Refusals) -> None:
        self._encoder = encoder
        self._connection = connection
        self._refusals = refusals
        self._notes = SpillFile()
        self._has_degrees = False

    def __exit__(self, *_: object) -> None:
        self._notes.__exit__()

    def degree(self, term: Term, source: str | None = None, line: int = 0) -> tuple[Any, ...]:
        """Parse a value of obdb:degree into the object of a `Note`."""
        self._has_degrees = True
        try:
            return degree_of(term), source, line
        except DegreeError as error:
            # Without a line number, the error waits until it can name the triple.
            if line and not self._refusals.lenient:
                self._refusals.add("triple", str(error), Place(source, line), DEGREE_HINT)
            return str(error), source, line

    def add(self, notes: Sequence[Note]) -> None:
        if notes:
            self._notes.put(np.fromiter(notes, object, len(notes)))

    def settle(self, spool: Spool) -> None:
        """Apply the degrees to the spool's quads, and add the reifiers' triples that are to be
        kept.
        """
        batches = self._notes.take()
        if not self._has_degrees:
            for notes in batches:
                spool.add(_as_quads(notes.tolist(), self._encoder))
            return
        with Spool() as graded:
            for notes in partitioned(batches, self._notes.rows, _reifier_hashes):
                kept, reified = self._sort_out(notes.tolist())
                spool.add(_as_quads(kept, self._encoder))
                graded.add(reified)
            _cancel_plain(spool, graded)

    def _sort_out(self, notes: list[Note]) -> tuple[list[Note], Ids]:
        """The notes to keep as triples, and a quad with a degree for each reification."""
        groups: defaultdict[tuple[int | str, int], list[Note]] = defaultdict(list)
        for note in notes:
            groups[note[:2]].append(note)
        quads: list[tuple[int, ...]] = []
        degrees: list[float] = []
        spent: set[int | str] = set()
        needed: set[int | str] = set()
        for (reifier, graph), group in groups.items():
            given = [value for _, _, role, value in group if role == v.DEGREE]
            triples, says_more = _reified_by(group) if given else ([], True)
            if given:
                degree = self._best(given, reifier, triples)
                quads += [(s, graph, p, o, 0) for s, p, o in triples]
                degrees += [degree] * len(triples)
            (needed if says_more else spent).add(reifier)
        # A blank node is in the dictionary only if some other triple, or triple term, mentions it.
        blanks = [blank(label) for label in spent - needed if isinstance(label, str)]
        mentioned = find_ids(self._connection, blanks)
        dropped = {node.lex for node in blanks if node not in mentioned}
        reified = as_quads(quads)
        reified[:, D] = doubts_of(degrees)
        return [note for note in notes if note[2] != v.DEGREE and note[0] not in dropped], reified

    def _best(self, given: list[Any], reifier: int | str, triples: list[tuple[int, ...]]) -> float:
        best = _SKIPPED
        for degree, source, line in given:
            if not triples:
                name = "a blank node" if isinstance(reifier, str) else self._name(reifier)
                cause = f"{name} has a degree, but reifies no triple"
                self._refusals.add("degree", cause, Place(source, line), _NO_TRIPLE_HINT)
            elif any(p == v.DEGREE for _, p, _ in triples):
                cause = "a degree cannot have a degree"
                self._refusals.add("degree", cause, Place(source, line), "Remove the inner one.")
            elif isinstance(degree, str):
                cause = degree if line else f"{' '.join(map(self._name, triples[0]))}: {degree}"
                self._refusals.add("triple", cause, Place(source, line), DEGREE_HINT)
            else:
                best = max(best, degree)
        return best

    def _name(self, term: int) -> str:
        return describe(self._connection, term)


def _reifier_hashes(notes: Rows) -> Ids:
    return np.fromiter((hash(note[0]) for note in notes), np.int64, len(notes))


def _reified_by(group: list[Note]) -> tuple[list[tuple[int, ...]], bool]:
    """A reifier's triples, each as often as it is stated, and whether its notes say more."""
    triples = [value[:3] for _, _, role, value in group if role == v.REIFIES]
    if all(note[2] in (v.REIFIES, v.DEGREE) for note in group):
        return triples, False
    parts = [[value for _, _, role, value in group if role == part] for part in v.STATEMENT_PARTS]
    if any(len(set(values)) != 1 for values in parts):
        return triples, any(parts) or not triples
    s, p, o = (values[0] for values in parts)
    if code_of(s) not in RESOURCE_KINDS or code_of(p) != Kind.IRI:
        return triples, True
    return triples + [(s, p, o)] * (min(map(len, parts)) - triples.count((s, p, o))), False


def _as_quads(notes: list[Note], encoder: Encoder) -> Ids:
    blanks = {
        label: blank(label)
        for label in dict.fromkeys(note[0] for note in notes)
        if isinstance(label, str)
    }
    triples = {
        value: Term(Kind.TRIPLE, value[3]) for _, _, role, value in notes if role == v.REIFIES
    }
    parts = {term: value[:3] for value, term in triples.items()}
    found = encoder.ids(dict.fromkeys([*blanks.values(), *parts]), parts=parts)
    ids: dict[Any, int] = {key: found[term] for key, term in chain(blanks.items(), triples.items())}
    return as_quads([(ids.get(s, s), g, p, ids.get(o, o), 0) for s, g, p, o in notes])


def _cancel_plain(spool: Spool, graded: Spool) -> None:
    """Add the graded quads to the spool. Each replaces one plain occurrence, if there is one."""
    properties = {p for quads in graded.batches(_BATCH) for p in np.unique(quads[:, P]).tolist()}
    with Spool() as plain, Spool() as result:
        for quads in spool.batches(_BATCH):
            at_stake = (quads[:, D] == 0) & np.isin(quads[:, P], list(properties))
            result.add(quads[~at_stake])
            marked = quads[at_stake]
            marked[:, D] = _PLAIN
            plain.add(marked)
        both = chain(plain.batches(_BATCH), graded.batches(_BATCH))
        for quads in partitioned(both, len(plain) + len(graded), quad_hashes):
            result.add(_uncancelled(quads))
        spool.replace(as_quads([]))
        for quads in result.batches(_BATCH):
            spool.add(quads)


def _uncancelled(quads: Ids) -> Ids:
    quads = quads[np.lexsort(quads.T[::-1])]  # in each run of a quad, the plain ones come first
    starts = starts_of_runs(quads[:, :D])
    run = np.cumsum(starts) - 1
    is_plain = quads[:, D] == _PLAIN
    rank = np.arange(len(quads)) - np.flatnonzero(starts)[run]
    cancelled = is_plain & (rank < np.bincount(run, weights=~is_plain)[run])
    quads[is_plain, D] = 0
    return np.delete(quads, cancelled | (quads[:, D] == doubts_of([_SKIPPED])), axis=0)
