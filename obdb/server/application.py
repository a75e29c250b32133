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

from obdb.database import session_of
from obdb.disk import is_lack_of_room
from obdb.execution.federation import RemoteAccess
from obdb.formats.writers.syntax import FormatError
from obdb.postgres.failures import DiskFullError, UnavailableError
from obdb.schema import errors, limits
from obdb.server.access import Access, HostCheck, ReadCheck
from obdb.server.admission import POSITION_HEADER, Admission, in_thread
from obdb.server.graph_store import GraphStore
from obdb.server.metrics import MEDIA_TYPE, Metrics
from obdb.server.protocol import SparqlProtocol
from obdb.server.request_log import CLIENT_LEFT
from obdb.server.responses import WARNING_HEADER
from obdb.server.search import answer_search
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
    errors.LimitError: 400,
    errors.ForbiddenError: 403,
    FormatError: 406,
    errors.UpdateError: 409,
    errors.Error: 500,
    errors.UnsupportedError: 501,
    errors.RemoteError: 502,
    UnavailableError: 503,
    errors.QueryTimeoutError: 504,
    DiskFullError: 507,
    ClientDisconnect: CLIENT_LEFT,
}
STATUS_OF_LIMIT = {
    limits.REQUEST_BYTES.variable: 413,
    limits.UPLOAD_BYTES.variable: 413,
    limits.DECOMPRESSED_BYTES.variable: 413,
    limits.COMPRESSION_RATIO.variable: 413,
    limits.WAITING_REQUESTS.variable: 503,
    limits.QUERY_SECONDS.variable: 504,
}
RETRY_AFTER = {"Retry-After": "1"}
HEALTH_TIMEOUT = 5.0


def create_application(
    database: "Database",
    metrics: Metrics,
    access: Access,
    remote: RemoteAccess,
    examples: Sequence[Question],
) -> Starlette:
    admission = Admission(session_of(database).primary.share.pooled, metrics)

    async def health(request: Request) -> Response:
        try:
            async with admission.admit(admission.checks, request, HEALTH_TIMEOUT):
                await in_thread(lambda: database.query("ASK {}").close())
        except errors.Error as error:
            log.error("The health check failed: %s", error)
            return JSONResponse({"status": "unavailable"}, 503, RETRY_AFTER)
        return JSONResponse({"status": "ok"})

    async def report(_: Request) -> Response:
        in_use = [not standby.fault for standby in session_of(database).servers.standbys]
        return Response(metrics.text(in_use), media_type=MEDIA_TYPE)

    sparql = SparqlProtocol(database, access, remote, admission).handle
    store = GraphStore(database, access, admission).handle
    store_methods = ["GET", "PUT", "POST", "DELETE"]
    return Starlette(
        routes=[
            Route("/sparql", sparql, methods=["GET", "POST"]),
            Route("/store", store, methods=store_methods),
            Route("/store/{name:path}", store, methods=store_methods),
            Route("/why", partial(answer_why, database, admission), methods=["GET"]),
            Route("/search", partial(answer_search, database, admission), methods=["GET"]),
            Route("/health", health),
            Route("/metrics", report),
            *workbench_routes(database, admission, remote, examples),
        ],
        middleware=access_middleware(access),
        exception_handlers=dict.fromkeys((errors.Error, HTTPException, ClientDisconnect), _refusal),
    )


def access_middleware(access: Access) -> list[Middleware]:
    """The checks on every request, outermost first. The quick path runs them too.

    It caches their outcome, so they may depend only on the path and on `RELEVANT_HEADERS`.
    """
    return [
        Middleware(HostCheck, access),
        Middleware(
            CORSMiddleware,
            allow_origins=access.origins,
            allow_methods=["GET", "HEAD", "POST"],
            allow_headers=["*"],
            expose_headers=[WARNING_HEADER, POSITION_HEADER],
        ),
        Middleware(ReadCheck, access),  # after CORS, whose preflight requests have no token
    ]


async def _refusal(_: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        status, text, headers = error.status_code, error.detail, error.headers
    else:
        statuses = (STATUS_OF_ERROR[base] for base in type(error).mro() if base in STATUS_OF_ERROR)
        status, text, headers = next(statuses, 400), str(error), None
    if isinstance(error, errors.LimitError):
        status = STATUS_OF_LIMIT.get(error.limit, status)
    if is_lack_of_room(error.__cause__ or error):
        status = STATUS_OF_ERROR[DiskFullError]
    if status == 503:
        headers = RETRY_AFTER
    if isinstance(error, errors.ParseError) and " --" in (error.hint or ""):
        text = text.removesuffix(f"\n{error.hint}")  # the hint is for the command line
    if isinstance(error, errors.DatabaseError) or status == 500:
        log.error("A request failed: %s", text)
    return PlainTextResponse(
        f"{text}\n".encode(errors="backslashreplace"),
        status,
        {**(headers or {}), "X-Content-Type-Options": "nosniff"},
    )
