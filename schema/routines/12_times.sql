-- Dates and times, as seconds since 1970 in `numeric`. The calendar repeats every 400 years, so any
-- year is moved into the range of PostgreSQL's dates and back.

CREATE FUNCTION obdb_meta.floor_mod(x numeric, period int) RETURNS numeric
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN mod(mod(x, period) + period, period);

CREATE FUNCTION obdb_meta.has_zone(lex text) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN right(lex, 6) COLLATE "C" LIKE ANY (ARRAY['%Z', '+__:__', '-__:__']);

CREATE FUNCTION obdb_meta.zone_of(lex text) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN CASE
        WHEN right(lex, 1) = 'Z' THEN 'Z' WHEN obdb_meta.has_zone(lex) THEN right(lex, 6) ELSE ''
    END;
END $$;

-- Minutes east of UTC; 0 without a zone.
CREATE FUNCTION obdb_meta.zone_minutes(lex text) RETURNS int
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    zone text := right(lex, 6);
BEGIN
    IF zone COLLATE "C" !~ '^[+-][0-9][0-9]:[0-9][0-9]$' THEN
        RETURN 0;
    END IF;
    RETURN left(zone, 3)::int * 60 + (left(zone, 1) || right(zone, 2))::int;
END $$;

CREATE FUNCTION obdb_meta.zone_duration(lex text) RETURNS obdb_meta.term
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    minutes int := obdb_meta.zone_minutes(lex);
BEGIN
    IF NOT obdb_meta.has_zone(lex) THEN
        RETURN NULL;
    END IF;
    RETURN ROW(
        @OTHER,
        CASE WHEN minutes = 0 THEN 'PT0S' WHEN minutes < 0 THEN '-PT' ELSE 'PT' END
            || coalesce(nullif(abs(minutes) / 60, 0)::text || 'H', '')
            || coalesce(nullif(mod(abs(minutes), 60), 0)::text || 'M', ''),
        'http://www.w3.org/2001/XMLSchema#dayTimeDuration', NULL, NULL
    )::obdb_meta.term;
END $$;

-- A time without a zone may be up to 14 hours off, so that its order with a zoned one is unknown.
CREATE FUNCTION obdb_meta.time_difference(difference numeric, is_one_zoned boolean) RETURNS numeric
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN CASE WHEN NOT is_one_zoned OR abs(difference) > 14 * 3600 THEN difference END;
END $$;

-- The seconds of a date or a time in its own zone.
CREATE FUNCTION obdb_meta.local_seconds(t obdb_meta.term) RETURNS numeric
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN CASE
        WHEN t.kind IN (@DATE_TIME, @DATE) THEN t.num + obdb_meta.zone_minutes(t.lex) * 60
    END;
END $$;

CREATE FUNCTION obdb_meta.clock_seconds(t obdb_meta.term) RETURNS numeric
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN CASE WHEN t.kind = @DATE_TIME THEN t.num + obdb_meta.zone_minutes(t.lex) * 60 END;
END $$;

CREATE FUNCTION obdb_meta.date_part(name text, seconds numeric) RETURNS numeric
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    days numeric := div(seconds - obdb_meta.floor_mod(seconds, 86400), 86400);
    day_of_cycle int := obdb_meta.floor_mod(days, 146097);
BEGIN
    RETURN pg_catalog.date_part(name, DATE '1970-01-01' + day_of_cycle)::int
        + CASE WHEN name = 'year' THEN div(days - day_of_cycle, 146097) * 400 ELSE 0 END;
END $$;

-- The text must have the kind's lexical pattern. NULL if its month has no such day.
CREATE FUNCTION obdb_meta.parse_time(lex text) RETURNS numeric
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    year_length int := strpos(substr(lex, 2), '-');
    year numeric := left(lex, year_length)::numeric;
    year_of_cycle int := obdb_meta.floor_mod(year, 400);
    -- -MM-DD, or -MM-DDThh:mm:ss
    rest text := substr(left(lex, length(lex) - length(obdb_meta.zone_of(lex))), year_length + 1);
    month int := substr(rest, 2, 2)::int;
    day date := make_date(2000 + year_of_cycle, month, 1) + (substr(rest, 5, 2)::int - 1);
    seconds numeric := -60 * obdb_meta.zone_minutes(lex);
BEGIN
    IF extract(month FROM day) <> month THEN
        RETURN NULL;
    ELSIF length(rest) > 6 THEN
        seconds := seconds + substr(rest, 8, 2)::int * 3600 + substr(rest, 11, 2)::int * 60
            + substr(rest, 14)::numeric;
    END IF;
    RETURN seconds
        + 86400 * (day - DATE '1970-01-01' + div(year - year_of_cycle - 2000, 400) * 146097);
END $$;

-- The canonical form of a date or a time, written as a term of the given kind.
CREATE FUNCTION obdb_meta.time_lex(t obdb_meta.term, kind int) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    seconds numeric := obdb_meta.local_seconds(t);
    year numeric := obdb_meta.date_part('year', seconds);
    clock numeric := obdb_meta.floor_mod(seconds, 86400);
    zone text := obdb_meta.zone_of(t.lex);
BEGIN
    RETURN CASE WHEN year < 0 THEN '-' ELSE '' END
        || lpad(abs(year)::text, greatest(4, length(abs(year)::text)), '0')
        || '-' || lpad(obdb_meta.date_part('month', seconds)::text, 2, '0')
        || '-' || lpad(obdb_meta.date_part('day', seconds)::text, 2, '0')
        || CASE WHEN kind = @DATE THEN '' ELSE
            'T' || lpad(div(clock, 3600)::text, 2, '0')
            || ':' || lpad(div(mod(clock, 3600), 60)::text, 2, '0')
            || ':' || substr(trim_scale(100 + mod(clock, 60))::text, 2)
        END
        || CASE WHEN zone IN ('+00:00', '-00:00') THEN 'Z' ELSE zone END;
END $$;

-- The start of the transaction: the statement's own time moves with every FETCH from a cursor.
CREATE FUNCTION obdb_meta.now() RETURNS obdb_meta.term
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    t obdb_meta.term := ROW(
        @DATE_TIME, 'Z', NULL, extract(epoch FROM transaction_timestamp()), NULL
    );
BEGIN
    t.lex := obdb_meta.time_lex(t, @DATE_TIME);
    RETURN t;
END $$;
