"""All that a run has measured."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from benchmarks.peers.contest import Outcome
from benchmarks.peers.overhead import Overhead
from benchmarks.peers.questions import Kind
from benchmarks.peers.stores import Load

TENFOLD = "obdb, ten times the data"


@dataclass(frozen=True)
class Measured:
    """One workload."""

    title: str
    triples: int
    loads: Mapping[str, Load]  # by contender, of those that are installed
    outcomes: Sequence[Outcome]
    overheads: Sequence[Overhead] = ()
    closure: int | None = None  # the triples that the peers loaded, if they had another file


@dataclass
class Results:
    setting: str  # the command, the hardware and the versions
    workloads: list[Measured] = field(default_factory=list)
    tenfold: Measured | None = None
    notes: list[str] = field(default_factory=list)

    def outcomes(self, kind: Kind) -> list[Outcome]:
        every = (outcome for workload in self.workloads for outcome in workload.outcomes)
        return [outcome for outcome in every if kind in outcome.question.kind]
