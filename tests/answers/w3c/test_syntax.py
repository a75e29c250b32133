"""The W3C's positive and negative syntax tests of SPARQL 1.0 and 1.1."""

import pytest

from obdb.rewriter.algebra import Operation, Query
from obdb.rewriter.parser import parse_query, parse_update
from obdb.schema.errors import ParseError
from tests.answers.w3c.manifest import for_each_entry, text_of

MANIFESTS = ["sparql10/manifest-syntax.ttl", "sparql11/manifest-all.ttl"]


def is_update(entry):
    # Some updates are listed with the kind of a query.
    return entry.action.path.suffix == ".ru"


def parse(entry):
    parser = parse_update if is_update(entry) else parse_query
    return parser(text_of(entry.action), base=entry.action.value)


def check_accepted(entry):
    parsed = parse(entry)
    if is_update(entry):
        assert all(isinstance(operation, Operation) for operation in parsed)
    else:
        assert isinstance(parsed, Query)


def check_refused(entry):
    with pytest.raises(ParseError) as refusal:
        parse(entry)
    assert 1 <= refusal.value.place.line <= text_of(entry.action).count("\n") + 1


@for_each_entry(MANIFESTS, lambda entry: entry.kind.startswith("Positive"))
def test_valid_text_is_accepted(entry):
    check_accepted(entry)


@for_each_entry(MANIFESTS, lambda entry: entry.kind.startswith("Negative"))
def test_invalid_text_is_refused_with_its_place(entry):
    check_refused(entry)
