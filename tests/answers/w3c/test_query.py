"""The W3C's query evaluation and result format tests of SPARQL 1.0 and 1.1."""

from tests.answers.w3c.evaluation import check_query
from tests.answers.w3c.manifest import for_each_entry

MANIFESTS = [
    "sparql10/manifest-evaluation.ttl",
    "sparql11/manifest-sparql11-query.ttl",
    "sparql11/manifest-sparql11-results.ttl",
]
KINDS = {"QueryEvaluationTest", "CSVResultFormatTest"}

# Only for entries that contradict the current specification or another entry.
CONTRADICTORY = {
    "sparql11/cast/cast-decimal": "expects the stored 0E1 back as 0.0; cast-int expects 0E1",
    "sparql11/csv-tsv-res/tsv03": "expects the stored 1.0E6 back as 1.0e6; csv03 expects 1.0E6",
}


@for_each_entry(MANIFESTS, lambda entry: entry.kind in KINDS, CONTRADICTORY)
def test_query_gives_the_expected_answer(entry, database_with):
    check_query(database_with, entry, infer=False)


@for_each_entry(MANIFESTS, lambda entry: entry.name in CONTRADICTORY)
def test_contradictory_entry_passes_once_numbers_compare_by_value(entry, database_with):
    check_query(database_with, entry, infer=False, any_number_form=True)
