/** A value that ingest copies to another field stays behind the fieldset of its original, in every kind of read. */
import fc from "fast-check";
import { beforeAll, expect, test } from "vitest";
import { DEFAULT_LIMITS } from "../../server/core/limits.js";
import { flattenRecord } from "../../server/ingest/flatten.js";
import { normalizeLog } from "../../server/ingest/normalize-log.js";
import { recordScope, visibleFields } from "../../server/policy/access/scope.js";
import { prove } from "../../server/policy/analysis/prove.js";
import { CONTENT_SOURCES, LEVEL_SOURCES } from "../../server/policy/catalog/log-fields.js";
import { accessOf } from "../support/access.js";
import { until } from "../support/process.js";
import { seeded } from "../support/seeded.js";
import { type Client, useServer } from "../support/server.js";

const server = useServer();
const READ = "ALLOW storage:buckets:read; ALLOW storage:logs:read;";
const ACCESS = accessOf([READ]);
let reader: Client;
beforeAll(async () => {
  reader = await server.user([READ]);
});

const storageHiding = (fields: string[]) => ({
  buckets: [{ name: "app", table: "logs", retentionDays: 35 }],
  fieldsets: [{ name: "secret", fields }],
});
const visible = (hidden: string[], fields: any) =>
  visibleFields(recordScope(ACCESS, storageHiding(hidden), "logs", Date.now()), { bucket: "app", fields })!;

function normalized(record: object) {
  const copy = { ...record };
  const recognized = normalizeLog(copy);
  return { ...recognized, fields: { ...flattenRecord(copy, DEFAULT_LIMITS) } };
}

const level = fc.constantFrom<unknown>(
  "error",
  "Warning",
  "FATAL",
  "INFO+2",
  "ERROR",
  50,
  3,
  "3",
  17,
  200,
  "odd",
  null,
);
const text = fc.constantFrom<unknown>("card 4111", "card 4111\r\n", "paid", "", "\n", "a\0b", 7, "7", ["paid"], null);
const logRecord = (contentNames: readonly string[], levelNames: readonly string[]) =>
  fc
    .tuple(
      fc.dictionary(fc.constantFrom(...contentNames), text, { minKeys: 1, maxKeys: 3 }),
      fc.dictionary(fc.constantFrom(...levelNames), level, { minKeys: 1, maxKeys: 3 }),
    )
    .map(([texts, levels]) => ({ ...texts, ...levels }));

test("whatever the normaliser copies, a fieldset on either field hides both", () => {
  let copies = 0;
  fc.assert(
    fc.property(logRecord(CONTENT_SOURCES, LEVEL_SOURCES), (record) => {
      const { fields, contentFrom, levelFrom } = normalized(record);
      const added = Object.keys(fields).filter((name) => !(name in record));
      const sources: any = { content: contentFrom, loglevel: levelFrom };
      for (const name of added) {
        copies++;
        expect(sources[name]).toBeDefined();
        expect(visible([sources[name]], fields)).not.toHaveProperty([name]);
        expect(visible([name], fields)).not.toHaveProperty([sources[name]]);
      }
    }),
    seeded(141, 600),
  );
  expect(copies).toBeGreaterThan(600);
});

test.each([
  [["message"], { content: "paid", loglevel: "INFO" }, {}],
  [["message"], { content: "paid" }, { message: "card 4111" }],
  [["content"], { message: "paid", msg: "paid", loglevel: "ERROR" }, { content: "ERROR card 4111" }],
  [["status"], { loglevel: "ERROR" }, { status: 500 }],
  [["severity"], { loglevel: "INFO" }, { severity: "critical" }],
  [["log"], { n: 1 }, { "log.level": "warn", loglevel: "WARN", status: "WARN" }],
  [["date"], { n: 1 }, { date: "yesterday", unparsed_timestamp: "yesterday" }],
])("hiding %j leaves %j and takes %j", (hidden, kept, taken) => {
  expect(visible(hidden, { ...kept, ...taken })).toEqual(kept);
});

