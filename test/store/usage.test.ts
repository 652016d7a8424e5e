/** Billing usage events: what they count, that each is written once, and who can read them. */
import { readFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { DEFAULT_LIMITS } from "../../server/core/limits.js";
import { billingRecord } from "../../server/services/audit/billing.js";
import { openRecordStore } from "../../server/store/open-record-store.js";
import { openDatabase } from "../../server/store/postgres/database.js";
import type { HourlyUsage } from "../../server/store/record-store.js";
import { preparedStatements, runSql } from "../support/database.js";
import { type Client, startTestServer, useServer } from "../support/server.js";

const HOUR = 3_600_000;
const server = useServer();
const DQL = 'query($query: String!) { dql(query: $query, from: "now-1d") { records } }';
const dql = async (client: Client, query: string) => (await client.run(DQL, { query })).dql.records;
const EVENTS = 'fetch dt.system.events, from: -1d | filter event.kind == "BILLING_USAGE_EVENT"';

test("each hour's usage of each bucket is reported once, whatever the servers do", async () => {
  for (const name of ["shop", "gone"]) await server.bucket(name);
  const timestamp = Date.now() - 60_000;
  const record = { content: "é" };
  const other = await startTestServer({ databaseUrl: server.databaseUrl });
  for (const { admin } of [server, other]) await admin.ingest("logs", [{ ...record, timestamp }], "shop");
  await server.admin.ingest("logs", [record], "gone");
  const [{ fields: stored }] = await runSql(server.databaseUrl, "SELECT fields FROM records WHERE fields ? 'content'");
  const recordBytes = Buffer.byteLength(JSON.stringify(stored));
  await server.admin.run('mutation { deleteBucket(name: "gone") }');
  const repeatable =
    'mutation { ingest(table: "logs", bucket: "shop", records: [{ content: "é" }], idempotencyKey: "k") { accepted } }';
  for (let attempt = 0; attempt < 2; attempt++) await server.admin.run(repeatable);
  await dql(other.admin, "fetch logs, to: now() + 1h | summarize count()");
  await other.admin.run('{ records(table: "logs") { totalCount } }');
  await other.admin.run('{ records(table: "logs", to: "now-1h") { totalCount } }');
  await other.close();
  const size = Number((await server.admin.run('{ bucket(name: "shop") { sizeBytes } }')).bucket.sizeBytes);

  // All this is moved to three hours ago, and no server has run since.
  const hour = Math.floor(Date.now() / HOUR) - 3;
  await runSql(server.databaseUrl, `UPDATE usage_entries SET hour = ${hour}; DELETE FROM usage_progress`);
  const db = openDatabase({ url: server.databaseUrl, limits: DEFAULT_LIMITS, preparedStatements, poolSize: 40 });
  onTestFinished(() => db.close());
  const { id } = await db.prisma.bucket.findUniqueOrThrow({ where: { name: "dt_system_events" } });
  const toRecord = (usage: HourlyUsage) => billingRecord(id, usage);
  const report = (hours: number, convert = toRecord) => openRecordStore(db).reportUsage(convert, (hour + hours) * HOUR);

  await report(1.05);
  let written = 0;
  const crashing = (usage: HourlyUsage) => (++written < 3 ? toRecord(usage) : expect.unreachable("a crash"));
  await expect(report(2.5, crashing)).rejects.toThrow("a crash");
  expect(await dql(server.admin, EVENTS)).toEqual([]);
  await Promise.all([report(2.5), report(2.5), report(2.5)]);
  await report(2.5);

  const events = await dql(
    server.admin,
    `${EVENTS} | fields hour = toLong(usage.start) / ${HOUR}000000 - ${hour}, event.type, usage.bucket, billed_bytes | sort hour, event.type, usage.bucket`,
  );
  const logs = (activity: string) => `Log Management & Analytics - ${activity}`;
  expect(events.map((event: object) => Object.values(event).join(" | "))).toEqual([
    `0 | ${logs("Ingest & Process")} | gone | ${recordBytes}`,
    `0 | ${logs("Ingest & Process")} | shop | ${3 * recordBytes}`,
    `0 | ${logs("Query")} | shop | ${2 * size}`,
    `0 | ${logs("Retain")} | shop | ${size}`,
    `1 | ${logs("Retain")} | shop | ${size}`,
  ]);

  const manual = readFileSync(new URL("../../docs/query/running-dql.md", import.meta.url), "utf8");
  const chargeBack = /```dql\n(fetch dt\.system\.events[^`]*BILLING_USAGE_EVENT[^`]*)```/.exec(manual)![1]!;
  const accountant = await server.user([
    'ALLOW storage:buckets:read; ALLOW storage:system:read WHERE storage:event.kind = "BILLING_USAGE_EVENT";',
  ]);
  expect(await dql(accountant, chargeBack)).toEqual([
    {
      bucket: "shop",
      ingested_gib: (3 * recordBytes) / 2 ** 30,
      retained_gib_days: (2 * size) / 2 ** 30 / 24,
      queried_gib: (2 * size) / 2 ** 30,
    },
    { bucket: "gone", ingested_gib: recordBytes / 2 ** 30, retained_gib_days: 0, queried_gib: 0 },
  ]);
  const reader = await server.user(["ALLOW storage:buckets:read, storage:logs:read;"]);
  expect(await reader.refusal(DQL, { query: chargeBack })).toMatchObject({ code: "FORBIDDEN" });
});
