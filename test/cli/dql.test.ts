/** `pail dql`, on a server, on files and on `data`. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { type DqlOptions, runDqlCommand } from "../../server/cli/dql/run.js";
import { runPail, scratchFolder } from "../support/process.js";
import { useServer } from "../support/server.js";

const server = useServer();
const LOG = `2020-05-03T05:00:10Z ERROR disk full
2020-05-03T05:00:20Z ERROR disk full
2020-05-03T05:02:30Z INFO recovered
`;

/** The options have no token, so a query that went to the server by mistake would fail. */
async function pailDql(query: string, options: Partial<DqlOptions> = {}) {
  const printed = { stdout: "", stderr: "" };
  const stream = (name: "stdout" | "stderr"): any => ({
    write(text: string) {
      printed[name] += text;
      return true;
    },
  });
  await runDqlCommand(query, { url: server.url, ...options }, { stdout: stream("stdout"), stderr: stream("stderr") });
  return printed;
}

function saved(name: string, content: string | Buffer) {
  const path = join(scratchFolder(), name);
  writeFileSync(path, content);
  return [path];
}

test("a query on `data` prints a table, CSV or Grail's result", async () => {
  const query = 'data record(n = -5, d = 90s, text = "=1+1", big = 9007199254740993)';
  expect((await pailDql(query)).stdout).toMatch(/^ ?n +d +text +big\n-5 +1\.5m +=1\+1 +9007199254740993\n$/);
  expect((await pailDql(query, { format: "csv" })).stdout).toBe(
    `n,d,text,big\n-5,90000000000,'=1+1,"9007199254740993"\n`,
  );
  const result = JSON.parse((await pailDql(query, { format: "json" })).stdout);
  expect(Object.keys(result)).toEqual(["records", "types", "metadata"]);
  expect(result.records).toEqual([{ n: "-5", d: "90000000000", text: "=1+1", big: "9007199254740993" }]);
  await expect(pailDql(query, { format: "chart" })).rejects.toThrow("Only time series");
});

test("a warning has its position, and a file's name is not taken for a query", async () => {
  expect((await pailDql("data record(a = 1)\n| fields a == null")).stderr).toMatch(/^Line 2, column 10: .*isNull/);
  await expect(pailDql("queries/errors.dql")).rejects.toThrow("pail dql - < queries/errors.dql");
});

test("a file stands for the table, however old it is and however it was saved", async () => {
  const query = "fetch logs | summarize n = count(), by: {loglevel} | sort loglevel";
  const windows = Buffer.from(`\ufeff${LOG.replaceAll("\n", "\r\n")}`, "utf16le");
  for (const file of [saved("app.log", LOG), saved("app.log", windows), saved("app.log.gz", gzipSync(LOG))])
    expect((await pailDql(query, { file, format: "csv" })).stdout).toBe("loglevel,n\nERROR,2\nINFO,1\n");
  const file = saved("app.log", LOG);
  expect((await pailDql(query, { file, format: "csv", from: "2020-05-03T05:01:00Z" })).stdout).toBe(
    "loglevel,n\nINFO,1\n",
  );
  expect((await pailDql("fetch logs | makeTimeseries count(), interval: 1m", { file })).stdout).toMatch(
    /count\(\) +2 +█·▅\nFrom 2020-05-03T05:00:00Z to 2020-05-03T05:03:00Z, in steps of 1m\./,
  );
  expect((await pailDql("fetch logs | makeTimeseries count()", { file, format: "table" })).stdout).toContain(
    "2020-05-03T05:00:00Z/2020-05-03T05:03:00Z  1m ",
  );
  await expect(pailDql("fetch dt.entity.host", { file })).rejects.toThrow("exists only on a server");
});

test("the advice about a file names flags that this command has", async () => {
  const file = saved("jobs.csv", "Date,Time,Job\n17/06/09,20:10:40,backup\n");
  await expect(pailDql("fetch logs", { file })).rejects.toThrow("--time-format ymd");
  await expect(pailDql("fetch logs", { file, encoding: "nope" })).rejects.toThrow('There is no encoding "nope"');
  const args = ["dql", "fetch logs | fields timestamp, Job", "--time-format", "ymd", "--keep-case", "--format", "csv"];
  expect((await runPail([...args, "--file", ...file])).stdout).toBe(
    "timestamp,Job\n2017-06-09T20:10:40.000000000Z,backup\n",
  );
  expect((await runPail(args)).stderr).toContain("--time-format needs --file");
  const syslog = saved("auth.log", "Dec 10 06:55:46 web sshd[1]: Invalid user\n".repeat(3));
  expect((await pailDql("fetch logs", { file: syslog })).stderr).toContain("--file-format syslog");
});

test("a bad line stops the query, unless it is skipped and counted", async () => {
  const file = saved("app.jsonl", '{"a":1}\n{"a":\n{"a":2}\n');
  const query = "fetch events | summarize n = count()";
  await expect(pailDql(query, { file })).rejects.toThrow(/app\.jsonl, line 2: .*--skip-bad-lines/);
  expect(await pailDql(query, { file, skipBadLines: true, format: "csv" })).toEqual({
    stdout: "n\n2\n",
    stderr: expect.stringContaining("Skipped 1 bad line."),
  });
});

test("on a server, it has the access of the user that it acts as, and points at a fault", async () => {
  await server.admin.ingest(
    "logs",
    [1, 2].map((n) => ({ n, timestamp: Date.now() - 60_000 })),
  );
  const { token } = server.admin;
  expect(await pailDql("fetch logs | fields n | sort n", { token, format: "csv", limit: 1 })).toEqual({
    stdout: "n\n1\n",
    stderr: expect.stringContaining("The result was cut at 1 records."),
  });
  const actAs = (await server.user()).name;
  await expect(pailDql("fetch logs", { token, actAs })).rejects.toThrow("You may not read the table logs");
  await expect(pailDql("fetch lugs", { token })).rejects.toThrow(/^Line 1, column 7: .*\n {2}fetch lugs\n {8}\^{4}$/);
});

test("the executable reads a log from standard input", async () => {
  const args = ["dql", "fetch logs | summarize n = count()", "--file", "-", "--format", "csv"];
  expect(await runPail(args, { input: LOG })).toMatchObject({ status: 0, stdout: "n\n3\n" });
});
