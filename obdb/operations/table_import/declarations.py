"""What an import declares about its columns: the orders that propagate them, and its names."""

from collections.abc import Sequence
from shlex import quote

from obdb.formats.spreadsheets.column_types import TEXT
from obdb.formats.spreadsheets.literals import family_of
from obdb.operations.table_import.columns import Column
from obdb.operations.table_import.naming import Naming, words_of
from obdb.operations.vocabularies import OBO, SKOS
from obdb.schema.catalog.catalog import Catalog
from obdb.schema.errors import DeclarationError
from obdb.schema.sql import Connection
from obdb.schema.terms.dictionary import find_ids, find_terms
from obdb.schema.terms.names import PREFERRED_LOCAL_NAMES, is_preferred, precedence
from obdb.schema.terms.term import iri
from obdb.schema.terms.vocabulary import OBDB, RDFS
from obdb.schema.terms.words import fold

Declaration = tuple[str, str, str]

_FILLERS = {"full", "main", "of", "the", "de", "du", "des", "la", "del"}


def order_of(
    connection: Connection, catalog: Catalog, naming: Naming, column: Column
) -> tuple[str, int | None]:
    """The IRI of a linked column's order, and its id unless it is one of obdb's own."""
    name = str(column.order)
    meant = naming.meanings(name) or [naming.of_option("--link", name)]
    if meant[0].startswith(OBDB):  # a geometric scheme, which is checked with the declaration
        return meant[0], None
    orders = catalog.ontology.transitive
    for term, order in find_ids(connection, map(iri, meant)).items():
        if order in orders:
            return term.lex, order
    hint = f"Declare it first: obdb update 'INSERT DATA {{ <{meant[0]}> a obdb:OrderProperty }}'"
    if meant[0].startswith(SKOS):
        link = quote(f"{column.header}=skos:broaderTransitive")
        hint = f"After obdb use skos, the order of a thesaurus is: --link {link}"
    elif meant[0].startswith(OBO):
        hint = "Declare OBO's orders first: obdb use obo"
    else:
        known = sorted(f"<{term.lex}>" for term in find_terms(connection, orders).values())
        hint += f"\nThe orders are {', '.join(known[:20])}."
    raise DeclarationError(f"--link {column.header}: <{meant[0]}> is not an order", hint=hint)


def propagation(column: Column, order: str) -> Declaration:
    return str(column.property), OBDB + "propagatedBy", order


def naming_declarations(columns: Sequence[Column], of_class: str) -> list[Declaration] | None:
    """Makes a column such as "Book title" a name, if none is one. None if no column fits."""
    ranks = (precedence(str(column.property)) for column in columns if not column.is_link)
    if any(rank is not None and is_preferred(rank) for rank in ranks):
        return []
    class_name = of_class.replace("#", "/").replace(":", "/").rpartition("/")[2]
    allowed = {*map(fold, words_of(class_name)), *_FILLERS}
    for column in text_columns(columns):
        words = set(map(fold, words_of(column.header))) - allowed
        if len(words) == 1 and words <= set(PREFERRED_LOCAL_NAMES):
            return [(str(column.property), RDFS + "subPropertyOf", RDFS + "label")]
    return None


def text_columns(columns: Sequence[Column]) -> list[Column]:
    return [each for each in columns if not each.is_link and family_of(each.datatype) == TEXT]
