"""A data portal: generated items, described by the Gene Ontology, WordNet and a thesaurus."""

import random
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, islice
from typing import NamedTuple, TypeVar

from pyoxigraph import Literal

from benchmarks.gene_ontology import read_terms
from benchmarks.peers.questions import RDFS, TYPE
from benchmarks.peers.workloads.hierarchy import Hierarchy
from benchmarks.peers.workloads.wordings import WITHIN
from benchmarks.unesco import SKOS, Concept, read_concepts
from benchmarks.wordnet import EX, SYNSET
from benchmarks.workspace import Workspace

T = TypeVar("T")

ITEMS = 300_000
YEARS = range(1990, 2026)
STATUSES = {"published": 70, "reviewed": 20, "draft": 8, "withdrawn": 2}  # in percent
SUBCLASS, BROADER = "rdfs:subClassOf", "skos:broader"

_ITEMS_PER_SPECIMEN, _COUNTRIES, _GRAPHS = 10, 60, 4
_NAMESPACES = {"": EX, "rdfs": RDFS, "skos": SKOS}
PREFIXES = "".join(f"PREFIX {name}: <{iri}>\n" for name, iri in _NAMESPACES.items())


class Item(NamedTuple):
    at: int
    title: str
    year: int
    downloads: int  # no two have the same, so that a sorted page is one answer
    status: str
    has_doi: bool
    specimen: int
    cites: Sequence[int]

    @property
    def iri(self) -> str:
        return f"{EX}item/{self.at}"

    @property
    def doi(self) -> str | None:
        return f"generated/{self.at}" if self.has_doi else None


@dataclass(frozen=True)
class Portal:
    items: Sequence[Item]
    function: Hierarchy  # the items' terms of the Gene Ontology
    topic: Hierarchy  # their classes of WordNet
    subject: Hierarchy  # their concepts of the UNESCO Thesaurus
    specimen_class: Hierarchy  # the specimens' types, from WordNet
    countries: Sequence[str]  # of each specimen
    names: Mapping[str, str]  # of the terms and the classes
    concepts: Mapping[str, Concept]

    @property
    def facets(self) -> tuple[Hierarchy, ...]:
        return self.function, self.topic, self.subject

    def declarations(self) -> Iterator[str]:
        yield f"<{expanded(BROADER)}> <{TYPE}> <urn:obdb:OrderProperty> .\n"
        for facet in self.facets:
            yield f"<{expanded(facet.link)}> <urn:obdb:propagatedBy> <{expanded(facet.order)}> .\n"

    def ntriples(self) -> Iterator[str]:
        yield "# The hierarchies are the Gene Ontology's, WordNet's and the UNESCO Thesaurus's.\n"
        yield "# The items and the specimens are generated.\n"
        for node, name in self.names.items():
            yield f"<{node}> <{RDFS}label> {Literal(name)} .\n"
        for node, concept in self.concepts.items():
            for language, name in concept.names.items():
                yield f"<{node}> <{SKOS}prefLabel> {Literal(name, language=language)} .\n"
        for facet in self.facets:
            order = expanded(facet.order)
            for node, parents in facet.parents.items():
                yield from (f"<{node}> <{order}> <{parent}> .\n" for parent in parents)
        for at, (of_class,) in enumerate(self.specimen_class.objects):
            yield f"<{EX}specimen/{at}> <{TYPE}> <{of_class}> .\n"
            yield f'<{EX}specimen/{at}> <{EX}country> "{self.countries[at]}" .\n'
        for item in self.items:
            yield from self.about(item)

    def about(self, item: Item) -> Iterator[str]:
        yield f"<{item.iri}> <{TYPE}> <{EX}Item> .\n"
        yield from (f"<{item.iri}> <{EX}{p}> {o} .\n" for p, o in self._statements(item))

    def nquads(self) -> Iterator[str]:
        """The same triples, dealt out to a few named graphs by their subjects."""
        for line in self.ntriples():
            graph = zlib.crc32(line.partition(" ")[0].encode()) % _GRAPHS
            yield line if line.startswith("#") else f"{line[:-2]}<{EX}graph/{graph}> .\n"

    def closure(self) -> Iterator[str]:
        """The reflexive closure of each hierarchy, as N-Triples."""
        for facet in self.facets:
            for node in facet.parents:
                for above in sorted(facet.at_or_above(node)):
                    yield f"<{node}> <{EX}{WITHIN}> <{above}> .\n"

    def _statements(self, item: Item) -> Iterator[tuple[str, object]]:
        for name in ("title", "year", "downloads", "status", "doi"):
            if (value := getattr(item, name)) is not None:
                yield name, Literal(value)
        yield "specimen", f"<{EX}specimen/{item.specimen}>"
        yield from (("cites", f"<{EX}item/{at}>") for at in item.cites)
        for facet in self.facets:
            yield from ((facet.link[1:], f"<{node}>") for node in facet.objects[item.at])


