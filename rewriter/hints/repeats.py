"""A path that climbs a hierarchy which inference has climbed already, under an aggregate.

A dog is inferred to be a Dog, a Mammal and an Animal. `a/rdfs:subClassOf*` leads from each of the
three to Animal, so the dog is counted three times.
"""

from collections import defaultdict
from itertools import permutations

from obdb.rewriter.algebra import Node, Variable
from obdb.rewriter.algebra.traversal import walk
from obdb.rewriter.hints.review import Review
from obdb.rewriter.hints.steps import Step
from obdb.rewriter.plan.base import Source
from obdb.schema.ontology.class_edges import named_property
from obdb.schema.ontology.relations import (
    Relation,
    Spread,
    Stored,
    edges_of,
    inverse,
    oriented_parts,
    properties_in,
    union,
    without_spreading,
)
from obdb.schema.terms.term import Term

_COUNTING = ("COUNT", "SUM", "AVG", "GROUP_CONCAT")
_MOST_MEETING = 8  # steps at one variable; an alternative path has several


def check_repeated_closures(review: Review, source: Source) -> None:
    meeting: defaultdict[tuple[int, Node], list[Step]] = defaultdict(list)
    for step in review.steps.all:
        if step.site.group and isinstance(step.predicate, Term) and step.subject != step.object:
            for end in (step.subject, step.object):
                meeting[id(step.site.group), end].append(step)
    for (_, middle), steps in meeting.items():
        group = steps[0].site.group
        assert group is not None
        counting = [a.name for _, a in group.aggregates if a.name in _COUNTING and not a.distinct]
        if not (counting and isinstance(middle, Variable) and len(steps) <= _MOST_MEETING):
            continue
        for first, second in permutations(steps, 2):
            # If anything else reads the node between them, its matches are meant to differ.
            if _repeats(review, source, first, middle, second) and (
                sum(node == middle for node in walk(group)) <= 2
            ):
                assert isinstance(first.predicate, Term) and isinstance(second.predicate, Term)
                one, other = review.name(first.predicate), review.name(second.predicate)
                fix = "Leave that step out" if second.modifier == "*" else "Turn inference off"
                done = "is transitive already" if one == other else f"already follows {other}"
                review.warn(
                    f"With inference, {one} {done}. So {other}{second.modifier}"
                    f" after it matches one thing several times, and {counting[0]} takes each."
                    f" {fix}, or SELECT DISTINCT first."
                )
                break


def _repeats(review: Review, source: Source, first: Step, middle: Variable, second: Step) -> bool:
    choices = {branch.choice: branch for branch in first.site.branches}
    if not first.site.infer or any(choices.get(b.choice, b) != b for b in second.site.branches):
        return False
    arriving = inverse(review.relation(first.predicate), first.subject == middle)
    leaving = review.relation(second.predicate, infer=second.site.infer)
    leaving = inverse(leaving, second.object == middle)
    if second.modifier not in ("*", "+") and edges_of(leaving) == leaving:
        return False
    held_in = review.catalog.graphs_of(properties_in(leaving))
    if second.site.graph is None and source.graphs.among(held_in) == frozenset():
        return False
    return not _directions(_climbed(arriving)).isdisjoint(_directions(leaving))


def _directions(edges: Relation) -> set[object]:
    """The properties that the edges are stated with, each with whether it is read backwards."""
    direct = oriented_parts(without_spreading(edges))
    stored = {(named_property(p.property), back) for p, back in direct if isinstance(p, Stored)}
    return {*stored, *oriented_parts(edges)}


def _climbed(relation: Relation) -> Relation:
    """The edges along which inference carries the relation's objects."""
    return union(
        inverse(part.steps, flipped)
        for part, flipped in oriented_parts(relation)
        if isinstance(part, Spread) and (part.is_closure or not flipped)
    )
