-- Making boxes, taking them apart, and going between boxes and ids.

-- The term, if its kind has a bit in the mask.
CREATE FUNCTION obdb_meta.if_kind(t obdb_meta.term, mask int) RETURNS obdb_meta.term
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN CASE WHEN (mask >> t.kind) & 1 = 1 THEN t END;
END $$;

CREATE FUNCTION obdb_meta.textual(lex text, kind int) RETURNS obdb_meta.term
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN ROW(kind, lex, NULL, NULL, NULL)::obdb_meta.term;
END $$;

CREATE FUNCTION obdb_meta.string(lex text, tag text) RETURNS obdb_meta.term
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
    RETURN CASE WHEN lex IS NOT NULL THEN ROW(
        CASE WHEN tag IS NULL THEN @STRING ELSE @LANG_STRING END, lex, tag, NULL, NULL
    )::obdb_meta.term END;
END $$;

CREATE FUNCTION obdb_meta.tagged_string(lex text, tag text) RETURNS obdb_meta.term
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN CASE WHEN tag COLLATE "C" ~ '^[A-Za-z]{1,8}(-[A-Za-z0-9]{1,8})*$' THEN
        ROW(@LANG_STRING, lex, lower(tag COLLATE "C"), NULL, NULL)::obdb_meta.term
    END;
END $$;

CREATE FUNCTION obdb_meta.directed_string(lex text, tag text, direction text)
RETURNS obdb_meta.term LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    t obdb_meta.term := obdb_meta.tagged_string(lex, tag);
BEGIN
    RETURN CASE WHEN direction IN ('ltr', 'rtl') THEN
        obdb_meta.string(t.lex, t.tag || '--' || direction)
    END;
END $$;

-- The twin of `literals.literal`.
CREATE FUNCTION obdb_meta.literal(lex text, datatype text) RETURNS obdb_meta.term
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    kind int := obdb_meta.kind_of_datatype(datatype);
    num numeric;
    dbl float8;
BEGIN
    IF kind = @STRING THEN
        RETURN obdb_meta.textual(lex, kind);
    ELSIF datatype IN (
        'http://www.w3.org/1999/02/22-rdf-syntax-ns#langString',
        'http://www.w3.org/1999/02/22-rdf-syntax-ns#dirLangString'
    ) THEN
        RETURN NULL;
    ELSIF length(lex) > @LONGEST_VALUE THEN
        RETURN ROW(@OTHER, lex, datatype, NULL, NULL)::obdb_meta.term;
    ELSIF kind IS NULL THEN
        RETURN ROW(
            @OTHER, lex, datatype, obdb_meta.time_value(lex, datatype), NULL
        )::obdb_meta.term;
    ELSIF lex COLLATE "C" ~ obdb_meta.lexical_pattern(kind) THEN
        CASE kind
            WHEN @INTEGER THEN
                num := CASE WHEN lex::numeric <@ obdb_meta.integer_range(datatype)
                    THEN lex::numeric END;
            WHEN @DECIMAL THEN num := lex::numeric;
            WHEN @FLOAT THEN dbl := obdb_meta.to_single(obdb_meta.parse_double(lex));
            WHEN @DOUBLE THEN dbl := obdb_meta.parse_double(lex);
            WHEN @BOOLEAN THEN num := (lex IN ('true', '1'))::int;
            ELSE num := obdb_meta.parse_time(lex);
        END CASE;
    END IF;
    IF num IS NULL AND dbl IS NULL THEN
        RETURN ROW(@ILL_TYPED, lex, datatype, NULL, NULL)::obdb_meta.term;
    END IF;
    RETURN ROW(
        kind, lex, nullif(datatype, obdb_meta.usual_datatype(kind)), num, dbl
    )::obdb_meta.term;
END $$;

CREATE FUNCTION obdb_meta.language_of(t obdb_meta.term) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN CASE
        WHEN t.kind = @LANG_STRING THEN split_part(t.tag, '--', 1)
        WHEN t.kind NOT IN (@IRI, @BLANK, @TRIPLE) THEN ''
    END;
