-- Functions on strings. Text is in its stored form, in which U+FDD0 (64976) stands for U+0000.

-- Text that sorts as the string does under the collation "C": U+0000 goes below U+0001.
CREATE FUNCTION obdb_meta.string_key(s text) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN replace(replace(s, chr(1), chr(1) || chr(2)), chr(64976), chr(1) || chr(1));

-- The bytes of the string as the user wrote it.
CREATE FUNCTION obdb_meta.utf8(s text) RETURNS bytea
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    IF strpos(s, chr(64976)) = 0 AND strpos(s, chr(64977)) = 0 THEN
        RETURN convert_to(s, 'UTF8');
    END IF;
    -- These cannot match across the middle of a byte, since UTF-8 has no byte FB.
    RETURN decode(replace(replace(replace(
        encode(convert_to(s, 'UTF8'), 'hex'),
        'efb790', '00'), 'efb791efb792', 'efb790'), 'efb791efb793', 'efb791'), 'hex');
END $$;

CREATE FUNCTION obdb_meta.upper_case(s text) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    IF octet_length(s) = length(s) THEN
        RETURN upper(s COLLATE "C");
    END IF;
    RETURN array_to_string(ARRAY(
        SELECT coalesce(obdb_meta.upper_cases() ->> c, c) FROM unnest(string_to_array(s, NULL)) AS c
    ), '');
END $$;

CREATE FUNCTION obdb_meta.lower_case(s text) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    IF octet_length(s) = length(s) THEN
        RETURN lower(s COLLATE "C");
    ELSIF strpos(s, chr(931)) > 0 THEN  -- a capital sigma
        s := regexp_replace(
            s COLLATE "C", obdb_meta.final_sigma_pattern(), E'\\1' || chr(962), 'g'
        );
    END IF;
    RETURN array_to_string(ARRAY(
        SELECT coalesce(obdb_meta.lower_cases() ->> c, c) FROM unnest(string_to_array(s, NULL)) AS c
    ), '');
END $$;

CREATE FUNCTION obdb_meta.text_position(x numeric) RETURNS int
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN numeric_larger(1, numeric_smaller(x, 1073741824))::int;

CREATE FUNCTION obdb_meta.substring(s text, start numeric) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN substr(s, obdb_meta.text_position(start));

CREATE FUNCTION obdb_meta.substring(s text, start numeric, count numeric) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN substr(left(s, obdb_meta.text_position(start + count) - 1), obdb_meta.text_position(start));

CREATE FUNCTION obdb_meta.ends_with(s text, suffix text) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN right(s, length(suffix)) = suffix;

CREATE FUNCTION obdb_meta.text_before(s text, sought text) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN left(s, greatest(strpos(s, sought) - 1, 0));
END $$;

CREATE FUNCTION obdb_meta.text_after(s text, sought text) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN coalesce(substr(s, nullif(strpos(s, sought), 0) + length(sought)), '');
END $$;

CREATE FUNCTION obdb_meta.encode_for_uri(s text) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    bytes bytea;
BEGIN
    IF s COLLATE "C" !~ '[^A-Za-z0-9._~ -]' THEN
        RETURN replace(s, ' ', '%20');
    END IF;
    bytes := obdb_meta.utf8(s);
    RETURN array_to_string(ARRAY(
        SELECT CASE
            -- Digits, letters, and - . _ ~
            WHEN byte <@ '{[45,46],[48,57],[65,90],[95,95],[97,122],[126,126]}'::int4multirange
            THEN chr(byte)
            ELSE '%' || upper(lpad(to_hex(byte), 2, '0') COLLATE "C")
        END
        FROM generate_series(0, length(bytes) - 1) AS at, get_byte(bytes, at) AS byte
        ORDER BY at
    ), '');
END $$;

CREATE FUNCTION obdb_meta.language_matches(tag text, wanted text) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN CASE
        WHEN wanted = '*' THEN tag <> ''
        ELSE starts_with(lower(tag COLLATE "C") || '-', lower(wanted COLLATE "C") || '-')
    END;
END $$;

-- The same functions on boxes, which may have a language or be no strings at all.

CREATE FUNCTION obdb_meta.string_lex(t obdb_meta.term) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN (t).kind IN (@STRING, @LANG_STRING) THEN (t).lex END;

-- The text of the second argument, if it is compatible with the first.
CREATE FUNCTION obdb_meta.sought_lex(s obdb_meta.term, sought obdb_meta.term) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE
    WHEN (sought).kind = @STRING OR (sought).kind = @LANG_STRING AND (sought).tag = (s).tag
    THEN (sought).lex
END;

CREATE FUNCTION obdb_meta.upper_case(s obdb_meta.term) RETURNS obdb_meta.term
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN obdb_meta.string(obdb_meta.upper_case(obdb_meta.string_lex(s)), s.tag);
END $$;

CREATE FUNCTION obdb_meta.lower_case(s obdb_meta.term) RETURNS obdb_meta.term
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN obdb_meta.string(obdb_meta.lower_case(obdb_meta.string_lex(s)), s.tag);
END $$;

CREATE FUNCTION obdb_meta.substring(s obdb_meta.term, start numeric) RETURNS obdb_meta.term
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN obdb_meta.string(obdb_meta.substring(obdb_meta.string_lex(s), start), s.tag);
END $$;

CREATE FUNCTION obdb_meta.substring(s obdb_meta.term, start numeric, count numeric)
RETURNS obdb_meta.term LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN obdb_meta.string(obdb_meta.substring(obdb_meta.string_lex(s), start, count), s.tag);
END $$;

CREATE FUNCTION obdb_meta.contains(s obdb_meta.term, sought obdb_meta.term) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN strpos(obdb_meta.string_lex(s), obdb_meta.sought_lex(s, sought)) > 0;
END $$;

CREATE FUNCTION obdb_meta.starts_with(s obdb_meta.term, sought obdb_meta.term) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN starts_with(obdb_meta.string_lex(s), obdb_meta.sought_lex(s, sought));
END $$;

CREATE FUNCTION obdb_meta.ends_with(s obdb_meta.term, sought obdb_meta.term) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN obdb_meta.ends_with(obdb_meta.string_lex(s), obdb_meta.sought_lex(s, sought));
END $$;

-- Without a match the result has no language.
CREATE FUNCTION obdb_meta.text_before(s obdb_meta.term, sought obdb_meta.term)
RETURNS obdb_meta.term LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN obdb_meta.string(
        obdb_meta.text_before(obdb_meta.string_lex(s), obdb_meta.sought_lex(s, sought)),
        CASE WHEN strpos(s.lex, sought.lex) > 0 THEN s.tag END
    );
END $$;

CREATE FUNCTION obdb_meta.text_after(s obdb_meta.term, sought obdb_meta.term)
RETURNS obdb_meta.term LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN obdb_meta.string(
        obdb_meta.text_after(obdb_meta.string_lex(s), obdb_meta.sought_lex(s, sought)),
        CASE WHEN strpos(s.lex, sought.lex) > 0 THEN s.tag END
    );
END $$;

CREATE FUNCTION obdb_meta.concatenate(strings obdb_meta.term[]) RETURNS obdb_meta.term
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    s obdb_meta.term;
    lex text := '';
    tag text := (strings[1]).tag;
BEGIN
    FOREACH s IN ARRAY strings LOOP
        lex := lex || obdb_meta.string_lex(s);
        tag := CASE WHEN s.tag = tag THEN tag END;
    END LOOP;
    RETURN obdb_meta.string(lex, tag);
END $$;
