-- Exact arithmetic, and arithmetic on boxes, whose kinds are known only when the query runs.
-- A box that holds an intermediate result has no lexical form until `written` adds it.

-- NULL for a number too long to be a value, well before `numeric` would overflow.
CREATE FUNCTION obdb_meta.within_limits(x numeric) RETURNS numeric
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN nullif(
    nullif(
        numeric_larger(numeric_smaller(x, 1e@LONGEST_VALUE), -1e@LONGEST_VALUE),
        1e@LONGEST_VALUE
    ),
    -1e@LONGEST_VALUE
);

-- At least 24 places. PostgreSQL takes the scale from the operands, so theirs are made canonical.
CREATE FUNCTION obdb_meta.divide_exact(a numeric, b numeric) RETURNS numeric
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN obdb_meta.within_limits((trim_scale(a) + 0e-24) / nullif(trim_scale(b), 0));

CREATE FUNCTION obdb_meta.round_half_up(x numeric) RETURNS numeric
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN floor(x + 0.5);

CREATE FUNCTION obdb_meta.exact_number(x numeric, kind int) RETURNS obdb_meta.term
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN ROW(kind, NULL, NULL, x, NULL)::obdb_meta.term;
END $$;

CREATE FUNCTION obdb_meta.floating_number(x float8, kind int) RETURNS obdb_meta.term
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN ROW(kind, NULL, NULL, NULL, x)::obdb_meta.term;
END $$;

CREATE FUNCTION obdb_meta.written(number obdb_meta.term) RETURNS obdb_meta.term
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN ROW(
        number.kind,
        coalesce(trim_scale(number.num)::text, obdb_meta.floating_lex(number.dbl, number.kind)),
        NULL, number.num, number.dbl
    )::obdb_meta.term;
END $$;

-- The number as a float or a double; NULL if it is no number, or of a higher kind.
CREATE FUNCTION obdb_meta.promoted(number obdb_meta.term, kind int) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN CASE
        WHEN number.kind NOT BETWEEN @INTEGER AND kind THEN NULL
        WHEN number.kind >= @FLOAT THEN number.dbl
        WHEN kind = @FLOAT THEN obdb_meta.to_single(obdb_meta.to_double(number.num))
        ELSE obdb_meta.to_double(number.num)
    END;
END $$;

CREATE FUNCTION obdb_meta.calculate(operator text, a obdb_meta.term, b obdb_meta.term)
RETURNS obdb_meta.term LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    kind int := greatest(a.kind, b.kind, CASE WHEN operator = '/' THEN @DECIMAL END);
    x float8;
    y float8;
BEGIN
    IF kind > @DOUBLE OR least(a.kind, b.kind) < @INTEGER THEN
        RETURN NULL;
    ELSIF kind <= @DECIMAL THEN
        RETURN obdb_meta.exact_number(
            CASE operator
                WHEN '+' THEN a.num + b.num
                WHEN '-' THEN a.num - b.num
                WHEN '*' THEN obdb_meta.within_limits(a.num * b.num)
                ELSE obdb_meta.divide_exact(a.num, b.num)
            END,
            kind
        );
    END IF;
    x := coalesce(a.dbl, obdb_meta.promoted(a, kind));
    y := coalesce(b.dbl, obdb_meta.promoted(b, kind));
    x := CASE operator
        WHEN '+' THEN obdb_meta.add_doubles(x, y)
        WHEN '-' THEN obdb_meta.add_doubles(x, -y)
        WHEN '*' THEN obdb_meta.multiply_doubles(x, y)
        ELSE obdb_meta.divide_doubles(x, y)
    END;
    RETURN ROW(
        kind, NULL, NULL, NULL, CASE WHEN kind = @FLOAT THEN obdb_meta.to_single(x) ELSE x END
    )::obdb_meta.term;
END $$;

CREATE FUNCTION obdb_meta.calculate(operator text, a obdb_meta.term) RETURNS obdb_meta.term
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    IF a.kind NOT BETWEEN @INTEGER AND @DOUBLE THEN
        RETURN NULL;
    END IF;
    RETURN CASE operator
        WHEN 'UNARY+' THEN ROW(a.kind, NULL, NULL, a.num, a.dbl)::obdb_meta.term
        WHEN 'UNARY-' THEN ROW(a.kind, NULL, NULL, -a.num, -a.dbl)::obdb_meta.term
        WHEN 'ABS' THEN ROW(a.kind, NULL, NULL, abs(a.num), abs(a.dbl))::obdb_meta.term
        WHEN 'CEIL' THEN ROW(a.kind, NULL, NULL, ceil(a.num), ceil(a.dbl))::obdb_meta.term
        WHEN 'FLOOR' THEN ROW(a.kind, NULL, NULL, floor(a.num), floor(a.dbl))::obdb_meta.term
        WHEN 'ROUND' THEN ROW(
            a.kind, NULL, NULL, obdb_meta.round_half_up(a.num), obdb_meta.round_half_up(a.dbl)
        )::obdb_meta.term
    END;
END $$;
