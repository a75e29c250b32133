"""Links, importing again, the command, and what `load` says of such tables."""

import gzip
import io
from random import Random

import pyoxigraph
import pytest
from typer.testing import CliRunner

import obdb
from obdb.cli import app
from obdb.storage import writer
from tests.helpers import EX, answers, load, update
from tests.obdb.table_import.test_files import FORMS, workbook
from tests.public_data import data_path

SKOS = "http://www.w3.org/2004/02/skos/core#"
ORDER = {"subject": "skos:broaderTransitive"}
THESAURUS = f"""
    PREFIX skos: <{SKOS}> PREFIX t: <{EX}>
    :science a skos:Concept ; skos:prefLabel "Science"@en, "Science"@fr ; skos:notation "S1" .
    :group a skos:Collection ; skos:prefLabel "Science"@en .
    :econ a skos:Concept ; skos:prefLabel "Ökonometrie"@de ; skos:broader :science ;
        skos:altLabel "Statistics"@en, "Models"@en .
    :stats a skos:Concept ; skos:prefLabel "Statistics"@en .
    :planet skos:prefLabel "Mercury"@en ; skos:broader :science .
    :metal skos:prefLabel "Mercury"@en ; skos:broader :science .
    :peach skos:prefLabel "Pêche"@fr ; skos:broader :science .
    :sin skos:prefLabel "Péché"@fr ; skos:broader :science .
    :ship rdfs:label "Models" ."""


def import_text(db, text, **options):
    return db.import_table(io.StringIO(text), **{"class_": ":Book", "base": EX} | options)


def stored(db):
    pattern = "SELECT ?s ?p ?o { ?s a :Book ; ?p ?o FILTER(?o != :Book || isLiteral(?o)) }"
    return [" ".join(row) for row in answers(db, pattern, infer=False)]


@pytest.fixture
def thesaurus(empty):
    load(empty, THESAURUS)
    empty.use("skos")
    return empty


def test_a_cell_links_as_a_librarian_would_read_it(thesaurus):
    meant = {
        **dict.fromkeys(["science", "s1", f"{EX}science", f"<{EX}science>"], "science"),
        **dict.fromkeys(["OKONOMETRIE", "Models", "t:econ"], "econ"),
        **{"statistics": "stats", "pêche": "peach", "Péché": "sin"},
    }
    text = "id,subject\n" + "".join(f"b{n},{cell}\n" for n, cell in enumerate(meant))
    assert import_text(thesaurus, text, link=ORDER).warnings == ()
    assert stored(thesaurus) == [f"b{n} subject {node}" for n, node in enumerate(meant.values())]
    assert len(answers(thesaurus, "SELECT * { ?book :subject :science }")) == len(meant) - 1
    assert thesaurus.check() == []


def test_cells_with_no_match_or_several_are_listed_and_nothing_is_loaded(thesaurus):
    update(thesaurus, "INSERT DATA { :gone :p 1 } ; DELETE DATA { :gone :p 1 }")
    text = "id,subject\na,Sience; S1\nb,mercury\nc,Sience\nd,t:gone\n"
    options = {"link": ORDER, "split": {"subject": ";"}}
    problems = (
        'rows 2, 4, column subject: "Sience" has no match. Nearest: "Science"@en (',
        'row 3, column subject: "mercury" names 2 nodes: "Mercury"@en (',
        'row 5, column subject: "t:gone" has no match',
    )
    with pytest.raises(obdb.ParseError, match="--lenient") as caught:
        import_text(thesaurus, text, **options)
    dry_run = "\n".join(import_text(thesaurus, text, dry_run=True, **options).problems)
    assert answers(thesaurus, "SELECT * { :subject ?p ?o }") == stored(thesaurus) == []
    lenient = "\n".join(import_text(thesaurus, text, lenient=True, **options).warnings)
    for told in (str(caught.value), dry_run, lenient):
        assert all(problem in told for problem in problems), told
    assert stored(thesaurus) == ["a subject science"]
    with pytest.raises(obdb.DeclarationError, match="subject=skos:broaderTransitive"):
        import_text(thesaurus, text, link={"subject": "skos:broader"})


