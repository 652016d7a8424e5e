import { expect, test } from "vitest";
import { read, recordsOf } from "./reading.js";

const TIME = "2026-05-03T05:00:00.000Z";
const JSON_LINE = `{"time":"${TIME}","level":"warn","msg":"paid","card":"4111"}`;
const FIELDS = {
  timestamp: TIME,
  time: TIME,
  level: "warn",
  msg: "paid",
  card: "4111",
  content: "paid",
  loglevel: "WARN",
};
const WEB = { "docker.compose.service": "web", "docker.compose.replica": 1 };

test.each([
  ["web-1  | ", WEB],
  ["web_1 | ", WEB],
  ["\x1b[36mweb-1  | \x1b[0m", WEB],
  ["\x1b[36mweb_1  |\x1b[0m ", WEB],
  ["shop-db    | ", { "docker.compose.service": "shop-db" }],
])("JSON after the prefix %j is split into fields, whatever the file's name", async (prefix, source) => {
  for (const name of ["a.log", "a.txt", "a.json", "-"])
    expect(await recordsOf(name, `${prefix}${JSON_LINE}\n`.repeat(5))).toEqual(Array(5).fill({ ...FIELDS, ...source }));
});

test("Docker's time is used, and plain lines stay whole", async () => {
  const plain = "db-1   | 2026-05-03T05:00:01.000000000Z ready";
  expect(await recordsOf("-", `web-1  | 2026-05-03T05:00:00.000000000Z {"msg":"paid"}\n${plain}\n`)).toEqual([
    { timestamp: expect.stringMatching(/^2026-05-03T05:00:00\.0+Z$/), msg: "paid", content: "paid", ...WEB },
    { timestamp: expect.stringMatching(/^2026-05-03T05:00:01\.0+Z$/), content: plain },
  ]);
});

test("damaged JSON is a bad line that keeps its prefix", async () => {
  const damaged = 'web-1  | {"card":"4111';
  const { records, bad } = await read("a.log", `web-1  | ${JSON_LINE}\n${damaged}\n`);
  expect(records).toHaveLength(1);
  expect(bad).toMatchObject([{ line: 2, text: damaged }]);
});

test.each([
  ["web-1  | ", { raw: true }],
  ["web-1  | ", { format: "lines" as const }],
  ["INFO  | ", {}],
  ["audit | ", {}],
])("a line that starts with %j stays whole with the options %j", async (prefix, options) => {
  expect(await recordsOf("a.log", prefix + JSON_LINE, options)).toMatchObject([{ content: prefix + JSON_LINE }]);
});
