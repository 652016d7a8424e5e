/** No record, response, argument or audit event can be large enough to end the process. */
import fc from "fast-check";
import { beforeAll, describe, expect, test } from "vitest";
import { exceedsStoredSize } from "../../server/ingest/stored-size.js";
import { runSql } from "../support/database.js";
import { until } from "../support/process.js";
import { seeded } from "../support/seeded.js";
import { useServer } from "../support/server.js";

/** A page ends at 250 kB, and a stored value above 500 kB is not read. */
const server = useServer({
  limits: {
    responseBytes: 1_000_000,
    responseValues: 20_000,
    recordBytes: 200_000,
    batchBytes: 3_000_000,
    bodyBytes: 2_000_000,
    argumentBytes: 3_000_000,
    listItems: 5000,
    queryMilliseconds: 600_000,
  },
});
const PLACEHOLDER = { "pail.oversized": true };
const INGEST = 'mutation($records: [JSON!]!) { ingest(table: "logs", records: $records) { accepted } }';
const UPSERT =
  'mutation($entities: [EntityInput!]!) { upsertEntities(view: "dt.entity.big", entities: $entities) { accepted } }';
const range = (count: number) => Array.from({ length: count }, (_, index) => index);
const aliases = (count: number, field: string) =>
  range(count)
    .map((index) => `a${index}: ${field}`)
    .join(" ");

describe("a record's stored size", () => {
  test("is measured exactly as PostgreSQL prints it", async () => {
    const number = fc.double({ noNaN: true, noDefaultInfinity: true });
    const text = fc.string({ unit: "binary" }).map((each) => each.replaceAll("\0", "\n"));
    const leaf = fc.oneof(number, text, fc.constantFrom(true, false, null, 5e-324, -1e21, 1.5e-7));
    const records = fc.sample(
      fc.dictionary(text, fc.oneof(leaf, fc.array(fc.oneof(leaf, fc.dictionary(text, leaf))))),
      seeded(3, 300),
    );
    const printed = await runSql(
      server.databaseUrl,
      "SELECT octet_length(each::text) AS size FROM unnest($1::jsonb[]) AS each",
      [records.map((record) => JSON.stringify(record))],
    );
    for (const [index, record] of records.entries()) {
      const { size } = printed[index];
      expect([exceedsStoredSize(record, size - 1), exceedsStoredSize(record, size)]).toEqual([true, false]);
    }
  });

  test("is limited for records and entities, and so is the size of a flattened batch", async () => {
    const fields = { tiny: Array(700).fill(5e-324) };
    expect(await server.admin.refusal(INGEST, { records: [fields] })).toMatchObject({ limit: "recordBytes" });
    expect(await server.admin.refusal(UPSERT, { entities: [{ id: "a", fields }] })).toMatchObject({
      limit: "recordBytes",
    });
    const nested = { ["n".repeat(990)]: Object.fromEntries(range(100).map((index) => [index, 1])) };
    expect(await server.admin.refusal(INGEST, { records: Array(40).fill(nested) })).toMatchObject({
      limit: "batchBytes",
    });
    const entities = range(40).map((index) => ({ id: `${index}`, fields: nested }));
    expect(await server.admin.refusal(UPSERT, { entities })).toMatchObject({ limit: "batchBytes" });
    expect(await server.admin.fields("logs", 'buckets: ["default_logs"]')).toEqual([]);
  });
});

