import fc from "fast-check";
import { beforeAll, expect, test } from "vitest";
import { seeded } from "../support/seeded.js";
import { daysAgo, useServer } from "../support/server.js";

const server = useServer();
const TIMES = [10, 3, 1].map(daysAgo);

beforeAll(async () => {
  await server.bucket("windowed", { includedQueryDays: 5 });
  await server.admin.ingest(
    "logs",
    TIMES.map((timestamp, n) => ({ timestamp, n })),
    "windowed",
  );
  await server.admin.ingest(
    "events",
    Array.from({ length: 25 }, (_, n) => ({ n, "event.kind": n % 2 ? "odd" : "even" })),
  );
});

test("from is inclusive, to is exclusive, and either may be relative", async () => {
  const numbers = async (range: string) => (await server.admin.fields("logs", range)).map(({ n }) => n);
  expect(await numbers(`from: "${TIMES[1]}", to: "${TIMES[2]}"`)).toEqual([1]);
  expect(await numbers('from: "now-4d", to: "now"')).toEqual([1, 2]);
  expect(await numbers('from: "0001-01-01T00:00:00Z", to: "9999-12-31T23:59:59Z"')).toEqual([0, 1, 2]);
  for (const range of [
    'from: "yesterday"',
    'from: "now", to: "now-1h"',
    'filter: { field: "timestamp", exists: true }',
    'filter: { field: "n" }',
    "filter: {}",
    'search: "\\u0000"',
  ]) {
    await expect(server.admin.fields("logs", range), range).rejects.toMatchObject({ code: "BAD_USER_INPUT" });
  }
});

test("dt.system.bucket stands for a record's bucket in filters, groups and values", async () => {
  expect(
    await server.admin.run(`{
    records(table: "logs", filter: { not: { field: "dt.system.bucket", equals: "windowed" } }) { totalCount }
    summarize(table: "logs", by: ["dt.system.bucket"]) { rows { group count } }
    fieldValues(table: "events", field: "dt.system.bucket") { value count }
  }`),
  ).toEqual({
    records: { totalCount: 0 },
    summarize: { rows: [{ group: { "dt.system.bucket": "windowed" }, count: 3 }] },
    fieldValues: [{ value: "default_events", count: 25 }],
  });
});

test("INCLUDED limits a grant to the bucket's last includedQueryDays", async () => {
  const user = await server.user([
    'ALLOW storage:buckets:read WHERE storage:query-consumption = "INCLUDED"; ALLOW storage:logs:read;',
  ]);
  expect(await user.fields("logs", 'from: "now-30d"')).toEqual([{ n: 1 }, { n: 2 }]);
});

test("pages keep the order of arrival among equal times, and are not shifted by new records", async () => {
  const query =
    'query($after: String) { records(table: "events", first: 10, after: $after) { edges { cursor node { id fields } } pageInfo { hasNextPage endCursor } } }';
  const edges = [];
  for (let pageInfo: any = { hasNextPage: true }; pageInfo.hasNextPage; ) {
    const { records } = await server.admin.run(query, { after: pageInfo.endCursor });
    expect(records.edges.at(-1).cursor).toBe(records.pageInfo.endCursor);
    edges.push(...records.edges);
    pageInfo = records.pageInfo;
    await server.admin.ingest("events", [{ late: true }]);
  }
  expect(edges.map(({ node }) => node.fields.n)).toEqual(Array.from({ length: 25 }, (_, n) => 24 - n));
  // Neighbouring ids share no prefix from which their distance could be read.
  expect(new Set(edges.map(({ node }) => node.id.slice(0, 10))).size).toBe(25);
});

test("no cursor, however mangled, gives a masked error", async () => {
  const { records } = await server.admin.run('{ records(table: "events", first: 1) { pageInfo { endCursor } } }');
  const good = Buffer.from(records.pageInfo.endCursor, "base64url").toString();
  const encoded = fc.oneof(
    fc
      .tuple(
        fc.nat(good.length),
        fc.nat(3),
        fc.string({ unit: fc.constantFrom("9", "f", " ", "-", "\0", "é"), maxLength: 3 }),
      )
      .map(([at, cut, text]) => good.slice(0, at) + text + good.slice(at + cut)),
    fc.string({ unit: "binary" }).map((text) => `dt.entity.host ${text}`),
    fc.constantFrom(`9999999999999999 ${"f".repeat(32)}`, `0 ${"0".repeat(32)}`, "dt.entity.a \0"),
  );
  await fc.assert(
    fc.asyncProperty(
      fc.oneof(
        fc.string({ unit: "binary" }),
        encoded.map((text) => Buffer.from(text).toString("base64url")),
      ),
      async (after) => {
        for (const source of ['records(table: "events"', 'entities(view: "dt.entity"']) {
          const { errors } = await server.admin.send(
            `query($after: String) { ${source}, after: $after) { nodes { id } } }`,
            { after },
          );
          expect([undefined, "BAD_USER_INPUT"]).toContain(errors?.[0].extensions.code);
        }
      },
    ),
    seeded(30, 150),
  );
});

test("a refusal names just the permission that is missing", async () => {
  const missing = async (policy: string) =>
    (await (await server.user([policy])).refusal('{ records(table: "logs") { totalCount } }')).missingPermissions;
  expect(await missing("ALLOW storage:logs:read;")).toEqual(["storage:buckets:read"]);
  expect(await missing("ALLOW storage:buckets:read;")).toEqual(["storage:logs:read"]);
});

