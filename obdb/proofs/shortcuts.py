"""Fallbacks for the proof search, which offer few steps when there are too many to compare."""

from collections import defaultdict, deque
from collections.abc import Iterator
from decimal import Decimal

from obdb.proofs.steps import Goal, Step, Steps
from obdb.rewriter.sql.scans.scan import End
from obdb.schema.ontology.relations import without_spreading
from obdb.storage.tables.conclusions import Conclusions, Triple


class Justified(Steps):
    """Offers a rule's step only with the premises of the triple's stored justification."""

    def _concluded(self, goal: Goal) -> Iterator[Step]:
        conclusions = Conclusions(self._matcher.connection, self._matcher.catalog)
        for key, premises in conclusions.justifications(goal.triple):
            # Since then, a surer axiom may have taken this one's place.
            rules = [each.only([key]) for each in self._rules if key in each.axioms] or self._rules
            for step in self._by_rules(goal, rules, None):
                if premises <= {premise.triple for premise in step.premises}:
                    yield step


class Shortcuts(Justified):
    """Like `Justified`, and offers only a chain with the fewest edges.

    One of those edges may depend on the triple itself, so the search can fail.
    """

    def ways_from(self, goal: Goal) -> dict[Goal, list[Step]]:
        if asserted := self._sure_enough(goal, self._asserted(goal.triple)):
            return {goal: asserted}
        return self._between_classes(goal) or self._shortest_chain(goal) or super().ways_from(goal)

    def _shortest_chain(self, goal: Goal) -> dict[Goal, list[Step]]:
        s, _, o = goal.triple
        starts = self._starts(goal, None)
        if starts.get(o, 0) >= goal.degree:
            return {}
        steps: defaultdict[Triple, list[Step]] = defaultdict(list)
        for triple, step in self._chains(goal, to_any_object=True):
            steps[triple].append(step)
        led_to: dict[Goal, tuple[Goal, Step]] = {}
        waiting = deque([goal])
        while waiting:
            later = waiting.popleft()
            for step in self._sure_enough(later, steps[later.triple]):
                if (first := step.premises[0]) in led_to or first == goal:
                    continue
                led_to[first] = later, step
                if first.triple[0] == s and starts.get(first.triple[2], 0) >= first.degree:
                    return _chain_from(first, led_to)
                waiting.append(first)
        return {}

    def _starts(self, goal: Goal, o: End) -> dict[int, Decimal]:
        """The objects that the goal's subject has directly, without a chain, and their degrees."""
        s, prop, _ = goal.triple
        relation = without_spreading(self._reasoner.entailed(prop))
        pairs = self._pairs(relation, s, o, goal.degree, every=True)
        return {node: degree for _, node, degree in pairs}

    def _chained(self, goal: Goal) -> Iterator[Step]:
        if not self._starts(goal, goal.triple[2]):
            yield from super()._chained(goal)


def _chain_from(first: Goal, led_to: dict[Goal, tuple[Goal, Step]]) -> dict[Goal, list[Step]]:
    ways = {}
    while first in led_to:
        first, step = led_to[first]
        ways[first] = [step]
    return ways
