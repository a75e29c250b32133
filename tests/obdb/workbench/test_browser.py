"""The workbench as a user meets it, in one session of headless Chromium."""

import csv
import io
import json
import re
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

import obdb
from tests.endpoints import Website, serving
from tests.helpers import EX, load
from tests.obdb.formats.test_xlsx import cells as workbook_cells
from tests.obdb.workbench.conftest import MARKUP, downloaded, visit
from tests.obdb.workbench.test_routes import ENDLESS

MANY = [f"many{number}" for number in range(120)]


def cells(page):
    return page.locator("#results td:not(.ordinal)")


def write(page, text):
    # `fill` selects behind the editor's back, and a redraw can undo that before it types.
    page.get_by_label("SPARQL query").press("Control+a")
    page.keyboard.press("Backspace")
    page.keyboard.insert_text(text)


def test_an_example_shows_its_answer_sql_plan_and_map(page):
    page.goto("/")
    page.get_by_role("link", name="Query").click()
    page.get_by_role("link", name="How many documents are about each region?").click()
    expect(page.locator("#results a")).to_have_count(3)
    expect(page.locator(".cm-content .keyword").first).to_have_text("PREFIX")
    expect(page.locator("#sql")).to_contain_text("BETWEEN")
    expect(page.locator(".map .shape title")).to_have_text(
        ["Bretagne", "Poitou-Charentes", "Limousin"]
    )
    page.get_by_role("button", name="Plan").click()
    expect(page.locator("#plan")).to_contain_text("cost=")
    page.get_by_role("button", name="Measure").click()
    expect(page.locator("#plan")).to_contain_text("Execution Time")


def test_the_switch_the_slider_and_a_download(page):
    text = "SELECT ?area { :leaflet :about ?area } ORDER BY ?area"
    areas = ["Deux-Sevres", "France", "Niort", "Poitou-Charentes"]
    visit(page, "query", text=text)
    expect(cells(page)).to_have_text([f":{area}" for area in areas])
    page.get_by_label("Inference").uncheck()
    expect(cells(page)).to_have_text([":Niort"])
    with page.expect_download() as download:
        page.get_by_label("Download as CSV").click()
    assert download.value.path().read_text().split() == ["area", f"{EX}Niort"]
    page.get_by_label("Threshold").fill("0.41")
    page.reload()
    expect(page.locator("#results")).to_have_text("Nothing matches.")
    page.get_by_label("Threshold").press("ArrowLeft")
    expect(cells(page)).to_have_text([":Niort"])


def test_no_download_has_a_formula(page):
    formulas = ["=1+1", "+A1", "-1+1", "@SUM(A1)", "\t=1", " =1", '=T("a,b")', "=1\n=2"]
    harmless = ["-1.5", "+1e3", "1+1=2", 'a,"=b"', "é\r\n- 😀", ""]
    texts = [*formulas, *harmless, "a;=1+1"]
    rows = " ".join(f"({n} {json.dumps(text, ensure_ascii=False)})" for n, text in enumerate(texts))
    visit(page, "query", text=f"SELECT ?x (?x AS ?y) {{ VALUES (?n ?x) {{ {rows} }} }} ORDER BY ?n")
    expect(cells(page)).to_have_count(2 * len(texts))

    guarded = [*(f"'{text}" for text in formulas), *harmless, "a;'=1+1"]
    lines = csv.reader(io.StringIO(downloaded(page, "CSV").decode(), newline=""))
    assert list(lines) == [["x", "y"], *([text, text] for text in guarded)]
    assert workbook_cells(downloaded(page, "Excel"))[1:] == [[("s", text)] * 2 for text in texts]
    lines = downloaded(page, "TSV").decode().split("\n")
    assert (lines[1], lines[9]) == ('"\'=1+1"\t"\'=1+1"', '"-1.5"\t"-1.5"')


@pytest.mark.parametrize("way", ["the browser's prompt", "the address"])
def test_the_workbench_with_a_read_token(tab, bench_db, way):
    browser = tab.context.browser
    given = {"username": "ada", "password": "s3cret"} if way == "the browser's prompt" else None
    with (
        serving(bench_db, read_token="s3cret", cors=["none"]) as client,
        browser.new_context(http_credentials=given) as context,
    ):
        page = context.new_page()
        url = client.base_url if given else client.base_url.copy_with(userinfo=b"ada:s3cret")
        page.goto(f"{url}/#/query?{urlencode({'text': 'SELECT ?x { :leaflet :about ?x }'})}")
        expect(cells(page)).to_have_count(4)
        page.get_by_label("Inference").uncheck()
        expect(cells(page)).to_have_text([":Niort"])
        assert downloaded(page, "CSV").decode().split() == ["x", f"{EX}Niort"]
        page.get_by_label("Inference").check()
        page.get_by_label("Find by name").fill("made-up-ammonite")
        page.keyboard.press("Enter")
        page.get_by_role("row", name="Mollusc").get_by_role("button").press("Enter")
        expect(page.locator("dialog .triple")).to_have_count(3)


