-- The index of names, if there is one, and the properties whose values it has.
CREATE TABLE obdb_meta.name_index (
    name text PRIMARY KEY,
    preferred bigint[] NOT NULL,
    others bigint[] NOT NULL
);

-- What each character becomes, for those that change.
CREATE FUNCTION obdb_meta.folding() RETURNS jsonb
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
    RETURN @FOLDED::jsonb;
END $$;

-- Folds a text, and puts each character of a script without spaces between underscores. What is
-- part of no word becomes a space, unless it is in ASCII.
CREATE FUNCTION obdb_meta.marked(s text) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    c text;
    code int;
    parts text[] := '{}';
BEGIN
    s := lower(s COLLATE "C");
    IF octet_length(s) = length(s) THEN
        RETURN s;
    END IF;
    FOREACH c IN ARRAY string_to_array(s, NULL) LOOP
        code := ascii(c);
        parts := parts || CASE
            WHEN code < 128 THEN c
            -- The table is slow, so the commonest characters do without it.
            WHEN code < @NEAR THEN
                coalesce(chr(nullif((@NEAR_CODES::int[])[code], 0)), obdb_meta.folding() ->> c)
            WHEN code BETWEEN 19968 AND 40959 THEN '_' || c || '_'
            -- A Korean syllable is taken apart into its two or three letters, as Unicode does.
            WHEN code BETWEEN 44032 AND 55203 THEN
                chr(4352 + (code - 44032) / 588) || chr(4449 + (code - 44032) % 588 / 28)
                || coalesce(chr(4519 + nullif((code - 44032) % 28, 0)), '')
            ELSE coalesce(obdb_meta.folding() ->> c, CASE
                WHEN code <@ @UNSPACED::int4multirange THEN '_' || c || '_'
                WHEN code <@ @LETTERS::int4multirange THEN c
                ELSE ' '
            END)
        END;
    END LOOP;
    RETURN array_to_string(parts, '');
END $$;

-- One space for each run of ASCII that has no letter or digit.
CREATE FUNCTION obdb_meta.spaced(s text) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN regexp_replace(s COLLATE "C", E'[\\x01-/:-@[-`{-\\x7f]+', ' ', 'g');

-- The folded words, with a space between each two.
CREATE FUNCTION obdb_meta.words(s text) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN btrim(obdb_meta.spaced(obdb_meta.marked(s)));

-- For each word of a search, a LIKE pattern for a space and the words of a text. Characters of a
-- script without spaces share a pattern, so that they must follow each other.
CREATE FUNCTION obdb_meta.word_patterns(s text) RETURNS text[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    s := replace(replace(obdb_meta.marked(obdb_meta.spaced(s)), '__', '+'), '_', ' ');
    RETURN ARRAY(
        SELECT DISTINCT CASE word WHEN '' THEN '%' ELSE '% ' || replace(word, '+', ' ') || '%' END
        FROM string_to_table(coalesce(nullif(btrim(s), ''), ' '), ' ') AS word
    );
END $$;

-- A text without words has the empty one, so that the index has every name.
CREATE FUNCTION obdb_meta.word_list(words text) RETURNS text[]
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN coalesce(nullif(string_to_array(words, ' '), '{}'), '{""}');

-- The words of a search by which the index may be entered: the longest few.
CREATE FUNCTION obdb_meta.word_keys(words text) RETURNS text[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN ARRAY(
        SELECT left(word, @LONGEST_WORD) FROM unnest(obdb_meta.word_list(words)) AS word
        GROUP BY word ORDER BY length(word) DESC, word COLLATE "C" LIMIT 8
    );
END $$;

-- One of 64 bits, for the first two characters.
CREATE FUNCTION obdb_meta.pair_bit(s text) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN 1::bigint << (11 * ascii(s) + ascii(substr(s, 2, 1))) % 64;

-- A Bloom filter of how the words begin. A name has all the bits of a search that matches it, so
-- the entries of one word tell which names cannot have the others.
CREATE FUNCTION obdb_meta.signature(words text) RETURNS bigint
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    word text;
    bits bigint := 0;
BEGIN
    FOREACH word IN ARRAY string_to_array(words, ' ') LOOP
        bits := bits | obdb_meta.pair_bit(left(word, 1))
            | CASE WHEN length(word) >= 2 THEN obdb_meta.pair_bit(word) ELSE 0 END
            | CASE WHEN length(word) >= 4 THEN obdb_meta.pair_bit(substr(word, 3, 2)) ELSE 0 END;
    END LOOP;
    RETURN bits;
END $$;

-- Short names come first, and a preferred name, whose rank is even, before a synonym.
CREATE FUNCTION obdb_meta.name_rank(words text, preferred boolean) RETURNS smallint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN 2 * least(length(words), 24 + (length(words) - 17) / 8, 40)
    + CASE WHEN preferred THEN 0 ELSE 9 END;

CREATE FUNCTION obdb_meta.name_ranks() RETURNS smallint[]
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN @RANKS::smallint[];
