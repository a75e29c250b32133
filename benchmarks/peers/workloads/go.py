"""The Gene Ontology, a dense DAG, with generated genes and annotations."""

import random
import sqlite3
from contextlib import closing
from pathlib import Path

from pyoxigraph import Literal

from benchmarks.peers.questions import TYPE, MissingDataError, Workload
from benchmarks.peers.workloads.hierarchy import Hierarchy
from benchmarks.peers.workloads.hierarchy_questions import questions
from benchmarks.wordnet import EX, PREFIXES
from benchmarks.workspace import Workspace

GENES = 100_000
MOST_ANNOTATIONS = 20

_IN_PACKAGE = "usr/lib/R/site-library/GO.db/extdata/GO.sqlite"
_HOW_TO_GET = (
    "On Debian, this unpacks the Gene Ontology without installing R: `mkdir -p build && cd build"
    " && apt-get download r-bioc-go.db && dpkg -x r-bioc-go.db_*.deb go`"
)
_LABEL = "http://www.w3.org/2000/01/rdf-schema#label"


def build(workspace: Workspace, file: Path) -> Workload:
    places = (
        workspace.data / "go/GO.sqlite",
        Path("build/go", _IN_PACKAGE),
        Path("/", _IN_PACKAGE),
    )
    source = next(filter(Path.exists, places), None)
    if source is None:
        raise MissingDataError(_HOW_TO_GET)
    names, parents = _read(source)
    chance, terms = random.Random(1), list(names)
    annotations = [
        chance.sample(terms, chance.randint(1, MOST_ANNOTATIONS))
        for _ in range(workspace.scaled(GENES))
    ]
    hierarchy = Hierarchy(parents, ":below", "term", ":annotatedWith", "gene", annotations)
    with file.open("w", encoding="utf-8") as output:
        output.write("# The terms are the Gene Ontology's; the genes are generated.\n")
        output.write(f"<{EX}below> <{TYPE}> <urn:obdb:OrderProperty> .\n")
        output.write(f"<{EX}annotatedWith> <urn:obdb:propagatedBy> <{EX}below> .\n")
        for term, name in names.items():
            output.write(f"<{term}> <{_LABEL}> {Literal(name)} .\n")
            output.writelines(f"<{term}> <{EX}below> <{parent}> .\n" for parent in parents[term])
        output.writelines([*hierarchy.links(), *hierarchy.choices()])
    return Workload("Gene Ontology", file, PREFIXES, list(questions(hierarchy)))


def _read(source: Path) -> tuple[dict[str, str], dict[str, list[str]]]:
    """Names and parents, by IRI. Is-a, part-of and regulates all count as edges of one order."""
    iris, names = {}, {}
    with closing(sqlite3.connect(f"{source.resolve().as_uri()}?mode=ro", uri=True)) as database:
        # The package adds a root of its own above the three ontologies.
        terms = "SELECT _id, go_id, term FROM go_term WHERE ontology <> 'universal' ORDER BY go_id"
        for key, code, name in database.execute(terms):
            iris[key] = f"http://purl.obolibrary.org/obo/{code.replace(':', '_')}"
            names[iris[key]] = name
        parents: dict[str, list[str]] = {iri: [] for iri in names}
        edges = (f"SELECT _id, _parent_id FROM go_{part}_parents" for part in ("bp", "mf", "cc"))
        for child, parent in database.execute(" UNION ".join(edges)):
            if parent in iris:
                parents[iris[child]].append(iris[parent])
    return names, parents