describe.each([
  ["long numbers", "many_numbers", "jsonb_build_array(to_jsonb(array_fill(5e-324, ARRAY[20000])))"],
  ["a long text", "long_text", "jsonb_build_array(repeat('x', 600000))"],
])("a stored record that is oversized by %s", (_, bucket, valueSql) => {
  const where = `table: "logs", buckets: ["${bucket}"]`;

  test("is read as a placeholder, and can be deleted", async () => {
    await server.bucket(bucket);
    const tail = await server.admin.subscribe(`subscription { tail(${where}) { fields } }`);
    // The trigger stands in for a server with higher limits.
    await runSql(
      server.databaseUrl,
      `CREATE FUNCTION grow_${bucket}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
         UPDATE records SET fields = fields || jsonb_build_object('big', ${valueSql}) WHERE fields = '{"n": 2}'; RETURN NEW; END $$;
       CREATE TRIGGER grow_${bucket} BEFORE INSERT ON ingest_batches FOR EACH ROW WHEN (NEW.table_name = 'logs') EXECUTE FUNCTION grow_${bucket}()`,
    );
    await server.admin.ingest("logs", [{ n: 1 }, { n: 2 }, { n: 3 }], bucket);
    await runSql(server.databaseUrl, `DROP TRIGGER grow_${bucket} ON ingest_batches`);
    const expected = [{ n: 1 }, PLACEHOLDER, { n: 3 }];
    await until("the tail has an event", () => tail.results.length > 0);
    expect(tail.results[0].data.tail.map(({ fields }: any) => fields)).toEqual(expected);
    tail.close();

    expect(await server.admin.fields("logs", `buckets: ["${bucket}"]`)).toEqual(expected);
    const data = await server.admin.run(`{
      records(${where}, filter: { field: "n", equals: 2 }) { nodes { fields(only: ["n"]) } }
      summarize(${where}, by: ["big"]) { rows { group count } }
      fieldValues(${where}, field: "big") { value }
      fields(${where}) { name } }`);
    expect(data).toEqual({
      records: { nodes: [{ fields: PLACEHOLDER }] },
      summarize: {
        rows: [
          { group: { big: null }, count: 2 },
          { group: { big: PLACEHOLDER }, count: 1 },
        ],
      },
      fieldValues: [{ value: PLACEHOLDER }],
      fields: [{ name: "n" }, { name: "big" }],
    });

    // The size of a hidden field changes nothing.
    await server.create("Fieldset", { name: bucket, fields: ["big"], buckets: [bucket] }, "name");
    const reader = await server.user(["ALLOW storage:buckets:read, storage:logs:read;"]);
    for (const filter of ["", 'filter: { field: "n", gt: 0 }'])
      expect(await reader.fields("logs", `buckets: ["${bucket}"], ${filter}`)).toEqual([{ n: 1 }, { n: 2 }, { n: 3 }]);

    await server.admin.run(`mutation { deleteRecords(${where}, filter: { field: "n", equals: 2 }) { count } }`);
    expect(await server.admin.fields("logs", `buckets: ["${bucket}"]`)).toEqual([{ n: 1 }, { n: 3 }]);
  });

  test("is read as a placeholder if it is an entity, and can be deleted", async () => {
    await server.admin.run(UPSERT, { entities: [{ id: "a" }] });
    await runSql(server.databaseUrl, `UPDATE entities SET fields = jsonb_build_object('big', ${valueSql})`);
    const { entities } = await server.admin.run('{ entities(view: "dt.entity.big") { nodes { id fields } } }');
    expect(entities.nodes).toEqual([{ id: "a", fields: PLACEHOLDER }]);
    const { deleteEntities } = await server.admin.run('mutation { deleteEntities(view: "dt.entity.big") { count } }');
    expect(deleteEntities.count).toBe(1);
  });
});

test("a search skips a record that the database could not afford to print, unless its large field is hidden", async () => {
  await server.bucket("unprintable");
  await server.admin.ingest(
    "logs",
    [
      { n: 1, content: "hello" },
      { n: 2, content: "hello" },
    ],
    "unprintable",
  );
  const grow = `UPDATE records SET fields = fields || jsonb_build_object('big', array_fill(1e-50, ARRAY[700000]))
                WHERE fields = '{"n": 2, "content": "hello"}'`;
  await runSql(server.databaseUrl, grow);
  expect(await server.admin.fields("logs", 'buckets: ["unprintable"], search: "hello"')).toEqual([
    { n: 1, content: "hello" },
  ]);

  const reader = await server.user(["ALLOW storage:buckets:read, storage:logs:read;"]);
  const search = async (text: string) =>
    (await reader.fields("logs", `buckets: ["unprintable"], search: "${text}"`)).map(({ n }) => n);
  await server.create("Fieldset", { name: "another field", fields: ["other"], buckets: ["unprintable"] });
  expect(await search("hello")).toEqual([1]);
  await server.create("Fieldset", { name: "the large field", fields: ["big"], buckets: ["unprintable"] });
  expect(await search("hello")).toEqual([1, 2]);
  expect(await search("0001")).toEqual([]);
}, 180_000);

