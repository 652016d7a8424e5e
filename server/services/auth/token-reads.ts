/**
 * Reads a token with the environment's version. Requests that arrive in the same turn of the event loop share one
 * statement, which is sent only after them all: none is judged by a read that began before it came.
 */

import { VERSION_SQL } from "../../store/environment.js";
import type { Database } from "../../store/postgres/database.js";
import { microsSql } from "../../store/postgres/time.js";

export type TokenRow = [
  version: string,
  id: string,
  expires: string | null,
  permissions: string,
  userId: string,
  userName: string,
];

/** The subquery on the parameter and the LIMIT leave the planner one plan, by index, for any number of hashes. */
const TOKENS_AND_VERSION = {
  name: "tokens_and_version",
  text: `SELECT place, (SELECT ${VERSION_SQL} FROM environment), found.*
         FROM unnest((SELECT $1::bytea[])) WITH ORDINALITY AS asked (hash, place), LATERAL (
           SELECT tokens.id, ${microsSql("expires_at")}, to_json(permissions), user_id, users.name
           FROM tokens JOIN users ON users.id = user_id WHERE tokens.hash = asked.hash LIMIT 1) AS found`,
};

export function tokenReader(db: Database): (hash: Buffer) => Promise<TokenRow | undefined> {
  let next: { hashes: Buffer[]; rows: Promise<Map<number, TokenRow>> } | undefined;

  async function readSoon(hashes: readonly Buffer[]): Promise<Map<number, TokenRow>> {
    await new Promise(setImmediate);
    next = undefined;
    const rows = await db.query<[string, ...TokenRow]>("control", { ...TOKENS_AND_VERSION, values: [hashes] });
    return new Map(rows.map(([place, ...row]) => [Number(place), row]));
  }

  return async (hash) => {
    if (!next) {
      const hashes: Buffer[] = [];
      next = { hashes, rows: readSoon(hashes) };
    }
    const place = next.hashes.push(hash);
    return (await next.rows).get(place);
  };
}
