"""Prints the demo: the declarations, then each question with its SQL and its answer."""

import textwrap

from rich.console import Console
from rich.syntax import Syntax
from rich.text import Text

from obdb import Database
from obdb.demo import content, generated

_WIDTH = 100
_INDENT = "    "

_INTRODUCTION = f"""\
The places are real: France, three of its regions as they were before 2016, their departments and
some towns. So are the geological periods. Their rectangles and bounds are rounded. The documents,
laws, office holders, quarries and fossils are made up, and {generated.COUNT} of the
documents are generated. All is loaded into a scratch PostgreSQL."""

_HOW_IT_WORKS = """\
obdb numbers each hierarchy so that all that lies within a node falls in a range, and copies those
numbers beside the data as `position`. A question about a hierarchy is then a BETWEEN, with no
recursion and no stored closure. The test on `previous` keeps one row for each subject. Other
numbers in the SQL stand for terms."""

_LIBRARY = """\
A catalogue names its subjects in words, and a thesaurus says what they fall under. These books are
generated, and their thesaurus is made up."""

_FACETS = """\
The first page of `obdb serve` is Explore, with a panel for each column. A book about railways
counts under Transport, and under Technology. The counts come from queries like this one."""

_FACET_QUERY = f"""\
PREFIX : <{content.LIBRARY}>
PREFIX skos: <http://www.w3.org/2004/02/skos/core#>
SELECT ?subject (COUNT(*) AS ?books) {{
  ?concept skos:broader/skos:prefLabel "Technology"@en ; skos:prefLabel ?subject .
  FILTER(LANG(?subject) = "en")
  ?book :subject ?concept ; :format "paperback"
}}
GROUP BY ?subject ORDER BY ?subject"""

_NEXT_STEPS = """\
obdb demo --serve                  # this data, in Explore and at an endpoint
obdb load ontology.ttl data.ttl    # your own files, into ./obdb-data
obdb info                          # its hierarchies, tables and declarations
obdb query 'SELECT * { ?s a ?class } LIMIT 10'
obdb explain 'SELECT * { ?s a ?class }'"""


def run(console: Console, database: Database) -> None:
    """Loads the demo into an empty database, and shows it."""
    page = _Page(console)
    page.heading("Reasoning over hierarchies by range SQL")
    page.prose(_INTRODUCTION)
    content.load(database)
    page.code("Ontology", _without_prefixes(content.read("ontology.ttl")), "turtle")
    page.prose(_HOW_IT_WORKS)
    for number, question in enumerate(content.questions(), 1):
        explanation = database.explain(question.sparql)
        page.heading(f"{number}. {question.words}")
        page.prose(question.remark)
        page.code("SPARQL", question.sparql, "sparql")
        page.items("Rewrites", explanation.rewrites or ("none",))
        page.code("SQL", explanation.sql, "sql")
        page.code("Answer", database.query(question.sparql).serialize(format="table"), "text")
    page.heading("From a spreadsheet to a faceted search")
    page.prose(_LIBRARY)
    page.code("books.csv", "\n".join([*content.read("books.csv").splitlines()[:4], "..."]), "text")
    page.code("In a shell", content.LIBRARY_COMMANDS, "bash")
    page.prose(_FACETS)
    page.code("SPARQL", _FACET_QUERY, "sparql")
    page.code("Answer", database.query(_FACET_QUERY).serialize(format="table"), "text")
    page.heading("What to try next")
    page.code("In a shell", _NEXT_STEPS, "bash")


def _without_prefixes(turtle: str) -> str:
    return "\n".join(line for line in turtle.splitlines() if not line.startswith("PREFIX"))


class _Page:
    def __init__(self, console: Console) -> None:
        self._console = console
        self._width = min(console.width, _WIDTH) if console.is_terminal else _WIDTH

    def heading(self, text: str) -> None:
        self._print(Text(f"{text}\n{'=' * min(len(text), self._width)}", style="bold"))

    def prose(self, text: str) -> None:
        self._print(Text(textwrap.fill(text, self._width, break_on_hyphens=False) + "\n"))

    def items(self, title: str, items: tuple[str, ...]) -> None:
        wrapper = textwrap.TextWrapper(
            self._width, _INDENT, _INDENT + "  ", break_long_words=False, break_on_hyphens=False
        )
        self._block(title, Text("\n".join(map(wrapper.fill, items))))

    def code(self, title: str, code: str, language: str) -> None:
        """Never wrapped or cropped, so that it can be copied and run."""
        indented = textwrap.indent(code.strip("\n"), _INDENT)
        text = Syntax("", language, theme="ansi_dark").highlight(indented)
        text.rstrip()
        self._block(title, text)

    def _block(self, title: str, body: Text) -> None:
        self._print(Text(f"{title}:", style="bold"))
        self._print(body + "\n")

    def _print(self, text: Text) -> None:
        self._console.print(text, soft_wrap=True)
