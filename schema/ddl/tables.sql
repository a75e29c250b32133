-- One row. Writers take turns by locking it.
CREATE TABLE obdb_meta.state (
    format integer NOT NULL,
    catalog_version bigint NOT NULL,
    next_serial bigint NOT NULL,
    -- A write that involves none of these properties and nodes leaves the ontology as it is.
    declaring_properties bigint[] NOT NULL DEFAULT '{}',
    declaring_nodes bigint[] NOT NULL DEFAULT '{}',
    -- The keys of the rules that the stored conclusions follow, and a version of that list.
    rules bigint[] NOT NULL DEFAULT '{}',
    rules_version bigint NOT NULL DEFAULT 0,
    -- IRIs and blank nodes are numbered apart, so that bitmaps have no gaps for literals.
    next_resource bigint NOT NULL DEFAULT 1000
);
ALTER TABLE obdb_meta.state REPLICA IDENTITY FULL;

-- For the names of tables: a number that a rolled-back write took is never used again.
CREATE SEQUENCE obdb_meta.serial;

CREATE TABLE obdb_meta.setting (name text PRIMARY KEY, value text NOT NULL);
INSERT INTO obdb_meta.setting VALUES
    ('tnorm', 'min'),
    ('entailment', 'rdfs'),
    ('class_table_minimum', '100'),
    ('binary_table_minimum', '1000');

-- The prefixes that loaded files have declared.
CREATE TABLE obdb_meta.prefix (name text PRIMARY KEY, namespace text NOT NULL);

CREATE TABLE obdb_meta.class_table (
    number smallint PRIMARY KEY,
    class bigint NOT NULL,
    name text NOT NULL,
    properties bigint[] NOT NULL,
    indexed boolean NOT NULL DEFAULT true
);

CREATE TABLE obdb_meta.binary_table (
    name text PRIMARY KEY,
    property bigint UNIQUE NULLS NOT DISTINCT,
    hierarchy integer,
    objects_per_subject real NOT NULL,
    graded boolean NOT NULL
);

CREATE TABLE obdb_meta.vector_table (
    name text PRIMARY KEY,
    side text NOT NULL,
    properties bigint[] NOT NULL,
    thresholds numeric[] NOT NULL,
    merged boolean NOT NULL,
    objects bigint[] NOT NULL,
    sizes bigint[] NOT NULL DEFAULT '{}',
    coverage text NOT NULL DEFAULT 'declared',
    along bigint NOT NULL DEFAULT 0
);

-- How many more of a property's triples may change before its automatic bitmaps are chosen anew.
CREATE TABLE obdb_meta.bitmap_review (property bigint PRIMARY KEY, changes_left bigint NOT NULL);

-- Tables that were replaced, and are dropped once no query reads them.
CREATE TABLE obdb_meta.retired_table (name text PRIMARY KEY);

-- The statistics: exact counts of the stored triples.
-- `home` is the class table that has a column for these triples, or 0.
CREATE TABLE obdb_meta.census (
    property bigint,
    graph bigint,
    home smallint,
    in_column boolean,
    derived smallint,
    graded boolean,
    subject_code smallint,
    object_code smallint,
    triples bigint NOT NULL,
    PRIMARY KEY (property, graph, home, in_column, derived, graded, subject_code, object_code)
);

-- The stored rdf:type triples, by the home of their subject; 0 for none, and for derived ones.
CREATE TABLE obdb_meta.instances (
    class bigint,
    home smallint,
    triples bigint NOT NULL,
    PRIMARY KEY (class, home)
);

CREATE TABLE obdb_meta.hierarchy (
    number integer PRIMARY KEY,
    edges text NOT NULL,
    requested bigint NOT NULL,
    scheme bigint NOT NULL,
    reason text NOT NULL,
    label_table text,
    nodes bigint NOT NULL,
    ranges bigint NOT NULL,
    fresh_ranges bigint NOT NULL,
    next_free bigint NOT NULL,
    tnorm text,
    graded_ranges bigint NOT NULL
);

CREATE TABLE obdb_meta.view (
    name text PRIMARY KEY,
    kind text NOT NULL,
    term bigint NOT NULL,
    columns jsonb NOT NULL,
    query text NOT NULL
);

CREATE TABLE obdb_data.graph (id bigint PRIMARY KEY);

-- A shape that is cut at the antimeridian has two boxes.
CREATE TABLE obdb_data.geometry (id bigint NOT NULL, extent box NOT NULL);
ALTER TABLE obdb_data.geometry REPLICA IDENTITY FULL;
CREATE INDEX geometry_by_id ON obdb_data.geometry (id);
CREATE INDEX geometry_by_extent ON obdb_data.geometry USING gist (extent);

CREATE TABLE obdb_data.label_node (
    node bigint,
    position bigint NOT NULL,
    slot_end bigint NOT NULL,
    hierarchy integer,
    cyclic boolean NOT NULL,
    PRIMARY KEY (node, hierarchy) INCLUDE (position)
);
CREATE INDEX label_node_by_position ON obdb_data.label_node (position) INCLUDE (node, cyclic);
-- The nodes that an update placed within another node's slot.
CREATE INDEX label_node_in_gap ON obdb_data.label_node (position) WHERE position % 1000000 <> 0;

CREATE TABLE obdb_data.label_range (
    node bigint,
    lo bigint,
    hi bigint NOT NULL,
    hierarchy integer,
    PRIMARY KEY (node, hierarchy, lo) INCLUDE (hi)
);
CREATE INDEX label_range_by_extent ON obdb_data.label_range USING spgist (int8range(lo, hi, '[]'))
    INCLUDE (node, lo, hi);

-- Ranges with degrees, for the hierarchies whose edges have degrees.
CREATE TABLE obdb_data.label_degree (
    node bigint,
    lo bigint,
    hi bigint NOT NULL,
    hierarchy integer,
    degree numeric NOT NULL,
    weakest numeric NOT NULL,
    PRIMARY KEY (node, hierarchy, lo) INCLUDE (hi, degree, weakest)
);
CREATE INDEX label_degree_by_extent ON obdb_data.label_degree USING spgist (int8range(lo, hi, '[]'));

-- A row for each premise of each triple that a rule has concluded. The premises held before their
-- conclusion was stored, so no justification here rests on itself.
CREATE TABLE obdb_data.justification (
    s bigint NOT NULL,
    g bigint NOT NULL,
    p bigint NOT NULL,
    o bigint NOT NULL,
    rule bigint NOT NULL,
    premise_s bigint NOT NULL,
    premise_p bigint NOT NULL,
    premise_o bigint NOT NULL
);
ALTER TABLE obdb_data.justification REPLICA IDENTITY FULL;
CREATE INDEX justification_by_conclusion ON obdb_data.justification (s, p, o, g);
CREATE INDEX justification_by_premise ON obdb_data.justification (premise_s, premise_p);

CREATE INDEX subclass_by_superclass ON obdb_ontology.subclass (superclass);
