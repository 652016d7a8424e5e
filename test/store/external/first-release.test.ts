/** Databases that the first release wrote under unusual defaults. */
import { expect, onTestFinished, test } from "vitest";
import { migrate, readMigrations } from "../../../server/store/postgres/migrate.js";
import { createDatabase, runSql } from "../../support/database.js";
import { startTestServer } from "../../support/server.js";

async function emptyDatabase() {
  const database = await createDatabase("TEMPLATE template0");
  onTestFinished(database.drop);
  return database.url;
}

const firstRelease = readMigrations().slice(0, 1);

test("tokens that were stored in the session's time zone get their true times back", async () => {
  const url = await emptyDatabase();
  await migrate(url, firstRelease);
  const [created, expires] = ["2030-01-15 12:00:00", "2140-07-15 12:00:00"];
  await runSql(
    url,
    `INSERT INTO tables VALUES ('dt.system.events'); INSERT INTO users VALUES ('user', 'user');
     INSERT INTO buckets (id, name, table_name, kind, retention_days) VALUES (1, 'dt_system_events', 'dt.system.events', 'SYSTEM', 372);
     CREATE TABLE records_1 PARTITION OF records FOR VALUES IN (1);
     INSERT INTO tokens (id, user_id, hash, created_at, expires_at)
       SELECT zone, 'user', zone::bytea, timestamp '${created}' AT TIME ZONE zone, timestamp '${expires}' AT TIME ZONE zone
       FROM unnest(ARRAY['America/Los_Angeles', 'Asia/Kathmandu', 'Asia/Tokyo', 'Europe/Berlin', 'UTC']) AS zone;
     INSERT INTO records ("timestamp", id, bucket_id, fields)
       SELECT '${created}.004Z', gen_random_uuid(), 1,
         jsonb_build_object('event.type', 'token.create', 'object.name', id, 'after.expiresAt', '2140-07-15T12:00:00.000Z')
       FROM tokens WHERE id <> 'Asia/Tokyo'`,
  );
  await migrate(url);
  const right = { created: `${created}+00`, expires: `${expires}+00` };
  expect(
    await runSql(url, "SELECT created_at::text AS created, expires_at::text AS expires FROM tokens ORDER BY id"),
  ).toEqual([
    right,
    right,
    // The audit trail no longer has this token's event, so nothing is known about it.
    { created: "2030-01-15 03:00:00+00", expires: "2140-07-15 03:00:00+00" },
    right,
    right,
  ]);
});

test("tables in the role's schema are used, even after the search path has changed", async () => {
  const url = await emptyDatabase();
  await runSql(url, 'CREATE SCHEMA "Pail Role"');
  const setPath = (path: string) =>
    runSql(url, `ALTER DATABASE ${new URL(url).pathname.slice(1)} SET search_path = ${path}`);
  await setPath('"Pail Role", public');
  await migrate(url, firstRelease);
  await runSql(url, "INSERT INTO groups VALUES ('kept', 'kept')");
  await setPath("public");
  const server = await startTestServer({ databaseUrl: url });
  onTestFinished(server.close);
  expect(await server.admin.run("{ groups { name } }")).toEqual({ groups: [{ name: "admins" }, { name: "kept" }] });
  expect(await runSql(url, "SELECT FROM pg_tables WHERE schemaname = 'public'")).toEqual([]);
});

test("data in public is kept, although a failed start left empty tables in the role's schema", async () => {
  const url = await emptyDatabase();
  await migrate(url, firstRelease);
  await runSql(
    url,
    "ALTER SCHEMA public RENAME TO leftover; CREATE SCHEMA public; ALTER TABLE leftover.records RENAME TO hidden",
  );
  await migrate(url, firstRelease);
  await runSql(
    url,
    `INSERT INTO groups VALUES ('kept', 'kept'); ALTER TABLE leftover.hidden RENAME TO records;
     ALTER DATABASE ${new URL(url).pathname.slice(1)} SET search_path = leftover, public`,
  );
  const server = await startTestServer({ databaseUrl: url });
  onTestFinished(server.close);
  expect(await server.admin.run("{ groups { name } }")).toEqual({ groups: [{ name: "admins" }, { name: "kept" }] });
});

test("a start on a read-only database says so", async () => {
  const url = await emptyDatabase();
  await runSql(url, `ALTER DATABASE ${new URL(url).pathname.slice(1)} SET default_transaction_read_only = on`);
  await expect(migrate(url)).rejects.toThrow("is read-only. Connect to the primary");
});
