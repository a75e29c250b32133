"""Gives ids to the quads that a parser reads."""

from collections.abc import Iterator
from itertools import chain, compress
from operator import attrgetter
from typing import Any

import numpy as np
import pyoxigraph as ox

from obdb.formats.readers.document import Document, Grades
from obdb.schema.errors import Place
from obdb.schema.terms import vocabulary as v
from obdb.schema.terms.ids import CODE_SHIFT, DEFAULT_GRAPH
from obdb.schema.terms.literals import literal
from obdb.schema.terms.term import RDF, Kind, Term, check_part_of_triple
from obdb.storage.encoding.encoder import Encoder
from obdb.storage.encoding.plain_encoder import PlainEncoder
from obdb.storage.encoding.plain_lines import sifted
from obdb.storage.encoding.reifiers import REIFYING, Note, Reifiers
from obdb.storage.encoding.term_cache import TermCache
from obdb.storage.quads import WIDTH, D, Flags, Ids, Spool, doubts_of

_POSITIONS = tuple(map(attrgetter, ("subject", "graph_name", "predicate", "object")))
_REIFYING_NODES = {ox.NamedNode(iri): term for iri, term in v.FIXED_IDS.items() if term in REIFYING}
_TYPE_NODE, _STATEMENT_NODE = ox.NamedNode(RDF + "type"), ox.NamedNode(RDF + "Statement")
_DEFAULT_TOKEN, _DEFAULT_MARK = str(ox.DefaultGraph()), -1


