"""The connections to one PostgreSQL server.

Whoever needs one opens it. A pool that reconnects in the background, as psycopg's does, keeps
requests waiting after the server is back, and cannot tell them that it is down.
"""

import select
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

import psycopg
from psycopg.pq import TransactionStatus

from obdb.errands import Errand, current_errand, out_of_time
from obdb.failures import UnavailableError, message_of
from obdb.schema.errors import UsageError
from obdb.schema.planner import PLANNER_SETTINGS

LONGEST_WAIT = 30.0  # seconds, for a connection that another request holds
_PAUSE = 0.05

# A shared database's own settings and functions must not change what our SQL means.
_SESSION = f"""
    {PLANNER_SETTINGS}; SET extra_float_digits = 1; SET client_min_messages = error;
    SET default_transaction_isolation = 'read committed'; SET idle_session_timeout = '10min';
    SET search_path = pg_catalog, pg_temp; SET standard_conforming_strings = on;
    SET array_nulls = on; SET transform_null_equals = off; SET DateStyle = ISO"""


class Link(psycopg.Connection[tuple[Any, ...]]):
    """A connection, and what is known about it."""

    errand: Errand | None = None
    replayed: int | None = None  # a position that a standby has reached; None on the primary

    def has_reached(self, position: int) -> bool:
        """Ask before the snapshot is taken. Only a restart can set a standby back."""
        if self.replayed is not None and self.replayed < position:
            self.read_replayed()
        return self.replayed is None or self.replayed >= position

    def read_replayed(self) -> int:
        [(found,)] = self.execute("SELECT pg_last_wal_replay_lsn() - '0/0'")
        self.replayed = int(found or 0)
        return self.replayed

    def seems_lost(self) -> bool:
        """Between statements, a server speaks only to say that it is leaving."""
        if self.closed:
            return True
        poll = select.poll()
        poll.register(self.fileno(), select.POLLIN)
        return bool(poll.poll(0))

    def leave_errand(self) -> None:
        errand, self.errand = self.errand, None
        if errand:
            errand.release(self)


def open_link(conninfo: str, settings: str = "") -> Link:
    try:
        link = Link.connect(
            conninfo, autocommit=True, client_encoding="UTF8", application_name="obdb"
        )
    except psycopg.Error as error:
        # The driver's error is left out: it holds the parameters, and so the password.
        reason = message_of(error).removeprefix("connection failed: ")
    else:
        try:
            link.execute(f"{_SESSION}; {settings}")
        except BaseException:
            link.close()
            raise
        return link
    raise UnavailableError(f"cannot connect to PostgreSQL: {reason}")


class Pool:
    """`connect` takes settings. `is_coming_back` takes the seconds for which that has failed."""

    def __init__(
        self,
        connect: Callable[[str], Link],
        size: int,
        is_coming_back: Callable[[float], bool] | None = None,
    ) -> None:
        self.connect = connect
        self.size = size
        self.losses = 0  # the server may have restarted at each, and with other data
        self._is_coming_back = is_coming_back
        self._closed = False
        # These two need no lock, which matters: the garbage collector can give a connection back.
        self._idle: deque[Link] = deque()
        self._permits: SimpleQueue[None] = SimpleQueue()
        for _ in range(size):
            self._permits.put(None)

    def take(self, seconds: float | None = None) -> Link:
        start = time.monotonic()
        try:
            self._permits.get(timeout=min(seconds or LONGEST_WAIT, LONGEST_WAIT))
        except Empty:
            if seconds and seconds < LONGEST_WAIT:
                raise out_of_time() from None
            raise UnavailableError(
                f"all {self.size} connections to PostgreSQL are in use",
                hint="A result holds one until it is read to its end, or closed.",
            ) from None
        errand = current_errand.get()
        try:
            link = self._find(errand, seconds and start + seconds)
        except BaseException:
            self._permits.put(None)
            raise
        if errand:
            link.errand = errand
            errand.hold(link)
        return link

    def give_back(self, link: Link) -> None:
        try:
            link.leave_errand()
            if not link.closed and link.pgconn.transaction_status != TransactionStatus.IDLE:
                with suppress(psycopg.Error):
                    link.execute("ROLLBACK", prepare=False)
        finally:
            if link.pgconn.transaction_status == TransactionStatus.IDLE:
                self._idle.append(link)
            else:
                link.close()
                self.note_loss()
            if self._closed:
                self._close_idle()
            self._permits.put(None)

    def note_loss(self) -> None:
        """If the server has restarted, the others are lost too, though they may not look it."""
        self.losses += 1
        self._close_idle()

    def close(self) -> None:
        self._closed = True
        self._close_idle()

    def _find(self, errand: Errand | None, end: float | None) -> Link:
        start, is_last_try = time.monotonic(), False
        while not self._closed:
            with suppress(IndexError):
                link = self._idle.pop()
                if not link.seems_lost():
                    return link
                link.close()
                self.note_loss()
            try:
                return self.connect("")
            except UnavailableError:
                now = time.monotonic()
                is_late = (end and now + _PAUSE >= end) or (errand and errand.stopped)
                if is_late or is_last_try or not self._is_coming_back:
                    raise
                is_last_try = not self._is_coming_back(now - start)
            time.sleep(_PAUSE)
        raise UsageError("the database has been closed")

    def _close_idle(self) -> None:
        with suppress(IndexError):
            while True:
                self._idle.pop().close()
