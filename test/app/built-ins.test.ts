import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import { join } from "node:path";
import pg from "pg";
import { expect, onTestFinished, test } from "vitest";
import { bootstrap, replaceAdminToken } from "../../server/app/bootstrap.js";
import { BUILT_INS, type BuiltIns } from "../../server/app/built-ins.js";
import { DEFAULT_LIMITS } from "../../server/core/limits.js";
import { openBackup } from "../../server/store/backup/reader.js";
import { restoreBackup } from "../../server/store/backup/restore.js";
import { openDatabase } from "../../server/store/postgres/database.js";
import { migrate } from "../../server/store/postgres/migrate.js";
import { syncSearchIndexes } from "../../server/store/rows/search-index.js";
import { createDatabase, preparedStatements, runSql } from "../support/database.js";
import { ADMIN_TOKEN, clientFor, startTestServer } from "../support/server.js";

/** A release from before the table bizevents existed. */
const OLDER: BuiltIns = {
  tables: BUILT_INS.tables.filter((name) => name !== "bizevents"),
  buckets: BUILT_INS.buckets.filter(({ table }) => table !== "bizevents"),
  policies: BUILT_INS.policies
    .filter(({ name }) => name !== "Read bizevents")
    .map((policy) => ({ ...policy, statements: policy.statements.replace("ALLOW storage:bizevents:read;\n", "") })),
  policiesRevision: BUILT_INS.policiesRevision - 1,
};

/** A release that adds a table and a policy, lets "Read logs" read events too, and shortens every retention. */
const NEWER: BuiltIns = {
  tables: [...BUILT_INS.tables, "trial"],
  buckets: [
    ...BUILT_INS.buckets.map((bucket) => ({ ...bucket, retentionDays: 1 })),
    { name: "default_trial", table: "trial", retentionDays: 7 },
  ],
  policies: [
    ...BUILT_INS.policies.map((policy) =>
      policy.name === "Read logs"
        ? { ...policy, statements: "ALLOW storage:buckets:read, storage:logs:read, storage:events:read;" }
        : policy,
    ),
    {
      name: "Read trial",
      description: "A trial.",
      statements: 'ALLOW storage:buckets:read WHERE storage:table-name = "trial";\nALLOW storage:trial:read;',
    },
  ],
  policiesRevision: BUILT_INS.policiesRevision + 1,
};

const NEWER_CHANGES = [
  "table.create trial",
  "bucket.create default_trial",
  "policy.update Read logs",
  "policy.create Read trial",
];

function connect(url: string) {
  return openDatabase({ url, limits: DEFAULT_LIMITS, preparedStatements });
}

/** Runs the start-up of a release, and returns the warnings that it logged. */
async function startRelease(url: string, builtIns: BuiltIns) {
  const db = connect(url);
  const warnings: string[] = [];
  const logger = { info() {}, warn: (message: unknown) => void warnings.push(String(message)) };
  await bootstrap(db, ADMIN_TOKEN, { builtIns, logger }).finally(() => db.close());
  return warnings;
}

async function emptyDatabase() {
  const database = await createDatabase();
  onTestFinished(database.drop);
  return database.url;
}

async function databaseOfRelease(builtIns: BuiltIns) {
  const url = await emptyDatabase();
  await migrate(url);
  await startRelease(url, builtIns);
  return url;
}

/** Sealing is off, because these tests read the audit trail from its rows. */
async function serve(databaseUrl?: string) {
  const server = await startTestServer({ databaseUrl, sealing: false });
  onTestFinished(server.close);
  return server;
}

/** Every row that start-up could write. `xmin` reveals a row that was rewritten with the same values. */
async function snapshot(url: string) {
  const rows = (table: string, order = "id") => runSql(url, `SELECT xmin::text, * FROM ${table} ORDER BY ${order}`);
  return {
    environment: await rows("environment"),
    tables: await rows("tables", "name"),
    buckets: await rows("buckets"),
    policies: await rows("policies"),
    bindings: await rows("bindings"),
    audit: await auditedChanges(url),
  };
}

async function auditedChanges(url: string) {
  const rows = await runSql(
    url,
    `SELECT fields FROM records WHERE fields ->> 'user.name' = 'pail:operator'
       AND fields ->> 'event.type' <> 'token.create' ORDER BY "timestamp", id`,
  );
  return rows.map(({ fields }) => `${fields["event.type"]} ${fields["object.name"]}`).sort();
}

async function environmentVersion(url: string) {
  return Number((await runSql(url, "SELECT version FROM environment"))[0].version);
}

