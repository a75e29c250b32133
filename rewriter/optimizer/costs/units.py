"""What PostgreSQL takes for one step, in microseconds, with the data in memory."""

SCAN_ROW = 0.08  # the next row of a table or of an index
FETCH_ROW = 0.5  # a table's row that an index points to
PROBE = 1.6  # a search of a B-tree
ARRAY_PROBE = 0.6  # the same for one of many keys, which are searched for in their order
HASH_BUILD = 0.18  # putting a row into a hash table, for a join or a group
DISTINCT_ROW = 0.4  # the same, and reading it out again, where nearly all rows differ
FIRST_ROW = 0.7  # testing that a subject has no row in an earlier range
HASH_PROBE = 0.07
SUBQUERY = 1.5  # starting a subquery anew that has more in it than one index scan
CLIMB = 8.0  # a search for the ranges that hold a position
CLIMB_ROW = 0.7  # and each range that it finds
RECURSION_ROW = 2.5
COMPARISON = 0.3  # of two labels that are no intervals
FILTER = 0.03  # on ids
TEXT_FILTER = 0.5  # on terms, once they are looked up
WORD_TEST = 3.0  # folding a name, and matching its words
SORT_ROW = 0.1  # for the first few of many rows
BITMAP = 40.0  # finding one, and starting to combine it with others
PACKED_CHUNK = 14.0  # reading a compressed chunk, and one bitwise operation on it
PLAIN_CHUNK = 5.0  # the same, if it is not compressed
CHUNK_TO_PROBE = 10.0  # making a chunk ready for probes
CHUNK_TO_LIST = 40.0  # searching it for its members
BITMAP_PROBE = 0.08
BITMAP_MEMBER = 0.4  # listing one
SET_BIT = 0.7  # turning a row into a member
DEGREE_CHECK = 8.0  # working out the degree of a member that is in doubt

IMPOSSIBLE = 1e200  # the cost of what cannot run. Infinity would turn a difference into NaN
FEWEST_ROWS = 0.01  # so that a cost for each row never vanishes
