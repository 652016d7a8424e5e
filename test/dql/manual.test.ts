/** Runs the queries of the manual's page on DQL, and holds its table of commands to the code. */
import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { COMMANDS, UNSUPPORTED_COMMANDS } from "../../server/dql/commands/registry.js";
import { recordAt, recordsOf } from "./support.js";

const page = readFileSync(new URL("../../docs/query/dql.md", import.meta.url), "utf8");
const TRACE = "ab".repeat(16);
const log = (minutesAgo: number, service: string, loglevel: string, content: string, more = {}) =>
  recordAt(minutesAgo, { "service.name": service, loglevel, content, "dt.entity.host": "HOST-1", ...more });
const total = (minutesAgo: number, value: number) =>
  recordAt(minutesAgo, {
    "metric.key": "http.server.requests",
    "metric.temporality": "cumulative",
    "metric.monotonic": true,
    value,
  });
const objects = {
  logs: [
    log(40, "cart", "INFO", "Answered in 10 ms"),
    log(10, "cart", "ERROR", "Timeout after 3 s", { "trace.id": TRACE }),
    log(5, "payments", "INFO", "Answered in 30 ms"),
  ],
  spans: [recordAt(10, { "trace.id": TRACE, duration: 5e9 })],
  metrics: [total(65, 100), total(45, 160), total(15, 250)],
  "dt.entity.host": [{ fields: { id: "HOST-1", "entity.name": "web-1" } }],
};

it("gives the expected answer to each query", async () => {
  const queries = [...page.matchAll(/^```dql\n([\s\S]*?)^```/gm)].map(([, query]) => query!);
  expect(await Promise.all(queries.map((query) => recordsOf(query, objects)))).toMatchObject([
    [{ "service.name": "cart", errors: "1" }],
    [{ content: "Timeout after 3 s" }],
    [{ "service.name": "payments" }],
    [{ percent: 50 }, { percent: 0 }],
    [{ errors: [0, 1] }],
    [{ percent: [0, 50] }],
    [{ slowest: "30", typical: 20 }],
    [{ content: "Answered in 30 ms" }, { content: "Timeout after 3 s" }],
    [{ "dt.system.bucket": "default_logs", records: "3" }],
    [{ content: "Timeout after 3 s" }],
    [{ host: "web-1", records: "3" }],
    [{ requests: [2, 3] }],
  ]);
});

it("lists every command with its options", () => {
  for (const { name, options } of COMMANDS) {
    const cells = page
      .split("\n")
      .find((line) => line.startsWith(`| \`${name}\` |`))
      ?.split("|");
    expect(cells?.[3]?.trim(), name).toBe(options.map((option) => `\`${option}\``).join(", "));
  }
  for (const name of UNSUPPORTED_COMMANDS) expect(page).toContain(`\`${name}\``);
});
