"""What one INSERT adds, with the degrees of its annotations and its reifiers."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, ExitStack
from itertools import chain

from obdb.formats.readers.flaws import Flaw, Tally, flaws_of_term
from obdb.formats.writers.ntriples import simple_terms, split_triple
from obdb.rewriter.algebra.notation import show
from obdb.schema.catalog.catalog import Catalog
from obdb.schema.errors import UpdateError
from obdb.schema.limits import LITERAL_BYTES, TERM_NESTING
from obdb.schema.sql import Connection
from obdb.schema.terms import vocabulary as v
from obdb.schema.terms.degrees import DEGREE_HINT, DegreeError, Refusals, degree_of
from obdb.schema.terms.dictionary import describe
from obdb.schema.terms.ids import DEFAULT_GRAPH
from obdb.schema.terms.term import RESOURCE_KINDS, Kind, Quad, Term, iri
from obdb.storage.encoding.encoder import Encoder
from obdb.storage.encoding.partitions import partitioned, quad_hashes
from obdb.storage.encoding.reifiers import REIFYING, Note, Reifiers
from obdb.storage.quads import D, O, P, S, Spool, degrees_of, doubts_of, sorted_unique
from obdb.storage.tables.incremental import present_quads
from obdb.storage.writer import BATCH_QUADS

FLAW_ADVICE = "Correct it: other RDF tools will refuse a dump that has it."
_ROLES = {iri(name): term for name, term in v.FIXED_IDS.items() if term in (*REIFYING, v.TYPE)}
_STATEMENT = next(iri(name) for name, term in v.FIXED_IDS.items() if term == v.STATEMENT)


class Insertion(AbstractContextManager["Insertion"]):
    def __init__(self, connection: Connection, encoder: Encoder) -> None:
        self._connection = connection
        self._encoder = encoder
        self._opened = opened = ExitStack()
        self._quads = opened.enter_context(Spool())
        self._graded = opened.enter_context(Spool())  # each once, with its highest degree
        self._distinct = 0
        self._flaws = Tally()
        refusals = Refusals(None, UpdateError)
        self._reifiers = opened.enter_context(Reifiers(connection, encoder, refusals))

    def __exit__(self, *_: object) -> None:
        self._opened.close()

    def add(self, batch: Sequence[tuple[Quad, list[Term]]]) -> None:
        """Add quads, each with the degrees that its annotation gives."""
        quads, degrees, about_reifiers = [], [], []
        self._check([quad for quad, _ in batch])
        for quad, given in batch:
            degree = _degree(quad, given)
            if degree == 1 and _is_about_reifier(quad):
                about_reifiers.append(quad)
            else:
                quads.append(quad)
                degrees.append(degree)
        ids = self._encoder.encode(quads, create=True)
        ids[:, D] = doubts_of(degrees)
        self._quads.add(ids)
        self._reifiers.add(self._notes(about_reifiers))

    def _check(self, quads: Sequence[Quad]) -> None:
        """Refuse overlong terms and count malformed ones, which SPARQL and rdflib can both make."""
        longest = LITERAL_BYTES.value
        flawed: dict[Term | None, list[Flaw]] = {}
        for term in filter(None, set(chain.from_iterable(quads))):
            parts = list(simple_terms(term))
            if len(parts) > 1:  # a dump with a deeper one could not be loaded
                TERM_NESTING.check(len(parts) // 2, "the nesting of triple terms")
            for part in parts:
                _check_length(part, longest)
                for flaw in flaws_of_term(part):
                    flawed.setdefault(term, []).append(flaw)
        for quad in quads if flawed else ():
            for flaw in dict.fromkeys(flaw for term in quad for flaw in flawed.get(term, ())):
                self._flaws.add(flaw)

    def finish(self) -> Spool:
        self._reifiers.settle(self._quads)
        if any(quads[:, D].any() for quads in self._quads.batches(BATCH_QUADS)):
            batches = self._quads.batches(BATCH_QUADS)
            for part in map(sorted_unique, partitioned(batches, len(self._quads), quad_hashes)):
                self._distinct += len(part)
                self._graded.add(part[part[:, D] != 0])
        return self._quads

    def warnings(self, catalog: Catalog, added: int) -> list[str]:
        """The warnings about this INSERT. Call it after the quads are written."""
        found: list[str] = []
        self._flaws.report(lambda text: found.append(f"{text}. {FLAW_ADVICE}"), "stored")
        return found + self._without_effect(catalog, added)

    def _without_effect(self, catalog: Catalog, added: int) -> list[str]:
        """A warning about the quads that changed nothing, as their triple has a higher degree."""
        count, example = 0, ""
        for quads in self._graded.batches(BATCH_QUADS) if added < self._distinct else ():
            stored = {row[:D]: row[D] for row in present_quads(self._connection, catalog, quads)}
            wanted = quads[:, D].copy()
            quads = quads.copy()
            quads[:, D] = [stored[tuple(quad)] for quad in quads[:, :D].tolist()]
            higher = quads[quads[:, D] < wanted]
            if len(higher) and not count:
                names = (describe(self._connection, term) for term in higher[0, [S, P, O]].tolist())
                degree = repr(degrees_of(higher[:1, D]).item()).removesuffix(".0")
                example = f"{' '.join(names)} keeps its higher degree {degree}"
            count += len(higher)
        if not count:
            return []
        others = f" (and so do {count - 1:,} more)" if count > 1 else ""
        return [
            f"{example}{others}. To lower a degree, DELETE the triple and INSERT it"
            " with the new degree, in one update."
        ]

    def _notes(self, quads: Sequence[Quad]) -> list[Note]:
        terms: list[Term] = []
        for s, p, o, g in quads:
            if s.kind is not Kind.BLANK:
                terms.append(s)
            if g:
                terms.append(g)
            if _ROLES[p] != v.DEGREE:
                terms += split_triple(o) if _ROLES[p] == v.REIFIES else [o]
        ids = self._encoder.ids(dict.fromkeys(terms))

        def value(role: int, term: Term) -> object:
            if role == v.REIFIES:
                return *(ids[part] for part in split_triple(term)), term.lex
            return self._reifiers.degree(term) if role == v.DEGREE else ids[term]

        return [
            (
                s.lex if s.kind is Kind.BLANK else ids[s],
                ids[g] if g else DEFAULT_GRAPH,
                _ROLES[p],
                value(_ROLES[p], o),
            )
            for s, p, o, g in quads
        ]


def _check_length(term: Term, longest: int) -> None:
    name = term.lex if term.kind in RESOURCE_KINDS else term.tag or ""
    if term.kind not in RESOURCE_KINDS and 4 * len(term.lex) > longest:
        LITERAL_BYTES.check(len(term.lex.encode(errors="replace")), "a literal")
    # A backup with such a line could not be read again.
    if len(name) > max(longest, LITERAL_BYTES.default):
        raise LITERAL_BYTES.refusal("an IRI or a language tag")


def _is_about_reifier(quad: Quad) -> bool:
    role = _ROLES.get(quad[1])
    if role == v.TYPE:
        return quad[2] == _STATEMENT
    return quad[2].kind is Kind.TRIPLE if role == v.REIFIES else role is not None


def _degree(quad: Quad, degrees: Sequence[Term]) -> float:
    try:
        if degrees and quad[1] == v.DEGREE_TERM:
            raise DegreeError("a degree cannot have a degree")
        return max(map(degree_of, degrees), default=1)
    except DegreeError as error:
        triple = " ".join(show(node, ()) for node in quad[:3])
        raise UpdateError(f"{triple}: {error}", hint=DEGREE_HINT) from None
