"""The benchmarks time only right answers, and say what became of the rest."""

from dataclasses import replace
from xml.etree import ElementTree

import pytest
import rdflib

from benchmarks.peers.client import REFUSED, TIMED_OUT, NoAnswerError
from benchmarks.peers.contenders import DATA, NO_LABELS, OBDB, OXIGRAPH, VIRTUOSO
from benchmarks.peers.contest import Entry, Outcome, compete, total_of
from benchmarks.peers.lineup import open_lineup
from benchmarks.peers.questions import (
    Comparison,
    Kind,
    Limits,
    Question,
    Workload,
    number,
    page,
    rows,
    writer,
)
from benchmarks.peers.report import write_report
from benchmarks.peers.results import Measured, Results
from benchmarks.peers.stores import PROGRAMS, Load, Store
from benchmarks.peers.summary import summary
from benchmarks.spellings.generator import FORMS, Facet, Parts, Style, spell, spellings, styles
from benchmarks.spellings.report import report
from benchmarks.workspace import Workspace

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
    ("ours", "oxigraph", "virtuoso", "cells", "figures"),
    [
        (OURS, SLOW, None, "20.0 ms | missing", "1 | 20.0 | 20.0 (Double <n>) | "),
        (OURS, None, None, "missing | missing", "0 |  |  | 1 with no right answer from any peer"),
        (
            OURS,
            SLOW,
            store(plain=(0.002, 3), clever=REFUSED),
            "20.0 ms | wrong",
            "1 | 20.0 | 20.0 (Double <n>) | ",
        ),
        (
            OURS,
            store(plain=TIMED_OUT),
            store(plain=(0.03, RIGHT), clever=(0.005, RIGHT)),
            "timed out | 5.00 ms",
            "1 | 5.00 | 5.00 (Double <n>) | ",
        ),
        (
            OURS,
            store(plain=REFUSED),
            store(plain=(0.03, RIGHT), clever=(0.005, 4)),
            "refused | 30.0 ms",
            "1 | 30.0 | 30.0 (Double <n>) | ",
        ),
        (
            store(plain=(0.001, 5)),
            SLOW,
            None,
            "20.0 ms | missing",
            "0 |  |  | 1 with no right answer from obdb",
        ),
    ],
    ids=["missing", "no peer", "wrong later", "quickest variant", "next variant", "obdb is wrong"],
)
def test_the_report(tmp_path, ours, oxigraph, virtuoso, cells, figures):
    contenders = {OBDB: ours, NO_LABELS: SLOW, OXIGRAPH: oxigraph, VIRTUOSO: virtuoso}
    outcome = compete(DOUBLING, contenders, "", Limits())
    measured = Measured("Sums", list(contenders), {OBDB: Load(1, 1, 1)}, [outcome])
    write_report(Results("A test.", [measured]), tmp_path, "sums")

    lines = (tmp_path / "sums.md").read_text().splitlines()
    assert f"| Double <n> | {'1.00 ms' if ours is OURS else 'wrong'} | 20.0 ms | {cells} |" in lines
    assert f"| obdb | Under broad nodes | {figures} |" in lines
    assert "Double <n>" in ElementTree.parse(tmp_path / "sums.svg").getroot().itertext()


def test_the_summary_compares_the_rounds_that_both_took_part_in():
    def outcome(title, **times):
        entries = {name: Entry(times=each) for name, each in times.items()}
        return Outcome(replace(DOUBLING, title=title), entries)

    outcomes = [
        outcome("A", obdb=[1, 50, 50], Oxigraph=[8], Virtuoso=[9, 450, 450], other=[2]),
        outcome("B", obdb=[4], Oxigraph=[3], Virtuoso=[2], other=[0.5]),
    ]
    measured = Measured("Sums", [], {}, outcomes, [Comparison("Ours / other", OBDB, "other")])
    lines = summary(Results("", [measured])).splitlines()
    assert "| obdb | All | 2 | 2.00 | 0.500 (B) |  |" in lines
    assert "| Sums | Ours / other | 2 | 2.00 | 8.00 (B) |  |" in lines


def test_a_total_has_the_rounds_in_which_every_question_was_answered():
    failed = Entry(failures=[NoAnswerError(TIMED_OUT, "no")])
    total = total_of(
        [
            Outcome(DOUBLING, {OBDB: Entry(times=[1, 2, 3]), OXIGRAPH: Entry(times=[5])}),
            Outcome(DOUBLING, {OBDB: Entry(times=[10, 20]), OXIGRAPH: failed}),
        ]
    )
    assert total.entries[OBDB].times == [11, 22]
    assert total.entries[OXIGRAPH].failure.verdict == TIMED_OUT


