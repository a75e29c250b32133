-- Durations, and arithmetic on them and on moments, by sections 8 and 9 of XPath's Functions and
-- Operators. A duration is months and seconds of one sign. Its `num` is its length from the
-- reference month on, and the months are read from its lexical form.

-- The length of that many months from the start of a month.
CREATE FUNCTION obdb_meta.span(months numeric, start int) RETURNS numeric
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN CASE WHEN months = 0 THEN 0 ELSE
        obdb_meta.month_start(start + months) - obdb_meta.month_start(start)
    END;
END $$;

-- The text must be a lexical form of xsd:duration, here and in `parse_duration`.
CREATE FUNCTION obdb_meta.months_in(lex text) RETURNS numeric
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    head text := ltrim(split_part(lex, 'T', 1), '-P');
    years int := strpos(head, 'Y');
    months int := strpos(head, 'M');
BEGIN
    RETURN CASE WHEN starts_with(lex, '-') THEN -1 ELSE 1 END * (
        CASE WHEN years > 0 THEN 12 * left(head, years - 1)::numeric ELSE 0 END
        + CASE WHEN months > 0 THEN substr(left(head, months - 1), years + 1)::numeric ELSE 0 END
    );
END $$;

CREATE FUNCTION obdb_meta.parse_duration(lex text) RETURNS numeric
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    numbers numeric[] := regexp_match(
        lex COLLATE "C", '^-?P(?:.*Y)?(?:[0-9]+M)?(?:([0-9]+)D)?'
            '(?:T(?:([0-9]+)H)?(?:([0-9]+)M)?(?:([0-9.]+)S)?)?$'
    );
BEGIN
    RETURN obdb_meta.span(obdb_meta.months_in(lex), @REFERENCE_MONTH)
        + CASE WHEN starts_with(lex, '-') THEN -1 ELSE 1 END * (
            coalesce(numbers[1], 0) * 86400 + coalesce(numbers[2], 0) * 3600
            + coalesce(numbers[3], 0) * 60 + coalesce(numbers[4], 0)
        );
END $$;

-- These two are NULL for a term that is no duration.
CREATE FUNCTION obdb_meta.months_of(t obdb_meta.term) RETURNS numeric
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN CASE WHEN obdb_meta.parts_of(t) >= @MONTHS_PART THEN obdb_meta.months_in(t.lex) END;
END $$;

CREATE FUNCTION obdb_meta.seconds_of(t obdb_meta.term) RETURNS numeric
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN t.num - obdb_meta.span(obdb_meta.months_of(t), @REFERENCE_MONTH);
END $$;

-- In its canonical form. NULL if the signs differ.
CREATE FUNCTION obdb_meta.duration(months numeric, seconds numeric, parts int)
RETURNS obdb_meta.term LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    size numeric := abs(seconds);
    lex text := concat(
        CASE WHEN least(months, seconds) < 0 THEN '-' END, 'P',
        nullif(div(abs(months), 12), 0)::text || 'Y',
        nullif(trunc(mod(abs(months), 12)), 0)::text || 'M',
        nullif(div(size, 86400), 0)::text || 'D',
        CASE WHEN mod(size, 86400) > 0 THEN 'T' END,
        nullif(div(mod(size, 86400), 3600), 0)::text || 'H',
        nullif(div(mod(size, 3600), 60), 0)::text || 'M',
        nullif(trim_scale(mod(size, 60)), 0)::text || 'S'
    );
BEGIN
    IF sign(months) * sign(seconds) < 0 OR length(lex) > @LONGEST_VALUE THEN
        RETURN NULL;
    ELSIF lex = 'P' THEN
        lex := CASE WHEN parts = @MONTHS_PART THEN 'P0M' ELSE 'PT0S' END;
    END IF;
    RETURN ROW(
        @OTHER, lex, obdb_meta.time_datatype(parts),
        obdb_meta.span(months, @REFERENCE_MONTH) + seconds, NULL
    )::obdb_meta.term;
END $$;

-- XSD's partial order: the shorter must be shorter from each of four months on.
CREATE FUNCTION obdb_meta.compare_durations(a obdb_meta.term, b obdb_meta.term) RETURNS int
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    answer int := sign(a.num - b.num);
    months_a numeric := obdb_meta.months_in(a.lex);
    months_b numeric := obdb_meta.months_in(b.lex);
    seconds numeric;
    start int;
BEGIN
    IF months_a = months_b THEN
        RETURN answer;
    END IF;
    seconds := obdb_meta.seconds_of(a) - obdb_meta.seconds_of(b);
    FOREACH start IN ARRAY ARRAY[1697 * 12 + 1, 1903 * 12 + 2, 1903 * 12 + 6] LOOP
        IF sign(obdb_meta.span(months_a, start) - obdb_meta.span(months_b, start) + seconds)
            <> answer
        THEN
            RETURN NULL;
        END IF;
    END LOOP;
    RETURN nullif(answer, 0);
END $$;

-- The months go first, and a day that the new month lacks becomes its last.
CREATE FUNCTION obdb_meta.shifted(t obdb_meta.term, months numeric, seconds numeric)
RETURNS obdb_meta.term LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    own numeric := t.num + obdb_meta.zone_minutes(t.lex) * 60;
    month numeric;
BEGIN
    IF months <> 0 THEN
        month := obdb_meta.date_part('year', own) * 12 + obdb_meta.date_part('month', own) - 1;
        own := obdb_meta.floor_mod(own, 86400) + least(
            obdb_meta.month_start(month + months) + (obdb_meta.date_part('day', own) - 1) * 86400,
            obdb_meta.month_start(month + months + 1) - 86400
        );
    END IF;
    RETURN obdb_meta.moment(own + seconds, obdb_meta.zone_of(t.lex), obdb_meta.parts_of(t));
