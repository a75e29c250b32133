"""The database, backup and snapshot of each format open whole in this version.

If one fails after a change of what is stored, add a step to schema/ddl/migrations.py, and then run
`python -m tests.formats.generate` for the new format.
"""

import json
import subprocess

import pytest
from rdflib import URIRef

import obdb
from obdb.schema.ddl.migrations import current_format
from obdb.schema.terms.vocabulary import FIRST_FREE_SERIAL
from tests import forced_bitmaps
from tests.formats.features import BACKUP, DATABASE, HERE, RECORD, SNAPSHOT, lines_of, observe
from tests.helpers import EX, answers, sql, update

each_format = pytest.mark.parametrize("format", range(1, current_format() + 1))

# All that does not depend on the data. The tables that do have a number in their names.
STRUCTURE = rf"""
    SELECT concat_ws(' ', c.oid::regclass, attname, format_type(atttypid, atttypmod), attnotnull)
    FROM pg_class c JOIN pg_attribute ON attrelid = c.oid AND attnum > 0 AND NOT attisdropped
    WHERE relkind IN ('r', 'c') AND c.oid::regclass::text ~ '^obdb_\D+$'
    UNION SELECT concat_ws(' ', 'no replica identity:', oid::regclass) FROM pg_class c
    WHERE relkind = 'r' AND oid::regclass::text ~ '^obdb_' AND relreplident <> 'f'
      AND NOT EXISTS (SELECT FROM pg_index WHERE indrelid = c.oid AND indisprimary)
    UNION SELECT indexdef FROM pg_indexes
    WHERE schemaname ~ '^obdb_' AND tablename !~ '\d' AND indexname <> 'term_by_text'
    UNION SELECT concat_ws(' ', oid::regprocedure, prorettype::regtype, md5(prosrc))
    FROM pg_proc WHERE pronamespace = 'obdb_meta'::regnamespace
    UNION SELECT concat_ws(' ', id, lex) FROM obdb_data.term WHERE id < {FIRST_FREE_SERIAL}
    UNION SELECT (to_jsonb(s) - 'is_default')::text
    FROM obdb_ontology.labeling_scheme s WHERE scheme < {FIRST_FREE_SERIAL}
    UNION SELECT name FROM obdb_meta.setting"""


def record_of(format):
    return json.loads((HERE / str(format) / RECORD).read_text())


def assert_whole(db, url, format):
    record = record_of(format)
    for part, found in observe(db, url, record["answers"], record["views"]).items():
        if part == "settings":  # a later version may have more
            found = {key: found[key] for key in record[part]}
        assert found == record[part], part
    assert db.info()["name_index"] and [hit.name for hit in db.search("F")] == ["Five", "Four"]
    assert answers(db, "SELECT * { :terms :value <<( ?s ?p ?o )>> }") == [("a", "b", "c")]
    assert db.check() == []


def restore_dump(format, postgres, database_url):
    script = HERE / str(format) / DATABASE
    psql = [postgres.server.bin / "psql", "-X", "--set=ON_ERROR_STOP=1", "--file", script]
    subprocess.run([*psql, database_url], check=True, stdout=subprocess.DEVNULL)


@each_format
def test_the_database(format, postgres, database_url, new_obdb_database):
    restore_dump(format, postgres, database_url)
    with obdb.connect(database_url) as db:
        assert set(sql(database_url, STRUCTURE)) == set(sql(new_obdb_database, STRUCTURE))
        assert_whole(db, database_url, format)

        update(
            db,
            """DELETE DATA { :town :in :north . :bea :brother :carl } ;
               INSERT DATA { :b8 a :Book ; :pages 8 ; :about :farm . :farm :in :north .
                   :nut :under :leaf . :bolt :has :thread . :kitten :like :cat .
                   :speck obdb:xcenter 1 ; obdb:ycenter 1 ; obdb:radius 0 }""",
        )
        for _ in range(2):
            assert answers(db, "SELECT ?s { ?s a :Local }") == ["b2", "b8"]
            assert answers(db, "SELECT ?s { ?s :uncle ?o }") == []
            assert answers(db, "SELECT ?o { :speck :around ?o }") == ["dot", "ring", "speck"]
            assert (EX + "b8", 8) in sql(database_url, "SELECT iri, pages FROM obdb_views.book")
            assert db.check() == []
            db.optimize()


@each_format
def test_the_backup(format, db, database_url):
    db.restore(HERE / str(format) / BACKUP)
    assert_whole(db, database_url, format)


@each_format
def test_the_snapshot(format):
    snapshot = obdb.Snapshot(HERE / str(format) / SNAPSHOT)
    snapshot.verify()
    for name, expected in record_of(format)["snapshot"].items():
        assert lines_of(snapshot.triples((None, URIRef(name), None))) == expected


def test_the_migration_builds_automatic_bitmaps(postgres, database_url):
    restore_dump(1, postgres, database_url)
    with forced_bitmaps.built(), forced_bitmaps.preferred(), obdb.connect(database_url) as db:
        assert not all(each["declared"] for each in db.info()["vectors"])
        assert_whole(db, database_url, 1)
