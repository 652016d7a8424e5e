import { expect, onTestFinished, test } from "vitest";
import { migrate } from "../../server/store/postgres/migrate.js";
import { createDatabase, runSql } from "../support/database.js";

const first = { name: "1_first", sql: "CREATE TABLE a (n int); INSERT INTO a VALUES (1)", checksum: "a" };
const second = { name: "2_second", sql: "INSERT INTO a VALUES (2)", checksum: "b" };

async function emptyDatabase(options?: string) {
  const database = await createDatabase(options);
  onTestFinished(database.drop);
  return database.url;
}

test("servers that start together apply each migration once, in order", async () => {
  const url = await emptyDatabase();
  await Promise.all([1, 2, 3, 4].map(() => migrate(url, [first, second])));
  expect(await runSql(url, "SELECT n FROM a")).toEqual([{ n: 1 }, { n: 2 }]);
});

test("a migration that fails leaves nothing of itself, and keeps those before it", async () => {
  const url = await emptyDatabase();
  const broken = { ...second, sql: "INSERT INTO a VALUES (9); SELECT 1 / 0" };
  await expect(migrate(url, [first, broken])).rejects.toThrow("2_second failed and was undone: division by zero");
  expect(await runSql(url, "SELECT n FROM a")).toEqual([{ n: 1 }]);
  await migrate(url, [first, second]);
  expect(await runSql(url, "SELECT n FROM a")).toEqual([{ n: 1 }, { n: 2 }]);
});

test("the database's statement timeout does not cut a migration short", async () => {
  const url = await emptyDatabase();
  await runSql(url, `ALTER DATABASE ${new URL(url).pathname.slice(1)} SET statement_timeout = 300`);
  await migrate(url, [{ ...first, sql: `SELECT pg_sleep(0.4); ${first.sql}` }]);
  expect(await runSql(url, "SELECT n FROM a")).toEqual([{ n: 1 }]);
});

test("a newer database, a changed migration and an unfinished one are refused", async () => {
  const url = await emptyDatabase();
  await migrate(url, [first, second]);
  await expect(migrate(url, [first])).rejects.toThrow("newer than this Pail: it has the migration 2_second");
  await expect(migrate(url, [{ ...first, checksum: "c" }, second])).rejects.toThrow("1_first differs");
  await runSql(url, "UPDATE _prisma_migrations SET finished_at = NULL WHERE checksum = 'b'");
  await expect(migrate(url, [first, second])).rejects.toThrow("2_second was left unfinished");
});

test("a database that is not UTF8 is refused", async () => {
  const url = await emptyDatabase("TEMPLATE template0 ENCODING 'SQL_ASCII' LOCALE 'C' LOCALE_PROVIDER libc");
  await expect(migrate(url, [first])).rejects.toThrow("its encoding is SQL_ASCII, and Pail needs UTF8");
});

test("a failure to connect names the database and not the password", async () => {
  const url = new URL(await emptyDatabase());
  url.pathname = "/missing";
  url.password ||= "secret";
  const { message } = await migrate(url.href, [first]).catch((error) => error);
  expect(message).toContain("Cannot use the database missing at ");
  expect(message).not.toContain(url.password);
});
