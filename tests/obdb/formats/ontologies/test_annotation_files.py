import csv
import gzip
import io

import pytest
from typer.testing import CliRunner

from obdb.cli import app
from tests.helpers import answers, load
from tests.obdb.formats.ontologies.graphs import OBO, failure, read, turtle
from tests.public_data import data_path

HPOA_HEADER = (
    "database_id disease_name qualifier hpo_id reference evidence onset frequency sex modifier "
    "aspect biocuration"
)


def gaf(gene="UniProtKB P1 ABC", qualifier="located_in", term="GO:1", evidence="IDA"):
    cells = [*gene.split(), qualifier, term, "PMID:1", evidence, "", "C", 'a, "b"', "", "protein"]
    return "\t".join([*cells, "taxon:9606", "20200101", "Lab", "", ""]) + "\n"


def hpoa(qualifier="", frequency=""):
    return f"OMIM:1\tA, b\t{qualifier}\tHP:2\tPMID:1\tPCS\t\t{frequency}\t\t\tP\tHPO:a[2020]\n"


def as_spreadsheet(text, separator):
    saved = io.StringIO()
    csv.writer(saved, delimiter=separator).writerows(row.split("\t") for row in text.splitlines())
    return saved.getvalue()


GAF = gaf() + gaf(qualifier="NOT|enables", term="GO:2") + gaf("MGI MGI:7 Abc", "")
HPOA = hpoa() + hpoa("NOT")
WANTED = {
    GAF: "obo:UniProtKB_P1 obdb:annotatedWith obo:GO_1 ; obdb:notAnnotatedWith obo:GO_2 ; "
    'rdfs:label "ABC" . obo:MGI_7 obdb:annotatedWith obo:GO_1 ; rdfs:label "Abc" .',
    HPOA: "obo:OMIM_1 obdb:annotatedWith obo:HP_2 ; obdb:notAnnotatedWith obo:HP_2 ; "
    'rdfs:label "A, b" .',
}
HEADERS = {
    GAF: ["", "!gaf-version: 2.2\n!\n" + "! a remark\n" * 200],
    HPOA: ["", "#version: 1\n" + HPOA_HEADER.replace(" ", "\t") + "\n"],
}


@pytest.mark.parametrize("rows", WANTED, ids=["gaf", "hpoa"])
def test_rows_are_recognised_with_a_header_or_none_and_from_a_spreadsheet(rows):
    for header in HEADERS[rows]:
        text = header + rows
        for variant in (text, text + text, *(as_spreadsheet(text, each) for each in "\t,;")):
            assert set(read(variant)) == set(turtle(WANTED[rows])), variant


def test_the_header_of_hpoa_says_where_the_columns_are():
    rows = (HPOA_HEADER.replace(" ", "\t") + "\n" + HPOA).splitlines()
    turned = "\n".join("\t".join(reversed(row.split("\t"))) for row in rows)
    assert set(read(turned)) == set(turtle(WANTED[HPOA]))


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (gaf()[:40], "cut off"),
        (gaf(term="nucleus"), "'nucleus' in column 5 is not the id of a term"),
        (gaf(evidence=""), "column 7"),
        (gaf().replace("P1", ""), "column 2"),
        (gaf().replace("\t", " "), "1 cell,"),
    ],
)
def test_a_bad_row_has_its_line_and_is_skipped_only_if_lenient(row, words):
    text = f"!gaf-version: 2.2\n{gaf()}{row}"
    error = failure(text)
    assert (error.place.line, words in str(error)) == (3, True), error
    assert read(text, lenient=True) == read(gaf())


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (hpoa(frequency="0/7") + hpoa(frequency="10/17"), "1 row has a frequency of zero"),
        (gaf() + gaf("UNIPROTKB P2 B"), "both UniProtKB: and UNIPROTKB:"),
        ("!gaf-version: 2.2\n", "no rows"),
    ],
)
def test_what_may_be_a_mistake_gets_a_warning(text, words):
    warnings = []
    read(text, on_warning=warnings.append)
    assert [words in warning for warning in warnings] == [True]


@pytest.mark.parametrize(
    ("name", "subject", "columns"),
    [("test-uniprot.gaf.gz", slice(2), (3, 4, 6)), ("test.hpoa.tsv.gz", slice(1), (2, 3, 5))],
)
def test_a_published_file_without_its_electronic_evidence(db, name, subject, columns):
    path = data_path(f"oak/{name}")
    wanted = set()
    for row in csv.reader(gzip.open(path, "rt"), delimiter="\t"):  # noqa: SIM115
        qualifier, term, evidence = (row[column] for column in columns)
        if evidence != "IEA":
            ends = (OBO + each.replace(":", "_") for each in (":".join(row[subject]), term))
            wanted.add(
                (*ends, "obdb:notAnnotatedWith" if "NOT" in qualifier else "obdb:annotatedWith")
            )
    db.load(path, exclude_evidence="iea")
    assert set(answers(db, "SELECT ?s ?o ?p { ?s ?p ?o FILTER(isIRI(?o)) }")) == wanted


def test_evidence_is_excluded_on_the_command_line(db, database_url, tmp_path):
    path = tmp_path / "a.gaf"
    codes = ("IEA", "IBA", "ND", "IDA")
    path.write_text("".join(gaf(term=f"GO:{n}", evidence=code) for n, code in enumerate(codes)))
    options = ["--exclude-evidence", "IEA,ND", "--exclude-evidence", "IBA, IAE"]
    result = CliRunner().invoke(app, ["load", str(path), *options, "--db", database_url])
    assert "no row of a GAF or HPOA file has the evidence code IAE" in result.output
    assert answers(db, "SELECT ?term { ?gene obdb:annotatedWith ?term }") == [OBO + "GO_3"]


def test_ids_are_expanded_by_the_prefixes_that_the_database_has(db, tmp_path):
    load(db, f"PREFIX UniProtKB: <urn:protein:> PREFIX GO: <{OBO}GO#> :a :b :c .")
    (tmp_path / "a.gaf").write_text(gaf() + gaf(term="EX:1"))
    (tmp_path / "b.obo").write_text("idspace: EX urn:term:\n[Term]\nid: EX:1\n")
    db.load(tmp_path)
    assert answers(db, "SELECT * { <urn:protein:P1> obdb:annotatedWith ?term }") == [
        OBO + "GO_1",
        "urn:term:1",
    ]
