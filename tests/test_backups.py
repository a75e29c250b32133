"""A backup brings back all that a user put in."""

import tomllib
import zipfile

import pytest

import obdb
from tests.helpers import answers, load, sql, update
from tests.labeling.test_schemes import DOCUMENTED_SCHEME
from tests.rules.test_own_rules import add_rule
from tests.test_cli import run

DATA = """
:in a obdb:OrderProperty ; obdb:labelingScheme :PathPrefix . :about obdb:propagatedBy :in .
:a :in :b . :b :in :c . :doc a :Doc ; :about :a {| obdb:degree 0.8 |} ; :n 01, "\\u0000"@es-a .
GRAPH :g { :doc owl:sameAs :copy }
"""
EVERYTHING = """SELECT * { { ?s ?p ?o {| obdb:degree ?d |} }
    UNION { GRAPH ?g { ?s ?p ?o {| obdb:degree ?d |} } } }"""


def state_of(db):
    settings = db.config(), db.rules(), db.schemes(), db.prefixes(), db.graphs()
    return answers(db, EVERYTHING), settings, db.check()


def test_from_a_server_to_a_folder_and_back(db, postgres, tmp_path):
    db.add_scheme(**tomllib.loads(DOCUMENTED_SCHEME))
    for setting in (
        ("tnorm", "product"),
        ("entailment", "owl2rl"),
        ("default-scheme", "BitVector"),
    ):
        db.config(*setting)
    load(db, DATA, lenient=True)
    update(db, "CREATE GRAPH :empty")
    add_rule(db, "wide", "?x a :Wide {| obdb:degree 0.7 |}", "?x :about :c")
    db.create_views()
    expected = state_of(db)
    assert ("copy", "rdf:type", "Wide", "0.56", None) in expected[0]

    db.backup(tmp_path / "first")
    assert run("restore", tmp_path / "first", "--db", tmp_path / "folder").exit_code == 0
    assert run("backup", tmp_path / "second", "--db", tmp_path / "folder").exit_code == 0
    url = postgres.new_database()
    with obdb.connect(url) as restored:
        restored.restore(tmp_path / "second")
        assert state_of(restored) == expected
        with pytest.raises(obdb.UsageError, match="not empty"):
            restored.restore(tmp_path / "second")
    assert sql(url, "SELECT count(*) FROM obdb_views.doc") == [(2,)]
    postgres.drop_database(url)


def test_a_bad_backup_is_refused_and_changes_nothing(db, tmp_path):
    load(db, "".join(f":s{n} :p {n} ." for n in range(300)))
    db.config("tnorm", "product")
    db.backup(file := tmp_path / "backup")
    whole = file.read_bytes()
    with zipfile.ZipFile(file) as archive:
        manifest, data = map(archive.read, archive.namelist())
    update(db, "DROP ALL")
    db.config("tnorm", "min")

    def zipped(manifest, data):
        with zipfile.ZipFile(file, "w") as archive:
            archive.writestr("obdb-backup.json", manifest)
            archive.writestr("data.nq", data)
        return file.read_bytes()

    for content, message in (
        (whole[:-30], "cut off"),
        (b"<a> <b> <c> .", "not a backup"),
        (zipped(manifest.replace(b'"version": 1', b'"version": 2'), data), "version 2"),
        (zipped(manifest, data.partition(b"\n")[2]), "gave 299 triples"),
        (zipped(manifest, data).replace(b"s299", b"s999"), "damaged"),
    ):
        file.write_bytes(content)
        with pytest.raises(obdb.ParseError, match=message):
            db.restore(file)
        assert (db.info()["triples"], db.config()["tnorm"]) == (0, "min")
