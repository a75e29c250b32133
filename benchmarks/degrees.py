"""Thresholds and the closure, on the WordNet workload with generated degrees."""

import os
import random
import statistics
from functools import partial

import obdb
from benchmarks import wordnet
from benchmarks.hierarchies import count
from benchmarks.timing import agreeing_medians, milliseconds, print_table, seconds
from benchmarks.workspace import Workspace
from obdb.database import session_of
from obdb.execution.read_transaction import ReadTransaction
from obdb.labeling.degrees import CERTAIN, TNorm
from obdb.operations.closure.algorithms import ALGORITHMS
from obdb.operations.closure.entailment import entailed_quads
from obdb.rewriter.sql.scans.scan import EACH_GRAPH

_ABOUT = f"?doc :about wn:{wordnet.PHYSICAL_ENTITY}"
_TOP_TEN = f"""{wordnet.PREFIXES} SELECT ?doc ?d {{ {_ABOUT} {{| <urn:obdb:degree> ?d |}} }}
    ORDER BY DESC(?d) ?doc LIMIT 10"""
_PATIENCE = 5  # seconds, after which an algorithm gets no further round


def run(workspace: Workspace) -> None:
    _questions(workspace.wordnet(graded=True).database)
    _closure(*(_class_hierarchy(workspace, graded=graded) for graded in (False, True)))


def _questions(database: obdb.Database) -> None:
    def row(question: str, taken: dict[bool, float]) -> tuple[str, ...]:
        times = map(milliseconds, taken.values())
        return question, f"`{tnorm}`", *times, f"{taken[False] / taken[True]:.1f}"

    def top_ten(labels: bool) -> None:
        found[labels] = list(map(tuple, database.query(_TOP_TEN, labels=labels)))

    at_least = partial(count, database, _ABOUT, threshold=0.7)
    found: dict[bool, object] = {}
    rows = []
    for tnorm in reversed(TNorm):  # other suites then find min in force
        database.config("tnorm", tnorm)
        counts = agreeing_medians({on: partial(at_least, labels=on) for on in (True, False)})
        # It takes seconds, so it is timed once.
        rankings = {on: seconds(partial(top_ten, on)) for on in (True, False)}
        if found[True] != found[False]:
            raise AssertionError(f"the answers differ: {found}")
        rows.append(row("The ten surest", rankings))
        rows.append(row(f"Count those of at least 0.7: {at_least():,}", counts))
    print_table(
        "The documents about physical entity",
        ("Question", "T-norm", "Labels", "`--no-labels`", "Ratio"),
        reversed(rows),
    )


def _class_hierarchy(workspace: Workspace, *, graded: bool) -> obdb.Database:
    """At a scale below 1, a sample of the classes with their ancestors."""
    nouns = workspace.nouns
    waiting = random.Random(1).sample(sorted(nouns), min(workspace.scaled(len(nouns)), len(nouns)))
    kept = set()
    while waiting:
        if (offset := waiting.pop()) not in kept:
            kept.add(offset)
            waiting += nouns[offset].hypernyms
    file = workspace.folder / f"hypernyms{'-graded' if graded else ''}.ttl"
    wordnet.write_hierarchy(file, {each: nouns[each] for each in sorted(kept)}, graded=graded)
    return workspace.load(file.stem, file).database


def _closure(plain: obdb.Database, graded: obdb.Database) -> None:
    def row(name: str, without: float, with_degrees: float) -> tuple[str, ...]:
        return (
            name,
            f"{without:.2f} s",
            f"{with_degrees:.2f} s",
            f"{with_degrees / without - 1:.0%}",
        )

    rows = []
    answers: dict[obdb.Database, set[tuple[int, ...]]] = {plain: set(), graded: set()}
    for algorithm in ("labels", *ALGORITHMS):
        times: dict[obdb.Database, list[float]] = {plain: [], graded: []}
        for _ in range(5):
            for database in (plain, graded):
                taken, answer = session_of(database).reading(
                    partial(_into_table, algorithm), scratch=True
                )
                times[database].append(taken)
                answers[database].add(answer)
            if sum(map(sum, times.values())) > _PATIENCE:
                break
        rows.append(row(f"`{algorithm}`", *map(statistics.median, times.values())))
    sizes = {size for found in answers.values() for size, _ in found}
    if len(sizes) > 1 or any(len(found) > 1 for found in answers.values()):
        raise AssertionError(f"the closures differ: {list(answers.values())}")
    for format in ("turtle", "nq"):
        write = {each: partial(each.materialize, os.devnull, format=format) for each in answers}
        rows.append(row(f"`labels`, written out as `{format}`", *map(seconds, write.values())))
    print_table(
        f"The closure of {plain.info()['triples']:,} subclass edges: {min(sizes):,} triples",
        ("Algorithm", "No degrees", "Degrees, `min`", "Overhead"),
        rows,
    )


def _into_table(name: str, view: ReadTransaction) -> tuple[float, tuple[int, ...]]:
    """The time until PostgreSQL holds the closure, and then its size and a checksum.

    Writing it out takes the same time after every algorithm, and would hide how they differ.
    """
    connection = view.connection

    def close() -> None:
        algorithm = ALGORITHMS.get(name)
        with entailed_quads(connection, view.catalog, view.lookups, EACH_GRAPH, algorithm) as scan:
            columns = "spog" if scan.d == CERTAIN else "spogd"
            connection.execute(f"CREATE TEMPORARY TABLE closure AS {scan.select(columns)}")

    with view:
        taken = seconds(close)
        [answer] = connection.execute(
            "SELECT count(*), sum(hash_record_extended(closure, 0)) FROM closure"
        )
        return taken, answer
