import gc
import os
import signal

import pytest

import obdb
from tests import forced_bitmaps
from tests.helpers import force_class_tables

pytest_plugins = ["tests.postgres"]

# A shell's background job ignores Ctrl-C, and so would the programs that tests send it to.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_finish():
    """Thousands of collected tests would make each full run of the garbage collector slow."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture
def db(database_url):
    with obdb.connect(database_url) as database:
        yield database


@pytest.fixture(params=["binary tables", "class tables"])
def any_layout_db(request, db, database_url):
    if request.param == "class tables":
        force_class_tables(database_url)
    return db


@pytest.fixture(autouse=True)
def bitmaps_forced_at_times(request):
    """In the random tests of two seeds in three, or in all tests if OBDB_TEST_BITMAPS is set."""
    seed = getattr(request.node, "callspec", None) and request.node.callspec.params.get("seed")
    is_marked = request.node.get_closest_marker("forces_bitmaps") and (seed or 0) % 3 != 1
    if not (is_marked or os.environ.get("OBDB_TEST_BITMAPS")):
        yield
        return
    with forced_bitmaps.built(request.node.name), forced_bitmaps.preferred(request.node.name):
        yield
