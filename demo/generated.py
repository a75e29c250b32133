"""Made-up documents in bulk, since a class gets a table of its own only at 100 instances."""

import random
from collections.abc import Sequence

COUNT = 200
_SEED = 2008
_KINDS = ("map", "report", "thesis")


def generated_documents(towns: Sequence[str]) -> str:
    """Turtle, the same on every run. Each document is about one of the IRIs in `towns`."""
    chance = random.Random(_SEED)
    return "PREFIX : <http://example.org/>\n" + "".join(
        f":generated-{number} a :Document ; :about <{chance.choice(towns)}> ; "
        f':title "Made up: generated document {number}" ; '
        f':year {chance.randint(1990, 2006)} ; :kind "{chance.choice(_KINDS)}" .\n'
        for number in range(1, COUNT + 1)
    )
