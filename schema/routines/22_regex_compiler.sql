-- XPath's regular expressions, compiled two ways at once.
--
-- `native` is a PostgreSQL pattern that matches the same strings. But of several matches at one
-- place PostgreSQL picks the longest and XPath the first, and its back-references differ. Where
-- that matters, a backtracking matcher runs `program`. So it does for \b beyond ASCII.
CREATE TYPE obdb_meta.regex AS (
    native text COLLATE "C",  -- NULL if there is none, or if it might be too complex to compile
    picks_alike boolean,  -- whether `native` also finds the same match and groups
    program int[],
    sets int4multirange[],
    group_count int,
    refers_back boolean,
    flags text
);

CREATE FUNCTION obdb_meta.instruction(operation int, argument int) RETURNS int
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN argument * 8 + operation;

-- The instructions for `body` at least `fewest` and at most `most` times; NULL is no limit.
-- Jumps are relative, so that instructions can be copied. NULL if there would be too many.
CREATE FUNCTION obdb_meta.repeated(body int[], fewest numeric, most numeric, is_greedy boolean)
RETURNS int[] LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    size int := cardinality(body) + 1;
    fork int := CASE WHEN is_greedy THEN @FORK ELSE @LAZY_FORK END;
    program int[] := '{}';
BEGIN
    IF fewest > most OR coalesce(most, fewest) * size > @LONGEST_PROGRAM THEN
        RETURN NULL;
    END IF;
    FOR copy IN 1 .. fewest LOOP
        program := program || body;
    END LOOP;
    IF most IS NULL THEN
        RETURN program || obdb_meta.instruction(fork, size + 1) || body
            || obdb_meta.instruction(@JUMP, -size);
    END IF;
    FOR remaining IN REVERSE most - fewest .. 1 LOOP
        program := program || (obdb_meta.instruction(fork, remaining * size) || body);
    END LOOP;
    RETURN program;
END $$;

