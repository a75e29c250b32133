// Plain words for the terms of common vocabularies, which the data seldom names itself.

const VOCABULARIES = {
  "http://www.w3.org/1999/02/22-rdf-syntax-ns#": { type: "type" },
  "http://www.w3.org/2000/01/rdf-schema#": {
    label: "name",
    subClassOf: "kind of",
    subPropertyOf: "special case of",
  },
  "http://www.w3.org/2002/07/owl#": {
    equivalentClass: "same class as",
    annotatedSource: "note on",
    annotatedTarget: "note on a link to",
  },
  "http://www.w3.org/2004/02/skos/core#": {
    prefLabel: "name",
    altLabel: "synonym",
    hiddenLabel: "other spelling",
    notation: "code",
    broader: "broader concept",
    broaderTransitive: "falls under",
    narrower: "narrower concept",
    narrowerTransitive: "covers",
    related: "related concept",
    inScheme: "part of the vocabulary",
    topConceptOf: "at the top of",
  },
  "http://www.geneontology.org/formats/oboInOwl#": {
    hasDbXref: "cross-reference",
    hasOBONamespace: "branch",
    inSubset: "subset",
  },
  "http://purl.obolibrary.org/obo/": {
    IAO_0000115: "definition",
    IAO_0000231: "reason for obsolescence",
    IAO_0100001: "replaced by",
  },
  "http://www.opengis.net/ont/geosparql#": {
    Feature: "map feature",
    hasGeometry: "shape",
    asWKT: "outline",
    asGeoJSON: "outline",
    asGML: "outline",
  },
  "urn:obdb:": {
    GeoInterval: "periods",
    GeoRectangle: "rectangles",
    GeoCircle: "circles",
    Geometry: "shapes",
    xmin: "west",
    xmax: "east",
    ymin: "south",
    ymax: "north",
  },
};

export const WORDS = new Map(
  Object.entries(VOCABULARIES).flatMap(([namespace, words]) =>
    Object.entries(words).map(([local, text]) => [namespace + local, text]),
  ),
);
