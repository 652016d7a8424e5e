import { expect, test } from "vitest";
import { DEFAULT_LIMITS } from "../../server/core/limits.js";
import { hashSecret } from "../../server/services/auth/secrets.js";
import { createTokenReader } from "../../server/services/auth/token-reader.js";
import { openDatabase } from "../../server/store/postgres/database.js";
import { startTestServer } from "../support/server.js";

test("reads of one turn share a statement, each gets its own token, and none joins a read under way", async ({
  onTestFinished,
}) => {
  const server = await startTestServer();
  const db = openDatabase({ url: server.databaseUrl, limits: DEFAULT_LIMITS });
  onTestFinished(() => db.close().then(server.close));
  const [first, second] = [await server.user(), await server.user()];
  const { query } = db;
  let statements = 0;
  let meanwhile = async () => {};
  db.query = (async (...args: Parameters<typeof query>) => {
    statements++;
    const rows = await query(...args);
    await meanwhile();
    return rows;
  }) as typeof query;
  const read = createTokenReader(db);
  const nameOf = async (secret: string) => (await read(hashSecret(secret)))?.[5];

  const secrets = [second.token, "unknown", first.token, second.token];
  expect(await Promise.all(secrets.map(nameOf))).toEqual([second.name, undefined, first.name, second.name]);
  expect(statements).toBe(1);

  let later: Promise<string | undefined> | undefined;
  meanwhile = async () => {
    meanwhile = async () => {};
    await server.admin.run("mutation($id: ID!) { revokeToken(id: $id) }", { id: first.tokenId });
    later = nameOf(first.token);
  };
  expect(await nameOf(first.token)).toBe(first.name);
  expect(await later).toBeUndefined();
  expect(statements).toBe(3);
});
