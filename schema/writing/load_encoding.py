"""Gives ids to the quads that a parser reads."""

from collections.abc import Iterator, Sequence
from itertools import chain, compress
from operator import attrgetter
from typing import Any

import numpy as np
import pyoxigraph as ox

from obdb.schema import vocabulary as v
from obdb.schema.errors import Place
from obdb.schema.ids import DEFAULT_GRAPH
from obdb.schema.literals import literal
from obdb.schema.reading.document import Grades
from obdb.schema.terms import Kind, Term
from obdb.schema.writing.encoding import Encoder
from obdb.schema.writing.quads import D, Ids, O, P, doubts_of
from obdb.schema.writing.reifiers import REIFYING, Note, Reifiers

CACHE_BYTES = 600_000_000
_BYTES_PER_ENTRY = 280
_POSITIONS = tuple(map(attrgetter, ("subject", "graph_name", "predicate", "object")))
_REIFYING_NODES = {
    ox.NamedNode(iri): term
    for iri, term in v.FIXED_IDS.items()
    if term in (*REIFYING, v.TYPE, v.STATEMENT)
}


class _Seen(dict[Any, int]):
    """Ids by parsed term. An unseen term gets -1, -2 and so on, until its batch is resolved."""

    def __init__(self) -> None:
        self.unseen: list[Any] = []

    def __missing__(self, node: object) -> int:
        self.unseen.append(node)
        self[node] = placeholder = -len(self.unseen)
        return placeholder


