-- A term with its value, for terms that a query computes. The fields are the dictionary's.
CREATE TYPE obdb_meta.term AS (
    kind smallint,
    lex text COLLATE "C",
    tag text COLLATE "C",
    num numeric,
    dbl double precision
);

CREATE TABLE obdb_data.term (
    id bigint PRIMARY KEY,
    lex text COLLATE "C" NOT NULL,
    tag text COLLATE "C",
    num numeric,
    dbl double precision
);

-- A B-tree key stops at 2,704 bytes, so terms are found by hash and confirmed by comparison.
CREATE INDEX term_by_hash ON obdb_data.term (hashtextextended(lex, 0));

-- For ranges of times and durations. Numbers have lower ids, and stay out.
CREATE INDEX term_by_time ON obdb_data.term (tag, num)
    WHERE num IS NOT NULL AND id >= @DATE_TIME::bigint << @CODE_SHIFT;

-- For a view that can no longer give its answer.
CREATE FUNCTION obdb_meta.refuse(reason text) RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
    RAISE feature_not_supported USING MESSAGE = reason;
END $$;
