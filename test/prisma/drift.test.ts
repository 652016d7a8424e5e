import { readFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { migrate } from "../../server/store/postgres/migrate.js";
import { createDatabase, runSql } from "../support/database.js";
import { findDrift } from "./drift.js";

const schema = readFileSync(new URL("../../prisma/schema.prisma", import.meta.url), "utf8");

async function migratedDatabase() {
  const { url, drop } = await createDatabase();
  onTestFinished(drop);
  await migrate(url);
  return url;
}

test("the migrations make what schema.prisma describes", async () => {
  expect(await findDrift(schema, await migratedDatabase())).toEqual([]);
});

test.each([
  ["CREATE TABLE extra (n int)", "only in the migrations: column extra.n int4"],
  ["ALTER TABLE records DROP COLUMN namespace", "only in schema.prisma: column records.namespace text"],
  ["ALTER TABLE records ALTER namespace DROP EXPRESSION", "records.namespace text default none"],
  ["ALTER TABLE tokens ALTER expires_at TYPE timestamptz(3)", "tokens.expires_at timestamptz(3)"],
  ["ALTER TABLE ingest_batches ALTER xid DROP NOT NULL", "ingest_batches.xid xid8 default"],
  ["ALTER TABLE buckets ALTER version SET DEFAULT 2", "buckets.version int4 not null default 2"],
  ["DROP INDEX tokens_hash_key; CREATE INDEX ON tokens (hash)", "only in schema.prisma: unique index tokens(hash)"],
  ["CREATE INDEX ON records (id, bucket_id)", "only in the migrations: normal index records(id,bucket_id)"],
  ["ALTER TABLE tokens DROP CONSTRAINT tokens_user_id_fkey", "foreign key tokens(user_id) to users(id) on delete c"],
  ["ALTER TYPE bucket_kind ADD VALUE 'OTHER'", "CUSTOM,OTHER"],
])("the check notices %s", async (change, finding) => {
  const url = await migratedDatabase();
  await runSql(url, change);
  expect(await findDrift(schema, url)).toContainEqual(expect.stringContaining(finding));
});

test("the check notices a field that no migration adds", async () => {
  const changed = schema.replace("model User {", "model User {\n  email String?");
  expect(await findDrift(changed, await migratedDatabase())).toEqual([
    "only in schema.prisma: column users.email text default none",
  ]);
});
