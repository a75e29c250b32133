"""The type of a whole column, and the values of its cells."""

import os
from datetime import date, timedelta
from decimal import Decimal
from random import Random

import pytest

import obdb
from tests.obdb.table_import.previews import preview, said, values


def column(cells, header="x", separator=";", **options):
    rows = (f'r{number}{separator}"{cell}"\n' for number, cell in enumerate(cells))
    return preview(f"id{separator}{header}\n" + "".join(rows), **options)


def read(cells, **options):
    found = values(column(cells.split("|"), **options))
    [datatype] = {each[3] for each in found}
    return f"{datatype} " + "|".join(each[2] for each in found)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("1998.0|-5|+3|1 000|1'000", "integer 1998|-5|3|1000|1000"),
        ("1,234|5,6", "decimal 1.234|5.6"),
        ("1,234|5.6|1,23,456", "decimal 1234.0|5.6|123456.0"),
        ("12%|0,5 %", "decimal 0.12|0.005"),
        ("$1,200|($3.50)|-$4|5", "decimal 1200.0|-3.5|-4.0|5.0"),
        ("1.5E-3|2e2", "decimal 0.0015|200.0"),
        ("1.5e300|2", "double 1.5E+300|2"),
        ("1|NA|-|n/a|2", "integer 1|2"),
        ("NA|DE|N/A", "string NA|DE"),
        ("Yes|no", "boolean true|false"),
        ("03/04/2020|25/12/2020", "date 2020-04-03|2020-12-25"),
        ("03/04/2020|12/25/2020", "date 2020-03-04|2020-12-25"),
        ("03.04.2020|2020/4/5|2020年4月6日", "date 2020-04-03|2020-04-05|2020-04-06"),
        ("3 März 2020|1er août 1999|05-Jan-98", "date 2020-03-03|1999-08-01|1998-01-05"),
        ("2020-01-02|1/13/2020 12:05 AM", "dateTime 2020-01-02T00:00:00|2020-01-13T00:05:00"),
        ("2020-01-02T03:04:05.50-0130", "dateTime 2020-01-02T03:04:05.5-01:30"),
    ],
)
def test_inferred(cells, expected):
    assert read(cells) == expected


@pytest.mark.parametrize(
    "cells",
    [
        *("12|007", "12|1234567890123456789", "+4412345678", "1E5|2E6", "1998|(1999)", "1.2.10"),
        *("3:45|4:05", "no|no", "ja|no", "$5|€5", "5%|5", "2020-02-30", "1998|2020-01-01"),
    ],
)
def test_what_only_looks_like_a_value_stays_text(cells):
    assert read(cells) == f"string {cells}"


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        ("03/04/2020", {"date_order": "mdy"}, "date 2020-03-04"),
        ("03/04/20", {"date_order": "dmy"}, "date 2020-04-03"),
        ("1.234", {"decimal_mark": "comma"}, "integer 1234"),
        ("1,234", {"decimal_mark": "comma"}, "decimal 1.234"),
        ("1.234", {"separator": ","}, "decimal 1.234"),
        ("9780306406157", {"header": "ISBN-13"}, "string 9780306406157"),
        ("5|-999", {"missing": frozenset(["-999"])}, "integer 5"),
        ("1998|12.50", {"types": {"x": "text"}}, "string 1998|12.50"),
        ("007|old", {"types": {"x": "xsd:int"}}, "int 7"),
        ("1998.0|800", {"types": {"x": "gYear"}}, "gYear 1998|0800"),
        ("43831|20200304|1998", {"types": {"x": "date"}}, "date 2020-01-01|2020-03-04"),
        ("1|0|n", {"types": {"x": "boolean"}}, "boolean true|false|false"),
        ("chat", {"types": {"x": "@fr"}}, "rdf:langString chat"),
        ("1, 2|3", {"split": {"x": ","}}, "integer 1|2|3"),
    ],
)
def test_with_options(cells, options, expected):
    assert read(cells, **options) == expected


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("01/01/2020|03/04/2020", r"row 3: .*3 April 2020 or 4 March 2020.*\n.*--date-order dmy"),
        ("1.234|950", r"row 2: .*1.234 or 1234.*\n.*--decimal-mark comma"),
        ("13/01/2020|01/13/2020", r"two spellings: .* row 2, and .* row 3\n.*--date-order"),
        ("1.5|2,5", "two spellings"),
    ],
)
def test_what_is_ambiguous_is_refused(cells, message):
    with pytest.raises(obdb.ParseError, match=message):
        read(cells, lenient=True)


def test_one_late_cell_decides_for_the_whole_column():
    rows = "".join(f"r{n},03/04/2020,5\n" for n in range(20_000))
    report = preview(f"id,day,n\n{rows}last,25/04/2020,c. 5\n")
    assert values(report)[:2] == [("r0", "day", "2020-04-03", "date"), ("r0", "n", "5", "string")]
    assert 'column n is text: it has numbers, but also "c. 5" in row 20002' in said(report)


def test_guesses_and_doubts_are_told():
    assert "as 3 April 2020" in said(preview("id,a,b\nr,03/04/2020,25/04/2020\n"))
    assert "has no century" in said(column(["5-Jan-98"]))
    assert "has rounded" in said(column(["9,78031E+12"]))
    assert "--type published=date" in said(column(["43831"], "published"))
    assert '"old" is not an xsd:integer' in said(column(["old"], types={"x": "integer"}))


@pytest.mark.parametrize("seed", range(*map(int, os.getenv("OBDB_TEST_SEEDS", "0:3").split(":"))))
def test_values_that_python_formats_are_read_back_or_refused(seed):
    random = Random(seed)
    for _ in range(40):
        days = [date(1950, 1, 1) + timedelta(random.randrange(28_000)) for _ in range(3)]
        pattern = random.choice(["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y", "%A, %B %d, %Y"])
        places = random.randrange(5)
        amounts = [Decimal(random.randrange(-(10**7), 10**7)).scaleb(-places) for _ in range(3)]
        marks = str.maketrans(",.", random.choice([",.", ".,", " ,", "'."]))
        for cells, wanted, parse in (
            ([day.strftime(pattern) for day in days], days, date.fromisoformat),
            ([f"{amount:,f}".translate(marks) for amount in amounts], amounts, Decimal),
        ):
            try:
                assert [parse(each[2]) for each in values(column(cells))] == wanted, cells
            except obdb.ParseError as error:
                assert "is ambiguous" in error.cause
                assert all(day.day <= 12 for day in days) or places in (0, 3)
