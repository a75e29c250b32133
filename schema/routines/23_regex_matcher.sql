-- REGEX and REPLACE.

CREATE FUNCTION obdb_meta.codes_of(s text) RETURNS int[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN ARRAY(SELECT ascii(c) FROM unnest(string_to_array(s, NULL)) AS c);
END $$;

-- Runs a program at one position. The result is NULL, or where the match ends followed by where
-- each group starts and ends. An end is the position after the last character.
--   TAKE n         take a character of set n      TAKE_GROUP n   take what group n took
--   FORK n         go on, or else jump by n       LAZY_FORK n    jump by n, or else go on
--   JUMP n         jump by n                      SAVE n         note the position in register n
--   AT_START m, AT_END m   be at an end of the string, or with m = 1 of a line
--   AT_START -n, AT_END -n   be at an edge of a run of set n's characters, or at none
CREATE FUNCTION obdb_meta.match_at(subject int[], at int, regex obdb_meta.regex) RETURNS int[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    program int[] := regex.program;
    sets int4multirange[] := regex.sets;
    size CONSTANT int := cardinality(program);
    start CONSTANT int := at;
    beyond CONSTANT int := cardinality(subject) + 1;
    -- The groups' bounds, and after them the position at which each fork last ran.
    group_registers CONSTANT int := 2 * regex.group_count;
    registers int[] := array_fill(NULL::int, ARRAY[group_registers + size]);
    -- Pairs: a step and a position to go back to, or a negated register and a value to restore.
    trail int[] := '{}';
    top int := 0;
    -- Forks that have failed at a position, noted once backtracking has become costly. With
    -- back-references a second try could succeed.
    tried boolean[] := '{}';
    place bigint;
    failures bigint := 0;
    step int := 1;
    argument int;
    holds boolean;
BEGIN
    WHILE step <= size LOOP
        argument := program[step] >> 3;
        holds := true;
        CASE program[step] & 7
            WHEN @TAKE THEN
                holds := sets[argument] @> subject[at];
                at := at + 1;
            WHEN @FORK, @LAZY_FORK THEN
                -- Coming back to a fork at the same position is a loop that took nothing.
                holds := registers[group_registers + step] IS DISTINCT FROM at;
                IF holds AND failures > 1000 AND NOT regex.refers_back THEN
                    place := (at - start)::bigint * size + step;
                    IF place < 10000000 THEN
                        holds := tried[place] IS NULL;
                        tried[place] := true;
                    END IF;
                END IF;
                IF holds THEN
                    trail[top + 1] := -(group_registers + step);
                    trail[top + 2] := registers[group_registers + step];
                    registers[group_registers + step] := at;
                    IF program[step] & 7 = @FORK THEN
                        trail[top + 3] := step + argument;
                    ELSE
                        trail[top + 3] := step + 1;
                        step := step + argument - 1;
                    END IF;
                    trail[top + 4] := at;
                    top := top + 4;
                END IF;
            WHEN @JUMP THEN
                step := step + argument - 1;
            WHEN @SAVE THEN
                trail[top + 1] := -argument;
                trail[top + 2] := registers[argument];
                top := top + 2;
                registers[argument] := at;
            WHEN @AT_START, @AT_END THEN
                holds := CASE
                    WHEN argument < 0 THEN (program[step] & 7 = @AT_END) = (
                        coalesce(sets[-argument] @> subject[at - 1], false)
                        = coalesce(sets[-argument] @> subject[at], false)
                    )
                    WHEN program[step] & 7 = @AT_START
                        THEN at = 1 OR argument = 1 AND subject[at - 1] = 10 AND at < beyond
                    WHEN at < beyond THEN argument = 1 AND subject[at] = 10
                    ELSE argument = 0 OR subject[at - 1] IS DISTINCT FROM 10
                END;
            WHEN @TAKE_GROUP THEN
                FOR earlier IN coalesce(registers[2 * argument - 1], 1)
                    .. coalesce(registers[2 * argument], 1) - 1
                LOOP
                    holds := subject[at] = subject[earlier] OR strpos(regex.flags, 'i') > 0
                        AND obdb_meta.cased_range(subject[earlier], subject[earlier], true)
                            @> subject[at];
                    at := at + 1;
                    EXIT WHEN holds IS NOT TRUE;
                END LOOP;
        END CASE;
        IF holds THEN
            step := step + 1;
            CONTINUE;
        END IF;
        WHILE trail[top - 1] < 0 LOOP
            registers[-trail[top - 1]] := trail[top];
            top := top - 2;
        END LOOP;
        IF top = 0 THEN
            RETURN NULL;
        END IF;
        step := trail[top - 1];
        at := trail[top];
        top := top - 2;
        failures := failures + 1;
    END LOOP;
    RETURN at || registers[:group_registers];
END $$;

-- A pattern that matches wherever the regex does. PostgreSQL knows the words of ASCII alone.
CREATE FUNCTION obdb_meta.finder(regex obdb_meta.regex) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN replace(replace((regex).native, E'\\y', ''), E'\\Y', '');

CREATE FUNCTION obdb_meta.matches_anywhere(s text, regex obdb_meta.regex) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    finder text := obdb_meta.finder(regex);
    subject int[];
    at int := 1;
BEGIN
    WHILE at <= length(s) + 1 LOOP
        at := coalesce(regexp_instr(s COLLATE "C", finder, at), at);
        EXIT WHEN at = 0;
        subject := coalesce(subject, obdb_meta.codes_of(s));
        IF obdb_meta.match_at(subject, at, regex) IS NOT NULL THEN
            RETURN true;
        END IF;
        at := at + 1;
    END LOOP;
    RETURN false;
END $$;

-- For a constant regex, the planner inlines this and keeps one branch.
CREATE FUNCTION obdb_meta.matches(s text, regex obdb_meta.regex) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN CASE
    WHEN (regex).native = obdb_meta.finder(regex) THEN s COLLATE "C" ~ (regex).native
    WHEN (regex).native IS NOT NULL AND octet_length(s) = length(s)
        THEN s COLLATE "C" ~ (regex).native
    ELSE obdb_meta.matches_anywhere(s, regex)
END;

-- For a pattern that changes from row to row. Most such are plain text, and need no compiling.
CREATE FUNCTION obdb_meta.matches(s text, pattern text, flags text) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    is_at_start boolean := starts_with(pattern, '^');
    is_at_end boolean := right(pattern, 1) = '$';
    sought text := left(substr(pattern, 1 + is_at_start::int),
        length(pattern) - is_at_start::int - is_at_end::int);
BEGIN
    IF sought COLLATE "C" ~ E'[[\\\\.?*+{()|^$]' OR flags NOT IN ('', 'i')
        OR flags = 'i' AND octet_length(s || sought) > length(s || sought)
    THEN
        RETURN obdb_meta.matches(s, obdb_meta.compile_regex(pattern, flags));
    ELSIF flags = 'i' THEN
        s := lower(s COLLATE "C");
        sought := lower(sought COLLATE "C");
    END IF;
    RETURN CASE
        WHEN is_at_start AND is_at_end THEN s = sought
        WHEN is_at_start THEN starts_with(s, sought)
        WHEN is_at_end THEN obdb_meta.ends_with(s, sought)
        ELSE strpos(s, sought) > 0
    END;
END $$;

-- A match is replaced by texts[1], the group groups[1], texts[2], and so on.
CREATE TYPE obdb_meta.replacement AS (
    regex obdb_meta.regex, texts text[], groups int[], native text
);

-- NULL if the replacement is malformed, or if the pattern matches the empty string.
CREATE FUNCTION obdb_meta.compile_replacement(regex obdb_meta.regex, source text)
RETURNS obdb_meta.replacement LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    symbols text[] := string_to_array(source, NULL);
    is_quoted boolean := strpos(regex.flags, 'q') > 0;
    at int := 1;
    number int;
    piece text := '';
    texts text[] := '{}';
    groups int[] := '{}';
    native text := '';
BEGIN
    IF obdb_meta.match_at('{}', 1, regex) IS NOT NULL THEN
        RETURN NULL;
    END IF;
    WHILE at <= cardinality(symbols) LOOP
        IF symbols[at] = '$' AND NOT is_quoted THEN
            number := nullif(strpos('0123456789', symbols[at + 1]), 0) - 1;
            IF number IS NULL THEN
                RETURN NULL;
            END IF;
            -- Further digits count as long as they give a number below ten, or name a group.
            at := at + 2;
            WHILE number * 10 + nullif(strpos('0123456789', symbols[at]), 0) - 1
                <= greatest(regex.group_count, 9)
            LOOP
                number := number * 10 + symbols[at]::int;
                at := at + 1;
            END LOOP;
            CONTINUE WHEN number > regex.group_count;
            texts := texts || piece;
            groups := groups || number;
            piece := '';
            native := native || E'\\' || CASE number WHEN 0 THEN '&' ELSE number::text END;
            CONTINUE;
        ELSIF symbols[at] = E'\\' AND NOT is_quoted THEN
            at := at + 1;
            IF (symbols[at] IN ('$', E'\\')) IS NOT TRUE THEN
                RETURN NULL;
            END IF;
        END IF;
        piece := piece || symbols[at];
        native := native || replace(symbols[at], E'\\', E'\\\\');
        at := at + 1;
    END LOOP;
    RETURN ROW(regex, texts || piece, groups, native)::obdb_meta.replacement;
END $$;

CREATE FUNCTION obdb_meta.replace_matches(s text, rule obdb_meta.replacement) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    regex obdb_meta.regex := rule.regex;
    finder text;
    subject int[];
    pieces text[] := '{}';
    copied int := 1;  -- what lies before this is in `pieces`
    at int := 1;
    bounds int[];
    number int;
BEGIN
    IF regex.picks_alike THEN
        RETURN regexp_replace(s COLLATE "C", regex.native, rule.native, 'g');
    END IF;
    finder := obdb_meta.finder(regex);
    WHILE at <= length(s) + 1 LOOP
        IF finder IS NOT NULL THEN
            at := regexp_instr(s COLLATE "C", finder, at);
            EXIT WHEN at = 0;
        END IF;
        subject := coalesce(subject, obdb_meta.codes_of(s));
        bounds := at || obdb_meta.match_at(subject, at, regex);
        -- With \b a match can be empty. That counts, unless another has just ended there.
        IF cardinality(bounds) = 1 OR bounds[2] = copied AND cardinality(pieces) > 0 THEN
            at := at + 1;
            CONTINUE;
        END IF;
        pieces := pieces || (substr(s, copied, at - copied) || rule.texts[1]);
        FOR i IN 1 .. cardinality(rule.groups) LOOP
            number := 2 * rule.groups[i] + 1;
            pieces := pieces || concat(
                substr(s, bounds[number], bounds[number + 1] - bounds[number]), rule.texts[i + 1]
            );
        END LOOP;
        at := bounds[2];
        copied := at;
    END LOOP;
    RETURN array_to_string(pieces, '') || substr(s, copied);
END $$;

CREATE FUNCTION obdb_meta.replace_matches(s obdb_meta.term, rule obdb_meta.replacement)
RETURNS obdb_meta.term LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    RETURN obdb_meta.string(obdb_meta.replace_matches(obdb_meta.string_lex(s), rule), s.tag);
END $$;
