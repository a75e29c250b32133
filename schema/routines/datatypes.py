"""The facts about kinds and datatypes, as SQL functions, so that they are stated only once."""

from collections.abc import Collection, Mapping

from obdb.schema.terms.literals import INTEGER_BOUNDS, KIND_OF_DATATYPE, LEXICAL_FORMS
from obdb.schema.terms.term import NUMERIC_KINDS, USUAL_DATATYPE, XSD, Kind
from obdb.schema.terms.text import quote
from obdb.schema.terms.times import TIME_FORMS, TIME_TYPES, TimeType

# Terms of one rank are ordered among themselves. Inline ids are in this order too. The names are
# those of XSD's types that are `Kind.OTHER`, and hold for their well-formed literals.
_SORT_ORDER: tuple[Collection[Kind | str], ...] = (
    {Kind.BLANK},
    {Kind.IRI},
    NUMERIC_KINDS,
    {Kind.BOOLEAN},
    {Kind.DATE_TIME, Kind.DATE, "dateTimeStamp", "gYearMonth", "gYear"},
    {"gMonthDay", "gMonth"},
    {"gDay"},
    {"time"},
    {"duration", "dayTimeDuration", "yearMonthDuration"},
    {Kind.STRING, Kind.LANG_STRING},
    {Kind.OTHER, Kind.ILL_TYPED},
    {Kind.TRIPLE},
)
_RANKS = {each: rank for rank, group in enumerate(_SORT_ORDER) for each in group}
SORT_RANKS = {kind: _RANKS[kind] for kind in Kind}


def datatypes_sql() -> str:
    ranges = {
        quote(datatype): f"numrange({_bound(least)}, {_bound(greatest)}, '[]')"
        for datatype, (least, greatest) in INTEGER_BOUNDS.items()
    }
    kinds = {quote(datatype): f"{kind:d}" for datatype, kind in KIND_OF_DATATYPE.items()}
    datatypes = {f"{kind:d}": quote(datatype) for kind, datatype in USUAL_DATATYPE.items()}
    forms = {f"{kind:d}": quote(f"^(?:{form.pattern})$") for kind, form in LEXICAL_FORMS.items()}
    ranks = {f"{kind:d}": str(rank) for kind, rank in sorted(SORT_RANKS.items())}
    time_ranks = {
        quote(XSD + n): str(_RANKS[n]) for n in sorted(map(str, _RANKS.keys() - set(Kind)))
    }
    parts = {quote(datatype): f"{each:d}" for datatype, each in TIME_TYPES.items()}
    time_datatypes = {f"{each:d}": quote(each.datatype) for each in TimeType}
    time_forms = {quote(name): quote(f"^(?:{form})$") for name, form in TIME_FORMS.items()}
    return "".join(
        [
            _lookup("integer_range", "text", "numrange", ranges),
            _lookup("kind_of_datatype", "text", "int", kinds),
            _lookup("usual_datatype", "int", "text", datatypes),
            _lookup("lexical_pattern", "int", "text", forms),
            _lookup("sort_rank", "int", "int", ranks),
            _lookup("time_rank", "text", "int", time_ranks),
            _lookup("time_parts", "text", "int", parts),
            _lookup("time_datatype", "int", "text", time_datatypes),
            _lookup("time_pattern", "text", "text", time_forms),
        ]
    )


def _bound(number: int | None) -> str:
    return "NULL" if number is None else str(number)


def _lookup(name: str, key_type: str, result_type: str, entries: Mapping[str, str]) -> str:
    branches = " ".join(f"WHEN {key} THEN {result}" for key, result in entries.items())
    return (
        f"CREATE FUNCTION obdb_meta.{name}(key {key_type}) RETURNS {result_type}\n"
        f"LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN CASE key {branches} END;\n"
    )
