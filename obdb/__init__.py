"""A SPARQL database on plain PostgreSQL that reasons over hierarchies by range SQL.

Start with `connect`, which returns a `Database`; both are in `database`. The public API is what
`__all__` lists. Every error derives from `Error`.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING

from obdb.former_modules import FormerModules
from obdb.schema.errors import (
    DatabaseError,
    DeclarationError,
    Error,
    ForbiddenError,
    LimitError,
    ParseError,
    QueryTimeoutError,
    RemoteError,
    UnsupportedError,
    UpdateError,
    UsageError,
)

if TYPE_CHECKING:
    from obdb.database import Database, connect
    from obdb.execution.federation import RemoteAccess
    from obdb.execution.planning import Explanation
    from obdb.integrations.rdflib_terms import TripleTerm
    from obdb.operations.load import LoadReport
    from obdb.operations.search.hits import Hit
    from obdb.operations.table_import.importing import ImportReport
    from obdb.operations.update import UpdateReport
    from obdb.proofs.proof import Proof
    from obdb.results import Result, Row
    from obdb.snapshots.snapshot import Snapshot
    from obdb.snapshots.writing import SnapshotReport

sys.meta_path.append(FormerModules())

# Imported when first used, so that the command line starts quickly.
_HOMES = {
    "connect": "obdb.database",
    "Database": "obdb.database",
    "Explanation": "obdb.execution.planning",
    "Hit": "obdb.operations.search.hits",
    "ImportReport": "obdb.operations.table_import.importing",
    "LoadReport": "obdb.operations.load",
    "Proof": "obdb.proofs.proof",
    "RemoteAccess": "obdb.execution.federation",
    "Result": "obdb.results",
    "Row": "obdb.results",
    "Snapshot": "obdb.snapshots.snapshot",
    "SnapshotReport": "obdb.snapshots.writing",
    "TripleTerm": "obdb.integrations.rdflib_terms",
    "UpdateReport": "obdb.operations.update",
}

__all__ = [
    "Database",
    "DatabaseError",
    "DeclarationError",
    "Error",
    "Explanation",
    "ForbiddenError",
    "Hit",
    "ImportReport",
    "LimitError",
    "LoadReport",
    "ParseError",
    "Proof",
    "QueryTimeoutError",
    "RemoteAccess",
    "RemoteError",
    "Result",
    "Row",
    "Snapshot",
    "SnapshotReport",
    "TripleTerm",
    "UnsupportedError",
    "UpdateError",
    "UpdateReport",
    "UsageError",
    "connect",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'obdb' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