def test_a_rows_own_title_is_no_subject_but_can_be_a_parent(thesaurus):
    text = "id,title,subject,parent\na,Science,Science,\nb,Boats,S1,a\nc,Cars,S1,boats\n"
    first = import_text(thesaurus, text, link=["subject", "parent"])
    again = import_text(thesaurus, text, link=["subject", "parent"])
    assert (first.added, again.added, again.removed) == (11, 0, 0)
    assert {"a subject science", "b parent a", "c parent b"} <= set(stored(thesaurus))
    with pytest.raises(obdb.ParseError, match='"Cars" has no match'):
        import_text(thesaurus, text + "d,Dogs,Cars,\n", link=["subject"])


def test_the_other_cells_tell_the_language(empty):
    names = [f'"name {n}"@en, "nom {n}"@fr' for n in range(10)] + ['"Pain"@en', '"Pain"@fr']
    load(empty, "".join(f":c{n} rdfs:label {own} ." for n, own in enumerate(names)))
    text = "id,subject\nx,pain\n" + "".join(f"b{n},nom {n}\n" for n in range(10))
    [warning] = import_text(empty, text, link="subject").warnings
    assert 'took "pain" in the language of its other names, fr' in warning
    assert "x subject c11" in stored(empty)


def test_importing_again_replaces_the_values_of_those_rows_and_columns(empty):
    import_text(empty, "id,title,year,note\na,Old,1998,x\nb,Boats,2004,y\nc,Cars,2011,z\n")
    update(empty, "INSERT DATA { :a :owner :ada ; :year 1 . GRAPH :g { :a :year 2 } }")
    report = import_text(empty, "id,title,year\nb,Boats,\na,New,1998\n")
    assert (report.rows, report.added, report.removed) == (2, 1, 3)
    assert stored(empty) == [
        *("a note x", "a owner ada", "a title New", "a year 1998", "b note y", "b title Boats"),
        *("c note z", "c title Cars", "c year 2011"),
    ]
    assert [[hit.iri for hit in empty.search(word)] for word in ("old", "new")] == [[], [EX + "a"]]
    report = import_text(empty, "id,year\na,3\n", graph=EX + "g")
    assert (report.added, report.removed) == (2, 1)
    assert import_text(empty, "id,year\n").added == 0


@pytest.mark.parametrize("large", [20_000, 10])
def test_random_edits_give_what_the_last_cells_say(any_layout_db, monkeypatch, large):
    monkeypatch.setattr(writer, "_LARGE_UPDATE", large)
    random, cells = Random(large), {}
    for count in (40, 30, 4):
        rows = {
            f"r{n}": [random.sample(range(6), random.randrange(3)) for _ in "xy"]
            for n in random.sample(range(50), count)
        }
        lines = (",".join([n, *(";".join(map(str, c)) for c in own)]) for n, own in rows.items())
        import_text(any_layout_db, "\n".join(["id,x,y", *lines]), split={"x": ";", "y": ";"})
        cells |= rows
        assert stored(any_layout_db) == sorted(
            f"{row} {name} {value}"
            for row, own in cells.items()
            for name, cell in zip("xy", own, strict=True)
            for value in cell
        )
    assert any_layout_db.check() == []


def test_another_table_does_not_overwrite_the_rows_unasked(empty):
    import_text(empty, "id,name\n1,Boats\n")
    with pytest.raises(obdb.ParseError, match=r"/1> exists already, as a .*Book>\n.*--base"):
        import_text(empty, "id,name\n1,Ada\n", class_=":Author")
    assert stored(empty) == ["1 name Boats"]


def test_a_column_named_after_the_class_is_the_name(empty):
    steps = []
    import_text(
        empty, "ISBN,Book title\n12,Boats\n", id="isbn", progress=lambda *a: steps.append(a)
    )
    assert [(hit.iri, hit.name) for hit in empty.search("boa")] == [(EX + "12", "Boats")]
    assert stored(empty) == ["12 bookTitle Boats", "12 isbn 12"]
    assert ("converting rows", 1, 1) in steps


