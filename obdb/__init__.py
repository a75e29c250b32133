"""A SPARQL database on plain PostgreSQL that reasons over hierarchies by range SQL."""

from importlib import import_module
from typing import TYPE_CHECKING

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
    from obdb.planning import Explanation
    from obdb.proofs.proof import Proof
    from obdb.rdflib_terms import TripleTerm
    from obdb.remote import RemoteAccess
    from obdb.results import Result, Row
    from obdb.schema.loading import LoadReport
    from obdb.snapshots.snapshot import Snapshot
    from obdb.snapshots.writing import SnapshotReport
    from obdb.updating import UpdateReport

# Imported when first used, so that the command line starts quickly.
_HOMES = {
    "connect": "obdb.database",
    "Database": "obdb.database",
    "Explanation": "obdb.planning",
    "LoadReport": "obdb.schema.loading",
    "Proof": "obdb.proofs.proof",
    "RemoteAccess": "obdb.remote",
    "Result": "obdb.results",
    "Row": "obdb.results",
    "Snapshot": "obdb.snapshots.snapshot",
    "SnapshotReport": "obdb.snapshots.writing",
    "TripleTerm": "obdb.rdflib_terms",
    "UpdateReport": "obdb.updating",
}

__all__ = [
    "Database",
    "DatabaseError",
    "DeclarationError",
    "Error",
    "Explanation",
    "ForbiddenError",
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
