"""Clicks in Explore, in Chromium, on 300,000 generated books under the UNESCO Thesaurus."""

import shutil
import statistics
from collections.abc import Iterator, Sequence
from contextlib import closing
from functools import partial
from http.client import HTTPConnection
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import urlencode

from pyoxigraph import Literal

import obdb
from benchmarks.catalogue import Book, Tally, generate
from benchmarks.serving import served
from benchmarks.timing import milliseconds, print_table, progress, ratio_text, seconds
from benchmarks.unesco import SKOS, read_concepts
from benchmarks.wordnet import EX
from benchmarks.workspace import Workspace

if TYPE_CHECKING:
    from playwright.sync_api import Page

BOOKS, ROUNDS, LOOKUPS = 300_000, 5, 10
_XSD_DATE = "http://www.w3.org/2001/XMLSchema#date"
# Each round makes other choices, so that the server has not counted the selection before.
_STEPS = {
    "A subject": "[aria-label=Subject] .rows > ul > li > .row input",
    "Then a format": "[aria-label=Format] input",
    "Then a range of years": "[aria-label=Year] .plot button:nth-last-child(-n+8)",
    "Then a second format": "[aria-label=Format] input:not(:checked)",
    "Undoing the subject": "[aria-label=Subject] input:checked",
}
_IS_IDLE = "() => document.querySelector('#total') && !document.querySelector('[aria-busy=true]')"
_CLICK = """async ([selector, round]) => {
    const until = (isDone) => new Promise((resolve) => {
        const observer = new MutationObserver(() => isDone() && (observer.disconnect(), resolve()));
        observer.observe(document.body, { attributeFilter: ["aria-busy"], subtree: true });
        if (isDone()) resolve();
    }).then(() => (performance.now() - start) / 1000);
    const isIdle = (within) => !document.querySelector(`${within}[aria-busy=true]`);
    const targets = document.querySelectorAll(selector);
    const start = performance.now();
    targets[round % targets.length].click();
    return Promise.all([until(() => isIdle(":not(.things)")), until(() => isIdle(""))]);
}"""
_LOOK_UP = """async (query) => {
    const start = performance.now();
    const { results } = await (await fetch(`/sparql?${query}`)).json();
    if (results.bindings.length !== 1) throw new Error("the lookup found nothing");
    return (performance.now() - start) / 1000;
}"""


def run(workspace: Workspace) -> None:
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        raise SystemExit("The suite explore needs `chromium` on the path.")
    concepts = read_concepts(workspace.data)
    books = list(generate(concepts, workspace.scaled(BOOKS)))
    folder = (workspace.keep or workspace.folder) / f"explore-{len(books)}"
    if not folder.exists():
        _load(workspace, folder, books)
    tally = Tally(concepts, books)
    with (
        served(folder, workspace.folder / "explore.log") as (_, address),
        sync_playwright() as playwright,
        closing(
            playwright.chromium.launch(executable_path=program, args=["--disable-gpu"])
        ) as browser,
    ):
        page = browser.new_page(locale="en")
        page.set_default_timeout(120_000)
        first = seconds(lambda: (page.goto(f"http://{address}/"), page.wait_for_function(_IS_IDLE)))
        start = page.url
        progress(f"The first visit took {first:.1f} s.")
        rows = list(_measure(page, address, start, tally, _STEPS))
        every = f"{start}&flip=pages&flip=added"
        rows += _measure(
            page, address, every, tally, {"A subject, all panels open": _STEPS["A subject"]}
        )
    print_table(
        f"A click on {len(books):,} books; medians of {ROUNDS}, and each count was right",
        ["Click", "Panels", "All counts", "And the list", "A lookup", "Lookups a panel",
         "A lookup without a browser", "Those a panel"],
        rows,
    )  # fmt: skip


def _measure(
    page: "Page", address: str, start: str, tally: Tally, steps: dict[str, str]
) -> Iterator[Sequence[object]]:
    times: dict[str, list[Sequence[float]]] = {step: [] for step in steps}
    lookups = (
        urlencode({"query": f"SELECT ?title {{ <{EX}{book.id}> <{EX}title> ?title }}"})
        for book in (tally.books[number * 7919 % len(tally.books)] for number in count())
    )
    with closing(HTTPConnection(address)) as connection:

        def look_up(query: str) -> None:
            connection.request("GET", f"/sparql?{query}")
            if b"generated" not in connection.getresponse().read():
                raise AssertionError("the lookup found nothing")

        for number in range(ROUNDS + 1):
            page.evaluate("url => { location.href = url }", start)
            page.wait_for_timeout(100)
            page.wait_for_function(_IS_IDLE)
            for step, selector in steps.items():
                clicked = page.evaluate(_CLICK, [selector, number])
                tally.check(page)
                some = [next(lookups) for _ in range(LOOKUPS)]
                in_page = statistics.median(page.evaluate(_LOOK_UP, query) for query in some)
                connection.close()  # the server may have closed it meanwhile
                bare = statistics.median(seconds(partial(look_up, query)) for query in some)
                times[step].append([*clicked, in_page, bare])
    # The total counts as a panel.
    panels = page.locator(".fold[aria-expanded=true]").count() + 1
    for step, taken in times.items():
        counts, whole, in_page, bare = map(statistics.median, zip(*taken[1:], strict=True))
        yield (
            step,
            panels,
            *map(milliseconds, (counts, whole, in_page)),
            ratio_text(counts / panels / in_page),
            f"{bare * 1000:.2f} ms",
            ratio_text(counts / panels / bare),
        )


def _load(workspace: Workspace, folder: Path, books: Sequence[Book]) -> None:
    progress(f"Loading {len(books):,} books.")
    file = workspace.folder / "books.nt"
    with file.open("w", encoding="utf-8") as output:
        output.write(f"<{EX}subject> <urn:obdb:propagatedBy> <{SKOS}broaderTransitive> .\n")
        for book in books:
            output.writelines(f"<{EX}{book.id}> {rest} .\n" for rest in _statements(book))
    with obdb.connect(folder) as database:
        database.use("skos")
        database.load(workspace.data / "unesco-thesaurus/unesco-thesaurus.ttl.gz", file)


def _statements(book: Book) -> Iterator[str]:
    yield f"<http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <{EX}Book>"
    for name in ("title", "year", "pages", "format", "language"):
        if value := getattr(book, name):
            yield f"<{EX}{name}> {Literal(value)}"
    yield f'<{EX}added> "{book.added}"^^<{_XSD_DATE}>'
    yield from (f"<{EX}subject> <{subject}>" for subject in book.subjects)
