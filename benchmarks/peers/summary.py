"""A run in a few figures: geometric means and worst cases, by kind of question."""

import statistics
from collections.abc import Callable, Iterator, Mapping, Sequence

from benchmarks.peers.contenders import OBDB, PATHS, PEERS, UNDECLARED
from benchmarks.peers.contest import Outcome
from benchmarks.peers.questions import KIND_TITLES, Kind
from benchmarks.peers.results import Results
from benchmarks.timing import ratio_text, table

AGAINST_PEERS = (OBDB, PATHS, UNDECLARED)

_FIGURES = ("Compared", "Geometric mean", "Worst", "Left out")


def summary(results: Results) -> str:
    parts = ["## Summary"]
    if rows := list(_speedups(results.outcomes)):
        parts.append("Times as fast as the fastest peer. Higher is faster.")
        parts.append(table(("Contender", "Questions", *_FIGURES), rows))
    if rows := list(_comparisons(results)):
        parts.append("Ratios of obdb's times. Lower is faster.")
        parts.append(table(("Workload", "Ratio", *_FIGURES), rows))
    return "\n\n".join([*parts, *results.notes])


def _speedups(outcomes: Sequence[Outcome]) -> Iterator[tuple[str, ...]]:
    contested = [each for each in outcomes if any(peer in each.entries for peer in PEERS)]
    for name in AGAINST_PEERS:
        asked = [each for each in contested if name in each.entries]
        groups = {"All": [each for each in asked if Kind.TOTAL not in each.question.kind]} | {
            title: [each for each in asked if kind in each.question.kind]
            for kind, title in KIND_TITLES.items()
        }
        for title, group in groups.items():
            ratios = [(found[0], each) for each in group if (found := each.speedup(name))]
            failed = sum(not each.entries[name].times for each in group)
            left_out = {name: failed, "any peer": len(group) - len(ratios) - failed}
            if group:
                yield name, title, *_figures(ratios, min, left_out)


def _comparisons(results: Results) -> Iterator[tuple[str, ...]]:
    for measured in results.workloads:
        for title, name, other in measured.comparisons:
            asked = [each for each in measured.outcomes if {name, other} <= each.entries.keys()]
            ratios = [(ratio, each) for each in asked if (ratio := each.ratio(name, other))]
            left_out = {
                one: sum(not each.entries[one].times for each in asked) for one in (name, other)
            }
            if asked:
                yield measured.title, title, *_figures(ratios, max, left_out)


def _figures(
    ratios: Sequence[tuple[float, Outcome]],
    worst_of: Callable[..., tuple[float, Outcome]],
    left_out: Mapping[str, int],
) -> tuple[str, ...]:
    """`left_out` counts the questions that have no ratio, by who gave no right answer."""
    gaps = "; ".join(f"{n} with no right answer from {who}" for who, n in left_out.items() if n)
    if not ratios:
        return "0", "", "", gaps
    mean = statistics.geometric_mean(ratio for ratio, _ in ratios)
    worst, outcome = worst_of(ratios, key=lambda pair: pair[0])
    worst_text = f"{ratio_text(worst)} ({outcome.question.title})"
    return str(len(ratios)), ratio_text(mean), worst_text, gaps
