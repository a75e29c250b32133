"""A plain string where the values have language tags, and the reverse: the two are never equal."""

from collections import defaultdict

from obdb.rewriter.expressions.syntax import text_literal
from obdb.rewriter.hints.review import Review
from obdb.rewriter.hints.steps import Site, Step
from obdb.schema.ontology.relations import Relation, Stored, union, without_spreading
from obdb.schema.sql import nested
from obdb.schema.terms.ids import CODE_SHIFT
from obdb.schema.terms.term import Kind, Term

_MOST_STRINGS = 5
_LONGEST_SHOWN = 40
_ANY_LANGUAGE = "For any language, compare STR(...) in a FILTER."


def check_language_tags(review: Review) -> None:
    uses: defaultdict[Term, list[tuple[Step, Site]]] = defaultdict(list)
    for step in review.steps.all:
        for term, site in review.steps.constants(step.object, step.site):
            if term.kind in (Kind.STRING, Kind.LANG_STRING):
                uses[term].append((step, site))
    # A query that tries a text both ways knows what it does.
    tried = {(term.lex, term.kind) for term in uses}
    single = [t for t in uses if not {(t.lex, Kind.STRING), (t.lex, Kind.LANG_STRING)} <= tried]
    for term in single[:_MOST_STRINGS]:
        steps = [step for step, _ in uses[term]]
        if all(isinstance(step.predicate, Term) for step in steps):
            relations = (review.relation(s.predicate, infer=s.site.infer) for s in steps)
            values = without_spreading(union(relations))
        elif review.is_stored(term):
            continue
        else:
            usage = review.catalog.usage
            values = union(Stored(p) for p in usage if Kind.LANG_STRING in usage[p].object_codes)
        kinds = review.catalog.codes_of(values)[1]
        if term.kind is Kind.STRING and Kind.LANG_STRING in kinds:
            is_proved = any(review.needs_a_match(*use) for use in uses[term])
            _check_plain(review, term, values, steps[0], is_proved)
        elif (
            term.kind is Kind.LANG_STRING and Kind.STRING in kinds and Kind.LANG_STRING not in kinds
        ):
            _warn_of_tagged(review, term, steps[0])


def _check_plain(review: Review, term: Term, values: Relation, step: Step, is_proved: bool) -> None:
    def is_no_value(term_id: int | str) -> str:
        return f"NOT {review.has(values, None, term_id)}"

    if review.is_stored(term) and not review.probe(term, is_no_value, only_if_empty=is_proved):
        return
    text = text_literal(term.lex)
    same_text = f"""
        SELECT id, tag FROM obdb_data.term
        WHERE hashtextextended(lex, 0) = hashtextextended({text} COLLATE "C", 0) AND lex = {text}
          AND id >> {CODE_SHIFT} = {Kind.LANG_STRING:d} OFFSET 0"""
    is_named = isinstance(step.predicate, Term)
    is_value = review.has(values, None, "tagged.id") if is_named else "TRUE"
    tags = review.lookups.rows(f"""
        SELECT tag FROM ({same_text}) AS tagged WHERE {is_value}
        ORDER BY tag <> 'en', tag LIMIT 1""")
    if tags:
        cause = f"{_quoted(term)} has no language tag, and the data has it only with one."
    elif isinstance(step.predicate, Term) and Kind.STRING not in review.catalog.codes_of(values)[1]:
        name = review.name(step.predicate)
        cause = f"{_quoted(term)} has no language tag, and the texts of {name} all have one."
        tags = _some_tag(review, values)
    for (tag,) in tags:
        review.warn(f"{cause} Write {_quoted(term)}@{tag}. {_ANY_LANGUAGE}", lasting=False)


def _some_tag(review: Review, values: Relation) -> list[tuple[str]]:
    scan = review.scanner.rows(values, None, None)
    scan.body.where(f"{scan.o} >> {CODE_SHIFT} = {Kind.LANG_STRING:d}")
    first = nested(scan.select("o", tail="LIMIT 1"))
    return review.lookups.rows(f"SELECT tag FROM obdb_data.term WHERE id = {first}")


def _warn_of_tagged(review: Review, term: Term, step: Step) -> None:
    if term in review.parameters:
        review.probe(term, lambda _: "TRUE")  # the hint names each argument
    elif isinstance(step.predicate, Term):
        name = review.name(step.predicate)
        review.warn(f"No text of {name} has a language tag. Write {_quoted(term)} without one.")


def _quoted(term: Term) -> str:
    text = term.lex[:_LONGEST_SHOWN].replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")
    return f'"{text}{"..." * (len(term.lex) > _LONGEST_SHOWN)}"'
