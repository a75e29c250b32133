"""The routes, and the status code of each error."""

import logging
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.middleware.cors import CORSMiddleware
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, PlainTextResponse, Response
from starlette.routing import Route

from obdb.remote import RemoteAccess
from obdb.results.syntax import FormatError
from obdb.schema import errors
from obdb.server.access import Access, HostCheck
from obdb.server.graph_store import GraphStore
from obdb.server.protocol import SparqlProtocol
from obdb.server.responses import WARNING_HEADER
from obdb.server.why import answer_why
from obdb.workbench.examples import Question
from obdb.workbench.routes import workbench_routes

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


def create_application(
    database: "Database", access: Access, remote: RemoteAccess, examples: Sequence[Question] = ()
) -> Starlette:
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
            *workbench_routes(database, remote, examples),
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
