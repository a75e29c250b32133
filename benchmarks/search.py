"""Search among a million generated names, against a scan with CONTAINS; and the index's cost."""

from collections.abc import Callable
from functools import partial
from itertools import accumulate, cycle
from pathlib import Path
from random import Random

import obdb
from benchmarks.timing import medians, milliseconds, print_table, ratio_text, seconds
from benchmarks.workspace import Workspace
from obdb.schema.terms.term import RDF

EX, RDFS = "http://example.org/", "http://www.w3.org/2000/01/rdf-schema#"
PREFIXES = f"PREFIX : <{EX}> PREFIX rdfs: <{RDFS}> PREFIX obdb: <urn:obdb:> "
NAMES, WORDS, CLASSES = 1_000_000, 50_000, 1000
ROUNDS = 9
_SYLLABLES = [c + v for c in "bcdfghklmnprstvz" for v in ("a", "e", "i", "o", "u", "an", "er")]


def run(workspace: Workspace) -> None:
    random, file = Random(1), workspace.folder / "names.nt"
    vocabulary = [_word(random) for _ in range(WORDS)]
    samples = _write(file, random, vocabulary, workspace.scaled(NAMES))
    database = workspace.stack.enter_context(obdb.connect(workspace.folder / "search"))
    database.config("search", "off")
    loading, size = seconds(partial(database.load, file)), database.info()["bytes"]
    indexing = seconds(partial(database.config, "search", "on"))
    index = database.info()["name_index"]["bytes"]
    print_table(
        f"The index of {workspace.scaled(NAMES):,} generated names",
        ("", "Without it", "It adds", "Share"),
        [
            ("Loading", f"{loading:.1f} s", f"{indexing:.1f} s", f"{indexing / loading:.2f}"),
            ("Room", f"{size / 1e6:.0f} MB", f"{index / 1e6:.0f} MB", f"{index / size:.2f}"),
        ],
    )

    _compare(database, vocabulary, samples)


def _compare(database: obdb.Database, vocabulary: list[str], samples: list[str]) -> None:
    usual = [word for word in vocabulary[1000:] if word.isascii()][:20]
    common = vocabulary[:20]
    search = database.search

    def rows(pattern: str, words: str) -> list[obdb.Row]:
        return list(database.query(PREFIXES + pattern.replace("WORDS", f'"{words}"')))

    named = "?s rdfs:label ?name FILTER"
    word = usual[0]
    starts = f'REGEX(?name, "(^| ){word.replace("e", "[eé]")}", "i")'
    scanned = {str(s) for (s,) in rows(f"SELECT ?s {{ {named} {starts} }}", "")}
    matched = {str(s) for (s,) in rows(f"SELECT ?s {{ {named} obdb:matches(?name, WORDS) }}", word)}
    assert scanned == matched == {hit.iri for hit in search(word, limit=NAMES)}, word

    contenders: dict[str, tuple[Callable[[str], object], list[str]]] = {
        "A scan with CONTAINS": (
            partial(rows, f"SELECT * {{ {named} CONTAINS(?name, WORDS) }}"),
            usual,
        ),
        "Search: a word": (search, usual),
        "Search: a whole name": (search, samples),
        "Search: one letter": (search, [word[0] for word in usual]),
        "Search: two letters": (search, [word[:2] for word in usual]),
        "Search: two of the 20 commonest words": (
            search,
            [f"{one} {other}" for one, other in zip(common, reversed(common), strict=True)],
        ),
        "Search: one letter, under a tenth of the nodes": (
            partial(search, under=EX + "Group1"),
            [word[0] for word in usual],
        ),
        "Search: one letter, under a thousandth": (
            partial(search, under=EX + "Class1"),
            [word[0] for word in usual],
        ),
        "`obdb:matches`: a word": (
            partial(rows, f"SELECT * {{ {named} obdb:matches(?name, WORDS) }}"),
            usual,
        ),
        "`obdb:matches`: a word, counted by class": (
            partial(
                rows,
                f"SELECT ?c (COUNT(*) AS ?n) {{ ?s a ?c . {named} obdb:matches(?name, WORDS) }}"
                " GROUP BY ?c",
            ),
            usual,
        ),
    }
    taken = medians({title: _in_turn(*each) for title, each in contenders.items()}, ROUNDS)
    scan = taken["A scan with CONTAINS"]
    print_table(
        f"Medians of {ROUNDS}, with other words each time",
        ("Question", "Time", "Scan / this"),
        [(title, milliseconds(time), ratio_text(scan / time)) for title, time in taken.items()],
    )


def _in_turn(ask: Callable[[str], object], searches: list[str]) -> Callable[[], object]:
    turns = cycle(searches)
    return lambda: ask(next(turns))


def _word(random: Random) -> str:
    word = "".join(random.choices(_SYLLABLES, k=random.randint(2, 4)))
    return word.replace("e", "é", 1) if random.random() < 0.1 else word


def _write(file: Path, random: Random, vocabulary: list[str], names: int) -> list[str]:
    """Names of one to four words, whose frequencies follow Zipf's law. Returns some of them."""
    weights = list(accumulate(1 / rank for rank in range(10, len(vocabulary) + 10)))
    samples = []
    with file.open("w", encoding="utf-8") as out:
        for n in range(CLASSES):
            out.write(f"<{EX}Class{n}> <{RDFS}subClassOf> <{EX}Group{n % 10}> .\n")
        for n in range(names):
            words = random.choices(
                vocabulary, cum_weights=weights, k=random.choice((1, 2, 3, 3, 4))
            )
            name = " ".join(words).capitalize()
            samples += [name] * (n < 20)
            out.write(f'<{EX}n{n}> <{RDFS}label> "{name}" .\n')
            out.write(f"<{EX}n{n}> <{RDF}type> <{EX}Class{n % CLASSES}> .\n")
    return samples
