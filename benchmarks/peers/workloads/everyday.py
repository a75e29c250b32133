"""The everyday workload: what the users of a portal, its curators and its analysts ask."""

from benchmarks.peers.contenders import (
    CLOSURE,
    DATA,
    DECLARATIONS,
    NO_LABELS,
    OBDB,
    OXIGRAPH,
    PATHS,
    UNDECLARED,
    VIRTUOSO,
)
from benchmarks.peers.questions import Comparison, Limits, Workload, writer
from benchmarks.peers.workloads.everyday_questions import questions
from benchmarks.peers.workloads.portal import PREFIXES, Portal, generate
from benchmarks.workspace import Workspace


def build(workspace: Workspace) -> Workload:
    return workload_of(generate(workspace))


def workload_of(portal: Portal) -> Workload:
    files = {
        DATA: portal.ntriples,
        DECLARATIONS: portal.declarations,
        "closure.nt": portal.closure,
        "graphs.nq": portal.nquads,
    }
    return Workload(
        "Everyday questions",
        {name: writer(lines) for name, lines in files.items()},
        PREFIXES,
        questions(portal),
        contenders=(OBDB, NO_LABELS, PATHS, UNDECLARED, OXIGRAPH, VIRTUOSO, CLOSURE),
        comparisons=(
            Comparison("Declared / undeclared, both with paths", PATHS, UNDECLARED),
            Comparison("Labels / no labels", OBDB, NO_LABELS),
        ),
        limits=Limits(timeout=3, budget=1),
    )
