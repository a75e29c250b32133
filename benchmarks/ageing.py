"""The everyday questions after many small writes and some large moves, against a fresh load."""

import random
import statistics
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import obdb
from benchmarks.peers.questions import Question, filled, writer
from benchmarks.peers.workloads.everyday_questions import questions
from benchmarks.peers.workloads.hierarchy import Hierarchy
from benchmarks.peers.workloads.portal import PREFIXES, SUBCLASS, Portal, expanded, generate
from benchmarks.timing import milliseconds, print_table, progress, ratio_text, seconds
from benchmarks.workspace import Workspace

_WRITES, _MOVES = 10_000, 10
_LARGE = range(2000, 12_000)  # the nodes in a subtree that is moved
_SECONDS_PER_QUESTION = 0.6
_SAMPLED_WRITES = 100


def run(workspace: Workspace) -> None:
    """One database is loaded whole. The other lacks the last items, and has ten subtrees in the
    wrong place, until single writes mend that."""
    portal = generate(workspace)
    late = portal.items[-workspace.scaled(_WRITES) :]
    moves = list(_moves(portal, random.Random(1)))
    early = replace(portal, items=portal.items[: -len(late)])
    misplaced = {_edge(child, parent): _edge(child, wrong) for child, parent, wrong in moves}
    files = {
        "declarations": portal.declarations,
        "fresh": portal.ntriples,
        "aged": lambda: (misplaced.get(line, line) for line in early.ntriples()),
    }
    for name, lines in files.items():
        writer(lines)(workspace.folder / f"{name}.nt")
    fresh, aged = (
        workspace.load(
            name, *(workspace.folder / f"{n}.nt" for n in ("declarations", name))
        ).database
        for name in ("fresh", "aged")
    )

    adding, moving = [], []
    for number, item in enumerate(late):
        adding.append(seconds(partial(aged.update, _insert("".join(portal.about(item))))))
        if (number + 1) % (len(late) // len(moves)) == 0 and misplaced:
            right, wrong = misplaced.popitem()
            moving.append(
                seconds(partial(aged.update, f"DELETE DATA {{ {wrong} }} ; {_insert(right)}"))
            )
            progress(f"Ageing: {number + 1:,} writes")
    _report(questions(portal), fresh, aged)

    fresh.config("bitmap-budget", "0")
    plain, indexed = [], []
    for item in late[:_SAMPLED_WRITES]:
        text = _insert(
            "".join(portal.about(item)).replace(f"<{item.iri}> ", f"<{item.iri}/again> ")
        )
        plain.append(seconds(partial(fresh.update, text)))
        indexed.append(seconds(partial(aged.update, text)))
    times = {
        f"Add an item, {len(late):,} times": adding,
        f"Move a subtree of {_LARGE.start:,} to {_LARGE.stop:,} nodes": moving,
        "Add an item, in turns with the next": indexed,
        "Add an item, with no bitmaps": plain,
    }
    print_table(
        "Writes, each committed with fsync on",
        ("Write", "Median", "Longest"),
        (
            (name, *(milliseconds(of(t)) for of in (statistics.median, max)))
            for name, t in times.items()
        ),
    )


def _moves(portal: Portal, chance: random.Random) -> Iterator[tuple[str, str, str]]:
    """A node, its parent, and another node. No subtree is put into one of those that move."""
    for facet in (portal.function, portal.topic):
        roots = chance.sample(sorted(_large_subtrees(facet)), _MOVES // 2)
        staying = sorted(facet.parents.keys() - set().union(*map(facet.at_or_below, roots)))
        for root in roots:
            others = (
                node for node in chance.sample(staying, 20) if node not in facet.parents[root]
            )
            yield root, facet.parents[root][0], next(others)


def _large_subtrees(facet: Hierarchy) -> Iterator[str]:
    return (node for node, size in facet.sizes.items() if size in _LARGE and facet.parents[node])


def _edge(child: str, parent: str) -> str:
    return f"<{child}> <{expanded(SUBCLASS)}> <{parent}> .\n"


def _insert(triples: str) -> str:
    return f"INSERT DATA {{ {triples} }}"


def _report(asked: list[Question], fresh: obdb.Database, aged: obdb.Database) -> None:
    rows = []
    for question in asked:
        times: dict[obdb.Database, list[float]] = {fresh: [], aged: []}
        for case in question.cases:
            text, check = filled(question.query, case, PREFIXES), question.expect(**case)
            for database, taken in times.items():
                found: list[tuple[str | None, ...]] = []
                taken.append(seconds(partial(_ask, database, text, found)))
                if fault := check(found):
                    raise AssertionError(f"{question.title}: {fault}")
            if len(times[fresh]) > 3 and sum(times[fresh]) > _SECONDS_PER_QUESTION:
                break
        rows.append((question.title, *(statistics.median(taken[1:]) for taken in times.values())))
    ratios = {title: after / before for title, before, after in rows}
    print_table(
        f"Aged / fresh: {ratio_text(statistics.geometric_mean(ratios.values()))} in the geometric"
        f" mean, and {ratio_text(max(ratios.values()))} at worst",
        ("Question", "Fresh", "Aged", "Ratio"),
        ((title, *map(milliseconds, pair), ratio_text(ratios[title])) for title, *pair in rows),
    )


def _ask(database: obdb.Database, text: str, found: list[tuple[str | None, ...]]) -> None:
    found += (
        tuple(None if term is None else str(term) for term in row) for row in database.query(text)
    )
