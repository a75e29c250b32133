"""Range filters on generated years and dates, against the same filter in a form that must scan."""

import io
import random
from datetime import date
from functools import partial

import obdb
from benchmarks.timing import agreeing_medians, milliseconds, print_table, ratio_text
from benchmarks.workspace import Workspace

XSD = "http://www.w3.org/2001/XMLSchema#"
PREFIXES = f"PREFIX : <http://example.org/> PREFIX xsd: <{XSD}> "
ITEMS, FIRST, YEARS = 100_000, 1800, 200
# For each property: its title, its datatype, and what follows the year at the start of one.
PROPERTIES = {
    "number": ("Integers", "integer", ""),
    "year": ("gYears", "gYear", ""),
    "day": ("Dates", "date", "-01-01"),
    "anyDay": ("Dates, one of them before the year 1", "date", "-01-01"),
    "instant": ("dateTimes", "dateTime", "-01-01T00:00:00Z"),
}


def run(workspace: Workspace) -> None:
    database = workspace.stack.enter_context(obdb.connect(workspace.folder / "times"))
    database.load(io.StringIO("".join(_lines(int(ITEMS * workspace.scale)))), format="nt")

    def count(name: str, test: str) -> int:
        text = f"{PREFIXES} SELECT (COUNT(*) AS ?n) {{ ?s :{name} ?v FILTER({test}) }}"
        [(found,)] = database.query(text)
        return int(str(found))

    rows = []
    for name, (title, datatype, rest) in PROPERTIES.items():
        forms = {title: f'?v >= "{{}}{rest}"^^xsd:{datatype} && ?v < "{{}}{rest}"^^xsd:{datatype}'}
        if name in ("year", "day"):
            forms[f"{title}, by YEAR"] = "YEAR(?v) >= {} && YEAR(?v) < {}"
        for heading, form in forms.items():
            cells = []
            for years in (2, YEARS // 2):
                test = form.format(FIRST + 50, FIRST + 50 + years)
                tests = {"index": test, "scan": f"IF({test}, true, false)"}
                taken = agreeing_medians({k: partial(count, name, t) for k, t in tests.items()}, 3)
                cells += [milliseconds(taken["index"]), ratio_text(taken["scan"] / taken["index"])]
            rows.append((heading, *cells))
    header = ("Values", "1% pass", "Scan ÷ that", "50% pass", "Scan ÷ that")
    print_table("Counting the values in a range", header, rows)


def _lines(count: int) -> list[str]:
    chance, start = random.Random(1), date(FIRST, 1, 1).toordinal()
    rows = [(-1, "anyDay", "-0044-03-15")]
    for item in range(count):
        day = date.fromordinal(start + chance.randrange(YEARS * 365))
        clock = f"{chance.randrange(24):02}:{chance.randrange(60):02}:00Z"
        values = (day.year, day.year, day, day, f"{day}T{clock}")
        rows += [(item, name, str(value)) for name, value in zip(PROPERTIES, values, strict=True)]
    return [
        f'<http://example.org/i{item}> <http://example.org/{name}> "{lex}"'
        f"^^<{XSD}{PROPERTIES[name][1]}> .\n"
        for item, name, lex in rows
    ]
