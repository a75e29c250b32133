"""A run's results in Markdown."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.peers.chart import chart
from benchmarks.peers.contest import Entry
from benchmarks.peers.questions import CONTENDERS, OBDB, PEERS
from benchmarks.peers.results import TENFOLD, Measured, Results
from benchmarks.peers.targets import judge, over_constant, ratio_text
from benchmarks.timing import table


def write_report(results: Results, folder: Path) -> None:
    workloads = [*results.workloads, *filter(None, [results.tenfold])]
    tables = [results.setting, targets_table(results), *map(workload_tables, workloads)]
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in {
        "peers.md": "\n\n".join(["# obdb against other stores", *tables]),
        "peers-queries.md": "\n\n".join(["# The queries that were timed", *_queries(results)]),
        "peers.svg": chart(results),
    }.items():
        (folder / name).write_text(f"{text}\n", encoding="utf-8")


def targets_table(results: Results) -> str:
    targets = table(("Work", "Target", "Measured", "Verdict"), judge(results))
    return "\n\n".join(["## Targets", targets, *results.notes])


def workload_tables(measured: Measured) -> str:
    size = f"{measured.triples:,} triples."
    if measured.closure is not None:
        size += f" obdb reasons as it loads; the peers load the closure, of {measured.closure:,}."
    is_growth = TENFOLD in measured.loads
    parts = [f"## {measured.title}", size, _loads(measured)]
    parts.append(_growth(measured) if is_growth else _times(measured))
    if failures := [
        f"- {outcome.question.title}, {name}: `{str(entry.failure).replace('`', '')}`"
        for outcome in measured.outcomes
        for name, entry in outcome.entries.items()
        if entry.failure and (name in measured.loads or name not in PEERS)
    ]:
        parts.append("\n".join(failures))
    if measured.overheads:
        rows = (
            (title, *map(_milliseconds, (ours, bare, ours - bare)))
            for title, ours, bare in measured.overheads
        )
        parts.append(table(("In process", "`db.query`", "Its SQL by psycopg", "Overhead"), rows))
    return "\n\n".join(parts)


def _loads(measured: Measured) -> str:
    rows = (
        (name, f"{load.seconds:.1f} s", _megabytes(load.bytes), _megabytes(load.memory))
        for name, load in measured.loads.items()
    )
    return table(("Store", "Load", "On disk", "Loader's memory"), rows)


def _times(measured: Measured) -> str:
    rows = []
    for outcome in measured.outcomes:
        speedup, indirect = outcome.speedup(), over_constant(outcome, measured)
        ratio = f"{ratio_text(speedup)} ({outcome.fastest_peer})" if speedup else ""
        if indirect:
            ratio += f"{'; ' if ratio else ''}{ratio_text(indirect)} times a constant's time"
        cells = (_cell(outcome.entries[name]) for name in CONTENDERS)
        rows.append((outcome.question.title, *cells, ratio))
    return table(("Question", *CONTENDERS, "Times as fast as the fastest peer"), rows)


def _growth(measured: Measured) -> str:
    rows = (
        (
            outcome.question.title,
            *(_cell(outcome.entries[name]) for name in (OBDB, TENFOLD)),
            ratio_text(ratio) if (ratio := outcome.speedup(TENFOLD)) else "",
        )
        for outcome in measured.outcomes
    )
    return table(("Question", OBDB, TENFOLD, "Times the time"), rows)


def _queries(results: Results) -> Iterator[str]:
    for measured in results.workloads:
        yield f"## {measured.title}"
        for outcome in measured.outcomes:
            rows = (
                (name, len(entry.times), f"`{' '.join(entry.queries[0].split())}`")
                for name, entry in outcome.entries.items()
                if entry.times
            )
            yield f"### {outcome.question.title}"
            yield table(("Store", "Repetitions", "Query"), rows)


def _cell(entry: Entry) -> str:
    return entry.failure.verdict if entry.failure else _milliseconds(entry.median)


def _milliseconds(taken: float) -> str:
    return f"{ratio_text(taken * 1000)} ms"


def _megabytes(size: int | None) -> str:
    return f"{size / 1e6:,.0f} MB" if size else ""
