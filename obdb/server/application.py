"""The routes, and the status code of each error."""

import html
import logging
from functools import partial
from typing import TYPE_CHECKING

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.middleware.cors import CORSMiddleware
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Route

from obdb.remote import RemoteAccess
from obdb.results.syntax import FormatError
from obdb.schema import errors
from obdb.server.access import Access, HostCheck
from obdb.server.graph_store import GraphStore
from obdb.server.protocol import SparqlProtocol
from obdb.server.responses import WARNING_HEADER
from obdb.server.why import answer_why

if TYPE_CHECKING:
    from obdb.database import Database

log = logging.getLogger("obdb.server")

STATUS_OF_ERROR: dict[type, int] = {
    errors.UsageError: 400,
    errors.ParseError: 400,
    errors.DeclarationError: 400,
    errors.ForbiddenError: 403,
    FormatError: 406,
    errors.UpdateError: 409,
    errors.Error: 500,
    errors.UnsupportedError: 501,
    errors.RemoteError: 502,
    errors.QueryTimeoutError: 504,
}
HEALTH_TIMEOUT = 5.0

_HOME_PAGE = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<title>obdb</title>
<h1>obdb</h1>
<p>The SPARQL endpoint is <a href="sparql">{base}sparql</a>.
<p>The graph store is <a href="store?default">{base}store</a>.
</html>
"""


def create_application(database: "Database", access: Access, remote: RemoteAccess) -> Starlette:
    def health(_: Request) -> Response:  # not a coroutine, so it runs in a thread
        try:
            database.query("ASK {}", timeout=HEALTH_TIMEOUT).close()
        except errors.Error as error:
            log.error("The health check failed: %s", error)
            return JSONResponse({"status": "unavailable"}, 503)
        return JSONResponse({"status": "ok"})

    store = GraphStore(database, access).handle
    store_methods = ["GET", "PUT", "POST", "DELETE"]
    return Starlette(
        routes=[
            Route("/", _home),
            Route("/health", health),
            Route(
                "/sparql", SparqlProtocol(database, access, remote).handle, methods=["GET", "POST"]
            ),
            Route("/why", partial(answer_why, database), methods=["GET"]),
            Route("/store", store, methods=store_methods),
            Route("/store/{name:path}", store, methods=store_methods),
        ],
        middleware=[
            Middleware(HostCheck, access.own_name),
            Middleware(
                CORSMiddleware,
                allow_origins=["*"],
                allow_methods=["GET", "HEAD", "POST"],
                allow_headers=["*"],
                expose_headers=[WARNING_HEADER],
            ),
        ],
        exception_handlers=dict.fromkeys((errors.Error, HTTPException, ClientDisconnect), _refusal),
    )


async def _home(request: Request) -> Response:
    return HTMLResponse(_HOME_PAGE.format(base=html.escape(str(request.base_url))))


async def _refusal(_: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        status, text, headers = error.status_code, error.detail, error.headers
    else:
        statuses = (STATUS_OF_ERROR[base] for base in type(error).mro() if base in STATUS_OF_ERROR)
        status, text, headers = next(statuses, 400), str(error), None
    if isinstance(error, errors.ParseError) and " --" in (error.hint or ""):
        text = text.removesuffix(f"\n{error.hint}")  # it names an option of `obdb load`
    if status == 500:
        log.error("A request failed: %s", text)
    return PlainTextResponse(
        f"{text}\n".encode(errors="backslashreplace"),
        status,
        {**(headers or {}), "X-Content-Type-Options": "nosniff"},
    )
