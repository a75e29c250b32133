"""Results and dumps: how they stream, and that an independent parser reads back every term."""

import copy
import csv
import gc
import io
import json
import pickle
import subprocess
import sys
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from itertools import count, islice

import pyoxigraph as ox
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rdflib import BNode, Literal, URIRef, Variable

from obdb.formats.readers.sparql_results import read_solutions
from obdb.formats.writers.ntriples import join_triple, split_triple
from obdb.formats.writers.registry import write_quads
from obdb.integrations.rdflib_terms import TripleTerm, from_rdflib, to_rdflib
from obdb.results import Result
from obdb.schema.errors import DatabaseError, Error, UnsupportedError, UsageError
from obdb.schema.terms.literals import literal
from obdb.schema.terms.term import RDF, XSD, Kind, Term, blank, iri

EX = "http://example.org/"
PREFIXES = {"ex": EX, "": EX + "deep/", "xsd": XSD, "rdf": EX + "not-rdf#"}
S, P, G = iri(EX + "s"), iri(EX + "p"), iri(EX + "g")

TERMS = [
    iri(EX + "é?a=1&b='2'"),
    iri(EX + "deep/ends."),
    iri(EX + "deep/"),
    blank("b1"),
    literal(""),
    literal(' "quoted",\\ <a>&amp; ]]> \t\r\n \U0001f600 '),
    literal("chat", language="fr"),
    literal("مرحبا", language="ar--rtl"),
    *(literal(lex, XSD + "integer") for lex in ("01", "+1", "-0", "one", " 1")),
    *(literal(lex, XSD + "decimal") for lex in ("1.50", "1.", "1", ".5")),
    *(literal(lex, XSD + "double") for lex in ("1E0", "1.0", "INF")),
    *(literal(lex, XSD + "boolean") for lex in ("true", "1", "yes")),
    literal("007", XSD + "byte"),
    literal("1e0", XSD + "float"),
    literal("-13798000000-01-01", XSD + "date"),
    literal(" a  b ", XSD + "token"),
    literal("<a", RDF + "XMLLiteral"),
    literal("x", EX + "type"),
]
TRIPLE_TERM = join_triple((S, P, join_triple((S, P, literal('a "b" )>>\n', language="en--ltr")))))
LENIENT_TERMS = [iri(EX + "a b>c\\d"), iri("relative"), literal("x", language="es-a")]

RDF_FORMATS = {
    "nq": ox.RdfFormat.N_QUADS,
    "trig": ox.RdfFormat.TRIG,
    "nt": ox.RdfFormat.N_TRIPLES,
    "turtle": ox.RdfFormat.TURTLE,
    "rdfxml": ox.RdfFormat.RDF_XML,
    "jsonld": ox.RdfFormat.JSON_LD,
}


def result_of(rows, variables=("x",), form="SELECT", close=lambda: None):
    batches = ([*rows[start : start + 2]] for start in range(0, len(rows), 2))
    return Result(form, variables, batches, close=close, prefixes=PREFIXES)


def term_of(node):
    match node:
        case ox.NamedNode():
            return iri(node.value)
        case ox.BlankNode():
            return blank("b1")
        case ox.Triple():
            return Term(Kind.TRIPLE, str(node))
        case ox.Literal():
            language = f"{node.language}--{node.direction}" if node.direction else node.language
            return literal(node.value, node.datatype.value, language)
    return None


def dumped_and_parsed(quads, format, lenient=False):
    output = io.BytesIO()
    write_quads([quads[:3], [], quads[3:]], output, format, PREFIXES)
    parsed = ox.parse(output.getvalue(), RDF_FORMATS[format], lenient=lenient)
    return [tuple(map(term_of, quad)) for quad in parsed]


