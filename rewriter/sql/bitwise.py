"""The members of a set, and their number, by bitwise operations on each chunk of its bitmaps.

Between two stored thresholds a bitmap has sure members and possible ones. Both kinds are combined
first, so that only what is still in doubt after that has its exact degree checked.
"""

from itertools import product

from obdb.rewriter.plan.bitmaps import Bitmap, BitmapTree, Combined, Listed, is_exact, leaves_of
from obdb.rewriter.sql.bitmap_sets import BitmapReader, ListReader
from obdb.rewriter.sql.context import Context
from obdb.rewriter.sql.scans.bitmaps import NO_BITS
from obdb.schema.sql import Body, nested, union_all
from obdb.schema.terms.ids import CHUNK_SHIFT, CODE_SHIFT
from obdb.schema.terms.term import Kind

# It leaves a resource's serial number, and of any other id a number that is too high for one.
_SERIAL_MASK = (1 << 63) - 1 - (Kind.BLANK << CODE_SHIFT)
_FIRST_LITERAL_CHUNK = (Kind.BLANK + 1) << (CODE_SHIFT - CHUNK_SHIFT)


def is_member(member: str, chunks: str) -> str:
    """A test of one id against the resources in a FROM item of `chunk` and `bits`, each chunk once.

    PostgreSQL works the two subqueries out once. The bits of a byte count downward.
    """
    gathered = "obdb_meta.member_bytes(array_agg(chunk), array_agg(bits))"
    members = nested(f"SELECT {gathered}\nFROM {chunks} WHERE chunk < {_FIRST_LITERAL_CHUNK}")
    serial = f"least({member} & {_SERIAL_MASK}, (SELECT next_resource FROM obdb_meta.state))"
    return f"get_bit({members}, {serial} # 7) > 0"


def _layers(tree: BitmapTree) -> list[BitmapTree]:
    """Sets without duplicates, which together have each member as often as the tree does."""
    if not isinstance(tree, Combined) or tree.operator == "|":
        return [tree]
    if tree.operator == "+":
        return [layer for part in tree.parts for layer in _layers(part)]
    if tree.operator == "-":
        return [Combined("-", (layer, *tree.parts[1:])) for layer in _layers(tree.parts[0])]
    return [Combined("&", parts) for parts in product(*map(_layers, tree.parts))]


