import { expect, test } from "vitest";
import { runSql } from "../support/database.js";
import { until } from "../support/process.js";
import { daysAgo, useServer } from "../support/server.js";

const server = useServer();

test("built-in buckets and predefined policies exist from the first start", async () => {
  const { buckets, policies, viewer } = await server.admin.run(
    "{ buckets { name kind retentionDays table { name } } policies { name predefined diagnostics { severity } } viewer { name groups { name bindings { policy { name } } } } }",
  );
  expect(buckets).toHaveLength(9);
  expect(buckets).toContainEqual({
    name: "default_metrics",
    kind: "DEFAULT",
    retentionDays: 462,
    table: { name: "metrics" },
  });
  expect(buckets).toContainEqual({
    name: "dt_system_events",
    kind: "SYSTEM",
    retentionDays: 372,
    table: { name: "dt.system.events" },
  });
  expect(policies.filter((policy: any) => policy.predefined)).toHaveLength(10);
  expect(
    policies.flatMap((policy: any) => policy.diagnostics).filter(({ severity }: any) => severity !== "HINT"),
  ).toEqual([]);
  expect(viewer.groups[0].bindings.map((binding: any) => binding.policy.name).sort()).toEqual([
    "Manage environment",
    "Read all data",
  ]);
});

test("a bucket is created, updated, truncated and deleted", async () => {
  const { admin } = server;
  await server.bucket("life", { displayName: "Life", includedQueryDays: 3 });
  await admin.ingest("logs", [{ n: 1 }, { n: 2 }], "life");
  const update =
    'mutation($version: Int!) { updateBucket(name: "life", version: $version, input: { retentionDays: 9, includedQueryDays: null }) { displayName retentionDays includedQueryDays version recordCount } }';
  expect((await admin.run(update, { version: 1 })).updateBucket).toEqual({
    displayName: "Life",
    retentionDays: 9,
    includedQueryDays: null,
    version: 2,
    recordCount: 2,
  });
  expect(await admin.refusal(update, { version: 1 })).toMatchObject({ code: "CONFLICT", currentVersion: 2 });
  expect(
    (await admin.run('mutation { truncateBucket(name: "life") { recordCount } }')).truncateBucket.recordCount,
  ).toBe(0);
  await admin.ingest("logs", [{ n: 3 }], "life");
  await admin.run('mutation { deleteBucket(name: "life") }');
  expect(await admin.refusal('mutation { deleteBucket(name: "life") }')).toMatchObject({ code: "NOT_FOUND" });
  await server.bucket("life");
  expect(await admin.fields("logs", 'buckets: ["life"]')).toEqual([]);
  await expect(server.bucket("life")).rejects.toMatchObject({ code: "CONFLICT" });
});

test("a later mutation of a request sees an earlier one", async () => {
  const both =
    'mutation { createBucket(input: { name: "at_once", table: "logs" }) { name } ingest(table: "logs", bucket: "at_once", records: [{ a: 1 }]) { accepted } }';
  expect((await server.admin.run(both)).ingest.accepted).toBe(1);
});

test.each([
  [{ name: "ab" }, /3 to 100/],
  [{ name: "Capital" }, /a-z/],
  [{ name: "line\n" }, /a-z/],
  [{ name: "default_mine" }, /reserve/],
  [{ name: "dt_mine" }, /reserve/],
  [{ table: "dt.system.events" }, /cannot have custom buckets/],
  [{ table: "entities" }, /cannot have custom buckets/],
  [{ retentionDays: 0 }, /1 to 3657/],
  [{ retentionDays: 3658 }, /1 to 3657/],
  [{ includedQueryDays: 36 }, /includedQueryDays/],
  [{ displayName: "a\0" }, /NUL/],
])("the bucket %j is refused", async (input, message) => {
  await expect(server.bucket("refused", input)).rejects.toMatchObject({
    code: "BAD_USER_INPUT",
    message: expect.stringMatching(message),
  });
});

test.each(["default_logs", "dt.system.events"])("%s cannot change", async (name) => {
  for (const field of [
    `updateBucket(name: "${name}", version: 1, input: { retentionDays: 1 }) { name }`,
    `truncateBucket(name: "${name}") { name }`,
    `deleteBucket(name: "${name}")`,
  ]) {
    expect(await server.admin.refusal(`mutation { ${field} }`)).toMatchObject({
      code: "BAD_USER_INPUT",
      message: expect.stringContaining("built in"),
    });
  }
});

test("a reader lists the buckets they can read, and is told a count or size only when it hides nothing", async () => {
  await server.bucket("counted", { includedQueryDays: 2 });
  await server.admin.ingest("logs", [{ "host.name": "a" }, { "host.name": "b", timestamp: daysAgo(5) }], "counted");
  const bucket = 'ALLOW storage:buckets:read WHERE storage:bucket-name = "counted"';
  const seen = async (policy: string) =>
    (await (await server.user([policy])).run("{ buckets { name recordCount sizeBytes } }")).buckets;
  const unknown = { name: "counted", recordCount: null, sizeBytes: null };
  const [whole] = await seen(`${bucket}; ALLOW storage:logs:read;`);
  expect(whole.recordCount).toBe(2);
  expect(whole.sizeBytes).toBeGreaterThan(8000);
  expect(await seen(`${bucket}; ALLOW storage:logs:read WHERE storage:host.name = "a";`)).toEqual([unknown]);
  expect(await seen(`${bucket} AND storage:query-consumption = "INCLUDED"; ALLOW storage:logs:read;`)).toEqual([
    unknown,
  ]);
  expect(await seen("ALLOW storage:bucket-definitions:read;")).toContainEqual(unknown);
  await server.create("Fieldset", { name: "hosts", fields: ["host.name"], buckets: ["counted"] });
  expect(await seen(`${bucket}; ALLOW storage:logs:read;`)).toEqual([{ ...unknown, recordCount: 2 }]);
});

test("a search index is built in the background, changes no answer, and is dropped again", async () => {
  await server.bucket("indexed", { searchIndex: true });
  await server.admin.ingest("logs", [{ content: "A Needle here" }, { content: "hay" }], "indexed");
  const indexes = async () =>
    (
      await runSql(
        server.databaseUrl,
        "SELECT FROM pg_index WHERE indisvalid AND indexrelid::regclass::text LIKE '%search_idx'",
      )
    ).length;
  await until("the index is there", indexes);
  expect(await server.admin.fields("logs", 'buckets: ["indexed"], search: "nEEDLE"')).toEqual([
    { content: "A Needle here" },
  ]);
  await server.admin.run(
    'mutation { updateBucket(name: "indexed", version: 1, input: { searchIndex: false }) { name } }',
  );
  await until("the index is gone", async () => (await indexes()) === 0);
});

test("the limit of 80 holds under concurrent requests", async () => {
  const custom = async () =>
    (await server.admin.run("{ buckets { kind } }")).buckets.filter(({ kind }: any) => kind === "CUSTOM").length;
  const room = 80 - (await custom());
  const results = await Promise.allSettled(
    Array.from({ length: room + 6 }, (_, index) => server.bucket(`many_${index}`)),
  );
  const refused = results.flatMap((result) => (result.status === "rejected" ? result.reason : []));
  expect(refused).toEqual(Array(6).fill(expect.objectContaining({ code: "LIMIT_EXCEEDED", limit: "customBuckets" })));
  expect(await custom()).toBe(80);
}, 240_000);
