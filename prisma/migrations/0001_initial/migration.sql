CREATE TABLE environment (
  id integer PRIMARY KEY CHECK (id = 1),
  level_id text NOT NULL,
  version bigint NOT NULL DEFAULT 1,
  changed_at timestamptz(6) NOT NULL DEFAULT CURRENT_TIMESTAMP,
  id_key bytea NOT NULL
);

CREATE TABLE tables (name text PRIMARY KEY);

CREATE TYPE bucket_kind AS ENUM ('DEFAULT', 'SYSTEM', 'CUSTOM');

CREATE TABLE buckets (
  id serial PRIMARY KEY,
  name text NOT NULL,
  table_name text NOT NULL REFERENCES tables (name) ON DELETE RESTRICT ON UPDATE CASCADE,
  display_name text,
  kind bucket_kind NOT NULL,
  retention_days integer NOT NULL,
  included_query_days integer,
  search_index boolean NOT NULL DEFAULT false,
  version integer NOT NULL DEFAULT 1
);
CREATE UNIQUE INDEX buckets_name_key ON buckets (name);

-- The two fields that policies test most are columns too. Each holds the first 256 characters of a field that is
-- one string, so that no value is too long for an index. has_lists marks the records that MATCH must look into.
CREATE TABLE records (
  "timestamp" timestamptz(6) NOT NULL,
  id uuid NOT NULL,
  bucket_id integer NOT NULL,
  has_lists boolean GENERATED ALWAYS AS (
    jsonb_typeof(fields -> 'dt.security_context') = 'array' OR jsonb_typeof(fields -> 'k8s.namespace.name') = 'array'
  ) STORED,
  security_context text COLLATE "C" GENERATED ALWAYS AS (
    CASE WHEN jsonb_typeof(fields -> 'dt.security_context') = 'string' THEN left(fields ->> 'dt.security_context', 256) END
  ) STORED,
  namespace text COLLATE "C" GENERATED ALWAYS AS (
    CASE WHEN jsonb_typeof(fields -> 'k8s.namespace.name') = 'string' THEN left(fields ->> 'k8s.namespace.name', 256) END
  ) STORED,
  fields jsonb NOT NULL,
  PRIMARY KEY ("timestamp", id, bucket_id)
) PARTITION BY LIST (bucket_id);
CREATE INDEX records_security_context_idx ON records (security_context, "timestamp", id) WHERE security_context IS NOT NULL;
CREATE INDEX records_namespace_idx ON records (namespace, "timestamp", id) WHERE namespace IS NOT NULL;
CREATE INDEX records_lists_idx ON records ("timestamp", id) WHERE has_lists;