def test_a_browser_lets_only_the_named_origins_read(tab, bench_db):
    script = """url => fetch(url, { headers: { Authorization: "Bearer s3cret" } })
        .then((response) => response.json(), () => "refused")"""
    with (
        Website() as ours,
        Website() as other,
        serving(bench_db, read_token="s3cret", cors=[f"http://{ours.host}"]) as client,
        tab.context.browser.new_context() as context,
    ):
        page = context.new_page()
        for site, answer in ((ours, {"head": {}, "boolean": True}), (other, "refused")):
            page.goto(site.page("/", "<p>", content_type="text/html"))
            assert page.evaluate(script, f"{client.base_url}/sparql?query=ASK{{}}") == answer


def test_completion_mistakes_and_stopping(page):
    visit(page, "query", text="ASK {}")
    expect(page.locator("#results")).to_have_text("true")
    for begun, typed, completed in [
        ("SELECT * { ?x a ", ":LocalA", ":LocalAuthority"),
        ("SELECT * { ?x ", "subdiv", ":subdivision"),
        ("PREFIX own: <http://example.org/> ASK { ?x ", "own:appl", "own:appliesIn"),
        ("PREFIX ", "rdfs", "rdfs: <http://www.w3.org/2000/01/rdf-schema#>"),
    ]:
        write(page, begun + typed)
        page.keyboard.press("Control+Space")
        page.locator(".cm-completionLabel").get_by_text(completed, exact=True).click()
        expect(page.get_by_label("SPARQL query")).to_have_text(begun + completed)

    write(page, 'SELECT * {\n?x ?p "😀😀" . nope:x ?p ?o }')
    expect(page.locator(".cm-lintRange-error")).to_have_text("nope:x")
    page.keyboard.press("Control+Enter")
    expect(page.get_by_role("alert")).to_contain_text("line 2, column 14")

    write(page, ENDLESS)
    page.keyboard.press("Control+Enter")
    page.get_by_role("button", name="Stop").click()
    expect(page.locator("#status")).to_have_text("Stopped")
    write(page, "CONSTRUCT WHERE { ?law :appliesIn :France }")
    page.keyboard.press("Control+Enter")
    expect(cells(page)).to_have_text([":made-up-national-drilling-law", ":appliesIn", ":France"])


def test_a_resource_its_proof_and_its_timeline(page):
    held = []
    page.route("**/start*", lambda route: held.append(route), times=1)
    with page.expect_request("**/start*"):
        page.goto("/", wait_until="commit")
    page.get_by_label("Find by name").fill("made-up-ammonite")
    while not held:
        page.wait_for_timeout(10)
    held[0].continue_()  # the workbench starts while the user types, and leaves them the focus
    expect(page.locator("#total")).to_contain_text("results")
    page.keyboard.press("Enter")
    inferred = ["Jurassic", "Mesozoic", "Poitou-Charentes", "Fossil", "Mollusc"]
    expect(page.locator("tr.inferred td .node")).to_have_text(inferred)
    era, period, find = (bar.bounding_box() for bar in page.locator(".timeline .span").all())
    assert period["width"] / era["width"] == pytest.approx((201 - 143) / (252 - 66), abs=0.01)
    assert (find["x"] - era["x"]) / era["width"] == pytest.approx((252 - 165) / 186, abs=0.01)

    page.get_by_role("row", name="Mollusc").get_by_role("button").press("Enter")
    expect(page.locator("dialog .triple")).to_have_text(
        [
            "made-up-ammonite type Mollusc",
            "made-up-ammonite type Ammonite",
            "Ammonite kind of Mollusc",
        ]
    )
    page.keyboard.press("Escape")
    page.locator(".triples .bnode").click()
    expect(page.get_by_role("row", name="From mya")).to_contain_text("165")


