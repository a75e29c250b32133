import io

import pytest
from typer.testing import CliRunner

import obdb
from obdb.cli import app
from tests.helpers import EX, NAMESPACES, PREFIXES, answers, load

OWL = NAMESPACES["owl"]


def ontology(name, *imported):
    imports = "".join(f"; owl:imports :{each} " for each in imported)
    return f"{PREFIXES} :{name} a owl:Ontology {imports}. [] :isIn :{name} ."


def catalog(entries):
    return f'<catalog xmlns="urn:oasis:names:tc:entity:xmlns:xml:catalog">\n{entries}\n</catalog>'


def entry(name, address):
    return f'<uri name="{EX}{name}" uri="{address}"/>'


@pytest.fixture
def folder(tmp_path):
    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(text)
        return tmp_path

    return write


def files_read(db):
    return answers(db, "SELECT ?file { GRAPH ?g { [] :isIn ?file } }")


def test_imports_are_followed_once_each_into_the_same_graph(db, folder):
    entries = (
        f'<group xml:base="my imports/">{entry("b", "b.ofn")}{entry("c", "c%2B.obo")}</group>'
        f'{entry("a-again", "a.ttl")}<rewriteURI uriStartString="{EX}x" rewritePrefix="more/x"/>'
    )
    root = folder(
        {
            "catalog-v001.xml": catalog(entries),
            "a.ttl": ontology("a", "b", "xd"),
            "my imports/b.ofn": f"Prefix(:=<{EX}>) Ontology(:b Import(:c) Import(:a-again) "
            "ObjectPropertyAssertion(:isIn _:x :b))",
            "my imports/c+.obo": f"import: {EX}b\n[Term]\nid: X:1\nproperty_value: {EX}isIn {EX}c",
            "more/xd": ontology("xd", "e"),
            "more/catalog-v001.xml": catalog(entry("e", "e.ttl")),
            "more/e.ttl": ontology("e"),
        }
    )
    report = db.load(root / "a.ttl", graph=EX + "g", format="turtle")
    assert files_read(db) == ["a", "b", "c", "e", "xd"]
    assert (len(report.imported), report.warnings) == (4, ())


def test_a_file_that_is_named_is_not_imported_as_well(db, folder):
    files = {"a.ttl": ontology("a", "b"), "b.ttl": ontology("b"), "copy.txt": ontology("b")}
    report = db.load(
        folder({**files, "catalog-v001.xml": catalog(entry("b", "copy.txt"))}), graph=EX
    )
    assert (files_read(db), report.imported, report.warnings) == (["a", "b"], (), ())


def test_an_import_that_is_not_loaded_is_told_of(db, database_url, folder):
    entries = entry("gone", "gone.owl") + entry("far", "http://far.invalid/") + entry("b", "b.nt")
    root = folder(
        {
            "a.ttl": ontology("a", "gone", "far", "b"),
            "b.nt": f"<{EX}b> <{OWL}imports> <{EX}unlisted> .\n",
            "catalog-v001.xml": catalog(entries),
        }
    )
    output = CliRunner().invoke(app, ["load", str(root / "a.ttl"), "--db", database_url]).output
    assert f"Followed owl:imports to {root / 'b.nt'}." in output
    for name, advice in {
        "gone": "no such file",
        "far": "nothing is fetched",
        "unlisted": "Download",
    }.items():
        [line] = [line for line in output.splitlines() if f"imports <{EX}{name}>" in line]
        assert advice in line


def test_an_ontology_in_the_database_counts_as_loaded(db):
    load(db, ":g { :b a owl:Ontology . :c owl:versionIRI :c2 }")
    report = load(db, ":a owl:imports :b, :c2, :d, 'e' .")
    assert [f"<{EX}d>" in warning for warning in report.warnings] == [True]


def test_a_stream_leads_to_no_file(db, folder, monkeypatch):
    files = {"a.ttl": ontology("a", "b"), "b.ttl": ontology("b")}
    monkeypatch.chdir(folder({**files, "catalog-v001.xml": catalog(entry("b", "b.ttl"))}))
    with open("a.ttl", "rb") as opened:
        for stream in (opened, io.StringIO(files["a.ttl"])):
            report = db.load(stream)
            assert (report.imported, len(report.warnings)) == ((), 1)


def test_a_bad_catalog_or_imported_file_fails_the_load(db, folder):
    root = folder({"a.ttl": ontology("a", "b"), "catalog-v001.xml": catalog("<uri>")})
    with pytest.raises(obdb.ParseError, match=r"catalog-v001\.xml, line 3"):
        db.load(root / "a.ttl")
    folder({"b.ttl": "\n:b", "catalog-v001.xml": catalog(entry("b", "b.ttl"))})
    with pytest.raises(obdb.ParseError, match=r"b\.ttl, line 2"):
        db.load(root / "a.ttl")
    assert not db.query("ASK { ?s ?p ?o }")


def test_one_ontology_in_two_syntaxes_is_told_of(db, folder):
    header = f"<http://purl.obolibrary.org/obo/x.owl> a <{OWL}Ontology> ."
    root = folder(
        {
            "twins/x.obo": "format-version: 1.2\nontology: x\n[Term]\nid: X:1\n",
            "twins/x.owl": header,
            "twins/y.ttl": ontology("y"),
            "parts/one.ttl": header,
            "parts/two.ttl": header,
            "parts/y.ofn": f"Ontology(<{EX}y>)",
            "parts/z.trig": f"<{EX}g> {{ {header} }}",
        }
    )
    [warning] = db.load(root / "twins").warnings
    assert f"x.obo and {root}/twins/x.owl each hold the ontology <http://purl" in warning
    assert db.load(root / "parts").warnings == ()
