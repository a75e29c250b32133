"""`VERSION "1.2"` in N-Triples and N-Quads."""

import io

import pytest

import obdb
from obdb.formats.readers.reading import read_quads
from obdb.formats.readers.version_lines import skipping_versions

VERSION = 'VERSION "1.2"'
TRIPLE = '<urn:a> <urn:p> "VERSION \\"1.2\\""'


@pytest.mark.parametrize("lenient", [False, True])
@pytest.mark.parametrize(("format", "graph"), [("nt", ""), ("nq", "<urn:g>"), (None, "<urn:g>")])
def test_it_may_stand_first_last_and_between_joined_files(format, graph, lenient):
    line = f"{TRIPLE} {graph} ."
    text = io.StringIO(f"{VERSION}\n{line}\n{VERSION} # again\r\n{line}\n{VERSION}")
    batches = read_quads(text, format=format, lenient=lenient, on_warning=pytest.fail)
    assert [quad.object.value for batch in batches for quad in batch] == [VERSION] * 2


def test_a_load_takes_it_and_errors_keep_their_line(db):
    assert db.load(io.StringIO(f"{VERSION}\n{TRIPLE} .\n"), format="nt").added == 1
    with pytest.raises(obdb.ParseError, match="line 3"):
        db.load(io.StringIO(f"{VERSION}\n{TRIPLE} .\n{VERSION} {TRIPLE} .\n"), format="nt")


def test_chunks_may_end_anywhere():
    text = f"{VERSION}\n# {VERSION}\n{VERSION}\n{VERSION} x\n{VERSION}".encode()
    for size in range(1, len(text) + 1):
        chunks = (text[at : at + size] for at in range(0, len(text), size))
        assert b"".join(skipping_versions(chunks)) == f"\n# {VERSION}\n\n{VERSION} x\n".encode()
