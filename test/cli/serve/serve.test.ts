import { mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { claimDataDir } from "../../../server/cli/serve/data-dir.js";
import { emptyDatabase, READ_LOGS, serve } from "../../faults/rig.js";
import { runSql } from "../../support/database.js";
import { runPail, scratchFolder, servePail } from "../../support/process.js";
import { clientFor } from "../../support/server.js";

test("the admin token is shown once and never logged, and the data outlives a restart", async () => {
  const dataDir = join(scratchFolder(), "data");
  const first = await servePail(["--data-dir", dataDir, "--log-level", "debug"]);
  const token = /pail_[\w-]{43}/.exec(first.stdout)![0];
  await clientFor(first.url, token, { "x-request-id": "mine" }).ingest("logs", [{ content: "private line" }]);
  expect(await first.kill("SIGINT")).toBe(0);
  const log = first.stderr
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
  expect(log).toContainEqual(expect.objectContaining({ level: "info", requestId: "mine", user: "admin", status: 200 }));
  expect(log.at(-1).msg).toBe("stopped");
  expect(first.stderr + readFileSync(join(dataDir, "postgres.log"))).not.toMatch(new RegExp(`${token}|private line`));

  const second = await servePail(["--data-dir", dataDir, "--log-format", "text"]);
  expect(await clientFor(second.url, token).fields("logs")).toEqual([{ content: "private line" }]);
  await second.kill("SIGHUP");
  expect(second.stdout).not.toContain("pail_");
  expect(second.stderr).toMatch(/Z INFO {2}request requestId=/);
}, 120_000);

test("settings reach every worker, and one scrape counts the requests of all", async () => {
  const env = { DATABASE_URL: await emptyDatabase(), PAIL_CORS_ORIGINS: "https://app.example.com" };
  const server = await serve(["--workers", "2", "--limit", "pageSize=7"], env);
  expect(server.stdout).not.toContain("token");
  const refusals = Array.from({ length: 12 }, () => server.admin.refusal(READ_LOGS.replace("first: 1", "first: 8")));
  for (const refusal of await Promise.all(refusals)) expect(refusal).toMatchObject({ limit: "pageSize", max: 7 });

  const scrape = await fetch(`${server.url}/metrics`, { headers: { origin: env.PAIL_CORS_ORIGINS } });
  expect(scrape.headers.get("access-control-allow-origin")).toBe(env.PAIL_CORS_ORIGINS);
  const series = [
    ...(await scrape.text()).matchAll(/^pail_errors_total\{code="LIMIT_EXCEEDED",worker="[12]"\} (\d+)/gm),
  ];
  expect(series).toHaveLength(2);
  expect(series.reduce((sum, [, count]) => sum + Number(count), 0)).toBe(12);
}, 120_000);

test("the demo prints links that work, and leaves DATABASE_URL alone", async () => {
  const env = { DATABASE_URL: await emptyDatabase() };
  const demo = await servePail(["--demo", "--data-dir", join(scratchFolder(), "demo")], { env });
  const tokens = [...demo.stdout.matchAll(/#token=(\S+)/g)].map(([, token]) => token);
  const viewers = await Promise.all(tokens.map((token) => clientFor(demo.url, token).run("{ viewer { name } }")));
  expect(new Set(viewers.map(({ viewer }) => viewer.name)).size).toBeGreaterThan(2);
  expect(
    await runSql(env.DATABASE_URL, "SELECT FROM pg_tables WHERE schemaname IN ('public', current_schema())"),
  ).toEqual([]);
}, 120_000);

test("a wrong setting is wrong usage", async () => {
  const result = await runPail(["serve", "--data-dir", scratchFolder()], { env: { PAIL_PORT: "http" } });
  expect(result).toMatchObject({ status: 2, stderr: expect.stringMatching(/^error: PAIL_PORT must be/) });
});

test("the demo and real data never share a folder", () => {
  const [real, demo] = [scratchFolder(), join(scratchFolder(), "demo")];
  mkdirSync(join(real, "postgres"));
  expect(() => claimDataDir(real, true)).toThrow("holds real data");
  claimDataDir(demo, true);
  mkdirSync(join(demo, "postgres"));
  claimDataDir(demo, true);
  expect(() => claimDataDir(demo, false)).toThrow("holds the demo");
});
