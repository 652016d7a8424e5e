/**
 * Two databases that differ only in what a user may not see give that user the same answers, ids and cursors aside. Each
 * of them seals and merges its records at other points.
 */

import fc from "fast-check";
import { afterAll, beforeAll, expect, test } from "vitest";
import { isVisible, recordScope, visibleFields } from "../../server/policy/access/scope.js";
import { accessOf } from "../support/access.js";
import * as random from "../support/arbitraries.js";
import { CITUS_URL } from "../support/citus.js";
import { replaceLogs, withOtherHiddenData } from "../support/noninterference.js";
import { selected } from "../support/oracle.js";
import { until } from "../support/process.js";
import { openSealer } from "../support/sealer.js";
import { seeded } from "../support/seeded.js";
import { startTestServer, type TestServer } from "../support/server.js";

const DAY = 86_400_000;
const NOW = Date.now();
const storage = { buckets: random.BUCKETS.slice(0, 3), fieldsets: random.FIELDSETS };
const record = random.record
  .filter(({ bucket, ageDays }) => bucket !== "default_logs" && ageDays < 20)
  .map((each) => ({ ...each, timestamp: NOW - each.ageDays * DAY }));

let servers: TestServer[];
let sealers: ReturnType<typeof openSealer>[];

beforeAll(async () => {
  servers = [await startTestServer(), await startTestServer()];
  sealers = servers.map(openSealer);
  for (const server of servers) {
    for (const { name, ...rest } of storage.buckets) await server.bucket(name, rest);
    for (const fieldset of random.FIELDSETS) await server.create("Fieldset", fieldset);
    await server.create("Group", { name: "readers" });
  }
  // Its name sorts first, and no random policy below reaches it.
  await servers[1]!.bucket("aaa_secret", { table: "events" });
  await servers[1]!.admin.ingest("events", [{ secret: true }], "aaa_secret");
});
afterAll(async () => {
  await Promise.all(sealers.map((sealer) => sealer.close()));
  await Promise.all(servers.map((server) => server.close()));
});

/** What happens after each of the two writes to each bucket, on each server. Most rounds keep all their rows. */
const sealingSteps = fc.oneof(
  { arbitrary: fc.constant(Array(12).fill("nothing")), weight: 2 },
  fc.array(fc.constantFrom("nothing", "nothing", "seal", "seal and merge"), { minLength: 12, maxLength: 12 }),
);

const QUERIES = [
  'records(table: "logs", filter: $filter, first: 7) { totalCount nodes { timestamp bucket fields } pageInfo { hasNextPage } }',
  'records(table: "logs", search: $search) { totalCount nodes { fields(only: [$field, "card.number"]) } }',
  'summarize(table: "logs", by: [$field], interval: "7d", aggregations: [{ function: SUM, field: "n" }, { function: COUNT_DISTINCT, field: $field }]) { rows { time group count values } }',
  'fields(table: "logs") { name types count }',
  'fieldValues(table: "logs", field: $field) { value count }',
  "buckets { name recordCount }",
  "tables { name readable buckets { name } }",
  'bucket(name: "aaa_secret") { name }',
  'records(table: "events", buckets: ["aaa_secret"]) { totalCount }',
  'explainAccess(table: "events", bucket: "aaa_secret") { summary missingPermissions levels { verdict reason suggestion statements { line text } } }',
  'explainAccess(table: "events") { summary levels { verdict reason } }',
];

const declared = (query: string) =>
  Object.entries({ filter: "Filter", search: "String", field: "String!" }).flatMap(([name, type]) =>
    query.includes(`$${name}`) ? `$${name}: ${type}` : [],
  );

