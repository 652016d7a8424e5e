/**
 * Looks up tokens by hash, together with the environment's version, in batches.
 *
 * Requests that arrive in the same turn of the event loop share one SQL statement. The statement is sent only after the
 * last of them has joined, so no request is authenticated by a read that began before it arrived, which could miss a
 * revocation.
 */

import { VERSION_SQL } from "../../store/environment.js";
import type { Database } from "../../store/postgres/database.js";
import { microsSql } from "../../store/postgres/time.js";

export type TokenRow = [
  version: string,
  id: string,
  expiresAtMicros: string | null,
  permissionsJson: string,
  userId: string,
  userName: string,
];

/** The subquery around $1 and the LIMIT make PostgreSQL choose the same index lookup for any number of hashes. */
const TOKENS_AND_VERSION = {
  name: "tokens_and_version",
  text: `SELECT ordinal, (SELECT ${VERSION_SQL} FROM environment), found.*
         FROM unnest((SELECT $1::bytea[])) WITH ORDINALITY AS requested (hash, ordinal), LATERAL (
           SELECT tokens.id, ${microsSql("expires_at")}, to_json(permissions), user_id, users.name
           FROM tokens JOIN users ON users.id = user_id WHERE tokens.hash = requested.hash LIMIT 1) AS found`,
};

export function createTokenReader(db: Database): (hash: Buffer) => Promise<TokenRow | undefined> {
  let openBatch: { hashes: Buffer[]; rows: Promise<Map<number, TokenRow>> } | undefined;

  async function readAfterThisTurn(hashes: readonly Buffer[]): Promise<Map<number, TokenRow>> {
    await new Promise(setImmediate);
    openBatch = undefined;
    const rows = await db.query<[string, ...TokenRow]>("control", { ...TOKENS_AND_VERSION, values: [hashes] });
    return new Map(rows.map(([ordinal, ...row]) => [Number(ordinal), row]));
  }

  return async (hash) => {
    if (!openBatch) {
      const hashes: Buffer[] = [];
      openBatch = { hashes, rows: readAfterThisTurn(hashes) };
    }
    // push returns the new length, which is the hash's position as WITH ORDINALITY counts it, from 1.
    const ordinal = openBatch.hashes.push(hash);
    return (await openBatch.rows).get(ordinal);
  };
}
