/**
 * Two databases that differ only in what a user may not see give that user the same answers to generated DQL
 * pipelines: the same records, types, notifications, errors and statistics. Each of them seals and merges its
 * records at other points.
 */
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { isVisible, recordScope } from "../../server/policy/access/scope.js";
import { accessOf } from "../support/access.js";
import * as random from "../support/arbitraries.js";
import { CITUS_URL } from "../support/citus.js";
import { replaceLogs, withOtherHiddenData } from "../support/noninterference.js";
import { openSealer } from "../support/sealer.js";
import { seeded } from "../support/seeded.js";
import { useServer } from "../support/server.js";

const DAY = 86_400_000;
const NOW = Date.now();
const storage = { buckets: random.BUCKETS.slice(0, 3), fieldsets: random.FIELDSETS };
const servers = [useServer(), useServer()];

const field = fc.constantFrom(...random.FIELDS, "dt.system.bucket");
const text = fc.constantFrom('"a"', '"ab"', '"b"');
const template = (parts: TemplateStringsArray, ...holes: fc.Arbitrary<string>[]) =>
  fc.tuple(...holes).map((values) => String.raw(parts, ...values));

const condition = fc.oneof(
  template`${field} == ${text}`,
  template`${field} != ${text}`,
  template`isNull(${field})`,
  template`${field} ~ ${text}`,
  template`n > 1 or contains(toString(${field}), ${text})`,
  template`matchesPhrase(${field}, ${text})`,
  template`not matchesValue(${field}, ${text})`,
  template`isNotNull(entityName(toString(${field}), type: "dt.entity.host"))`,
);
const start = fc.constantFrom("fetch logs, from: -30d", 'fetch logs, from: -30d, bucket: {"alpha*"}');
const subquery = fc.oneof(
  template`${start} | filter ${condition} | fields key = ${field}, card, n`,
  fc.constant("fetch dt.entity.host | fields key = id, entity.name"),
);
const middle = fc.oneof(
  template`filter ${condition}`,
  template`filterOut ${condition}`,
  template`filter ${field} in [${subquery} | fields key]`,
  template`lookup [${subquery}], sourceField: ${field}, lookupField: key`,
  template`join [${subquery}], on: {left[${field}] == right[key]}, kind: leftOuter`,
  template`joinNested nested = [${subquery}], on: {left[${field}] == right[key]}`,
  template`fieldsAdd found = lookup([${subquery}], sourceField: ${field}, lookupField: key)`,
  template`append [${subquery}]`,
  template`fieldsAdd owner = entityAttr(toString(${field}), "owner", type: "dt.entity.host")`,
  template`dedup ${field}`,
  template`expand ${field}`,
  template`sort ${field} desc | limit 5`,
);
const end = fc.oneof(
  fc.constant("limit 7"),
  fc.constant("sort timestamp asc"),
  template`summarize count(), sum(n), countDistinct(${field}), by: {${field}}`,
  template`summarize countIf(${condition}), collectArray(${field})`,
  template`summarize countIf(${condition}), min(${field}), max(timestamp), by: {bin(timestamp, 1d)}`,
  template`filter lower(toString(${field})) != "a" | fields ${field}, present = exists(${field}) | limit 3`,
  template`makeTimeseries count(), by: {${field}}, interval: 1d | fieldsRemove timeframe`,
);
const pipeline = fc.oneof(
  {
    weight: 8,
    arbitrary: fc.tuple(start, fc.array(middle, { maxLength: 2 }), end).map((all) => all.flat().join(" | ")),
  },
  { weight: 2, arbitrary: template`${start} | search ${fc.constantFrom("", "not")} ${text} | ${end}` },
);
/** What happens after each of the two writes to each bucket, on each server. */
const sealingSteps = fc.array(fc.constantFrom("nothing", "seal", "seal and merge"), { minLength: 12, maxLength: 12 });
const FAILING_QUERIES = [
  "fetch logs, from: -30d | append [fetch events]",
  `fetch logs, from: -30d | filter like("a", concat("${"%a".repeat(70)}", dt.system.bucket))`,
];
const FIXED_QUERIES = [
  ...FAILING_QUERIES,
  "fetch dt.entity",
  "fetch dt.entity.secret",
  "fetch dt.system.data_objects",
  "fetch dt.system.buckets | fieldsRemove estimated_uncompressed_bytes",
  'fetch logs, bucket: {"zzz_*"}',
];
const READ_OWN_ENTITIES = `ALLOW storage:entities:read WHERE storage:dt.security_context = "mine";
  DENY storage:buckets:read WHERE storage:bucket-name = "zzz_secret";`;
