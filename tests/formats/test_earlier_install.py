"""A folder made by an install of an earlier commit opens, and takes writes, with today's code.

The commit comes from this repository's history. It fills the folder as it did its own fixture:
with a user's scheme, rules, SQL views and bitmaps.
"""

import json
import os
import subprocess
import sys

import pytest

import obdb
from obdb.database import session_of
from tests.answers.reasoning.test_restrictions import CELL
from tests.formats.features import observe
from tests.helpers import EX, answers, sql, update
from tests.test_layers import CHECKOUT

COMMIT = "2a8b331a05a6361d5acd49a1ecaf1cc5ddf04d51"  # before the modules were moved
OWN_VIEW = "SELECT subject FROM public.about_the_north ORDER BY 1"
FILL = """
import json, sys
import obdb
from obdb.embedded import EmbeddedServer
from tests.formats.features import observe
from tests.formats.generate import QUESTIONS, SQL_QUESTIONS, fill
from tests.helpers import EX, answers, load, sql

folder, install, own_view, cell = sys.argv[1:]
with EmbeddedServer(folder, settings={"fsync": "off"}) as server, obdb.connect(folder) as db:
    fill(db, server.conninfo)
    sql(server.conninfo, f'''CREATE VIEW public.about_the_north AS
        SELECT subject FROM obdb_views.about WHERE object = '{EX}north' ''')
    print(json.dumps(observe(db, server.conninfo, QUESTIONS, [*SQL_QUESTIONS, own_view])))
with obdb.connect(folder + "-cell") as db:
    load(db, cell)
    assert "Vacuole" in answers(db, "SELECT ?x { :Pore :partOf ?x }")  # which is false
ours = [module for name, module in sys.modules.items() if name.split(".")[0] == "obdb"]
assert all(module.__file__.startswith(install) for module in ours)
"""


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def earlier(tmp_path):
    """The folders of that commit's install, and of its source with its tests."""
    archive, source, install = tmp_path / "source.tar", tmp_path / "source", tmp_path / "install"
    try:
        run("git", "-C", CHECKOUT, "archive", "--output", archive, COMMIT)
    except (AssertionError, FileNotFoundError):
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        give_up(f"This needs git, and a clone that has commit {COMMIT[:7]}: git fetch --unshallow")
    source.mkdir()
    run("tar", "-xf", archive, "-C", source)
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--no-compile"]
    run(sys.executable, "-m", "pip", "install", *offline, "--target", install, source)
    return install, source


def test_a_folder_of_the_earlier_install_opens_and_takes_writes(earlier, tmp_path):
    install, source = earlier
    folder = tmp_path / "data"
    environment = os.environ | {"PYTHONPATH": f"{install}{os.pathsep}{source}"}
    arguments = (folder, install, OWN_VIEW, CELL)
    before = json.loads(run(sys.executable, "-c", FILL, *arguments, cwd=tmp_path, env=environment))
    assert before["own schemes"] and before["rules"] and before["views"][OWN_VIEW]

    with obdb.connect(f"{folder}-cell", create=False) as db:
        assert answers(db, "SELECT ?x { :Pore :partOf ?x }") == ["Nucleus", "Organelle"]
        assert answers(db, "SELECT ?x { ?x a :Part }") == []
        assert db.check() == []

    with obdb.connect(folder, create=False) as db:
        conninfo = session_of(db).primary.conninfo
        found = observe(db, conninfo, before["answers"], before["views"])
        found["settings"] = {key: found["settings"][key] for key in before["settings"]}
        assert found == before
        assert db.info()["vectors"]
        assert db.check() == []

        update(
            db,
            """DELETE DATA { :town :in :north } ;
               INSERT DATA { :b8 a :Book ; :about :farm . :farm :in :north . :nut :under :leaf }""",
        )
        for is_optimized in (False, True):
            if is_optimized:
                db.optimize()
            assert answers(db, "SELECT ?s { ?s a :Local }") == ["b2", "b8"]  # by a rule
            assert answers(db, "SELECT ?o { :nut :under ?o }") == ["leaf", "tree", "twig"]
            assert answers(db, "SELECT ?s { ?s :about :north, :land }") == ["b2", "b8"]
            assert sql(conninfo, OWN_VIEW) == [(EX + "b2",), (EX + "b8",)]
            assert db.check() == []