def test_the_commands_on_the_unesco_thesaurus(db, database_url, tmp_path):
    file = data_path("unesco-thesaurus/unesco-thesaurus.ttl.gz")
    names, parents = {}, {}
    turtle = gzip.decompress(file.read_bytes())
    for s, p, o, _ in pyoxigraph.parse(turtle, pyoxigraph.RdfFormat.TURTLE):
        if p.value == SKOS + "prefLabel" and o.language == "en" and "/concept" in s.value:
            names[s.value] = o.value
        elif p.value == SKOS + "broader":
            parents.setdefault(s.value, []).append(o.value)

    def above(node):
        return {node}.union(*map(above, parents.get(node, ())))

    concepts = sorted(names)
    pairs = list(zip(concepts[::2], concepts[1::2], strict=False))
    rows = [[n, f"Book {n}", f"{names[a]}; {names[b].upper()}"] for n, (a, b) in enumerate(pairs)]
    (tmp_path / "books.xlsx").write_bytes(workbook([["id", "title", "subject"], *rows]))
    db.use("skos")
    db.load(file)
    options = f"--class :Book --base {EX} --split subject=; --link subject=skos:broaderTransitive"
    arguments = ["import", str(tmp_path / "books.xlsx"), "--db", database_url, *options.split()]
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert f"Imported {len(rows):,} rows as <{EX}Book>" in result.output, result.output
    assert set(answers(db, "SELECT ?book ?subject { ?book a :Book ; :subject ?subject }")) == {
        (str(n), node) for n, (a, b) in enumerate(pairs) for node in above(a) | above(b)
    }


def test_a_dry_run_makes_no_database(tmp_path):
    arguments = ["import", "-", "--class", "Book", "--base", EX, "--db", str(tmp_path / "db")]
    result = CliRunner().invoke(app, [*arguments, "--dry-run"], input="id,year\na,1\nb,2,3\n")
    assert f"year    xsd:integer  {EX}year" in result.stdout and "row 3: it has 3" in result.stdout
    assert CliRunner().invoke(app, [*arguments, "--split", "year"]).exit_code == 2
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    "content",
    [
        "id,title,year,subject\nB001,Fast trains,1998,Railway\n",
        "Our books\n\nid,title,subject\nB001,Fast trains,Railway\n",
        "name,author,score,year\nBoats,Lee,0.5,1998\n",
        "Nr;Werk;Fach\n1;Schnelle Züge;Bahn\n2;Alte Boote;See\n",
        "a,b\nc,d\n",
        FORMS["xlsx"],
        FORMS["ods"],
    ],
)
def test_load_gives_the_import_command_for_a_table_of_things(module_db, tmp_path, content):
    file = tmp_path / ("books.xlsx" if callable(content) else "books.csv")
    file.write_bytes(content() if callable(content) else content.encode())
    with pytest.raises(obdb.ParseError, match=f"obdb import {file} --class :Thing --base {EX}"):
        module_db.load(file, base=EX, lenient=True)


def test_load_warns_of_cells_that_were_hardly_meant_as_iris(empty):
    text = "Author,kindOf,Creator\nbook,title,Boats\nbook,year,1998\nbook,a,skos:Concept\n"
    report = empty.load(io.StringIO(text), format="csv", base=EX)
    number, prefixed = report.warnings
    assert report.added == 4
    assert f"line 3: 1998 became the IRI <{EX}1998>" in number and '"1998"^^xsd:integer' in number
    assert "line 4: skos:Concept became" in prefixed and f"{SKOS}Concept" in prefixed
    text = "a,concept:near,b\nconcept:city:paris,urn:p,b\n"
    assert empty.load(io.StringIO(text), format="csv", base=EX).warnings == ()
    text = "".join(f"{n},near,{n + 1}\n" for n in range(10))
    assert empty.load(io.StringIO(text), format="csv", base=EX).warnings == ()
