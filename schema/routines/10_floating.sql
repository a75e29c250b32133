-- IEEE arithmetic. PostgreSQL raises an error where IEEE gives an infinity or rounds to zero, so
-- these functions see such results coming. A float is held in the double of the same value.

CREATE FUNCTION obdb_meta.is_negative(x float8) RETURNS boolean  -- true for -0 too
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN atan2(x, -1) < 0;

CREATE FUNCTION obdb_meta.to_single(x float8) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN CASE
        WHEN abs(x) >= 2::float8 ^ 128 - 2::float8 ^ 103 THEN x * 'Infinity'::float8
        WHEN abs(x) <= 2::float8 ^ -150 THEN x * 0
        ELSE x::float4::float8
    END;
END $$;

-- The text must be a lexical form of xsd:double.
CREATE FUNCTION obdb_meta.parse_double(lex text) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    parts text[];
BEGIN
    IF pg_input_is_valid(lex, 'float8') THEN
        RETURN lex::float8;
    END IF;
    parts := string_to_array(replace(lex, 'E', 'e'), 'e');
    RETURN sign(parts[1]::numeric)::float8 * CASE
        WHEN log(abs(parts[1]::numeric)) + coalesce(parts[2]::numeric, 0) > 0
        THEN 'Infinity'::float8 ELSE 0
    END;
END $$;

CREATE FUNCTION obdb_meta.to_double(x numeric) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN CASE
        WHEN abs(x) BETWEEN 1e-300 AND 1e300 OR x = 0 THEN x::float8
        WHEN abs(x) > 1e309 THEN sign(x)::float8 * 'Infinity'::float8
        WHEN abs(x) < 1e-325 THEN sign(x)::float8 * 0
        ELSE obdb_meta.parse_double(x::text)
    END;
END $$;

-- The decimal with the fewest digits that reads back as this finite float or double.
CREATE FUNCTION obdb_meta.shortest_decimal(x float8, kind int) RETURNS numeric
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET extra_float_digits = 1 AS $$
BEGIN
    -- PostgreSQL's output avoids a decimal midway between two doubles, such as 1e23.
    RETURN trim_scale(CASE
        WHEN kind = @FLOAT AND abs(x) < 3.5e38 THEN obdb_meta.to_single(x)::float4::text::numeric
        WHEN abs(x) NOT BETWEEN 1e15 AND 1e308 THEN x::text::numeric
        WHEN x::numeric::float8 = x THEN x::numeric
        ELSE x::text::numeric
    END);
END $$;

CREATE FUNCTION obdb_meta.floating_lex(x float8, kind int) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    written text;
    digits text;
BEGIN
    IF x IN (0, 'Infinity', '-Infinity', 'NaN') THEN
        RETURN CASE WHEN obdb_meta.is_negative(x) THEN '-' ELSE '' END
            || CASE x WHEN 0 THEN '0.0E0' WHEN 'NaN' THEN 'NaN' ELSE 'INF' END;
    END IF;
    written := obdb_meta.shortest_decimal(abs(x), kind)::text;
    digits := btrim(replace(written, '.', ''), '0');
    RETURN CASE WHEN x < 0 THEN '-' ELSE '' END
        || left(digits, 1) || '.' || coalesce(nullif(substr(digits, 2), ''), '0') || 'E'
        || CASE
            WHEN starts_with(written, '0') THEN length(digits) + 1 - length(written)
            ELSE length(split_part(written, '.', 1)) - 1
        END::text;
END $$;

CREATE FUNCTION obdb_meta.add_doubles(a float8, b float8) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    -- An addend below 1e290 is lost in the rounding of the greatest double.
    IF abs(a) < 1e290::float8 OR abs(b) < 1e290::float8 THEN
        RETURN a + b;
    END IF;
    IF abs(a / 2 + b / 2) >= 2::float8 ^ 1023 THEN
        RETURN (a / 2 + b / 2) * 'Infinity'::float8;
    END IF;
    RETURN a + b;
END $$;

CREATE FUNCTION obdb_meta.is_ordinary(x float8) RETURNS boolean  -- finite and not zero
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN abs(x) NOT IN (0, 'Infinity', 'NaN');

-- Logarithms settle the clear cases. Near a limit, the operation is tried on scaled operands.
CREATE FUNCTION obdb_meta.multiply_doubles(a float8, b float8) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    size float8;
BEGIN
    IF abs(a) BETWEEN 1e-150::float8 AND 1e150::float8
        AND abs(b) BETWEEN 1e-150::float8 AND 1e150::float8
        OR NOT (obdb_meta.is_ordinary(a) AND obdb_meta.is_ordinary(b))
    THEN
        RETURN a * b;
    END IF;
    size := ln(abs(a)) + ln(abs(b));
    IF size BETWEEN 709 AND 710 THEN
        IF abs(a / 4 * b) >= 2::float8 ^ 1022 THEN
            size := 'Infinity';
        END IF;
    ELSIF size BETWEEN -746 AND -744 THEN
        IF abs(a * 2::float8 ^ 100 * b) <= 2::float8 ^ -975 THEN
            size := '-Infinity';
        END IF;
    END IF;
    IF size BETWEEN -746 AND 710 THEN
        RETURN a * b;
    END IF;
    RETURN sign(a) * sign(b) * CASE WHEN size > 0 THEN 'Infinity'::float8 ELSE 0 END;
END $$;

CREATE FUNCTION obdb_meta.divide_doubles(a float8, b float8) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    size float8;
BEGIN
    IF b = 0 THEN
        RETURN CASE WHEN obdb_meta.is_negative(b) THEN -a ELSE a END * 'Infinity'::float8;
    ELSIF abs(a) BETWEEN 1e-150::float8 AND 1e150::float8
        AND abs(b) BETWEEN 1e-150::float8 AND 1e150::float8
        OR NOT (obdb_meta.is_ordinary(a) AND obdb_meta.is_ordinary(b))
    THEN
        RETURN a / b;
    END IF;
    size := ln(abs(a)) - ln(abs(b));
    IF size BETWEEN 709 AND 710 THEN
        IF abs(a / 4 / b) >= 2::float8 ^ 1022 THEN
            size := 'Infinity';
        END IF;
    ELSIF size BETWEEN -746 AND -744 THEN
        IF abs(a * 2::float8 ^ 100 / b) <= 2::float8 ^ -975 THEN
            size := '-Infinity';
        END IF;
    END IF;
    IF size BETWEEN -746 AND 710 THEN
        RETURN a / b;
    END IF;
    RETURN sign(a) * sign(b) * CASE WHEN size > 0 THEN 'Infinity'::float8 ELSE 0 END;
END $$;

-- Adding 0.5 first would round up 0.49999999999999994, and lose the sign of -0.
CREATE FUNCTION obdb_meta.round_half_up(x float8) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN CASE WHEN x - floor(x) >= 0.5 THEN ceil(x) ELSE floor(x) END;
END $$;

-- The sign of the difference, or 2 if there is a NaN.
CREATE FUNCTION obdb_meta.compare_doubles(a float8, b float8) RETURNS int
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN CASE WHEN a = 'NaN' OR b = 'NaN' THEN 2 WHEN a < b THEN -1 WHEN a > b THEN 1 ELSE 0 END;
END $$;
