"""The examples of the manual give the answers that their comments state."""

import re
from pathlib import Path

from tests.helpers import answers, load

MANUAL = (Path(__file__).parents[3] / "docs" / "space-and-time.md").read_text()


def test_each_query_gives_the_answer_in_its_comment(db):
    prefixes, *data = re.findall(r"```turtle\n(.*?)```", MANUAL, re.DOTALL)
    queries = re.findall(r"```sparql\n(.*?)```", MANUAL, re.DOTALL)
    assert load(db, prefixes + "".join(data)).warnings == ()
    assert len(queries) >= 7
    for query in queries:
        assert answers(db, prefixes + query) == re.findall(r"# :(\w+)", query), query
