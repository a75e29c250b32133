-- What queries need to combine bitmaps with other rows.

-- The bits of one chunk that has these offsets as members. The second argument must be 1.
CREATE AGGREGATE obdb_meta.bits_of(integer, integer) (
    SFUNC = pg_catalog.set_bit, COMBINEFUNC = pg_catalog.bitor,
    STYPE = bit, INITCOND = 'x@NO_BITS', PARALLEL = SAFE
);

-- Chunks as one string of bytes, with a bit for each serial number up to `next_resource`, whose own
-- bit is 0. IRIs and blank nodes share those numbers.
CREATE FUNCTION obdb_meta.member_bytes(chunks bigint[], bitmaps bit[]) RETURNS bytea
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    last integer := (SELECT next_resource >> @CHUNK_SHIFT FROM obdb_meta.state);
    places integer[];
    place integer;
    zeros bytea := substr(varbit_send(B'0'::bit(@CHUNK_SIZE)), 5);
    pieces bytea[];
BEGIN
    FOR at IN 1 .. COALESCE(cardinality(chunks), 0) LOOP
        place := (chunks[at] & ~(1::bigint << (@CODE_SHIFT - @CHUNK_SHIFT))) + 1;
        IF places[place] IS NOT NULL THEN
            bitmaps[at] := bitmaps[at] | bitmaps[places[place]];
        END IF;
        places[place] := at;
        pieces[place] := substr(varbit_send(bitmaps[at]), 5);
    END LOOP;
    RETURN (
        SELECT string_agg(COALESCE(pieces[n], zeros), '') FROM generate_series(1, last + 1) AS n);
END $$;
