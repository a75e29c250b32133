"""Search by name, over HTTP."""

import re
from typing import TYPE_CHECKING

from starlette.requests import Request
from starlette.responses import JSONResponse, Response

from obdb.operations.search.hits import as_json
from obdb.schema.errors import UsageError
from obdb.server.admission import Admission, in_thread
from obdb.server.requests import read_parameters

if TYPE_CHECKING:
    from obdb.database import Database

_MOST_HITS = 10_000  # they are not streamed
_ACCEPTED = re.compile(r"\s*([A-Za-z]{1,8}(?:-[A-Za-z0-9]{1,8})*)\s*(?:;\s*q=([01](?:\.\d*)?))?\s*")


async def answer_search(database: "Database", admission: Admission, request: Request) -> Response:
    parameters = await read_parameters(request.scope["query_string"])
    if (words := parameters.one("q")) is None:
        raise UsageError("give the words to search for as the parameter q")
    limit = parameters.number("limit")
    if limit is not None and not (limit.is_integer() and 0 <= limit <= _MOST_HITS):
        raise UsageError(f"the parameter limit must be a whole number from 0 to {_MOST_HITS:,}")
    stated = {} if limit is None else {"limit": int(limit)}
    under = parameters.one("under") or None
    language = parameters.one("language") or _languages(request.headers.get("accept-language", ""))

    async with admission.admit(admission.reads, request, parameters.timeout()):
        hits = await in_thread(
            lambda: database.search(words, under=under, language=language, **stated)
        )
    headers = {"Vary": "Accept-Language", "X-Content-Type-Options": "nosniff"}
    return JSONResponse(as_json(hits), headers=headers)


def _languages(header: str) -> str:
    """The well-formed tags of an Accept-Language header, the most wanted first."""
    accepted = filter(None, map(_ACCEPTED.fullmatch, header.split(",")))
    weights = {each[1]: float(each[2] or 1) for each in accepted}
    return ",".join(sorted(filter(weights.get, weights), key=lambda tag: -weights[tag]))
