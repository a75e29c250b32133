"""The entry points for proofs, dependents and rule checks. They take and return RDF terms."""

import re
from collections.abc import Mapping

from obdb.execution.read_transaction import ReadTransaction
from obdb.proofs import checks
from obdb.proofs.dependents import lost_with
from obdb.proofs.proof import Proof, triple_text
from obdb.proofs.search import Prover
from obdb.rewriter.algebra import Bgp
from obdb.rewriter.parser import parse_query
from obdb.rewriter.parser.prefixes import WELL_KNOWN_PREFIXES
from obdb.rules.matching import Matcher
from obdb.rules.rulebook import Shelf, read_rulebook
from obdb.schema.errors import Error, UsageError
from obdb.schema.terms.dictionary import find_ids, find_terms
from obdb.schema.terms.term import RDF, RESOURCE_KINDS, Kind, Term, Triple, blank, iri
from obdb.storage.writer import Writer

_BARE_IRI = re.compile(r"([a-z][a-z0-9+.-]*://|urn:|mailto:)[^\s<>\"]*", re.IGNORECASE)


def prove(transaction: ReadTransaction, shelf: Shelf, triple: Triple) -> Proof | None:
    _require_triple(triple)
    ids = transaction.lookups.ids(triple)
    if not all(term in ids for term in triple):
        return None
    matcher = Matcher(transaction.connection, transaction.catalog)
    book = shelf.current(transaction.connection) or read_rulebook(matcher)
    s, p, o = map(ids.__getitem__, triple)
    return Prover(matcher, book.in_force, transaction.deadline.seconds_left).prove((s, p, o))


def dependents(writer: Writer, triple: Triple) -> list[Triple]:
    _require_triple(triple)
    ids = find_ids(writer.connection, triple)
    s, p, o = (ids.get(term, -1) for term in triple)
    if (lost := lost_with(writer, (s, p, o))) is None:
        raise UsageError(
            f"{triple_text(triple)} is not asserted, so it cannot be deleted",
            hint="Ask why it holds, and then about one of the asserted triples of its proof.",
        )
    terms = find_terms(writer.connection, {node for each in lost for node in each})
    return sorted(((terms[s], terms[p], terms[o]) for s, p, o in lost), key=triple_text)


def problems_of_rules(transaction: ReadTransaction) -> list[str]:
    if not (transaction.catalog.ontology.has_rules or transaction.catalog.concluded):
        return []
    matcher = Matcher(transaction.connection, transaction.catalog)
    rules = read_rulebook(matcher).in_force
    return [*checks.faults_in_conclusions(matcher, rules)] or [
        *checks.contradictions(matcher, rules)
    ]


def _require_triple(triple: Triple) -> None:
    if triple[0].kind not in RESOURCE_KINDS or triple[1].kind is not Kind.IRI:
        raise UsageError(
            f"{triple_text(triple)} is not a triple",
            hint="The subject must be an IRI or a blank node, and the predicate an IRI.",
        )


def read_term(text: str, prefixes: Mapping[str, str] | None = None) -> Term:
    """Parse a term as in Turtle, with these and well-known prefixes. An IRI needs no brackets."""
    text = text.strip()
    if text == "a":
        return iri(RDF + "type")
    if re.fullmatch(r"_:\S+", text):
        return blank(text[2:])
    try:
        written = f"<{text}>" if _BARE_IRI.fullmatch(text) else text
        declared = {**WELL_KNOWN_PREFIXES, **(prefixes or {})}
        match parse_query(f"ASK {{ ?s ?p {written} }}", prefixes=declared).pattern:
            case Bgp((triple,)) if isinstance(triple.object, Term) and not triple.annotations:
                return triple.object
    except Error:
        pass
    raise UsageError(
        f"{text[:100]!r} is not a term",
        hint='Write an IRI in full, or as in rdfs:label; a literal as in "text"@en or 42.',
    )
