"""Small writes against a full relabel, with few documents and with ten times as many."""

import random
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import count

import psycopg

from benchmarks.timing import medians, milliseconds, print_table, seconds
from benchmarks.wordnet import PREFIXES, Synset
from benchmarks.workspace import Loaded, Workspace
from obdb.postgres.embedded import EmbeddedServer
from obdb.schema.catalog.reading import read_catalog
from obdb.storage.bitmaps.review import Backlog
from obdb.storage.labels.store import Findings
from obdb.storage.maintenance import Maintenance


def _subtrees_of_about_100(nouns: dict[str, Synset]) -> dict[str, set[str]]:
    children = defaultdict(list)
    for offset, synset in nouns.items():
        for hypernym in synset.hypernyms:
            children[hypernym].append(offset)

    def below(offset: str) -> set[str]:
        return {offset}.union(*map(below, children.get(offset, ())))

    subtrees = {offset: below(offset) for offset in children}
    return {offset: nodes for offset, nodes in subtrees.items() if 100 <= len(nodes) <= 120}


def _writes(nouns: dict[str, Synset]) -> dict[str, Iterator[str]]:
    chance, offsets = random.Random(1), list(nouns)

    def moves() -> Iterator[str]:
        for root, nodes in _subtrees_of_about_100(nouns).items():
            parent = next(each for each in chance.sample(offsets, 200) if each not in nodes)
            yield f"""DELETE DATA {{ wn:{root} rdfs:subClassOf wn:{nouns[root].hypernyms[0]} }} ;
                      INSERT DATA {{ wn:{root} rdfs:subClassOf wn:{parent} }}"""

    return {
        "Add a leaf": (
            f"INSERT DATA {{ :leaf{n} rdfs:subClassOf wn:{chance.choice(offsets)} }}"
            for n in count()
        ),
        "Move a subtree of 100 to 120 classes": moves(),
        "Add a document": (
            f"""INSERT DATA {{ :new{n} a :Document ; :title "New {n}" ; :year 2026 ; :pages 9 ;
                :about wn:{chance.choice(offsets)}, wn:{chance.choice(offsets)} }}"""
            for n in count()
        ),
    }


def _full_relabel(loaded: Loaded) -> float:
    """The labels and their copies, and nothing else. It is rolled back."""
    with (
        EmbeddedServer(loaded.folder) as server,
        psycopg.connect(server.conninfo, autocommit=True) as connection,
    ):
        with connection.transaction(force_rollback=True):
            maintenance = Maintenance(connection, read_catalog(connection), Findings(), Backlog())
            taken = seconds(maintenance.relabel_all)
        connection.execute("VACUUM")
    return taken


def _next_write(loaded: Loaded, texts: Iterator[str]) -> Callable[[], object]:
    return lambda: loaded.database.update(PREFIXES + next(texts))


def run(workspace: Workspace) -> None:
    small, large = workspace.wordnet(50_000), workspace.wordnet()
    relabel = _full_relabel(large)
    for_small, for_large = _writes(workspace.nouns), _writes(workspace.nouns)
    rows = []
    for name in for_large:
        contenders = {
            "few": _next_write(small, for_small[name]),
            "many": _next_write(large, for_large[name]),
        }
        few, many = medians(contenders, rounds=15).values()
        rows.append(
            (
                name,
                milliseconds(many),
                f"1/{relabel / many:.0f}",
                milliseconds(few),
                f"{many / few:.2f}",
            )
        )
    print_table(
        f"Writes, each committed with fsync on; a full relabel took {relabel:.1f} s",
        ("Write", "Time", "Of a full relabel", "With a tenth of the documents", "Ratio"),
        rows,
    )
    if problems := small.database.check():
        raise AssertionError(problems)
