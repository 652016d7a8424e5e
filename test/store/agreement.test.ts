/** The SQL and the in-memory evaluator give the same answers, on random policies, records and queries. */

import fc from "fast-check";
import { afterAll, beforeAll, expect, test } from "vitest";
import { DEFAULT_LIMITS } from "../../server/core/limits.js";
import { entityScope, isEntityVisible, recordScope, visibleFields } from "../../server/policy/access/scope.js";
import { parseFilter } from "../../server/query/filter.js";
import { countEntities, readEntities, writeEntities } from "../../server/store/entities.js";
import { type Environment, loadEnvironment } from "../../server/store/environment.js";
import { openRecordStore } from "../../server/store/open-record-store.js";
import { type Database, openDatabase } from "../../server/store/postgres/database.js";
import type { RecordStore } from "../../server/store/record-store.js";
import { rowStoredId, rowTimestamp } from "../../server/store/rows/paging/page-row.js";
import { tryPlan } from "../../server/store/rows/paging/planner.js";
import { pagePlans } from "../../server/store/rows/paging/plans.js";
import { pageShape } from "../../server/store/rows/paging/sql-builder.js";
import { accessOf } from "../support/access.js";
import * as random from "../support/arbitraries.js";
import { preparedStatements } from "../support/database.js";
import { aggregate, groupBy, selected } from "../support/oracle.js";
import { seeded } from "../support/seeded.js";
import { startTestServer, type TestServer } from "../support/server.js";

const DAY = 86_400_000;
// A day ahead, so that the server's own retention job finds nothing that is visible here.
const NOW = Date.now() + DAY;
const records = fc
  .sample(random.record, seeded(10, 400))
  .map((record) => ({ ...record, timestamp: NOW - record.ageDays * DAY }));
const entities = records
  .slice(0, 100)
  .map(({ fields }, index) => ({ id: `e${index + 100}`, view: index % 2 ? "dt.entity.a" : "dt.entity.b", fields }));

let server: TestServer;
let db: Database;
let store: RecordStore;
let environment: Environment;

beforeAll(async () => {
  server = await startTestServer();
  for (const { name, ...rest } of random.BUCKETS.slice(0, 3)) await server.bucket(name, rest);
  for (const fieldset of random.FIELDSETS) await server.create("Fieldset", fieldset);
  db = openDatabase({ url: server.databaseUrl, limits: DEFAULT_LIMITS, preparedStatements });
  environment = await loadEnvironment(db.prisma, "any");
  const idOf = (name: string) => environment.buckets.find((bucket) => bucket.name === name)!.id;
  store = openRecordStore(db);
  const batch = store.newBatch("logs");
  for (const { bucket, timestamp, fields } of records) {
    batch.add({ bucketId: idOf(bucket), timestamp: timestamp * 1000, json: JSON.stringify(fields) });
  }
  await batch.write();
  for (const view of ["dt.entity.a", "dt.entity.b"]) {
    await writeEntities(
      db,
      view,
      entities.filter((entity) => entity.view === view).map(({ id, fields }) => ({ id, json: JSON.stringify(fields) })),
      { fields: [], checkInsert() {}, mayUpdate: () => true },
    );
  }
});
afterAll(async () => {
  await db.close();
  await server.close();
});

const question = fc.record(
  {
    filter: random.filter,
    search: random.search,
    fromDays: fc.constantFrom(3.5, 15.5),
    toDays: fc.constantFrom(0.5, 1),
  },
  { requiredKeys: [] },
);
const sometimes = fc.oneof(
  fc.constant({}),
  question,
  fc.record({ filter: random.filter }),
  fc.record({ search: random.search }),
);

function ask(bindings: any[], { filter, search, fromDays, toDays }: any) {
  const scope = recordScope(accessOf(bindings), environment, "logs", NOW);
  const [from, to] = [fromDays, toDays].map((days) => days && (NOW - days * DAY) * 1000);
  const expected = records
    .flatMap((record) => {
      const fields = visibleFields(scope, record);
      const timestamp = record.timestamp * 1000;
      const inRange = !(timestamp < from) && !(timestamp >= to);
      return fields && inRange && selected(fields, { filter, search })
        ? [{ bucket: record.bucket, timestamp, fields: fields as any }]
        : [];
    })
    .sort((a, b) => a.timestamp - b.timestamp);
  return { selection: { scope, from, to, search, filter: filter && parseFilter(filter) }, expected };
}

