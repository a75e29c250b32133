"""OWL 2 RL on ontologies with many defined classes: Brick, and generated ones of its shape."""

import gzip
import random
import statistics
import time
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import psutil
from rdflib import OWL, RDF, XSD, BNode, Literal

import obdb
from benchmarks.timing import print_table, ratio_text
from benchmarks.workspace import Workspace

ROUNDS = 5
CLASSES = 200
FILES = ("Brick-1.2.ttl", "soda_brick.ttl")

Triple = tuple[Any, ...]


class Cost(NamedTuple):
    seconds: float
    processor_seconds: float  # of this process and PostgreSQL's together


def run(workspace: Workspace) -> None:
    _compare(workspace)
    _grow(workspace)


def generated(classes: int) -> str:
    """A random tree of classes. Each has an instance, and is below an intersection of four
    `hasValue` restrictions. As in Brick, there is a shared restriction for each four classes.
    """
    chance, tags = random.Random(classes), range(max(4, classes // 4))
    lines = [
        "# Generated.",
        "PREFIX : <urn:example:> PREFIX owl: <http://www.w3.org/2002/07/owl#>",
        "PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>",
        *(f"_:has{tag} owl:onProperty :tag ; owl:hasValue :tag{tag} ." for tag in tags),
    ]
    for number in range(1, classes + 1):
        listed = " ".join(f"_:has{tag}" for tag in chance.sample(tags, 4))
        above = f":C{chance.randrange(number)}, [ owl:intersectionOf ( {listed} ) ]"
        lines.append(f":C{number} rdfs:subClassOf {above} . :x{number} a :C{number} .")
    return "\n".join(lines)


def about_individuals(triples: Iterable[Triple], individuals: set[Any]) -> set[Triple]:
    """Without blank nodes, whose names differ, and what holds of any individual at all."""
    return {
        (s, p, Literal(str(o)) if isinstance(o, Literal) and o.datatype == XSD.string else o)
        for s, p, o in triples
        if s in individuals
        and not isinstance(o, BNode)
        and (p, o) not in ((RDF.type, OWL.Thing), (OWL.sameAs, s))
    }


def individuals_of(database: obdb.Database) -> set[Any]:
    """The named nodes that have a class outside the vocabularies of the W3C."""
    query = """SELECT DISTINCT ?x {
        ?x a ?c FILTER(isIRI(?x) && isIRI(?c) && !STRSTARTS(STR(?c), "http://www.w3.org/")) }"""
    return {row[0] for row in database.query(query)}


def unpacked(source: Path, target: Path) -> list[Path]:
    for name in FILES:
        (target / name).write_bytes(gzip.decompress((source / f"{name}.gz").read_bytes()))
    return [target / name for name in FILES]


def by_obdb(database: obdb.Database) -> Iterable[Triple]:
    return map(tuple, database.query("SELECT * { ?s ?p ?o FILTER(isIRI(?s) && !isBlank(?o)) }"))


def by_reasonable(files: Iterable[Path]) -> list[Triple]:
    import reasonable

    reasoner = reasonable.PyReasoner()
    for file in files:
        reasoner.load_file(str(file))
    return list(reasoner.reason())


def _compare(workspace: Workspace) -> None:
    if not (find_spec("reasonable") and (workspace.data / "brick").is_dir()):
        print("\nBrick is skipped: it needs its files, and the package reasonable.")
        return
    files = unpacked(workspace.data / "brick", workspace.folder)
    ours, theirs = _medians(
        partial(_load, workspace, files), partial(_cost, partial(by_reasonable, files))
    )
    print_table(
        "Brick 1.2 and Soda Hall with OWL 2 RL",
        ("Reasoner", "Time", "Processor time"),
        [("obdb", *_text(ours)), ("reasonable", *_text(theirs)), _ratios(ours, theirs)],
    )
    with obdb.connect(workspace.folder / "brick") as database:
        database.config("entailment", "owl2rl")
        database.load(*files)
        individuals = individuals_of(database)
        found = about_individuals(by_obdb(database), individuals)
    expected = about_individuals(by_reasonable(files), individuals)
    rows = [("Both", "", len(found & expected))]
    for name, only in (("obdb", found - expected), ("reasonable", expected - found)):
        counts = Counter(p for _, p, _ in only).most_common() or [("", 0)]
        rows += ((f"Only {name}", prop, count) for prop, count in counts)
    print_table(
        f"Triples about {len(individuals):,} individuals", ("Found by", "Property", "Triples"), rows
    )


def _grow(workspace: Workspace) -> None:
    sizes = [max(4, workspace.scaled(CLASSES)) * factor for factor in (1, 10)]
    files = [workspace.folder / f"classes-{size}.ttl" for size in sizes]
    for size, file in zip(sizes, files, strict=True):
        file.write_text(generated(size))
    small, large = _medians(*(partial(_load, workspace, [file]) for file in files))
    print_table(
        "Generated classes, each below an intersection of four restrictions",
        ("Classes", "Time", "Processor time"),
        [(f"{sizes[0]:,}", *_text(small)), (f"{sizes[1]:,}", *_text(large)), _ratios(large, small)],
    )


def _load(workspace: Workspace, files: list[Path]) -> Cost:
    """Into a new database, whose start is not counted."""
    with TemporaryDirectory(dir=workspace.folder) as folder, obdb.connect(folder) as database:
        database.config("entailment", "owl2rl")
        server = psutil.Process(int(Path(folder, "postgres/postmaster.pid").read_text().split()[0]))
        return _cost(partial(database.load, *files), server)


def _cost(work: Callable[[], object], server: psutil.Process | None = None) -> Cost:
    def now() -> Cost:
        used = time.process_time()
        for process in (server, *server.children()) if server else ():
            with suppress(psutil.NoSuchProcess):
                used += sum(process.cpu_times()[:4])
        return Cost(time.perf_counter(), used)

    start = now()
    work()
    return Cost(*(end - began for began, end in zip(start, now(), strict=True)))


def _medians(*contenders: Callable[[], Cost]) -> list[Cost]:
    """They take turns, so that a busy moment of the machine hits each."""
    rounds = [[contender() for contender in contenders] for _ in range(ROUNDS)]
    return [
        Cost(*map(statistics.median, zip(*costs, strict=True)))
        for costs in zip(*rounds, strict=True)
    ]


def _text(cost: Cost) -> list[str]:
    return [f"{seconds:.2f} s" for seconds in cost]


def _ratios(one: Cost, other: Cost) -> list[str]:
    return ["Ratio", *(ratio_text(a / b) for a, b in zip(one, other, strict=True))]
