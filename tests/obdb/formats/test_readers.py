import bz2
import gzip
import io
import json
import lzma
import subprocess
import sys
import zipfile

import pyoxigraph as ox
import pytest
import rdflib

from obdb.formats.readers import expand_sources, read_quads, source_name
from obdb.formats.readers.unpacking import CHUNK_SIZE
from obdb.schema.errors import LimitError, ParseError, UsageError
from tests.public_data import data_path

EX = "http://example.org/"
XSD_INTEGER = "http://www.w3.org/2001/XMLSchema#integer"
RDF_OPEN = f'<rdf:RDF xmlns:rdf="{rdflib.RDF}" xmlns:e="{EX}">\n'
LINES = (
    f'<{EX}a> <{EX}name> "Châtellerault\\nVienne"@fr .\n<{EX}a> <{EX}n> "01"^^<{XSD_INTEGER}> .\n'
)
TURTLE = f'@prefix : <{EX}> .\n:a :name """Châtellerault\nVienne"""@fr ;\n  :n 01 .\n'
SAMPLES = {
    "ttl": TURTLE,
    "trig": f'PREFIX : <{EX}>\n{{ :a :name "Châtellerault\\nVienne"@fr ; :n 01 }}\n',
    "nt": LINES,
    "nq": LINES,
    "rdf": f'{RDF_OPEN}<rdf:Description rdf:about="{EX}a">\n'
    '<e:name xml:lang="fr">Châtellerault\nVienne</e:name>\n'
    f'<e:n rdf:datatype="{XSD_INTEGER}">01</e:n>\n</rdf:Description>\n</rdf:RDF>\n',
    "jsonld": f'{{"@context": {{"@vocab": "{EX}"}},\n"@id": "{EX}a",\n'
    '"name": {"@value": "Châtellerault\\nVienne", "@language": "fr"},\n'
    f'"n": {{"@value": "01", "@type": "{XSD_INTEGER}"}}}}\n',
}
EXPECTED = set(ox.parse(LINES, ox.RdfFormat.N_TRIPLES))
each_format = pytest.mark.parametrize("ending", SAMPLES)


def read(source, **options):
    return [quad for batch in read_quads(source, **options) for quad in batch]


def failure(source, **options):
    with pytest.raises((ParseError, LimitError)) as caught:
        read(source, **options)
    assert caught.value.hint
    return caught.value


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def long_document(ending, values):
    """A statement for each value, one a line from line 2 on. A pair is a text and its language."""
    pairs = [value if isinstance(value, tuple) else (value, "en") for value in values]
    if ending == "rdf":
        node = (
            '<rdf:Description rdf:about="urn:s"><e:p xml:lang="{1}">{0}</e:p></rdf:Description>\n'
        )
        return RDF_OPEN + "".join(node.format(*pair) for pair in pairs) + "</rdf:RDF>"
    if ending == "jsonld":
        nodes = (
            f'{{"@id": "urn:s", "p": {{"@value": "{v}", "@language": "{t}"}}}}' for v, t in pairs
        )
        return '{"@graph": [\n' + ",\n".join(nodes) + f'],\n"@context": {{"@vocab": "{EX}"}}}}'
    return "# data\n" + "".join(f'<urn:s> <{EX}p> "{text}"@{tag} .\n' for text, tag in pairs)


