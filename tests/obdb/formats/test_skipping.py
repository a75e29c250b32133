"""What a load leaves out, it says: bad lines, and files whose content gives no triples."""

import io

import pytest

import obdb
from obdb.formats.readers.document import Grades
from obdb.schema.terms.degrees import Refusals
from tests.helpers import load
from tests.obdb.formats.test_readers import RDF_OPEN, failure, read

BAD_LINES = [
    "<urn:s> <urn:p> oops .",
    "<urn:s> <urn:p> <urn:o>",
    '<urn:s> <urn:p> "open .',
    "<urn:s <urn:p> <urn:o> <urn:g> .",
    '"s" <urn:p> <urn:o> .',
    r'<urn:s> <urn:p> "\q" .',
    r'<urn:s> <urn:p> "\uD800" .',
    "<urn:s> <urn:p> <urn:o> <urn:g> <urn:h> .",
    "<urn:s> <urn:p> <urn:o> . more",
    "<urn:s> <urn:p> <<( <urn:s> <urn:p> .",
    "Traceback (most recent call last):",
]


def good(number):
    return f'<urn:s> <urn:p> "{number}" .'


def skipping(source, **options):
    refusals = Refusals(lenient=True)
    quads = read(source, lenient=True, grades=Grades(refusals), **options)
    return [quad.object.value for quad in quads], refusals.warnings()


@pytest.mark.parametrize("bad", BAD_LINES)
@pytest.mark.parametrize("name", ["a.nt", "a.nq", "a"])
@pytest.mark.parametrize("line", [1, 2, 4])
def test_lenient_skips_a_bad_line_and_no_other(tmp_path, name, bad, line):
    lines = [good(1), good(2), good(3)]
    lines.insert(line - 1, bad)
    path = tmp_path / name
    path.write_text("\n".join(lines) + "\n")
    values, [warning] = skipping(path)
    assert values == ["1", "2", "3"]
    assert warning.startswith(f"{path}: skipped 1 line (line {line}: ")
    assert failure(path).place.line in (line, line + 1)


def test_bad_lines_are_counted_throughout_a_long_file():
    lines = [good(number) for number in range(30_000)]
    lines[20_000::20] = (BAD_LINES * 50)[:500]
    values, [warning] = skipping(io.StringIO("\r\n".join(lines), newline=""), format="nq")
    assert values == [str(n) for n in range(30_000) if n < 20_000 or n % 20]
    assert "skipped 500 lines (for instance, line 20001: " in warning


def test_turtle_has_no_lines_to_skip():
    text = f"{good(1)}\n{good(2)}\n<urn:s> <urn:p> 3 ;\n  <urn:q> oops .\n"
    assert failure(io.StringIO(text), lenient=True).place.line == 4


def test_a_load_reports_skipped_lines_and_the_hint_offers_it(db):
    text = f'{good(1)}\n{BAD_LINES[0]}\n<urn:s> <urn:p> "b"@en_US .\n'
    with pytest.raises(obdb.ParseError, match="--lenient to skip"):
        db.load(io.StringIO(text), format="nt")
    report = db.load(io.StringIO(text), format="nt", lenient=True)
    let_through, skipped = report.warnings
    assert (report.added, '"en_us"' in let_through, "skipped 1 line" in skipped) == (2, True, True)


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("go.json", '{"@context": {}, "graphs": [{"nodes": [{"id": "urn:a"}]}]}', "obographs"),
        ("a.json", '[{"name": "Ann"}]', '"name"'),
        ("a.jsonld", '{"@context": {"a": "urn:a"}, "@graph": [{"@id": "urn:s", "b": 1}]}', '"b"'),
        ("a.jsonld", '{"@context": {"a": null}, "a": 1}', '"a"'),
        ("a.csv", "Ann,Lee,Paris,30\nBob,Ray,Rome,40\n", "outside"),
        ("a.tsv", "urn:s\turn:p\turn:o\t7\n", "outside"),
        ("a.nt", "one\ntwo\n", "line 1"),
    ],
)
@pytest.mark.parametrize("lenient", [False, True])
def test_content_that_gives_no_triples_is_an_error(tmp_path, name, text, words, lenient):
    (tmp_path / name).write_text(text)
    assert words in str(failure(tmp_path / name, lenient=lenient, base="http://e/"))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        *((name, "") for name in ("a.ttl", "a.nt", "a.rdf", "a.jsonld", "a.csv")),
        *((name, "# nothing yet\n\n") for name in ("a.ttl", "a.nq", "a.tsv")),
        ("a.ttl", "PREFIX : <urn:a>\nBASE <urn:b>\n"),
        ("a.trig", "<urn:g> { }"),
        ("a.rdf", RDF_OPEN + "<!-- nothing yet --></rdf:RDF>"),
        ("a.jsonld", "[\n]\n"),
        ("a.jsonld", '{"@context": {"a": "urn:a"}, "@id": "urn:g", "@graph": []}'),
        ("a.geojson", '{"type": "FeatureCollection", "features": []}'),
        ("a.csv", "subject,predicate,object,degree\n"),
    ],
)
@pytest.mark.parametrize("lenient", [False, True])
def test_a_file_with_no_content_is_fine(tmp_path, name, text, lenient):
    (tmp_path / name).write_text(text)
    assert read(tmp_path / name, lenient=lenient) == []


def test_a_load_that_skips_every_triple_fails(db):
    with pytest.raises(obdb.ParseError, match="no triples are left"):
        load(db, ":s :p :o {| obdb:degree 7 |} .", lenient=True)


def test_one_such_file_among_good_ones_fails_the_load(db):
    with pytest.raises(obdb.ParseError, match="gives no triples"):
        db.load(io.StringIO(good(1)), io.StringIO('{"graphs": [{"name": "Sales"}]}'))
    assert not db.query("ASK { ?s ?p ?o }")