describe("responses", () => {
  const large = (n: number) => ({ n, content: `${n}`.padEnd(60_000, "é"), "dt.security_context": `team-${n % 3}` });

  beforeAll(async () => {
    await server.admin.ingest("events", range(12).map(large));
    await server.admin.ingest(
      "spans",
      range(1000).map(() => ({})),
    );
  });

  test("pages of large records come short under every plan, and paging loses nothing", async () => {
    const reader = (condition: string) =>
      server.user([
        `ALLOW storage:buckets:read; ALLOW storage:events:read WHERE storage:dt.security_context ${condition};`,
      ]);
    const twoTeams = range(12).filter((n) => n % 3 < 2);
    for (const [client, filter, expected] of [
      [server.admin, null, range(12)],
      [server.admin, { field: "n", gte: 0 }, range(12)],
      [await reader('IN ("team-0", "team-1")'), null, twoTeams],
      [await reader('MATCH ("*-0", "*-1")'), null, twoTeams],
    ] as const) {
      const pages: number[][] = [];
      let pageInfo = { hasNextPage: true, endCursor: null };
      while (pageInfo.hasNextPage) {
        const { records } = await client.run(
          'query($after: String, $filter: Filter) { records(table: "events", order: OLDEST_FIRST, after: $after, filter: $filter) { nodes { fields } pageInfo { hasNextPage endCursor } } }',
          { after: pageInfo.endCursor, filter },
        );
        pages.push(records.nodes.map(({ fields }: any) => fields.n));
        pageInfo = records.pageInfo;
      }
      expect([pages[0]!.length, pages.flat()]).toEqual([4, expected]);
    }
  });

  test("a page of entities and a tail's event come short, and a summary is truncated", async () => {
    await server.admin.run(UPSERT, { entities: range(6).map((n) => ({ id: `${n}`, fields: large(n) })) });
    const { entities } = await server.admin.run(
      '{ entities(view: "dt.entity.big") { nodes { id } pageInfo { hasNextPage } } }',
    );
    expect([entities.nodes.length, entities.pageInfo.hasNextPage]).toEqual([4, true]);
    const { summarize } = await server.admin.run(
      '{ summarize(table: "events", by: ["content"]) { rows { count } truncated } }',
    );
    expect([summarize.rows.length, summarize.truncated]).toEqual([8, true]);

    // Together these events are larger than one response may be.
    const tail = await server.admin.subscribe('subscription { tail(table: "bizevents") { fields } }');
    await server.admin.ingest("bizevents", range(12).map(large));
    await until("the tail has three events", () => tail.results.length === 3);
    expect(tail.results.flatMap(({ data }) => data.tail.map(({ fields }: any) => fields.n))).toEqual(range(12));
    tail.close();
  });

  test("the management objects that a request reads count too", async () => {
    await server.create("Policy", {
      name: "long",
      statements: `// ${"x".repeat(300_000)}\nALLOW storage:buckets:read;`,
    });
    await server.admin.run(`{ ${aliases(3, 'policy(name: "long") { name }')} }`);
    const refusal = await server.admin.refusal(`{ ${aliases(4, 'policy(name: "long") { name }')} }`);
    expect(refusal).toMatchObject({ limit: "responseBytes" });
  });

  test.each([
    ["responseBytes", "many pages", aliases(10, 'records(table: "events", first: $n) { nodes { id } }')],
    [
      "responseBytes",
      "many copies of a page",
      `records(table: "events", first: $n) { nodes { ${aliases(10, "fields")} } }`,
    ],
    [
      "responseBytes",
      "many copies of a field",
      `records(table: "events", first: $n) { nodes { ${aliases(10, 'fields(only: ["content"])')} } }`,
    ],
    [
      "responseBytes",
      "characters of two bytes",
      `records(table: "events", first: $n) { nodes { ${aliases(3, "fields")} } }`,
    ],
    [
      "responseBytes",
      "a long alias",
      `records(table: "spans", first: $n) { nodes { ${"a".repeat(3000)}: __typename } }`,
    ],
    ["responseValues", "many small values", `records(table: "spans", first: $n) { nodes { ...Many } }`],
  ])("%s refuses %s in both executors", async (limit, _, selection) => {
    const fragment = selection.includes("...Many") ? `fragment Many on Record { ${aliases(21, "bucket")} }` : "";
    const query = `query($n: Int) { ${selection} } ${fragment}`;
    // The first request is run by Yoga, and the others by the compiled executor.
    for (const _ of [1, 2])
      expect(await server.admin.refusal(query, { n: 1000 })).toMatchObject({ code: "LIMIT_EXCEEDED", limit });
    expect((await server.admin.send(query, { n: 0 })).errors).toBeUndefined();
  });
});

