-- What SUM, AVG, MIN, MAX and GROUP_CONCAT need beyond PostgreSQL's own aggregates.

CREATE AGGREGATE obdb_meta.sum_doubles(float8) (
    SFUNC = obdb_meta.add_doubles, COMBINEFUNC = obdb_meta.add_doubles,
    STYPE = float8, INITCOND = '0', PARALLEL = SAFE
);

-- Exact and floating addends are summed apart. `kind` is the highest among them; after an error
-- it is above every number's, or `exact` is NULL.
CREATE TYPE obdb_meta.total AS (kind int, count bigint, exact numeric, floating float8);

CREATE FUNCTION obdb_meta.add_to_total(total obdb_meta.total, t obdb_meta.term)
RETURNS obdb_meta.total LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
    RETURN ROW(
        greatest(total.kind, CASE WHEN t.kind >= @INTEGER THEN t.kind ELSE @OTHER END),
        total.count + 1,
        total.exact + coalesce(t.num, 0),
        coalesce(obdb_meta.add_doubles(total.floating, t.dbl), total.floating)
    )::obdb_meta.total;
END $$;

CREATE FUNCTION obdb_meta.add_totals(a obdb_meta.total, b obdb_meta.total)
RETURNS obdb_meta.total LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN ROW(
        greatest(a.kind, b.kind), a.count + b.count, a.exact + b.exact,
        obdb_meta.add_doubles(a.floating, b.floating)
    )::obdb_meta.total;
END $$;

CREATE AGGREGATE obdb_meta.total_of(obdb_meta.term) (
    SFUNC = obdb_meta.add_to_total, COMBINEFUNC = obdb_meta.add_totals,
    STYPE = obdb_meta.total, INITCOND = '(@INTEGER,0,0,0)', PARALLEL = SAFE
);

CREATE FUNCTION obdb_meta.sum(total obdb_meta.total) RETURNS obdb_meta.term
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    x float8;
BEGIN
    IF total.kind > @DOUBLE THEN
        RETURN NULL;
    ELSIF total.kind <= @DECIMAL THEN
        RETURN obdb_meta.exact_number(total.exact, total.kind);
    END IF;
    x := obdb_meta.add_doubles(total.floating, obdb_meta.to_double(total.exact));
    RETURN obdb_meta.floating_number(
        CASE WHEN total.kind = @FLOAT THEN obdb_meta.to_single(x) ELSE x END, total.kind
    );
END $$;

CREATE FUNCTION obdb_meta.average(total obdb_meta.total) RETURNS obdb_meta.term
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    IF total.count = 0 THEN
        RETURN obdb_meta.sum(total);
    END IF;
    RETURN obdb_meta.calculate(
        '/', obdb_meta.sum(total), obdb_meta.exact_number(total.count, @INTEGER)
    );
END $$;

-- The months and the seconds of durations, their number, and their parts. NULL after anything else.
CREATE FUNCTION obdb_meta.add_durations(a numeric[], b numeric[]) RETURNS numeric[]
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
RETURN ARRAY[a[1] + b[1], a[2] + b[2], a[3] + b[3], a[4]::int | b[4]::int];

CREATE FUNCTION obdb_meta.add_duration(total numeric[], t obdb_meta.term) RETURNS numeric[]
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
    RETURN obdb_meta.add_durations(
        total, ARRAY[obdb_meta.months_of(t), obdb_meta.seconds_of(t), 1, obdb_meta.parts_of(t)]
    );
END $$;

CREATE AGGREGATE obdb_meta.total_duration(obdb_meta.term) (
    SFUNC = obdb_meta.add_duration, COMBINEFUNC = obdb_meta.add_durations,
    STYPE = numeric[], INITCOND = '{0,0,0,0}', PARALLEL = SAFE
);

-- NULL for an empty group.
CREATE FUNCTION obdb_meta.sum(total numeric[]) RETURNS obdb_meta.term
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN obdb_meta.duration(total[1], total[2], nullif(total[4], 0)::int);

CREATE FUNCTION obdb_meta.average(total numeric[]) RETURNS obdb_meta.term
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN obdb_meta.scaled('/', obdb_meta.sum(total), obdb_meta.exact_number(total[3], @INTEGER));

-- MIN and MAX pick among these. Rank -1 is an unbound value.
CREATE TYPE obdb_meta.keyed_id AS (
    rank int, dbl float8, num numeric, lex text COLLATE "C", tag text COLLATE "C", id bigint
);
CREATE TYPE obdb_meta.keyed_term AS (key obdb_meta.sort_key, term obdb_meta.term);

CREATE FUNCTION obdb_meta.keyed_term(t obdb_meta.term) RETURNS obdb_meta.keyed_term
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
    RETURN ROW(
        coalesce(obdb_meta.sort_key(t), '(-1,,,,)'::obdb_meta.sort_key), t
    )::obdb_meta.keyed_term;
END $$;

-- STR of each term.
CREATE FUNCTION obdb_meta.lexical_forms(terms obdb_meta.term[]) RETURNS text[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN ARRAY(SELECT CASE WHEN kind NOT IN (@BLANK, @TRIPLE) THEN lex END FROM unnest(terms));
END $$;

-- NULL if one of the strings is. The array itself is NULL for an empty group.
CREATE FUNCTION obdb_meta.join_strings(strings text[], separator text) RETURNS text
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
    RETURN CASE WHEN array_position(strings, NULL) IS NULL THEN
        coalesce(array_to_string(strings, separator), '')
    END;
END $$;
