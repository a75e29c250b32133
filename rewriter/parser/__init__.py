"""SPARQL text to algebra.

`lexer` cuts the text into tokens, and Lark's LALR parser reads them by `sparql.lark`. There is no
syntax tree: the functions of `nodes`, `paths`, `triples`, `expressions`, `groups`, `queries` and
`updates` build the algebra rule by rule, sharing the request's `context`. `size` then refuses
what is too large to compile.
"""

from collections.abc import Mapping
from typing import Any

import lark

from obdb.rewriter.algebra import Modify, Operation, Query
from obdb.rewriter.parser.context import Context, current, invalid
from obdb.rewriter.parser.diagnosis import unexpected_token
from obdb.rewriter.parser.escapes import unescape_outside_quotes
from obdb.rewriter.parser.grammar import fixed_tokens, lalr_parser
from obdb.rewriter.parser.lexer import END, check_token_count, tokenize
from obdb.rewriter.parser.size import check_size
from obdb.schema import limits

__all__ = ["parse_query", "parse_update"]

_TOKEN_LIMITS = {
    "query": (limits.QUERY_TOKENS, "the query", "Split it."),
    "update": (limits.UPDATE_TOKENS, "the update", "Split it, or load its data as a file."),
}


def parse_query(
    text: str,
    *,
    base: str | None = None,
    prefixes: Mapping[str, str] | None = None,
    source: str | None = None,
) -> Query:
    """The algebra of a query, or a ParseError, an UnsupportedError or a LimitError.

    `base` and `prefixes` hold until the text declares its own. `source` names the file in errors.
    """
    query: Query = _parse("query", text, base, prefixes, source)
    check_size(query, source)
    return query


def parse_update(
    text: str,
    *,
    base: str | None = None,
    prefixes: Mapping[str, str] | None = None,
    source: str | None = None,
) -> tuple[Operation, ...]:
    """The operations of an update request. Arguments and errors are those of `parse_query`."""
    operations: tuple[Operation, ...] = _parse("update", text, base, prefixes, source)
    for operation in operations:
        if isinstance(operation, Modify) and operation.pattern is not None:
            check_size(operation, source)
    return operations


def _parse(
    start: str, text: str, base: str | None, prefixes: Mapping[str, str] | None, source: str | None
) -> Any:
    text, escaped_at = unescape_outside_quotes(text.removeprefix("\ufeff"))
    context = Context(text, source, base, dict(prefixes or {}))
    if escaped_at is not None:
        cause = "only a string or an IRI can have a \\u escape"
        context.note_outdated(escaped_at, cause, "Write the character itself.")
    context.spend(len(text), 0)
    outer = current.set(context)
    parser = lalr_parser().parse_interactive(start=start)
    feed = parser.parser_state.feed_token
    previous = result = None
    try:
        check_token_count(text, *_TOKEN_LIMITS[start])
        for token in tokenize(text, fixed_tokens()):
            try:
                # Lark reads only the type of a token, and its own are slow to make.
                result = feed(token, token.type == END)  # type: ignore[arg-type]
            except lark.UnexpectedToken:
                accepted = parser.accepts()  # type: ignore[no-untyped-call]
                raise unexpected_token(token, previous, accepted) from None
            previous = token
        if context.is_strict and context.outdated:
            raise invalid(*context.outdated)
        return result
    finally:
        current.reset(outer)
