"""Reads triples whose property is not given."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal

from obdb.rewriter.sql.scans.scan import End, Graphs, ScanSql, free_columns, together
from obdb.rewriter.sql.scans.scanner import Scanner
from obdb.schema.ontology.relations import Origin, Relation, Stored, inverse, oriented_parts
from obdb.schema.sql import id_rows


def any_property(
    scanner: Scanner, inferred: Mapping[int, Relation], s: End, o: End, graphs: Graphs
) -> ScanSql:
    """Each triple once. The properties not in `inferred` have their asserted triples alone."""
    catalog, aliases = scanner.catalog, scanner.aliases
    plain = scanner.stored(catalog.present - inferred.keys(), graphs, ends=(s, o)).pin(s, o)
    entailed = together(_entailed(scanner, inferred, s, o, graphs), aliases, "spog")
    halves = [scanner.deduplicated(half, s, o, graphs, also="p") for half in (plain, entailed)]
    # A given end stays out of the union: PostgreSQL's planner can fail on comparing it to itself.
    free = free_columns(s, o, graphs) + "p"
    return replace(together(halves, aliases, free).with_ends(s, o), distinct=True)


def _entailed(
    scanner: Scanner, inferred: Mapping[int, Relation], s: End, o: End, graphs: Graphs
) -> list[ScanSql]:
    # Each source is read once, however many properties it feeds.
    renamed: defaultdict[tuple[bool, Origin, Decimal], list[tuple[int, int]]] = defaultdict(list)
    fed: defaultdict[Relation, list[tuple[int]]] = defaultdict(list)
    for prop, relation in inferred.items():
        for part, flipped in oriented_parts(relation):
            if type(part) is Stored:
                renamed[flipped, part.up_to, part.weight].append((part.property, prop))
            else:
                fed[inverse(part, flipped)].append((prop,))

    scans = []
    for (flipped, up_to, weight), pairs in renamed.items():
        sources, ends = {source for source, _ in pairs}, (o, s) if flipped else (s, o)
        scan = scanner.stored(sources, graphs, up_to, weight, ends)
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
