"""What the checks behind warnings cost a lookup that gets no warning."""

import io
from functools import partial
from itertools import count

import obdb
from benchmarks.timing import medians, print_table
from benchmarks.workspace import Workspace
from obdb.execution.prepared import LONGEST_TEXT
from obdb.rewriter import compiler
from obdb.rewriter.hints.checks import run_checks

PREFIXES = """PREFIX : <http://example.org/> PREFIX owl: <http://www.w3.org/2002/07/owl#>
PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
"""
NODES, CLASSES = 8000, 1000
OF_A_NODE = "SELECT * {{ :x{} :name ?name ; :size ?size }}"
LOOKUPS = {
    "Two values of a node": OF_A_NODE,
    "The instances of a class": "SELECT * {{ ?x a :C{} }}",
    "Their number": "SELECT (COUNT(*) AS ?n) {{ ?x a :C{} }}",
    "A node by its label, where some labels have tags": 'SELECT * {{ ?x rdfs:label "l{}" }}',
}


def run(workspace: Workspace) -> None:
    database = workspace.stack.enter_context(obdb.connect(workspace.folder / "hints"))

    def load(lines: list[str]) -> None:
        database.load(io.StringIO(PREFIXES + "\n".join(lines)), format="turtle")

    load(
        [f":C{n} rdfs:subClassOf :Kind{n // 10} ." for n in range(CLASSES)]
        + [
            f':x{n} a :C{n % CLASSES} ; :name "n{n}" ; :size {n} ; rdfs:label "l{n}", "e{n}"@en .'
            for n in range(NODES)
        ]
    )
    rows = [(title, *_ratios(database, text)) for title, text in LOOKUPS.items()]
    load([f":x{n} owl:sameAs :y{n} ." for n in range(0, NODES, 2)])
    rows.append(
        ("Two values of a node, with `owl:sameAs` in the data", *_ratios(database, OF_A_NODE))
    )
    print_table("With the checks, against without", ("Lookup", "Prepared", "Compiled"), rows)


def _ratios(database: obdb.Database, template: str) -> list[str]:
    def ask(is_checked: bool, padding: int, numbers: "count[int]") -> None:
        # The comment gives each contender a template of its own, or is too long for any.
        text = f"{PREFIXES}{template.format(next(numbers) % CLASSES)} # {is_checked}"
        vars(compiler)["run_checks"] = run_checks if is_checked else _no_checks
        with database.query(text + " " * padding) as result:
            assert list(result) and not result.warnings

    ratios = []
    for padding, rounds in ((0, 2000), (LONGEST_TEXT, 200)):
        taken = medians(
            {
                on: partial(ask, on, padding, count(on * CLASSES // 2))
                for on in (False, True)  # so that the checks are left on
            },
            rounds,
        )
        ratios.append(f"{taken[True] / taken[False]:.2f}")
    return ratios


def _no_checks(*_: object) -> None:
    pass