@pytest.fixture
def saved(tmp_path):
    def save(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


class Pipe:
    """A stream that cannot seek and gives a few bytes at a time."""

    def __init__(self, data):
        self.data = io.BytesIO(data)

    def read(self, size):
        return self.data.read(min(size, 3))


WAYS_TO_SAVE = {
    "clean": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "gz": lambda text: gzip.compress(text.encode()),
    "gz twice": lambda text: gzip.compress(gzip.compress(text.encode())),
    "bz2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode("utf-16")),
    "zip": lambda text: zipped({"data": text, "__MACOSX/._data": "x"}),
}


@each_format
@pytest.mark.parametrize("way", WAYS_TO_SAVE)
def test_every_way_to_save_gives_the_same_quads(saved, ending, way):
    content = WAYS_TO_SAVE[way](SAMPLES[ending])
    assert set(read(saved(f"mes données.{ending}", content))) == EXPECTED
    assert set(read(Pipe(content))) == EXPECTED


@each_format
def test_content_counts_for_more_than_the_ending(saved, ending):
    for name in ("data", "DATA.TTL", "data.owl", "data.nt", "data.json", "data.txt", "data.gz"):
        assert set(read(str(saved(name, SAMPLES[ending])))) == EXPECTED


def test_quads_under_the_ending_of_triples_are_read_with_a_warning(saved):
    warnings = []
    (quad,) = read(saved("a.nt", "<urn:s> <urn:p> <urn:o> <urn:g> ."), on_warning=warnings.append)
    assert quad.graph_name.value == "urn:g"
    assert "N-Quads" in warnings[0]


def test_a_nameless_dump_may_begin_its_named_graphs_late():
    text = long_document("nq", range(20_000)) + "<urn:s> <urn:p> <urn:o> <urn:g> .\n"
    assert read(io.StringIO(text))[-1].graph_name.value == "urn:g"


@pytest.mark.parametrize("name", ["turtle", "TTL", ".ttl", "text/turtle; charset=utf-8"])
def test_formats_go_by_names_endings_and_media_types(name):
    assert set(read(io.StringIO(TURTLE), format=name)) == EXPECTED


def test_a_stated_format_is_held_to():
    assert failure(io.StringIO(TURTLE), format="n-triples").place.line == 1


@pytest.mark.parametrize(
    ("source", "options"),
    [(io.StringIO(), {"format": "xlsx"}), (io.StringIO(), {"base": "data/"}), (b"bytes", {})],
)
def test_senseless_arguments_are_usage_errors(source, options):
    with pytest.raises(UsageError):
        read(source, **options)


def test_relative_iris_need_a_file_or_a_base(saved):
    path = saved("a b.ttl", "<#s> <urn:p> _:label .")
    (quad,) = read(path)
    assert (quad.subject.value, quad.object.value) == (path.as_uri() + "#s", "label")
    assert read(path, base=EX)[0].subject.value == EX + "#s"
    assert "--base" in failure(io.BytesIO(path.read_bytes())).hint


def test_rdf_1_2():
    quads = read(io.StringIO('<urn:s> <urn:p> "a"@ar--rtl {| <urn:degree> 0.8 |} .'))
    assert quads[0].object.direction == ox.BaseDirection.RTL
    assert quads[1].object == quads[0].triple


def test_a_carriage_return_in_a_literal_of_a_unix_file_stays():
    assert read(io.BytesIO(b'<urn:s> <urn:p> """a\r\nb""" .\n'))[0].object.value == "a\r\nb"


def test_a_line_end_split_between_chunks_is_one_line_end():
    start = '#\r\n<urn:s> <urn:p> """'
    text = "x" * (CHUNK_SIZE - len(start) - 1)
    assert read(io.StringIO(f'{start}{text}\r\n""" .'))[0].object.value == text + "\n"


def test_xml_with_entities_and_a_declared_encoding(saved):
    prolog = (
        '<?xml version="1.0" encoding="ISO-8859-1"?>\n<!DOCTYPE rdf:RDF [\n'
        f"<!-- <!ENTITY old> --> <!ENTITY a '&e;a'> <!ENTITY e '{EX}'>\n"
        '<!ENTITY town "Châtellerault">]>\n'
    )
    text = prolog + SAMPLES["rdf"].replace(f"{EX}a", "&a;").replace("Châtellerault", "&town;")
    assert set(read(saved("a.owl", text.encode("latin-1")))) == EXPECTED
    assert set(read(io.StringIO(text))) == EXPECTED
    assert failure(io.StringIO(text.replace('"fr"', '"f r"'))).place.line == 7


def test_xml_entities_read_no_file_and_have_a_limit(saved):
    other = saved("other.txt", "text")
    body = RDF_OPEN + "<rdf:Description><e:p>&x;</e:p></rdf:Description></rdf:RDF>"
    error = failure(io.StringIO(f'<!DOCTYPE r [<!ENTITY x SYSTEM "{other}">]>\n{body}'))
    assert (error.place.line, "entity" in error.cause) == (3, True)
    doubling = "".join(f'<!ENTITY e{n + 1} "&e{n};&e{n};">' for n in range(40))
    error = failure(io.StringIO(f'<!DOCTYPE r [<!ENTITY e0 "ab">{doubling}]>{RDF_OPEN}</rdf:RDF>'))
    assert "entities expand" in error.cause


@each_format
def test_a_bad_language_tag_deep_in_a_file(saved, ending):
    values = [*range(15_000), ("hola", "es-a"), *range(100)]
    path = saved(f"a.{ending}", long_document(ending, values))
    error = failure(path)
    assert (error.place.source, error.place.line) == (str(path), 15_002)
    assert error.place.column
    assert "--lenient" in error.hint

    warnings = []
    quads = read(path, lenient=True, on_warning=warnings.append)
    assert [quad.object.value for quad in quads] == [
        *map(str, range(15_000)),
        "hola",
        *map(str, range(100)),
    ]
    assert warnings == [f'{path}: let through the malformed language tag "es-a" in 1 triple']


@each_format
def test_a_bad_iri(ending):
    text = SAMPLES[ending].replace(XSD_INTEGER, "urn:a b").replace(" 01 ", ' "01"^^<urn:a b> ')
    error = failure(io.StringIO(text), format=ending)
    assert error.place.line == text[: text.index("urn:a b")].count("\n") + 1
    assert "--lenient" in error.hint
    warnings = []
    assert len(read(io.StringIO(text), lenient=True, on_warning=warnings.append)) == 2
    assert 'urn:a b"' in warnings[0]


@each_format
@pytest.mark.parametrize("lenient", [False, True])
def test_a_file_that_was_cut_off(saved, ending, lenient):
    text = long_document(ending, range(10))
    kept = text[: text.rindex("9") + 1]
    error = failure(saved(f"a.{ending}", kept), lenient=lenient)
    assert error.place.line == 11
    assert "--lenient" not in error.hint


def test_lenient_does_not_let_an_unclosed_string_swallow_triples():
    text = '<urn:s> <urn:p> "a .\n<urn:s> <urn:p> b" .\n'
    for format in (None, "turtle", "nt"):
        assert failure(io.StringIO(text), lenient=True, format=format).place.line == 1


def test_warnings_stay_few():
    warnings = []
    text = "".join(f"<urn:s {number}> <urn:p> 1 .\n" for number in range(500))
    assert len(read(io.StringIO(text), lenient=True, on_warning=warnings.append)) == 500
    assert len(warnings) == 11
    assert "490 triples" in warnings[-1]


BAD_FILES = {
    "syntax": (TURTLE + ":a :b ; .", 5, "valid RDF object"),
    "prefix": ("\nfoaf:a foaf:b 1 .", 2, "PREFIX"),
    "code page": (TURTLE.encode("cp1252"), 2, "--encoding"),
    "xml tags": (RDF_OPEN + "<e:a>\n</e:b>", 3, "mismatched tag"),
    "xml text": (RDF_OPEN + "<e:a>\nstray\n\n</e:a></rdf:RDF>", 3, "stray"),
    "xml name": (RDF_OPEN + "<e:a/>\n<rdf:li/>\n<e:a/></rdf:RDF>", 3, "li"),
    "manchester": ("# x\nPrefix: : <urn:a>", 2, "Manchester syntax"),
    "gpad": ("!gpa-version: 1.1\n", 1, "GAF"),
    "html": ("<!DOCTYPE html>\n<html><br></html>", 2, "web page"),
    "json": ('{"@id": "urn:a",\n"urn:p": 1,\n}', 3, "malformed JSON"),
    "json after the end": ('[{"@id": "urn:a"}]\n{}', 2, "end of the file"),
    "json nesting": ('{"urn:p":' * 100_000, 1, "OBDB_MAX_JSON_NESTING"),
    "json-ld": ('{"urn:p": 1,\n"urn:q": {\n"@id": 3},\n"urn:r": 1}', 3, "@id"),
    "json-ld subject": ('{\n"@id": "urn:a b",\n"urn:p": 1}', 2, "--lenient"),
    "remote context": ('{"@graph": [],\n"@context": "https://context.invalid/"}', 2, "Download"),
    "cut gzip": (gzip.compress(TURTLE.encode())[:-20], None, "cut off"),
    "damaged gzip": (gzip.compress(TURTLE.encode())[:-8] + b"12345678", None, "damaged"),
    "cut zip": (zipped({"a.ttl": TURTLE})[:-30], None, "damaged"),
    "zip without rdf": (zipped({"a.txt": "", "b.txt": ""}), None, "no RDF files"),
    "zstd": (b"\x28\xb5\x2f\xfd\0", None, "zstd"),
}  # fmt: skip


@pytest.mark.parametrize("case", BAD_FILES)
def test_a_bad_file_gets_its_place_cause_and_fix(saved, case):
    content, line, words = BAD_FILES[case]
    path = saved("data.owl", content)
    error = failure(path)
    assert (error.place.source, error.place.line) == (str(path), line)
    assert words in str(error)


def test_what_is_not_a_file(tmp_path):
    assert "no such file" in failure(tmp_path / "absent.ttl").cause
    assert "folder" in failure(tmp_path).cause
    assert "Download" in failure("https://data.invalid/a.ttl").hint


@each_format
def test_a_long_literal(ending):
    text = "é" * 2**20
    assert read(io.StringIO(long_document(ending, [text])))[0].object.value == text


@pytest.mark.parametrize("ending", ["ttl", "jsonld"])
def test_a_literal_beyond_the_limit(saved, ending):
    error = failure(saved(f"a.{ending}", long_document(ending, ["a", "x" * 17 * 2**20])))
    assert (error.place.line, " limit " in error.cause) == (3, True)


@pytest.mark.parametrize(
    ("ending", "nul"), [("nt", "\0"), ("ttl", r"\u0000"), ("jsonld", r"\u0000")]
)
def test_the_nul_character(ending, nul):
    assert read(io.StringIO(long_document(ending, [f"a{nul}b"])))[0].object.value == "a\0b"


@pytest.mark.parametrize("ending", ["nt", "rdf", "jsonld"])
def test_batches_come_before_the_end_and_progress_follows(saved, ending):
    path = saved(f"a.{ending}", long_document(ending, range(70_000)))
    progress = []
    sizes = [len(batch) for batch in read_quads(path, on_progress=lambda *p: progress.append(p))]
    size = path.stat().st_size
    assert (sum(sizes), len(sizes)) == (70_000, 2)
    assert 0.6 * size < progress[0][0] < 0.9 * size
    assert progress[-1] == (size, size)


def test_json_ld_in_parts_keeps_its_graph_and_its_blank_nodes():
    nodes = [{"@id": "_:same", "p": {"n": number}} for number in range(12_000)]
    document = {"@graph": nodes, "@id": "urn:g", "@context": {"@vocab": EX}}
    quads = read(io.StringIO(json.dumps(document)))
    assert len(set(quads)) == 24_000
    assert {quad.graph_name.value for quad in quads} == {"urn:g"}
    assert len({quad.subject for quad in quads}) == 12_001


def test_json_ld_says_which_keys_it_leaves_out():
    document = {"@id": "urn:a", "urn:p": "kept", "note": {"@id": "urn:b", "urn:p": "beneath"}}
    warnings = []
    quads = read(io.StringIO(json.dumps(document)), on_warning=warnings.append)
    assert [quad.object.value for quad in quads] == ["kept"]
    assert '"note"' in warnings[0]


@each_format
def test_an_empty_file_has_no_quads_and_a_warning(saved, ending):
    path, warnings = saved(f"a.{ending}", ""), []
    assert (read(path, on_warning=warnings.append), warnings) == ([], [f"{path}: it is empty"])


def test_prefixes_are_reported_and_the_stream_stays_open():
    prefixes, stream = {}, io.BytesIO(TURTLE.encode())
    read(stream, on_prefixes=prefixes.update)
    assert (prefixes, stream.closed) == ({"": EX}, False)


def test_folders_and_archives_become_their_rdf_files(saved, tmp_path):
    for name in ("b.TTL", "sub/a.nt.gz", "README.md", "package.json", ".git/c.ttl"):
        saved(name, LINES)
    saved("two.zip", zipped({"x.ttl": TURTLE, "y/z.rdf": SAMPLES["rdf"], "LICENSE": "text"}))
    sources = expand_sources([tmp_path])
    names = [source_name(source).removeprefix(f"{tmp_path}/") for source in sources]
    assert names == ["b.TTL", "two.zip/x.ttl", "two.zip/y/z.rdf", "sub/a.nt.gz"]
    assert [set(read(source)) for source in sources] == [EXPECTED] * 4
    with pytest.raises(ParseError, match="no RDF files"):
        expand_sources([saved("empty/notes.txt", "").parent])


def test_an_rdflib_graph_keeps_its_lexical_forms():
    graph, subject = rdflib.Graph(identifier="urn:g"), rdflib.URIRef(EX + "a")
    graph.add(
        (subject, rdflib.URIRef(EX + "name"), rdflib.Literal("Châtellerault\nVienne", lang="fr"))
    )
    number = rdflib.Literal("01", datatype=XSD_INTEGER, normalize=False)
    graph.add((subject, rdflib.URIRef(EX + "n"), number))
    assert set(read(graph)) == EXPECTED


@pytest.mark.filterwarnings("ignore:Dataset.default_context")  # rdflib's own use of it
def test_an_rdflib_dataset_keeps_its_graphs():
    dataset = rdflib.Dataset(default_union=True)
    triple = (rdflib.BNode("odd label"), rdflib.RDF.value, rdflib.Literal("x"))
    dataset.add(triple)
    dataset.add((*triple, rdflib.URIRef("urn:g")))
    quads = read(dataset)
    assert sorted(str(quad.graph_name) for quad in quads) == ["<urn:g>", "DEFAULT"]
    assert quads[0].triple == quads[1].triple


def test_an_rdflib_graph_is_checked_like_a_file():
    graph = rdflib.Graph()
    graph.add((rdflib.URIRef("urn:a b"), rdflib.RDF.value, rdflib.Literal("x", lang="es-a")))
    assert "--lenient" in failure(graph).hint
    warnings = []
    (quad,) = read(graph, lenient=True, on_warning=warnings.append)
    assert (quad.subject.value, quad.object.language, len(warnings)) == ("urn:a b", "es-a", 2)
    graph.add((rdflib.Literal(1), rdflib.RDF.value, rdflib.Literal(1)))
    assert "not an RDF triple" in failure(graph, lenient=True).cause


def test_reading_files_does_not_import_rdflib():
    code = "import sys, obdb.formats.readers; print('rdflib' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


def test_the_stratigraphic_chart_needs_lenient():
    chart = data_path("ics-chart") / "chart.ttl"
    assert "--lenient" in failure(chart).hint
    warnings = []
    assert len(read(chart, lenient=True, on_warning=warnings.append)) == 12_998
    assert warnings == [f'{chart}: let through the malformed language tag "es-a" in 201 triples']


def test_a_real_ontology_reads_as_pyoxigraph_reads_it():
    path = data_path("obo") / "envoPolar.owl.gz"
    ours = ox.Dataset(read(path))
    theirs = ox.Dataset(ox.parse(gzip.decompress(path.read_bytes()), ox.RdfFormat.RDF_XML))
    named = [{quad for quad in quads if "_:" not in str(quad)} for quads in (ours, theirs)]
    assert (len(ours), named[0]) == (len(theirs), named[1])