END $$;

-- A duration times a number, or divided by one. Months are rounded, so none may have both parts.
CREATE FUNCTION obdb_meta.scaled(operator text, t obdb_meta.term, number obdb_meta.term)
RETURNS obdb_meta.term LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    months numeric := obdb_meta.months_of(t);
    seconds numeric := obdb_meta.seconds_of(t);
    factor numeric := obdb_meta.cast_to_exact(number, @DECIMAL);
    size numeric := CASE
        WHEN months <> 0 AND seconds <> 0 THEN NULL
        WHEN operator = '*' THEN obdb_meta.within_limits((months + seconds) * factor)
        WHEN abs(number.dbl) = 'Infinity' THEN 0
        ELSE obdb_meta.divide_exact(months + seconds, factor)
    END;
BEGIN
    RETURN CASE
        WHEN months = 0 THEN obdb_meta.duration(0, size, obdb_meta.parts_of(t))
        ELSE obdb_meta.duration(obdb_meta.round_half_up(size), 0, obdb_meta.parts_of(t))
    END;
END $$;

-- `calculate` for operands that may be times or durations too. The result has its lexical form.
CREATE FUNCTION obdb_meta.calculate_any(operator text, a obdb_meta.term, b obdb_meta.term)
RETURNS obdb_meta.term LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    of_a int := obdb_meta.parts_of(a);
    of_b int := obdb_meta.parts_of(b);
    way int := CASE operator WHEN '+' THEN 1 WHEN '-' THEN -1 END;
BEGIN
    IF of_a IS NULL AND of_b IS NULL THEN
        RETURN obdb_meta.written(obdb_meta.calculate(operator, a, b));
    ELSIF way IS NULL THEN
        RETURN CASE
            WHEN of_a >= @MONTHS_PART AND b.kind BETWEEN @INTEGER AND @DOUBLE
                THEN obdb_meta.scaled(operator, a, b)
            WHEN operator = '*' THEN CASE
                WHEN of_b >= @MONTHS_PART AND a.kind BETWEEN @INTEGER AND @DOUBLE
                THEN obdb_meta.scaled(operator, b, a)
            END
            WHEN of_a & of_b >= @MONTHS_PART THEN obdb_meta.written(obdb_meta.exact_number(CASE
                WHEN obdb_meta.months_of(a) = 0 AND obdb_meta.months_of(b) = 0
                    THEN obdb_meta.divide_exact(a.num, b.num)
                WHEN obdb_meta.seconds_of(a) = 0 AND obdb_meta.seconds_of(b) = 0
                    THEN obdb_meta.divide_exact(obdb_meta.months_of(a), obdb_meta.months_of(b))
            END, @DECIMAL))
        END;
    ELSIF of_a >= @MONTHS_PART AND of_b >= @MONTHS_PART THEN
        RETURN obdb_meta.duration(
            obdb_meta.months_of(a) + way * obdb_meta.months_of(b),
            obdb_meta.seconds_of(a) + way * obdb_meta.seconds_of(b), of_a | of_b
        );
    ELSIF of_a >= @MONTHS_PART THEN
        RETURN CASE WHEN way = 1 THEN obdb_meta.calculate_any(operator, b, a) END;
    END IF;
    RETURN CASE
        WHEN (of_a IN (@DATE_TIME_TYPE, @DATE_TYPE, @TIME_TYPE)) IS NOT TRUE THEN NULL
        WHEN of_a = of_b AND way = -1 THEN obdb_meta.duration(0, a.num - b.num, @SECONDS_PART)
        WHEN of_b > @MONTHS_PART OR of_b = @MONTHS_PART AND of_a <> @TIME_TYPE THEN
            obdb_meta.shifted(a, way * obdb_meta.months_of(b), way * obdb_meta.seconds_of(b))
    END;
END $$;

-- The signs, UNARY+ and UNARY-.
CREATE FUNCTION obdb_meta.calculate_any(operator text, a obdb_meta.term) RETURNS obdb_meta.term
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    way int := CASE operator WHEN 'UNARY+' THEN 1 ELSE -1 END;
BEGIN
    IF a.kind <> @OTHER THEN
        RETURN obdb_meta.written(obdb_meta.calculate(operator, a));
    END IF;
    RETURN obdb_meta.duration(
        way * obdb_meta.months_of(a), way * obdb_meta.seconds_of(a), obdb_meta.parts_of(a)
    );
END $$;

-- The zone is a duration, or the empty string for none. A year or a month has no clock to move.
CREATE FUNCTION obdb_meta.adjust(t obdb_meta.term, zone obdb_meta.term) RETURNS obdb_meta.term
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    parts int := obdb_meta.parts_of(t);
    own numeric := obdb_meta.local_seconds(t, @DATE_TIME_TYPE);
BEGIN
    IF zone.kind = @STRING AND zone.lex = '' THEN
        RETURN obdb_meta.moment(own, '', parts);
    ELSIF (
        obdb_meta.months_of(zone) = 0 AND abs(zone.num) <= @WIDEST_ZONE AND mod(zone.num, 60) = 0
    ) IS NOT TRUE THEN
        RETURN NULL;
    ELSIF own IS NOT NULL AND obdb_meta.has_zone(t.lex) AND parts >= @DAY_PART THEN
        own := t.num + zone.num;
    END IF;
    RETURN obdb_meta.moment(
        own,
        CASE WHEN zone.num < 0 THEN '-' ELSE '+' END || lpad(div(abs(zone.num), 3600)::text, 2, '0')
            || ':' || lpad(div(mod(abs(zone.num), 3600), 60)::text, 2, '0'),
        parts
    );
END $$;
