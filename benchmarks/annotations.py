"""Annotations and LATERAL on generated documents, against Oxigraph in memory, in this process."""

import random
from collections.abc import Iterator
from functools import partial

import pyoxigraph

import obdb
from benchmarks.timing import agreeing_medians, milliseconds, print_table, ratio_text, seconds
from benchmarks.workspace import Workspace

PREFIXES = "PREFIX : <http://example.org/> PREFIX obdb: <urn:obdb:> "
DOCUMENTS, FACETS, TOPICS_EACH, DOCUMENTS_OF_A_SOURCE = 100_000, 20, 100, 50
COUNT = "SELECT (COUNT(*) AS ?n)"
TOP = "{{ SELECT {0} ?doc ?rank {{ ?doc {1} {0} ; :rank ?rank }} ORDER BY DESC(?rank) LIMIT 3 }}"
QUESTIONS = {
    "A document's sources": "SELECT ?by { :d7 :about ?topic {| :source ?by |} }",
    "A topic's sources": "SELECT ?doc ?by { ?doc :about :t7 {| :source ?by |} }",
    "A source's triples": "SELECT ?doc ?topic { ?doc :about ?topic {| :source :s7 |} }",
    "The same, with any property": "SELECT * { ?doc ?p ?topic {| :source :s7 |} }",
    "Count those with one code": f"{COUNT} {{ ?doc :about ?topic {{| :code 'c1' |}} }}",
    "Count all annotated triples": f"{COUNT} {{ ?doc :about ?topic {{| :source ?by |}} }}",
    "The top three of each topic in a facet": (
        f"SELECT * {{ ?topic :in :f1 LATERAL {TOP.format('?topic', ':about')} }}"
    ),
    "The top three of each facet": (
        f"SELECT * {{ ?facet a :Facet LATERAL {TOP.format('?facet', ':filedIn')} }}"
    ),
}


def run(workspace: Workspace) -> None:
    file = workspace.folder / "annotations.ttl"
    file.write_text("\n".join(_lines(workspace.scaled(DOCUMENTS))))
    database = workspace.stack.enter_context(obdb.connect(workspace.folder / "annotations"))
    print(f"Loaded in {seconds(partial(database.load, file)):.1f} s")
    store = pyoxigraph.Store()
    store.load(path=file)

    def ours(text: str) -> list[list[str]]:
        return sorted(sorted(map(str, row)) for row in database.query(PREFIXES + text))

    def theirs(text: str) -> list[list[str]]:
        # Oxigraph has no inference, so it needs a path for the propagated property.
        rows = store.query(PREFIXES + text.replace(":filedIn", ":filedIn/:in*"))
        assert isinstance(rows, pyoxigraph.QuerySolutions)
        return sorted(sorted(term.value for term in row) for row in rows)

    rows = []
    for title, text in QUESTIONS.items():
        taken = agreeing_medians({each: partial(each, text) for each in (ours, theirs)}, 5)
        times = map(milliseconds, taken.values())
        rows.append((title, len(ours(text)), *times, ratio_text(taken[theirs] / taken[ours])))
    print_table("Annotations and LATERAL", ("Question", "Rows", "obdb", "Oxigraph", "Ratio"), rows)


def _lines(documents: int) -> Iterator[str]:
    chance, topics = random.Random(1), FACETS * TOPICS_EACH
    yield f"{PREFIXES} :in a obdb:OrderProperty . :filedIn obdb:propagatedBy :in ."
    yield from (f":f{facet} a :Facet ." for facet in range(FACETS))
    yield from (f":t{topic} :in :f{topic % FACETS} ." for topic in range(topics))
    for number, rank in enumerate(chance.sample(range(documents), documents)):
        topic = chance.randrange(topics)
        source = chance.randrange(documents // DOCUMENTS_OF_A_SOURCE)
        yield (
            f":d{number} a :Document ; :rank {rank} ; :filedIn :t{topic} ;"
            f" :about :t{topic} {{| :source :s{source} ; :code 'c{chance.randrange(10)}' |}} ."
        )
