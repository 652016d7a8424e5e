-- Lists are ordered by these columns. With the collation "C", the order is that of the code points on every database.
ALTER TABLE buckets ALTER name TYPE text COLLATE "C";
ALTER TABLE fieldsets ALTER name TYPE text COLLATE "C";
ALTER TABLE policies ALTER name TYPE text COLLATE "C";
ALTER TABLE boundaries ALTER name TYPE text COLLATE "C";
ALTER TABLE groups ALTER name TYPE text COLLATE "C";
ALTER TABLE users ALTER name TYPE text COLLATE "C";
ALTER TABLE routes ALTER table_name TYPE text COLLATE "C";

-- The first release stored a token's times as if they were in the session's time zone, which shifted them unless that
-- was UTC. The audit event of the token's creation has the true times, so they are taken from there. To find that event
-- without reading the whole trail, each possible offset of a time zone is tried, starting with 0.
DO $$
DECLARE
  trail integer := (SELECT id FROM buckets WHERE name = 'dt_system_events');
  token record;
  quarter_hours integer;
  created timestamptz;
  expiry text;
BEGIN
  FOR token IN SELECT id, created_at FROM tokens WHERE expires_at > now() - interval '15 hours' LOOP
    FOR quarter_hours IN SELECT step FROM generate_series(-56, 56) AS step ORDER BY abs(step) LOOP
      created := token.created_at + quarter_hours * interval '15 minutes';
      SELECT fields ->> 'after.expiresAt' INTO expiry FROM records
      WHERE bucket_id = trail AND "timestamp" BETWEEN created - interval '1 minute' AND created + interval '1 minute'
        AND fields ->> 'event.type' = 'token.create' AND fields ->> 'object.name' = token.id;
      CONTINUE WHEN NOT FOUND;
      UPDATE tokens SET created_at = created, expires_at = coalesce(expiry::timestamptz, expires_at) WHERE id = token.id;
      EXIT;
    END LOOP;
  END LOOP;
END $$;
