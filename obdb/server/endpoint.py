"""The listening socket and the web server."""

import asyncio
import logging
import socket
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, Self

import uvicorn

from obdb.remote import RemoteAccess
from obdb.schema.errors import Error, UsageError
from obdb.server.access import Access, is_loopback
from obdb.server.application import create_application
from obdb.workbench.examples import Question

if TYPE_CHECKING:
    from obdb.database import Database

LONGEST_REQUEST_HEAD = 1024 * 1024  # bytes; clients send long queries by GET
SHUTDOWN_SECONDS = 5  # for the requests that are under way


class Endpoint:
    """Takes its address at once, so that a mistake in it shows before a database is opened."""

    def __init__(
        self,
        host: str,
        port: int,
        *,
        writable: bool = False,
        token: str | None = None,
        allowed_hosts: Collection[str] = (),
        examples: Sequence[Question] = (),
    ) -> None:
        self._remote = RemoteAccess(allowed_hosts)
        self._server: uvicorn.Server | None = None
        self._examples = examples
        self._stopped = False
        try:
            family, kind, protocol, _, address = min(
                socket.getaddrinfo(host, port, type=socket.SOCK_STREAM),
                key=lambda candidate: candidate[0] != socket.AF_INET,
            )
            loopback = is_loopback(str(address[0]))
            if writable and not loopback and not token:
                raise UsageError(
                    f"anyone who can reach {host} could change the data",
                    hint="Set OBDB_TOKEN to a secret that writers must send, or drop --writable.",
                )
            # asyncio turns off Nagle's 40 ms delay only on a socket that names its protocol.
            listener = socket.create_server(address, family=family)
            self._socket = socket.socket(family, kind, protocol, listener.detach())
        except (OSError, UnicodeError) as error:
            reason = str(getattr(error, "strerror", error)).partition(" (while")[0]
            raise Error(
                f"cannot listen on {host}, port {port}: {reason}",
                hint="Choose another address with --host or --port.",
            ) from error
        self._access = Access(writable, token or None, own_name=host.lower() if loopback else None)
        name = f"[{host}]" if ":" in host else host
        self.url = f"http://{name}:{self._socket.getsockname()[1]}"

    def run(self, database: "Database") -> None:
        """Serve until `stop` is called or, in the main thread, until SIGINT or SIGTERM."""
        self._server = uvicorn.Server(
            uvicorn.Config(
                create_application(database, self._access, self._remote, self._examples),
                http="h11",
                ws="none",
                lifespan="off",
                log_config=None,
                access_log=False,
                server_header=False,
                h11_max_incomplete_event_size=LONGEST_REQUEST_HEAD,
                timeout_graceful_shutdown=SHUTDOWN_SECONDS,
            )
        )
        logging.getLogger("uvicorn.error").addFilter(_is_worth_logging)
        if not self._stopped:
            self._server.run([self._socket])

    def stop(self) -> None:
        """Make `run` return. Any thread may call this."""
        self._stopped = True
        if self._server:
            self._server.should_exit = True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._socket.close()


def _is_worth_logging(record: logging.LogRecord) -> bool:
    """A request that is cut off by a shutdown needs no traceback."""
    return not (record.exc_info and isinstance(record.exc_info[1], asyncio.CancelledError))
