"""Finding the public data sets that tests read. None of them is part of the repository."""

import os
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parent.parent
SYSTEM_WORDNET = Path("/usr/share/wordnet")

ORIGINS = {
    "brick": "Brick 1.2 in the package brickschema 0.8.0, "
    "and the Soda Hall example of the repository BrickSchema/Brick",
    "france": "the npm package @etalab/decoupage-administratif 6.0.0, "
    "and the repository gregoiredavid/france-geojson",
    "ics-chart": "the repository i-c-stratigraphy/chart",
    "lubm": "the Lehigh University Benchmark: its data is in Debian's konclude, "
    "its queries and answers in the repository uzh/triplerush",
    "nl27k": "the repository stasl0217/UKGE",
    "oak": "tests/input of the repository INCATools/ontology-access-kit at 0c926893",
    "obo": "the OBO Foundry: Uberon's cranial subset and ENVO's polar subset",
    "schemaorg": "release 30.0 of schema.org",
    "unesco-thesaurus": "the UNESCO Thesaurus",
    "w3c": "the repository w3c/rdf-tests at ad541a5f",
    "wordnet": "WordNet 3.0, which is Debian's wordnet-base",
}


def data_folder():
    return Path(os.environ.get("OBDB_TEST_DATA") or CHECKOUT.parent / "shared" / "data").resolve()


def find(name):
    """The path of a set, such as "lubm", or of something in one; None if it is not there."""
    data_set, *rest = Path(name).parts
    candidates = [data_folder() / name]
    if data_set == "wordnet":
        candidates.append(SYSTEM_WORDNET.joinpath(*rest))
    return next((path for path in candidates if path.exists()), None)


def data_path(name):
    """As `find`, but a missing set skips the test. In CI it fails, so that no gap goes unseen."""
    if path := find(name):
        return path
    origin = ORIGINS.get(Path(name).parts[0], "a public source")
    message = (
        f"{name} is not in {data_folder()}. It comes from {origin}. "
        "Set OBDB_TEST_DATA to the folder that holds the public data sets."
    )
    if os.environ.get("CI"):
        pytest.fail(message, pytrace=False)
    pytest.skip(message, allow_module_level=True)
