"""The comparison with other stores times only right answers, and says what became of the rest."""

from xml.etree import ElementTree

import pytest

from benchmarks.peers.client import REFUSED, TIMED_OUT, NoAnswerError
from benchmarks.peers.contest import compete
from benchmarks.peers.questions import (
    CONTENDERS,
    OBDB,
    OXIGRAPH,
    VIRTUOSO,
    Kind,
    Question,
    number,
    page,
    rows,
)
from benchmarks.peers.report import write_report
from benchmarks.peers.results import Measured, Results
from benchmarks.peers.stores import Load

DOUBLING = Question(
    "Double <n>",
    Kind.BROAD,
    "plain $n",
    [{"n": n} for n in range(6)],
    lambda n: number(2 * n),
    {VIRTUOSO: ["plain $n", "clever $n"]},
)


def store(**variants):
    """Each variant is its seconds and the first constant that it gets wrong, or else a verdict."""

    def ask(query, timeout, trial):
        variant, n = query.split()
        if isinstance(variants[variant], str):
            raise NoAnswerError(variants[variant], "no")
        seconds, wrong_from = variants[variant]
        return seconds, [(str(2 * int(n) + (int(n) >= wrong_from)),)]

    return ask


RIGHT = 99
OURS, SLOW = store(plain=(0.001, RIGHT)), store(plain=(0.02, RIGHT))


@pytest.mark.parametrize(
    ("ours", "oxigraph", "virtuoso", "cells", "verdict"),
    [
        (OURS, SLOW, None, "20.0 ms | missing | 20.0 (Oxigraph)", "holds"),
        (OURS, None, None, "missing | missing | ", "not measured"),
        (
            OURS,
            SLOW,
            store(plain=(0.002, 3), clever=REFUSED),
            "20.0 ms | wrong | 20.0 (Oxigraph)",
            "holds",
        ),
        (
            OURS,
            store(plain=TIMED_OUT),
            store(plain=(0.03, RIGHT), clever=(0.005, RIGHT)),
            "timed out | 5.00 ms | 5.00 (Virtuoso)",
            "**missed**",
        ),
        (
            OURS,
            store(plain=REFUSED),
            store(plain=(0.03, RIGHT), clever=(0.005, 4)),
            "refused | 30.0 ms | 30.0 (Virtuoso)",
            "holds",
        ),
        (store(plain=(0.001, 5)), SLOW, None, "20.0 ms | missing | ", "**missed**"),
    ],
    ids=["missing", "no peer", "wrong later", "quickest variant", "next variant", "obdb is wrong"],
)
def test_the_report(tmp_path, ours, oxigraph, virtuoso, cells, verdict):
    contenders = dict(zip(CONTENDERS, [ours, SLOW, oxigraph, virtuoso], strict=True))
    outcome = compete(DOUBLING, contenders, "", timeout=1)
    loads = {OBDB: Load(1, 1), OXIGRAPH: Load(1, 1)}
    write_report(Results("A test.", [Measured("Sums", 1, loads, [outcome])]), tmp_path)

    lines = (tmp_path / "peers.md").read_text().splitlines()
    assert f"| Double <n> | {'1.00 ms' if ours is OURS else 'wrong'} | 20.0 ms | {cells} |" in lines
    assert next(line for line in lines if "Descendants" in line).endswith(f"| {verdict} |")
    assert "Double <n>" in ElementTree.parse(tmp_path / "peers.svg").getroot().itertext()


def test_answers_are_compared_row_by_row():
    a, b, c = ("a",), ("b",), ("c",)
    assert rows([a, b, b])([b, a, b]) is None
    assert rows([a, b, b])([a, a, b]) == "('a',) in place of ('b',)"
    assert rows([a, b])([a]) == "a row count of 1 in place of 2"
    assert rows([a, b], ordered=True)([b, a]) == "the rows are out of order"
    first_two = page(2, lambda row: row != c)
    assert first_two([b, a]) is None
    assert all(first_two(found) for found in ([a], [a, a], [a, c], [a, b, a]))
