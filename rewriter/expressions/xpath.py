"""XPath's functions that are called by their IRIs: all of `math:`, and those of `fn:` on time."""

from functools import partial

from obdb.rewriter.expressions import times
from obdb.rewriter.expressions.constants import native
from obdb.rewriter.expressions.kinds import only
from obdb.rewriter.expressions.parts import promoted
from obdb.rewriter.expressions.signatures import SIGNATURES, Signature
from obdb.rewriter.expressions.syntax import routine
from obdb.rewriter.expressions.values import Scope, Value
from obdb.schema.terms.term import NUMERIC_KINDS, Kind
from obdb.schema.terms.times import Part

FN = "http://www.w3.org/2005/xpath-functions#"
MATH = "http://www.w3.org/2005/xpath-functions/math#"

_MATH = {
    "pi": "pi()",
    "exp10": routine("power", "10", "{}"),
    "pow": routine("power", "{}", "{}"),
    "atan2": "atan2({}, {})",
    **{
        name: routine("math", f"'{name}'", "{}")
        for name in ("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan")
    },
}
_OF_DURATIONS = {
    "years": (Part.MONTHS, 12, None),
    "months": (Part.MONTHS, 1, 12),
    "days": (Part.SECONDS, 86400, None),
    "hours": (Part.SECONDS, 3600, 86400),
    "minutes": (Part.SECONDS, 60, 3600),
    "seconds": (Part.SECONDS, 1, 60),
}
_OF_MOMENTS = {
    "dateTime": "year month day hours minutes seconds timezone",
    "date": "year month day timezone",
    "time": "hours minutes seconds timezone",
}


def _on_doubles(template: str, *numbers: Value, scope: Scope) -> Value:
    doubles = (promoted(number, Kind.DOUBLE, scope) for number in numbers)
    return native(template.format(*doubles), Kind.DOUBLE)


# Each takes as many arguments as its signature lists.
XPATH_FUNCTIONS: dict[str, Signature] = {
    **{
        MATH + name: Signature(partial(_on_doubles, sql), (NUMERIC_KINDS,) * sql.count("{}"))
        for name, sql in _MATH.items()
    },
    **{
        f"{FN}{name}-from-duration": Signature(
            partial(times.duration_part, *measures), (only(Kind.OTHER),)
        )
        for name, measures in _OF_DURATIONS.items()
    },
    **{
        f"{FN}{name}-from-{source}": SIGNATURES[name.upper()]
        for source, names in _OF_MOMENTS.items()
        for name in names.split()
    },
    **{f"{FN}adjust-{source}-to-timezone": SIGNATURES["ADJUST"] for source in _OF_MOMENTS},
}
