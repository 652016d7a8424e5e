import { appendFileSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { runPail, scratchFolder } from "../../support/process.js";
import { startTestServer, type TestServer } from "../../support/server.js";

let server: TestServer;
beforeAll(async () => {
  server = await startTestServer();
});
afterAll(() => server.close());

let buckets = 0;

/** A new bucket, and a folder that holds the file. */
async function setUp(file: string, content: string | Buffer, bucketOptions = {}) {
  const [bucket, cwd] = [`imported_${++buckets}`, scratchFolder()];
  await server.bucket(bucket, bucketOptions);
  writeFileSync(join(cwd, file), content);
  const env = { PAIL_URL: server.url, PAIL_TOKEN: server.admin.token };
  const where = `table: "logs", buckets: ["${bucket}"]`;
  return {
    bucket,
    cwd,
    path: join(cwd, file),
    load: (...args: string[]) =>
      runPail(["import", file, "--table", "logs", "--bucket", bucket, ...args], { env, cwd }),
    fields: () => server.admin.fields("logs", `buckets: ["${bucket}"]`),
    /** How many records there are, and how many different `n`. */
    async counts() {
      const query = `{ summarize(${where}, aggregations: [{function: COUNT_DISTINCT, field: "n", as: "n"}]) { rows { count values } } }`;
      const [row] = (await server.admin.run(query)).summarize.rows;
      return [row.count, row.values.n];
    },
  };
}

const lines = (from: number, to: number) =>
  Array.from({ length: to - from }, (_, index) => `{"n":${from + index}}\n`).join("");

/** Passes requests on to the server. `meddle` may answer one itself. */
async function proxy(meddle: (index: number, size: number) => { status: number; after?: boolean } | undefined) {
  let index = 0;
  const front = createServer(async (request, response) => {
    const body = await buffer(request);
    const fault = meddle(index++, body.length);
    const { authorization = "", "content-encoding": encoding } = request.headers;
    const headers = {
      authorization,
      "content-type": "application/json",
      ...(encoding && { "content-encoding": encoding }),
    };
    const answer =
      !fault || fault.after ? await fetch(`${server.url}/graphql`, { method: "POST", headers, body }) : undefined;
    const text = await answer?.text();
    response.writeHead(fault?.status ?? answer!.status).end(fault ? "<html>" : text);
  });
  await new Promise<void>((resolve) => front.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => void front.close());
  return `http://127.0.0.1:${(front.address() as AddressInfo).port}`;
}

test("a syslog file loads whole and in order with no flags, whatever its dates", async () => {
  const months = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
  // Every line is there twice: equal lines are no duplicates.
  const log = Array.from(
    { length: 700 },
    (_, n) => `${months[(n >> 1) % 12]} 10 06:55:46 gate sshd[${n >> 1}]: closed `,
  );
  const { load, fields, bucket } = await setUp("auth.log", log.join("\r\n"));
  const { status, stdout } = await load();
  expect(stdout).toMatch(`Imported 700 records from auth.log (plain lines) into the bucket ${bucket}.\n`);
  expect(stdout).toMatch(/time of the import.*no year.*--year/);
  expect([status, await fields()]).toEqual([0, log.map((content) => ({ content }))]);
});

test("ids, numbers and times arrive unchanged, and --set drives a policy", async () => {
  const time = `${new Date().toISOString().slice(0, 10)}T00:00:00.123456Z`;
  const csv = `Timestamp;Account;Amount\n${time};012345678901;1,5\n${time};112345678901;2\n`;
  const { load, bucket } = await setUp("orders.csv.gz", gzipSync(csv));
  expect((await load("--set", "dt.security_context=007")).status).toBe(0);
  const reader = await server.user([
    'ALLOW storage:buckets:read; ALLOW storage:logs:read WHERE storage:dt.security_context = "007";',
  ]);
  const where = `table: "logs", buckets: ["${bucket}"]`;
  const { records, summarize } = await reader.run(`{
    records(${where}, order: OLDEST_FIRST, first: 1) { nodes { timestamp fields } }
    summarize(${where}, aggregations: [{function: SUM, field: "amount", as: "sum"}]) { rows { values } }
  }`);
  const fields = { account: "012345678901", amount: 1.5, "dt.security_context": "007" };
  expect([records.nodes, summarize.rows]).toEqual([[{ timestamp: time, fields }], [{ values: { sum: 3.5 } }]]);
});

test("huge numbers and __proto__ pass the server", async () => {
  const { load, fields } = await setUp("a.jsonl", '{"id":9007199254740993,"big":1e20,"__proto__":"x"}');
  expect((await load()).status).toBe(0);
  expect(await fields()).toEqual([JSON.parse('{"id":"9007199254740993","big":1e20,"__proto__":"x"}')]);
});

test("after a bad line is mended, the file has grown, or nothing has changed, a rerun doubles nothing", async () => {
  const { load, counts, path } = await setUp("a.jsonl", `${lines(0, 9000)}{"n":\n${lines(9001, 9100)}`);
  const failed = await load();
  expect(failed.status).toBe(1);
  expect(failed.stderr).toMatch(
    /a\.jsonl, line 9001: .*not valid JSON.*\n--skip-bad-lines.*\nStored so far: [48],\d+ records/,
  );
  writeFileSync(path, lines(0, 9100));
  expect([(await load()).status, await counts()]).toEqual([0, [9100, 9100]]);
  appendFileSync(path, lines(9100, 13_000));
  expect((await load()).stdout).toMatch(/Imported 3,900 records.*\n.*had stored 9,100 records/);
  expect((await load()).stdout).toMatch(/Imported 0 records.*\n.*--import-id/);
  expect(await counts()).toEqual([13_000, 13_000]);
});

test("a file is loaded again under a new --import-id, or after a truncate", async () => {
  const { load, counts, path, bucket } = await setUp("a.jsonl", lines(0, 4));
  await load();
  writeFileSync(path, lines(0, 1) + lines(5, 8));
  expect(await load()).toMatchObject({ status: 1, stderr: expect.stringMatching(/lines 1 to 4.*--import-id/) });
  await load("--import-id", "second");
  expect(await counts()).toEqual([8, 7]);
  await server.admin.run(`mutation { truncateBucket(name: "${bucket}") { name } }`);
  await load();
  expect(await counts()).toEqual([4, 4]);
});

test("skipped lines are reported and saved under their header, whoever refused them", async () => {
  const now = new Date().toISOString();
  const bad = [`${now},1,extra`, "2001-01-01,3"];
  const { load, counts, cwd } = await setUp("a.csv", ["time,n", bad[0], `${now},2`, bad[1], `${now},4`].join("\n"));
  writeFileSync(join(cwd, "a.bad.csv"), "someone's");
  const { status, stdout, stderr } = await load("--skip-bad-lines");
  expect(stderr).toMatch(
    /^Nothing from a\.csv is stored yet.*\n.*--time-zone\.\na\.csv, line 2: .*cells.*\na\.csv, line 4: .*retention.*\n$/,
  );
  expect(stdout).toMatch(/Imported 2 records.*\n {2}Skipped 2 bad lines, saved in a\.bad-2\.csv/);
  expect(readFileSync(join(cwd, "a.bad-2.csv"), "utf8")).toBe(`time,n\n${bad.join("\n")}\n`);
  expect(readFileSync(join(cwd, "a.bad.csv"), "utf8")).toBe("someone's");
  expect([status, await counts()]).toEqual([0, [2, 2]]);
});

test("a record that the server refuses is named by its line and its field", async () => {
  const { load } = await setUp("a.jsonl", '{"n":1}\n\n{"a":{"b":1},"a.b":2}\n');
  expect((await load("--raw")).stderr).toMatch(/^pail: a\.jsonl, line 3: The record, field "a\.b", is given twice/);
});

test("old records are refused with their age and the way on", async () => {
  const daysAgo = (days: number) => `time,n\n${new Date(Date.now() - days * 86_400_000 + 3_600_000).toISOString()},1\n`;
  const { load, counts, path } = await setUp("a.csv", daysAgo(100));
  expect((await load()).stderr).toMatch(/line 2: .*100 days ago.*retention is 35 days.*--bucket.*--ignore-time/);
  writeFileSync(path, daysAgo(4000));
  expect((await load()).stderr).toMatch(/older than the longest retention \(3657 days\).*--ignore-time/);
  expect([(await load("--ignore-time")).status, await counts()]).toEqual([0, [1, 1]]);
});

test("a user without the permission stores nothing", async () => {
  const { load, counts } = await setUp("a.jsonl", lines(0, 3));
  const { token } = await server.user([{ policy: "Read logs" }]);
  expect(await load("--token", token, "--skip-bad-lines")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("missing storage:logs:write"),
  });
  expect(await counts()).toEqual([0, 0]);
});

