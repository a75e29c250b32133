-- Triple terms. The text of one is its three parts in N-Triples, spelled as the loader spells them.

CREATE FUNCTION obdb_meta.quoted(s text) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    IF s COLLATE "C" ~ E'[\\x01-\\x1f\\x7f\\ufdd0\\ufffe\\uffff]' THEN
        RETURN '"' || array_to_string(ARRAY(
            SELECT CASE
                WHEN code IN (8, 9, 10, 12, 13, 34, 92)
                    THEN E'\\' || translate(c, E'\b\t\n\f\r', 'btnfr')
                WHEN code < 32 OR code IN (0x7F, 0xFFFE, 0xFFFF)
                    THEN E'\\u' || upper(lpad(to_hex(code), 4, '0') COLLATE "C")
                ELSE c
            END
            FROM unnest(string_to_array(s, NULL)) WITH ORDINALITY AS each (c, at),
                obdb_meta.code_of(c) AS code
            ORDER BY at
        ), '') || '"';
    END IF;
    RETURN '"' || replace(replace(s, E'\\', E'\\\\'), '"', E'\\"') || '"';
END $$;

-- The escapes are JSON's too, but `jsonb` refuses that of U+0000.
CREATE FUNCTION obdb_meta.unquoted(s text) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    IF strpos(s, E'\\') = 0 THEN
        RETURN left(substr(s, 2), -1);
    END IF;
    s := replace(replace(s, E'\\\\', E'\\u005C'), E'\\u0000', chr(0xFDD0));
    RETURN CASE WHEN pg_input_is_valid(s, 'jsonb') THEN s::jsonb #>> '{}' END;
END $$;

CREATE FUNCTION obdb_meta.part_text(t obdb_meta.term) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN CASE t.kind
        WHEN @IRI THEN '<' || t.lex || '>'
        WHEN @BLANK THEN '_:' || t.lex
        WHEN @TRIPLE THEN '<<( ' || t.lex || ' )>>'
        WHEN @STRING THEN obdb_meta.quoted(t.lex)
        WHEN @LANG_STRING THEN obdb_meta.quoted(t.lex) || '@' || t.tag
        ELSE obdb_meta.quoted(t.lex) || '^^<' || obdb_meta.datatype_of(t) || '>'
    END;
END $$;

CREATE FUNCTION obdb_meta.read_part(part text) RETURNS obdb_meta.term
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    closing int;
    lex text;
    datatype text;
BEGIN
    IF starts_with(part, '<<( ') THEN
        RETURN obdb_meta.textual(left(substr(part, 5), -4), @TRIPLE);
    ELSIF starts_with(part, '<') THEN
        RETURN obdb_meta.textual(left(substr(part, 2), -1), @IRI);
    ELSIF starts_with(part, '_:') THEN
        RETURN obdb_meta.textual(substr(part, 3), @BLANK);
    END IF;
    closing := 1 + strpos(replace(replace(substr(part, 2), E'\\\\', '..'), E'\\"', '..'), '"');
    lex := obdb_meta.unquoted(left(part, closing));
    IF substr(part, closing + 1, 1) <> '^' THEN
        RETURN obdb_meta.string(lex, nullif(lower(substr(part, closing + 2) COLLATE "C"), ''));
    END IF;
    datatype := left(substr(part, closing + 4), -1);
    -- A file can have an rdf:langString without a language, which STRDT does not make.
    RETURN coalesce(
        obdb_meta.literal(lex, datatype), ROW(@OTHER, lex, datatype, NULL, NULL)::obdb_meta.term
    );
END $$;

-- NULL unless these can be a triple's parts. An IRI with "> " in it could not be split off again.
CREATE FUNCTION obdb_meta.triple(s obdb_meta.term, p obdb_meta.term, o obdb_meta.term)
RETURNS obdb_meta.term LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    IF s.kind > @BLANK OR p.kind <> @IRI OR strpos(s.lex, '> ') + strpos(p.lex, '> ') > 0 THEN
        RETURN NULL;
    END IF;
    RETURN obdb_meta.textual(
        obdb_meta.part_text(s) || ' ' || obdb_meta.part_text(p) || ' ' || obdb_meta.part_text(o),
        @TRIPLE
    );
END $$;

-- Of a triple term's text: 1 is the subject, 2 the predicate and 3 the object.
CREATE FUNCTION obdb_meta.triple_part(lex text, place int) RETURNS obdb_meta.term
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    size int;
BEGIN
    FOR at IN 1 .. 2 LOOP
        size := CASE WHEN lex ^@ '<' THEN strpos(lex, '> ') ELSE strpos(lex, ' ') - 1 END;
        IF at = place THEN
            RETURN obdb_meta.read_part(left(lex, size));
        END IF;
        lex := substr(lex, size + 2);
    END LOOP;
    RETURN obdb_meta.read_part(lex);
END $$;

-- Whether the texts of two triple terms have one subject and one predicate.
CREATE FUNCTION obdb_meta.start_alike(a text, b text) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN starts_with(b, obdb_meta.part_text(obdb_meta.triple_part(a, 1))
        || ' ' || obdb_meta.part_text(obdb_meta.triple_part(a, 2)) || ' ');
END $$;

-- Text that sorts as the number does, under the collation "C".
CREATE FUNCTION obdb_meta.number_key(x numeric) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    digits text := trim_scale(abs(x))::text;
BEGIN
    digits := lpad(length(split_part(digits, '.', 1))::text, 5, '0') || digits;
    RETURN CASE
        WHEN x = '-Infinity' THEN 'a'
        WHEN x < 0 THEN 'b' || translate(digits, '0123456789', '9876543210') || '~'
        WHEN x < 'Infinity' THEN 'c' || digits
        WHEN x = 'Infinity' THEN 'd'
        ELSE 'e'
    END;
END $$;

-- Text that sorts triple terms by subject, predicate and object, each in the order of ORDER BY.
CREATE FUNCTION obdb_meta.triple_key(lex text) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    key text := '';
    part obdb_meta.term;
    own obdb_meta.sort_key;
    place int := 1;
BEGIN
    LOOP
        part := obdb_meta.triple_part(lex, place);
        IF part.kind = @TRIPLE THEN
            key := key || chr(ascii('A') + obdb_meta.sort_rank(@TRIPLE));
            lex := part.lex;
            place := 1;
            CONTINUE;
        END IF;
        own := obdb_meta.sort_key(part);
        IF abs(part.dbl) < 'Infinity' THEN
            own.num := obdb_meta.shortest_decimal(part.dbl, @DOUBLE);
        END IF;
        -- The text ends in two characters that sort below any that can follow within it.
        key := key || chr(ascii('A') + own.rank) || coalesce(
            obdb_meta.number_key(own.num),
            replace(own.lex, chr(1), chr(1) || chr(2)) || chr(1) || chr(1) || own.tag
        );
        EXIT WHEN place = 3;
        place := place + 1;
    END LOOP;
    RETURN key;
END $$;
