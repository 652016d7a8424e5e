import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { PassThrough, Writable } from "node:stream";
import { afterAll, beforeAll, expect, test } from "vitest";
import { writeBackup } from "../../../server/store/backup/backup.js";
import { runSql } from "../../support/database.js";
import { startTestServer, type TestServer } from "../../support/server.js";

let server: TestServer;

beforeAll(async () => {
  server = await startTestServer();
  await server.bucket("large");
  const records = Array.from({ length: 500 }, () => ({ content: randomBytes(2000).toString("hex") }));
  await server.admin.ingest("logs", records, "large");
});
afterAll(() => server.close());

test("an output that fails among the records fails the backup, with its own error", async () => {
  let written = 0;
  const output = new Writable({
    write(chunk, _encoding, done) {
      written += chunk.length;
      done(written > 100_000 ? new Error("no space left on device") : null);
    },
  });
  await expect(writeBackup(server.databaseUrl, output)).rejects.toThrow("no space left on device");
});

test("a backup under way lets ingest through, and holds a truncate off", async () => {
  const output = new PassThrough();
  const writing = writeBackup(server.databaseUrl, output);
  await once(output, "readable");
  expect(await server.admin.ingest("logs", [{ content: "meanwhile" }], "large")).toBe(1);
  // On Citus it waits on the workers, where the coordinator's lock_timeout does not reach.
  const truncate = "SET lock_timeout = 50; SET statement_timeout = 5000; TRUNCATE records";
  await expect(runSql(server.databaseUrl, truncate)).rejects.toThrow(/(lock|statement) timeout/);
  output.resume();
  expect((await writing).records).toBeGreaterThan(500);
});
