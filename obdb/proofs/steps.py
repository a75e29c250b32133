"""The ways in which a triple follows, in one step, from others that hold."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from functools import cache, cached_property, partial, reduce
from typing import NamedTuple

from obdb.labeling.degrees import ONE, TNorm
from obdb.proofs.proof import ASSERTED
from obdb.proofs.restrictions import Fact, RestrictionProver
from obdb.rewriter.sql.scans.label_paths import follow
from obdb.rewriter.sql.scans.scan import EACH_GRAPH, End
from obdb.rewriter.sql.scans.scanner import Scanner
from obdb.rules.matching import Matcher
from obdb.rules.rule_sets import RuleSet
from obdb.schema.ontology.class_edges import NAMED_SUBCLASS, reads_class_edges, stored_edges
from obdb.schema.ontology.computed_properties import named_relation
from obdb.schema.ontology.model import BUILT_IN, Characteristic
from obdb.schema.ontology.relations import (
    EMPTY,
    Given,
    Relation,
    as_given,
    edges_of,
    inverse,
    parts_of,
    properties_in,
    union,
)
from obdb.schema.ontology.role_box import role_box
from obdb.schema.terms import vocabulary as v
from obdb.storage.tables.conclusions import Triple

_ORDER_CLASSES = (v.ORDER_PROPERTY, v.ORDER_PROPERTY_LOWER_CASE, v.TRANSITIVE_PROPERTY)


class Goal(NamedTuple):
    triple: Triple
    degree: Decimal  # that its proof must reach


class Step(NamedTuple):
    """One inference: a reason, and the premises that it needs.

    In a `chain`, a first premise that follows by the same reason is replaced by its own premises.
    `grounds` are premises that add nothing to the degree or to the length of a proof.
    """

    reason: str
    premises: Sequence[Goal] = ()
    factor: Decimal = ONE
    grounds: Sequence[Goal] = ()
    chain: bool = False
    graph: int = 0


class Steps:
    """Finds the steps that prove a goal, over all graphs. `most` bounds each kind of step."""

    def __init__(self, matcher: Matcher, rules: Sequence[RuleSet], most: int | None) -> None:
        self._matcher = matcher
        self._rules = rules
        self._most = most
        self._ontology = matcher.catalog.ontology
        self._reasoner = matcher.catalog.reasoner
        self.degree_of = cache(self._degree_of)

    def ways_from(self, goal: Goal) -> dict[Goal, list[Step]]:
        """The steps that prove the goal, by goal. A subclass may add steps for their premises."""
        kinds = (self._included, self._typed, self._chained, self._compared, self._concluded)
        inferred = (step for kind in kinds for step in kind(goal))
        asserted = self._sure_enough(goal, self._asserted(goal.triple))
        if not asserted and (ways := self._between_classes(goal)):
            return ways
        return {goal: asserted or self._sure_enough(goal, inferred)}

    def _between_classes(self, goal: Goal) -> dict[Goal, list[Step]]:
        """One derivation from the restrictions, if the goal has no other. Else none."""
        prop = goal.triple[1]
        is_subclass = prop == v.SUBCLASS_OF and self._ontology.reads_restrictions
        if not (is_subclass or reads_class_edges(self._reasoner.entailed(prop))):
            return {}
        if any(found.degree >= goal.degree for found in self._of_individuals(goal.triple)):
            return {}
        root = self._restrictions.derive(goal.triple)
        if root is None or root.degree < goal.degree:
            return {}
        ways: dict[Goal, list[Step]] = {}
        waiting = [(goal, root)]
        for each, fact in waiting:
            if fact.premises and each not in ways:
                premises = [Goal(premise.triple, premise.degree) for premise in fact.premises]
                waiting += zip(premises, fact.premises, strict=True)
                ways[each] = [self._step_of(fact, premises)]
        for step in ways.pop(goal, ()):
            ways[goal] = [step._replace(grounds=[*step.grounds, *self._reading(prop)])]
        return ways

    def _reading(self, prop: int) -> list[Goal]:
        """The declaration by which the property is read from restrictions."""
        for subject in (prop, v.OBJECT_PROPERTY, *sorted(role_box(self._ontology).made_of(prop))):
            if (subject, Characteristic.FROM_RESTRICTIONS) in self._ontology.characteristics:
                values = self._pairs(
                    self._reasoner.entailed(v.FROM_RESTRICTIONS), subject, None, ONE
                )
                return [Goal((subject, v.FROM_RESTRICTIONS, o), ONE) for _, o, _ in values[:1]]
        return []

    @cached_property
    def _restrictions(self) -> RestrictionProver:
        return RestrictionProver(self._matcher.connection, self._matcher.catalog)

    def _step_of(self, fact: Fact, premises: list[Goal]) -> Step:
        if fact.axiom is None:
            return Step(fact.reason, premises)
        members, prop, _ = fact.axiom
        if len(members) == 1 and fact.axiom not in self._ontology.chains:
            stated = Goal((members[0], v.SUBPROPERTY_OF, prop), fact.axiom.degree)
            return Step("subproperty", [*premises, stated])
        if members == (prop, prop) and prop in self._ontology.transitive:
            grounds = self._holding(*((prop, v.TYPE, each) for each in _ORDER_CLASSES))[:1]
            return Step("transitivity", premises, grounds=grounds, chain=True)
        if fact.axiom not in self._ontology.chains:
            verbs = (v.PROPAGATED_BY, v.REVERSE_PROPAGATED_BY)
            grounds = self._holding(*((prop, verb, members[1]) for verb in verbs))
            return Step("propagation", premises, grounds=grounds, chain=True)
        axiom, *cells = self._restrictions.stating(fact.axiom)
        grounds = [Goal(cell, Decimal(0)) for cell in cells]
        return Step("property chain", [*premises, Goal(axiom, fact.axiom.degree)], grounds=grounds)

    def _of_individuals(self, triple: Triple) -> list[Goal]:
        """The triple with its degree, unless it holds only as a class edge, or not at all."""
        s, prop, o = triple
        pairs = self._pairs(self._reasoner.of_individuals(prop), s, o, None)
        return [Goal(triple, degree) for _, _, degree in pairs]

    def _sure_enough(self, goal: Goal, offered: Iterable[Step]) -> list[Step]:
        tnorm = self._ontology.tnorm
        steps = []
        for step in offered:
            degrees = (premise.degree for premise in step.premises)
            if reduce(tnorm.combine, degrees, step.factor) >= goal.degree:
                if tnorm is TNorm.MIN:  # a premise need only reach the conclusion's degree
                    premises = [Goal(premise.triple, goal.degree) for premise in step.premises]
                    step = step._replace(premises=premises)
                steps.append(step)
        return steps

    def _degree_of(self, triple: Triple) -> Decimal | None:
        s, prop, o = triple
        found = self._pairs(named_relation(self._reasoner, prop), s, o, None)
        return found[0][2] if found else None

    def _holding(self, *triples: Triple) -> list[Goal]:
        return [Goal(triple, degree) for triple in triples if (degree := self.degree_of(triple))]

    def _pairs(
        self, relation: Relation, s: End, o: End, at_least: Decimal | None, *, every: bool = False
    ) -> list[tuple[int, int, Decimal]]:
        if relation == EMPTY:
            return []
        scan = self._scanner(at_least).pairs(relation, s, o)
        tail = f"LIMIT {self._most}" if self._most and not every else ""
        query = scan.body.select([scan.s, scan.o, f"{scan.d}::numeric"], tail=tail)
        return self._matcher.lookups.rows(query)

    def _scanner(self, at_least: Decimal | None) -> Scanner:
        return self._matcher.scanner(at_least).exactly()

    def _asserted(self, triple: Triple) -> Iterator[Step]:
        s, prop, o = triple
        scan = self._scanner(None).stored([prop], EACH_GRAPH).pin(s, o)
        query = scan.body.select([scan.g, f"{scan.d}::numeric"], tail="ORDER BY 2 DESC, 1 LIMIT 1")
        for graph, degree in () if scan.is_empty else self._matcher.lookups.rows(query):
            yield Step(ASSERTED, factor=degree, graph=graph)

    def _included(self, goal: Goal) -> Iterator[Step]:
        s, prop, o = goal.triple
        ontology = self._ontology
        for narrow in sorted(q for q, broad in ontology.subproperties if broad == prop != q):
            if premise := self._holding((s, narrow, o)):
                if (narrow, prop) in BUILT_IN.subproperties:
                    yield Step("equivalence", premise)
                else:
                    axiom = self._holding((narrow, v.SUBPROPERTY_OF, prop))
                    yield Step("subproperty", [*premise, *axiom])
        for one, other in sorted(pair for pair in ontology.inverses if prop in pair):
            if premise := self._of_individuals((o, other if one == prop else one, s)):
                yield Step("inverse", [*premise, *self._holding((one, v.INVERSE_OF, other))])
        symmetric = (prop, Characteristic.SYMMETRIC) in ontology.characteristics
        if symmetric and (premise := self._of_individuals((o, prop, s))):
            grounds = self._holding((prop, v.TYPE, v.SYMMETRIC_PROPERTY))
            yield Step("symmetry", premise, grounds=grounds)

    def _typed(self, goal: Goal) -> Iterator[Step]:
        node, prop, of_class = goal.triple
        for reason, verb, pairs in (
            ("domain", v.DOMAIN, self._ontology.domains),
            ("range", v.RANGE, self._ontology.ranges),
        ):
            start, end = (node, None) if verb == v.DOMAIN else (None, node)
            for using in sorted(p for p, each in pairs if (prop, each) == (v.TYPE, of_class)):
                axiom = self._holding((using, verb, of_class))
                # Read the asserted triples separately, so that the LIMIT cannot drop the shortest
                # proof.
                reasoner = self._reasoner
                for relation in {reasoner.asserted(using), reasoner.of_individuals(using)}:
                    for s, o, degree in self._pairs(relation, start, end, goal.degree):
                        yield Step(reason, [Goal((s, using, o), degree), *axiom])

    def _chained(self, goal: Goal) -> Iterator[Step]:
        return (step for _, step in self._chains(goal, to_any_object=False))

    def _chains(self, goal: Goal, *, to_any_object: bool) -> Iterator[tuple[Triple, Step]]:
        """The steps along an order, each with the triple that it concludes."""
        _, prop, _ = goal.triple
        one_edge_on = partial(self._one_edge_on, goal, to_any=to_any_object)
        ontology = self._ontology
        if prop in ontology.transitive and not as_given(self._reasoner.entailed(prop)):
            grounds = self._holding(*((prop, v.TYPE, each) for each in _ORDER_CLASSES))[:1]
            yield from one_edge_on("transitivity", prop, grounds)
        downward = ontology.having(Characteristic.SUBJECT_CONTAINS_OBJECT)
        for found in sorted(each for each in ontology.propagations if each.property == prop):
            verb = v.REVERSE_PROPAGATED_BY if found.reverse else v.PROPAGATED_BY
            reason = "subclass" if found in BUILT_IN.propagations else "propagation"
            grounds = self._holding((prop, verb, found.order))
            backwards = found.reverse != (found.order in downward)
            yield from one_edge_on(reason, found.order, grounds, backwards=backwards)

    def _one_edge_on(
        self,
        goal: Goal,
        reason: str,
        order: int,
        grounds: Sequence[Goal],
        *,
        to_any: bool,
        backwards: bool = False,
    ) -> Iterator[tuple[Triple, Step]]:
        """Steps that extend a triple of the goal's property by one edge of the order."""
        s, prop, o = goal.triple
        scanner = self._scanner(goal.degree)
        edges, relation = edges_of(self._reasoner.entailed(order)), self._reasoner.entailed(prop)
        if order == v.SUBCLASS_OF and NAMED_SUBCLASS in properties_in(relation):
            edges = union([edges, stored_edges(NAMED_SUBCLASS)])
        near = scanner.pairs(relation, s, None)
        with scanner.staging.after(near.body):
            edge = scanner.pairs(inverse(edges, backwards), near.o, None if to_any else o)
        near.body.absorb(edge.body)
        query = near.body.select([near.o, edge.o, f"{near.d}::numeric", f"{edge.d}::numeric"])
        rows = [] if near.is_empty else self._matcher.lookups.rows(query)
        for middle, end, degree, edge_degree in rows:
            if middle != end:
                link = (end, order, middle) if backwards else (middle, order, end)
                premises = [Goal((s, prop, middle), degree), Goal(link, edge_degree)]
                yield (s, prop, end), Step(reason, premises, grounds=grounds, chain=True)

    def _compared(self, goal: Goal) -> Iterator[Step]:
        s, prop, o = goal.triple
        ontology = self._ontology
        named = parts_of(named_relation(self._reasoner, prop))
        tests = [part for part in named if isinstance(part, Given) and part.test]
        for given in [*tests, *(each for order, each in ontology.given if order == prop)]:
            turned = (
                not given.test
                and (prop, Characteristic.SUBJECT_CONTAINS_OBJECT) in ontology.characteristics
            )
            if self._pairs(inverse(self._reasoner.if_present(given), turned), s, o, None):
                labels = [each for node in {s: 0, o: 0} for each in self._label_of(node, given)]
                yield Step(
                    "geometry" if given.scheme in v.GEOMETRIC_SCHEMES else "labels", grounds=labels
                )

    def _label_of(self, node: int, given: Given) -> list[Goal]:
        """The asserted triples that give the node its label."""
        triples: dict[Triple, None] = {}
        for path in (path for ways in given.paths for path in ways):
            starts = [node]
            for number, prop in enumerate(path):
                links = [
                    (s, prop, o)
                    for start in starts
                    for s, o, _ in self._pairs(self._reasoner.asserted(prop), start, None, None)
                    if self._leads_on(o, path[number + 1 :])
                ]
                triples |= dict.fromkeys(links)
                starts = [o for _, _, o in links]
        return [Goal(triple, Decimal(0)) for triple in triples]

    def _leads_on(self, node: int, path: Sequence[int]) -> bool:
        scan = follow(self._scanner(None), path).pin(node, None) if path else None
        return scan is None or bool(self._matcher.lookups.rows(scan.select("s", tail="LIMIT 1")))

    def _concluded(self, goal: Goal) -> Iterator[Step]:
        return self._by_rules(goal, self._rules, self._most)

    def _by_rules(self, goal: Goal, sets: Iterable[RuleSet], most: int | None) -> Iterator[Step]:
        for rules in sets:
            found = rules.instances(self._matcher, goal.triple, threshold=goal.degree, limit=most)
            for axiom, triples, match in found:
                premises = list(map(Goal, triples, match.premise_degrees))
                stated = self._holding(*axiom.triples)
                yield Step(f"rule {axiom.rule.name}", [*premises, *stated], axiom.rule.degree)
