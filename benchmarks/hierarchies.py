"""Labels against recursive SQL, on the WordNet workload."""

from functools import partial

import obdb
from benchmarks.timing import agreeing_medians, milliseconds, print_table
from benchmarks.wordnet import PHYSICAL_ENTITY, PREFIXES
from benchmarks.workspace import Workspace

_CLASS = f"wn:{PHYSICAL_ENTITY}"
QUESTIONS = {
    "Count the documents about physical entity": f"?d :about {_CLASS}",
    "Count the classes under physical entity": f"?c rdfs:subClassOf {_CLASS}",
    "Count all ancestor pairs": "?c rdfs:subClassOf+ ?ancestor",
    "Count the documents about dog": "?d :about wn:02084071",
}


def count(
    database: obdb.Database, pattern: str, prefixes: str = PREFIXES, **options: object
) -> int:
    query = f"{prefixes} SELECT (COUNT(*) AS ?n) {{ {pattern} }}"
    [(found,)] = database.query(query, **options)  # type: ignore[arg-type]
    return int(found)


def run(workspace: Workspace) -> None:
    loaded = workspace.wordnet()
    info = loaded.database.info()
    print_table(
        "Loading the WordNet workload",
        ("Triples", "Time", "Loader's memory", "With PostgreSQL's", "On disk"),
        [
            (
                f"{info['triples']:,}",
                f"{loaded.seconds:.0f} s",
                *(
                    f"{size / 1e6:,.0f} MB"
                    for size in (loaded.loader_bytes, loaded.total_bytes, info["bytes"])
                ),
            )
        ],
    )
    rows = []
    for question, pattern in QUESTIONS.items():
        ask = partial(count, loaded.database, pattern)
        taken = agreeing_medians({on: partial(ask, labels=on) for on in (True, False)})
        times = map(milliseconds, taken.values())
        rows.append((question, f"{ask():,}", *times, f"{taken[False] / taken[True]:.1f}"))
    print_table(
        "Labels and recursion", ("Question", "Answer", "Labels", "`--no-labels`", "Ratio"), rows
    )