test("lost answers, a busy server and a proxy's size limit are ridden out", async () => {
  const { load, counts } = await setUp("a.jsonl", lines(0, 5000));
  const faults = [undefined, undefined, { status: 502, after: true }, { status: 429 }];
  const url = await proxy((index, size) => (size > 20_000 ? { status: 413 } : faults[index]));
  const { stdout } = await load("--url", url);
  expect([stdout.split(" from")[0], await counts()]).toEqual(["Imported 5,000 records", [5000, 5000]]);
});

test("a dry run of standard input prints harmless JSON Lines", async () => {
  const { status, stdout, stderr } = await runPail(["import", "-", "--dry-run"], { input: "a\x1b[2J\x9b\n" });
  expect([status, stdout]).toEqual([0, '{"content":"a\\u001b[2J\\u009b"}\n']);
  expect(stderr).toMatch("Read 1 record from standard input (plain lines). Nothing was stored.");
});

test("a missing file is found before anything is stored", async () => {
  const { load, counts } = await setUp("a.jsonl", lines(0, 3));
  expect((await load("missing.log")).stderr).toBe("pail: Cannot read missing.log: no such file or directory.\n");
  expect(await counts()).toEqual([0, 0]);
});

test.each([
  [["--table", "log"], /no table "log"/],
  [["--set", "team"], /field=value/],
  [["--time-zone", "Mars/Olympus"], /names no single time zone/],
  [["--time-format", "yyyy-mm-dd HH:mm"], /minute twice/],
  [["--raw", "--format", "syslog"], /--raw cannot be used/],
  [["--encoding", "klingon"], /no encoding/],
  [["--number-field", "host.name"], /cannot be a number/],
])("%j is wrong usage", async (args, message) => {
  const result = await runPail(["import", "-", "--dry-run", ...args]);
  expect(result).toMatchObject({ status: 2, stderr: expect.stringMatching(message) });
});
