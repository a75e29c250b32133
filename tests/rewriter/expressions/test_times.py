"""Times and durations: random ones against Oxigraph, and XPath's rules where Oxigraph has none."""

import random
import re

import pyoxigraph as ox
import pytest

from obdb.rewriter.expressions import boxed_sql, value_of
from obdb.rewriter.expressions.values import Form, Value
from obdb.schema.terms.literals import exact_value, literal
from obdb.schema.terms.term import ALL_KINDS, XSD
from obdb.schema.terms.text import quote
from obdb.schema.terms.times import has_zone
from tests.rewriter.expressions import oracle
from tests.rewriter.expressions.workbench import PROLOGUE, Scope, expression, term

MOMENTS = {
    "dateTime": "{year}-{month}-{day}T{clock}",
    "date": "{year}-{month}-{day}",
    "time": "{clock}",
    "gYear": "{year}",
    "gYearMonth": "{year}-{month}",
    "gMonthDay": "--{month}-{day}",
    "gMonth": "--{month}",
    "gDay": "---{day}",
}
MOVABLE = ("dateTime", "date", "time")
DURATIONS = {"duration": "YMDHmS", "dayTimeDuration": "DHmS", "yearMonthDuration": "YM"}


def random_time(chance, name, zones=("", "", "Z", "+14:00", "-05:30")):
    if name in DURATIONS:
        units = [unit for unit in DURATIONS[name] if chance.random() < 0.4] or [DURATIONS[name][0]]
        sizes = {unit: f"{chance.choice([0, 1, 1, 11, 30, 365])}{unit.upper()}" for unit in units}
        clock = "".join(sizes.pop(unit, "") for unit in "HmS").replace("0S", "0.25S")
        lex = f"{chance.choice(['', '', '-'])}P{''.join(sizes.values())}{clock and 'T'}{clock}"
        return literal(lex, XSD + name)
    lex = MOMENTS.get(name, MOMENTS["dateTime"]).format(
        year=chance.choice(["2020", "2020", "2019", "1900", "0001", "-0044", "-65000000"]),
        month=chance.choice(["01", "03", "12"]),
        day=chance.choice(["01", "01", "30", "31"]),
        clock=chance.choice(["00:00:00", "09:30:00", "14:00:00", "23:59:59.5"]),
    )
    return literal(lex + chance.choice(zones if name in MOMENTS else zones[-2:]), XSD + name)


def ours(bench, text, rows):
    scope = Scope(**{name: Value(f"t.{name}", Form.BOXED, ALL_KINDS) for name in "ab"})
    listed = ", ".join(f"({n}, {boxed_sql(a)}, {boxed_sql(b)})" for n, (a, b) in enumerate(rows))
    source = f"FROM (VALUES {listed}) AS t (n, a, b)"
    found = bench.read(value_of(expression(text), scope), scope, source, ["t.n"])
    return [found[(n,)] for n in range(len(rows))]


def theirs(text, rows):
    listed = " ".join(f"({' '.join(str(oracle.to_oxigraph(t)) for t in row)})" for row in rows)
    query = f"{PROLOGUE} SELECT ({text} AS ?r) {{ VALUES (?a ?b) {{ {listed} }} }}"
    return [oracle.from_oxigraph(found) for (found,) in ox.Store().query(query)]


def type_of(time):
    return time.datatype.removeprefix(XSD).removesuffix("Stamp")


def is_departure(text, a, b, got, expected):
    """Where Oxigraph has no answer, or another than XPath's."""
    if text == "?a = ?b":  # the W3C's test date-2 wants this error
        return got is None and type_of(a) == type_of(b) and has_zone(a) != has_zone(b)
    if expected is not None:
        return False
    if text == "?a - ?b" and type_of(a) == type_of(b) and type_of(a) in MOMENTS:
        return has_zone(a) != has_zone(b)
    if text == "?a + ?b":
        others = {type_of(a), type_of(b)} - {"date", "time"}
        return others == {"dayTimeDuration"} or (type_of(a) in DURATIONS and type_of(b) in MOVABLE)
    return text[4:] in ("dayTimeDuration(?a)", "yearMonthDuration(?a)") and type_of(a) in DURATIONS


CALLS = [
    *(f"?a {operator} ?b" for operator in ("=", "<", ">=", "+", "-")),
    *(f"{name}(?a)" for name in ("YEAR", "MONTH", "DAY", "TZ", "TIMEZONE", "-")),
    *(f"{name}(?a)" for name in ("HOURS", "MINUTES", "SECONDS")),
    *(f"xsd:{name}(?a)" for name in [*MOMENTS, *DURATIONS, "string"]),
    *(f"xsd:{name}(STR(?a))" for name in ("gYear", "time", "gMonthDay", "duration")),
]


@pytest.mark.parametrize("text", CALLS)
def test_against_oxigraph(bench, scale, text):
    chance, names = random.Random(text), [*MOMENTS, *DURATIONS, "dateTimeStamp"]
    rows = []
    for _ in range((400 if "?b" in text else 60) * scale):
        name = chance.choice(names)
        other = chance.choice([name, name, chance.choice([*DURATIONS]), chance.choice(names)])
        rows.append((random_time(chance, name), random_time(chance, other)))
    results = ours(bench, text, rows)
    assert any(results)
    for row, got, expected in zip(rows, results, theirs(text, rows), strict=True):
        assert got == expected or is_departure(text, *row, got, expected), (row, got, expected)