test("pages, counts, searches, aggregates, discovery, explanations, tails and dry runs", async () => {
  let round = 0;
  let seen = 0;
  const records = fc.array(record, { minLength: 30, maxLength: 40 });
  const variables = fc.record({
    filter: random.filter,
    search: random.search,
    field: fc.constantFrom(...random.FIELDS),
  });
  await fc.assert(
    fc.asyncProperty(
      random.bindings,
      records,
      records,
      fc.array(variables, { minLength: 3, maxLength: 3 }),
      sealingSteps,
      async (bindings, first, others, questions, steps) => {
        const name = `reader-${round++}`;
        const scope = recordScope(accessOf(bindings), storage, "logs", NOW);
        fc.pre(first.some((each) => isVisible(scope, each)));
        const second = withOtherHiddenData(scope, first, others);
        const { filter } = questions[0]!;
        const expectedTail = first
          .flatMap((each) => visibleFields(scope, each) ?? [])
          .filter((fields) => selected(fields, { filter }));

        const [one, two] = await Promise.all(
          servers.map(async (server, index) => {
            const user = await server.user([...bindings, "ALLOW storage:records:delete;"], name);
            await server.admin.run(`mutation { addUserToGroup(user: "${name}", group: "readers") { id } }`);
            const tail = await user.subscribe(
              'subscription($filter: Filter) { tail(table: "logs", filter: $filter) { fields } }',
              { filter },
            );
            await replaceLogs(server, sealers[index]!, {
              buckets: storage.buckets,
              records: [first, second][index]!,
              firstWriteSize: 5,
              steps: steps.slice(index * 6),
            });
            const answers = [];
            for (const [place, question] of questions.entries()) {
              for (const query of QUERIES.filter((text) => place === 0 || text.includes("$"))) {
                const names = declared(query);
                answers.push(await user.send(`query${names.length > 0 ? `(${names})` : ""} { ${query} }`, question));
              }
              answers.push(
                await user.run(
                  'mutation($filter: Filter) { deleteRecords(table: "logs", filter: $filter, dryRun: true) { count } }',
                  question,
                ),
              );
            }
            const tailed = () => tail.results.flatMap(({ data }) => data.tail.map(({ fields }: any) => fields));
            await until("the tail has them all", () => tailed().length >= expectedTail.length);
            tail.close();
            const sorted = (items: any[]) =>
              items.map((fields) => JSON.stringify(Object.entries(fields).sort())).sort();
            expect(sorted(tailed())).toEqual(sorted(expectedTail));
            return answers;
          }),
        );
        expect(two).toEqual(one);
        seen += one![0].data.records.totalCount;
      },
    ),
    { ...seeded(20, 10), endOnFailure: true },
  );
  expect(seen).toBeGreaterThan(10);
  if (!CITUS_URL) expect(sealers[0]!.seals + sealers[1]!.seals).toBeGreaterThan(0);
}, 300_000);

test("explanations and errors do not depend on hidden buckets, or on the fieldsets that cover them", async () => {
  await servers[1]!.create("Fieldset", { name: "secret-set", fields: ["secret"], buckets: ["aaa_secret"] });
  const explanation =
    "{ allowed summary missingPermissions suggestions levels { verdict reason statements { line text } } }";
  const requests = [
    ...["", 'bucket: "aaa_secret"', 'bucket: "default_events"'].flatMap((bucket) =>
      ["", "record: { secret: 1 }", 'user: "admin"'].map(
        (more) => `{ explainAccess(table: "events", ${bucket} ${more}) ${explanation} }`,
      ),
    ),
    '{ records(table: "events") { totalCount } }',
    '{ records(table: "events", buckets: ["aaa_secret"]) { totalCount } }',
    '{ records(table: "logs", buckets: ["aaa_secret"]) { totalCount } }',
    '{ fields(table: "events", buckets: ["aaa_secret"]) { name } }',
    '{ bucket(name: "aaa_secret") { name } }',
    "{ fieldsets { name } }",
    'mutation { ingest(table: "events", bucket: "aaa_secret", records: [{}]) { accepted } }',
    'mutation { deleteRecords(table: "events", buckets: ["aaa_secret"], dryRun: true) { count } }',
    'mutation { truncateBucket(name: "aaa_secret") { name } }',
    'mutation { deleteBucket(name: "aaa_secret") }',
  ];
  const policies = [
    undefined,
    "ALLOW iam:effective-permissions:read;",
    'ALLOW storage:buckets:read WHERE storage:bucket-name STARTSWITH "aaa";',
    'ALLOW storage:buckets:read WHERE storage:bucket-name STARTSWITH "aaa"; ALLOW storage:events:read WHERE storage:bucket-name = "other";',
    'ALLOW storage:buckets:read, storage:events:read, storage:records:delete; DENY storage:buckets:read WHERE storage:bucket-name STARTSWITH "aaa";',
    'ALLOW pail:records:write WHERE storage:bucket-name = "default_events";',
  ];
  for (const [index, policy] of policies.entries()) {
    const [one, two] = await Promise.all(
      servers.map(async (server) => {
        const name = `asker-${index}`;
        if (policy) await server.create("Policy", { name, statements: policy });
        const user = await server.user(policy ? [{ policy: name }] : [], name);
        return Promise.all(requests.map((request) => user.send(request)));
      }),
    );
    expect(one!.map(({ status }) => status)).not.toContain(400);
    expect(two, policy).toEqual(one);
  }
}, 300_000);