test("pages, filters, searches, summaries, discovery and tails show what the evaluator leaves", async () => {
  const contentNames = ["content", "message", "msg", "log"];
  const levelNames = ["loglevel", "level", "status", "PRIORITY"];
  const records = fc
    .sample(logRecord(contentNames, levelNames), seeded(142, 150))
    .map((record, n) => normalized({ ...record, n }).fields);
  const hiddenLists = [["message"], ["content"], ["log", "level"], ["loglevel"], ["msg", "status", "PRIORITY"]];
  for (const [index, hidden] of hiddenLists.entries()) {
    const bucket = `copies_${index}`;
    await server.bucket(bucket);
    await server.create("Fieldset", { name: bucket, fields: hidden, buckets: [bucket] });
    const from = `table: "logs", buckets: ["${bucket}"]`;
    const tail = await reader.subscribe(`subscription { tail(${from}) { fields } }`);
    await server.admin.ingest("logs", records, bucket);
    const expected = records.map((record) => visible(hidden, record));
    const page = (args = "") => reader.fields("logs", `buckets: ["${bucket}"], ${args}`);
    expect(await page()).toEqual(expected);
    expect(await page('search: "4111"')).toEqual(expected.filter((record) => JSON.stringify(record).includes("4111")));
    const tailed = () => tail.results.flatMap(({ data }) => data.tail.map(({ fields }: any) => fields));
    await until("the tail has all records", () => tailed().length === records.length);
    tail.close();
    expect(tailed()).toEqual(expected);
    const { fields } = await reader.run(`{ fields(${from}) { name count } }`);
    for (const field of [...contentNames, ...levelNames]) {
      const having = expected.filter((record) => field in record);
      expect(fields.find(({ name }: any) => name === field)?.count ?? 0).toBe(having.length);
      const value = contentNames.includes(field) ? "card 4111" : "ERROR";
      const matching = expected.filter((record) => record[field] === value);
      expect(await page(`filter: { field: "${field}", in: ["${value}"] }`)).toEqual(matching);
      const { summarize, fieldValues } = await reader.run(`{
        summarize(${from}, by: ["${field}"]) { rows { group count } }
        fieldValues(${from}, field: "${field}") { value count } }`);
      expect(summarize.rows.find(({ group }: any) => group[field] === value)?.count ?? 0).toBe(matching.length);
      expect(fieldValues.find((row: any) => row.value === value)?.count ?? 0).toBe(matching.length);
    }
  }
});

test("explainAccess names the copy among the absent fields", async () => {
  await server.bucket("explained");
  await server.create("Fieldset", { name: "explained", fields: ["msg"], buckets: ["explained"] });
  const reason = async (record: object) => {
    const query = `query($record: JSON) { explainAccess(table: "logs", bucket: "explained", record: $record) { levels { reason } } }`;
    return (await reader.run(query, { record })).explainAccess.levels.at(-1).reason;
  };
  expect(await reason({ msg: "a", content: "a" })).toMatch(/absent: "msg", "content"\.$/);
  expect(await reason({ msg: "a", content: "b" })).toMatch(/absent: "msg"\.$/);
});

test("a proof about Grail does not rely on hidden copies", () => {
  const assertion = { expect: "cannot", table: "logs", field: "content", record: { msg: "a", content: "a" } } as const;
  expect(prove({ ...ACCESS, target: "grail" }, storageHiding(["msg"]), assertion, Date.now()).result).toBe("failed");
});

test("the prover knows that a copy is hidden, and that other records are not", () => {
  const outcome = (assertion: any) =>
    prove(ACCESS, storageHiding(["msg"]), { table: "logs", field: "content", ...assertion }, Date.now());
  expect(outcome({ expect: "cannot", record: { msg: "a", content: "a" } }).result).toBe("passed");
  expect(outcome({ expect: "cannot", record: { msg: "a", content: "b" } }).result).toBe("failed");
  expect(outcome({ expect: "cannot" }).result).toBe("failed");
  expect(outcome({ expect: "can" }).result).toBe("passed");
  expect(outcome({ expect: "can", all: true, field: "loglevel" }).result).toBe("passed");
  expect(outcome({ expect: "can", all: true })).toMatchObject({
    result: "failed",
    counterExample: { record: { msg: "example", content: "example" } },
    explanation: expect.stringContaining('cannot read the field "content"'),
  });
});