-- The flag x drops white space, except in classes.
CREATE FUNCTION obdb_meta.without_spaces(pattern text[]) RETURNS text[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    kept text[] := '{}';
    symbol text;
    depth int := 0;
    is_escaped boolean := false;
BEGIN
    FOREACH symbol IN ARRAY pattern LOOP
        CONTINUE WHEN depth = 0 AND symbol IN (' ', E'\t', E'\n', E'\r');
        kept := kept || symbol;
        IF NOT is_escaped THEN
            depth := greatest(0, depth + CASE symbol WHEN '[' THEN 1 WHEN ']' THEN -1 ELSE 0 END);
        END IF;
        is_escaped := symbol = E'\\' AND NOT is_escaped;
    END LOOP;
    RETURN kept;
END $$;

-- Reads a quantifier. `fewest` is NULL if the syntax is wrong.
CREATE FUNCTION obdb_meta.read_quantifier(
    pattern text[], INOUT at int, OUT fewest numeric, OUT most numeric, OUT is_greedy boolean
) LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    closing int := CASE WHEN pattern[at] = '{' THEN array_position(pattern, '}', at) ELSE at END;
    bounds text[] := CASE pattern[at]
        WHEN '?' THEN '{0,1}' WHEN '*' THEN '{0,""}' WHEN '+' THEN '{1,""}'
        ELSE regexp_match(
            array_to_string(pattern[at:closing], '') COLLATE "C",
            '^[{]([0-9]{1,20})(?:,([0-9]{0,20}))?[}]$'
        )
    END;
BEGIN
    fewest := bounds[1];
    most := nullif(coalesce(bounds[2], bounds[1]), '');
    is_greedy := pattern[closing + 1] IS DISTINCT FROM '?';
    at := closing + CASE WHEN is_greedy THEN 1 ELSE 2 END;
END $$;

-- Reads something that matches one character.
CREATE FUNCTION obdb_meta.read_atom(
    pattern text[], flags text, INOUT at int, OUT codes int4multirange
) LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    ignores_case boolean := strpos(flags, 'i') > 0;
    code int;
    item record;
BEGIN
    IF strpos(flags, 'q') > 0 OR pattern[at] NOT IN ('.', '[', E'\\') THEN
        code := obdb_meta.code_of(pattern[at]);
        codes := obdb_meta.cased_range(code, code, ignores_case);
        at := at + 1;
    ELSIF pattern[at] = '.' THEN
        codes := obdb_meta.other_codes(
            CASE WHEN strpos(flags, 's') > 0 THEN '{}' ELSE '{[10,10], [13,13]}' END::int4multirange
        );
        at := at + 1;
    ELSIF pattern[at] = '[' THEN
        item := obdb_meta.read_class(pattern, ignores_case, at + 1);
        codes := item.codes;
        at := item.at;
    ELSE
        item := obdb_meta.read_escape(pattern, at + 1);
        codes := CASE
            WHEN item.code IS NULL THEN item.codes ELSE obdb_meta.code_range(item.code, item.code)
        END;
        at := item.at;
    END IF;
    codes := obdb_meta.stored_codes(codes);
END $$;

-- Whether PostgreSQL will surely compile the pattern; it raises an error for one "too complex".
-- Its automaton can get an arc between any two forks, for each set.
CREATE FUNCTION obdb_meta.is_small_enough(native text, program int[], set_count int)
RETURNS boolean LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    instruction int;
    forks int := 0;
    anchors int := 0;
BEGIN
    FOREACH instruction IN ARRAY program LOOP
        forks := forks + (instruction & 7 IN (@FORK, @LAZY_FORK))::int;
        anchors := anchors + (instruction & 7 IN (@AT_START, @AT_END))::int;
    END LOOP;
    RETURN cardinality(program) <= 2000 AND length(native) <= 200000 AND anchors <= 8
        AND (cardinality(program) + forks ^ 2) * set_count <= 500000;
END $$;

-- NULL if the pattern or the flags are wrong, or if the program would be too long.
CREATE FUNCTION obdb_meta.compile_regex(source text, flags text) RETURNS obdb_meta.regex
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    is_quoted boolean := strpos(flags, 'q') > 0;
    is_multiline boolean := strpos(flags, 'm') > 0;
    pattern text[] := string_to_array(source, NULL);
    at int := 1;
    symbol text;
    item record;
    number int;
    copies int[];
    native text := '';
    -- True while every quantifier is greedy and on one character, and there is no alternative.
    -- Such a pattern's first match reaches furthest at every step, so it is also the longest.
    picks_alike boolean := true;
    program int[] := '{}';
    sets int4multirange[] := '{}';
    group_count int := 0;
    refers_back boolean := false;
    -- For each open group, the whole pattern being the first: its number (NULL if it captures
    -- nothing), and how long the program was when it, and its latest alternative, began.
    depth int := 1;
    open_numbers int[] := '{0}';
    group_starts int[] := '{0}';
    branch_starts int[] := '{0}';
    atom_start int;  -- the same for what a quantifier would repeat; NULL if there is nothing
BEGIN
    IF flags COLLATE "C" !~ '^[smixq]*$' THEN
        RETURN NULL;
    ELSIF strpos(flags, 'x') > 0 AND NOT is_quoted THEN
        pattern := obdb_meta.without_spaces(pattern);
    END IF;
    LOOP
        symbol := pattern[at];
        IF cardinality(program) > @LONGEST_PROGRAM THEN
            RETURN NULL;
        ELSIF symbol IS NULL OR symbol = ')' AND NOT is_quoted THEN
            IF (symbol IS NULL) <> (depth = 1) THEN
                RETURN NULL;
            END IF;
            -- Each alternative but the last ends in a jump that has no target yet.
            FOR step IN group_starts[depth] + 1 .. branch_starts[depth] LOOP
                IF program[step] = obdb_meta.instruction(@JUMP, 0) THEN
                    program[step] := obdb_meta.instruction(@JUMP, cardinality(program) + 1 - step);
                END IF;
            END LOOP;
            EXIT WHEN symbol IS NULL;
            IF open_numbers[depth] IS NOT NULL THEN
                program := program || obdb_meta.instruction(@SAVE, 2 * open_numbers[depth]);
            END IF;
            atom_start := group_starts[depth];
            depth := depth - 1;
            native := native || ')';
            at := at + 1;
        ELSIF symbol = E'\\' AND pattern[at + 1] IN ('b', 'B') AND NOT is_quoted THEN
            IF array_position(sets, obdb_meta.word_codes()) IS NULL THEN
                sets := array_append(sets, obdb_meta.word_codes());
            END IF;
            atom_start := cardinality(program);
            program := program || obdb_meta.instruction(
                CASE pattern[at + 1] WHEN 'b' THEN @AT_START ELSE @AT_END END,
                -array_position(sets, obdb_meta.word_codes())
            );
            native := native || CASE pattern[at + 1] WHEN 'b' THEN E'(?:\\y)' ELSE E'(?:\\Y)' END;
            picks_alike := false;
            at := at + 2;
        ELSIF is_quoted OR symbol NOT IN ('(', '|', '?', '*', '+', '{', '^', '$')
            AND (symbol <> E'\\' OR coalesce(strpos('123456789', pattern[at + 1]), 0) = 0)
        THEN
            item := obdb_meta.read_atom(pattern, flags, at);
            IF item.codes IS NULL THEN
                RETURN NULL;
            ELSIF array_position(sets, item.codes) IS NULL THEN
                sets := array_append(sets, item.codes);
            END IF;
            atom_start := cardinality(program);
            program := program || obdb_meta.instruction(@TAKE, array_position(sets, item.codes));
            native := native || obdb_meta.native_class(item.codes);
            at := item.at;
        ELSIF symbol = '(' THEN
            depth := depth + 1;
            group_starts[depth] := cardinality(program);
            IF pattern[at + 1] = '?' AND pattern[at + 2] = ':' THEN
                open_numbers[depth] := NULL;
                -- This does nothing, but it makes the group count towards the limits.
                program := program || obdb_meta.instruction(@JUMP, 1);
                native := native || '(?:';
                at := at + 3;
            ELSE
                group_count := group_count + 1;
                open_numbers[depth] := group_count;
                program := program || obdb_meta.instruction(@SAVE, 2 * group_count - 1);
                native := native || '(';
                at := at + 1;
            END IF;
            branch_starts[depth] := cardinality(program);
            atom_start := NULL;
            native := CASE WHEN depth < 100 THEN native END;
        ELSIF symbol = '|' THEN
            number := branch_starts[depth];
            program := program[:number]
                || obdb_meta.instruction(@FORK, cardinality(program) - number + 2)
                || program[number + 1:] || obdb_meta.instruction(@JUMP, 0);
            branch_starts[depth] := cardinality(program);
            atom_start := NULL;
            picks_alike := false;
            native := native || '|';
            at := at + 1;
        ELSIF symbol IN ('^', '$') THEN
            atom_start := cardinality(program);
            program := program || obdb_meta.instruction(
                CASE symbol WHEN '^' THEN @AT_START ELSE @AT_END END, is_multiline::int
            );
            native := native || '(?:' || CASE
                WHEN NOT is_multiline THEN symbol
                WHEN symbol = '^' THEN E'^|(?<=\\n)(?=.)'
                ELSE E'(?=\\n)|(?<!\\n)$'
            END || ')';
            at := at + 1;
        ELSIF symbol = E'\\' THEN
            -- A back-reference takes as many digits as still name a group.
            number := pattern[at + 1]::int;
            at := at + 2;
            WHILE number * 10 + nullif(strpos('0123456789', pattern[at]), 0) - 1 <= group_count LOOP
                number := number * 10 + pattern[at]::int;
                at := at + 1;
            END LOOP;
            IF number > group_count OR number = ANY (open_numbers[:depth]) THEN
                RETURN NULL;
            END IF;
            atom_start := cardinality(program);
            program := program || obdb_meta.instruction(@TAKE_GROUP, number);
            refers_back := true;
            native := NULL;
        ELSE
            item := obdb_meta.read_quantifier(pattern, at);
            IF atom_start IS NULL OR item.fewest IS NULL THEN
                RETURN NULL;
            END IF;
            picks_alike := picks_alike AND item.is_greedy
                AND cardinality(program) = atom_start + 1 AND program[atom_start + 1] & 7 = @TAKE;
            copies := obdb_meta.repeated(
                program[atom_start + 1:], item.fewest, item.most, item.is_greedy
            );
            IF copies IS NULL THEN
                RETURN NULL;
            END IF;
            program := program[:atom_start] || copies;
            native := native || CASE WHEN coalesce(item.most, item.fewest) <= 255
                AND item.most IS DISTINCT FROM 0  -- or the program would understate its size
            THEN
                concat('{', item.fewest, ',', item.most, '}')
            END;
            atom_start := NULL;
            at := item.at;
        END IF;
    END LOOP;
    IF NOT obdb_meta.is_small_enough(native, program, cardinality(sets)) THEN
        native := NULL;
    END IF;
    picks_alike := picks_alike AND native IS NOT NULL AND group_count <= 9;
    RETURN ROW(
        native, picks_alike, program, sets, group_count, refers_back, flags
    )::obdb_meta.regex;
END $$;
