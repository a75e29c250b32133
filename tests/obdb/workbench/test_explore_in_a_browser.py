"""Explore as a user meets it, in headless Chromium."""

import csv
import io
import re
from urllib.parse import parse_qs

import xlsxwriter
from playwright.sync_api import expect
from typer.testing import CliRunner

import obdb
from benchmarks.catalogue import Book, Tally, generate
from benchmarks.unesco import read_concepts
from obdb.cli import app
from tests.endpoints import serving
from tests.helpers import EX, load
from tests.obdb.formats.test_xlsx import cells as workbook_cells
from tests.obdb.workbench.conftest import MARKUP, downloaded, visit
from tests.public_data import data_folder, data_path


def settled(page):
    page.locator("#total", has_text="result").wait_for()
    expect(page.locator("[aria-busy=true]")).to_have_count(0)


def panel(page, title):
    return page.get_by_role("region", name=title, exact=True)


def listed(page):
    return page.locator(".things h3")


def drag(page, element, start, end):
    """Between two points, given as shares of the element's width and height."""
    element.scroll_into_view_if_needed()
    box = element.bounding_box()
    for (x, y), action in ((start, page.mouse.down), (end, page.mouse.up)):
        page.mouse.move(box["x"] + x * box["width"], box["y"] + y * box["height"], steps=2)
        action()


def write_workbook(path, books, concepts):
    """A subject is given by its name, unless another concept has that name too."""
    names = [name.lower() for concept in concepts.values() for name in set(concept.names.values())]
    with xlsxwriter.Workbook(path, {"default_date_format": "dd.mm.yyyy"}) as workbook:
        sheet = workbook.add_worksheet()
        sheet.write_row(0, 0, [*Book._fields[:-1], "subject"])
        for row, book in enumerate(books, 1):
            cells = (concepts[s].names["en"] for s in book.subjects)
            cells = [
                name if names.count(name.lower()) == 1 and ";" not in name else subject
                for name, subject in zip(cells, book.subjects, strict=True)
            ]
            sheet.write_row(row, 0, [*book[:-1], "; ".join(cells)])


def test_from_a_thesaurus_and_a_spreadsheet_to_counts_that_are_right(page, database_url, tmp_path):
    thesaurus = data_path("unesco-thesaurus/unesco-thesaurus.ttl.gz")
    concepts = read_concepts(data_folder())
    books = list(generate(concepts, 600))
    write_workbook(tmp_path / "books.xlsx", books, concepts)
    options = f"--class :Book --base {EX} --split subject=; --link subject=skos:broaderTransitive"
    for command in (
        ["load", str(thesaurus)],
        ["use", "skos"],
        ["import", str(tmp_path / "books.xlsx"), *options.split()],
    ):
        result = CliRunner().invoke(app, [*command, "--db", database_url])
        assert result.exit_code == 0, result.output
    tally = Tally(concepts, books)

    def check():
        settled(page)
        assert tally.check(page) > 30
        return page.url, page.locator("#total").inner_text()

    with obdb.connect(database_url) as db, serving(db) as client:
        page.goto(str(client.base_url))
        assert check()[1] == "600 results"
        subjects = panel(page, "Subject")
        subjects.get_by_role("button", name="Show more").click()
        check()
        subjects.locator(".row:has(button) input").first.check()
        check()
        subjects.locator(".rows > ul > li > .row input").nth(5).check()
        panel(page, "Format").get_by_label("paperback").check()
        before = check()
        drag(page, panel(page, "Year").locator(".plot"), (0.5, 0.5), (0.99, 0.5))
        assert check() != before
        page.go_back()
        assert check() == before
        page.reload()
        assert check() == before

        parameters = parse_qs(page.url.partition("?")[2])
        chosen = tally.chosen({key: parameters[f"is.{key}"] for key in ("subject", "format")})
        rows = workbook_cells(downloaded(page, "Excel"))
        assert [row[1][1] for row in rows[1:]] == [books[at].title for at in sorted(chosen)]
        page.get_by_role("button", name="SPARQL and SQL").click()
        expect(page.locator("#behind-text")).to_contain_text("obdb_data")
        assert len(list(db.query(page.locator("#behind .sparql").inner_text()))) == len(chosen)
        page.keyboard.press("Escape")

        page.get_by_role("button", name="Clear all").click()
        page.get_by_label("Search", exact=True).fill("etude")
        count = sum(book.title.startswith("Études") for book in books)
        expect(page.locator("#total")).to_have_text(f"{count} results")


