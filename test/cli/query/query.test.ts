import { afterAll, beforeAll, expect, test } from "vitest";
import { runPail, spawnPail, until } from "../../support/process.js";
import { startTestServer, type TestServer } from "../../support/server.js";

const HOUR = 3_600_000;
const START = Math.floor(Date.now() / HOUR) * HOUR - 5 * HOUR;
const time = (hours: number) => new Date(START + hours * HOUR).toISOString();
const LOGS = [
  { timestamp: time(0), loglevel: "INFO", status: 200, ms: 10, content: "started" },
  { timestamp: time(0.5), loglevel: "ERROR", status: "500", ms: 30, content: "=cmd()\x1b[2J" },
  { timestamp: time(2), loglevel: "ERROR", status: 500, ms: 50, content: "Timeout" },
];

let server: TestServer;
beforeAll(async () => {
  server = await startTestServer();
  await server.admin.ingest("logs", LOGS);
});
afterAll(() => server.close());

const environment = (token = server.admin.token) => ({ env: { PAIL_URL: server.url, PAIL_TOKEN: token } });
const query = (args: string) => runPail(["query", ...args.split(" ")], environment());

async function json(args: string) {
  const { stdout, stderr, status } = await query(`${args} --format json`);
  if (status !== 0) throw new Error(stderr);
  return JSON.parse(stdout);
}

test("prints a table, JSON and CSV", async () => {
  expect((await query("logs --fields loglevel,content -n 2")).stdout).toBe(
    "loglevel  content\nERROR     Timeout\nERROR     =cmd()\\u001b[2J\n",
  );
  expect(await json("logs --oldest-first")).toEqual(LOGS);
  expect((await query("logs --where ms=30 --fields content,dt.system.bucket,timestamp --format csv")).stdout).toBe(
    `content,dt.system.bucket,timestamp\n'=cmd()\\u001b[2J,default_logs,${time(0.5)}\n`,
  );
});

test.each([
  ["--where status=500", [50, 30]],
  ["--where loglevel!=INFO --where ms<=30", [30]],
  ['--where content^=Time --filter {"field":"ms","exists":true}', [50]],
  ["--search TIMEOUT --bucket default_logs", [50]],
  [`--from 7h --to ${time(0.5)}`, [10]],
  ["--where content~nothing", []],
])("%s", async (args, expected) => {
  expect((await json(`logs ${args}`)).map((record: any) => record.ms)).toEqual(expected);
});

test("pages past the server's page size, and says when the limit cut it short", async () => {
  await server.admin.ingest(
    "events",
    Array.from({ length: 2100 }, (_, n) => ({ n })),
  );
  expect((await json("events --limit all --oldest-first")).map((event: any) => event.n)).toEqual([
    ...Array(2100).keys(),
  ]);
  const { stdout, stderr } = await query("events --format jsonl");
  expect([stdout.split("\n").length, stderr]).toEqual([101, expect.stringMatching(/more than these 100.*--limit/)]);
});

test("summarizes, and draws a series", async () => {
  expect(await json("logs --by loglevel --sum ms --percentile 50:ms --count-distinct content")).toEqual([
    { loglevel: "ERROR", count: 2, "sum(ms)": 80, "count_distinct(content)": 2, "p50(ms)": 40 },
    { loglevel: "INFO", count: 1, "sum(ms)": 10, "count_distinct(content)": 1, "p50(ms)": 10 },
  ]);
  expect((await query("logs --interval 1h")).stdout).toMatch(
    /^time +count\n\S+ +2 {2}█{70}\n\S+ +0\n\S+ +1 {2}█{35}\n$/,
  );
});

test("lists fields, values and entities", async () => {
  expect(await json("logs --list-fields")).toContainEqual({ name: "status", types: ["number", "string"], count: 3 });
  expect(await json("logs --list-values ms --search started --limit all")).toEqual([{ value: 10, count: 1 }]);
  expect(await json("logs --list-values loglevel -n 1")).toEqual([{ value: "ERROR", count: 2 }]);
  await server.admin.run(
    'mutation { upsertEntities(view: "dt.entity.host", entities: [{id: "HOST-1", name: "gate", fields: {cores: 2}}]) { accepted } }',
  );
  expect(await json("entities --view dt.entity.host")).toMatchObject([{ id: "HOST-1", name: "gate", cores: 2 }]);
});

test("a user without the permission is told which, also when following or acted as", async () => {
  const { token, name } = await server.user([], "prüfer-検査");
  for (const args of [`--token=${token}`, `--token=${token} --follow`, `--act-as ${name} --format json`]) {
    expect(await query(`logs ${args}`)).toEqual({
      status: 1,
      stdout: "",
      stderr: expect.stringContaining("storage:logs:read"),
    });
  }
});

test("follows from the latest records on, until the token is revoked", async () => {
  const { token, tokenId } = await server.user(["ALLOW storage:buckets:read; ALLOW storage:spans:read;"]);
  await server.admin.ingest("spans", [{ n: 1 }, { n: 2 }, { n: 3 }]);
  const args = ["query", "spans", "-f", "-n", "2", "--where", "n!=5", "--fields", "n", "--format", "csv"];
  const following = spawnPail(args, environment(token));
  await until("the latest records are printed", () => following.stdout);
  await server.admin.ingest("spans", [{ n: 4 }, { n: 5 }, { n: 6 }]);
  await until("the new ones are", () => following.stdout.includes("6"));
  await server.admin.run(`mutation { revokeToken(id: "${tokenId}") }`);
  expect([await following.ended, following.stdout]).toEqual([1, "n\n2\n3\n4\n6\n"]);
  expect(following.stderr).toMatch(/token/i);
});

test.each(["logs --count --follow", "logs --where status", "entities", "logs --list-fields --fields x"])(
  "%s is wrong usage",
  async (args) => {
    expect((await query(args)).status).toBe(2);
  },
);

test("a bad time, interval or table is wrong usage, and a series that is cut off says so", async () => {
  for (const args of ["logs --from yesterday", "logs --interval 0s", "log"])
    expect((await query(args)).status, args).toBe(2);
  expect((await query("logs --interval 1h --limit 1")).stderr).toContain(`cut off at ${time(0)}`);
});