class Bitwise:
    def __init__(self, tree: BitmapTree, context: Context, among: str | None = None) -> None:
        """`among` names rows of `chunk` and `bits`. Members that they lack are left out."""
        self._tree = tree
        self._context = context
        self._among = among
        self._numbers = {leaf: number for number, leaf in enumerate(leaves_of(tree), 1)}
        self._readers = {
            leaf: BitmapReader(leaf, context) for leaf in self._numbers if isinstance(leaf, Bitmap)
        }
        self._lists = {
            leaf: ListReader(leaf, context) for leaf in self._numbers if isinstance(leaf, Listed)
        }
        self.codes = self._codes(tree)
        self._chunks = context.alias("chunks")

    def members(self, *, few: bool) -> tuple[Body, str]:
        """Rows, and their column of ids."""
        body, alias = self._by_chunk(), self._context.alias("member")
        selects = []
        for layer in _layers(self._tree):
            rows, offset = self._offsets(self._bits(layer, sure=False))
            if not is_exact(layer):
                rows.where(self._has(layer, offset))
            selects.append(rows.select([f"{self._id(offset)} AS id"]))
        body.join_query(union_all(selects), alias)
        if not few:
            return body, f"{alias}.id"
        # PostgreSQL expects an array to be short, and so looks its ids up in indexes.
        listed = self._context.alias("member")
        item = f"unnest(ARRAY{nested(body.select([f'{alias}.id']))}) AS {listed}(id)"
        return Body([(item, None)]), f"{listed}.id"

    def chunks(self) -> str:
        """A query for `chunk` and `bits`: each chunk once, with just the members."""
        tree = self._tree
        bits = self._bits(tree, sure=True)
        if not is_exact(tree):
            rows, offset = self._passing(tree)
            bits = f"{bits} | {nested(rows.select([f'obdb_meta.bits_of({offset}, 1)']))}"
        return self._by_chunk().select(
            [f"{self._chunks}.chunk", f"{bits} AS bits"], tail="OFFSET 0"
        )

    def count(self) -> str:
        """A query for the number of members."""
        layers = _layers(self._tree)
        readers = [self._readers[layer] for layer in layers if isinstance(layer, Bitmap)]
        if len(readers) == len(layers) and not self._among and all(r.has_count for r in readers):
            counts = (nested(reader.stored[0].count(reader.keys)) for reader in readers)
            return f"SELECT {' + '.join(counts)}"
        terms = []
        for layer in layers:
            terms.append(f"bit_count({self._bits(layer, sure=True)})")
            if not is_exact(layer):
                terms.append(nested(self._passing(layer)[0].select(["count(*)"])))
        return self._by_chunk().select([f"COALESCE(sum({' + '.join(terms)}), 0)::bigint"])

    def _passing(self, tree: BitmapTree) -> tuple[Body, str]:
        """The offsets in a chunk that were in doubt, and prove to be members."""
        sure, possible = (self._bits(tree, sure=sure) for sure in (True, False))
        rows, offset = self._offsets(f"({possible} & (~ {sure}))")
        rows.where(self._has(tree, offset))
        return rows, offset

    def _codes(self, tree: BitmapTree) -> frozenset[int]:
        if not isinstance(tree, Combined):
            return self._reader(tree).codes
        first, *others = map(self._codes, tree.parts)
        if tree.operator == "&":
            return first.intersection(*others)
        return first if tree.operator == "-" else first.union(*others)

    def _reader(self, leaf: Bitmap | Listed) -> BitmapReader | ListReader:
        return self._readers[leaf] if isinstance(leaf, Bitmap) else self._lists[leaf]

    def _by_chunk(self) -> Body:
        """A row for each chunk, with a column of bits for each bitmap."""
        alias = self._context.alias("bitmaps")
        selects, columns = [], ["chunk"]
        among = ""
        if self._among:
            selects.append(f"SELECT 0, chunk, bits, TRUE FROM {self._among}")
            among = " & bit_or(bits) FILTER (WHERE number = 0)"
        for leaf, number in self._numbers.items():
            rows = nested(union_all(self._reader(leaf).selects()))
            selects.append(f"SELECT {number}, * FROM {rows} AS {self._context.alias('bitmap')}")
            kinds = {"sure": ""} if is_exact(leaf) else {"sure": " AND sure", "possible": ""}
            for kind, condition in kinds.items():
                merged = f"bit_or(bits) FILTER (WHERE number = {number}{condition})"
                columns.append(f"COALESCE({merged}{among}, {NO_BITS}) AS {kind}{number}")
        bitmaps = f"{nested(union_all(selects))} AS {alias}(number, chunk, bits, sure)"
        body = Body()
        query = Body([(bitmaps, None)]).select([",\n    ".join(columns)], tail="GROUP BY chunk")
        body.join_query(query, self._chunks)
        return body

    def _column(self, leaf: Bitmap | Listed, *, sure: bool) -> str:
        kind = "sure" if sure or is_exact(leaf) else "possible"
        return f"{self._chunks}.{kind}{self._numbers[leaf]}"

    def _bits(self, tree: BitmapTree, *, sure: bool) -> str:
        if not isinstance(tree, Combined):
            return self._column(tree, sure=sure)
        first, *others = tree.parts
        taken = tree.operator == "-"
        parts = [self._bits(first, sure=sure), *(self._bits(p, sure=sure != taken) for p in others)]
        if taken:
            return f"({parts[0]} & (~ {parts[1]}))"
        return f"({(' & ' if tree.operator == '&' else ' | ').join(parts)})"

    def _has(self, tree: BitmapTree, offset: str) -> str:
        """The exact condition on one member."""
        if isinstance(tree, Combined):
            operator = {"&": " AND ", "-": " AND NOT "}.get(tree.operator, " OR ")
            return f"({operator.join(self._has(part, offset) for part in tree.parts)})"
        sure, possible = (
            f"get_bit({self._column(tree, sure=sure)}, {offset}) = 1" for sure in (True, False)
        )
        if isinstance(tree, Listed) or tree.is_exact:
            return f"({sure})"
        return f"({sure} OR {possible} AND {self._readers[tree].passes(self._id(offset))})"

    def _offsets(self, bits: str) -> tuple[Body, str]:
        """Where the ones are, from the lengths of the runs of zeros between them."""
        runs, alias = self._context.alias("runs"), self._context.alias("one")
        split = f"string_to_table({bits}::text, '1')"
        offset = "sum(octet_length(zeros) + 1) OVER (ORDER BY n ROWS UNBOUNDED PRECEDING) - 1"
        ones = Body([(f"{split} WITH ORDINALITY AS {runs}(zeros, n)", None)])
        ones.where(f"bit_count({bits}) > 0", f"n <= (SELECT bit_count({bits}))")
        body = Body()
        body.join_query(ones.select([f"({offset})::integer AS at"]), alias)
        return body, f"{alias}.at"

    def _id(self, offset: str) -> str:
        return f"(({self._chunks}.chunk << {CHUNK_SHIFT}) + {offset})"
