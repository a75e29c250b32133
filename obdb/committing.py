"""The beginning and the end of a write, where a lost connection means different things."""

from contextlib import suppress

import psycopg
from psycopg.pq import TransactionStatus

from obdb.connections import log_position, timeout_setting
from obdb.failures import is_loss, unknown_outcome
from obdb.pool import Link, Pool
from obdb.views import Deadline

_END_OF_LOG = 2**64 - 1  # a position that only the primary is taken to have reached


def begin(pool: Pool, deadline: Deadline, is_first_try: bool = True) -> Link:
    link = pool.take(deadline.seconds_left())
    try:
        limit = timeout_setting(deadline.seconds_left())
        link.execute(f"BEGIN ISOLATION LEVEL READ COMMITTED; {limit}", prepare=False)
    except BaseException as error:
        pool.give_back(link)
        if is_first_try and is_loss(error):
            return begin(pool, deadline, is_first_try=False)
        raise
    return link


def commit(link: Link) -> None:
    if link.errand:
        link.errand.check()
        link.leave_errand()  # so nothing cancels what follows
    # A failure from before must not pass for a commit, nor for one whose outcome is unknown.
    if link.pgconn.transaction_status != TransactionStatus.INTRANS or link.seems_lost():
        link.execute("SELECT")
    try:
        link.execute("COMMIT", prepare=False)
    except psycopg.Error as error:
        if is_loss(error):
            raise unknown_outcome(error) from error
        raise


def position_after_commit(link: Link) -> int:
    with suppress(psycopg.Error):  # which must not look like a failure of the write
        return log_position(link, "insert")
    return _END_OF_LOG
