"""What a cell can stand for as a date, a time or a duration."""

import re
from datetime import date

from obdb.formats.spreadsheets.numbers import CODE, Reading
from obdb.schema.terms.words import fold

ORDERS = ("dmy", "mdy", "ymd")
DOTTED = "dotted"  # those who write dots put the day first
SHORT_YEAR = "short year"
FIRST_SHORT_YEAR = 1930  # as in Excel

# English, French, German, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTH_NAMES = (
    "january janvier januar janner enero gennaio janeiro januari",
    "february fevrier februar febrero febbraio fevereiro februari",
    "march mars marz mrz marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juin juni junio giugno junho",
    "july juillet juli julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october octobre oktober octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december decembre dezember diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"
}

_CLOCK = re.compile(
    r"(?:^|(?<=\d)(?:t|,? (?:at )?))(\d\d?):([0-5]\d)(?::([0-5]\d)(?:[.,](\d+))?)?"
    r"(?: ?([ap])\.?m\.?)?(?: ?(z|utc|gmt|[+-](?:0\d|1[0-4])(?::?[0-5]\d)?))?$",
    re.ASCII,
)
_WEEKDAY = re.compile(r"^(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?\.?,? ")
_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.年] ?)(\d\d?)(?:[-/.月] ?)(\d\d?)[日.]?", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)", re.ASCII)
_DAY, _NAME = r"(?P<d>\d\d?)(?:st|nd|rd|th|er|\.)?", r"(?P<m>[a-z]{3,10})\.?"
_YEAR = r"(?P<y>\d{4}|\d\d)"
_NAMED = [
    re.compile(pattern, re.ASCII)
    for pattern in (
        rf"{_DAY}(?: de | of |[-/ ]?){_NAME}(?: de |, |[-/ ]?){_YEAR}",
        rf"{_NAME}[-/ ]{_DAY}(?:, ?|[-/ ]){_YEAR}",
        rf"(?P<y>\d{{4}})[-/ ]{_NAME}[-/ ]{_DAY}",
    )
]
_DURATION = re.compile(r"-?P(\d+D)?T(?=\d)(\d+H)?(\d+M)?(\d+(\.\d+)?S)?", re.ASCII)


def dates_in(cell: str) -> tuple[Reading, ...]:
    if len(cell) > 60:
        return ()
    if _DURATION.fullmatch(cell):
        return (Reading("dayTimeDuration", cell),)
    text, clock = " ".join(fold(cell).split()), ""
    if ":" in text and (match := _CLOCK.search(text)):
        if not (clock := _clock(match)):
            return ()
        if not (text := text[: match.start()]):
            # 3:45 may as well be a length, a score or a verse.
            return (Reading("time", clock, "", "" if match[3] or match[5] else CODE),)
    kind, end = ("date", "") if clock in ("", "00:00:00") else ("dateTime", "T" + clock)
    days, note = _days(_WEEKDAY.sub("", text))
    if len(days) > 1 and len(set(days.values())) == 1:
        days = {"": days.popitem()[1]}
    return tuple(Reading(kind, day + end, order, note) for order, day in days.items())


def _days(text: str) -> tuple[dict[str, str], str]:
    """The valid days by the order of their parts, and a note."""
    note = ""
    if match := _YEAR_FIRST.fullmatch(text):
        ways = {"": (match[1], match[2], match[3])}
    elif match := _YEAR_LAST.fullmatch(text):
        first, mark, second, last = match.groups()
        ways = {"dmy": (last, second, first), "mdy": (last, first, second)}
        if len(last) == 4:
            note = DOTTED if mark == "." else ""
        elif mark != "/" and len(first + second) < 4:
            return {}, ""  # such as the version 1.2.10
        else:
            note = SHORT_YEAR
            if len(first + second) == 4:
                ways["ymd"] = first, second, last
    elif (match := next(filter(None, (each.fullmatch(text) for each in _NAMED)), None)) and (
        match["m"] in _MONTHS
    ):
        ways = {"": (match["y"], str(_MONTHS[match["m"]]), match["d"])}
        note = SHORT_YEAR if len(match["y"]) == 2 else ""
    else:
        return {}, ""
    return {order: day for order, parts in ways.items() if (day := _day(*parts))}, note


def _day(year: str, month: str, day: str) -> str | None:
    number = int(year)
    if len(year) == 2:
        number = FIRST_SHORT_YEAR + (number - FIRST_SHORT_YEAR) % 100
    try:
        return date(number, int(month), int(day)).isoformat()
    except ValueError:
        return None


def _clock(match: re.Match[str]) -> str:
    hours, minutes, seconds, fraction, half, zone = match.groups("")
    hour = int(hours)
    if hour > (12 if half else 23):
        return ""
    if half:
        hour = hour % 12 + 12 * (half == "p")
    if zone.isalpha() or (zone and not zone.strip("+-0:")):
        zone = "Z"
    elif zone:
        zone = f"{zone[:3]}:{zone[3:].lstrip(':') or '00'}"
    fraction = f".{fraction}".rstrip("0").rstrip(".")
    return f"{hour:02}:{minutes}:{seconds or '00'}{fraction}{zone}"
