"""The WordNet workload: WordNet 3.0's nouns as classes, and generated documents about them."""

import random
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

SYNSET = "http://example.org/wordnet/"
EX = "http://example.org/"
PREFIXES = f"""PREFIX : <{EX}>
PREFIX wn: <{SYNSET}>
PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
"""
PHYSICAL_ENTITY = "00001930"

_TYPE = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"
_RDFS = "http://www.w3.org/2000/01/rdf-schema#"
_INTEGER = "<http://www.w3.org/2001/XMLSchema#integer>"
_HYPERNYM_POINTERS = ("@", "@i")
# About 5% of the hypernym edges fall below 0.7, and a third of the topics.
_EDGE_SKEW, _TOPIC_SKEW = 8, 3


class Synset(NamedTuple):
    word: str
    hypernyms: tuple[str, ...]


class Document(NamedTuple):
    year: int
    pages: int
    topics: list[str]


def read_nouns(folder: Path) -> dict[str, Synset]:
    """By offset, from the `data.noun` of a WordNet database."""
    synsets = {}
    for line in (folder / "data.noun").read_text(encoding="ascii").splitlines():
        if line.startswith(" "):
            continue  # the licence
        fields = line.partition(" | ")[0].split()
        pointers = fields[5 + 2 * int(fields[3], 16) :]
        hypernyms = (
            target
            for symbol, target in zip(pointers[::4], pointers[1::4], strict=True)
            if symbol in _HYPERNYM_POINTERS
        )
        synsets[fields[0]] = Synset(fields[4].replace("_", " "), tuple(hypernyms))
    return synsets


def generate_documents(offsets: list[str], count: int, seed: int = 1) -> Iterator[Document]:
    chance = random.Random(seed)
    for _ in range(count):
        year, pages = chance.randint(1900, 2025), chance.randint(1, 1000)
        yield Document(year, pages, chance.sample(offsets, 2))


def write_workload(
    path: Path, synsets: dict[str, Synset], documents: int, seed: int = 1, *, graded: bool = False
) -> None:
    """N-Triples; or, if `graded`, the same triples in Turtle, with generated degrees."""
    annotation = _annotations(seed, graded)
    with path.open("w", encoding="utf-8") as file:
        file.writelines(_ontology(synsets, annotation))
        file.writelines(_documents(generate_documents(list(synsets), documents, seed), annotation))


def write_hierarchy(path: Path, synsets: dict[str, Synset], *, graded: bool) -> None:
    """The workload's subclass edges alone."""
    lines = _ontology(synsets, _annotations(1, graded))
    path.write_text("".join(line for line in lines if "subClassOf> <" in line), encoding="utf-8")


def _annotations(seed: int, graded: bool) -> Callable[[int], str]:
    chance = random.Random(f"degrees {seed}")

    def annotation(skew: int) -> str:
        """A degree in hundredths, which is below x with a chance of about x ** skew."""
        return f" {{| <urn:obdb:degree> {max(chance.random() ** (1 / skew), 0.01):.2f} |}}"

    return annotation if graded else lambda _: ""


def _ontology(synsets: dict[str, Synset], annotation: Callable[[int], str]) -> Iterator[str]:
    yield "# The classes are WordNet's nouns (Princeton University); the documents are generated.\n"
    yield f"<{EX}about> <urn:obdb:propagatedBy> <{_RDFS}subClassOf> .\n"
    for offset, (word, hypernyms) in synsets.items():
        yield f'<{SYNSET}{offset}> <{_RDFS}label> "{word}" .\n'
        for hypernym in hypernyms:
            edge = f"<{SYNSET}{offset}> <{_RDFS}subClassOf> <{SYNSET}{hypernym}>"
            yield f"{edge}{annotation(_EDGE_SKEW)} .\n"


def _documents(documents: Iterator[Document], annotation: Callable[[int], str]) -> Iterator[str]:
    for number, (year, pages, topics) in enumerate(documents):
        document = f"<{EX}document/{number}>"
        yield f"{document} {_TYPE} <{EX}Document> .\n"
        yield f'{document} <{EX}title> "Generated document {number}" .\n'
        yield f'{document} <{EX}year> "{year}"^^{_INTEGER} .\n'
        yield f'{document} <{EX}pages> "{pages}"^^{_INTEGER} .\n'
        for topic in topics:
            yield f"{document} <{EX}about> <{SYNSET}{topic}>{annotation(_TOPIC_SKEW)} .\n"
