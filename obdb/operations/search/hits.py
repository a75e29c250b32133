"""A search's hits: their order, their scores, and the names that they are shown by."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from obdb.execution.read_transaction import ReadTransaction
from obdb.operations.search.matches import Match, Matcher
from obdb.operations.search.scope import Scope
from obdb.rewriter.sql.scans.names import stored_names
from obdb.schema.catalog.name_properties import name_properties
from obdb.schema.errors import UsageError
from obdb.schema.sql import Aliases, id_array
from obdb.schema.terms.dictionary import find_terms
from obdb.schema.terms.names import is_preferred
from obdb.schema.terms.term import Kind, Term, split_language
from obdb.schema.terms.words import fold

_MOST_CHARACTERS = 1000
_SPARE_NODES = 30  # read beyond the limit, so that ties at the limit are mostly broken by name
_LANGUAGE = re.compile(r"[a-z]{1,8}(-[a-z0-9]{1,8})*")


@dataclass(frozen=True)
class Hit:
    """A node that a search has found.

    Attributes:
        iri: The node's IRI.
        name: Its preferred name, if it has one.
        score: 1 for an exact preferred name, 0.9 for an exact synonym or notation, and else at
            most 0.8: the less, the longer the name.
        matched: The name that the words matched. It may be a synonym, or in another language.
    """

    iri: str
    name: str
    score: float
    matched: str


def as_json(hits: Iterable[Hit]) -> list[dict[str, Any]]:
    """`matched` is left out where it is the name."""
    return [
        {key: value for key, value in asdict(hit).items() if (key, value) != ("matched", hit.name)}
        for hit in hits
    ]


def languages_of(text: str | None) -> list[str]:
    """The tags of a list such as "fr-CH, de"."""
    tags = [tag.strip().lower().replace("_", "-") for tag in str(text or "").split(",")]
    if not all(_LANGUAGE.fullmatch(tag) for tag in tags if tag):
        raise UsageError(f"{text!r} is not a language", hint="Give a tag such as fr, or fr,en.")
    return [*filter(None, tags)]


def find_hits(
    transaction: ReadTransaction,
    words: str,
    limit: int,
    under: int | None = None,
    languages: Sequence[str] = (),
) -> list[Hit]:
    _check(words, limit)
    properties = properties_of(transaction)
    matcher = Matcher(transaction, properties, words, Scope(transaction, under) if under else None)
    matches = matcher.first(limit + _SPARE_NODES)
    terms = find_terms(transaction.connection, {n for m in matches for n in (m.node, m.term)})
    typed, folded = words.strip(), fold(words.strip())

    def order(match: Match) -> tuple[object, ...]:
        name = terms[match.term]
        text = fold(name.lex)
        likeness = (text == folded, name.lex.lower() == typed.lower(), text.startswith(folded))
        return (
            (not match.is_exact, match.rank),
            [not each for each in likeness],
            (_distance(name, languages), properties[match.property], name.lex != typed),
            (text, name.lex, terms[match.node].lex, name.tag or ""),
        )

    best: dict[int, Match] = {}
    for match in sorted(matches, key=order):
        if len(best) < limit:
            best.setdefault(match.node, match)
    names = _preferred_names(transaction, properties, best)
    return [
        Hit(
            terms[node].lex,
            _shown(names[node], terms[match.term], languages).lex,
            _score(match, matcher.words),
            terms[match.term].lex,
        )
        for node, match in best.items()
    ]


def properties_of(transaction: ReadTransaction) -> dict[int, int]:
    """The `name_properties`, which are remembered with the catalog."""
    memo = transaction.catalog.memo
    if name_properties not in memo:
        memo[name_properties] = name_properties(transaction.connection, transaction.catalog)
    return dict(memo[name_properties])


def _check(words: object, limit: object) -> None:
    if not isinstance(words, str):
        raise UsageError(f"the words must be a str, not a value of type {type(words).__name__}")
    if len(words) > _MOST_CHARACTERS:
        raise UsageError(f"a search has at most {_MOST_CHARACTERS:,} characters")
    if re.search("[\ud800-\udfff]", words):
        raise UsageError("the words are not valid text", hint="Give them in UTF-8.")
    if not isinstance(limit, int) or limit < 0:
        raise UsageError(f"the limit must be a whole number, 0 or more, and is {limit!r}")


def _score(match: Match, words: str) -> float:
    if match.is_exact:
        return 0.9 if match.rank % 2 else 1.0
    # A rank is about twice the length of the name.
    return round(0.8 * min(1, 2 * min(len(words), 24) / max(match.rank, 1)), 3)


def _preferred_names(
    transaction: ReadTransaction, properties: Mapping[int, int], nodes: Collection[int]
) -> defaultdict[int, list[tuple[int, Term]]]:
    """Of each node, with their precedence."""
    preferred = [prop for prop in properties if is_preferred(properties[prop])]
    found: defaultdict[int, list[tuple[int, Term]]] = defaultdict(list)
    if preferred and nodes:
        scan = stored_names(transaction.catalog, Aliases(), preferred).pin("node", None)
        rows = transaction.connection.execute(f"""
            SELECT named.* FROM unnest({id_array(nodes)}) AS node,
            LATERAL ({scan.select("spo", tail="OFFSET 0")}) AS named""").fetchall()
        terms = find_terms(transaction.connection, {name for _, _, name in rows})
        for node, prop, name in rows:
            found[node].append((properties[prop], terms[name]))
    return found


def _shown(names: Sequence[tuple[int, Term]], matched: Term, languages: Sequence[str]) -> Term:
    """The name in one of the languages, or else in that of the match, in none, or in English."""
    wanted = [*languages, _language(matched), "", "en"]
    ranked = (
        (_distance(name, wanted), precedence, name != matched, name.lex, name)
        for precedence, name in names
    )
    return min(ranked, key=lambda each: each[:-1], default=(matched,))[-1]


def _language(name: Term) -> str:
    return split_language(name.tag or "")[0] if name.kind is Kind.LANG_STRING else ""


def _distance(name: Term, languages: Sequence[str]) -> tuple[int, bool]:
    """The place of the first language that it is in, and whether it is of another region."""
    own = _language(name)
    for place, language in enumerate(languages):
        if own.partition("-")[0] == language.partition("-")[0]:
            return place, own != language
    return len(languages), False