def test_it_works_by_keyboard_at_a_phone_s_width(page):
    size = page.viewport_size
    page.set_viewport_size({"width": 360, "height": 740})
    visit(page, "explore", **{"class": ":Document"})
    page.get_by_role("button", name="Filters").press("Enter")
    panel(page, "About").get_by_role("checkbox", name="Bretagne").focus()
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Space")
    expect(page.locator("#total")).to_have_text("34 results")  # Limousin, which opens
    expect(page.get_by_role("checkbox", name="Creuse")).to_be_visible()
    for key in ("ArrowRight", "ArrowDown", "Space"):
        page.keyboard.press(key)
    expect(page.locator(".choices .chip")).to_have_text([re.compile("About.?Creuse")])
    expect(page.get_by_role("checkbox", name="Creuse")).to_be_focused()
    page.get_by_role("button", name="Remove About: Creuse").press("Enter")

    panel(page, "Year").get_by_role("button", name="1990:").focus()
    for key in ("End", "Enter", "ArrowLeft", "Shift+Enter"):
        page.keyboard.press(key)
        settled(page)
    expect(page.get_by_role("button", name="Remove Year: 2007 to 2008")).to_be_visible()
    expect(listed(page)).to_have_count(3)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.set_viewport_size(size)


def test_the_map_the_timeline_and_the_threshold(page):
    visit(page, "explore", **{"class": ":Fossil"})
    settled(page)
    page.get_by_placeholder("Search by identifier").fill("oyst")
    expect(listed(page)).to_have_count(2)
    page.get_by_role("button", name="Clear all").click()
    expect(listed(page)).to_have_count(5)
    settled(page)
    drag(page, panel(page, "Found in: Map").locator("svg"), (0.02, 0.02), (0.5, 0.9))
    expect(listed(page)).to_have_count(4)  # all but the one from Brive, in the east
    drag(page, panel(page, "Dated to: Timeline").locator(".plot"), (0.01, 0.5), (0.3, 0.5))
    expect(listed(page)).to_have_text(["made-up-ammonite"])  # the oldest are on the left

    visit(page, "explore", having=":about", **{"is.about": ":Niort"})
    settled(page)
    count = int(page.locator("#total").inner_text().split()[0])
    page.get_by_label("Threshold").fill("0.5")  # the leaflet is about Niort to a degree of 0.4
    expect(page.locator("#total")).to_have_text(f"{count - 1} results")


def test_a_late_answer_does_not_replace_a_newer_one(page):
    visit(page, "explore", **{"class": ":Document"})
    settled(page)
    # The page's first answer about the choice is held back, and cannot be called off.
    page.evaluate("""() => {
        const real = fetch;
        window.fetch = async (url, options) => {
            if (!String(url).endsWith("panels")) return real(url, options);
            window.fetch = real;
            const late = await (await real(url, { ...options, signal: null })).json();
            await new Promise((resolve) => (window.release = resolve));
            return { ok: true, json: async () => late };
        };
    }""")
    page.get_by_role("checkbox", name="survey").check()
    page.wait_for_function("() => Boolean(window.release)")
    page.get_by_role("checkbox", name="atlas").check()
    expect(page.locator("#total")).to_have_text("2 results")
    page.evaluate("() => { release(); return new Promise((resolve) => setTimeout(resolve)) }")
    assert page.locator("#total").inner_text() == "2 results"


def test_hostile_names_stay_text_behind_a_read_token(page, db):
    name = MARKUP + '\\" } #\u202e'
    named = "".join(f':{node} rdfs:label "{name}" .' for node in ("C", "p", "top", "a", "in"))
    load(
        db,
        f""":g {{ {named} :in a obdb:OrderProperty . :p obdb:propagatedBy :in .
        :low :in :top ; rdfs:label "שלום (1)"@he . :a a :C ; :p :low ; :__proto__ "={name}" .
        :b a :C ; :p <javascript:alert(1)> ; :__proto__ "={name}" . :c a :C ; :p :top }}""",
    )
    text = name.replace("\\", "")
    with serving(db, read_token="s3cret") as client:
        assert client.post("/workbench/collections").status_code == 401
        page.goto(f"{client.base_url.copy_with(userinfo=b'ada:s3cret')}/")
        settled(page)
        page.get_by_role("checkbox", name=f"={text}").check()
        page.locator("[data-kind=tree]").get_by_role("checkbox", name=text).check()
        expect(listed(page)).to_have_text([text])
        expect(page.locator(".choices .chip")).to_have_count(2)
        expect(page.locator(".row .text", has_text="שלום")).to_have_css("direction", "rtl")
        [row] = csv.DictReader(io.StringIO(downloaded(page, "CSV").decode()))
        assert (row["name"], row["p"], row["__proto__"]) == (text, "שלום (1)", f"'={text}")
        page.get_by_label("Search", exact=True).fill(text)
        expect(page.locator(".choices .chip")).to_have_count(3)
        page.get_by_role("button", name="SPARQL and SQL").click()
        expect(page.locator("#behind .sparql")).to_contain_text(MARKUP)
        expect(page.locator("#page, dialog").locator("img, b, a[href^=javascript]")).to_have_count(
            0
        )
