-- Comparing and ordering boxes. The compiler spells out the same rules for columns and constants.

-- Times compare within one family: a type of moment, or all the durations.
CREATE FUNCTION obdb_meta.family_of(t obdb_meta.term) RETURNS int
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN int4smaller(obdb_meta.parts_of(t), @MONTHS_PART);

-- Whether nothing is known of a literal but how it is written.
CREATE FUNCTION obdb_meta.is_opaque(t obdb_meta.term) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN t.kind IN (@OTHER, @ILL_TYPED) AND t.num IS NULL;
END $$;

-- The sign of the difference, 2 if there is a NaN, or NULL if the terms have no known order.
CREATE FUNCTION obdb_meta.compare(a obdb_meta.term, b obdb_meta.term) RETURNS int
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN CASE
        WHEN a.kind IN (@INTEGER, @DECIMAL) AND b.kind IN (@INTEGER, @DECIMAL)
            THEN sign(a.num - b.num)::int
        WHEN a.kind BETWEEN @INTEGER AND @DOUBLE AND b.kind BETWEEN @INTEGER AND @DOUBLE
            THEN obdb_meta.compare_doubles(
                coalesce(a.dbl, obdb_meta.promoted(a, b.kind)),
                coalesce(b.dbl, obdb_meta.promoted(b, a.kind))
            )
        WHEN obdb_meta.family_of(a) = obdb_meta.family_of(b) THEN CASE
            WHEN obdb_meta.family_of(a) = @MONTHS_PART THEN obdb_meta.compare_durations(a, b)
            ELSE sign(obdb_meta.time_difference(
                a.num - b.num, obdb_meta.has_zone(a.lex) <> obdb_meta.has_zone(b.lex)
            ))::int
        END
        WHEN a.kind <> b.kind THEN NULL
        WHEN a.kind = @STRING THEN CASE
            WHEN a.lex = b.lex THEN 0
            WHEN obdb_meta.string_key(a.lex) COLLATE "C" < obdb_meta.string_key(b.lex) THEN -1
            ELSE 1
        END
        WHEN a.kind = @BOOLEAN THEN sign(a.num - b.num)::int
        WHEN a.kind = @TRIPLE THEN CASE WHEN obdb_meta.start_alike(a.lex, b.lex) THEN
            obdb_meta.compare(obdb_meta.triple_part(a.lex, 3), obdb_meta.triple_part(b.lex, 3))
        END
    END;
END $$;

CREATE FUNCTION obdb_meta.equal(a obdb_meta.term, b obdb_meta.term) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN CASE
        WHEN a.kind BETWEEN @INTEGER AND @DOUBLE AND b.kind BETWEEN @INTEGER AND @DOUBLE
            OR a.kind = b.kind AND a.kind = @BOOLEAN
            THEN obdb_meta.compare(a, b) = 0
        WHEN obdb_meta.family_of(a) = obdb_meta.family_of(b) THEN CASE
            WHEN obdb_meta.family_of(a) < @MONTHS_PART THEN obdb_meta.compare(a, b) = 0
            ELSE a.num = b.num AND obdb_meta.months_in(a.lex) = obdb_meta.months_in(b.lex)
        END
        WHEN a.kind = @TRIPLE AND b.kind = @TRIPLE THEN CASE
            WHEN obdb_meta.start_alike(a.lex, b.lex)
            THEN obdb_meta.equal(obdb_meta.triple_part(a.lex, 3), obdb_meta.triple_part(b.lex, 3))
            ELSE false
        END
        WHEN a.kind = b.kind AND a.lex = b.lex AND a.tag IS NOT DISTINCT FROM b.tag THEN true
        WHEN a.tag = b.tag AND a.tag = 'http://www.w3.org/2001/XMLSchema#anyURI' THEN false
        WHEN a.kind IN (@IRI, @BLANK, @LANG_STRING, @TRIPLE)
            OR b.kind IN (@IRI, @BLANK, @LANG_STRING, @TRIPLE) THEN false
        WHEN obdb_meta.is_opaque(a) OR obdb_meta.is_opaque(b) THEN NULL
        ELSE false
    END;
END $$;

CREATE FUNCTION obdb_meta.is_in(t obdb_meta.term, candidates obdb_meta.term[]) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    answer boolean := false;
BEGIN
    FOR at IN 1 .. cardinality(candidates) LOOP
        answer := answer OR obdb_meta.equal(t, candidates[at]);
        EXIT WHEN answer;
    END LOOP;
    RETURN answer;
END $$;

CREATE FUNCTION obdb_meta.effective_boolean(t obdb_meta.term) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN CASE
        WHEN t.kind IN (@BOOLEAN, @INTEGER, @DECIMAL) THEN t.num <> 0
        WHEN t.kind IN (@FLOAT, @DOUBLE) THEN t.dbl NOT IN (0, 'NaN')
        WHEN t.kind IN (@STRING, @LANG_STRING) THEN t.lex <> ''
        WHEN t.kind = @ILL_TYPED AND obdb_meta.kind_of_datatype(t.tag) NOT IN (@DATE_TIME, @DATE)
            THEN false
    END;
END $$;

CREATE TYPE obdb_meta.sort_key AS (
    rank int, dbl float8, num numeric, lex text COLLATE "C", tag text COLLATE "C"
);

CREATE FUNCTION obdb_meta.sort_key(t obdb_meta.term) RETURNS obdb_meta.sort_key
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    IF t.kind BETWEEN @INTEGER AND @DATE THEN
        RETURN ROW(
            obdb_meta.sort_rank(t.kind), obdb_meta.promoted(t, @DOUBLE),
            coalesce(t.num, t.dbl::numeric), NULL, NULL
        )::obdb_meta.sort_key;
    ELSIF t.num IS NOT NULL THEN
        RETURN ROW(obdb_meta.time_rank(t.tag), NULL, t.num, NULL, NULL)::obdb_meta.sort_key;
    ELSIF t.kind = @TRIPLE THEN
        RETURN ROW(
            obdb_meta.sort_rank(t.kind), NULL, NULL, obdb_meta.triple_key(t.lex), ''
        )::obdb_meta.sort_key;
    END IF;
    RETURN ROW(
        obdb_meta.sort_rank(t.kind), NULL, NULL, obdb_meta.string_key(t.lex), coalesce(t.tag, '')
    )::obdb_meta.sort_key;
END $$;
