import signal

import pytest

import obdb
from tests.helpers import force_class_tables

pytest_plugins = ["tests.postgres"]

# A shell's background job ignores Ctrl-C, and so would the programs that tests send it to.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def db(database_url):
    with obdb.connect(database_url) as database:
        yield database


@pytest.fixture(params=["binary tables", "class tables"])
def any_layout_db(request, db, database_url):
    if request.param == "class tables":
        force_class_tables(database_url)
    return db