class LoadEncoder:
    """Encodes the sources of a load into a spool. Triples about reifiers go to `Reifiers`."""

    def __init__(
        self, encoder: Encoder, reifiers: Reifiers, spool: Spool, *, lenient: bool
    ) -> None:
        self._reifiers = reifiers
        self._encoder = encoder
        self._spool = spool
        self._lenient = lenient
        self._cache = TermCache(sees_all=encoder.next_serial == v.FIRST_FREE_SERIAL)
        self._place = Place()
        self._default_graph = DEFAULT_GRAPH
        self._blank_prefix = ""
        self._is_sifted = False
        self.document: Document | None = None  # of the current source; None for an rdflib graph

    def remember(self, iri: Term, term_id: int) -> None:
        self._cache.remember([f"<{iri.lex}>"], [term_id])

    def start_source(self, name: str, default_graph: int) -> None:
        self._cache.forget_local()
        self._place = Place(name)
        self._default_graph = default_graph
        self._is_sifted, self.document = False, None
        if self._blank_prefix == f"b{self._encoder.next_serial}x":
            self._encoder.next_serial += 1  # the last source's reifiers have no ids yet
        self._blank_prefix = f"b{self._encoder.next_serial}x"

    def start_document(self, document: Document) -> None:
        self.document = document

    def sift(self, chunks: Iterator[bytes], with_graphs: bool) -> Iterator[bytes]:
        """Encode the plain lines of N-Triples or N-Quads, and leave only the rest for the
        parser.
        """

        def take(block: bytes) -> Flags:
            taken, quads = self._plain.encode(block, with_graphs=with_graphs)
            self._spool.add(quads)
            return taken

        self._is_sifted = True
        return sifted(chunks, take)

    def add(self, quads: list[ox.Quad], grades: Grades) -> None:
        doubts = np.zeros(len(quads), np.int64)
        if grades.of_rows:
            doubts = doubts_of([grades.of_rows.popleft() for _ in quads])
        # Serializing the quads and encoding the lines is faster than encoding each quad. It is
        # unsafe in a lenient load, where an IRI can span lines.
        is_lenient = self.document.lenient if self.document else self._lenient
        if not (self._is_sifted or is_lenient):
            lines = ox.serialize(quads, format=ox.RdfFormat.N_QUADS) or b""
            taken, rows = self._plain.encode(lines, with_graphs=True)
            rows[:, D] = doubts[taken]
            self._spool.add(rows)
            quads, doubts = list(compress(quads, (~taken).tolist())), doubts[~taken]
        if quads:
            self._add_one_by_one(quads, doubts, grades)

    @property
    def _plain(self) -> PlainEncoder:
        return PlainEncoder(self._encoder, self._cache, self._default_graph, self._blank_prefix)

    def _add_one_by_one(self, quads: list[ox.Quad], doubts: Ids, grades: Grades) -> None:
        self._cache.make_room()
        roles = np.fromiter(map(_role_of, quads), np.int64, len(quads)) * (doubts == 0)
        ordinary = list(compress(quads, (roles == 0).tolist()))
        rows = np.zeros((len(ordinary), WIDTH), np.int64)
        nodes = chain.from_iterable(map(position, ordinary) for position in _POSITIONS)
        rows[:, :D], rows[:, D] = self._ids(list(nodes)).reshape(D, -1).T, doubts[roles == 0]
        self._spool.add(rows)
        about_reifiers = list(compress(quads, roles.tolist()))
        self._reifiers.add(self._notes(about_reifiers, roles[roles != 0].tolist(), grades))
        self._encoder.send()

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
        take = iter(self._ids(nodes).tolist()).__next__
        return [
            (
                label or take(),
                take(),
                role,
                (take(), take(), take(), detail) if role == v.REIFIES else detail or take(),
            )
            for label, role, detail in drafts
        ]

    def _ids(self, nodes: list[Any]) -> Ids:
        cache = self._cache
        # The line feed keeps a triple term's token distinct from any token of a file.
        tokens = [f"\n{node}" if type(node) is ox.Triple else str(node) for node in nodes]
        cache.remember([_DEFAULT_TOKEN], [_DEFAULT_MARK])
        numbers = cache.numbers(tokens)
        new, places = cache.without_ids(tokens, numbers)
        terms = [self._term(nodes[at]) for at in places]
        all_new = bool(cache.surely_new([tokens[at] for at in places]).all())
        found = self._encoder.ids(dict.fromkeys(terms), all_new=all_new, place=self._place)
        cache.ids[new] = [found[term] for term in terms]
        cache.note_local(new[np.isin(cache.ids[new] >> CODE_SHIFT, (Kind.BLANK, Kind.TRIPLE))])
        ids = cache.ids[numbers]
        cache.remember([_DEFAULT_TOKEN], [0])
        return np.where(ids == _DEFAULT_MARK, self._default_graph, ids)

    def _term(self, node: Any) -> Term:
        node_type = type(node)
        if node_type is ox.NamedNode:
            return Term(Kind.IRI, node.value)
        if node_type is ox.Literal:
            if not (language := node.language):
                return literal(node.value, node.datatype.value)
            # A lenient parser lets one tag through in two spellings.
            self._cache.sees_all &= language == language.lower()
            direction = f"--{node.direction}" if node.direction else ""
            return literal(node.value, language=language + direction)
        if node_type is ox.BlankNode:
            return Term(Kind.BLANK, self._blank_prefix + node.value)
        # A triple term without blank nodes may recur in the next source, when the cache has
        # forgotten it.
        self._cache.sees_all = False
        return Term(Kind.TRIPLE, _triple_text(node, self._blank_prefix))


def _role_of(quad: ox.Quad) -> int:
    """The id of the quad's predicate if the quad describes a reifier, or else 0."""
    predicate = quad.predicate
    if (role := _REIFYING_NODES.get(predicate, 0)) == v.REIFIES:
        return role if type(quad.object) is ox.Triple else 0
    return v.TYPE if predicate == _TYPE_NODE and quad.object == _STATEMENT_NODE else role


def _triple_text(triple: ox.Triple, blank_prefix: str) -> str:
    for part in (triple.subject, triple.predicate):
        check_part_of_triple(part.value)  # type: ignore[union-attr]
    if "_:" not in (whole := str(triple)) and "<<" not in whole:
        return whole

    def text(node: Any) -> str:
        if isinstance(node, ox.Triple):
            return f"<<( {_triple_text(node, blank_prefix)} )>>"
        return f"_:{blank_prefix}{node.value}" if isinstance(node, ox.BlankNode) else str(node)

    return " ".join(map(text, (triple.subject, triple.predicate, triple.object)))
