import { expect, test } from "vitest";
import { type Client, daysAgo, useServer } from "../support/server.js";

const server = useServer();
const INGEST =
  'mutation($bucket: String, $records: [JSON!]!, $key: String) { ingest(table: "logs", bucket: $bucket, records: $records, idempotencyKey: $key) { accepted repeated } }';
let made = 0;

async function freshBucket(more?: object) {
  const { name } = await server.bucket(`fresh_${made++}`, more);
  return { bucket: name, stored: () => server.admin.fields("logs", `buckets: ["${name}"]`) };
}

/** JSON text, for what JSON.stringify cannot write. */
async function sendText(client: Client, bucket: string, records: string): Promise<any> {
  const body = `{"query": ${JSON.stringify(INGEST)}, "variables": {"bucket": "${bucket}", "records": ${records}}}`;
  return (await fetch(`${client.url}/graphql`, { method: "POST", headers: client.headers, body })).json();
}

test("nested objects flatten, and every value comes back as it was", async () => {
  const { bucket, stored } = await freshBucket();
  const text = "'; DROP TABLE records; -- \\ \\u0000 \t\n\r \" 😀 \u2028";
  const values = {
    text,
    list: [1, "a", { b: [null] }],
    empty: {},
    nothing: null,
    safe: 2 ** 53 - 1,
    small: 5e-324,
    large: 6.02e23,
    digits: "012345678901",
  };
  await server.admin.ingest("logs", [{ k8s: { namespace: { name: "shop" } }, [text]: true, ...values }], bucket);
  expect(await stored()).toEqual([{ "k8s.namespace.name": "shop", [text]: true, ...values }]);
});

test("__proto__ and its like are names like any other", async () => {
  const { bucket, stored } = await freshBucket();
  await sendText(
    server.admin,
    bucket,
    '[{"__proto__": "a", "constructor": 1, "toJSON": 2}, {"__proto__": {"polluted": true}, "list": [{"__proto__": 1}]}]',
  );
  expect((await stored()).map((fields) => JSON.stringify(Object.entries(fields).sort()))).toEqual([
    '[["__proto__","a"],["constructor",1],["toJSON",2]]',
    '[["__proto__.polluted",true],["list",[{"__proto__":1}]]]',
  ]);
  const only = await server.admin.run(
    `{ records(table: "logs", buckets: ["${bucket}"], filter: { field: "__proto__", equals: "a" }) { nodes { fields(only: ["__proto__", "toString"]) } } }`,
  );
  expect(JSON.stringify(only.records.nodes)).toBe('[{"fields":{"__proto__":"a"}}]');
  expect(({} as any).polluted).toBeUndefined();
});

test.each([
  ['{"a": {"b": "x\\u0000"}}', "a.b", /NUL/],
  ['{"a\\u0000": 1}', "a\0", /NUL/],
  ['{"a": ["\\ud800"]}', "a", /lone surrogate/],
  ['{"a": [{"\\udc00": 1}]}', "a", /lone surrogate/],
  ['{"id": 9007199254740993}', "id", /past 2\^53/],
  ['{"id": [-9007199254740993.0]}', "id", /past 2\^53/],
  ['{"a": 1e999}', "a", /finite/],
  ['{"a.b": 1, "a": {"b": 2}}', "a.b", /twice/],
  ['{"": 1}', "", /empty/],
  ['{"timestamp": "2026-02-30T00:00:00Z"}', "timestamp", /not a time/],
  ['{"timestamp": "2026-05-03 05:00:00"}', "timestamp", /with a zone/],
  ['{"timestamp": "9999-01-01T00:00:00Z"}', "timestamp", /outside the years/],
  [`{"timestamp": "${daysAgo(36)}"}`, "timestamp", /past the retention of the bucket default_logs \(35 days\)/],
  ['"a line"', undefined, /not a JSON object/],
])("%s refuses its whole batch, by name", async (record, field, message) => {
  const { errors } = await sendText(server.admin, "default_logs", `[{"good": "9007199254740993"}, ${record}]`);
  expect(errors[0].message).toMatch(/^Record 1/);
  expect(errors[0].message).toMatch(message);
  expect([errors[0].extensions.code, errors[0].extensions.record, errors[0].extensions.field]).toEqual([
    "BAD_USER_INPUT",
    1,
    field,
  ]);
  expect(await server.admin.fields("logs", 'buckets: ["default_logs"]')).toEqual([]);
});

test("an integer past 2^53 in the operation's own text is refused too", async () => {
  expect(
    (await server.admin.refusal('mutation { ingest(table: "logs", records: [{ id: 9007199254740993 }]) { accepted } }'))
      .message,
  ).toMatch(/"id".*past 2\^53/);
});

test("times are kept to the microsecond, from RFC 3339 and from epoch numbers of any unit", async () => {
  const { bucket } = await freshBucket();
  const second = Math.floor(Date.now() / 1000) - 60;
  const iso = new Date(second * 1000).toISOString().slice(0, 19);
  const inZone = `${new Date((second + 19_800) * 1000).toISOString().slice(0, 19)}.000005+05:30`;
  const times = [second, `${second}001`, `${second}002003`, `${second}003004999`, `"${iso}.999999999Z"`, `"${inZone}"`];
  await sendText(server.admin, bucket, `[${times.map((time) => `{"timestamp": ${time}}`)}]`);
  const { records } = await server.admin.run(
    `{ records(table: "logs", buckets: ["${bucket}"], order: OLDEST_FIRST) { nodes { timestamp fields } } }`,
  );
  expect(records.nodes).toEqual(
    ["000", "000005", "001", "002003", "003004", "999999"].map((fraction) => ({
      timestamp: `${iso}.${fraction}Z`,
      fields: {},
    })),
  );
});

