"""Finds a triple's proof with the fewest asserted triples, among those of the highest degree.

A goal that has not been expanded is assumed to be asserted. The best proof under that assumption is
found, its assumed goals are expanded, and so on until it has none: no other can then be shorter. If
that takes too long, the search falls back on `shortcuts`.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from heapq import heappop, heappush
from itertools import count

from obdb.proofs.proof import Proof
from obdb.proofs.shortcuts import Justified, Shortcuts
from obdb.proofs.steps import Goal, Step, Steps
from obdb.rules.matching import Matcher
from obdb.rules.rule_sets import RuleSet
from obdb.schema.errors import DatabaseError
from obdb.schema.terms.dictionary import find_terms
from obdb.storage.tables.conclusions import Triple

# The alternatives tried for one kind of step. Any others are tried only if no proof is found.
MOST_WAYS = 200
# The search for the shortest proof is given up after so many inferred triples, or steps.
MOST_INFERRED = 100
MOST_STEPS = 3000

Cost = tuple[int, int, int]  # asserted triples, assumptions, steps


class Prover:
    def __init__(
        self,
        matcher: Matcher,
        rules: Sequence[RuleSet],
        check_deadline: Callable[[], object] = object,
    ) -> None:
        self._check_deadline = check_deadline
        self._matcher = matcher
        self._rules = rules
        self.steps = Steps(matcher, rules, MOST_WAYS)
        self._ways: dict[Goal, list[Step]] = {}
        self._shortcuts = Shortcuts(matcher, rules, MOST_WAYS)

    def prove(self, triple: Triple) -> Proof | None:
        """A proof of the triple, or None if it does not hold."""
        if (degree := self.steps.degree_of(triple)) is None:
            return None
        goal = Goal(triple, degree)
        chosen = (
            self._search(goal, self.steps, may_give_up=True)
            or self._search(goal, self._shortcuts)
            or self._search(goal, Justified(self._matcher, self._rules, None))
            or self._search(goal, Steps(self._matcher, self._rules, None))
        )
        if chosen is None:
            raise DatabaseError(
                "the triple holds, and no proof of it was found",
                hint="Run `obdb check` to see whether the database is damaged.",
            )
        return self._written_out(goal, chosen)

    def _search(
        self, goal: Goal, steps: Steps, *, may_give_up: bool = False
    ) -> dict[Goal, Step] | None:
        """The step for each goal of the proof, premises before their conclusions."""
        self._ways = {}
        while goal in (best := self._cheapest(goal)):
            used = _beneath([goal], {each: [step] for each, step in best.items() if step})
            if not (assumed := [each for each in used if best[each] is None]):
                return {each: step for each, step in best.items() if step and each in used}
            if may_give_up and self._has_grown_too_far():
                break
            for each in assumed:
                self._check_deadline()
                for found, ways in ({} if each in self._ways else steps.ways_from(each)).items():
                    self._ways.setdefault(found, ways)
        return None

    def _has_grown_too_far(self) -> bool:
        inferred = [ways for ways in self._ways.values() if any(step.premises for step in ways)]
        return len(inferred) > MOST_INFERRED or sum(map(len, inferred)) > MOST_STEPS

    def _cheapest(self, goal: Goal) -> dict[Goal, Step | None]:
        """The cheapest step for each goal, by Knuth's generalization of Dijkstra's algorithm.

        A goal that is assumed, and not yet expanded, has None.
        """
        order = count()
        ready: list[tuple[Cost, int, Goal, Step | None]] = []
        needed_by: defaultdict[Goal, list[tuple[Goal, Step, set[Goal]]]] = defaultdict(list)
        for each in _beneath([goal], self._ways):
            if each not in self._ways:
                heappush(ready, ((1, 1, 1), next(order), each, None))
            for step in self._ways.get(each, ()):
                if not (missing := {*step.premises, *step.grounds}):
                    heappush(ready, ((1, 0, 1), next(order), each, step))
                for premise in missing:
                    needed_by[premise].append((each, step, missing))
        best: dict[Goal, Step | None] = {}
        costs: dict[Goal, Cost] = {}
        while ready and goal not in best:
            cost, _, found, way = heappop(ready)
            if found in best:
                continue
            best[found], costs[found] = way, cost
            for conclusion, step, missing in needed_by[found]:
                missing.discard(found)
                if not missing:
                    parts = [costs[each] for each in (*step.premises, *step.grounds)]
                    leaves = max(1, sum(costs[each][0] for each in step.premises))
                    total = (
                        leaves,
                        sum(part[1] for part in parts),
                        1 + sum(part[2] for part in parts),
                    )
                    heappush(ready, (total, next(order), conclusion, step))
        return best

    def _written_out(self, goal: Goal, chosen: dict[Goal, Step]) -> Proof:
        ids = {node for each, step in chosen.items() for node in (*each.triple, step.graph) if node}
        terms = find_terms(self._matcher.connection, ids)
        tnorm = self._matcher.catalog.ontology.tnorm
        proofs: dict[Goal, Proof] = {}
        links: dict[Goal, list[Proof]] = {}
        for each, step in chosen.items():
            premises = [proofs[premise] for premise in step.premises]
            degree = reduce(tnorm.combine, (proof.degree for proof in premises), step.factor)
            if step.chain:
                first = chosen[step.premises[0]]
                if first.chain and (first.reason, first.grounds) == (step.reason, step.grounds):
                    premises[:1] = links[step.premises[0]]
                links[each] = premises
            s, p, o = (terms[node] for node in each.triple)
            listed = (*premises, *(proofs[ground] for ground in step.grounds))
            proofs[each] = Proof((s, p, o), degree, step.reason, listed, terms.get(step.graph))
        return proofs[goal]


def _beneath(goals: Iterable[Goal], ways: dict[Goal, list[Step]]) -> dict[Goal, None]:
    found = dict.fromkeys(goals)
    waiting = list(found)
    while waiting:
        for step in ways.get(waiting.pop(), ()):
            new = [
                each for each in dict.fromkeys((*step.premises, *step.grounds)) if each not in found
            ]
            found |= dict.fromkeys(new)
            waiting += new
    return found
