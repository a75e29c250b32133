"""Reads the subjects of a relation without listing its pairs, which may be far more."""

from obdb.schema.access.scan import EACH_GRAPH, Scan, from_query, together
from obdb.schema.access.scanner import Scanner
from obdb.schema.ids import CODE_SHIFT
from obdb.schema.relations import Relation, Spread, inverse, oriented_parts, same_subjects, union
from obdb.schema.terms import Kind


def subjects_of(scanner: Scanner, relation: Relation) -> Scan:
    """Rows with `s` and `g`, each at least once."""
    scans, flat = [], []
    for part, flipped in oriented_parts(same_subjects(relation)):
        if isinstance(part, Spread):
            ends = subjects_of(scanner, inverse(part.base))
            scan = from_query(ends.select("sg", distinct=True), scanner.aliases("d"))
            with scanner.staging.after(scan.body):
                onward = scanner.reach(part.steps).pairs(scan.s, None, reflexive=True)
            scan.body.absorb(onward.body)
            scans.append(Scan(scan.body, onward.o, g=scan.g))
        else:
            flat.append(inverse(part, flipped))
    return together(
        [*scans, scanner.rows(union(flat), None, None, EACH_GRAPH)], scanner.aliases, "sg"
    )


def is_resource(id_sql: str) -> str:
    """An inverse or a range can put a literal where RDF allows none."""
    return f"{id_sql} < {(Kind.BLANK + 1) << CODE_SHIFT}"


def is_iri(id_sql: str) -> str:
    return f"{id_sql} < {(Kind.IRI + 1) << CODE_SHIFT}"
