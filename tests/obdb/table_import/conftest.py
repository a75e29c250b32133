import pytest

import obdb
from tests.helpers import update


@pytest.fixture(scope="module")
def module_db(postgres, new_obdb_database):
    url = postgres.new_database(new_obdb_database)
    with obdb.connect(url) as database:
        yield database
    postgres.drop_database(url)


@pytest.fixture
def empty(module_db):
    update(module_db, "DROP ALL")
    return module_db
