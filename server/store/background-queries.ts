/**
 * The table `background_queries`, through which any server can answer a poll for a query that one of them runs. While the
 * query runs, its row is a lease that its server renews. Once it has ended, the row holds its response until it expires.
 */
import type { Database } from "./postgres/database.js";

export type QueryState = "RUNNING" | "SUCCEEDED" | "FAILED" | "CANCELLED";

/** Under `Pail-Act-As`, `userId` is the impersonated user and `senderId` the administrator. Otherwise they are equal. */
export interface QueryKey {
  id: string;
  userId: string;
  senderId: string;
}

export interface QueryStatus {
  state: QueryState;
  /** What the user could see when the query started. */
  access: string[];
}

/** A query whose server has not been heard from for this long counts as lost. */
const LEASE_SECONDS = 20;
export const RESPONSE_LIFETIME_SECONDS = 300;
/** Every row counts as at least this size, so the limit on bytes also bounds the number of rows. */
const MIN_ROW_BYTES = 16 * 1024;

const OWN_ROW = "id = $1::uuid AND user_id = $2 AND sender_id = $3 AND expires_at > now()";
const keyValues = ({ id, userId, senderId }: QueryKey): string[] => [id, userId, senderId];
const inSeconds = (seconds: number): string => `now() + interval '${seconds} seconds'`;

export async function insertQuery(db: Database, key: QueryKey, access: readonly string[]): Promise<void> {
  await db.query("page", {
    text: `INSERT INTO background_queries (id, user_id, sender_id, access, state, bytes, expires_at)
           VALUES ($1, $2, $3, $4, 'RUNNING', $5, ${inSeconds(LEASE_SECONDS)})`,
    values: [...keyValues(key), access, MIN_ROW_BYTES + access.join().length],
  });
}

/** Returns undefined if the query has expired, or is not this user's. */
export async function readStatus(db: Database, key: QueryKey, signal: AbortSignal): Promise<QueryStatus | undefined> {
  const text = `SELECT state, to_json(access) FROM background_queries WHERE ${OWN_ROW}`;
  const [row] = await db.query<[QueryState, string]>("page", { text, values: keyValues(key) }, signal);
  return row && { state: row[0], access: JSON.parse(row[1]) };
}

export async function readResponse(db: Database, key: QueryKey, signal: AbortSignal): Promise<string | undefined> {
  const text = `SELECT response FROM background_queries WHERE ${OWN_ROW}`;
  const [row] = await db.query("page", { text, values: keyValues(key) }, signal);
  return row?.[0] ?? undefined;
}

/** Returns false if the query is not running. */
export async function markCancelled(db: Database, key: QueryKey): Promise<boolean> {
  const rows = await db.query("page", {
    text: `UPDATE background_queries SET state = 'CANCELLED', expires_at = ${inSeconds(RESPONSE_LIFETIME_SECONDS)}
           WHERE ${OWN_ROW} AND state = 'RUNNING' RETURNING 1`,
    values: keyValues(key),
  });
  return rows.length > 0;
}

/** Renews the leases that are a few seconds old, and returns the ids of the queries that should go on running. */
export async function renewLeases(db: Database, ids: readonly string[]): Promise<Set<string>> {
  const running = "SELECT id FROM background_queries WHERE id = ANY ($1::uuid[]) AND state = 'RUNNING'";
  const rows = await db.query<[string]>("control", {
    text: `WITH renewed AS (UPDATE background_queries SET expires_at = ${inSeconds(LEASE_SECONDS)} WHERE id IN (
             ${running} AND expires_at < ${inSeconds(LEASE_SECONDS - 2)} FOR UPDATE SKIP LOCKED)) ${running}`,
    values: [ids],
  });
  return new Set(rows.map(([id]) => id));
}

/** Removes the sender's oldest responses until they and `neededBytes` fit in `share`. Returns the bytes of all rows. */
export async function makeRoom(
  db: Database,
  { senderId }: QueryKey,
  neededBytes: number,
  share: number,
): Promise<number> {
  await db.query("write", {
    text: `DELETE FROM background_queries WHERE id IN (SELECT id FROM background_queries WHERE id IN (
             SELECT id FROM (SELECT id, sum(bytes) OVER (ORDER BY expires_at DESC, id) AS total FROM background_queries
               WHERE sender_id = $1 AND state <> 'RUNNING') AS own WHERE total > $2::bigint) FOR UPDATE SKIP LOCKED)`,
    values: [senderId, Math.floor(share - neededBytes - MIN_ROW_BYTES)],
  });
  const [row] = await db.query("write", { text: "SELECT sum(bytes) FROM background_queries WHERE expires_at > now()" });
  return Number(row?.[0]);
}

/** Does nothing if the query has been cancelled. */
export async function saveResponse(db: Database, { id }: QueryKey, state: QueryState, response: string): Promise<void> {
  await db.query("write", {
    text: `UPDATE background_queries SET state = $2, response = $3::text, bytes = bytes + octet_length($3::text),
             expires_at = ${inSeconds(RESPONSE_LIFETIME_SECONDS)} WHERE id = $1 AND state = 'RUNNING'`,
    values: [id, state, response],
  });
}

export async function removeExpiredQueries(db: Database): Promise<void> {
  await db.query("write", {
    text: `DELETE FROM background_queries WHERE id IN (
             SELECT id FROM background_queries WHERE expires_at < now() FOR UPDATE SKIP LOCKED)`,
  });
}