def test_the_hierarchy_opens_by_keyboard_and_draws_intervals(page):
    visit(page, "hierarchy", order=f"<{EX}subdivision>")
    rows = page.get_by_role("treeitem")
    expect(rows).to_have_count(1 + 3)
    expect(page.locator(".track")).to_have_count(0)
    page.get_by_label("Interval bars").check()
    expect(page.locator(".track")).to_have_count(1 + 3)
    limousin = page.get_by_role("treeitem", name="Limousin")
    expect(limousin).to_contain_text("7 below35 things")  # 34 documents and a law
    limousin.press("ArrowRight")
    expect(rows).to_have_count(1 + 3 + 3)
    whole, part = (row.locator(".track path").bounding_box() for row in (rows.first, limousin))
    assert part["width"] / whole["width"] == pytest.approx(8 / 33, abs=0.03)  # areas in each
    page.keyboard.press("z")
    expect(rows.first).to_have_accessible_name("Limousin")
    expect(rows).to_have_count(1 + 3)
    for key in ("ArrowDown", "ArrowLeft", "Enter"):
        page.keyboard.press(key)
    expect(page.get_by_role("heading", level=1)).to_have_text("Limousin")

    visit(page, "hierarchy", order=f"<{EX}hasPart>", node=":left")
    page.get_by_text("21 more…").click()
    expect(page.locator("[role=tree] .node")).to_have_text(["left", "both", *MANY])
    page.get_by_label("Narrow down these 121").fill("NY11")
    expect(page.locator("[role=tree] .node")).to_have_text(["left", "many11", *MANY[110:]])
    visit(page, "hierarchy", order=f"<{EX}in>")
    expect(page.locator(".map .shape circle")).to_have_count(1)
    visit(page, "hierarchy", order="<urn:obdb:GeoInterval>")
    expect(page.get_by_role("img", name="1970-01-02 to 1972-01-01")).to_be_visible()


def test_data_is_text_and_a_script_is_no_link(page):
    def check(*texts):
        for text in texts:
            expect(
                page.locator("main").get_by_text(text).locator("visible=true").first
            ).to_be_visible()
        expect(page.locator("main img, main b, a[href^=javascript]")).to_have_count(0)
        expect(page.get_by_role("link", name=re.compile("javascript"))).to_have_count(0)

    visit(page, "query", text="SELECT ?o { :odd ?p ?o }")
    check(MARKUP, "<javascript:alert(1)>")
    visit(page, "resource", node=":odd")
    check("in a named graph", MARKUP, "javascript:alert(1)")
    visit(page, "resource", node="<javascript:alert(1)>")
    check("What refers to it", "javascript:alert(1)")
    visit(page, "hierarchy", order=f"<{EX}partOf>", node=":leaf")
    check("Top", MARKUP)
    page.get_by_label("Find by name").fill("onerror")
    expect(page.get_by_role("option", name=MARKUP)).to_be_visible()
    expect(page.locator("header img")).to_have_count(1)  # the logo


@pytest.mark.parametrize(
    ("language", "names"),
    [("de", ["Äpfel", "Birnen", "Öl", "Zucker"]), ("sv", ["Päron", "Zucchini", "Äpplen", "Öl"])],
)
def test_names_are_in_the_reader_s_language_and_sorted_as_it_sorts(page, language, names):
    visit(page, "hierarchy", order=":shelvedIn")
    page.get_by_label("Language of names").select_option(language)
    page.reload()
    expect(page.locator("[aria-level='2'] .node")).to_have_text(names)
    visit(page, "query", text="SELECT ?x { VALUES ?x { :apples } }")
    page.get_by_label("Language of names").select_option(language)
    expect(cells(page)).to_have_text([name for name in names if name.startswith("Ä")])
    page.get_by_role("switch", name="Names").uncheck()
    expect(cells(page)).to_have_text([":apples"])


def test_the_finder_and_the_editor_know_a_concept_by_its_name(page):
    visit(page, "query", text="ASK {}")
    expect(page.locator("#results")).to_have_text("true")
    write(page, "SELECT * { ?x :shelvedIn apfe")
    page.keyboard.press("Control+Space")
    page.locator(".cm-completionLabel").get_by_text("Apples", exact=True).click()
    expect(page.get_by_label("SPARQL query")).to_have_text("SELECT * { ?x :shelvedIn :apples")

    page.get_by_label("Find by name").fill("pomme")
    expect(page.get_by_role("option", name="Apples")).to_contain_text("Pommes")
    page.keyboard.press("Enter")
    expect(page.locator(".path li")).to_have_text(["pantry", "Apples"])
    expect(page.get_by_role("row", name="French")).to_contain_text("Pommes")

    visit(page, "resource", node=":Limousin")
    page.locator(".card", has_text="34 things by “about”").get_by_text("Explore them").click()
    expect(page.locator("#total")).to_have_text("34 results")


def test_the_switches_start_at_the_settings_and_a_warning_shows(tab, database_url):
    with obdb.connect(database_url) as db, serving(db) as client:
        load(db, ":g { :Dog rdfs:subClassOf :Pet . :rex a :Dog . :tom a :Pet }")
        db.config("infer", "false")
        db.config("union-default-graph", "true")
        with tab.context.browser.new_context() as context:
            page = context.new_page()
            text = urlencode({"text": "SELECT ?x { ?x a :Pet } ORDER BY ?x"})
            page.goto(f"{client.base_url}/#/query?{text}")
            expect(cells(page)).to_have_text([":tom"])
            page.get_by_label("Inference").check()
            expect(cells(page)).to_have_text([":rex", ":tom"])
            page.get_by_label("All graphs").uncheck()
            expect(page.locator(".warning")).to_contain_text("all the data is in named graphs")
