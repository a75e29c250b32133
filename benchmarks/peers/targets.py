"""The project's targets for speed and size, and whether a run meets them."""

import statistics
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from benchmarks.peers.contest import Outcome
from benchmarks.peers.questions import OBDB, OXIGRAPH, VIRTUOSO, Kind
from benchmarks.peers.results import TENFOLD, Measured, Results

HOLDS, MISSED, NOT_MEASURED = "holds", "**missed**", "not measured"


class Target(NamedTuple):
    work: str
    target: str
    measured: str
    verdict: str


def ratio_text(ratio: float) -> str:
    return f"{ratio:,.0f}" if ratio >= 99.95 else f"{ratio:#.3g}"


def judge(results: Results) -> Iterator[Target]:
    yield Target(
        "Descendants, propagated answers, their first page and all pairs, under broad nodes",
        "10 times as fast as the fastest peer in the geometric mean, and none under 3",
        *_speed(results.outcomes(Kind.BROAD), least=3, mean=10),
    )
    yield Target(
        "The same, with the node given by VALUES or a join",
        "At most twice obdb's time with a constant",
        *_indirect(results),
    )
    stars, work = results.outcomes(Kind.STAR), "Stars with numeric filters on a class"
    yield Target(work, "As fast as Virtuoso", *_speed(stars, VIRTUOSO, least=1))
    yield Target(work, "10 times as fast as Oxigraph", *_speed(stars, OXIGRAPH, least=10))
    yield Target(
        "Lookups and small hierarchies",
        "At most twice the fastest peer's time",
        *_speed(results.outcomes(Kind.SMALL), least=1 / 2),
    )
    for work, kind in (("LUBM's queries", Kind.LUBM), ("Ordinary queries", Kind.ORDINARY)):
        yield Target(
            work,
            "As fast as Oxigraph in the geometric mean, and none over 3 times its time",
            *_speed(results.outcomes(kind), OXIGRAPH, least=1 / 3, mean=1),
        )
    yield Target("Bulk load", "As fast as Oxigraph's bulk loader", *_load(results, "seconds"))
    yield Target("Size on disk", "No more than Oxigraph's", *_load(results, "bytes"))
    yield Target(
        "A query of a known shape", "Under 1 ms more than its SQL by psycopg", *_overhead(results)
    )
    yield from _growth(results.tenfold)


def over_constant(outcome: Outcome, workload: Measured) -> float | None:
    """obdb's time over its time with the node as a constant, on the nodes that both were given."""
    for other in workload.outcomes:
        if other.question.title == outcome.question.same_as:
            pairs = list(zip(outcome.entries[OBDB].times, other.entries[OBDB].times, strict=False))
            if pairs:
                indirect, constant = map(statistics.median, zip(*pairs, strict=True))
                return indirect / constant
    return None


def _verdict(holds: bool) -> str:
    return HOLDS if holds else MISSED


def _unanswered(outcomes: Sequence[Outcome], names: Sequence[str] = (OBDB,)) -> str | None:
    failed = sum(any(each.entries[name].failure for name in names) for each in outcomes)
    return f"obdb has no right answer to {failed} of {len(outcomes)}" if failed else None


def _speed(
    outcomes: Sequence[Outcome], peer: str | None = None, *, least: float, mean: float = 0
) -> tuple[str, str]:
    ratios = [ratio for outcome in outcomes if (ratio := outcome.speedup(peer))]
    unanswered = _unanswered(outcomes)
    if not ratios:
        return (unanswered, MISSED) if unanswered else ("", NOT_MEASURED)
    average = statistics.geometric_mean(ratios)
    parts = [f"{ratio_text(average)} times as fast in the mean, {ratio_text(min(ratios))} at worst"]
    if short := sum(ratio < least for ratio in ratios):
        parts.append(f"{short} of {len(ratios)} under {least:.2g}")
    if peer and mean:
        fastest = statistics.geometric_mean(filter(None, map(Outcome.speedup, outcomes)))
        parts.append(f"{ratio_text(fastest)} in the mean against the fastest peer")
    if unanswered:
        parts.append(unanswered)
    elif len(ratios) < len(outcomes):
        parts.append(f"{len(outcomes) - len(ratios)} left out, with no right answer to compare")
    return "; ".join(parts), _verdict(not short and not unanswered and average >= mean)


def _at_most_twice(ratios: Sequence[float], unanswered: str | None) -> tuple[str, str]:
    if unanswered:
        return unanswered, MISSED
    if not ratios:
        return "", NOT_MEASURED
    over = sum(ratio > 2 for ratio in ratios)
    text = f"{ratio_text(max(ratios))} times the time at worst; {over} of {len(ratios)} over 2"
    return text, _verdict(not over)


def _indirect(results: Results) -> tuple[str, str]:
    ratios = [over_constant(one, each) for each in results.workloads for one in each.outcomes]
    return _at_most_twice([*filter(None, ratios)], _unanswered(results.outcomes(Kind.INDIRECT)))


def _load(results: Results, measure: str) -> tuple[str, str]:
    """Only where both loaded the same file."""
    ratios = {
        each.title: getattr(each.loads[OBDB], measure) / getattr(each.loads[OXIGRAPH], measure)
        for each in results.workloads
        if OXIGRAPH in each.loads and each.closure is None
    }
    if not ratios:
        return "", NOT_MEASURED
    listed = ", ".join(f"{ratio_text(ratio)} ({title})" for title, ratio in ratios.items())
    return f"As a multiple of Oxigraph's: {listed}", _verdict(max(ratios.values()) <= 1)


def _overhead(results: Results) -> tuple[str, str]:
    added = [ours - bare for each in results.workloads for _, ours, bare in each.overheads]
    if not added:
        return "", NOT_MEASURED
    return f"{max(added) * 1000:.2f} ms more at worst", _verdict(max(added) < 0.001)


def _growth(measured: Measured | None) -> Iterator[Target]:
    time = memory = queries = ("", NOT_MEASURED)
    if measured:
        small, large = measured.loads[OBDB], measured.loads[TENFOLD]
        ratio = large.seconds / small.seconds
        time = f"{ratio_text(ratio)} times the time", _verdict(ratio <= 12)
        memory = f"{large.memory / 1e9:.2f} GB", _verdict(large.memory < 2e9)
        ratios = [ratio for each in measured.outcomes if (ratio := each.speedup(TENFOLD))]
        queries = _at_most_twice(ratios, _unanswered(measured.outcomes, (OBDB, TENFOLD)))
    yield Target("Ten times the data: load", "At most 12 times the time", *time)
    yield Target("Ten times the data: the loader's memory", "Under 2 GB", *memory)
    yield Target("Ten times the data: selective queries", "At most twice the time", *queries)