@pytest.mark.parametrize(("slow_from", "waits"), [(0, [4, 1]), (2, [4])])
def test_a_store_gets_the_whole_timeout_once(slow_from, waits):
    waited = []

    def ask(query, timeout, trial):
        n = int(query.split()[1])
        if n >= slow_from:
            waited.append(timeout)
            raise NoAnswerError(TIMED_OUT, "no")
        return 0.01, [(str(2 * n),)]

    entry = compete(DOUBLING, {VIRTUOSO: ask}, "", Limits(timeout=4)).entries[VIRTUOSO]
    assert (entry.failure.verdict, waited) == (TIMED_OUT, waits)


def test_a_kept_store_is_loaded_again_only_if_its_load_was_cut(tmp_path, monkeypatch):
    done = []

    class Counting(Store):
        version = _server_command = None

        def load(self, files):
            self.folder.mkdir()
            done.append(f"load {files[0].read_text()}")
            if len(done) == 2:
                raise KeyboardInterrupt
            return Load(1, 1, 1)

    def is_kept(scale):
        workload = Workload("Sums", {DATA: writer(lambda: done.append("write") or ["x"])}, "", [])
        with open_lineup(Workspace(tmp_path, None, scale, tmp_path), "sums", workload) as lineup:
            lineup.store(OXIGRAPH)
            return lineup.loads[OXIGRAPH].is_kept

    monkeypatch.setitem(PROGRAMS, OXIGRAPH, Counting)
    with pytest.raises(KeyboardInterrupt):
        is_kept(1)
    assert [is_kept(1), is_kept(1), is_kept(2)] == [False, True, False]
    assert done == ["write", "load x", "load x", "write", "load x"]


def test_answers_are_compared_row_by_row():
    a, b, c = ("a",), ("b",), ("c",)
    assert rows([a, b, b])([b, a, b]) is None
    assert rows([a, b, b])([a, a, b]) == "('a',) in place of ('b',)"
    assert rows([a, b])([a]) == "a row count of 1 in place of 2"
    assert rows([a, b], ordered=True)([b, a]) == "the rows are out of order"
    first_two = page(2, lambda row: row != c)
    assert first_two([b, a]) is None
    assert all(first_two(found) for found in ([a], [a, a], [a, c], [a, b, a]))


def test_the_spellings_of_a_path_have_one_answer_in_rdflib():
    graph = rdflib.Graph().parse(
        data="""PREFIX : <urn:x:>
            :left :in :top . :right :in :top . :leaf :in :left, :right .
            :a a :C ; :p :leaf ; :n 2 ; :q 1, 2 . :b a :C ; :p :top ; :n 3 .
            :small a :C ; :p :left ; :n 1 . :outside a :C ; :p :other ; :n 4 ."""
    )
    facet = Facet("urn:x:p", "urn:x:in", "urn:x:top")
    parts = Parts(
        "DISTINCT ?s", [facet], "urn:x:C", "urn:x:q", ["?s <urn:x:n> ?n", "FILTER(?n > 1)"]
    )
    paths = [style for style in styles(mixed=40) if style.form != "propagated"]
    assert {style.form for style in paths} == FORMS.keys() - {"propagated"}
    for text, options in spellings(parts, paths).values():
        found = graph.query(text, initBindings=options.get("bindings"))
        assert sorted(str(row.s) for row in found) == ["urn:x:a", "urn:x:b"], text
    with pytest.raises(ValueError, match="needs DISTINCT"):
        spell(replace(parts, head="?s"), Style())


def test_the_spread_of_spellings():
    entries = {
        Style(): Entry(times=[0.01, 0.02, 0.03]),
        Style("IN"): Entry(times=[0.1]),
        Style("BIND"): Entry(times=[0.02, 0.04, 0.06]),
        Style("="): Entry(failures=[NoAnswerError(TIMED_OUT, "no")]),
    }
    assert report({"Q": entries}).splitlines()[-1] == (
        "| Q | 4 | 20.0 ms (propagated, constant) | 100 ms (propagated, IN)"
        " | over 10.0 | over 4.00 | 2 | 1 |"
    )
