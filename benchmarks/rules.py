"""OWL 2 RL on copies of LUBM: loading, what is stored, and the cost of a delete."""

import gzip
import statistics
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import pyoxigraph

import obdb
from benchmarks import lubm
from benchmarks.timing import milliseconds, print_table, seconds
from benchmarks.workspace import Workspace

COPIES = 11
ROUNDS = 7
_PREFIX = "PREFIX ub: <http://www.lehigh.edu/~zhp2/2004/0401/univ-bench.owl#>"
# Each finds triples of one kind.
DELETES = {
    "A name, which no rule reads": "?s ?p ?o FILTER(?p = ub:name)",
    "A course that a graduate student takes": (
        "?s a ub:GraduateStudent ; ?p ?o FILTER(?p = ub:takesCourse)"
    ),
    "A graduate student's class": "?s ?p ?o FILTER(?p = rdf:type && ?o = ub:GraduateStudent)",
    "The head of a department": "?s ?p ?o FILTER(?p = ub:headOf)",
    "A course's class": "?s ?p ?o FILTER(?p = rdf:type && ?o = ub:GraduateCourse)",
    "An edge of subOrganizationOf": "?s ?p ?o FILTER(?p = ub:subOrganizationOf)",
}


def write_copies(folder: Path, target: Path, copies: int) -> None:
    """The ontology, and the university under several names, as N-Triples."""
    ontology, data = lubm.sources(folder)
    text = gzip.decompress(data.read_bytes()).decode()
    with target.open("wb") as output:
        triples = pyoxigraph.parse(path=ontology, format=pyoxigraph.RdfFormat.RDF_XML)
        pyoxigraph.serialize(triples, output, pyoxigraph.RdfFormat.N_TRIPLES)
        for number in range(copies):
            copy = text.replace("University0.", f"University0-{number}.") if number else text
            triples = pyoxigraph.parse(copy, pyoxigraph.RdfFormat.TURTLE)
            pyoxigraph.serialize(triples, output, pyoxigraph.RdfFormat.N_TRIPLES)


def run(workspace: Workspace) -> None:
    file, copies = workspace.folder / "lubm.nt", max(1, workspace.scaled(COPIES))
    write_copies(workspace.data / "lubm", file, copies)
    with obdb.connect(workspace.folder / "lubm") as database:
        database.config("entailment", "owl2rl")
        loading = seconds(partial(database.load, file))
        students = len(list(database.query(f"{_PREFIX} SELECT ?x {{ ?x a ub:Student }}")))
        if students != 7790 * copies:
            raise AssertionError(f"{students} students are not those of {copies} universities")
        info = database.info()
        rows = [("obdb", f"{loading:.1f} s", f"{info['derived_triples']:,}")]
        print_table(
            f"Loading {info['triples']:,} triples of LUBM with OWL 2 RL",
            ("Reasoner", "Time", "Triples added"),
            [*rows, _with_reasonable(file, info["triples"])],
        )
        _deletes(database)


def _with_reasonable(file: Path, asserted: int) -> tuple[str, str, str]:
    if not find_spec("reasonable"):
        return "reasonable", "missing", ""
    import reasonable

    closure = []

    def reason() -> None:
        reasoner = reasonable.PyReasoner()
        reasoner.load_file(str(turtle))
        closure.extend(reasoner.reason())

    turtle = file.with_suffix(".ttl")
    turtle.symlink_to(file)
    return "reasonable", f"{seconds(reason):.1f} s", f"{len(closure) - asserted:,}"


def _deletes(database: obdb.Database) -> None:
    recomputing = []
    for _ in range(3):
        database.config("entailment", "rdfs")
        recomputing.append(seconds(partial(database.config, "entailment", "owl2rl")))
    anew = statistics.median(recomputing)
    rows = [("Applying all rules from scratch", milliseconds(anew), "1")]
    prefixes = f"{_PREFIX} PREFIX rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#>"
    for kind, pattern in DELETES.items():
        query = f"{prefixes} SELECT ?s ?p ?o {{ {pattern} }} LIMIT {ROUNDS}"
        times = []
        for row in list(database.query(query, infer=False)):
            triple = " ".join(term.n3() for term in row)
            times.append(seconds(partial(database.update, f"DELETE DATA {{ {triple} }}")))
            database.update(f"INSERT DATA {{ {triple} }}")
        taken = statistics.median(times)
        rows.append((kind, milliseconds(taken), f"1/{anew / taken:,.0f}"))
    print_table("Deleting one triple", ("What is deleted", "Time", "Of recomputing"), rows)
