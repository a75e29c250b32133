"""A year of one type, asked of a property whose values have another."""

import pytest

from tests.helpers import PREFIXES, answers, load
from tests.obdb.execution.test_prepared import taken  # noqa: F401

DATA = """
    :a :year "1616"^^xsd:gYear ; :number 1616 ; :day "1616-04-23"^^xsd:date ; :both 1616 ;
       :untidy "1616"^^xsd:gYear ; :length "P1Y"^^xsd:duration .
    :b :year "0800"^^xsd:gYear ; :number 800 ; :both "1700"^^xsd:gYear, 1 ; :untidy "unknown" ."""
G_YEAR = '"1616"^^xsd:gYear'
FIXES = {
    "?s :year 1616": f"Write {G_YEAR}.",
    "?s :year 800": 'Write "0800"^^xsd:gYear.',
    "?s :year -44": 'Write "-0044"^^xsd:gYear.',
    '?s :year "1616"': f"Write {G_YEAR}.",
    "?s :year ?y FILTER(?y IN (1616))": f"Write {G_YEAR}.",
    "?s :year ?y VALUES ?y { 1616 }": f"Write {G_YEAR}.",
    "?s :year ?y FILTER(?y = 1616)": "YEAR(...)",
    "?s :untidy ?y FILTER(?y = 1616)": f"Write {G_YEAR}.",
    "?s :day 1616": "YEAR(...) = 1616",
    f"?s :number {G_YEAR}": "Write 1616.",
    f"?s :number ?y FILTER(?y IN ({G_YEAR}))": "Write 1616.",
    f"?s :number ?y FILTER(?y = {G_YEAR})": "YEAR(...)",
    f"?s :both {G_YEAR}": "Write 1616.",
    "?s :both 1700": 'Write "1700"^^xsd:gYear.',
}
FINE = [
    f"?s :year {G_YEAR}",
    "?s :year ?y FILTER(YEAR(?y) = 1616)",
    f"?s :year ?y FILTER(?y IN (1616, {G_YEAR}))",
    "?s :year|:number 1616",
    "?s :number 1617",
    "?s :both 1616",
    "?s :both 1617",
    "?s :length 1",
]


@pytest.fixture
def years(any_layout_db):
    load(any_layout_db, DATA)
    return any_layout_db


def warnings(db, pattern):
    return db.query(f"{PREFIXES} SELECT ?s {{ {pattern} }}").warnings


def test_the_warning_names_the_fix(years):
    for pattern, fix in FIXES.items():
        assert answers(years, f"SELECT ?s {{ {pattern} }}") == []
        assert [fix in each for each in warnings(years, pattern)] == [True], pattern
    assert [pattern for pattern in FINE if warnings(years, pattern)] == []


def test_repeated_queries_keep_their_warnings_and_fine_ones_are_prepared(years, taken):  # noqa: F811
    for pattern in ("?s :year X", "?s :year ?y FILTER(?y = X)", "?s :year ?y FILTER(?y IN (X))"):
        assert all(warnings(years, pattern.replace("X", str(year))) for year in range(1610, 1618))
    before = taken()
    assert not any(warnings(years, f"?s :both {year}") for year in (1, 1616) * 4)
    assert taken() - before >= 3
    assert warnings(years, "?s :both 1700")
