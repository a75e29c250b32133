"""SQL queries for the entailed triples that bitmaps should hold.

Each gives a row for each bitmap and block: the keys, the graph, the block and its entries.
"""

from collections.abc import Collection

from obdb.rewriter.sql.scans.intervals import fenced
from obdb.rewriter.sql.scans.scan import EACH_GRAPH, EVERY_GRAPH, Graphs
from obdb.rewriter.sql.scans.scanner import Scanner
from obdb.rewriter.sql.scans.subjects import is_resource, subjects_of
from obdb.schema.catalog.bitmap_tables import ALL_GRAPHS, ANY_OBJECT, BLOCK_SHIFT, Bitmaps, Coverage
from obdb.schema.catalog.catalog import Catalog
from obdb.schema.ontology.relations import (
    Given,
    Relation,
    Spread,
    beneath,
    inverse,
    oriented_parts,
    union,
)
from obdb.schema.sql import Body, id_array, id_rows, nested, one_of, union_all
from obdb.schema.terms.ids import DEFAULT_GRAPH
from obdb.storage.bitmaps.blocks import LEVEL_BITS

_MERGED = {DEFAULT_GRAPH: Graphs(frozenset({DEFAULT_GRAPH})), ALL_GRAPHS: EVERY_GRAPH}


def graphs_read(bitmaps: Bitmaps) -> list[tuple[int | None, Graphs]]:
    """Each value of the column `graph`, with the graphs that it stands for. None: a row's own."""
    return list(_MERGED.items()) if bitmaps.merged else [(None, EACH_GRAPH)]


def climbs_hierarchy(catalog: Catalog, bitmaps: Bitmaps) -> bool:
    """Whether the triples come from a labelled hierarchy, and so far outnumber the stored ones."""
    parts = [part for p in bitmaps.properties for part in beneath(catalog.held_by(bitmaps, p))]
    kinds = set(map(type, parts))
    return Spread in kinds and Given not in kinds


def all_blocks(scanner: Scanner, bitmaps: Bitmaps, objects: Collection[int]) -> str:
    """A query for the blocks of these objects, or of every key if the table is complete."""
    if not climbs_hierarchy(scanner.catalog, bitmaps):
        body = _from(_triples(scanner, bitmaps, bitmaps.properties, None))
        if bitmaps.coverage is Coverage.NODES:
            body.where(one_of("t.o", objects))
        return _in_blocks(bitmaps, body)
    # One key at a time, so that nothing large has to be sorted.
    end = bitmaps.side.keys[0]
    keys = f"SELECT unnest({id_array(objects)})"
    if bitmaps.is_complete:
        relation = union(scanner.catalog.held_by(bitmaps, prop) for prop in bitmaps.properties)
        keys = subjects_of(scanner, inverse(relation, end == "o")).select("s", distinct=True)
    body = Body([(f"{nested(keys)} AS w(node)", None)])
    triples = _triples(scanner, bitmaps, bitmaps.properties, end)
    body.join_query(_in_blocks(bitmaps, _from(triples)), "found")
    return body.select(["found.*"])


def blocks_between(scanner: Scanner, bitmaps: Bitmaps, prop: int, ends: dict[str, set[int]]) -> str:
    """A query for the blocks of a property's triples between the subjects and objects in `ends`."""
    end = narrow_end(scanner.catalog, scanner.catalog.held_by(bitmaps, prop))
    end = end or min(ends, key=lambda end: len(ends[end]))
    other = "o" if end == "s" else "s"
    body = Body([(id_rows(((node,) for node in ends[end]), "w", "node"), None)])
    with scanner.staging.after(body):
        triples = _triples(scanner, bitmaps, [prop], end)
    body.join_query(fenced(triples), "t")
    body.where(one_of(f"t.{other}", ends[other]))
    return _in_blocks(bitmaps, body)


def narrow_end(catalog: Catalog, relation: Relation) -> str | None:
    """The end, "s" or "o", from which every hierarchy is walked upward, if there is one.

    Starting there is cheap, since a node has few ancestors, and a subject few objects.
    """
    ends = set()
    for part, flipped in oriented_parts(relation):
        if isinstance(part, Spread):
            labelled = catalog.labelled(part.steps)
            ends.add(("o" if flipped else "s") if labelled and labelled[1] else None)
    return None if len(ends) > 1 else next(iter(ends), "s")


def _triples(
    scanner: Scanner, bitmaps: Bitmaps, properties: Collection[int], end: str | None
) -> str:
    """A query for the properties' triples with their graphs and levels, perhaps with duplicates.

    With `end`, it gives only those that have `w.node` at that end.
    """
    s, o = ("w.node" if end == each else None for each in "so")
    thresholds = ",".join(f"{threshold:f}" for threshold in bitmaps.thresholds)
    selects = []
    for prop in properties:
        relation = scanner.catalog.held_by(bitmaps, prop)
        for graph, graphs in graphs_read(bitmaps):
            scan = scanner.exactly().rows(relation, s, o, graphs).with_ends(s, o)
            scan.body.where(is_resource(scan.s))
            columns = {
                "s": scan.s,
                "p": f"{prop}::bigint",
                "o": f"{ANY_OBJECT}::bigint" if bitmaps.coverage is Coverage.PRESENCE else scan.o,
                "graph": scan.g if graph is None else f"{graph}::bigint",
                "level": f"1 + width_bucket({scan.d}::numeric, '{{{thresholds}}}'::numeric[])",
            }
            selects.append(scan.body.select(f"{sql} AS {name}" for name, sql in columns.items()))
    return union_all(selects)


def _in_blocks(bitmaps: Bitmaps, triples: Body) -> str:
    member = f"t.{bitmaps.side.value}"
    place = [*(f"t.{key}" for key in bitmaps.side.keys), "t.graph", f"{member} >> {BLOCK_SHIFT}"]
    entry = f"(({member} & {(1 << BLOCK_SHIFT) - 1})::integer << {LEVEL_BITS}) | t.level"
    return triples.select(
        [*place, f"string_agg(int4send({entry}), '')"], tail=f"GROUP BY {', '.join(place)}"
    )


def _from(triples: str) -> Body:
    return Body([(f"{nested(triples)} AS t", None)])
