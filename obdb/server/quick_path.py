"""The quick path: a lookup answered on the event loop, with no task and no thread.

A lookup is a small query whose template already has a prepared statement (see
`obdb.execution.prepared`). The quick path sends only successful answers. Any request that it does
not recognise, that a rule refuses or whose statement fails goes on to the application.
"""

import logging
import time
from collections.abc import Callable, Sequence
from email.utils import formatdate
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from starlette.exceptions import HTTPException

from obdb.database import session_of
from obdb.execution.prepared import LONGEST_TEXT, Lookup
from obdb.execution.session import result_of
from obdb.formats.writers.registry import solution_text
from obdb.schema.errors import Error
from obdb.server.lookup_pool import LookupPool
from obdb.server.quick_requests import HttpRequest, LookupReader, RequestProfile
from obdb.server.request_log import CLIENT_LEFT, LogEntry, RequestLog
from obdb.server.responses import representation_of, warning_headers

if TYPE_CHECKING:
    from obdb.database import Database

log = logging.getLogger("obdb.server")

# Takes a whole HTTP response, or None to pass the request to the application. Returns False if the
# client has left.
Reply = Callable[[bytes | None], bool]


class QuickPath:
    def __init__(self, database: "Database", reader: LookupReader, request_log: RequestLog) -> None:
        self._session = session_of(database)
        self._reader = reader
        self._request_log = request_log
        self._pools: dict[int, LookupPool] = {}

    def open(self) -> None:
        """Starts to connect to each server. Call it in the event loop."""
        servers = self._session.servers
        for server in (servers.primary, *servers.standbys):
            self._pools[server.number] = pool = LookupPool(server, self._session.prepared[server])
            pool.grow()

    def close(self) -> None:
        for pool in self._pools.values():
            pool.close()

    def try_to_answer(self, request: HttpRequest, reply: Reply) -> bool:
        """Returns whether the request is taken on. If so, `reply` is called later, once."""
        start = time.perf_counter()
        if (found := self._reader.read(request)) is None:
            return False
        text, profile = found
        server = self._session.servers.for_a_query()[0]
        # Only the application can ask a standby whether it has replayed up to Obdb-Position.
        if len(text) > LONGEST_TEXT or (profile.position and server.number):
            return False

        def done(lookup: Lookup | None, solutions: list[Any]) -> None:
            response, status, size = None, CLIENT_LEFT, 0
            if lookup and (content := _content_or_none(lookup, solutions, profile.accept)):
                response = _http_response(request, profile, *content, lookup.plan.plan.warnings)
                status, size = 200, len(content[1])
            is_client_there = reply(response)
            if response or not is_client_there:  # otherwise the application has it, and logs it
                seconds = time.perf_counter() - start
                entry = LogEntry(profile.client, request.method, "/sparql", status, size, seconds)
                # uvloop sends the response when this callback ends, so the client waits for less.
                pool.loop.call_soon(self._record, entry, server.number)

        pool = self._pools[server.number]
        return pool.submit(text, profile.setting, done)

    def _record(self, entry: LogEntry, server: int) -> None:
        self._request_log.record(entry)
        if entry.status != CLIENT_LEFT:
            self._request_log.metrics.count_query(server)


def _content_or_none(lookup: Lookup, solutions: list[Any], accept: str) -> tuple[str, bytes] | None:
    try:
        return _content(lookup, solutions, accept)
    except (Error, HTTPException):  # the application meets the same error, and reports it
        return None
    except Exception:
        log.exception("A lookup's answer could not be written.")
        return None


def _content(lookup: Lookup, solutions: list[Any], accept: str) -> tuple[str, bytes] | None:
    """The answer's content type and body, or None if the application must write it."""
    query, plan = lookup.plan.query, lookup.plan.plan
    content_type, format = representation_of(query.form, accept)
    # A workbook is built in files, and shapes are converted: the event loop must not wait for that.
    if format in ("xlsx", "geojson"):
        return None
    if query.form == "SELECT" and format != "table":
        names = [variable.name for variable in query.variables]
        batches = iter([plan.decode(solutions)] if solutions else [])
        return content_type, "".join(solution_text(names, batches, format, {})).encode()
    result = result_of(query, plan, iter([solutions]), lambda: None)
    return content_type, b"".join(result.chunks(format))


def _http_response(
    request: HttpRequest,
    profile: RequestProfile,
    content_type: str,
    body: bytes,
    warnings: Sequence[str],
) -> bytes:
    headers = profile.response_headers + (warning_headers(warnings) if warnings else ())
    head = _head(int(time.time()), content_type, headers, request.keep_alive)
    return b"%bcontent-length: %d\r\n\r\n%b" % (head, len(body), body)


@lru_cache(maxsize=64)
def _head(
    second: int, content_type: str, headers: Sequence[tuple[bytes, bytes]], keep_alive: bool
) -> bytes:
    lines = [
        b"HTTP/1.1 200 OK",
        b"date: " + formatdate(second, usegmt=True).encode(),
        b"content-type: " + content_type.encode(),
        *(b"%b: %b" % header for header in headers),
    ]
    if not keep_alive:
        lines.append(b"connection: close")
    return b"".join(line + b"\r\n" for line in lines)
