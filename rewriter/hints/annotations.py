"""Patterns on triple terms and reifiers that cannot match what they seem to ask for."""

from obdb.rewriter.algebra import Call, Node, TripleParts, Variable
from obdb.rewriter.hints.review import Review
from obdb.rewriter.hints.steps import Site
from obdb.schema.ddl.triple_terms import TRIPLE_TERMS
from obdb.schema.ontology.relations import EMPTY, Given, beneath
from obdb.schema.terms import vocabulary as v
from obdb.schema.terms.term import Kind, Term

TRIPLE_TERM_AS_SUBJECT = (
    "A triple term, <<( ... )>>, is never a subject. To say something of a triple, write it as"
    " << ... >>, or annotate it with {| ... |}."
)
_DEGREES = "ask for one by its name, as in ?s ?p ?o {| obdb:degree ?d |}."


def is_triple_term(node: Node | Call) -> bool:
    return isinstance(node, Call) or (isinstance(node, Term) and node.kind is Kind.TRIPLE)


def check_annotations(review: Review) -> None:
    steps, terms = review.steps.all, {parts.term for parts, _ in review.steps.triple_terms}
    plain = [step.subject for step in steps if step.predicate == step.triple.predicate]
    subjects = [*plain, *(each.subject for each in review.query.template)]
    if any(node in terms or is_triple_term(node) for node in subjects):
        review.warn(TRIPLE_TERM_AS_SUBJECT)

    reifying = [step for step in steps if review.id_of(step.predicate) == v.REIFIES]
    if not reifying:
        return
    is_graded = any(usage.graded for usage in review.catalog.usage.values())
    reifies = reifying[0].predicate
    if review.relation(reifies) == EMPTY and review.catalog.usage:
        if any(step.site.is_required for step in reifying):
            more = f" A degree alone leaves none: {_DEGREES}" if is_graded else ""
            review.warn(f"No triple in the database has an annotation or a reifier.{more}", reifies)
        return
    # A named reifier is asked for its own triples, as when they are deleted.
    nodes = (step.subject for step in reifying)
    reifiers = {node for node in nodes if isinstance(node, Variable) and node.hidden}
    asks_any = any(s.subject in reifiers and isinstance(s.predicate, Variable) for s in steps)
    if is_graded and asks_any and not any(step.triple.annotations for step in steps):
        review.warn(f"A variable property in an annotation does not match degrees: {_DEGREES}")
    named = {step.predicate for step in steps}  # those get a hint with the nearest name
    for parts, site in review.steps.triple_terms:
        prop = parts.predicate
        is_unknown = isinstance(prop, Term) and not review.is_stored(prop) and prop not in named
        if isinstance(prop, Term) and is_unknown and site.is_required:
            review.warn(f"The database has no property {review.name(prop)}.", prop)
        elif site.infer and not site.is_optional:
            _check_inferred(review, parts, site)


def _check_inferred(review: Review, parts: TripleParts, site: Site) -> None:
    """An object that the property has only by inference, as a broad topic may be."""
    prop, value = parts.predicate, parts.object
    entailed, asserted = review.relation(prop), review.relation(prop, infer=False)
    if not (isinstance(prop, Term) and isinstance(value, Term) and review.is_stored(value)):
        return
    if entailed == asserted or any(isinstance(part, Given) for part in beneath(entailed)):
        return

    def is_only_inferred(value_id: int | str) -> str:
        return f"""CASE
            WHEN EXISTS (SELECT FROM {TRIPLE_TERMS} WHERE o = {value_id} AND p = {review.ids[prop]})
              OR {review.has(asserted, None, value_id)} THEN FALSE
            ELSE {review.has(entailed, None, value_id)} END"""

    is_proved = review.query.form != "DESCRIBE" and not review.steps.has_groups and site.is_required
    if review.probe(value, is_only_inferred, only_if_empty=is_proved):
        review.warn(
            f"{review.name(prop)} has {review.name(value)} only by inference, which does not carry"
            " annotations along. Annotate the pattern of the stated triple, with a variable as its"
            f" object, and relate that to {review.name(value)} in another pattern.",
            lasting=False,
        )
