"""The guide's queries on published files, against the edges that an EL reasoner concluded."""

import csv
import gzip
import re
import sqlite3
from collections import defaultdict
from contextlib import closing

from tests.helpers import NAMESPACES
from tests.public_data import CHECKOUT, data_path

GUIDE = (CHECKOUT / "docs" / "gene-ontology.md").read_text(encoding="utf-8")
UNDER, COMMON, COUNTS = re.findall(r"^\$ obdb query [^']*'([^']*)'", GUIDE, re.M)
GAF = "oak/test-uniprot.gaf.gz"


def ancestors(folder):
    """Of each term: itself, and what it is a kind of or a part of."""
    path = folder / "go-nucleus.db"
    path.write_bytes(gzip.decompress(data_path("oak/go-nucleus.db.gz").read_bytes()))
    found = defaultdict(set)
    with closing(sqlite3.connect(path)) as database:
        for lower, upper in database.execute(
            "SELECT subject, object FROM entailed_edge"
            " WHERE predicate IN ('rdfs:subClassOf', 'BFO:0000050')"
        ):
            found[lower].add(upper)
    return found


def test_the_guide_on_published_files(db, tmp_path):
    above, genes = ancestors(tmp_path), defaultdict(set)
    with gzip.open(data_path(GAF), "rt") as rows:
        for source, gene, _, qualifier, term, _, evidence, *_ in csv.reader(rows, delimiter="\t"):
            if evidence != "IEA" and "NOT" not in qualifier:
                for each in above[term] | {term}:
                    genes[each].add(f"{source}:{gene}")
    db.load(data_path("oak/go-nucleus.obo.gz"), data_path(GAF), exclude_evidence="IEA")
    db.use("obo")

    def ask(text):
        """The rows by their first column, as an id."""
        result = db.query(text, prefixes={**NAMESPACES, **db.prefixes()})
        return {row[0].rpartition("/")[2].replace("_", ":"): row for row in result}

    assert set(ask(UNDER)) == genes["GO:0005634"] != set()
    envelope, vacuole = "GO:0005635", "GO:0005773"
    common = ask(COMMON.replace("GO:0005730", envelope).replace("GO:0005739", vacuole))
    assert set(common) == above[envelope] & above[vacuole] != set()
    study = set(sorted(genes["GO:0005634"])[::3])
    counts = ask(COUNTS.replace("UniProtKB:P1 UniProtKB:P2", " ".join(study)))
    assert {term: (int(row[2]), int(row[3])) for term, row in counts.items()} == {
        term: (len(under & study), len(under)) for term, under in genes.items() if under & study
    }
