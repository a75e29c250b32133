"""XSD's types of time and of duration: their lexical forms and their values.

Only xsd:dateTime and xsd:date are kinds of their own. A literal of the others is `Kind.OTHER`, well
formed or not, and only its value tells which.
"""

import re
from decimal import Context, Decimal
from enum import IntEnum
from functools import cache

from obdb.schema.terms.term import XSD, Term

SECONDS_A_DAY = 86400
WIDEST_ZONE = 14 * 3600
# A duration's value is its length from this month on, the first of the four that XSD orders by.
REFERENCE_MONTH = 1696 * 12 + 8


class Part(IntEnum):
    YEAR = 1
    MONTH = 2
    DAY = 4
    CLOCK = 8
    MONTHS = 16
    SECONDS = 32


class TimeType(IntEnum):
    """Each is the sum of the parts that it has. A *moment* is any but a duration."""

    G_YEAR = 1
    G_MONTH = 2
    G_YEAR_MONTH = 3
    G_DAY = 4
    G_MONTH_DAY = 6
    DATE = 7
    TIME = 8
    DATE_TIME = 15
    YEAR_MONTH_DURATION = 16
    DAY_TIME_DURATION = 32
    DURATION = 48

    @property
    def is_duration(self) -> bool:
        return self >= Part.MONTHS

    @property
    def datatype(self) -> str:
        first, *others = self.name.lower().split("_")
        return XSD + first + "".join(map(str.title, others))


STAMP = XSD + "dateTimeStamp"
TIME_TYPES = {each.datatype: each for each in TimeType} | {STAMP: TimeType.DATE_TIME}

_YEAR = r"(-?(?:[1-9][0-9]{3,}|0[0-9]{3}))"
_MONTH = r"(0[1-9]|1[0-2])"
_DAY = r"(0[1-9]|[12][0-9]|3[01])"
_CLOCK = r"((?:[01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9](?:\.[0-9]+)?|24:00:00(?:\.0+)?)"
_ZONE = r"(Z|[+-](?:(?:0[0-9]|1[0-3]):[0-5][0-9]|14:00))"
_MONTHS = r"(?:([0-9]+)Y)?(?:([0-9]+)M)?"
_SECONDS = (
    r"(?:([0-9]+)D)?(?:T(?=.)(?:([0-9]+)H)?(?:([0-9]+)M)?(?:([0-9]+(?:\.[0-9]*)?|\.[0-9]+)S)?)?"
)
# A moment has five groups and a duration six, which are empty for the parts that it lacks.
TIME_FORMS = {
    XSD + "gYear": f"{_YEAR}()()(){_ZONE}?",
    XSD + "gMonth": f"()--{_MONTH}()(){_ZONE}?",
    XSD + "gYearMonth": f"{_YEAR}-{_MONTH}()(){_ZONE}?",
    XSD + "gDay": f"()()---{_DAY}(){_ZONE}?",
    XSD + "gMonthDay": f"()--{_MONTH}-{_DAY}(){_ZONE}?",
    XSD + "date": f"{_YEAR}-{_MONTH}-{_DAY}(){_ZONE}?",
    XSD + "time": f"()()(){_CLOCK}{_ZONE}?",
    XSD + "dateTime": f"{_YEAR}-{_MONTH}-{_DAY}T{_CLOCK}{_ZONE}?",
    STAMP: f"{_YEAR}-{_MONTH}-{_DAY}T{_CLOCK}{_ZONE}",
    XSD + "yearMonthDuration": f"-?P(?=.){_MONTHS}()()()()",
    XSD + "dayTimeDuration": f"-?P(?=.)()(){_SECONDS}",
    XSD + "duration": f"-?P(?=.){_MONTHS}{_SECONDS}",
}
_ZONED = re.compile(r"(?:Z|[+-]..:..)\Z")
_EXACT = Context(prec=10_000)


def day_number(year: int, month: int, day: int) -> int:
    """Days since 1970-01-01 in the proleptic Gregorian calendar, which has a year 0."""
    # Years that start in March have their leap day last.
    year, month = divmod(year * 12 + month - 3, 12)
    leap_days = year // 4 - year // 100 + year // 400
    return year * 365 + leap_days + (153 * month + 2) // 5 + day - 719469


def is_a_day(year: int, month: int, day: int) -> bool:
    return day <= 28 or day_number(year, month, day) < day_number(year, month + 1, 1)


def has_zone(moment: Term) -> bool:
    return _ZONED.search(moment.lex) is not None


def time_value(lex: str, datatype: str) -> Decimal | None:
    """A duration's seconds, or those from 1970 to a moment's start. None if it is malformed.

    A moment without a zone is counted as if in UTC, and one without a year in the leap year 1972.
    """
    if (match := _form(datatype).fullmatch(lex)) is None:
        return None
    if TIME_TYPES[datatype] >= Part.MONTHS:
        return _length(match)
    year, month, day, clock, zone = match.groups()
    date = int(year or 1972), int(month or 1), int(day or 1)
    if not is_a_day(*date):
        return None
    hour, minute, second = (clock or "0:0:0").split(":")
    minutes = (int(hour) if day else int(hour) % 24) * 60 + int(minute)
    if zone and zone != "Z":
        minutes -= int(zone[:3]) * 60 + int(zone[0] + zone[4:])
    return _EXACT.add(day_number(*date) * SECONDS_A_DAY + minutes * 60, Decimal(second))


@cache
def _form(datatype: str) -> re.Pattern[str]:
    return re.compile(TIME_FORMS[datatype])


def _length(duration: re.Match[str]) -> Decimal:
    sign = -1 if duration[0][0] == "-" else 1
    years, months, days, hours, minutes = (sign * int(n or 0) for n in duration.groups()[:5])
    start = REFERENCE_MONTH + 1
    days += day_number(years, start + months, 1) - day_number(0, start, 1)
    whole = days * SECONDS_A_DAY + hours * 3600 + minutes * 60
    return _EXACT.fma(sign, Decimal(duration[6] or 0), whole)
