import pytest

import obdb
from tests.helpers import force_class_tables
from tests.public_data import data_path

pytest.register_assert_rewrite("tests.answers.w3c.evaluation")


@pytest.fixture
def entry(request):
    """The manifest entry of `for_each_entry`. Without the suites, the test skips or fails."""
    data_path("w3c")
    return request.param


@pytest.fixture(
    scope="module",
    params=[
        pytest.param(layout, marks=pytest.mark.xdist_group(f"w3c, {layout}"))
        for layout in ("binary tables", "class tables")
    ],
)
def database_with(request, postgres, new_obdb_database):
    """Many entries read the same files, so the last few databases are kept."""
    # Not at the top, since pytest must first be told to rewrite its assertions.
    from tests.answers.w3c.evaluation import load_files

    kept = {}

    def drop(files):
        db, url = kept.pop(files)
        db.close()
        postgres.drop_database(url)

    def database(files):
        if files not in kept:
            if len(kept) == 8:
                drop(next(iter(kept)))
            url = postgres.new_database(new_obdb_database)
            if request.param == "class tables":
                force_class_tables(url)
            kept[files] = load_files(obdb.connect(url), files), url
        return kept[files][0]

    yield database
    for files in list(kept):
        drop(files)
