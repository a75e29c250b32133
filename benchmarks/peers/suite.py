"""A run of workloads, from loading to the report."""

from argparse import Namespace
from collections.abc import Collection
from importlib import import_module

from benchmarks.peers.contenders import CONTENDERS, OBDB, OXIGRAPH, VIRTUOSO
from benchmarks.peers.contest import compete, total_of
from benchmarks.peers.lineup import Lineup, open_lineup
from benchmarks.peers.options import chosen, limits
from benchmarks.peers.overhead import measure_overhead
from benchmarks.peers.questions import Kind, Workload
from benchmarks.peers.report import workload_tables, write_report
from benchmarks.peers.results import Measured, Results
from benchmarks.peers.stores import PROGRAMS
from benchmarks.peers.summary import summary
from benchmarks.timing import command_line, hardware, progress
from benchmarks.workspace import MissingDataError, Workspace

SUITES = ("peers", "everyday", "screen", "tree", "layouts")  # each but the first is one workload

_INSTALL = {
    OXIGRAPH: "pip install oxigraph",
    VIRTUOSO: "apt-get install virtuoso-opensource-7-bin",
}


def run(suite: str, workspace: Workspace, options: Namespace) -> None:
    versions = {name: program.version() for name, program in PROGRAMS.items()}
    stores = ", ".join(f"{name} {version or 'missing'}" for name, version in versions.items())
    results = Results(f"`{command_line()}` on {hardware()}; {stores}.")
    missing = [name for name, version in versions.items() if not version]
    for name in missing:
        _note(results, f"{name} is missing. To get it: `{_INSTALL[name]}`")

    names = list(options.workloads) if suite == "peers" else [suite]
    if suite == "peers" and options.tenfold:
        names.append("tenfold")
    for name in names:
        try:
            workload = import_module(f"benchmarks.peers.workloads.{name}").build(workspace)
        except MissingDataError as error:
            _note(results, f"The workload `{name}` is missing. {error}")
            continue
        with open_lineup(workspace, workload.data_of or name, workload) as lineup:
            results.workloads.append(_measure(workload, lineup, missing, options))
        print(f"\n{workload_tables(results.workloads[-1])}", flush=True)
    print(f"\n{summary(results)}", flush=True)
    if options.report:
        write_report(results, options.report, suite)


def _measure(
    workload: Workload, lineup: Lineup, missing: Collection[str], options: Namespace
) -> Measured:
    questions = [each for each in workload.questions if options.questions.search(each.title)]
    contenders = {
        name: None if CONTENDERS[name].program in missing else lineup.store(name).ask
        for name in chosen(workload.contenders, options)
        if any(name not in question.not_for for question in questions)
    }
    outcomes, allowed = [], limits(workload.limits, options)
    for question in questions:
        progress(f"{workload.title}: {question.title}")
        outcomes.append(compete(question, contenders, workload.prefixes, allowed))
    if workload.has_total and outcomes:
        outcomes.append(total_of(outcomes))
    overheads = [
        measure_overhead(lineup.store(OBDB), each.question, workload.prefixes)
        for each in outcomes
        if Kind.OVERHEAD in each.question.kind and OBDB in contenders and each.entries[OBDB].times
    ]
    return Measured(
        workload.title,
        list(contenders),
        lineup.loads,
        outcomes,
        workload.comparisons,
        [*filter(None, overheads)],
    )


def _note(results: Results, note: str) -> None:
    results.notes.append(note)
    progress(note)