class LoadEncoder:
    """Encodes parsed quads, remembering terms within a bound on memory."""

    def __init__(self, encoder: Encoder, reifiers: Reifiers) -> None:
        self._reifiers = reifiers
        self._encoder = encoder
        self._seen = _Seen()
        self._bytes = 0
        self._local: list[Any] = []  # the terms that mean something only within their source
        # While this holds, a term that has not been seen needs no lookup.
        self._has_seen_all = encoder.next_serial == v.FIRST_FREE_SERIAL
        self._place = Place()
        self._default_graph = DEFAULT_GRAPH
        self._blank_prefix = ""

    def remember(self, iri: Term, term_id: int) -> None:
        self._seen[ox.NamedNode(iri.lex)] = term_id

    def start_source(self, name: str, default_graph: int) -> None:
        for node in self._local:
            del self._seen[node]
        self._local.clear()
        self._place = Place(name)
        self._default_graph = default_graph
        if self._blank_prefix == f"b{self._encoder.next_serial}x":
            self._encoder.next_serial += 1  # the last source's reifiers have no ids yet
        self._blank_prefix = f"b{self._encoder.next_serial}x"

    def encode(self, quads: Sequence[ox.Quad], grades: Grades) -> Ids:
        """All but the triples about reifiers, which are set aside."""
        seen = self._seen
        if self._bytes > CACHE_BYTES:
            seen.clear()
            self._local.clear()
            self._bytes, self._has_seen_all = 0, False
        seen[ox.DefaultGraph()] = self._default_graph
        seen.update(_REIFYING_NODES)
        nodes = chain.from_iterable(map(position, quads) for position in _POSITIONS)
        rows = np.zeros((len(quads), D + 1), np.int64)
        rows[:, :D] = self._looked_up(nodes).reshape(D, -1).T
        if grades.of_rows:
            rows[:, D] = doubts_of([grades.of_rows.popleft() for _ in quads])
        aside = np.isin(rows[:, P], REIFYING) | (rows[:, P] == v.TYPE) & (rows[:, O] == v.STATEMENT)
        aside &= rows[:, D] == 0
        for at in np.flatnonzero(rows[:, P] == v.REIFIES).tolist():
            aside[at] &= type(quads[at].object) is ox.Triple
        plain = self._resolved(rows[~aside])
        if aside.any():
            about_reifiers = [quads[at] for at in np.flatnonzero(aside).tolist()]
            self._reifiers.add(self._notes(about_reifiers, rows[aside, P].tolist(), grades))
        return plain

    def _notes(self, quads: list[ox.Quad], roles: list[int], grades: Grades) -> list[Note]:
        nodes: list[Any] = []  # those that need an id, in the order of their use below
        drafts = []
        for (subject, _, value, graph), role in zip(quads, roles, strict=True):
            is_blank = type(subject) is ox.BlankNode
            nodes += (graph,) if is_blank else (subject, graph)
            detail: Any = None
            if role == v.DEGREE:
                line = grades.lines.popleft() if grades.lines else 0
                detail = self._reifiers.degree(self._term(value), self._place.source, line)
            elif role == v.REIFIES:
                nodes += value
                detail = _triple_text(value, self._blank_prefix)
            else:
                nodes.append(value)
            drafts.append((is_blank and self._blank_prefix + subject.value, role, detail))
        take = iter(self._resolved(self._looked_up(iter(nodes))).tolist()).__next__
        return [
            (
                label or take(),
                take(),
                role,
                (take(), take(), take(), detail) if role == v.REIFIES else detail or take(),
            )
            for label, role, detail in drafts
        ]

    def _looked_up(self, nodes: Iterator[Any]) -> Ids:
        return np.fromiter(map(self._seen.__getitem__, nodes), np.int64)

    def _resolved(self, ids: Ids) -> Ids:
        """Replaces the placeholders. An unseen term that is not among them is forgotten."""
        seen = self._seen
        if not seen.unseen:
            return ids
        placeholders = ids < 0
        numbers = -1 - ids[placeholders]
        is_used = np.zeros(len(seen.unseen), bool)
        is_used[numbers] = True
        for node in compress(seen.unseen, (~is_used).tolist()):
            del seen[node]
        nodes = list(compress(seen.unseen, is_used.tolist()))
        seen.unseen.clear()
        terms = list(map(self._term, nodes))
        local = [node for node in nodes if type(node) in (ox.BlankNode, ox.Triple)]
        self._local += local
        # A reifier that only a triple term mentions is kept too, if the dictionary has it.
        inner = [self._term(each) for node in local for each in _blanks_within(node)]
        found = self._encoder.ids(
            dict.fromkeys(terms + inner), all_new=self._has_seen_all, place=self._place
        )
        resolved = [found[term] for term in terms]
        seen.update(zip(nodes, resolved, strict=True))
        self._bytes += sum(_BYTES_PER_ENTRY + len(term.lex) for term in terms)
        ids[placeholders] = np.array(resolved, np.int64)[np.cumsum(is_used)[numbers] - 1]
        return ids

    def _term(self, node: Any) -> Term:
        node_type = type(node)
        if node_type is ox.NamedNode:
            return Term(Kind.IRI, node.value)
        if node_type is ox.Literal:
            if not (language := node.language):
                return literal(node.value, node.datatype.value)
            # A lenient parser lets one tag through in two spellings.
            self._has_seen_all &= language == language.lower()
            direction = f"--{node.direction}" if node.direction else ""
            return literal(node.value, language=language + direction)
        if node_type is ox.BlankNode:
            return Term(Kind.BLANK, self._blank_prefix + node.value)
        self._has_seen_all = False  # one without blank nodes may come again in the next source
        return Term(Kind.TRIPLE, _triple_text(node, self._blank_prefix))


def _blanks_within(node: Any) -> Iterator[ox.BlankNode]:
    for part in node if type(node) is ox.Triple else ():
        yield from [part] if type(part) is ox.BlankNode else _blanks_within(part)


def _triple_text(triple: ox.Triple, blank_prefix: str) -> str:
    if "_:" not in (whole := str(triple)) and "<<" not in whole:
        return whole

    def text(node: Any) -> str:
        if isinstance(node, ox.Triple):
            return f"<<( {_triple_text(node, blank_prefix)} )>>"
        return f"_:{blank_prefix}{node.value}" if isinstance(node, ox.BlankNode) else str(node)

    return " ".join(map(text, (triple.subject, triple.predicate, triple.object)))