@pytest.mark.parametrize("format", ["json", "xml", "tsv"])
def test_solutions_read_back_unchanged(format):
    rows = [(term, None, S) for term in [*TERMS, TRIPLE_TERM]] + [(None, None, None)]
    text = result_of(rows, ("x", "unbound", "é")).serialize(format=format)
    parsed = ox.parse_query_results(text, getattr(ox.QueryResultsFormat, format.upper()))
    assert [variable.value for variable in parsed.variables] == ["x", "unbound", "é"]
    assert [tuple(map(term_of, row)) for row in parsed] == rows


@pytest.mark.parametrize("format", ["json", "xml"])
def test_our_reader_reads_our_results(format):
    terms = [term for term in [*TERMS, *LENIENT_TERMS, TRIPLE_TERM] if term.kind is not Kind.BLANK]
    text = result_of([(term,) for term in terms]).serialize(format=format)
    assert read_solutions(text.encode()) == [{"x": term} for term in terms]


def test_csv_has_bare_values():
    rows = [(S, literal('a,"b"\n')), (blank("b1"), None), (join_triple((S, P, literal("o"))), S)]
    text = result_of(rows, ("x", "y")).serialize(format="csv")
    assert text.startswith("x,y\r\n")
    assert list(csv.reader(io.StringIO(text, newline="")))[1:] == [
        [S.lex, 'a,"b"\n'],
        ["_:b1", ""],
        [f'<<( {S.lex} {P.lex} "o" )>>', S.lex],
    ]


@pytest.mark.parametrize("format", ["json", "xml", "tsv"])
@pytest.mark.parametrize("answer", [True, False])
def test_ask(format, answer):
    closed = []
    result = result_of([()] * answer, (), "ASK", lambda: closed.append(True))
    assert bool(result) is answer
    assert closed == [True]
    text = result.serialize(format=format)
    assert (
        bool(ox.parse_query_results(text, getattr(ox.QueryResultsFormat, format.upper()))) is answer
    )
    assert list(result) == [answer]


@pytest.mark.parametrize("format", RDF_FORMATS)
def test_dumps_read_back_unchanged(format):
    terms = TERMS if format == "jsonld" else [*TERMS, TRIPLE_TERM]
    quads = [(S, P, term, None) for term in terms]
    quads += [(S, iri(RDF + "type"), G, None), (blank("b1"), iri("urn:x:1a"), S, None)]
    if format in ("nq", "trig", "jsonld"):
        quads += [(S, P, S, G), (S, P, P, G), (S, P, S, blank("b1")), (G, P, S, None)]
    assert dumped_and_parsed(quads, format) == quads


@pytest.mark.parametrize("format", RDF_FORMATS)
def test_an_empty_dump_is_well_formed(format):
    assert dumped_and_parsed([], format) == []


@pytest.mark.parametrize("format", ["nq", "trig", "rdfxml"])
def test_leniently_loaded_terms_come_out(format):
    quads = [(S, P, term, None) for term in LENIENT_TERMS]
    assert dumped_and_parsed(quads, format, lenient=True) == quads


@pytest.mark.parametrize("format", RDF_FORMATS)
def test_any_blank_node_label_can_be_written(format):
    output = io.BytesIO()
    labels = ["1", "a b", "a.", "nodeID://1", '"']
    write_quads([[(S, P, blank(label), None) for label in labels]], output, format)
    assert len({quad.object for quad in ox.parse(output.getvalue(), RDF_FORMATS[format])}) == 5


@settings(derandomize=True, database=None, deadline=None)
@given(st.text() | st.text('\0\b\f\x7f\x85\ufffe\uffff\\"u0> '))
def test_triple_terms_are_spelled_as_pyoxigraph_spells_them(text):
    term = term_of(ox.Triple(ox.BlankNode("b"), ox.NamedNode(P.lex), ox.Literal(text)))
    assert split_triple(term) == (blank("b"), P, literal(text))
    assert join_triple(split_triple(term)) == term


