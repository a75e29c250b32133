"""The demo, judged by what it prints."""

import csv
import io
import re
import shlex
import textwrap
from collections import Counter
from typing import NamedTuple

import pytest
from rdflib import Graph
from rich.console import Console
from rich.text import Text
from typer.testing import CliRunner

import obdb
from obdb.cli import app
from obdb.demo import content, generated, run
from tests.helpers import EX, PREFIXES, answers, sql
from tests.test_layers import CHECKOUT

pytestmark = pytest.mark.xdist_group("demo")

QUESTIONS = range(1, len(content.questions()) + 1)


class Demo(NamedTuple):
    url: str
    db: obdb.Database
    output: str

    def block(self, number, title):
        section = self.output.partition(f"\n{number}. ")[2]
        return textwrap.dedent(re.search(rf"^{title}:\n((?: .*\n)+)", section, re.MULTILINE)[1])

    def answer(self, number):
        _, _, *lines = self.block(number, "Answer").splitlines()
        return sorted(tuple(cell.strip('"') for cell in re.split("  +", line)) for line in lines)


def printed(db, **options):
    output = io.StringIO()
    run(Console(file=output, **options), db)
    return output.getvalue()


@pytest.fixture(scope="module")
def demo(postgres):
    url = postgres.new_database()
    with obdb.connect(url) as db:
        yield Demo(url, db, printed(db, force_terminal=False))
    postgres.drop_database(url)


def test_a_document_about_poitiers_is_found_for_its_region_and_for_france(demo):
    assert answers(demo.db, "SELECT ?x { :made-up-survey :about ?x }", infer=False) == ["Poitiers"]
    assert demo.answer(1) == [(":made-up-survey",)]
    assert demo.answer(2) == [(":made-up-atlas",), (":made-up-survey",)]


def test_a_law_of_the_region_applies_in_poitiers(demo):
    assert demo.answer(3) == [(":made-up-national-drilling-law",), (":made-up-regional-water-law",)]


def test_the_head_of_the_region_does_not_head_the_town(demo):
    president = "made-up-president-of-the-regional-council"
    assert answers(demo.db, f"SELECT ?x {{ :{president} :heads ?x }}") == ["Poitou-Charentes"]
    assert demo.answer(4) == [(":made-up-mayor-of-Poitiers",)]


def test_the_counts_for_each_region_are_those_of_rdflib(demo):
    dump = io.BytesIO()
    demo.db.dump(dump, format="nt")
    query = "SELECT DISTINCT ?r ?d { ?r a :Region ; :subdivision+ ?town . ?d :about ?town }"
    pairs = Graph().parse(data=dump.getvalue(), format="nt").query(PREFIXES + query)
    counts = Counter(region.replace(EX, ":") for region, _ in pairs)
    assert counts.total() == generated.COUNT + 3
    assert demo.answer(5) == sorted((region, str(count)) for region, count in counts.items())


def test_regions_departments_and_towns_are_local_authorities(demo):
    assert demo.answer(6) == [(str(3 + 11 + 18),)]


def test_the_star_is_one_scan_of_the_table_of_documents(demo):
    [table] = [each for each in demo.db.info()["class_tables"] if each["class"] == EX + "Document"]
    scanned = re.findall(r"obdb_data\.\w+", demo.block(7, "SQL"))
    assert [name for name in scanned if name != "obdb_data.term"] == [table["table"]]
    assert [kind for _, kind in demo.answer(7)] == ["atlas", "survey"]


def test_a_dated_fossil_is_found_for_the_periods_around_its_dates(demo):
    assert demo.answer(8) == [(":Jurassic",), (":Mesozoic",)]


