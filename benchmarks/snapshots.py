"""A snapshot of the WordNet workload, against ASK in an Oxigraph store in memory."""

import os
import random
import time
from functools import partial
from pathlib import Path

import psutil
import pyoxigraph
from rdflib import RDFS, URIRef

import obdb
from benchmarks.timing import agreeing_medians, milliseconds, print_table, seconds
from benchmarks.wordnet import SYNSET
from benchmarks.workspace import Workspace

QUESTIONS = 20_000
LEVELS = 10


def run(workspace: Workspace) -> None:
    source, file = workspace.folder / "wordnet-500000.nt", workspace.folder / "wordnet.snapshot"
    writing = seconds(partial(workspace.wordnet().database.snapshot, file))
    triples = [
        (URIRef(SYNSET + lower), RDFS.subClassOf, URIRef(SYNSET + upper))
        for lower, upper in _questions(workspace)
    ]
    open_snapshot = obdb.Snapshot  # so that the import is not timed
    _forget(file)
    start = time.perf_counter()
    snapshot = open_snapshot(file)
    snapshot.entails(*triples[0])
    first = time.perf_counter() - start
    read = sum(part.rss for part in psutil.Process().memory_maps() if part.path == str(file))
    size = file.stat().st_size
    print_table(
        "A snapshot of the WordNet workload",
        ("Writing it", "Size", "Of the N-Triples", "Opening it, and one question", "Read by then"),
        [
            (
                f"{writing:.0f} s",
                f"{size / 1e6:.1f} MB",
                f"{size / source.stat().st_size:.1%}",
                milliseconds(first),
                f"{read / size:.0%}",
            )
        ],
    )

    store = pyoxigraph.Store()
    store.bulk_load(path=source, format=pyoxigraph.RdfFormat.N_TRIPLES)
    asks = [f"ASK {{ <{s}> <{p}>+ <{o}> }}" for s, p, o in triples]
    taken = agreeing_medians(
        {
            "ASK in Oxigraph": lambda: [bool(store.query(ask)) for ask in asks],
            "`entails`": lambda: [snapshot.entails(s, p, o) for s, p, o in triples],
            "`entails_many`": lambda: snapshot.entails_many(triples),
        }
    )
    baseline = taken["ASK in Oxigraph"]
    print_table(
        f"Is x a kind of y, {LEVELS} levels above it?",
        ("Asked by", "For each question", "Times as fast"),
        [
            (name, f"{total / len(triples) * 1e6:.1f} µs", f"{baseline / total:.1f}")
            for name, total in taken.items()
        ],
    )


def _questions(workspace: Workspace) -> list[tuple[str, str]]:
    pairs = []
    for lower in workspace.nouns:
        path = [lower]
        while len(path) <= LEVELS and (parents := workspace.nouns[path[-1]].hypernyms):
            path.append(parents[0])
        pairs += [(lower, path[-1])] * (len(path) > LEVELS)
    return random.Random(1).sample(pairs, min(QUESTIONS, len(pairs)))


def _forget(file: Path) -> None:
    """Takes the file out of the system's cache."""
    with file.open("rb") as opened:
        os.posix_fadvise(opened.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
