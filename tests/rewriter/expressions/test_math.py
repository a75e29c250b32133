"""XPath's math: functions, against NumPy's, which follow IEEE 754 at the edges too."""

import itertools
import math

import numpy as np
import pytest

from tests.rewriter.expressions.workbench import term

SIZES = [0, 5e-324, 1e-300, 0.5, 1, 2, 3, 308, 309, 709.78, 709.79, 745.13, 745.14, 1023, 1024]
SIZES += [1074, 1076, 1e17, 1.7976931348623157e308, math.inf]
NUMBERS = [math.nan, *(sign * size for size in SIZES for sign in (1.0, -1.0))]
FUNCTIONS = {
    **{name: getattr(np, name) for name in ("exp", "log", "log10", "sqrt", "sin", "cos", "tan")},
    **{"a" + name: getattr(np, "arc" + name) for name in ("sin", "cos", "tan", "tan2")},
    "exp10": lambda x: np.power(10.0, x),
    "pow": np.power,
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_against_numpy(bench, name):
    names = "ab" if name in ("pow", "atan2") else "a"
    rows = list(itertools.product(NUMBERS, repeat=len(names)))
    texts = [[repr(x).replace("inf", "INF").replace("nan", "NaN") for x in row] for row in rows]
    call = f"math:{name}({', '.join(f'xsd:double(?{each})' for each in names)})"
    for row, found in zip(rows, bench.on_strings(call, texts), strict=True):
        with np.errstate(all="ignore"):
            expected = float(FUNCTIONS[name](*map(np.array, zip(row)))[0])
        assert float(found) == pytest.approx(expected, rel=1e-14, abs=0, nan_ok=True), row
        assert math.isnan(expected) or found.startswith("-") == bool(np.signbit(expected)), row


def test_any_number_is_taken_and_nothing_else(bench):
    assert bench.evaluate("math:pow(2, 10.0) + math:sqrt(xsd:float(4))") == term("1.026E3")
    assert bench.evaluate("math:pi()") == term("3.141592653589793E0")
    assert bench.evaluate('math:log("1")') is None
