"""A full disk gives a clear error and loses nothing, on small file systems made for the test."""

import io
import random
import shutil
import subprocess
import tempfile
import zipfile

import pytest

import obdb
from tests.helpers import load, update
from tests.reliability.ledger import State, history, seeds, stored_state

FULL = "disk is full|No space left|connection to PostgreSQL was lost"


@pytest.fixture
def disk(tmp_path):
    (path := tmp_path / "disk").mkdir()
    command = ["mount", "-t", "tmpfs", "-o", "size=160m", "tmpfs", path]
    if not shutil.which("mount") or subprocess.run(command, capture_output=True).returncode:
        pytest.skip("needs the right to mount a tmpfs")
    yield path
    subprocess.run(["umount", "--lazy", path], check=True)


def fill(disk, *, leaving):
    with (disk / "filler").open("ab") as file:
        file.write(bytes(shutil.disk_usage(disk).free - leaving))
    return disk / "filler"


def many_triples(count, length=100):
    return io.StringIO("".join(f'<urn:s{n}> <urn:p> "{n:{length}}" .\n' for n in range(count)))


@pytest.mark.parametrize("seed", seeds(1))
def test_the_databases_disk(disk, seed):
    chance = random.Random(seed)
    writes, states = history(seed, 3)
    filler = fill(disk, leaving=chance.randrange(2**22))
    with pytest.raises(obdb.DatabaseError, match="disk is full"):
        obdb.connect(disk / "database")
    filler.unlink()

    with obdb.connect(disk / "database") as db:
        writes[0].apply(db)
        filler = fill(disk, leaving=chance.randrange(2**23))
        with pytest.raises(obdb.DatabaseError, match=FULL):
            db.load(many_triples(10_000, 1000), format="nt")
        filler.unlink()
        writes[1].apply(db)
        assert stored_state(db) == states[2]
        fill(disk, leaving=0)

    filler = fill(disk, leaving=0)  # stopping may have freed some
    with pytest.raises(obdb.DatabaseError, match="disk is full"):
        obdb.connect(disk / "database")
    filler.unlink()
    with obdb.connect(disk / "database") as db:
        writes[2].apply(db)
        assert (stored_state(db), db.check()) == (states[3], [])


def test_the_disk_of_temporary_files_and_of_a_backup(db, disk, monkeypatch):
    write = State().next_write("load", random.Random(0))
    write.apply(db)
    db.backup(disk / "backup")
    earlier = (disk / "backup").read_bytes()
    with zipfile.ZipFile(zipped := io.BytesIO(), "w") as archive:
        archive.writestr("data.nt", many_triples(100).getvalue())

    spooled = tempfile.SpooledTemporaryFile
    monkeypatch.setattr(tempfile, "SpooledTemporaryFile", lambda max_size: spooled(max_size=100))
    monkeypatch.setattr(tempfile, "tempdir", str(disk))
    filler = fill(disk, leaving=0)
    for action in (
        lambda: db.load(many_triples(1000), format="nt"),
        lambda: load(db, ":a :b :c .", lenient=True),
        lambda: db.load(io.BytesIO(zipped.getvalue())),
        lambda: update(db, "DELETE WHERE { ?s ?p ?o }"),
        db.optimize,
        db.check,
    ):
        with pytest.raises(obdb.DatabaseError, match=r"disk is full.*\n.*TMPDIR"):
            action()
    with pytest.raises(obdb.Error, match="No space left"):
        db.backup(disk / "backup")
    filler.unlink()
    assert {file.name: file.read_bytes() for file in disk.iterdir()} == {"backup": earlier}
    db.optimize()
    assert (stored_state(db), db.check()) == (State().after(write), [])
