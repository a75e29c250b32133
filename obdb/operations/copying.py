"""Finds whether an update is about to store inferred triples as asserted ones."""

from collections.abc import Callable, Iterator

from obdb.rewriter import algebra
from obdb.rewriter.algebra import Modify, Pattern, Variable
from obdb.rewriter.algebra.notation import show
from obdb.rewriter.algebra.traversal import in_scope
from obdb.rewriter.hints.steps import ASSERTED_GRAPH, Step, Steps
from obdb.rewriter.parser.prefixes import STANDARD_PREFIXES
from obdb.rewriter.stages import services_of
from obdb.schema.catalog.catalog import Catalog
from obdb.schema.catalog.lookups import Lookups
from obdb.schema.ontology.computed_properties import named_relation
from obdb.schema.terms.term import Term

_MOST_TRIED = 3


def copying_warning(
    operation: Modify, catalog: Catalog, lookups: Lookups, ask: Callable[[Pattern], bool]
) -> str | None:
    """For an update with inference on. `ask` tells whether a pattern has a solution."""
    assert operation.pattern is not None
    copied = (step for step in _copied(operation) if _may_be_inferred(step, catalog, lookups))
    for _, step in zip(range(_MOST_TRIED), copied, strict=False):
        if ask(_with_an_inferred_match(operation.pattern, step)):
            nodes = (step.subject, step.predicate, step.object)
            pattern = " ".join(show(node, STANDARD_PREFIXES.items()) for node in nodes)
            return (
                f"{pattern} matched inferred triples, and their copies are now asserted: they stay"
                " when their causes go. To copy only asserted ones, put the pattern in"
                " GRAPH obdb:asserted { ... }, or turn inference off."
            )
    return None


def _copied(operation: Modify) -> Iterator[Step]:
    """The patterns whose matches are inserted, as they are or with some term replaced."""
    assert operation.pattern is not None
    inserted, deleted = (
        [(quad.subject, quad.predicate, quad.object) for quad in template]
        for template in (operation.insert, operation.delete)
    )
    visible = set(in_scope(operation.pattern))
    for step in Steps(operation.pattern, infer=True).all:
        triple = (step.subject, step.predicate, step.object)
        variables = {node for node in triple if isinstance(node, Variable)}
        if not (
            step.site.infer and step.predicate == step.triple.predicate and variables <= visible
        ):
            continue
        # `?x a :Pet` from `?x a :Dog` is a conclusion and no copy, unless it takes its place.
        is_copy = len(variables) > 1 or triple in deleted or variables - {step.subject}
        for new in inserted:
            shared = sum(one == other for one, other in zip(triple, new, strict=True))
            keeps_variables = variables <= {*new} and (shared == 2 or len(variables) > 1)
            # A variable gives way to another term, as when nodes get new IRIs by BIND.
            is_renamed = shared == 2 and (
                triple in deleted or (new[0] != step.subject and step.object in variables)
            )
            if shared == 3 or (is_copy and (keeps_variables or is_renamed)):
                yield step
                break


def _may_be_inferred(step: Step, catalog: Catalog, lookups: Lookups) -> bool:
    reasoner = catalog.reasoner
    if not isinstance(step.predicate, Term):
        return bool(reasoner.inferred)
    prop = lookups.ids([step.predicate]).get(step.predicate)
    return prop is not None and named_relation(reasoner, prop) != reasoner.asserted(prop)


def _with_an_inferred_match(where: Pattern, step: Step) -> Pattern:
    match: Pattern = algebra.Bgp(
        (algebra.TriplePattern(step.subject, step.predicate, step.object),)
    )
    if step.site.graph is not None:
        match = algebra.Graph(step.site.graph, match)
    if services_of(where):  # which must not be called a second time
        where = match
    elif not step.site.is_required:
        where = algebra.Filter(where, algebra.Exists(match))
    is_asserted = algebra.Exists(algebra.Graph(ASSERTED_GRAPH, match))
    return algebra.Filter(where, algebra.Call("!", (is_asserted,)))
