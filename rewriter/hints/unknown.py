"""Properties and classes that the database has never seen.

A query may rightly try one that is not there, as in an OPTIONAL or in one side of a UNION. Such a
term gets a hint only if it looks like a misspelling. So does one that is in the dictionary, since
its triples may just have been deleted.
"""

from collections.abc import Iterator
from heapq import nlargest
from typing import Literal, NamedTuple

from obdb.rewriter.hints.nearest import Names, is_misspelling
from obdb.rewriter.hints.review import UNIVERSAL_CLASSES, Review
from obdb.rewriter.hints.steps import Site, Step, without_fallback
from obdb.rewriter.parser.prefixes import STANDARD_PREFIXES
from obdb.rewriter.sql.scans.subjects import is_iri
from obdb.schema.ontology.class_edges import named_property
from obdb.schema.ontology.relations import EMPTY, Spread, properties_in, without_spreading
from obdb.schema.sql import one_of
from obdb.schema.terms import vocabulary as v
from obdb.schema.terms.term import Kind, Term, iri
from obdb.schema.terms.text import from_stored

Role = Literal["class", "property"]  # and the table of the ontology that lists them

_MOST_HINTS = 5
_MOST_SUSPECTS = 100
_MOST_NAMES = 50_000
_STANDARD = tuple(STANDARD_PREFIXES.values())


class _Unknown(NamedTuple):
    role: Role
    term: Term
    site: Site


def check_unknown_terms(review: Review) -> None:
    found = [each for step in review.steps.all for each in _unknown_in(review, step)]
    if found and not review.catalog.usage:
        if any(not each.site.is_optional for each in found):
            review.warn("The database is empty. Load data, or check which database was opened.")
        return
    dead = without_fallback(each.site for each in found)
    room = len(review.hints) + _MOST_HINTS
    for role, term, site in found:
        if term in review.explained or len(review.hints) == room:
            continue
        is_new = review.ids.get(term, 0) < v.FIRST_FREE_SERIAL  # every dictionary has the fixed
        is_needed = not site.is_optional and dead.issuperset(site.branches)
        if term.lex in UNIVERSAL_CLASSES and is_needed:
            name = review.name(term)
            review.warn(f"Nothing is inferred to be in {name}. Leave that pattern out.", term)
        elif hint := _hint(review, role, term, is_sure=is_new and is_needed):
            review.warn(hint, term)


def _hint(review: Review, role: Role, term: Term, *, is_sure: bool) -> str | None:
    nearest = _names(review, role).nearest(term.lex)
    if (
        nearest
        and is_misspelling(term.lex, nearest)
        and (is_sure or iri(nearest) not in review.terms)
    ):
        fix = f"Did you mean {review.name(iri(nearest))}?"
    elif not is_sure:
        return None
    elif nearest:
        fix = f"The nearest that it has is {review.name(iri(nearest))}."
    else:
        fix = "It has none at all: load the ontology, or data with types."
    return f"The database has no {role} {review.name(term)}. {fix}"


def _unknown_in(review: Review, step: Step) -> Iterator[_Unknown]:
    for term, site in review.steps.constants(step.predicate, step.site):
        is_computed = review.id_of(term) in review.catalog.ontology.spatial_relations
        if review.relation(term) == EMPTY and not is_computed:
            if step.may_be_skipped and term.lex.startswith(_STANDARD):
                site = site._replace(is_optional=True)  # as in a/rdfs:subClassOf*
            if _is_unlisted(review, "property", term, step, site):
                yield _Unknown("property", term, site)

    prop = review.id_of(step.predicate)
    is_of_classes = prop in (v.SUBCLASS_OF, v.EQUIVALENT_CLASS)
    relation = review.relation(step.predicate)
    steps = properties_in(relation.steps) if isinstance(relation, Spread) else set()
    climbs_classes = v.SUBCLASS_OF in map(named_property, steps)
    if not (is_of_classes or climbs_classes or prop == v.TYPE):
        return
    # The table lacks what is only an object of some other property.
    is_listed = is_of_classes or properties_in(without_spreading(relation)) <= {v.TYPE}
    for end in (step.subject, step.object) if is_of_classes else (step.object,):
        for term, site in review.steps.constants(end, step.site):
            may_be_unknown = is_listed or not review.is_stored(term)
            if may_be_unknown and _is_unlisted(review, "class", term, step, site):
                yield _Unknown("class", term, site)


def _is_unlisted(review: Review, role: Role, term: Term, step: Step, site: Site) -> bool:
    if term.kind is not Kind.IRI or term.lex.startswith(v.OBDB):
        return False
    if not review.is_stored(term):
        return True
    if site.branches and term.lex not in v.FIXED_IDS:
        return False  # not worth a statement for each of a list
    is_proved = review.needs_a_match(step, site)
    if role == "class":
        # Any other node may be a class that has no instances yet, and its lookups need no test.
        suspects = _mistaken_for_classes(review)
        if term in review.parameters:
            return review.probe(
                term,
                lambda node: f"{node} < {v.FIRST_FREE_SERIAL} OR {one_of(str(node), suspects)}",
                only_if_empty=is_proved,
            )
        if review.ids[term] >= v.FIRST_FREE_SERIAL and review.ids[term] not in suspects:
            return False
    return review.probe(
        term,
        lambda node: f"NOT EXISTS (SELECT FROM obdb_ontology.{role} WHERE id = {node} OFFSET 0)",
        lasting=True,
        only_if_empty=is_proved,
    )


def _mistaken_for_classes(review: Review) -> set[int]:
    """owl:Thing, rdfs:Resource, and the busiest properties, as in `?x a :author`."""
    memo, usage = review.catalog.memo, review.catalog.usage
    if "suspects" not in memo:
        busiest = nlargest(_MOST_SUSPECTS, usage, key=lambda prop: usage[prop].triples)
        memo["suspects"] = {*busiest, *(review.watched.get(name, 0) for name in UNIVERSAL_CLASSES)}
    suspects: set[int] = memo["suspects"]
    return suspects


def _names(review: Review, role: Role) -> Names:
    memo = review.catalog.memo
    if role not in memo:
        listed = f"SELECT iri FROM obdb_ontology.{role} WHERE {is_iri('id')}"
        query = f"{listed} LIMIT {_MOST_NAMES}"
        if role == "class":  # if there are too many, those with instances matter most
            used = f"{listed} AND id IN (SELECT class FROM obdb_meta.instances) LIMIT {_MOST_NAMES}"
            query = f"({used}) UNION ({query})"
        memo[role] = Names(from_stored(name) for (name,) in review.lookups.rows(query))
    names: Names = memo[role]
    return names
