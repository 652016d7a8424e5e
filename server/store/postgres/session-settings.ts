/**
 * The settings that Pail's SQL relies on. A server, a database or a role can have another default for each of them, so
 * Pail sets them all itself. For example, Prisma sends the instant 12:00 UTC as `2040-01-01 12:00:00`, which a session
 * in the time zone of Los Angeles would store as 20:00 UTC.
 *
 * Two settings are left alone. pg asks for `client_encoding` when it connects. `default_transaction_read_only` is how
 * an operator or a cloud provider stops writes, so Pail obeys it.
 */
import pg from "pg";

export type SessionSettings = Readonly<Record<string, string | number>>;

/** How long a session may take, in milliseconds. 0 means that there is no limit. */
export interface SessionTimeouts {
  statement: number;
  idleInTransaction: number;
}

export const NO_TIMEOUTS: SessionTimeouts = { statement: 0, idleInTransaction: 0 };

const FIXED_SETTINGS: SessionSettings = {
  TimeZone: "UTC",
  DateStyle: "ISO, MDY",
  IntervalStyle: "postgres",
  // Any positive value prints a float with all the digits that are needed to read it back.
  extra_float_digits: 1,
  bytea_output: "hex",
  standard_conforming_strings: "on",
  array_nulls: "on",
  transform_null_equals: "off",
  // With a limit, a GIN index returns a random part of its matches.
  gin_fuzzy_search_limit: 0,
  // A change must see what was committed while it waited for its lock.
  default_transaction_isolation: "read committed",
  lock_timeout: 0,
  idle_session_timeout: 0,
  // Compiling a plan over many partitions costs more than it saves.
  jit: "off",
};

/** What Pail needs to know about a new connection. */
export interface SessionFacts {
  processId: number;
  majorVersion: number;
  encoding: string;
  synchronousCommit: string;
  /** The schema that holds Pail's tables, or in which they are to be created. */
  schema: string;
}

/**
 * Pail's tables stay where they are, even if the search path changes or a schema named after the role appears. If
 * several schemas have them, `public` comes first, because the first release could serve from no other.
 */
const SCHEMA_SQL = `coalesce(
  (SELECT nspname FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace
   WHERE relname IN ('_prisma_migrations', 'environment', 'records', 'ingest_batches') AND pg_has_role(relowner, 'USAGE')
   GROUP BY nspname HAVING count(*) = 4
   ORDER BY nspname = 'public' DESC, array_position(current_schemas(false), nspname), nspname LIMIT 1),
  current_schema(), 'public')`;

export async function readSessionFacts(client: pg.ClientBase): Promise<SessionFacts> {
  // Statements that are sent together run in one transaction, so SET LOCAL applies to the SELECT.
  const results = (await client.query(`SET LOCAL statement_timeout = 10000;
    SELECT pg_backend_pid() AS "processId", current_setting('server_version_num')::int / 10000 AS "majorVersion",
      current_setting('server_encoding') AS encoding, current_setting('synchronous_commit') AS "synchronousCommit",
      ${SCHEMA_SQL} AS schema`)) as unknown as pg.QueryResult[];
  return results[1]?.rows[0];
}

export function sessionSettings(facts: SessionFacts, timeouts: SessionTimeouts): SessionSettings {
  return {
    statement_timeout: Math.ceil(timeouts.statement),
    idle_in_transaction_session_timeout: Math.ceil(timeouts.idleInTransaction),
    ...(facts.majorVersion >= 17 && { transaction_timeout: 0 }),
    ...FIXED_SETTINGS,
    // An acknowledged write must survive a crash. Every other value ensures that, and says how to wait for standbys.
    ...(facts.synchronousCommit === "off" && { synchronous_commit: "on" }),
    search_path: facts.schema,
  };
}

/** Returns SET statements. The settings cannot be start-up parameters, because poolers refuse those. */
export function setSettingsSql(settings: SessionSettings, scope: "SESSION" | "LOCAL"): string {
  return Object.entries(settings)
    .map(([name, value]) => `SET ${scope} ${name} = ${pg.escapeLiteral(String(value))}`)
    .join("; ");
}

export function resetSettingsSql(settings: SessionSettings): string {
  return Object.keys(settings)
    .map((name) => `RESET ${name}`)
    .join("; ");
}
