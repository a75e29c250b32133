"""Who may read, and who may write."""

import base64
import hashlib
import hmac
import ipaddress
import re
from dataclasses import dataclass, field

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

_HOST_HEADER = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+))(?::[0-9]{1,5})?")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


@dataclass(frozen=True)
class Access:
    writable: bool
    token: str | None = field(repr=False)
    own_name: str | None  # the name that a loopback server listens under; None for any other

    def refusal_of_host(self, headers: Headers) -> Response | None:
        """Keeps out a web page that has pointed its own domain name at loopback (DNS rebinding)."""
        match = _HOST_HEADER.fullmatch(headers.get("host", "localhost").lower())
        if match is None:
            return PlainTextResponse("The Host header is malformed.\n", 400)
        name = match[1] or match[2]
        if self.own_name and name != self.own_name and not is_loopback(name):
            return PlainTextResponse("This server answers only as localhost.\n", 403)
        return None

    def require_write(self, request: Request) -> None:
        if not self.writable:
            raise HTTPException(403, "This endpoint is read-only. Start it with --writable.")
        # A browser lets any page post a form here, and says so only in this header.
        origin = request.headers.get("origin")
        if origin is not None and origin.partition("://")[2] != request.headers.get("host"):
            raise HTTPException(403, "Writes from another web origin are refused.")
        if self.token and not _same_secret(_offered_token(request), self.token.encode()):
            raise HTTPException(
                401,
                "Writes need the token, as a Bearer token or as the Basic password.",
                {"WWW-Authenticate": 'Basic realm="obdb", Bearer realm="obdb"'},
            )


def _offered_token(request: Request) -> bytes:
    scheme, _, credentials = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return credentials.strip(" ").encode("latin-1")
    try:
        return (
            base64.b64decode(credentials).partition(b":")[2] if scheme.lower() == "basic" else b""
        )
    except ValueError:
        return b""


def _same_secret(offered: bytes, expected: bytes) -> bool:
    # Digests have one length, so the time taken does not tell the token's.
    return hmac.compare_digest(hashlib.sha256(offered).digest(), hashlib.sha256(expected).digest())


class HostCheck:
    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app = app
        self._access = access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        handler = self._access.refusal_of_host(Headers(scope=scope)) or self._app
        await handler(scope, receive, send)