def test_adjusting_against_oxigraph(bench, scale):
    chance = random.Random(1)
    zones = ["PT0S", "-PT10H", "PT5H30M", "PT14H", "PT14H1M", "PT1S"]
    rows = [
        (random_time(chance, name), literal(chance.choice(zones), XSD + "dayTimeDuration"))
        for name in ("dateTime", "date", "time", "dateTimeStamp", "duration") * 30 * scale
    ]
    assert ours(bench, "ADJUST(?a, ?b)", rows) == theirs("ADJUST(?a, ?b)", rows)


def test_sql_and_python_agree_on_values(bench, scale):
    chance, times = random.Random(2), []
    for name in [*MOMENTS, *DURATIONS, "dateTimeStamp"] * 40 * scale:
        lex = random_time(chance, name).lex
        at = chance.randrange(2 * len(lex))  # half are damaged
        lex = lex[:at] + chance.choice(["", *"2T-.M"]) * (at < len(lex)) + lex[at + 1 :]
        times.append(literal(lex, XSD + name))
    listed = ", ".join(f"({n}, {quote(t.lex)}, {quote(t.datatype)})" for n, t in enumerate(times))
    found = bench.rows(
        f"SELECT (obdb_meta.literal(a, b)).num FROM (VALUES {listed}) AS v (n, a, b) ORDER BY n"
    )
    assert [value for (value,) in found] == list(map(exact_value, times))


# `type:text` is a literal. No result is an error.
EXAMPLES = """
date:2020-01-31 + yearMonthDuration:P1M              -> date:2020-02-29
date:2020-01-31Z + dayTimeDuration:PT47H             -> date:2020-02-01Z
dayTimeDuration:PT2H + time:23:00:00+01:00           -> time:01:00:00+01:00
date:-13798000000-03-01 - dayTimeDuration:P1D        -> date:-13798000000-02-29
date:0001-01-01 - date:-0001-01-01                   -> dayTimeDuration:P731D
dateTime:2020-01-01T12:00:00 - dateTimeStamp:2020-01-01T12:00:00+01:00 -> dayTimeDuration:PT1H
dayTimeDuration:PT1H * 2.5                           -> dayTimeDuration:PT2H30M
1e-1 * dayTimeDuration:PT1S                          -> dayTimeDuration:PT0.1S
yearMonthDuration:P1M * 2.5                          -> yearMonthDuration:P3M
yearMonthDuration:P1M / -2                           -> yearMonthDuration:P0M
duration:PT1H / double:INF                           -> duration:PT0S
duration:PT1H * double:INF                           ->
duration:PT1H * double:NaN                           ->
duration:PT1H / 0                                    ->
duration:P1M1D * 2                                   ->
dayTimeDuration:P3D / duration:PT48H                 -> 1.5
yearMonthDuration:P1Y / yearMonthDuration:P8M        -> 1.5
duration:P1Y / duration:P1D                          ->
duration:P1D / duration:PT0S                         ->
duration:P400Y = duration:P146097D                   -> false
duration:P400Y <= duration:P146097D                  ->
time:24:00:00 = time:00:00:00                        -> true
MONTH(gMonthDay:--02-29)                             -> 2
MONTH(gMonthDay:--02-30)                             ->
YEAR(dateTimeStamp:2020-01-01T00:00:00)              ->
ADJUST(dateTime:2020-01-01T00:00:00-07:00, "")       -> dateTime:2020-01-01T00:00:00
ADJUST(gYear:2020Z, duration:-PT1H)                  -> gYear:2020-01:00
ADJUST(date:2020-01-01, duration:P1M)                ->
xsd:dayTimeDuration(duration:P1M1D)                  -> dayTimeDuration:P1D
xsd:yearMonthDuration(dayTimeDuration:P40D)          -> yearMonthDuration:P0M
xsd:dateTimeStamp(date:2020-01-01+00:00)             -> dateTimeStamp:2020-01-01T00:00:00Z
xsd:dateTimeStamp(date:2020-01-01)                   ->
fn:years-from-duration(duration:-P27M)               -> -2
fn:months-from-duration(duration:-P27M)              -> -3
fn:days-from-duration(duration:P1MT49H)              -> 2
fn:hours-from-duration(duration:P1MT49H)             -> 1
fn:minutes-from-duration(duration:PT3725.5S)         -> 2
fn:seconds-from-duration(duration:PT3725.5S)         -> 5.5
fn:days-from-duration(gYear:2020)                    ->
fn:hours-from-time(time:13:00:00-05:00)              -> 13
NOW() - duration:P1D < NOW()                         -> true
"""


def spelled(text):
    return re.sub(r"\b(?!xsd|fn)([a-zA-Z]+):([^\s,)]+)", r'"\2"^^xsd:\1', text).strip()


@pytest.mark.parametrize("line", EXAMPLES.strip().splitlines())
def test_example(bench, line):
    text, expected = map(spelled, line.split("->"))
    assert bench.evaluate(text) == term(expected or None)
