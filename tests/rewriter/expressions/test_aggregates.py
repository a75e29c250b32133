import random
from dataclasses import replace

import pytest

from obdb.rewriter.expressions import aggregate_of
from obdb.schema.terms.term import Kind
from tests.rewriter.expressions.test_ordering import expected_key
from tests.rewriter.expressions.workbench import (
    ANYTHING,
    COLUMNS,
    TERMS,
    Operand,
    Scope,
    aggregate,
    bind,
    term,
)

NAMES = ["COUNT", "SUM", "AVG", "MIN", "MAX", "SAMPLE", "GROUP_CONCAT"]
MONTH = '"P0Y1M"^^xsd:yearMonthDuration'
DAYS, MINUTES = '"P30D"^^xsd:dayTimeDuration', '"-PT90M"^^xsd:dayTimeDuration'
EXAMPLES = [
    ("SUM(?a)", [], "0"),
    ("AVG(?a)", [], "0"),
    ("MIN(?a)", [], None),
    ("GROUP_CONCAT(?a)", [], '""'),
    ("SUM(?unbound)", [], "0"),
    ("SUM(?unbound)", ["1"], None),
    ("COUNT(?unbound)", ["1"], "0"),
    ("MAX(?unbound)", ["1"], None),
    ("COUNT(*)", ["1", None], "2"),
    ("COUNT(DISTINCT *)", ["1", "01", "1", None, None], "3"),
    ("COUNT(1/?a)", ["0", "1", None], "1"),
    ("COUNT(DISTINCT ?a * 0)", ["1e0", "-2.5E0", "1.0E-1"], "2"),
    ("SUM(?a)", ["1", "01", "2.5"], "4.5"),
    ("SUM(DISTINCT ?a)", ["1", "01", "1"], "2"),
    ("SUM(?a)", ["1", "2.5", "-2.5E0"], "1.0E0"),
    ("SUM(?a)", ["1", '"1.0E-1"^^xsd:float'], '"1.1E0"^^xsd:float'),
    ("SUM(?a)", ["1.7E308", "1.7E308"], '"INF"^^xsd:double'),
    ("SUM(?a)", ["1", '"1"'], None),
    ("SUM(?a)", ["1", "true"], None),
    ("SUM(?a)", ["1", None], None),
    ("SUM(?a)", [MONTH, MONTH], '"P2M"^^xsd:yearMonthDuration'),
    ("SUM(DISTINCT ?a)", [DAYS, DAYS, MINUTES], '"P29DT22H30M"^^xsd:dayTimeDuration'),
    ("AVG(?a)", [DAYS, MINUTES], '"P14DT23H15M"^^xsd:dayTimeDuration'),
    ("SUM(?a)", [MONTH, DAYS], '"P1M30D"^^xsd:duration'),
    ("SUM(?a)", [MONTH, MINUTES], None),
    ("SUM(?a)", [DAYS, "1"], None),
    ("SUM(?a)", [DAYS, None], None),
    ("SUM(?a)", ['"2020"^^xsd:gYear'], None),
    ("SUM(2)", ["1", None], "4"),
    ("AVG(?a)", ["1", "2"], "1.5"),
    ("AVG(DISTINCT ?a)", ["0", "2", "2"], '"1"^^xsd:decimal'),
    ("MIN(?a)", ["2", "01", '"a"'], "01"),
    ("MIN(?a)", ["1", None], None),
    ("MAX(?a)", ["1", None], "1"),
    ("SAMPLE(?a)", [None, "1"], "1"),
    ('GROUP_CONCAT(?a; SEPARATOR="\'")', ['"a"@en', '"a"'], '"a\'a"'),
    ("GROUP_CONCAT(DISTINCT ?a)", ['"1"', "1", "1"], '"1 1"'),
    ("GROUP_CONCAT(?a)", ['"a"', None], None),
]


def aggregated(bench, text, value, groups, has_keys):
    """The aggregate of each group of the zoo's rows. Without keys there is one group."""
    scope, _, _ = bind([Operand(value, ())])
    result = aggregate_of(aggregate(text), scope, [scope.variables["a"]], has_keys=has_keys)
    members = ",".join(f"({key}, {n})" for key, rows in enumerate(groups) for n in rows)
    source = f"FROM (VALUES {members or '(0, -1)'}) AS member (key, n) JOIN zoo AS a USING (n)"
    source += " GROUP BY key" if has_keys else " GROUP BY ()"
    found = bench.read(result, scope, source, ["key" if has_keys else "0"])
    return [found[(key,)] for key in range(len(groups))]


@pytest.mark.parametrize(("text", "members", "expected"), EXAMPLES)
def test_example(bench, text, members, expected):
    rows = [TERMS.index(term(member)) for member in members]
    assert aggregated(bench, text, ANYTHING.value, [rows], False) == [term(expected)]


@pytest.mark.parametrize("name", NAMES)
def test_forms_agree(bench, scale, name):
    chance = random.Random(name)
    for _ in range(100 * scale):
        operand, has_keys = chance.choice(COLUMNS), chance.random() < 0.7
        text = f"{name}({chance.choice(['', 'DISTINCT'])} ?a)"
        sizes = [1, 2, 2, 2, 2, 2] if has_keys else [chance.randint(0, 2)]
        groups = [chance.choices(operand.rows, k=size) * chance.randint(1, 2) for size in sizes]
        results = aggregated(bench, text, operand.value, groups, has_keys)
        references = aggregated(bench, text, ANYTHING.value, groups, has_keys)
        for rows, result, reference in zip(groups, results, references, strict=True):
            members = [TERMS[n] for n in rows]
            assert is_right(name, members, result, reference), (text, members, result, operand)


def is_right(name, members, result, reference):
    if name in ("MIN", "MAX"):
        extreme = {"MIN": min, "MAX": max}[name](members, key=expected_key, default=None)
        return result in (members or [None]) and expected_key(result) == expected_key(extreme)
    if name == "SAMPLE":
        return result in ([member for member in members if member] or [None])
    if name == "GROUP_CONCAT" and result and reference:
        return sorted(result.lex) == sorted(reference.lex)
    return result == reference


def test_counting_distinct_empty_solutions(bench):
    count = aggregate_of(aggregate("COUNT(DISTINCT *)"), Scope(), [])
    assert bench.read(count, Scope(), "FROM zoo") == {(): term("1")}


def test_in_a_parallel_plan(bench):
    scope = Scope(a=replace(ANYTHING.value, sql="a.box"))
    text = 'SUM(IF(COALESCE(xsd:float(?a) * 1e300, REPLACE(UCASE(?a), "A|AB", ""), 0), 1, 0.5))'
    value = aggregate_of(aggregate(text), scope, [])
    serial = bench.read(value, scope, "FROM zoo AS a")
    with bench.connection.transaction():
        bench.connection.execute(
            "SET LOCAL parallel_setup_cost = 0; SET LOCAL parallel_tuple_cost = 0;"
            "SET LOCAL parallel_leader_participation = off"
        )
        assert "Partial Aggregate" in str(bench.rows(f"EXPLAIN SELECT {value.sql} FROM zoo AS a"))
        assert bench.read(value, scope, "FROM zoo AS a") == serial
    assert serial[()].kind is Kind.DECIMAL