test("the revision is raised whenever the statements of a predefined policy change", () => {
  // When this fails, raise PREDEFINED_POLICIES_REVISION, and add the new digest at the end. Never edit an entry.
  const digestsByRevision = ["55e8fbd4b135134e"];
  const texts = BUILT_INS.policies.map(({ name, statements }) => [name, statements]);
  const digest = createHash("sha256").update(JSON.stringify(texts)).digest("hex").slice(0, 16);
  expect([BUILT_INS.policiesRevision, digest]).toEqual([digestsByRevision.length, digestsByRevision.at(-1)]);
});

test("built-in buckets have reserved names, and predefined policies need no parameter that a binding could lack", () => {
  for (const { name } of BUILT_INS.buckets) expect(name).toMatch(/^(default|dt)_/);
  for (const { statements } of BUILT_INS.policies) expect(statements).not.toContain("bindParam");
});

test("a start with nothing to change writes nothing, and does not wait for a change in progress", async () => {
  const url = await databaseOfRelease(BUILT_INS);
  const before = await snapshot(url);
  expect(before.audit).toEqual([]);
  const user = new pg.Client({ connectionString: url });
  await user.connect();
  await user.query("BEGIN; SELECT FROM environment FOR UPDATE");
  expect(await startRelease(url, BUILT_INS).finally(() => user.end())).toEqual([]);
  expect(await snapshot(url)).toEqual(before);
});

test("a server adds the table, bucket and policy that an older release lacked, and they work", async () => {
  const url = await databaseOfRelease(OLDER);
  const server = await serve(url);
  expect(await auditedChanges(url)).toEqual([
    "bucket.create default_bizevents",
    "policy.create Read bizevents",
    "policy.update Read all data",
    "policy.update Read default monitoring data",
    "table.create bizevents",
  ]);
  expect(await environmentVersion(url)).toBe(2);
  await server.admin.ingest("bizevents", [{ order: 1 }]);
  expect(await server.admin.fields("bizevents")).toEqual([{ order: 1 }]);
  const reader = await server.user([{ policy: "Read bizevents" }]);
  expect(await reader.fields("bizevents")).toEqual([{ order: 1 }]);
});

test("a running server applies a changed policy from the next request, and buckets keep their settings", async () => {
  const server = await serve();
  await server.admin.ingest("events", [{ n: 1 }]);
  const reader = await server.user([{ policy: "Read logs" }]);
  const { tables } = await reader.run("{ tables { name readable } }");
  expect(tables).toContainEqual({ name: "events", readable: false });
  const before = await snapshot(server.databaseUrl);

  await startRelease(server.databaseUrl, NEWER);
  expect(await reader.fields("events")).toEqual([{ n: 1 }]);
  const after = await snapshot(server.databaseUrl);
  expect(after.buckets.slice(0, -1)).toEqual(before.buckets);
  expect(after.bindings).toEqual(before.bindings);
  const filter = 'filter: { field: "event.type", equals: "policy.update" }';
  expect(await server.admin.fields("dt.system.events", filter)).toMatchObject([
    {
      "user.name": "pail:operator",
      "before.statements": expect.not.stringContaining("storage:events:read"),
      "after.statements": expect.stringContaining("storage:events:read"),
    },
  ]);
});

test("an older server goes on serving users whose predefined policy names a permission that it lacks", async () => {
  const server = await serve();
  await server.admin.ingest("logs", [{ n: 1 }]);
  await startRelease(server.databaseUrl, NEWER);
  const reader = await server.user([{ policy: "Read trial" }, { policy: "Read logs" }]);
  expect(await reader.fields("logs")).toEqual([{ n: 1 }]);
  const { buckets } = await server.admin.run("{ buckets { name table { name } } }");
  expect(buckets).toContainEqual({ name: "default_logs", table: { name: "logs" } });
  const own = server.create("Policy", { name: "own", statements: "ALLOW storage:trial:read;" });
  await expect(own).rejects.toMatchObject({ code: "INVALID_POLICY" });
});

test("servers that start at once make each change once, and an older one undoes none", async () => {
  const url = await databaseOfRelease(BUILT_INS);
  await Promise.all([NEWER, BUILT_INS, NEWER, BUILT_INS, NEWER].map((release) => startRelease(url, release)));
  const upgraded = await snapshot(url);
  expect(upgraded.audit).toEqual(NEWER_CHANGES.toSorted());
  expect(await environmentVersion(url)).toBe(2);
  await startRelease(url, BUILT_INS);
  await startRelease(url, OLDER);
  expect(await snapshot(url)).toEqual(upgraded);
});

test("a user's policy keeps a name that a release wants, until the user deletes it", async () => {
  const server = await serve();
  const url = server.databaseUrl;
  await server.create("Policy", { name: "Read trial", statements: "ALLOW storage:spans:read;" });
  const findPolicy = async () => (await snapshot(url)).policies.find(({ name }) => name === "Read trial");
  const own = await findPolicy();
  for (let start = 0; start < 2; start++)
    expect(await startRelease(url, NEWER)).toEqual([expect.stringContaining('policy "Read trial"')]);
  expect(await findPolicy()).toEqual(own);

  await server.admin.run('mutation { deletePolicy(name: "Read trial") }');
  expect(await startRelease(url, NEWER)).toEqual([]);
  expect(await findPolicy()).toMatchObject({ predefined: true });
});

