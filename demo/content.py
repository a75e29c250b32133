"""The demo's data and questions, read from the package's files."""

import io
from importlib.resources import as_file, files

from rdflib import RDF, Graph, URIRef

from obdb import Database
from obdb.demo.generated import generated_documents
from obdb.workbench.examples import Question

_FOLDER = files("obdb.demo")
_TOWN = URIRef("http://example.org/Town")

LIBRARY = "http://example.org/library/"
LIBRARY_COMMANDS = f"""\
obdb load subjects.ttl && obdb use skos
obdb import books.csv --class :Book --base {LIBRARY} \\
    --split 'subject=;' --link subject=skos:broaderTransitive
obdb serve"""


def read(name: str) -> str:
    return _FOLDER.joinpath(name).read_text(encoding="utf-8")


def load(database: Database) -> None:
    texts = [read(name) for name in ("ontology.ttl", "places.ttl", "periods.ttl", "made_up.ttl")]
    places = Graph().parse(data=read("places.ttl"), format="turtle")
    towns = sorted(map(str, places.subjects(RDF.type, _TOWN)))
    database.load(*map(io.StringIO, [*texts, generated_documents(towns)]), format="turtle")
    _load_library(database)


def _load_library(database: Database) -> None:
    """As `LIBRARY_COMMANDS` does."""
    database.load(io.StringIO(read("subjects.ttl")), format="turtle")
    database.use("skos")
    with as_file(_FOLDER / "books.csv") as books:
        database.import_table(
            books,
            class_=":Book",
            base=LIBRARY,
            split={"subject": ";"},
            link={"subject": "skos:broaderTransitive"},
        )


def questions() -> list[Question]:
    """A file starts with two lines of comment: the question in words, and a remark."""
    found = []
    for file in sorted(_FOLDER.joinpath("questions").iterdir(), key=lambda file: file.name):
        if file.name.endswith(".rq"):
            words, remark, sparql = file.read_text(encoding="utf-8").split("\n", 2)
            found.append(Question(words.removeprefix("# "), remark.removeprefix("# "), sparql))
    return found