const DQL =
  "query($query: String!) { dql(query: $query) { records columns types scannedRecords notifications { type message } } }";

const record = random.record
  .filter(({ bucket, ageDays }) => bucket !== "default_logs" && ageDays < 20)
  .map((each) => ({ ...each, timestamp: NOW - each.ageDays * DAY }));
const records = fc.array(record, { minLength: 30, maxLength: 40 });

test("pipelines, subqueries, entity functions and system objects", async () => {
  const upsert = (index: number, view: string, id: string, context: string) =>
    servers[index]!.admin.run(
      `mutation($fields: JSON) { upsertEntities(view: "${view}", entities: [{ id: "${id}", name: "${id}", fields: $fields }]) { __typename } }`,
      { fields: { owner: context, "dt.security_context": context } },
    );
  for (const [index, server] of servers.entries()) {
    for (const { name, ...rest } of storage.buckets) await server.bucket(name, rest);
    for (const fieldset of random.FIELDSETS) await server.create("Fieldset", fieldset);
    await server.create("Group", { name: "readers" });
    await upsert(index, "dt.entity.host", "a", "mine");
  }
  for (const id of ["ab", "b"]) await upsert(1, "dt.entity.host", id, "theirs");
  await upsert(1, "dt.entity.secret", "s", "theirs");
  await servers[1]!.bucket("zzz_secret");
  await servers[1]!.admin.ingest("logs", [{ content: "a" }], "zzz_secret");

  const sealers = servers.map(openSealer);
  onTestFinished(async () => void (await Promise.all(sealers.map((sealer) => sealer.close()))));
  let round = 0;
  const answered: any[] = [];
  const pipelines = fc.array(pipeline, { minLength: 15, maxLength: 15 });
  await fc.assert(
    fc.asyncProperty(
      random.bindings,
      records,
      records,
      pipelines,
      sealingSteps,
      async (bindings, first, others, queries, steps) => {
        const scope = recordScope(accessOf(bindings), storage, "logs", NOW);
        fc.pre(first.some((each) => isVisible(scope, each)));
        const second = withOtherHiddenData(scope, first, others);
        const name = `reader-${round++}`;
        const [one, two] = await Promise.all(
          servers.map(async (server, index) => {
            const user = await server.user([...bindings, READ_OWN_ENTITIES], name);
            await server.admin.run(`mutation { addUserToGroup(user: "${name}", group: "readers") { id } }`);
            await replaceLogs(server, sealers[index]!, {
              buckets: storage.buckets,
              records: [first, second][index]!,
              firstWriteSize: 6,
              steps: steps.slice(index * 6),
            });
            const answers = [];
            for (const query of [...queries, ...FIXED_QUERIES])
              answers.push({ query, ...(await user.send(DQL, { query })) });
            return answers;
          }),
        );
        expect(two).toEqual(one);
        answered.push(...one!.filter(({ query }) => !FAILING_QUERIES.includes(query)));
        expect(one!.filter(({ errors }) => errors).map(({ query }) => query)).toEqual(FAILING_QUERIES);
      },
    ),
    { ...seeded(8, 4), endOnFailure: true },
  );
  // Equal errors would prove little, so the generated queries must run and find something.
  expect(answered.filter(({ data }) => data.dql.records.length > 0).length).toBeGreaterThan(answered.length / 2);
  if (!CITUS_URL) for (const { seals } of sealers) expect(seals).toBeGreaterThan(0);
}, 300_000);
