"""A call of every operator and function whose result depends on its arguments alone."""

CASTS = ["string", "boolean", "integer", "decimal", "float", "double", "dateTime", "date"]
CASTS += ["time", "gYear", "gMonthDay", "duration", "dayTimeDuration"]
_FUNCTIONS = """
    isIRI isBlank isLiteral isNumeric STR LANG DATATYPE IRI BOUND ABS CEIL FLOOR ROUND
    STRLEN UCASE LCASE ENCODE_FOR_URI MD5 SHA1 SHA256 SHA384 SHA512
    YEAR MONTH DAY HOURS MINUTES SECONDS TIMEZONE TZ
    LANGDIR hasLANG hasLANGDIR isTRIPLE SUBJECT PREDICATE OBJECT
"""
UNARY = [
    *(f"{sign}?a" for sign in "!+-"),
    *(f"{name}(?a)" for name in _FUNCTIONS.split()),
    *(f"xsd:{name}(?a)" for name in [*CASTS, "byte"]),
    '?a IN (1, "a", :a, :absent, "2020-02-29"^^xsd:date)',
    '?a IN ("a", "absent", "a"@en)',
    "?a NOT IN (1, 2, 3)",
    "?a IN (0.1, 16777217, 0, true)",
    'REGEX(?a, "^a")',
    'REGEX(?a, "b|S", "i")',
    'REPLACE(?a, "(a)|b", "[$1]")',
    "SUBSTR(?a, 2, 1)",
    'LANGMATCHES(LANG(?a), "FR")',
    "STRDT(?a, xsd:decimal)",
    'ADJUST(?a, "-PT10H"^^xsd:dayTimeDuration)',
    "YEAR(?a) = 2020",
    "-44 < YEAR(?a)",
    '?a IN ("2020"^^xsd:gYear, "P1M"^^xsd:duration, 1)',
    '?a <= xsd:date("2020-03-01Z") - "P1D"^^xsd:duration',
    '?a = xsd:gYear("2020")',
    'STRLANGDIR(?a, "ar", "rtl")',
    'STRLANGDIR("a", "ar", ?a)',
    "TRIPLE(?a, :a, 1)",
    "TRIPLE(:a, ?a, 1)",
    "OBJECT(TRIPLE(:a, :a, ?a))",
]
COMPARISONS = [f"?a {operator} ?b" for operator in ("=", "!=", "<", "<=", ">", ">=")]
_BINARY_FUNCTIONS = """
    sameTerm COALESCE CONCAT CONTAINS STRSTARTS STRENDS STRBEFORE STRAFTER SUBSTR LANGMATCHES
    STRLANG STRDT REGEX
"""
BINARY = [
    *COMPARISONS,
    *(f"?a {operator} ?b" for operator in ("+", "-", "*", "/", "&&", "||")),
    *(f"{name}(?a, ?b)" for name in _BINARY_FUNCTIONS.split()),
    "IF(?a, ?b, ?a)",
    "?a IN (?b, 2)",
    'SUBSTR("abcdef", ?a, ?b)',
]
