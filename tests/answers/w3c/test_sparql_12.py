"""The W3C's tests of SPARQL 1.2."""

from functools import partial

import pytest

from obdb.rewriter.parser import parse_query
from obdb.schema.errors import ParseError
from tests.answers.w3c.evaluation import check_query, check_update
from tests.answers.w3c.manifest import for_each_entry, text_of
from tests.answers.w3c.test_syntax import check_accepted, check_refused

entries = partial(for_each_entry, ["sparql12/manifest.ttl"])
VERSION = 'VERSION "1.2"\n'

# SPARQL 1.1 allows these, and none of them says which version it means.
NEWLY_FORBIDDEN = {
    f"sparql12/codepoint-escapes/{name}": f"without VERSION, {what} stays valid"
    for what, names in {
        "an escape outside strings and IRIs": ("codepoint-esc-01-bad", "codepoint-esc-03-bad"),
        "an escaped surrogate pair": ("surrogate-esc-01-bad", "surrogate-esc-05-bad"),
    }.items()
    for name in names
}
NEWLY_AN_ERROR = {
    "sparql12/expression/not-not": "without VERSION, a string with a language has a truth value"
}


@entries(lambda entry: entry.kind.startswith("Positive"))
def test_valid_text_is_accepted(entry):
    check_accepted(entry)


@entries(lambda entry: entry.kind.startswith("Negative"), NEWLY_FORBIDDEN, pytest.fail.Exception)
def test_invalid_text_is_refused_with_its_place(entry):
    check_refused(entry)


@entries(lambda entry: entry.name in NEWLY_FORBIDDEN)
def test_what_is_newly_forbidden_is_refused_under_its_version(entry):
    with pytest.raises(ParseError, match=r"in SPARQL 1\.2"):
        parse_query(VERSION + text_of(entry.action), base=entry.action.value)


@entries(lambda entry: entry.kind == "QueryEvaluationTest", NEWLY_AN_ERROR)
def test_query_gives_the_expected_answer(entry, database_with):
    check_query(database_with, entry, infer=False)


@entries(lambda entry: entry.name in NEWLY_AN_ERROR)
def test_what_is_newly_an_error_is_one_under_its_version(entry, database_with):
    check_query(database_with, entry, infer=False, prologue=VERSION)


@entries(lambda entry: entry.kind == "UpdateEvaluationTest")
def test_update_leaves_the_expected_graphs(entry, any_layout_db):
    check_update(any_layout_db, entry)