test("a bucket that cannot be read answers exactly like one that does not exist", async () => {
  const user = await server.user([{ policy: "Read default monitoring data" }]);
  const ask = async (name: string) =>
    JSON.stringify(
      await user.send('query($name: String!) { records(table: "logs", buckets: [$name]) { totalCount } }', { name }),
    ).replaceAll(name, "");
  expect(await ask("windowed")).toBe(await ask("no_such_bucket"));
  expect(await user.fields("logs")).toEqual([]);
});

test("summarize names its values, cuts at its limit, and takes mixed types", async () => {
  await server.admin.ingest(
    "metrics",
    [1, 3, "4", null, [5], true, 1e308, 1e308].map((value, n) => ({ value, huge: n > 5 })),
  );
  const query = `query($limit: Int) { summarize(table: "metrics", by: ["huge"], limit: $limit, aggregations: [
    { function: SUM, field: "value" }, { function: PERCENTILE, field: "value", percentile: 50 }, { function: COUNT_DISTINCT, field: "value", as: "kinds" }
  ]) { truncated rows { time group count values } } }`;
  const first = {
    time: null,
    group: { huge: false },
    count: 6,
    values: { "sum(value)": 4, "p50(value)": 2, kinds: 5 },
  };
  expect((await server.admin.run(query, { limit: 1 })).summarize).toEqual({ truncated: true, rows: [first] });
  expect((await server.admin.run(query)).summarize.rows[1].values).toEqual({
    "sum(value)": null,
    "p50(value)": 1e308,
    kinds: 1,
  });
  expect(
    await server.admin.refusal(
      '{ summarize(table: "metrics", aggregations: [{ function: PERCENTILE, field: "value" }]) { truncated } }',
    ),
  ).toMatchObject({ code: "BAD_USER_INPUT" });
});

test("a fieldset has its life cycle, and refuses what would hide nothing", async () => {
  const { admin } = server;
  await admin.ingest("bizevents", [{ card: { number: "4111" }, cardinal: 1, email: "a" }]);
  for (const input of [
    { fields: [] },
    { fields: ["card.*"] },
    { fields: ["timestamp"] },
    { tables: ["entities"] },
    { tables: ["log"] },
    { buckets: ["absent"] },
  ]) {
    await expect(server.create("Fieldset", { name: "refused", fields: ["card"], ...input })).rejects.toThrow();
  }
  await server.create("Fieldset", { name: "cards", fields: ["card"], tables: ["bizevents"] });
  expect(await admin.fields("bizevents")).toEqual([{ cardinal: 1, email: "a" }]);
  await admin.run(
    'mutation { updateFieldset(name: "cards", version: 1, input: { fields: ["card", "email"] }) { id } }',
  );
  await server.create("Fieldset", { name: "contacts", fields: ["email"] });
  const user = await server.user([
    { policy: "Read bizevents" },
    'ALLOW storage:fieldsets:read WHERE storage:fieldset-name = "cards";',
  ]);
  expect(await user.fields("bizevents")).toEqual([{ "card.number": "4111", cardinal: 1 }]);
  await admin.run('mutation { deleteFieldset(name: "contacts") }');
  expect(await user.fields("bizevents")).toEqual([{ "card.number": "4111", cardinal: 1, email: "a" }]);
});

test("deleteRecords takes only visible records, counts in a dry run, and never touches the audit trail", async () => {
  const user = await server.user([
    'ALLOW storage:buckets:read, storage:records:delete; ALLOW storage:events:read WHERE storage:event.kind = "odd";',
  ]);
  const remove = async (dryRun: boolean) =>
    (
      await user.run(
        `mutation { deleteRecords(table: "events", to: "now", filter: { field: "n", lt: 10 }, dryRun: ${dryRun}) { count } }`,
      )
    ).deleteRecords.count;
  expect([await remove(true), await remove(false), await remove(true)]).toEqual([5, 5, 0]);
  expect((await server.admin.fields("events", 'filter: { field: "n", lt: 10 }')).map(({ n }) => n)).toEqual([
    0, 2, 4, 6, 8,
  ]);
  expect(await user.refusal('mutation { deleteRecords(table: "logs") { count } }')).toMatchObject({
    missingPermissions: ["storage:logs:read"],
  });
  expect(await server.admin.refusal('mutation { deleteRecords(table: "dt.system.events") { count } }')).toMatchObject({
    code: "FORBIDDEN",
  });
});

test("a policy with more patterns than a statement can have parameters still answers", async () => {
  await server.admin.ingest("spans", [
    { "dt.security_context": "t39999-a" },
    { "dt.security_context": ["x", "t7-b"] },
    { "dt.security_context": "other" },
  ]);
  const patterns = Array.from({ length: 40_000 }, (_, index) => `t${index}-*`);
  const statements =
    'ALLOW storage:buckets:read; ALLOW storage:spans:read WHERE storage:dt.security_context MATCH ("${bindParam:patterns}");';
  const user = await server.user([{ statements, parameters: { patterns } }]);
  const { records } = await user.run('{ records(table: "spans") { totalCount nodes { id } } }');
  expect([records.totalCount, records.nodes.length]).toEqual([2, 2]);
});
