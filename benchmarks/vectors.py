"""Labels against automatic bitmaps and declared ones, on one database."""

import random
from functools import partial

import obdb
from benchmarks.timing import medians, milliseconds, print_table, seconds
from benchmarks.wordnet import PHYSICAL_ENTITY, PREFIXES
from benchmarks.workspace import Workspace

_DECLARATION = "INSERT DATA { :about <urn:obdb:vectorThresholds> ( 0.25 0.5 0.75 1.0 ) }"
_PHYSICAL, _ABSTRACTION, _ORGANISM, _EVENT, _DOG = (
    f"?d :about wn:{offset}"
    for offset in (PHYSICAL_ENTITY, "00002137", "00004475", "00029378", "02084071")
)
_THREE = f"{_PHYSICAL} . {_ABSTRACTION} . {_ORGANISM}"
_COUNT = "(COUNT(DISTINCT ?d) AS ?n)"
_WRITE = "Add a document"
_RECENT = "?d :year ?y FILTER(?y >= 2020)"
# What is selected, the pattern and the threshold.
_QUESTIONS = {
    "Count: physical entity, abstraction and organism": (_COUNT, _THREE, 0.5),
    "The same, with no threshold": (_COUNT, _THREE, None),
    "The same, between two thresholds": (_COUNT, _THREE, 0.73),
    "Count: organism or event": (_COUNT, f"{{ {_ORGANISM} }} UNION {{ {_EVENT} }}", 0.5),
    "Count: physical entity minus organism": (_COUNT, f"{_PHYSICAL} MINUS {{ {_ORGANISM} }}", 0.5),
    "Count: physical entity": (_COUNT, _PHYSICAL, 0.5),
    "The same count, between two thresholds": (_COUNT, _PHYSICAL, 0.73),
    "Count: organism, since 2020": (_COUNT, f"{_ORGANISM} . {_RECENT}", 0.5),
    "That count, between two thresholds": (_COUNT, f"{_ORGANISM} . {_RECENT}", 0.73),
    "List with titles: organism and event": ("*", f"{_ORGANISM} . {_EVENT} ; :title ?t", 0.75),
    "List: dog": ("?d", _DOG, 0.5),
}


def _answer(database: obdb.Database, name: str) -> list[tuple[object, ...]]:
    selected, pattern, threshold = _QUESTIONS[name]
    text = f"{PREFIXES} SELECT {selected} {{ {pattern} }}"
    return list(map(tuple, database.query(text, threshold=threshold)))


def _time_to_add_a_document(database: obdb.Database, offsets: list[str]) -> float:
    """It adds the same ones at each call, and takes them out again."""
    chance, added = random.Random(1), []

    def add() -> None:
        added.append(f":vectored{len(added)}")
        topics = (f"wn:{each} {{| <urn:obdb:degree> 0.8 |}}" for each in chance.sample(offsets, 2))
        database.update(f"""{PREFIXES} INSERT DATA {{ {added[-1]} a :Document ;
            :title "New" ; :year 2026 ; :pages 9 ; :about {", ".join(topics)} }}""")

    taken = medians({"add": add}, rounds=15)["add"]
    values = f"VALUES ?d {{ {' '.join(added)} }}"
    database.update(f"{PREFIXES} DELETE {{ ?d ?p ?o }} WHERE {{ {values} ?d ?p ?o }}", infer=False)
    return taken


def run(workspace: Workspace) -> None:
    database = workspace.wordnet(graded=True).database
    questions = {name: partial(_answer, database, name) for name in _QUESTIONS}

    def measure() -> tuple[dict[str, object], dict[str, float], float]:
        answers = {name: sorted(ask()) for name, ask in questions.items()}
        times = medians(questions, rounds=5)
        return dict(answers), times, _time_to_add_a_document(database, list(workspace.nouns))

    database.config("bitmap-budget", "0")
    expected, labels, plain_write = measure()
    size = database.info()["bytes"]
    changes = {
        "automatic": lambda: database.config("bitmap-budget", "10%"),
        "declared": lambda: database.update(PREFIXES + _DECLARATION),
    }
    columns, notes = [labels | {_WRITE: plain_write}], []
    for kind, change in changes.items():
        built = seconds(change)
        found, times, write = measure()
        if wrong := [name for name in questions if found[name] != expected[name]]:
            raise AssertionError(f"the answers differ: {wrong}")
        columns.append(times | {_WRITE: write})
        tables = (
            each for each in database.info()["vectors"] if each["declared"] == (kind == "declared")
        )
        notes.append(
            f"{kind} {built:.1f} s and {sum(each['bytes'] for each in tables) / 1e6:,.0f} MB"
        )
    database.update(f"{PREFIXES} DELETE WHERE {{ :about <urn:obdb:vectorThresholds> ?list }}")

    thresholds = {name: threshold or "none" for name, (_, _, threshold) in _QUESTIONS.items()}
    print_table(
        f"Beside the database's {size / 1e6:,.0f} MB, bitmaps took: {'; '.join(notes)}",
        ("Question", "Threshold", "Labels", "Automatic", "Declared"),
        (
            (name, thresholds.get(name, ""), *(milliseconds(times[name]) for times in columns))
            for name in columns[0]
        ),
    )
