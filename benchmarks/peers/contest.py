"""Asks the contenders one question in turns, and times only right answers."""

import math
import statistics
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache

from benchmarks.peers.client import MISSING, REFUSED, TIMED_OUT, WRONG, NoAnswerError
from benchmarks.peers.questions import OBDB, PEERS, Check, Question, Row, filled

# Takes a query, a timeout and whether this is a trial; gives the seconds taken and the rows.
Ask = Callable[[str, float, bool], tuple[float, list[Row]]]

BUDGET = 1.5  # seconds of timed answers, for one contender on one question
_FEWEST_ROUNDS = 3
_QUICK = 0.25  # seconds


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

    @property
    def is_spent(self) -> bool:
        return sum(self.times) > BUDGET * (1 if len(self.times) >= _FEWEST_ROUNDS else 3)


@dataclass(frozen=True)
class Outcome:
    question: Question
    entries: Mapping[str, Entry]

    @property
    def fastest_peer(self) -> str | None:
        times = {name: entry.median for name, entry in self.entries.items() if name in PEERS}
        return min(filter(times.get, times), key=times.__getitem__, default=None)

    def speedup(self, peer: str | None = None) -> float | None:
        """How many times as fast obdb is as that peer, or else as the fastest."""
        peer = peer or self.fastest_peer
        ours, theirs = self.entries[OBDB].median, peer and self.entries[peer].median
        return theirs / ours if ours and theirs else None


def compete(
    question: Question, contenders: Mapping[str, Ask | None], prefixes: str, timeout: float
) -> Outcome:
    """A contender that is None is not installed."""
    varies = any(case != question.cases[0] for case in question.cases)

    @cache
    def expected(round_: int) -> Check:
        return question.expect(**question.cases[round_])

    def attempt(name: str, query: str, round_: int, limit: float) -> float:
        text = filled(query, question.cases[round_], prefixes)
        taken, found = contenders[name](text, limit, round_ == 0)
        if fault := expected(round_)(found):
            raise NoAnswerError(WRONG, fault)
        return taken

    def tried(name: str, variants: Sequence[str]) -> Entry:
        entry, times = Entry(), {}
        for query in variants:
            # Once a variant is right, there is no use in waiting long for another.
            limit = min([timeout, *(max(1.5 * taken, _QUICK) for taken in times.values())])
            try:
                taken = attempt(name, query, 0, limit)
                if taken < (_QUICK if times else BUDGET / 2):  # it may have met cold caches
                    taken = min(taken, attempt(name, query, 0, limit))
                times[query] = taken
            except NoAnswerError as failure:
                if failure.verdict == TIMED_OUT and limit < timeout:
                    times[query] = math.inf  # it still has its chance if the others fail
                else:
                    entry.failures.append(failure)
        entry.queries = sorted(times, key=times.__getitem__)
        best = min(times.values(), default=0)
        if best > BUDGET and not varies:
            entry.times.append(best)  # too slow to ask again for nothing
        elif best < _QUICK and math.inf in times.values():
            with suppress(NoAnswerError):  # its server may have been restarted since
                attempt(name, entry.queries[0], 0, timeout)
        return entry

    def catch_up(name: str, entry: Entry, round_: int) -> None:
        """A variant that fails loses its times, and the next one starts from the first round."""
        while entry.queries and len(entry.times) < round_:
            try:
                entry.times.append(attempt(name, entry.queries[0], len(entry.times) + 1, timeout))
            except NoAnswerError as failure:
                entry.failures.append(failure)
                entry.queries.pop(0)
                entry.times.clear()

    entries = {
        name: tried(name, question.variants.get(name, [question.query]))
        if ask
        else Entry(failures=[NoAnswerError(MISSING, "not installed")])
        for name, ask in contenders.items()
    }
    outcome, names = Outcome(question, entries), list(entries)
    for round_ in range(1, len(question.cases)):
        # These two get the same constants, since the ratio is theirs.
        rivals = {OBDB, outcome.fastest_peer} if varies else set()
        if any(entries[name].is_spent for name in names if name in rivals):
            break
        for name in names:
            if name in rivals or not entries[name].is_spent:
                catch_up(name, entries[name], round_)
        names.append(names.pop(0))
    return outcome