test("a repeated key stores nothing new, also at the same moment, and only for the same user", async () => {
  const { bucket, stored } = await freshBucket();
  const variables = { bucket, records: [{ n: 1 }], key: "once" };
  const answers = await Promise.all([1, 2, 3, 4].map(() => server.admin.run(INGEST, variables)));
  expect(answers.map(({ ingest }) => `${ingest.accepted} ${ingest.repeated}`).sort()).toEqual([
    "1 false",
    "1 true",
    "1 true",
    "1 true",
  ]);
  expect(await server.admin.refusal(INGEST, { ...variables, records: [{ n: 2 }] })).toMatchObject({ code: "CONFLICT" });
  expect(await stored()).toHaveLength(1);
  await (await server.user(["ALLOW storage:logs:write;"])).run(INGEST, variables);
  expect(await stored()).toHaveLength(2);
  await server.admin.run(`mutation { truncateBucket(name: "${bucket}") { name } }`);
  expect((await server.admin.run(INGEST, variables)).ingest.repeated).toBe(false);
});

test("writing takes the table's permission or pail:records:write, and a DENY on either wins", async () => {
  const { bucket } = await freshBucket();
  const outcome = async (policy: string, ...targets: [string, string?][]) => {
    const user = await server.user([policy]);
    return Promise.all(targets.map(([table, name]) => user.ingest(table, [{}], name).catch((error) => error.code)));
  };
  expect(await outcome("ALLOW storage:events:write;", ["events"], ["bizevents"], ["logs"], ["spans"])).toEqual([
    1,
    1,
    "FORBIDDEN",
    "FORBIDDEN",
  ]);
  expect(
    await outcome(
      `ALLOW pail:records:write WHERE storage:bucket-name = "${bucket}";`,
      ["logs", bucket],
      ["logs"],
      ["logs", "absent"],
    ),
  ).toEqual([1, "FORBIDDEN", "FORBIDDEN"]);
  expect(await outcome("ALLOW pail:records:write; DENY storage:logs:write;", ["logs", bucket], ["spans"])).toEqual([
    "FORBIDDEN",
    1,
  ]);
  expect(
    await outcome(`ALLOW storage:logs:write; DENY pail:records:write WHERE storage:bucket-name = "${bucket}";`, [
      "logs",
      bucket,
    ]),
  ).toEqual(["FORBIDDEN"]);
  expect(
    await outcome(
      "ALLOW pail:records:write;",
      ["dt.system.events"],
      ["logs", "dt_system_events"],
      ["events", bucket],
      ["entities"],
    ),
  ).toEqual(["FORBIDDEN", "NOT_FOUND", "NOT_FOUND", "BAD_USER_INPUT"]);
});

test("routing rules choose in order, set the security context, and keep their bucket", async () => {
  const { admin } = server;
  for (const name of ["cpu", "shop"]) await server.bucket(name, { table: "metrics" });
  const set =
    'mutation($routes: [RouteInput!]!) { setRoutes(table: "metrics", routes: $routes) { when bucket securityContext } }';
  const routes = [
    { when: { field: "metric.key", startsWith: "cpu." }, bucket: "cpu", securityContext: null },
    { when: { field: "k8s.namespace.name", equals: "shop" }, bucket: "shop", securityContext: "shop-team" },
    { when: null, bucket: null, securityContext: "others" },
  ];
  expect((await admin.run(set, { routes })).setRoutes).toEqual(routes);
  const shop = { k8s: { namespace: { name: "shop" } }, "dt.security_context": "claimed" };
  await admin.ingest("metrics", [{ ...shop, "metric.key": "cpu.idle" }, shop, {}]);
  await admin.ingest("metrics", [shop], "cpu");
  const { records } = await admin.run('{ records(table: "metrics", order: OLDEST_FIRST) { nodes { bucket fields } } }');
  expect(records.nodes.map(({ bucket, fields }: any) => `${bucket} ${fields["dt.security_context"]}`)).toEqual([
    "cpu claimed",
    "shop shop-team",
    "default_metrics others",
    "cpu claimed",
  ]);

  const writer = await server.user(['ALLOW pail:records:write WHERE storage:bucket-name = "default_metrics";']);
  const error = await writer.ingest("metrics", [{}, shop]).catch((thrown) => thrown);
  expect(error.code).toBe("FORBIDDEN");
  expect(error.message).not.toContain("shop");
  expect(await admin.refusal(set, { routes: [{ bucket: "default_logs" }] })).toMatchObject({ code: "NOT_FOUND" });
  expect(await admin.refusal('mutation { deleteBucket(name: "shop") }')).toMatchObject({ code: "CONFLICT" });
  await admin.run(set, { routes: [] });
  expect(await admin.run('mutation { deleteBucket(name: "shop") }')).toEqual({ deleteBucket: true });
});
