-- Dates and times, as seconds since 1970 in `numeric`. The calendar repeats every 400 years, so any
-- year is moved into the range of PostgreSQL's dates and back. `parts` is a `times.TimeType`.

-- NULL unless the term is a well-formed time or duration.
CREATE FUNCTION obdb_meta.parts_of(t obdb_meta.term) RETURNS int
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN CASE
    WHEN (t).kind = @DATE_TIME THEN @DATE_TIME_TYPE
    WHEN (t).kind = @DATE THEN @DATE_TYPE
    WHEN (t).kind = @OTHER AND (t).num IS NOT NULL THEN obdb_meta.time_parts((t).tag)
END;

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
BEGIN
    RETURN CASE WHEN obdb_meta.has_zone(lex) THEN
        obdb_meta.duration(0, obdb_meta.zone_minutes(lex) * 60, @SECONDS_PART)
    END;
END $$;

-- A time without a zone may be up to 14 hours off, so that its order with a zoned one is unknown.
CREATE FUNCTION obdb_meta.time_difference(difference numeric, is_one_zoned boolean) RETURNS numeric
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN CASE WHEN NOT is_one_zoned OR abs(difference) > @WIDEST_ZONE THEN difference END;
END $$;

-- The seconds of a moment in its own zone, if it has one of the wanted parts.
CREATE FUNCTION obdb_meta.local_seconds(t obdb_meta.term, wanted int) RETURNS numeric
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN CASE
        WHEN obdb_meta.parts_of(t) & wanted > 0 THEN t.num + obdb_meta.zone_minutes(t.lex) * 60
    END;
END $$;

CREATE FUNCTION obdb_meta.moment_text(t obdb_meta.term) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN CASE WHEN obdb_meta.parts_of(t) < @MONTHS_PART THEN t.lex END;
END $$;

-- Months are counted from January of the year 0.
CREATE FUNCTION obdb_meta.month_start(month numeric) RETURNS numeric
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    of_cycle int := obdb_meta.floor_mod(month, 4800);
BEGIN
    RETURN 86400 * (
        make_date(2000 + of_cycle / 12, of_cycle % 12 + 1, 1) - DATE '1970-01-01'
        + (div(month - of_cycle, 4800) - 5) * 146097
    );
END $$;

-- The least id that an inline date has if it starts no earlier than that.
CREATE FUNCTION obdb_meta.first_date(seconds numeric) RETURNS bigint
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN @DATE_ZERO + ceil(least(greatest(seconds, -1e12), 1e12) / 86400.000000000)::bigint;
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

-- The twin of `times.time_value`.
CREATE FUNCTION obdb_meta.time_value(lex text, datatype text) RETURNS numeric
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    parts int := obdb_meta.time_parts(datatype);
    zone text;
BEGIN
    IF parts IS NULL OR lex COLLATE "C" !~ obdb_meta.time_pattern(datatype) THEN
        RETURN NULL;
    ELSIF parts >= @MONTHS_PART THEN
        RETURN obdb_meta.parse_duration(lex);
    END IF;
    zone := obdb_meta.zone_of(lex);
    lex := left(lex, length(lex) - length(zone));
    RETURN obdb_meta.parse_time(CASE parts
        WHEN @G_YEAR_TYPE THEN lex || '-01-01'
        WHEN @G_YEAR_MONTH_TYPE THEN lex || '-01'
        WHEN @G_MONTH_TYPE THEN '1972' || substr(lex, 2) || '-01'
        WHEN @G_MONTH_DAY_TYPE THEN '1972' || substr(lex, 2)
        WHEN @G_DAY_TYPE THEN '1972-01' || substr(lex, 3)
        WHEN @TIME_TYPE THEN '1972-01-01T' || CASE WHEN lex ^@ '24' THEN '00:00:00' ELSE lex END
        ELSE lex
    END || zone);
END $$;

-- The moment, in its canonical form, that has these parts of a time in its own zone.
CREATE FUNCTION obdb_meta.moment(seconds numeric, zone text, parts int) RETURNS obdb_meta.term
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    year numeric := obdb_meta.date_part('year', seconds);
    clock numeric := obdb_meta.floor_mod(seconds, 86400);
    lex text := concat(
        CASE
            WHEN parts = @TIME_TYPE THEN ''
            WHEN parts = @G_DAY_TYPE THEN '--'
            WHEN parts & @YEAR_PART = 0 THEN '-'
            ELSE CASE WHEN year < 0 THEN '-' ELSE '' END
                || lpad(abs(year)::text, greatest(4, length(abs(year)::text)), '0')
        END,
        CASE WHEN parts & @MONTH_PART > 0 THEN
            '-' || lpad(obdb_meta.date_part('month', seconds)::text, 2, '0')
        END,
        CASE WHEN parts & @DAY_PART > 0 THEN
            '-' || lpad(obdb_meta.date_part('day', seconds)::text, 2, '0')
        END,
        CASE WHEN parts = @DATE_TIME_TYPE THEN 'T' END,
        CASE WHEN parts & @CLOCK_PART > 0 THEN
            lpad(div(clock, 3600)::text, 2, '0')
            || ':' || lpad(div(mod(clock, 3600), 60)::text, 2, '0')
            || ':' || substr(trim_scale(100 + mod(clock, 60))::text, 2)
        END,
        CASE WHEN zone IN ('+00:00', '-00:00') THEN 'Z' ELSE zone END
    );
    utc numeric := seconds - obdb_meta.zone_minutes(zone) * 60;
BEGIN
    RETURN CASE
        WHEN length(lex) > @LONGEST_VALUE THEN NULL
        WHEN parts = @DATE_TIME_TYPE THEN ROW(@DATE_TIME, lex, NULL, utc, NULL)::obdb_meta.term
        WHEN parts = @DATE_TYPE THEN ROW(@DATE, lex, NULL, trunc(utc - clock), NULL)::obdb_meta.term
        ELSE obdb_meta.literal(lex, obdb_meta.time_datatype(parts))
    END;
END $$;

-- The start of the transaction: the statement's own time moves with every FETCH from a cursor.
CREATE FUNCTION obdb_meta.now() RETURNS obdb_meta.term
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN obdb_meta.moment(extract(epoch FROM transaction_timestamp()), 'Z', @DATE_TIME_TYPE);
END $$;
