-- The XSD casts, by section 19 of XPath's Functions and Operators.

-- A string read as a term of the kind, or NULL if it is none. Any other term is left as it is.
CREATE FUNCTION obdb_meta.read_as(t obdb_meta.term, kind int) RETURNS obdb_meta.term
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    IF t.kind <> @STRING THEN
        RETURN t;
    END IF;
    t := obdb_meta.literal(btrim(t.lex, E' \t\n\r'), obdb_meta.usual_datatype(kind));
    RETURN CASE WHEN t.kind = kind THEN t END;
END $$;

-- Every digit of the whole part, where PostgreSQL's own cast keeps 15.
CREATE FUNCTION obdb_meta.whole_part(x float8) RETURNS numeric
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    halvings int := greatest(floor(ln(abs(x) + 1) / ln(2::float8)) - 60, 0);
BEGIN
    RETURN trunc(trunc(x / 2::float8 ^ halvings)::bigint * 2::numeric ^ halvings);
END $$;

CREATE FUNCTION obdb_meta.cast_to_exact(t obdb_meta.term, kind int) RETURNS numeric
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    IF t.kind = @STRING AND length(t.lex) < 20 AND t.lex COLLATE "C" ~ '^-?[0-9]+$' THEN
        RETURN t.lex::numeric;
    END IF;
    t := obdb_meta.read_as(t, kind);
    RETURN CASE
        WHEN t.kind IN (@INTEGER, @DECIMAL, @BOOLEAN)
            THEN CASE WHEN kind = @INTEGER THEN trunc(t.num) ELSE t.num END
        WHEN abs(t.dbl) < 'Infinity' THEN CASE
            WHEN kind = @INTEGER THEN obdb_meta.whole_part(t.dbl)
            ELSE obdb_meta.shortest_decimal(t.dbl, t.kind)
        END
    END;
END $$;

CREATE FUNCTION obdb_meta.derived_integer(x numeric, datatype text) RETURNS obdb_meta.term
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN CASE WHEN x <@ obdb_meta.integer_range(datatype) THEN
        ROW(@INTEGER, x::text, datatype, x, NULL)::obdb_meta.term
    END;
END $$;

CREATE FUNCTION obdb_meta.cast_to_floating(t obdb_meta.term, kind int) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    x float8;
BEGIN
    t := obdb_meta.read_as(t, kind);
    IF t.kind BETWEEN @INTEGER AND @BOOLEAN THEN
        x := coalesce(t.dbl, obdb_meta.to_double(t.num));
    END IF;
    RETURN CASE WHEN kind = @FLOAT THEN obdb_meta.to_single(x) ELSE x END;
END $$;

CREATE FUNCTION obdb_meta.cast_to_boolean(t obdb_meta.term) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    t := obdb_meta.read_as(t, @BOOLEAN);
    RETURN CASE WHEN t.kind BETWEEN @INTEGER AND @BOOLEAN THEN obdb_meta.effective_boolean(t) END;
END $$;

-- A moment can lose parts, and a date can gain a clock. A duration loses the part it must.
CREATE FUNCTION obdb_meta.cast_to_time(t obdb_meta.term, datatype text) RETURNS obdb_meta.term
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    wanted int := obdb_meta.time_parts(datatype);
    parts int;
BEGIN
    IF t.kind = @STRING THEN
        t := obdb_meta.literal(btrim(t.lex, E' \t\n\r'), datatype);
    END IF;
    parts := obdb_meta.parts_of(t);
    IF wanted >= @MONTHS_PART THEN
        RETURN obdb_meta.duration(
            obdb_meta.months_of(t) * (wanted & @MONTHS_PART > 0)::int,
            obdb_meta.seconds_of(t) * (wanted & @SECONDS_PART > 0)::int, wanted
        );
    ELSIF (parts & wanted = wanted OR parts = @DATE_TYPE AND wanted = @DATE_TIME_TYPE)
        IS NOT TRUE
    THEN
        RETURN NULL;
    END IF;
    t := obdb_meta.moment(obdb_meta.local_seconds(t, parts), obdb_meta.zone_of(t.lex), wanted);
    IF datatype <> obdb_meta.time_datatype(wanted) THEN  -- xsd:dateTimeStamp
        RETURN CASE WHEN obdb_meta.has_zone(t.lex) THEN obdb_meta.literal(t.lex, datatype) END;
    END IF;
    RETURN t;
END $$;

CREATE FUNCTION obdb_meta.cast_to_string(t obdb_meta.term) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN CASE
        WHEN t.kind IN (@INTEGER, @DECIMAL) THEN trim_scale(t.num)::text
        WHEN t.kind IN (@FLOAT, @DOUBLE) THEN CASE
            WHEN t.dbl = 0 THEN CASE WHEN obdb_meta.is_negative(t.dbl) THEN '-0' ELSE '0' END
            WHEN abs(t.dbl) >= 1e-6 AND abs(t.dbl) < 1e6
                THEN obdb_meta.shortest_decimal(t.dbl, t.kind)::text
            ELSE obdb_meta.floating_lex(t.dbl, t.kind)
        END
        WHEN t.kind = @BOOLEAN THEN (t.num = 1)::text
        WHEN t.num IS NOT NULL
            THEN (obdb_meta.cast_to_time(t, obdb_meta.time_datatype(obdb_meta.parts_of(t)))).lex
        WHEN t.kind NOT IN (@BLANK, @TRIPLE) THEN t.lex
    END;
END $$;