@pytest.mark.parametrize(
    ("format", "quad", "message"),
    [
        ("turtle", (S, P, S, G), "named graph <http://example.org/g>"),
        ("nt", (S, P, S, G), "named graph"),
        ("rdfxml", (S, P, S, G), "named graph"),
        ("rdfxml", (S, P, literal("a\0"), None), r"U\+0000"),
        ("rdfxml", (S, iri(EX + "1"), S, None), "no element name"),
        ("rdfxml", (S, iri(RDF + "li"), S, None), "no element name"),
        ("jsonld", (S, P, TRIPLE_TERM, None), "triple term"),
    ],
)
def test_what_a_format_cannot_hold_is_an_error_and_spares_the_file(tmp_path, format, quad, message):
    path = tmp_path / "dump"
    path.write_text("the last dump")
    with pytest.raises(UnsupportedError, match=message):
        write_quads([[quad]], path, format)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["the last dump"]


def test_xml_results_refuse_a_control_character():
    with pytest.raises(UnsupportedError, match=r"U\+001B"):
        result_of([(literal("\x1b"),)]).serialize(format="xml")


def test_table_is_aligned_abbreviated_and_harmless():
    rows = [(S, literal("01", XSD + "integer")), (literal("日本"), None), (literal("\x1b\x9b"), P)]
    assert result_of(rows, ("x", "n")).serialize(format="table").splitlines() == [
        "x               n",
        "--------------  ----",
        "ex:s            01",
        '"日本"',
        '"\\u001B\\u009B"  ex:p',
    ]


def test_graph_results():
    def graph():
        return result_of([(S, P, G)], (), "CONSTRUCT")

    assert list(graph()) == [(URIRef(S.lex), URIRef(P.lex), URIRef(G.lex))]
    assert "ex:s ex:p ex:g ." in graph().serialize()
    assert "<rdf:RDF" in graph().serialize(format="xml")
    assert json.loads(graph().serialize(format="json")) == [{"@id": S.lex, P.lex: [{"@id": G.lex}]}]
    assert graph().serialize(format="table").split()[:3] == ["subject", "predicate", "object"]


def test_a_wrong_format_names_the_right_ones_and_uses_up_nothing():
    result = result_of([(S,)])
    with pytest.raises(UsageError, match="json, xml, csv, tsv, table"):
        result.serialize(format="turtle")
    assert len(list(result)) == 1


def test_destinations(tmp_path):
    expected = result_of([(literal("é"),)]).serialize()
    text, binary, path = io.StringIO(), io.BytesIO(), tmp_path / "out.json"
    for destination in (text, binary, path):
        result_of([(literal("é"),)]).serialize(destination)
    assert text.getvalue() == binary.getvalue().decode() == path.read_text("utf-8") == expected
    with pytest.raises(Error, match="cannot write"):
        result_of([]).serialize(tmp_path / "missing" / "out.json")


def test_rows_by_position_name_and_attribute():
    result = result_of([(S, literal("a"), None, P)], ("doc", "count", "index", "asdict"))
    assert result.vars[:2] == [Variable("doc"), Variable("count")]
    (row,) = result
    assert row.doc == row["doc"] == row[Variable("doc")] == row[0] == URIRef(S.lex)
    assert (row.count, row.index) == row[1:3] == (Literal("a"), None)
    assert row.asdict() == {"doc": row[0], "count": row[1], "asdict": row[3]}
    assert pickle.loads(pickle.dumps(row)).doc == copy.copy(row).doc == row.doc
    with pytest.raises(AttributeError, match=r"no variable \?dog. Its variables: \?doc"):
        _ = row.dog


def test_truth_uses_up_no_row():
    result = result_of([(S,), (P,), (G,)])
    assert result
    assert len(list(result)) == 3
    assert result
    assert not result_of([])


def test_a_second_pass_is_an_error():
    result = result_of([(S,)])
    result.serialize()
    with pytest.raises(UsageError, match="read already"):
        list(result)


