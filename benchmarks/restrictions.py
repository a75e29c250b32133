"""The whole Gene Ontology, with its relations as OWL restrictions, under `obdb use obo`."""

import random
import statistics
from functools import partial

from benchmarks.gene_ontology import read_edges
from benchmarks.timing import agreeing_medians, milliseconds, print_table, ratio_text, seconds
from benchmarks.workspace import Workspace
from obdb import Database

PREFIXES = """PREFIX obo: <http://purl.obolibrary.org/obo/>
PREFIX owl: <http://www.w3.org/2002/07/owl#>
PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
"""
PROPERTIES = {
    "part of": "obo:BFO_0000050",
    "regulates": "obo:RO_0002211",
    "negatively regulates": "obo:RO_0002212",
    "positively regulates": "obo:RO_0002213",
}
# The Relation Ontology's axioms about these four, as in the Gene Ontology's own files.
AXIOMS = """obo:RO_0002211 a owl:TransitiveProperty .
obo:RO_0002212 rdfs:subPropertyOf obo:RO_0002211 .
obo:RO_0002213 rdfs:subPropertyOf obo:RO_0002211 ; a owl:TransitiveProperty ;
    owl:propertyChainAxiom ( obo:RO_0002212 obo:RO_0002212 ) .
"""
QUESTIONS = {
    "The parts of the nucleus": "?x obo:BFO_0000050 obo:GO_0005634",
    "What regulates a metabolic process": "?x obo:RO_0002211 obo:GO_0008152",
    "What negatively regulates one": "?x obo:RO_0002212 obo:GO_0008152",
}
WRITES = 7


def run(workspace: Workspace) -> None:
    _, edges = read_edges(workspace.data)
    file = workspace.folder / "restrictions.ttl"
    file.write_text(PREFIXES + AXIOMS + "".join(f"{_axiom(*edge)} .\n" for edge in edges))
    loaded = workspace.load("restrictions", file)
    database = loaded.database
    using = seconds(partial(database.use, "obo"))
    info = database.info()
    pairs = sum(_count(database, f"?x {prop} ?y") for prop in PROPERTIES.values())
    print_table(
        "The Gene Ontology as restrictions",
        (
            "Edges in the file",
            "Loading",
            "`use obo`",
            "Edges stored",
            "Pairs of the four relations",
        ),
        [
            (
                f"{len(edges):,}",
                f"{loaded.seconds:.1f} s",
                f"{using:.1f} s",
                f"{info['derived_triples']:,}",
                f"{pairs:,}",
            )
        ],
    )

    rows = []
    for title, pattern in QUESTIONS.items():
        ask = partial(_count, database, pattern)
        taken = agreeing_medians({True: ask, False: partial(ask, labels=False)}, rounds=3)
        times = (*map(milliseconds, taken.values()), ratio_text(taken[False] / taken[True]))
        rows.append((title, f"{ask():,}", *times))
    print_table("Counting", ("Question", "Answers", "Labels", "Recursion", "Ratio"), rows)

    writes = []
    for kind in ("isa", "part of"):
        chosen = random.Random(0).sample([edge for edge in edges if edge[1] == kind], WRITES)
        updates = (f"{verb} {{ {_axiom(*edge, verb)} }}" for edge in chosen for verb in _VERBS)
        each = statistics.median(
            seconds(partial(database.update, PREFIXES + text, infer=False)) for text in updates
        )
        writes.append((kind.replace("isa", "is a"), milliseconds(each), f"1/{using / each:.0f}"))
    print_table("Deleting or inserting an edge", ("Edge", "Time", "Of `use obo`"), writes)
    assert database.info()["derived_triples"] == info["derived_triples"]
    assert database.check() == []


_VERBS = ("DELETE WHERE", "INSERT DATA")


def _axiom(child: str, kind: str, parent: str, verb: str = "") -> str:
    if kind == "isa":
        return f"<{child}> rdfs:subClassOf <{parent}>"
    restriction = f"owl:onProperty {PROPERTIES[kind]} ; owl:someValuesFrom <{parent}>"
    if verb == "DELETE WHERE":
        return f"<{child}> rdfs:subClassOf ?r . ?r {restriction}"
    return f"<{child}> rdfs:subClassOf [ {restriction} ]"


def _count(database: Database, pattern: str, *, labels: bool = True) -> int:
    query = f"{PREFIXES}SELECT (COUNT(*) AS ?n) {{ {pattern} }}"
    [(count,)] = database.query(query, labels=labels)
    return int(str(count))
