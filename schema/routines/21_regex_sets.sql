-- The character classes of XPath's regular expressions, as sets of code points.
-- The readers take the pattern's characters and a position, which they move past what they read.
-- A set is NULL if the syntax is wrong.

CREATE FUNCTION obdb_meta.code_range(first int, last int) RETURNS int4multirange
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN int4multirange(int4range(first, last, '[]'));

CREATE FUNCTION obdb_meta.other_codes(codes int4multirange) RETURNS int4multirange
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN '{[0,1114111]}'::int4multirange - codes;

-- U+0000 is stored as U+FDD0.
CREATE FUNCTION obdb_meta.code_of(stored text) RETURNS int
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN coalesce(nullif(ascii(stored), 0xFDD0), 0);

CREATE FUNCTION obdb_meta.stored_codes(codes int4multirange) RETURNS int4multirange
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE
    WHEN codes @> 0 THEN codes + '{[64976,64976]}' ELSE codes - '{[64976,64976]}'
END;

CREATE FUNCTION obdb_meta.cased_range(first int, last int, ignores_case boolean)
RETURNS int4multirange LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    codes int4multirange := obdb_meta.code_range(first, last);
    variants jsonb;
BEGIN
    IF NOT ignores_case THEN
        RETURN codes;
    ELSIF last - first > 100 THEN
        RETURN codes + coalesce((
            SELECT range_agg(obdb_meta.code_range(variant::int, variant::int))
            FROM jsonb_each(obdb_meta.case_variants()), jsonb_array_elements(value) AS variant
            WHERE key::int BETWEEN first AND last
        ), '{}');
    END IF;
    FOR code IN first .. last LOOP
        variants := coalesce(obdb_meta.case_variants() -> code::text, '[]');
        FOR at IN 0 .. jsonb_array_length(variants) - 1 LOOP
            codes := codes + obdb_meta.code_range((variants -> at)::int, (variants -> at)::int);
        END LOOP;
    END LOOP;
    RETURN codes;
END $$;

CREATE FUNCTION obdb_meta.unicode_category(name text) RETURNS int4multirange
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN (obdb_meta.unicode_categories() ->> name)::int4multirange;
END $$;

-- NameStartChar of XML 1.0, fifth edition.
CREATE FUNCTION obdb_meta.name_start_codes() RETURNS int4multirange
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN '{[58,58], [65,90], [95,95], [97,122], [192,214], [216,246], [248,767], [880,893],
    [895,8191], [8204,8205], [8304,8591], [11264,12271], [12289,55295], [63744,64975],
    [65008,65533], [65536,983039]}'::int4multirange;

-- What \b takes for part of a word, by Unicode's TR 18. XPath has no \b, and its \w is another set.
CREATE FUNCTION obdb_meta.word_codes() RETURNS int4multirange
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN obdb_meta.unicode_category('L') + obdb_meta.unicode_category('M')
    + obdb_meta.unicode_category('Nd') + obdb_meta.unicode_category('Nl')
    + obdb_meta.unicode_category('Pc')
    + '{[8204,8205], [9398,9449], [127280,127305], [127312,127337], [127344,127369]}';

-- Starts after the backslash. An escape gives one character (`code`), a set, or neither.
CREATE FUNCTION obdb_meta.read_escape(
    pattern text[], INOUT at int, OUT code int, OUT codes int4multirange
) LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    letter text COLLATE "C" := pattern[at];
    closing int;
    name text;