def test_class_place_and_period_each_rule_a_fossil_out(demo):
    found = ["made-up-ammonite", "made-up-small-oyster"]
    assert demo.answer(9) == [(f":{fossil}",) for fossil in found]
    conditions = {
        "a :Mollusc": "made-up-dinosaur-tooth",
        ":foundIn :Poitou-Charentes": "made-up-ammonite-from-Brive",
        ":datedTo :Jurassic": "made-up-large-oyster",
    }
    for dropped, let_in in conditions.items():
        rest = " ; ".join(condition for condition in conditions if condition != dropped)
        assert set(answers(demo.db, f"SELECT ?x {{ ?x {rest} }}")) == {*found, let_in}


@pytest.mark.parametrize("number", [1, 2, 3, 5, 6])
def test_reasoning_is_a_range_condition(demo, number):
    assert "BETWEEN" in demo.block(number, "SQL")
    assert "RECURSIVE" not in demo.block(number, "SQL")


@pytest.mark.parametrize("number", QUESTIONS)
def test_the_printed_sql_gives_the_printed_answer(demo, number):
    found = sql(demo.url, demo.block(number, "SQL"))
    shortened = [tuple(cell.replace(EX, ":") for cell in row) for row in found]
    assert sorted(shortened) == demo.answer(number) != []


@pytest.mark.parametrize("number", QUESTIONS)
def test_the_printed_sparql_gives_the_printed_sql(demo, number):
    assert demo.db.explain(demo.block(number, "SPARQL")).sql == demo.block(number, "SQL").rstrip()


def test_all_but_the_places_and_periods_is_marked_as_made_up(demo):
    query = "SELECT DISTINCT ?s { VALUES ?p { :about :appliesIn :heads :foundIn } ?s ?p ?area }"
    kinds = Counter(name.partition("-")[0] for name in answers(demo.db, query))
    assert kinds == {"made": 14, "generated": generated.COUNT}
    assert "made up" in demo.output.partition("Ontology:")[0]


def test_the_books_under_each_subject_are_those_of_the_spreadsheet(demo):
    query = """SELECT ?top ?name { ?c skos:broader/skos:prefLabel "Technology"@en .
        ?c skos:prefLabel ?top . ?low skos:broader* ?c ; skos:prefLabel ?name
        FILTER(LANG(?top) = "en") }"""
    pairs = Graph().parse(data=content.read("subjects.ttl"), format="turtle").query(query)
    pairs = {(str(top), str(name)) for top, name in pairs}
    counts = Counter(
        top
        for book in csv.DictReader(io.StringIO(content.read("books.csv")))
        for top in {top for top, name in pairs if name in book["subject"].split("; ")}
        if book["format"] == "paperback"
    )
    printed = re.findall(r'"(\w+)"@en +(\d+)', demo.output.rpartition("Answer:")[2])
    assert printed == sorted((top, str(count)) for top, count in counts.items()) != []


def test_the_commands_of_the_readme_and_of_the_demo_give_the_demo_s_books(
    demo, db, database_url, monkeypatch
):
    readme = (CHECKOUT / "README.md").read_text(encoding="utf-8")
    assert content.LIBRARY_COMMANDS in readme.replace("demo/", "")
    monkeypatch.chdir(CHECKOUT / "demo")
    for command in re.split("&&|\n", content.LIBRARY_COMMANDS.replace("\\\n", ""))[:-1]:
        result = CliRunner().invoke(app, [*shlex.split(command)[1:], "--db", database_url])
        assert result.exit_code == 0, result.output
    query = f"SELECT * {{ ?book a <{content.LIBRARY}Book> ; ?p ?o }}"
    assert answers(db, query) == answers(demo.db, query) != []


def test_piped_output_is_plain_and_fits_100_columns(demo):
    assert "\x1b" not in demo.output
    assert [line for line in demo.output.splitlines() if len(line) > 100] == []


def test_a_narrow_terminal_gets_colour_and_the_same_sql(demo, db):
    output = printed(db, force_terminal=True, color_system="standard", width=40)
    narrow = demo._replace(output=Text.from_ansi(output).plain)
    assert "\x1b[" in output
    assert [narrow.block(n, "SQL") for n in QUESTIONS] == [demo.block(n, "SQL") for n in QUESTIONS]
