-- SHA-1 (FIPS 180-4), which PostgreSQL has only in an extension. Words are held in bigints.

CREATE FUNCTION obdb_meta.rotate_word(word bigint, bits int) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN ((word << bits) | (word >> (32 - bits))) & 0xFFFFFFFF;

CREATE FUNCTION obdb_meta.sha1(message bytea) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    padded bytea := message
        || decode('80' || repeat('00', (55 - length(message)) & 63), 'hex')
        || int8send(length(message)::bigint * 8);
    state bigint[] := ARRAY[0x67452301, 0xEFCDAB89, 0x98BADCFE, 0x10325476, 0xC3D2E1F0];
    schedule bigint[] := array_fill(0::bigint, ARRAY[80], ARRAY[0]);
    a bigint;
    b bigint;
    c bigint;
    d bigint;
    e bigint;
    word bigint;
BEGIN
    FOR block IN 0 .. length(padded) - 1 BY 64 LOOP
        a := state[1]; b := state[2]; c := state[3]; d := state[4]; e := state[5];
        FOR step IN 0 .. 79 LOOP
            IF step < 16 THEN
                word := (get_byte(padded, block + 4 * step)::bigint << 24)
                    | (get_byte(padded, block + 4 * step + 1) << 16)
                    | (get_byte(padded, block + 4 * step + 2) << 8)
                    | get_byte(padded, block + 4 * step + 3);
            ELSE
                word := obdb_meta.rotate_word(
                    schedule[step - 3] # schedule[step - 8]
                        # schedule[step - 14] # schedule[step - 16],
                    1
                );
            END IF;
            schedule[step] := word;
            word := (word + obdb_meta.rotate_word(a, 5) + e + CASE step / 20
                WHEN 0 THEN (d # (b & (c # d))) + 0x5A827999
                WHEN 1 THEN (b # c # d) + 0x6ED9EBA1
                WHEN 2 THEN ((b & c) | (b & d) | (c & d)) + 0x8F1BBCDC
                ELSE (b # c # d) + 0xCA62C1D6
            END) & 0xFFFFFFFF;
            e := d; d := c; c := obdb_meta.rotate_word(b, 30); b := a; a := word;
        END LOOP;
        state := ARRAY[
            (state[1] + a) & 0xFFFFFFFF, (state[2] + b) & 0xFFFFFFFF, (state[3] + c) & 0xFFFFFFFF,
            (state[4] + d) & 0xFFFFFFFF, (state[5] + e) & 0xFFFFFFFF
        ];
    END LOOP;
    RETURN array_to_string(ARRAY(SELECT lpad(to_hex(part), 8, '0') FROM unnest(state) AS part), '');
END $$;
