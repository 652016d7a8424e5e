-- The bytes that were ingested and queried, until their hour is reported as billing usage events.
-- `hour` counts the hours since 1970. A bucket is named, so that its usage outlives it.
CREATE TABLE usage_entries (
  id uuid PRIMARY KEY DEFAULT gen_random_uuid(),
  hour integer NOT NULL,
  kind text NOT NULL,
  bucket text NOT NULL,
  table_name text NOT NULL,
  bytes bigint NOT NULL
);

-- One row, with the first hour that has not been reported. The server that reports usage holds its lock.
CREATE TABLE usage_progress (
  id integer PRIMARY KEY,
  next_hour integer NOT NULL
);

-- The DQL queries for which a request token was given out, with their responses for a few minutes.
-- The table is unlogged, because a client can send its query again after a crash.
CREATE UNLOGGED TABLE background_queries (
  id uuid PRIMARY KEY,
  user_id text NOT NULL,
  sender_id text NOT NULL,
  access text[],
  state text NOT NULL,
  response text,
  bytes integer NOT NULL,
  expires_at timestamptz(6) NOT NULL
);
CREATE INDEX background_queries_sender_id_idx ON background_queries (sender_id);