def test_a_closed_result_does_not_look_complete():
    with result_of([(S,)] * 5) as result:
        rows = iter(result)
        next(rows)
    with pytest.raises(UsageError, match="closed"):
        list(rows)


@pytest.mark.parametrize(
    "use", [list, bool, Result.serialize, Result.close, lambda r: next(iter(r))]
)
def test_it_closes_once_however_it_is_left(use):
    closed = []
    use(result_of([(S,)] * 5, close=lambda: closed.append(True)))
    gc.collect()
    assert closed == [True]


def test_a_failure_midway_closes_it():
    def batches():
        yield [(S,)]
        raise DatabaseError("lost")

    closed = []
    result = Result("SELECT", ["x"], batches(), close=lambda: closed.append(True))
    with pytest.raises(DatabaseError):
        list(result)
    assert closed == [True]


@pytest.mark.parametrize(
    ("form", "format"),
    [("SELECT", format) for format in ("json", "xml", "csv", "tsv", "table")]
    + [("CONSTRUCT", format) for format in ("turtle", "nt", "rdfxml", "jsonld")],
)
def test_an_endless_result_streams(form, format):
    numbers = count()
    batches = ([(S, P, G)] * 1000 for _ in numbers)
    chunks = Result(form, "spo", batches, close=lambda: None).chunks(format)
    assert all(islice(chunks, 3))
    assert next(numbers) <= 3


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("term", [*TERMS, *LENIENT_TERMS, TRIPLE_TERM])
def test_terms_pass_through_rdflib_unchanged_and_quietly(term, caplog):
    assert from_rdflib(to_rdflib(term)) == term
    assert not caplog.records


def test_rdflib_terms_have_their_values():
    one = to_rdflib(literal("01", XSD + "integer"))
    assert (str(one), one.toPython(), one.ill_typed) == ("01", 1, False)
    assert to_rdflib(literal("one", XSD + "integer")).ill_typed
    assert to_rdflib(literal("chat", language="fr")) in {Literal("chat", lang="fr")}
    triple = to_rdflib(join_triple((blank("b"), P, literal("o"))))
    assert triple == TripleTerm(BNode("b"), URIRef(P.lex), Literal("o"))
    assert triple.n3() == f'<<( _:b <{P.lex}> "o" )>>'


@pytest.mark.parametrize(
    ("value", "lex", "datatype"),
    [
        ("text", "text", "string"),
        (True, "true", "boolean"),
        (-3, "-3", "integer"),
        (1e100, "1e+100", "double"),
        (float("-inf"), "-INF", "double"),
        (float("nan"), "NaN", "double"),
        (Decimal("1E+3"), "1000", "decimal"),
        (date(2020, 2, 29), "2020-02-29", "date"),
        (datetime(2020, 1, 2, 3, tzinfo=UTC), "2020-01-02T03:00:00+00:00", "dateTime"),
        (time(9, 30), "09:30:00", "time"),
        (timedelta(0), "PT0S", "dayTimeDuration"),
        (timedelta(days=2, seconds=10), "P2DT10S", "dayTimeDuration"),
        (-timedelta(minutes=90, milliseconds=500), "-PT1H30M0.5S", "dayTimeDuration"),
    ],
)
def test_python_values_become_literals(value, lex, datatype):
    term = from_rdflib(value)
    assert (term.lex, term.datatype) == (lex, XSD + datatype)
    assert term.kind is not Kind.ILL_TYPED


@pytest.mark.parametrize(
    "value", [None, b"x", Variable("x"), Decimal("NaN"), TripleTerm(*[Literal("x")] * 3)]
)
def test_other_values_are_refused(value):
    with pytest.raises(UsageError, match="not an RDF term"):
        from_rdflib(value)


def test_writing_results_does_not_import_rdflib():
    code = (
        "import sys, obdb.remote, obdb.results as r;"
        "r.Result('SELECT', 'x', iter([]), close=int).serialize();"
        "print('rdflib' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