-- The first 100 characters of each string in those lists, as a tsvector: no other built-in index finds the elements
-- of an array by prefix. A term cannot be empty, hence the `=`. A list too long for a tsvector is just `many`.
CREATE FUNCTION list_terms(fields jsonb) RETURNS tsvector LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  SELECT CASE WHEN count(*) > 1000 THEN 'many' ELSE array_to_tsvector(array_agg('=' || left(item #>> '{}', 100))) END
  FROM jsonb_path_query(
    jsonb_build_array(fields -> 'dt.security_context', fields -> 'k8s.namespace.name'),
    'strict $[*] ? (@.type() == "array")[*] ? (@.type() == "string")'
  ) AS item
$$;
CREATE INDEX records_list_terms_idx ON records USING gin (list_terms(fields)) WITH (fastupdate = off) WHERE has_lists;

CREATE TABLE ingest_batches (
  first_id uuid PRIMARY KEY,
  last_id uuid NOT NULL,
  table_name text NOT NULL,
  earliest timestamptz(6) NOT NULL,
  latest timestamptz(6) NOT NULL,
  xid xid8 NOT NULL DEFAULT pg_current_xact_id(),
  created_at timestamptz(6) NOT NULL DEFAULT CURRENT_TIMESTAMP
);
CREATE INDEX ingest_batches_xid_idx ON ingest_batches (xid);

CREATE TABLE idempotency_keys (
  user_id text NOT NULL,
  key text NOT NULL,
  digest bytea NOT NULL,
  bucket_ids integer[],
  created_at timestamptz(6) NOT NULL DEFAULT CURRENT_TIMESTAMP,
  PRIMARY KEY (user_id, key)
);
CREATE INDEX idempotency_keys_created_at_idx ON idempotency_keys (created_at);

CREATE TABLE views (name text COLLATE "C" PRIMARY KEY);

CREATE TABLE entities (
  view_name text COLLATE "C" NOT NULL REFERENCES views (name) ON DELETE RESTRICT ON UPDATE CASCADE,
  id text COLLATE "C" NOT NULL,
  name text,
  fields jsonb NOT NULL,
  PRIMARY KEY (view_name, id)
);

CREATE TABLE fieldsets (
  id text PRIMARY KEY,
  name text NOT NULL,
  fields text[],
  tables text[],
  buckets text[],
  version integer NOT NULL DEFAULT 1
);
CREATE UNIQUE INDEX fieldsets_name_key ON fieldsets (name);

CREATE TABLE routes (
  id text PRIMARY KEY,
  table_name text NOT NULL REFERENCES tables (name) ON DELETE RESTRICT ON UPDATE CASCADE,
  position integer NOT NULL,
  condition jsonb,
  bucket_id integer REFERENCES buckets (id) ON DELETE RESTRICT ON UPDATE CASCADE,
  security_context text
);
CREATE UNIQUE INDEX routes_table_name_position_key ON routes (table_name, position);

CREATE TABLE policies (
  id text PRIMARY KEY,
  name text NOT NULL,
  description text,
  statements text NOT NULL,
  predefined boolean NOT NULL DEFAULT false,
  version integer NOT NULL DEFAULT 1
);
CREATE UNIQUE INDEX policies_name_key ON policies (name);

CREATE TABLE boundaries (
  id text PRIMARY KEY,
  name text NOT NULL,
  description text,
  conditions text NOT NULL,
  version integer NOT NULL DEFAULT 1
);
CREATE UNIQUE INDEX boundaries_name_key ON boundaries (name);

CREATE TABLE groups (id text PRIMARY KEY, name text NOT NULL);
CREATE UNIQUE INDEX groups_name_key ON groups (name);

CREATE TABLE users (id text PRIMARY KEY, name text NOT NULL);
CREATE UNIQUE INDEX users_name_key ON users (name);

CREATE TABLE memberships (
  user_id text NOT NULL REFERENCES users (id) ON DELETE CASCADE ON UPDATE CASCADE,
  group_id text NOT NULL REFERENCES groups (id) ON DELETE CASCADE ON UPDATE CASCADE,
  PRIMARY KEY (user_id, group_id)
);
CREATE INDEX memberships_group_id_idx ON memberships (group_id);

CREATE TABLE bindings (
  id text PRIMARY KEY,
  group_id text NOT NULL REFERENCES groups (id) ON DELETE CASCADE ON UPDATE CASCADE,
  policy_id text NOT NULL REFERENCES policies (id) ON DELETE RESTRICT ON UPDATE CASCADE,
  parameters jsonb,
  created_at timestamptz(6) NOT NULL DEFAULT CURRENT_TIMESTAMP
);
CREATE INDEX bindings_group_id_idx ON bindings (group_id);
CREATE INDEX bindings_policy_id_idx ON bindings (policy_id);

CREATE TABLE binding_boundaries (
  binding_id text NOT NULL REFERENCES bindings (id) ON DELETE CASCADE ON UPDATE CASCADE,
  boundary_id text NOT NULL REFERENCES boundaries (id) ON DELETE RESTRICT ON UPDATE CASCADE,
  PRIMARY KEY (binding_id, boundary_id)
);
CREATE INDEX binding_boundaries_boundary_id_idx ON binding_boundaries (boundary_id);

CREATE TABLE tokens (
  id text PRIMARY KEY,
  user_id text NOT NULL REFERENCES users (id) ON DELETE CASCADE ON UPDATE CASCADE,
  name text,
  hash bytea NOT NULL,
  permissions text[],
  created_at timestamptz(6) NOT NULL DEFAULT CURRENT_TIMESTAMP,
  expires_at timestamptz(6)
);
CREATE UNIQUE INDEX tokens_hash_key ON tokens (hash);
CREATE INDEX tokens_user_id_idx ON tokens (user_id);