BEGIN
    at := at + 1;
    IF letter IN ('p', 'P') AND pattern[at] = '{' THEN
        closing := array_position(pattern, '}', at);
        name := array_to_string(pattern[at + 1 : closing - 1], '');
        at := closing + 1;
        codes := CASE
            WHEN starts_with(name, 'Is') THEN obdb_meta.unicode_block(substr(name, 3))
            ELSE obdb_meta.unicode_category(name)
        END;
    ELSIF letter IN ('n', 'r', 't') THEN
        code := ascii(translate(letter, 'nrt', E'\n\r\t'));
    ELSIF letter ~ '^[[:punct:]]$' THEN
        -- XPath lets only some of these be escaped. Other engines take all, as in \/.
        code := ascii(letter);
    ELSE
        codes := CASE lower(letter)
            WHEN 's' THEN '{[9,10], [13,13], [32,32]}'
            WHEN 'd' THEN obdb_meta.unicode_category('Nd')
            WHEN 'w' THEN obdb_meta.other_codes(
                obdb_meta.unicode_category('P') + obdb_meta.unicode_category('Z')
                + obdb_meta.unicode_category('C')
            )
            WHEN 'i' THEN obdb_meta.name_start_codes()
            WHEN 'c' THEN obdb_meta.name_start_codes()
                + '{[45,46], [48,57], [183,183], [768,879], [8255,8256]}'
        END;
    END IF;
    IF letter BETWEEN 'A' AND 'Z' THEN
        codes := obdb_meta.other_codes(codes);
    END IF;
END $$;

-- One member of a class: a character or an escape.
CREATE FUNCTION obdb_meta.read_member(
    pattern text[], INOUT at int, OUT code int, OUT codes int4multirange
) LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    escape record;
BEGIN
    IF pattern[at] = E'\\' THEN
        escape := obdb_meta.read_escape(pattern, at + 1);
        at := escape.at;
        code := escape.code;
        codes := escape.codes;
    ELSIF pattern[at] NOT IN ('[', ']') THEN
        code := obdb_meta.code_of(pattern[at]);
        at := at + 1;
    END IF;
END $$;

-- Starts after the opening bracket.
CREATE FUNCTION obdb_meta.read_class(
    pattern text[], ignores_case boolean, INOUT at int, OUT codes int4multirange
) LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    groups int4multirange[] := '{}';  -- of [a-[b-[c]]], innermost first
    members int4multirange;
    is_negated boolean;
    first record;
    last record;
BEGIN
    LOOP
        is_negated := pattern[at] IS NOT DISTINCT FROM '^';
        at := at + is_negated::int;
        members := '{}';
        LOOP
            first := obdb_meta.read_member(pattern, at);
            last := first;
            IF first.code IS NOT NULL
                AND pattern[first.at] = '-' AND pattern[first.at + 1] NOT IN ('[', ']')
            THEN
                last := obdb_meta.read_member(pattern, first.at + 1);
            END IF;
            members := members + CASE
                WHEN first.code <= last.code
                THEN obdb_meta.cased_range(first.code, last.code, ignores_case)
                ELSE first.codes
            END;
            IF members IS NULL THEN
                RETURN;
            END IF;
            at := last.at;
            EXIT WHEN pattern[at] = ']' OR pattern[at] = '-' AND pattern[at + 1] = '[';
        END LOOP;
        groups := array_prepend(
            CASE WHEN is_negated THEN obdb_meta.other_codes(members) ELSE members END, groups
        );
        EXIT WHEN pattern[at] = ']';
        at := at + 2;
    END LOOP;
    codes := '{}';
    FOREACH members IN ARRAY groups LOOP
        codes := CASE WHEN pattern[at] = ']' THEN members - codes END;
        at := at + 1;
    END LOOP;
END $$;

CREATE FUNCTION obdb_meta.native_character(code int) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN E'\\U' || lpad(to_hex(code), 8, '0');

-- The set in the syntax of PostgreSQL's regular expressions.
CREATE FUNCTION obdb_meta.native_class(codes int4multirange) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    is_negated boolean := isempty(codes) OR codes @> 0 AND upper(codes) > 0x10FFFF;
    listed int4multirange := CASE WHEN is_negated THEN obdb_meta.other_codes(codes) ELSE codes END;
BEGIN
    IF upper(codes) - lower(codes) = 1 THEN
        RETURN obdb_meta.native_character(lower(codes));
    ELSIF isempty(listed) THEN
        RETURN '.';
    END IF;
    RETURN CASE WHEN is_negated THEN '[^' ELSE '[' END || array_to_string(ARRAY(
        SELECT obdb_meta.native_character(lower(part))
            || '-' || obdb_meta.native_character(upper(part) - 1)
        FROM unnest(listed) AS part
    ), '') || ']';
END $$;
