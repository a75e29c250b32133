"""The page at `/`, its files, and its internal JSON routes under `/workbench/`."""

import secrets
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import BaseRoute, Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import Scope

from obdb.arguments import options_of
from obdb.database import session_of
from obdb.execution.federation import RemoteAccess
from obdb.execution.read_transaction import ReadTransaction
from obdb.schema.catalog.catalog import DEFAULT_SETTINGS
from obdb.server.admission import Admission, in_thread
from obdb.server.protocol import endpoint_url, read_options
from obdb.server.requests import Parameters, read_body, read_parameters
from obdb.workbench import figures, finding, hierarchies, names, queries, resources
from obdb.workbench.examples import FOR_ANY_DATABASE, Question
from obdb.workbench.explore import answers as explore
from obdb.workbench.page_request import Json, PageRequest
from obdb.workbench.querying import Querier

if TYPE_CHECKING:
    from obdb.database import Database

_FOLDER = Path(__file__).parent
_NO_SNIFFING = {"X-Content-Type-Options": "nosniff"}
# The nonce is for the style sheet that the editor makes. No text can become markup or script.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self' 'nonce-{nonce}'; img-src 'self'; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'; trusted-types 'none'"
)

Answer = Callable[[PageRequest], Json]

# These compile only through a `Querier`, which notices a cache that is newer than its snapshot.
_CHECK_THE_CACHE = (explore.panels, explore.things)


def workbench_routes(
    database: "Database", admission: Admission, remote: RemoteAccess, examples: Sequence[Question]
) -> list[BaseRoute]:
    answers: dict[str, Answer] = {
        "start": partial(_start, examples or FOR_ANY_DATABASE),
        "check": queries.check,
        "run": queries.run,
        "analyze": queries.analyze,
        "complete": finding.complete,
        "find": finding.find,
        "names": names.list_names,
        "resource": resources.describe,
        "orders": hierarchies.list_orders,
        "level": hierarchies.level,
        "counts": hierarchies.counts,
        "figures": figures.figures,
        "collections": explore.collections,
        "facets": explore.facets,
        "panels": explore.panels,
        "things": explore.things,
        "explain": explore.explain,
        "table": explore.table,
    }
    return [
        Route("/", _page),
        Mount("/workbench/static", _Files(directory=_FOLDER / "static")),
        *(
            Route(
                f"/workbench/{name}",
                _Reader(database, admission, remote, answer).handle,
                methods=["POST"],
            )
            for name, answer in answers.items()
        ),
    ]


def _page(_: Request) -> Response:
    nonce = secrets.token_urlsafe(16)
    headers = {
        "Content-Security-Policy": _POLICY.format(nonce=nonce),
        "Referrer-Policy": "no-referrer",
        "Cache-Control": "no-store",
    }
    text = (_FOLDER / "index.html").read_text(encoding="utf-8")
    return HTMLResponse(text.replace("{nonce}", nonce), headers=headers | _NO_SNIFFING)


class _Files(StaticFiles):
    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        # After an upgrade, a browser must not mix old modules with new ones.
        response.headers.update({"Cache-Control": "no-cache", **_NO_SNIFFING})
        if path == "icon.svg":  # which a browser asks for at each change of the address
            response.headers["Cache-Control"] = "max-age=86400"
        if path.endswith(".js"):  # whatever the system's table of media types says
            response.headers["Content-Type"] = "text/javascript; charset=utf-8"
        return response


def _start(examples: Sequence[Question], request: PageRequest) -> Json:
    return {
        "prefixes": request.prefixes,
        "examples": [example._asdict() for example in examples],
        "languages": names.languages_in_use(request),
        "hasGraphs": bool(request.rows("SELECT FROM obdb_data.graph LIMIT 1")),
        "defaults": {
            name: getattr(request.transaction.catalog.defaults, field)
            for name, field in DEFAULT_SETTINGS.items()
        },
    }


@dataclass(frozen=True)
class _Reader:
    """Answers one route in a read transaction, with the parameters and limits of `/sparql`."""

    database: "Database"
    admission: Admission
    remote: RemoteAccess
    answer: Answer

    async def handle(self, request: Request) -> Response:
        admission = self.admission
        parameters = await read_parameters(await read_body(admission, request))
        async with admission.admit(admission.reads, request, parameters.timeout()):
            return await in_thread(partial(self._respond, parameters, endpoint_url(request)))

    def _respond(self, parameters: Parameters, base: str) -> Response:
        given = options_of(**read_options(parameters, "query"))

        def read(transaction: ReadTransaction) -> Json:
            with transaction:
                if self.answer not in _CHECK_THE_CACHE:
                    transaction.start_afresh()  # so that nothing cached is newer than its snapshot
                options = given.with_defaults(transaction.catalog)
                querier = Querier(transaction, session.prepared[servers[0]], self.remote)
                request = PageRequest(transaction, parameters, options, base, self.remote, querier)
                found = self.answer(request)
                names.add_names(request)
                return found

        session = session_of(self.database)
        servers = session.servers.for_a_query()
        found = session.reading(read, servers=servers)
        return JSONResponse(found, headers=_NO_SNIFFING)
