"""Importing a million generated rows, against loading the same triples."""

import os
import subprocess
import sys
import time
import zipfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from random import Random
from typing import NamedTuple

import psutil
import xlsxwriter

import obdb
from benchmarks.timing import print_table, progress, ratio_text
from benchmarks.workspace import Workspace
from obdb.schema.terms.term import RDF, XSD

EX, SKOS = "http://example.org/", "http://www.w3.org/2004/02/skos/core#"
ROWS, CONCEPTS = 1_000_000, 20_000
HEADER = ("id", "title", "year", "subject")
OPTIONS = ("--class", ":Book", "--base", EX, "--link", "subject=skos:broaderTransitive")
SUMMARY = f"""
    SELECT (COUNT(*) AS ?n) (SUM(?year) AS ?years) {{
        ?book a <{EX}Book> ; <{EX}title> [] ; <{EX}year> ?year ; <{EX}subject> <{EX}c1> }}"""


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float  # of the command and of PostgreSQL
    peak_bytes: int  # of the command


def run(workspace: Workspace) -> None:
    folder, count = workspace.folder, workspace.scaled(ROWS)
    _write_thesaurus(folder / "thesaurus.nt")
    _write_triples(folder / "books.nt", count)
    _write_csv(folder / "books.csv", count, edit_every=count + 1)
    _write_csv(folder / "edited.csv", count, edit_every=100)
    _write_xlsx(folder / "books.xlsx", count)
    costs, answers = {}, set()
    for ending in ("nt", "csv", "xlsx"):
        target, file = folder / f"import-{ending}", folder / f"books.{ending}"
        with obdb.connect(target) as database:
            database.config("search", "off")  # the index would add the same time to both sides
            database.load(folder / "thesaurus.nt")
            database.use("skos")
            if ending == "nt":
                costs["`load`, N-Triples"] = _measure(target, "load", file)
            else:
                costs[f"`import`, {ending}"] = _measure(target, "import", file, *OPTIONS)
            answers.add((*map(tuple, database.query(SUMMARY)), database.info()["triples"]))
            if ending == "csv":
                again = _measure(target, "import", folder / "edited.csv", *OPTIONS)
                costs["Again, with one row in 100 edited"] = again
    assert len(answers) == 1, answers
    loading = next(iter(costs.values()))
    print_table(
        f"{count:,} generated rows, {4 * count:,} triples, linked by name to {CONCEPTS:,} concepts",
        ("Command", "Time", "Speed / load's", "The same by CPU time", "Peak memory"),
        [
            (
                title,
                f"{cost.seconds:.1f} s",
                ratio_text(loading.seconds / cost.seconds),
                ratio_text(loading.cpu_seconds / cost.cpu_seconds),
                f"{cost.peak_bytes / 1e6:.0f} MB",
            )
            for title, cost in costs.items()
        ],
    )


def _measure(target: Path, *arguments: str | Path) -> Cost:
    server = psutil.Process(int((target / "postgres/postmaster.pid").read_text().split()[0]))
    before, start = _cpu_seconds(server), time.perf_counter()
    command = subprocess.Popen([sys.executable, "-m", "obdb", "--db", target, *arguments])
    _, status, usage = os.wait4(command.pid, 0)
    taken = time.perf_counter() - start
    command.returncode = os.waitstatus_to_exitcode(status)
    if command.returncode:
        raise SystemExit(f"{arguments} failed")
    time.sleep(0.3)  # for its backends to end, and be counted
    cpu = usage.ru_utime + usage.ru_stime + _cpu_seconds(server) - before
    progress(f"{cpu:.1f} CPU-seconds, {taken:.1f} s")
    return Cost(taken, cpu, usage.ru_maxrss * 1024)


def _cpu_seconds(server: psutil.Process) -> float:
    times = server.cpu_times()
    return times.children_user + times.children_system


def _rows(count: int) -> Iterator[tuple[str, str, int, int]]:
    random = Random(1)
    for n in range(count):
        title = f"Notes on item {random.randrange(10**9)}"
        yield f"B{n:07}", title, random.randrange(1900, 2025), random.randrange(CONCEPTS)


def _write_thesaurus(file: Path) -> None:
    with file.open("w", encoding="utf-8") as out:
        for n in range(CONCEPTS):
            out.write(f'<{EX}c{n}> <{SKOS}prefLabel> "Thème {n}"@fr .\n')
            out.write(f"<{EX}c{n}> <{SKOS}broader> <{EX}c{(n - 1) // 8}> .\n" * (n > 0))


def _write_triples(file: Path, count: int) -> None:
    with file.open("w") as out:
        out.write(f"<{EX}subject> <urn:obdb:propagatedBy> <{SKOS}broaderTransitive> .\n")
        for key, title, year, concept in _rows(count):
            out.write(
                f'<{EX}{key}> <{RDF}type> <{EX}Book> .\n<{EX}{key}> <{EX}title> "{title}" .\n'
                f'<{EX}{key}> <{EX}year> "{year}"^^<{XSD}integer> .\n'
                f"<{EX}{key}> <{EX}subject> <{EX}c{concept}> .\n"
            )


def _write_csv(file: Path, count: int, edit_every: int) -> None:
    with file.open("w") as out:
        out.write(",".join(HEADER) + "\n")
        for n, (key, title, year, concept) in enumerate(_rows(count), 1):
            out.write(f"{key},{title},{year + (n % edit_every == 0)},theme {concept}\n")


def _write_xlsx(file: Path, count: int) -> None:
    """With shared strings, as Excel saves it. A library would take longer than the import."""
    empty = file.with_name("empty.xlsx")
    with xlsxwriter.Workbook(empty) as book:
        book.add_worksheet().write_row(0, 0, HEADER)
    namespace = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
    first = len(HEADER) + CONCEPTS

    def strings() -> Iterator[str]:
        yield f"<sst {namespace}>"
        for text in (*HEADER, *(f"theme {n}" for n in range(CONCEPTS))):
            yield f"<si><t>{text}</t></si>"
        for key, title, _, _ in _rows(count):
            yield f"<si><t>{key}</t></si><si><t>{title}</t></si>"
        yield "</sst>"

    def sheet() -> Iterator[str]:
        yield f'<worksheet {namespace}><sheetData><row r="1">'
        yield from (f'<c r="{letter}1" t="s"><v>{n}</v></c>' for n, letter in enumerate("ABCD"))
        for n, (_, _, year, concept) in enumerate(_rows(count)):
            r, text = n + 2, first + 2 * n
            yield (
                f'</row><row r="{r}"><c r="A{r}" t="s"><v>{text}</v></c>'
                f'<c r="B{r}" t="s"><v>{text + 1}</v></c><c r="C{r}"><v>{year}</v></c>'
                f'<c r="D{r}" t="s"><v>{len(HEADER) + concept}</v></c>'
            )
        yield "</row></sheetData></worksheet>"

    parts = {"xl/sharedStrings.xml": strings(), "xl/worksheets/sheet1.xml": sheet()}
    with (
        zipfile.ZipFile(empty) as source,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        for name in source.namelist():
            pieces = parts.get(name) or iter([source.read(name).decode()])
            with archive.open(name, "w") as part:
                while text := "".join(islice(pieces, 10_000)):
                    part.write(text.encode())
