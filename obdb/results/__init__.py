"""Query results and dumps, streamed in the standard formats.

The writers are our own. pyoxigraph's keep lexical forms too, but its terms cannot be built from
leniently loaded data, it writes bad IRIs unescaped, and it puts control characters into XML.
"""

from obdb.results.formats import write_quads
from obdb.results.result import Result
from obdb.results.row import Row

__all__ = ["Result", "Row", "write_quads"]