END $$;

-- The base direction, or '' for a literal without one. Any other term has `otherwise`.
CREATE FUNCTION obdb_meta.direction_of(t obdb_meta.term, otherwise text) RETURNS text
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
    RETURN CASE
        WHEN t.kind = @LANG_STRING AND right(t.tag, 5) IN ('--ltr', '--rtl') THEN right(t.tag, 3)
        WHEN t.kind IN (@IRI, @BLANK, @TRIPLE) THEN otherwise
        WHEN t.kind IS NOT NULL THEN ''
    END;
END $$;

CREATE FUNCTION obdb_meta.datatype_of(t obdb_meta.term) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN CASE
        WHEN t.kind <> @LANG_STRING THEN coalesce(t.tag, obdb_meta.usual_datatype(t.kind))
        WHEN strpos(t.tag, '--') > 0 THEN 'http://www.w3.org/1999/02/22-rdf-syntax-ns#dirLangString'
        ELSE 'http://www.w3.org/1999/02/22-rdf-syntax-ns#langString'
    END;
END $$;

-- For BNODE(name). The time keeps the nodes of different transactions apart.
CREATE FUNCTION obdb_meta.blank_label(row_key text, name text) RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE
RETURN 'b' || left(encode(sha256(
    timestamptz_send(transaction_timestamp())
    || sha256(convert_to(row_key, 'UTF8'))
    || convert_to(name, 'UTF8')
), 'hex'), 32);

CREATE FUNCTION obdb_meta.term_of(term_id bigint) RETURNS obdb_meta.term
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE AS $$
DECLARE
    code int := term_id >> @CODE_SHIFT;
    inline bigint := (term_id & (2 * @INLINE_LIMIT - 1)) - @INLINE_LIMIT;
BEGIN
    CASE code - @INLINE
        WHEN @INTEGER THEN
            RETURN ROW(@INTEGER, inline::text, NULL, inline, NULL)::obdb_meta.term;
        WHEN @BOOLEAN THEN
            RETURN ROW(@BOOLEAN, (inline = 1)::text, NULL, inline, NULL)::obdb_meta.term;
        WHEN @DATE THEN
            RETURN ROW(
                @DATE, to_char((DATE '1970-01-01' + inline::int)::timestamp, 'YYYY-MM-DD'),
                NULL, inline * 86400, NULL
            )::obdb_meta.term;
        ELSE
            RETURN (
                SELECT ROW(code, lex, tag, num, dbl)::obdb_meta.term
                FROM obdb_data.term WHERE id = term_id
            );
    END CASE;
END $$;

-- NULL if the term is neither inline (see `ids.inline_id`) nor in the dictionary.
CREATE FUNCTION obdb_meta.id_of(t obdb_meta.term) RETURNS bigint
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE AS $$
BEGIN
    IF t.kind = @INTEGER AND t.tag IS NULL AND t.lex = t.num::text
        AND t.num >= -@INLINE_LIMIT AND t.num < @INLINE_LIMIT
    THEN
        RETURN @INTEGER_ZERO + t.num::bigint;
    ELSIF t.kind = @BOOLEAN AND t.lex IN ('true', 'false') THEN
        RETURN @BOOLEAN_ZERO + t.num::bigint;
    ELSIF t.kind = @DATE AND length(t.lex) = 10 AND NOT starts_with(t.lex, '0000') THEN
        RETURN @DATE_ZERO + div(t.num, 86400)::bigint;
    END IF;
    RETURN (
        SELECT stored.id FROM obdb_data.term AS stored
        WHERE hashtextextended(stored.lex, 0) = hashtextextended(t.lex, 0)
            AND stored.lex = t.lex AND stored.tag IS NOT DISTINCT FROM t.tag
            AND stored.id >> @CODE_SHIFT = t.kind
        LIMIT 1
    );
END $$;