def expanded(prefixed: str) -> str:
    prefix, name = prefixed.split(":")
    return _NAMESPACES[prefix] + name


def generate(workspace: Workspace) -> Portal:
    names, terms = read_terms(workspace.data, only_is_a=True)
    concepts = read_concepts(workspace.data)
    classes = {}
    for offset, noun in workspace.nouns.items():
        names[SYNSET + offset] = noun.word
        classes[SYNSET + offset] = [SYNSET + hypernym for hypernym in noun.hypernyms]
    broader = {iri: concept.broader for iri, concept in concepts.items()}
    chance, count = random.Random(1), workspace.scaled(ITEMS)
    specimens = max(1, count // _ITEMS_PER_SPECIMEN)

    def some(values: Sequence[T], shares: Mapping[int, int]) -> list[tuple[T, ...]]:
        """For each item, a few values. `shares` says in percent how many items get how many."""
        lengths = chance.choices(list(shares), list(shares.values()), k=count)
        drawn = iter(_skewed(values, sum(lengths), chance))
        return [tuple(dict.fromkeys(islice(drawn, length))) for length in lengths]

    functions = some(list(terms), {1: 40, 2: 30, 3: 15, 4: 10, 8: 5})
    topics = some(list(classes), {1: 60, 2: 40})
    subjects = some(list(broader), {1: 50, 2: 35, 3: 15})
    columns = (
        range(count),
        [f"On {names[topic]} (generated item {at})" for at, (topic, *_) in enumerate(topics)],
        chance.choices(YEARS, [1.08**age for age in range(len(YEARS))], k=count),
        chance.sample(range(10 * count), count),
        chance.choices(list(STATUSES), list(STATUSES.values()), k=count),
        chance.choices((True, False), (60, 40), k=count),
        chance.choices(range(specimens), k=count),
        some(range(count), {0: 55, 1: 25, 2: 12, 4: 8}),
    )
    types = [(node,) for node in _skewed(list(classes), specimens, chance)]
    return Portal(
        list(map(Item, *columns)),
        Hierarchy(terms, SUBCLASS, "term", ":function", "item", functions),
        Hierarchy(classes, SUBCLASS, "class", ":topic", "item", topics),
        Hierarchy(broader, BROADER, "concept", ":subject", "item", subjects),
        Hierarchy(classes, SUBCLASS, "class", "a", "specimen", types),
        _skewed([f"Country {at}" for at in range(_COUNTRIES)], specimens, chance),
        names,
        concepts,
    )


def _skewed(values: Sequence[T], count: int, chance: random.Random) -> list[T]:
    """Draws by the Zipf-Mandelbrot law: a few values are very common, and most are rare."""
    ranked = chance.sample(values, len(values))
    weights = accumulate(1 / (rank + 5) for rank in range(len(ranked)))
    return chance.choices(ranked, cum_weights=list(weights), k=count)
