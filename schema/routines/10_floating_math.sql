-- XPath's math: functions, which give NaN, an infinity or zero where PostgreSQL's raise an error.

CREATE FUNCTION obdb_meta.math(name text, x float8) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN CASE
        WHEN x = 'NaN' THEN x
        WHEN name = 'exp' THEN CASE
            WHEN x > 709.782712893384::float8 THEN 'Infinity'
            WHEN x < -745.1332191019411::float8 THEN 0
            ELSE exp(x)
        END
        WHEN name IN ('log', 'log10', 'sqrt') THEN CASE
            WHEN x < 0 THEN 'NaN'
            WHEN name = 'sqrt' THEN sqrt(x)
            WHEN x = 0 THEN '-Infinity'
            WHEN name = 'log' THEN ln(x)
            ELSE log(x)
        END
        WHEN name = 'atan' THEN atan(x)
        WHEN name IN ('asin', 'acos') THEN CASE
            WHEN abs(x) > 1 THEN 'NaN' WHEN name = 'asin' THEN asin(x) ELSE acos(x)
        END
        WHEN abs(x) = 'Infinity' THEN 'NaN'
        WHEN name = 'sin' THEN sin(x)
        WHEN name = 'cos' THEN cos(x)
        WHEN name = 'tan' THEN tan(x)
    END;
END $$;

CREATE FUNCTION obdb_meta.power(x float8, y float8) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    is_odd boolean := CASE
        WHEN abs(y) BETWEEN 1 AND 1e16 THEN y = floor(y) AND y / 2 <> floor(y / 2) ELSE false
    END;
    way float8 := CASE WHEN is_odd AND obdb_meta.is_negative(x) THEN -1 ELSE 1 END;
    size float8;
BEGIN
    IF x = 'NaN' OR NOT obdb_meta.is_ordinary(y) AND x <> 0 OR y IN (0, 'NaN') THEN
        RETURN x ^ y;
    ELSIF NOT obdb_meta.is_ordinary(x) THEN
        RETURN way * CASE WHEN (x = 0) = (y < 0) THEN 'Infinity'::float8 ELSE 0 END;
    ELSIF x < 0 AND y <> floor(y) THEN
        RETURN 'NaN';
    END IF;
    size := obdb_meta.multiply_doubles(y, ln(abs(x)));
    IF size BETWEEN -745.13 AND 709.78 THEN
        RETURN x ^ y;
    ELSIF size BETWEEN -746 AND 710 THEN
        -- At the very edge of the doubles, the square of the root tells which side it is on.
        size := abs(x) ^ (y / 2);
        RETURN way * CASE WHEN y = 1 THEN abs(x) ELSE obdb_meta.multiply_doubles(size, size) END;
    END IF;
    RETURN way * CASE WHEN size > 0 THEN 'Infinity'::float8 ELSE 0 END;
END $$;