test("a user who takes a name while a server is starting keeps it", async () => {
  const url = await databaseOfRelease(BUILT_INS);
  const user = new pg.Client({ connectionString: url });
  await user.connect();
  await user.query(`BEGIN; SELECT FROM environment FOR UPDATE;
    INSERT INTO policies (id, name, statements) VALUES ('own', 'Read trial', 'ALLOW storage:spans:read;')`);
  const starting = startRelease(url, NEWER);
  const waiting = "SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'";
  await expect.poll(() => runSql(url, waiting), { timeout: 20_000 }).toHaveLength(1);
  await user.query("COMMIT").finally(() => user.end());
  expect(await starting).toEqual([expect.stringContaining('policy "Read trial"')]);
});

test("pail admin-token never binds a user's policy in place of the predefined one", async () => {
  const url = await databaseOfRelease(BUILT_INS);
  await runSql(url, "DELETE FROM bindings; UPDATE policies SET predefined = false WHERE name = 'Manage environment'");
  const db = connect(url);
  await expect(replaceAdminToken(db).finally(() => db.close())).rejects.toThrow("managing access");
});

/** The API refuses reserved names, so this creates the bucket under another name and renames it in the database. */
async function databaseWithUserBucketNamedLikeDefault() {
  const url = await databaseOfRelease(OLDER);
  const own = { name: "own", table: "logs", retentionDays: 35 };
  await startRelease(url, { ...OLDER, buckets: [...OLDER.buckets, own] });
  await runSql(url, "UPDATE buckets SET name = 'default_bizevents', kind = 'CUSTOM' WHERE name = 'own'");
  return url;
}

test("a new table refuses records while a user's bucket of another table has the name of its bucket", async () => {
  const url = await databaseWithUserBucketNamedLikeDefault();
  const { buckets } = await snapshot(url);
  expect(await startRelease(url, BUILT_INS)).toEqual([expect.stringContaining('bucket "default_bizevents"')]);
  expect((await snapshot(url)).buckets).toEqual(buckets);

  const server = await serve(url);
  await server.admin.ingest("logs", [{ log: 1 }], "default_bizevents");
  await expect(server.admin.ingest("bizevents", [{ order: 1 }])).rejects.toMatchObject({ code: "NOT_FOUND" });
  await server.bucket("orders", { table: "bizevents" });
  await server.admin.ingest("bizevents", [{ order: 2 }], "orders");
  expect(await server.admin.fields("bizevents")).toEqual([{ order: 2 }]);
  expect(await server.admin.fields("logs")).toEqual([{ log: 1 }]);
});

test.each([
  ["default_logs", "logs"],
  ["dt_system_events", "logs"],
])("a start fails, and changes nothing, if it would write to a user's bucket named %s", async (name, table) => {
  const url = await databaseOfRelease(OLDER);
  await runSql(url, "UPDATE buckets SET kind = 'CUSTOM', table_name = $2 WHERE name = $1", [name, table]);
  const before = await snapshot(url);
  await expect(startRelease(url, BUILT_INS)).rejects.toThrow(`bucket "${name}"`);
  expect(await snapshot(url)).toEqual(before);
});

test("a database of format 1 is brought up to date, and keeps its own objects and records", async () => {
  const url = await emptyDatabase();
  const fixture = join(import.meta.dirname, "../store/fixtures/format-1.backup");
  await restoreBackup(url, await openBackup(createReadStream(fixture)));
  // The server would build the fixture's search index in the background, and raise the version at some later moment.
  await migrate(url);
  const db = connect(url);
  await syncSearchIndexes(db).finally(() => db.close());
  const admin = clientFor((await serve(url)).url, "fixture-admin-token");
  const logs = await admin.fields("logs");
  expect(logs).not.toEqual([]);
  const before = await snapshot(url);
  await startRelease(url, BUILT_INS);
  expect(await snapshot(url)).toEqual(before);

  expect(await startRelease(url, NEWER)).toEqual([]);
  const after = await snapshot(url);
  expect(after.audit).toEqual([...before.audit, ...NEWER_CHANGES].sort());
  expect(after.buckets.slice(0, -1)).toEqual(before.buckets);
  expect(after.bindings).toEqual(before.bindings);
  const ownPolicies = ({ policies }: typeof before) => policies.filter(({ predefined }) => !predefined);
  expect(ownPolicies(after)).toEqual(ownPolicies(before));
  expect(await admin.fields("logs")).toEqual(logs);
});
