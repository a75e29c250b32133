"""Refuses invalid declarations. They may arrive in any order, so this runs before the commit."""

from obdb.labeling.degrees import ONE
from obdb.schema.catalog.catalog import Catalog
from obdb.schema.errors import DeclarationError
from obdb.schema.sql import Connection
from obdb.schema.terms import vocabulary as v
from obdb.schema.terms.dictionary import describe
from obdb.schema.terms.ids import code_of
from obdb.schema.terms.term import Kind
from obdb.storage.bitmaps.declarations import BitmapDeclarations
from obdb.storage.ontology.extraction import Extractor

_NAMES = {term: iri.replace(v.OBDB, "obdb:") for iri, term in v.FIXED_IDS.items()}

_FIXED_MEANING = {
    v.SUBJECT_CONTAINS_OBJECT: frozenset({v.SUBCLASS_OF, v.SUBPROPERTY_OF}),
    v.FROM_RESTRICTIONS: frozenset(range(v.TYPE, v.INVERSE_OF + 1)),
}


def validate_declarations(connection: Connection, catalog: Catalog) -> None:
    ontology, reasoner = catalog.ontology, catalog.reasoner
    extractor = Extractor(connection, catalog)

    def name(term: int) -> str:
        return _NAMES[term] if term in v.OWN_IDS else describe(connection, term)

    def require_order(prop: int, statement: str) -> None:
        if code_of(prop) != Kind.IRI:
            raise DeclarationError(
                f"{statement}: {name(prop)} is not an IRI",
                hint="Name the order property by its IRI.",
            )
        if prop not in ontology.transitive:
            raise DeclarationError(
                f"{statement}: {name(prop)} is not an order",
                hint=_how_to_get_an_order(prop, name(prop), catalog),
            )

    for misused in catalog.present & (v.OWN_IDS - v.DECLARING_PROPERTIES - v.LABEL_PROPERTIES):
        raise DeclarationError(
            f"{name(misused)} is used as a property, which it is not",
            hint="An order is declared like this:  :partOf a obdb:OrderProperty .",
        )
    for misused, *_ in connection.execute(
        "SELECT class FROM obdb_meta.instances WHERE class = ANY(%s)",
        [list(v.OWN_IDS - {v.ORDER_PROPERTY, v.ORDER_PROPERTY_LOWER_CASE})],
    ):
        raise DeclarationError(
            f"{name(misused)} is used as a class, which it is not",
            hint="The class of orders is obdb:OrderProperty.",
        )

    for found in sorted(ontology.propagations):
        verb = v.REVERSE_PROPAGATED_BY if found.reverse else v.PROPAGATED_BY
        require_order(found.order, f"{name(found.property)} {name(verb)} {name(found.order)}")

    for selects in (v.LABELING_SCHEME, v.ACTIVE_SCHEME, v.LABEL_FROM):
        for prop, scheme in extractor.pairs(reasoner.entailed(selects)):
            require_order(prop, f"{name(prop)} has an {name(selects)}")
            if selects != v.LABEL_FROM and scheme not in catalog.schemes:
                known = ", ".join(map(name, catalog.schemes))
                raise DeclarationError(
                    f"{name(scheme)} is not a labeling scheme",
                    hint=f"The schemes are: {known}. `obdb schemes add` adds one.",
                )
    extractor.extract()
    if any(usage.graded for usage in catalog.usage.values()):
        certain = Extractor(connection, catalog, ONE).extract().ontology
        unsure = {found.property for found in ontology.propagations - certain.propagations}
        unsure.update(prop for prop, _ in ontology.characteristics - certain.characteristics)
        unsure.update(prop for prop, _ in ontology.schemes - certain.schemes)
        if unsure:
            raise DeclarationError(
                f"a declaration about {name(min(unsure))} has a degree",
                hint="Orders, propagation and schemes are declared or not: remove the degree.",
            )
    for order, cause, hint in extractor.schemes.faults:
        raise DeclarationError(f"{name(order)} {cause}", hint=hint)
    for fault in BitmapDeclarations(connection, catalog).faults:
        raise fault

    for switch in v.SWITCHES:
        settings: dict[int, bool | None] = {}
        for prop, setting in extractor.switches(reasoner.entailed(switch)):
            statement = f"{name(prop)} has {name(switch)}"
            if setting is None or settings.setdefault(prop, setting) != setting:
                raise DeclarationError(
                    f"{statement} with a value that is not just true or just false",
                    hint="Give it once, and without quotes.",
                )
            if switch not in (v.COPY_LABELS, v.FROM_RESTRICTIONS) or (
                switch == v.FROM_RESTRICTIONS and code_of(prop) != Kind.IRI
            ):
                require_order(prop, statement)
            if prop in _FIXED_MEANING.get(switch, ()):
                raise DeclarationError(
                    f"{statement}, but RDFS fixes its meaning", hint="Remove that triple."
                )


def _how_to_get_an_order(term: int, name: str, catalog: Catalog) -> str:
    if term in catalog.ontology.spatial_relations:
        return "For containment of exact shapes, name obdb:Geometry in its place."
    if term in v.TEMPORAL_RELATIONS:
        return "For containment in time, name an order whose scheme is obdb:GeoInterval."
    if term in catalog.schemes:
        return f"Name an order, as in:  :partOf a obdb:OrderProperty ; obdb:labelingScheme {name} ."
    return f"Declare it too:  {name} a obdb:OrderProperty ."
