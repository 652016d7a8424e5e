-- The catalogue of sealed segments. A row is never updated: a merge or a rewrite replaces it with a row of a new id.
-- `earliest` and `latest` are microseconds since 1970, as in the segment's file.
CREATE TABLE segments (
  id uuid PRIMARY KEY,
  bucket_id integer NOT NULL,
  earliest bigint NOT NULL,
  latest bigint NOT NULL,
  first_id uuid NOT NULL,
  last_id uuid NOT NULL,
  record_count integer NOT NULL,
  weight integer NOT NULL,
  byte_size integer NOT NULL,
  checksum text NOT NULL,
  fields jsonb NOT NULL,
  rare_field_names jsonb
);
CREATE INDEX segments_bucket_id_latest_idx ON segments (bucket_id, latest);

-- The bytes of each segment's Parquet file.
CREATE TABLE segment_chunks (
  segment_id uuid NOT NULL REFERENCES segments (id) ON DELETE CASCADE ON UPDATE CASCADE,
  position integer NOT NULL,
  data bytea NOT NULL,
  PRIMARY KEY (segment_id, position)
);
-- The file is compressed already, so PostgreSQL need not try.
ALTER TABLE segment_chunks ALTER data SET STORAGE EXTERNAL;
