"""Asks the contenders one question in turns, and times only right answers."""

import math
import statistics
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache

from benchmarks.peers.client import MISSING, REFUSED, TIMED_OUT, WRONG, NoAnswerError
from benchmarks.peers.contenders import PEERS
from benchmarks.peers.questions import Check, Kind, Limits, Question, Row, filled

# Takes a query, a timeout and whether this is a trial; gives the seconds taken and the rows.
Ask = Callable[[str, float, bool], tuple[float, list[Row]]]

_FEWEST_ROUNDS = 3
_QUICK = 0.25  # seconds
_AFTER_TIMEOUT = 0.25  # the share of the timeout that a variant gets once another has used it all


@dataclass
class Entry:
    """How one contender did on one question."""

    queries: list[str] = field(default_factory=list)  # those not yet seen to fail, quickest first
    times: list[float] = field(default_factory=list)  # of the first of them, for each round
    failures: list[NoAnswerError] = field(default_factory=list)

    @property
    def median(self) -> float | None:
        return statistics.median(self.times) if self.times else None

    @property
    def failure(self) -> NoAnswerError | None:
        """Why there is no time: of the variants' failures, the one nearest to an answer."""
        if self.times:
            return None
        order = (WRONG, TIMED_OUT, REFUSED, MISSING)
        return min(self.failures, key=lambda failure: order.index(failure.verdict))

    def has_spent(self, budget: float) -> bool:
        return sum(self.times) > budget * (1 if len(self.times) >= _FEWEST_ROUNDS else 3)

    def paired(self, other: "Entry") -> tuple[float, float] | None:
        """The two medians over the rounds that both took part in, so for the same constants."""
        rounds = min(len(self.times), len(other.times))
        if not rounds:
            return None
        return statistics.median(self.times[:rounds]), statistics.median(other.times[:rounds])


@dataclass(frozen=True)
class Outcome:
    question: Question
    entries: Mapping[str, Entry]

    def ratio(self, name: str, other: str) -> float | None:
        """The time of one contender over that of another, if both have one."""
        first, second = (self.entries.get(each, Entry()) for each in (name, other))
        if not (pair := first.paired(second)):
            return None
        if self.question.cases_alike or not self.question.varies:
            return first.median / second.median
        return pair[0] / pair[1]

    def speedup(self, name: str) -> tuple[float, str] | None:
        """How many times as fast a contender is as the fastest peer, and which peer that is."""
        ratios = ((self.ratio(peer, name), peer) for peer in PEERS)
        return min(((ratio, peer) for ratio, peer in ratios if ratio), default=None)


def total_of(outcomes: Sequence[Outcome]) -> Outcome:
    """All the questions as one, for the rounds in which a contender answered each of them."""
    entries = {}
    for name in outcomes[0].entries:
        parts = [outcome.entries[name] for outcome in outcomes]
        times = [sum(taken) for taken in zip(*(part.times for part in parts), strict=False)]
        failures = [failure for part in parts if not part.times for failure in part.failures]
        entries[name] = Entry(["all of the above"], times, failures)
    return Outcome(replace(outcomes[0].question, title="Together", kind=Kind.TOTAL), entries)


def compete(
    question: Question, contenders: Mapping[str, Ask | None], prefixes: str, limits: Limits
) -> Outcome:
    """A contender that is None is not installed."""
    timeout, budget = limits

    @cache
    def expected(expect: Callable[..., Check], round_: int) -> Check:
        return expect(**question.cases[round_])

    def attempt(name: str, query: str, round_: int, limit: float) -> float:
        text = filled(query, question.cases[round_], prefixes)
        taken, found = contenders[name](text, limit, round_ == 0)
        if fault := expected(question.expect_of.get(name, question.expect), round_)(found):
            raise NoAnswerError(WRONG, fault)
        return taken

    def tried(name: str, variants: Sequence[str]) -> Entry:
        entry, times, patience = Entry(), {}, timeout
        for query in variants:
            # Once a variant is right, there is no use in waiting long for another.
            limit = min([patience, *(max(1.5 * taken, _QUICK) for taken in times.values())])
            try:
                taken = attempt(name, query, 0, limit)
                if taken < (_QUICK if times else budget / 2):  # it may have met cold caches
                    taken = min(taken, attempt(name, query, 0, limit))
                times[query] = taken
            except NoAnswerError as failure:
                if failure.verdict == TIMED_OUT and limit < patience:
                    times[query] = math.inf  # it still has its chance if the others are wrong
                    continue
                entry.failures.append(failure)
                if failure.verdict == TIMED_OUT:
                    patience = timeout * _AFTER_TIMEOUT
        entry.queries = sorted(times, key=times.__getitem__)
        best = min(times.values(), default=math.inf)
        if budget < best < math.inf and not question.varies:
            entry.times.append(best)  # too slow to ask again for nothing
        elif best < _QUICK and (math.inf in times.values() or patience < timeout):
            with suppress(NoAnswerError):  # its server may have been restarted since
                attempt(name, entry.queries[0], 0, timeout)
        return entry

    def catch_up(name: str, entry: Entry, round_: int) -> None:
        """A variant that fails loses its times. The next starts over, unless it was a timeout."""
        while entry.queries and len(entry.times) < round_:
            try:
                entry.times.append(attempt(name, entry.queries[0], len(entry.times) + 1, timeout))
            except NoAnswerError as failure:
                entry.failures.append(failure)
                entry.queries = [] if failure.verdict == TIMED_OUT else entry.queries[1:]
                entry.times.clear()

    entries = {
        name: tried(name, question.variants.get(name, [question.query]))
        if ask
        else Entry(failures=[NoAnswerError(MISSING, "not installed")])
        for name, ask in contenders.items()
        if name not in question.not_for
    }
    names = list(entries)
    for round_ in range(1, len(question.cases)):
        for name in names:
            if not entries[name].has_spent(budget):
                catch_up(name, entries[name], round_)
        names = names[1:] + names[:1]
    return Outcome(question, entries)
