"""Reads triples whose property is not given."""

from collections import defaultdict
from collections.abc import Mapping

from obdb.schema.access.scan import End, Graphs, Scan, together
from obdb.schema.access.scanner import Scanner
from obdb.schema.access.stored import stored_rows
from obdb.schema.relations import Relation, Stored, inverse, oriented_parts
from obdb.schema.sql import id_rows


def any_property(
    scanner: Scanner, inferred: Mapping[int, Relation], s: End, o: End, graphs: Graphs
) -> Scan:
    """Each triple once. The properties not in `inferred` have their asserted triples alone."""
    catalog, aliases = scanner.catalog, scanner.aliases
    plain = stored_rows(catalog, aliases, catalog.present - inferred.keys(), graphs).pin(s, o)
    entailed = together(_entailed(scanner, inferred, s, o, graphs), aliases, "spog")
    halves = [scanner.deduplicated(half, s, o, graphs, also="p") for half in (plain, entailed)]
    scan = together(halves, aliases, "spog" if graphs.apart else "spo")
    scan.distinct = True
    return scan


def _entailed(
    scanner: Scanner, inferred: Mapping[int, Relation], s: End, o: End, graphs: Graphs
) -> list[Scan]:
    # Each source is read once, however many properties it feeds.
    renamed: defaultdict[tuple[bool, bool], list[tuple[int, int]]] = defaultdict(list)
    fed: defaultdict[Relation, list[tuple[int]]] = defaultdict(list)
    for prop, relation in inferred.items():
        for part, flipped in oriented_parts(relation):
            if isinstance(part, Stored):
                renamed[flipped, part.with_derived].append((part.property, prop))
            else:
                fed[inverse(part, flipped)].append((prop,))

    scans = []
    for (flipped, with_derived), pairs in renamed.items():
        sources = {source for source, _ in pairs}
        scan = stored_rows(
            scanner.catalog, scanner.aliases, sources, graphs, with_derived=with_derived
        )
        alias = scanner.aliases("m")
        scan.body.join(id_rows(pairs, alias, "source", "p"))
        scan.body.where(f"{alias}.source = {scan.p}")
        scan.p = f"{alias}.p"
        scans.append((scan.flipped() if flipped else scan).pin(s, o))
    for relation, properties in fed.items():
        scan, alias = scanner.rows(relation, s, o, graphs), scanner.aliases("m")
        scan.body.join(id_rows(properties, alias, "p"))
        scan.p = f"{alias}.p"
        scans.append(scan)
    for scan in scans:
        scan.distinct = False
    return scans