test("pages and counts", async () => {
  let answered = 0;
  const paging = fc.record({
    order: fc.constantFrom("NEWEST_FIRST" as const, "OLDEST_FIRST" as const),
    first: fc.constantFrom(17, 60, 1000),
  });
  await fc.assert(
    fc.asyncProperty(random.bindings, sometimes, paging, async (bindings, query, request) => {
      const { selection, expected } = ask(bindings, query);
      const found = [];
      for (let more = true, after: any; more; ) {
        const { nodes, hasNextPage } = await store.readPage(selection, { ...request, after }, environment.ids);
        found.push(...nodes.map(({ bucket, timestamp, json }) => ({ bucket, timestamp, fields: JSON.parse(json) })));
        [more, after] = [hasNextPage, nodes.at(-1)];
      }
      expect(found).toEqual(request.order === "OLDEST_FIRST" ? expected : expected.toReversed());
      expect(await store.count(selection)).toBe(expected.length);
      if (expected.length > 0) answered++;
    }),
    { ...seeded(11, 400), endOnFailure: true },
  );
  expect(answered).toBeGreaterThan(120);
}, 300_000);

test("each plan for a page", async ({ skip }) => {
  skip(await db.hasCitus(), "Pail uses no plans on Citus.");
  const answers = new Map<string, number>();
  const request = fc.record({
    order: fc.constantFrom("NEWEST_FIRST" as const, "OLDEST_FIRST" as const),
    limit: fc.constantFrom(3, 25),
  });
  const longList = fc
    .tuple(fc.constantFrom("dt.security_context", "host.name"), fc.constantFrom('"a", "b"', '"ab", "é", ""'))
    .map(([field, values]) => [
      `ALLOW storage:buckets:read; ALLOW storage:logs:read WHERE storage:${field} IN (${values}, "1", "2", "3", "4", "5", "6", "7");`,
    ]);
  const readers = fc.oneof({ arbitrary: random.bindings, weight: 20 }, longList);
  const range = fc.record({ fromDays: fc.constant(15.5), toDays: fc.constant(0.5) }, { requiredKeys: [] });
  await fc.assert(
    fc.asyncProperty(readers, range, request, async (bindings, query, { order, limit }) => {
      const { selection, expected } = ask(bindings, query);
      if (selection.scope.buckets.length === 0) return;
      const ordered = order === "OLDEST_FIRST" ? expected : expected.toReversed();
      let after: any;
      for (const start of [0, limit]) {
        const pageRange = { now: NOW * 1000, from: selection.from, to: selection.to, after };
        for (const plan of pagePlans(selection.scope, pageShape(order, limit, pageRange))) {
          const rows = await tryPlan(db, plan, limit, pageRange);
          expect(rows?.map((row) => [rowTimestamp(row), JSON.parse(row[2])])).toEqual(
            ordered.slice(start, start + limit).map(({ timestamp, fields }) => [timestamp, fields]),
          );
          const last = rows!.at(-1);
          after = last && { timestamp: rowTimestamp(last), id: rowStoredId(last) };
          const kind = `${plan.name}${plan.alwaysComplete ? ", always complete" : ""}`;
          if (last) answers.set(kind, (answers.get(kind) ?? 0) + 1);
        }
        if (!after) break;
      }
    }),
    { ...seeded(16, 300), endOnFailure: true },
  );
  for (const kind of ["walk", "walk lists", "seek", "seek, always complete"])
    expect(answers.get(kind)).toBeGreaterThan(15);
}, 300_000);

test("filters and searches, for a reader of every record", async () => {
  const readers = fc.constantFrom(
    "ALLOW storage:buckets:read, storage:logs:read;",
    "ALLOW storage:buckets:read, storage:logs:read, storage:fieldsets:read;",
  );
  await fc.assert(
    fc.asyncProperty(
      readers,
      fc.oneof({ arbitrary: fc.record({ filter: random.filter }), weight: 4 }, fc.record({ search: random.search })),
      async (policy, query) => {
        const { selection, expected } = ask([policy], query);
        expect(await store.count(selection)).toBe(expected.length);
      },
    ),
    { ...seeded(12, 400), endOnFailure: true },
  );
}, 300_000);

