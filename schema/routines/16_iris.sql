-- IRI(): resolving a reference against a base, by section 5.2 of RFC 3986.

CREATE FUNCTION obdb_meta.remove_dot_segments(path text) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    root text := CASE WHEN starts_with(path, '/') THEN '/' ELSE '' END;
    segment text;
    kept text[] := '{}';
BEGIN
    FOREACH segment IN ARRAY string_to_array(substr(path, length(root) + 1), '/') LOOP
        IF segment = '..' THEN
            kept := kept[:cardinality(kept) - 1];
        ELSIF segment <> '.' THEN
            kept := kept || segment;
        END IF;
    END LOOP;
    IF segment IN ('.', '..') THEN
        kept := kept || ''::text;
    END IF;
    RETURN root || array_to_string(kept, '/');
END $$;

-- NULL if the text has a character that no IRI can have, or if it is relative without a base.
CREATE FUNCTION obdb_meta.resolve_iri(reference text, base text) RETURNS text
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    -- The scheme, authority, path, query and fragment, each with its delimiter.
    components CONSTANT text := '^([^:/?#]+:)?(//[^/?#]*)?([^?#]*)([?][^#]*)?(#.*)?$';
    r text[];
    b text[];
BEGIN
    IF reference IS NULL OR reference COLLATE "C" ~ (
        E'[\\u0001- <>"{}|^`\\\\\\u007f-\\u009f\\ufdd0-\\ufdef]|%(?![0-9A-Fa-f]{2})|#.*#'
    ) THEN
        RETURN NULL;
    ELSIF reference COLLATE "C" ~ '^[A-Za-z][A-Za-z0-9+.-]*:' THEN
        RETURN reference;
    ELSIF base IS NULL OR reference COLLATE "C" ~ '^[^/?#]*:' THEN
        RETURN NULL;
    END IF;
    r := regexp_match(reference COLLATE "C", components);
    b := regexp_match(base COLLATE "C", components);
    IF r[2] IS NOT NULL OR starts_with(r[3], '/') THEN
        r[3] := obdb_meta.remove_dot_segments(r[3]);
    ELSIF r[3] = '' THEN
        r[3] := b[3];
        r[4] := coalesce(r[4], b[4]);
    ELSIF b[2] IS NOT NULL AND b[3] = '' THEN
        r[3] := obdb_meta.remove_dot_segments('/' || r[3]);
    ELSE
        r[3] := obdb_meta.remove_dot_segments(regexp_replace(b[3], '[^/]*$', '') || r[3]);
    END IF;
    RETURN concat(b[1], coalesce(r[2], b[2]), r[3], r[4], r[5]);
END $$;

CREATE FUNCTION obdb_meta.resolve_iri(t obdb_meta.term, base text) RETURNS text
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
    RETURN CASE t.kind
        WHEN @IRI THEN t.lex WHEN @STRING THEN obdb_meta.resolve_iri(t.lex, base)
    END;
END $$;
