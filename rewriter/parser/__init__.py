"""SPARQL text to algebra.

`lexer` cuts the text into tokens, and Lark's LALR parser reads them by `sparql.lark`. There is no
syntax tree: the functions of `nodes`, `paths`, `triples`, `expressions`, `groups`, `queries` and
`updates` build the algebra rule by rule, sharing the request's `context`.
"""

from collections.abc import Mapping
from typing import Any, cast

import lark

from obdb.rewriter.algebra import Operation, Query
from obdb.rewriter.parser.context import Context, current
from obdb.rewriter.parser.diagnosis import unexpected_token
from obdb.rewriter.parser.escapes import unescape_outside_quotes
from obdb.rewriter.parser.grammar import fixed_tokens, lalr_parser
from obdb.rewriter.parser.lexer import END, MAX_NESTING, tokenize

__all__ = ["MAX_NESTING", "parse_query", "parse_update"]


def parse_query(
    text: str,
    *,
    base: str | None = None,
    prefixes: Mapping[str, str] | None = None,
    source: str | None = None,
) -> Query:
    """The algebra of a query, or a ParseError or an UnsupportedError.

    `base` and `prefixes` hold until the text declares its own. `source` names the file in errors.
    """
    return cast(Query, _parse("query", text, base, prefixes, source))


def parse_update(
    text: str,
    *,
    base: str | None = None,
    prefixes: Mapping[str, str] | None = None,
    source: str | None = None,
) -> tuple[Operation, ...]:
    """The operations of an update request. Arguments and errors are those of `parse_query`."""
    return cast(tuple[Operation, ...], _parse("update", text, base, prefixes, source))


def _parse(
    start: str, text: str, base: str | None, prefixes: Mapping[str, str] | None, source: str | None
) -> Any:
    text = unescape_outside_quotes(text.removeprefix("\ufeff"))
    outer = current.set(Context(text, source, base, dict(prefixes or {})))
    parser = lalr_parser().parse_interactive(start=start)
    feed = parser.parser_state.feed_token
    previous = result = None
    try:
        for token in tokenize(text, fixed_tokens()):
            try:
                # Lark reads only the type of a token, and its own are slow to make.
                result = feed(token, token.type == END)  # type: ignore[arg-type]
            except lark.UnexpectedToken:
                accepted = parser.accepts()  # type: ignore[no-untyped-call]
                raise unexpected_token(token, previous, accepted) from None
            previous = token
        return result
    finally:
        current.reset(outer)