test("aggregates", async () => {
  const field = fc.constantFrom(...random.FIELDS);
  const functions = ["COUNT_DISTINCT", "SUM", "AVG", "MIN", "MAX", "PERCENTILE"] as const;
  await fc.assert(
    fc.asyncProperty(
      random.bindings,
      sometimes,
      fc.uniqueArray(field, { maxLength: 2 }),
      fc.boolean(),
      fc.oneof(fc.constant("n"), field),
      async (bindings, query, by, series, measured) => {
        const { selection, expected } = ask(bindings, query);
        const interval = series ? 7 * DAY * 1000 : undefined;
        const aggregations = functions.map((name) => ({ function: name, field: measured, percentile: 90, as: name }));
        const { rows } = await store.summarize(selection, { by, interval, aggregations, limit: 1000 });
        const groups = groupBy(expected, ({ timestamp, fields }) => [
          interval ? timestamp - (timestamp % interval) : null,
          by.map((name) => fields[name] ?? null),
        ]);
        expect(rows.length).toBe(by.length === 0 && !series ? 1 : groups.size);
        for (const { time, group, count, values } of rows) {
          const members = groups.get(JSON.stringify([time, by.map((name) => group[name])])) ?? [];
          expect(count).toBe(members.length);
          for (const name of functions) {
            const value = aggregate(
              name,
              members.map(({ fields }) => fields[measured]),
              90,
            );
            expect(values[name]).toEqual(value === null ? null : expect.closeTo(value!, 6));
          }
        }
      },
    ),
    { ...seeded(13, 120), endOnFailure: true },
  );
}, 300_000);

test("field discovery", async () => {
  await fc.assert(
    fc.asyncProperty(random.bindings, fc.constantFrom(...random.FIELDS), async (bindings, field) => {
      const { selection, expected } = ask(bindings, {});
      const counts = (items: unknown[]) =>
        new Map([...groupBy(items, (item) => item)].map(([key, members]) => [key, members.length]));
      const fields = await store.discoverFields(selection, 1000);
      expect(new Map(fields.map(({ name, count }) => [JSON.stringify(name), count]))).toEqual(
        counts(expected.flatMap((record) => Object.keys(record.fields))),
      );
      const values = await store.discoverValues(selection, field, 1000);
      const present = expected.flatMap((record) => record.fields[field]).filter((value) => value != null);
      expect(new Map(values.map(({ value, count }) => [JSON.stringify(value), count]))).toEqual(counts(present));
    }),
    { ...seeded(14, 40), endOnFailure: true },
  );
}, 300_000);

test("entities", async () => {
  const types = fc.constantFrom(
    "",
    ' WHERE storage:entity.type = "dt.entity.a"',
    ' WHERE storage:entity.type STARTSWITH "dt.entity.b"',
    ' WHERE storage:entity.type = "B"',
    ' WHERE storage:dt.security_context STARTSWITH "a"',
    ' WHERE storage:dt.security_context STARTSWITH ""',
  );
  await fc.assert(
    fc.asyncProperty(
      random.bindings,
      types,
      fc.option(random.filter, { nil: undefined }),
      async ([binding], condition, filter) => {
        const scope = entityScope(
          accessOf([{ statements: `ALLOW storage:entities:read${condition};`, boundaries: binding!.boundaries }]),
          NOW,
        );
        const selection = { scope, view: "dt.entity", filter: filter && parseFilter(filter) };
        const expected = entities.filter(
          ({ view, fields }) => isEntityVisible(scope, view, fields) && selected(fields, { filter }),
        );
        expect((await readEntities(db, selection, 1000)).nodes.map(({ id }) => id).sort()).toEqual(
          expected.map(({ id }) => id),
        );
        expect(await countEntities(db, selection)).toBe(expected.length);
      },
    ),
    { ...seeded(15, 100), endOnFailure: true },
  );
}, 300_000);
