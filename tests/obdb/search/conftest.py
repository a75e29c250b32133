import pytest

import obdb


@pytest.fixture(scope="module")
def module_db(postgres, new_obdb_database):
    """One database for all the tests of a module."""
    url = postgres.new_database(new_obdb_database)
    with obdb.connect(url) as database:
        yield database
    postgres.drop_database(url)
