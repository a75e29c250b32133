"""Which of a database's properties hold names."""

from obdb.schema.catalog.catalog import Catalog
from obdb.schema.ontology.relations import Stored, parts_of
from obdb.schema.sql import Connection
from obdb.schema.terms.dictionary import find_terms
from obdb.schema.terms.names import is_preferred, precedence


def name_properties(connection: Connection, catalog: Catalog) -> dict[int, int]:
    """The properties with stored triples that are names, each with its `precedence`.

    A subproperty has that of the property above it. Below both a synonym and a preferred name it
    is a synonym, since SKOS puts all its labels below rdfs:label.
    """
    above = {broad for _, broad in catalog.ontology.subproperties}
    terms = find_terms(connection, {*catalog.usage, *above} - catalog.stand_ins)
    own = {prop: n for prop, term in terms.items() if (n := precedence(term.lex)) is not None}
    found = dict(own)
    for prop in sorted(own, key=lambda prop: (is_preferred(own[prop]), own[prop])):
        for part in parts_of(catalog.reasoner.of_individuals(prop)):
            if isinstance(part, Stored):
                found.setdefault(part.property, own[prop])
    return {prop: found[prop] for prop in sorted(found) if prop in catalog.usage}