describe("arguments", () => {
  const long = "x".repeat(5000);

  test.each([
    [
      "nameLength",
      'query($v: String) { records(table: "logs", filter: { not: { field: $v, exists: true } }) { totalCount } }',
      long,
    ],
    ["nameLength", 'query($v: [String!]) { summarize(table: "logs", by: $v) { truncated } }', [long]],
    ["nameLength", "query($v: String) { effectivePermissions(user: $v) { policy } }", long],
    ["nameLength", "mutation($v: ID!) { revokeToken(id: $v) }", long],
    ["nameLength", `{ ${long}: viewer { name } }`, undefined],
    ["listItems", 'query($v: [String!]) { records(table: "logs", buckets: $v) { totalCount } }', Array(5001).fill("a")],
    [
      "argumentBytes",
      `query($v: String) { ${aliases(4, 'records(table: "logs", filter: { field: "a", contains: $v }) { __typename }')} }`,
      "x".repeat(1_000_000),
    ],
    [
      "argumentBytes",
      'mutation($v: JSON!) { ingest(table: "logs", records: [{ a: [$v, $v, $v, $v] }]) { accepted } }',
      "x".repeat(1_000_000),
    ],
  ])("%s is enforced (%#)", async (limit, query, v) => {
    for (const _ of [1, 2])
      expect(await server.admin.refusal(query, { v })).toMatchObject({ code: "LIMIT_EXCEEDED", limit });
  });

  test("a subscription's arguments are limited too", async () => {
    const tail = await server.admin.subscribe(`subscription { tail(table: "${long}") { id } }`);
    await tail.ended;
    expect(tail.results[0].errors[0].extensions.limit).toBe("nameLength");
  });

  test("errors do not repeat a large variable", async () => {
    const filter = {
      contains: "x".repeat(500_000),
      ...Object.fromEntries(range(50).map((index) => [`unknown${index}`, 1])),
    };
    const { status, errors } = await server.admin.send(
      'query($filter: Filter) { records(table: "logs", filter: $filter) { totalCount } }',
      { filter },
    );
    expect([status, errors.length, errors[0].extensions.code]).toEqual([400, 1, "BAD_USER_INPUT"]);
    expect(errors[0].message).toContain('Field "unknown0" is not defined');
    expect(errors[0].message.length).toBeLessThan(2100);
  });

  test("a large audit event is shortened, and still names every field", async () => {
    const filter = { or: range(400).map((index) => ({ field: `${index}`.padEnd(4000, "x"), exists: true })) };
    await server.admin.run('query($filter: Filter) { records(table: "logs", filter: $filter) { __typename } }', {
      filter,
    });
    const events = () => server.admin.fields("dt.system.events", 'filter: { field: "event.truncated", equals: true }');
    await until("the event is written", async () => (await events()).length > 0);
    const [event] = await events();
    expect(event).toMatchObject({
      "event.type": "records",
      "user.name": "admin",
      filtered_fields: filter.or.map(({ field }) => `${field.slice(0, 100)}…`),
    });
  });
});
