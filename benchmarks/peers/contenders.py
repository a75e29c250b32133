"""The contenders: which program answers, from which files, and with which settings."""

from typing import NamedTuple

OBDB, OXIGRAPH, VIRTUOSO = "obdb", "Oxigraph", "Virtuoso"
NO_LABELS, PATHS, UNDECLARED = "obdb, no labels", "obdb, paths", "obdb, undeclared"
TENFOLD, TENTH, GRAPHS = "obdb, ten times the data", "obdb, a tenth", "obdb, named graphs"
CLOSURE = "Virtuoso, closure"
PEERS = (OXIGRAPH, VIRTUOSO, CLOSURE)

DATA, DECLARATIONS = "data.nt", "declarations.nt"
LAYOUTS, POSTGRESQL_VERSIONS = ("narrow", "wide"), (16, 18)


class Contender(NamedTuple):
    option: str  # its name for --stores
    program: str
    folder: str  # contenders with the same folder share a load, and have a server each
    files: tuple[str, ...] = (DECLARATIONS, DATA)  # it loads those that the workload has
    labels: bool = True
    postgresql: int = 18


def layout_contender(layout: str, postgresql: int) -> str:
    return f"{layout}, PostgreSQL {postgresql}"


CONTENDERS = {
    OBDB: Contender("obdb", OBDB, "obdb"),
    PATHS: Contender("paths", OBDB, "obdb"),
    NO_LABELS: Contender("no-labels", OBDB, "obdb", labels=False),
    UNDECLARED: Contender("undeclared", OBDB, "obdb-undeclared", (DATA,)),
    TENFOLD: Contender("tenfold", OBDB, "obdb-tenfold", ("tenfold.nt",)),
    TENTH: Contender("tenth", OBDB, "obdb-tenth", (DECLARATIONS, "tenth.nt")),
    GRAPHS: Contender("graphs", OBDB, "obdb-graphs", (DECLARATIONS, "graphs.nq")),
    OXIGRAPH: Contender("oxigraph", OXIGRAPH, "oxigraph", (DATA,)),
    VIRTUOSO: Contender("virtuoso", VIRTUOSO, "virtuoso", (DATA,)),
    CLOSURE: Contender("closure", VIRTUOSO, "virtuoso-closure", (DATA, "closure.nt")),
    **{
        layout_contender(layout, version): Contender(
            f"{layout}-{version}",
            OBDB,
            f"obdb-{layout}-{version}",
            (f"{layout}.nt",),
            postgresql=version,
        )
        for version in POSTGRESQL_VERSIONS
        for layout in LAYOUTS
    },
}
