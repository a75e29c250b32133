"""The page at `/`, its files, and its internal JSON routes under `/workbench/`."""

import asyncio
import secrets
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import BaseRoute, Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import Scope

from obdb.arguments import threshold_of
from obdb.remote import RemoteAccess
from obdb.rewriter.compiler import Options
from obdb.server.requests import Parameters, read_body
from obdb.views import Deadline, View
from obdb.workbench import figures, hierarchies, queries, resources, vocabulary
from obdb.workbench.asking import Asking, Json
from obdb.workbench.examples import FOR_ANY_DATABASE, Question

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
_CANCEL_EVERY_SECONDS = 0.1

Answer = Callable[[Asking], Json]


def workbench_routes(
    database: "Database", remote: RemoteAccess, examples: Sequence[Question] = ()
) -> list[BaseRoute]:
    answers: dict[str, Answer] = {
        "start": partial(_start, examples or FOR_ANY_DATABASE),
        "check": queries.check,
        "run": queries.run,
        "analyze": queries.analyze,
        "complete": vocabulary.complete,
        "resource": resources.describe,
        "orders": hierarchies.list_orders,
        "level": hierarchies.level,
        "figures": figures.figures,
    }
    return [
        Route("/", _page),
        Mount("/workbench/static", _Files(directory=_FOLDER / "static")),
        *(
            Route(f"/workbench/{name}", _Reader(database, remote, answer).handle, methods=["POST"])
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
        if path.endswith(".js"):  # whatever the system's table of media types says
            response.headers["Content-Type"] = "text/javascript; charset=utf-8"
        return response


def _start(examples: Sequence[Question], asking: Asking) -> Json:
    return {
        "prefixes": asking.prefixes,
        "examples": [example._asdict() for example in examples],
        "hasGraphs": bool(asking.rows("SELECT FROM obdb_data.graph LIMIT 1")),
    }


class _Interruption:
    """Cancels a request's statements, and never those of its connection's next user."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._view: View | None = None

    def aim_at(self, view: View | None) -> None:
        with self._lock:
            self._view = view

    async def on_departure(self, request: Request) -> None:
        while (await request.receive())["type"] != "http.disconnect":
            pass
        while True:  # a cancellation that comes between two statements is lost
            await asyncio.to_thread(self._cancel)
            await asyncio.sleep(_CANCEL_EVERY_SECONDS)

    def _cancel(self) -> None:
        with self._lock:
            if self._view:
                self._view.connection.cancel_safe()


@dataclass(frozen=True)
class _Reader:
    """Answers a form in one read-only snapshot, with the parameters and limits of `/sparql`."""

    database: "Database"
    remote: RemoteAccess
    answer: Answer

    async def handle(self, request: Request) -> Response:
        body = await read_body(request)
        interruption = _Interruption()
        watch = asyncio.create_task(interruption.on_departure(request))
        try:
            return await run_in_threadpool(self._respond, request, body, interruption)
        except Exception:
            if await request.is_disconnected():
                raise HTTPException(400, "The client left.") from None
            raise
        finally:
            watch.cancel()

    def _respond(self, request: Request, body: bytes, interruption: _Interruption) -> Response:
        parameters = Parameters(body)
        options = Options(
            infer=parameters.truth("infer", True),
            union_default_graph=parameters.truth("union-default-graph", False),
            threshold=threshold_of(parameters.number("threshold")),
        )
        base = f"{request.base_url}sparql"

        def read(view: View) -> Json:
            with view:
                interruption.aim_at(view)
                try:
                    return self.answer(Asking(view, parameters, options, base, self.remote))
                finally:
                    interruption.aim_at(None)

        found = self.database._reading(read, Deadline(parameters.number("timeout")))
        return JSONResponse(found, headers=_NO_SNIFFING)
