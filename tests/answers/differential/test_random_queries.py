"""A sample of the random queries. `python -m tests.answers.differential` runs any number.

`OBDB_TEST_SEEDS=100:300` runs those datasets in place of the usual few.
"""

import os
from collections import Counter

import pytest

from tests.answers.differential.comparison import difference
from tests.answers.differential.trial import Trial, tally_text
from tests.answers.differential.ways import WAYS

CASES = 80
USUAL_WAYS = [way for way in WAYS if way.name != "bitmaps"]


def seeds(count):
    return range(*map(int, os.environ.get("OBDB_TEST_SEEDS", f"0:{count}").split(":")))


def passed(trial):
    faults = list(trial.faults(0, CASES))
    print(tally_text(trial.tally))
    assert not faults, "\n".join(faults)
    assert trial.tally["with answers"] > 0.4 * CASES
    return trial.tally


@pytest.mark.parametrize("seed", seeds(2))
@pytest.mark.parametrize("suite", ["plain-binary", "plain-class"])
def test_answers_are_those_of_the_specification_and_of_oxigraph(db, database_url, suite, seed):
    trial = Trial(db, database_url, suite, seed, ways=USUAL_WAYS)
    assert passed(trial)["put to Oxigraph"] > 0.2 * CASES or not trial.asks_oxigraph


@pytest.mark.parametrize("seed", seeds(4))
def test_what_an_optimizer_rewrites_keeps_its_answers(db, database_url, seed):
    passed(Trial(db, database_url, "rewrites", seed, ways=USUAL_WAYS))


@pytest.mark.parametrize("seed", seeds(4))
def test_faceted_searches_keep_their_answers_with_bitmaps(db, database_url, seed):
    ways = [way for way in WAYS if way.name in ("bitmaps", "random-estimates")]
    assert (
        passed(Trial(db, database_url, "facets", seed, ways=ways))["plans with bitmaps"] > CASES / 4
    )


@pytest.mark.parametrize("seed", seeds(1))
def test_annotations_and_lateral_are_as_specified_and_as_in_oxigraph(db, database_url, seed):
    ways = [way for way in WAYS if way.name in ("labels", "random-estimates")]
    trial = Trial(db, database_url, "annotations", seed, ways=ways)
    assert passed(trial)["put to Oxigraph"] > 0.1 * CASES or not trial.asks_oxigraph


@pytest.mark.parametrize("mistake", [(":p*", ":p+"), ("DISTINCT ", "")])
def test_a_wrong_rewrite_is_reported(db, database_url, monkeypatch, mistake):
    trial, query = Trial(db, database_url, "rewrites", 0, ways=WAYS[:1]), db.query
    monkeypatch.setattr(db, "query", lambda text, **given: query(text.replace(*mistake), **given))
    assert "--suite rewrites --seeds 0 --case" in next(trial.faults(0, 5 * CASES))


def test_a_page_may_hold_any_rows_of_a_tie_but_no_others():
    ties = [(Counter("a"), 1), (Counter("bccd"), 2)]
    for page in ("abc", "acc", "adb"):
        assert difference(list(page), ties) is None
    for page in ("ab", "abcc", "abb", "abe", "bac", "bcd"):
        assert difference(list(page), ties)
