import { writeFileSync } from "node:fs";
import { expect, test, vi } from "vitest";
import type { ImportOptions } from "../../../server/cli/import/options.js";
import { AdvicePause } from "../../../server/cli/import/pause.js";
import * as transport from "../../../server/cli/import/post-bytes.js";
import { importFiles } from "../../../server/cli/import/run.js";
import { daysAgo, useServer } from "../../support/server.js";
import { importer } from "./importing.js";

const server = useServer();
const DAY = daysAgo(2).slice(0, 10);
const WITHOUT_ZONE = `${DAY} 10:00:00 INFO started\n`;

/** Imports files at a terminal. Each pause is recorded with what had been printed and stored when it began. */
async function atTerminal() {
  const { bucket, path, count, records } = await importer(server);
  async function load(files: Record<string, string>, options: Partial<ImportOptions> = {}, user = {}) {
    const { isTTY = true, interrupts = false }: any = user;
    const pauses: { printed: string; stored: number }[] = [];
    let printed = "";
    const stderr: any = { isTTY, write: (text: string) => (printed += text) };
    const pause = new AdvicePause(async () => {
      pauses.push({ printed, stored: await count() });
      if (interrupts) throw new Error("interrupted");
    });
    for (const [name, content] of Object.entries(files)) writeFileSync(path(name), content);
    const defaults = { url: server.url, token: server.admin.token, table: "logs", bucket, badLinesDir: path("") };
    const stdout: any = { write: () => true };
    await importFiles(Object.keys(files).map(path), { ...defaults, ...options }, { stdout, stderr }, pause);
    return pauses;
  }
  return { load, count, records };
}

test.each([
  ["--time-zone", "a.log", WITHOUT_ZONE],
  ["--time-zone", "a.csv", `time,message\n${DAY} 10:00:00,started\n`],
  ["--format logfmt", "a.log", `ts=${DAY}T10:00:00Z level=info msg=started\n`],
  ["--year", "a.log", "Dec 10 06:55:46 web1 sshd[1]: started\n"],
  ["--records-at", "a.json", '{"data":{"items":[{"a":1},{"a":2}]}}'],
])("advice on %s for %s comes before anything is stored", async (flag, name, content) => {
  const { load, count } = await atTerminal();
  expect(await load({ [name]: content })).toEqual([{ printed: expect.stringContaining(flag), stored: 0 }]);
  expect(await count()).toBe(1);
});

test.each([
  ["without a terminal", false, {}],
  ["with --yes", true, { yes: true }],
])("%s, advice comes before the first batch and there is no pause", async (_, isTTY, options) => {
  const { bucket, path, count } = await importer(server);
  writeFileSync(path("a.log"), WITHOUT_ZONE);
  const send = vi.spyOn(transport, "postBytes");
  const batchesSent = () => send.mock.calls.filter(([, body]) => body.includes("mutation Import")).length;
  const printed: { text: string; batches: number }[] = [];
  const stderr: any = { isTTY, write: (text: string) => printed.push({ text, batches: batchesSent() }) };
  const stdout: any = { write: () => true };
  const wait = vi.fn();
  const defaults = { url: server.url, token: server.admin.token, table: "logs", bucket, badLinesDir: path("") };
  await importFiles([path("a.log")], { ...defaults, ...options }, { stdout, stderr }, new AdvicePause(wait));
  expect(printed).toContainEqual({ text: expect.stringContaining("--time-zone"), batches: 0 });
  expect(wait).not.toHaveBeenCalled();
  expect([batchesSent(), await count()]).toEqual([1, 1]);
  send.mockRestore();
});

const YEAR = new Date().getUTCFullYear() - 3;
test.each([
  [{}, { timeZone: "+02:00" }, WITHOUT_ZONE, [{ timestamp: `${DAY}T08:00:00.000Z` }]],
  [{}, { year: YEAR }, "Dec 10 06:55:46 web1 sshd[1]: started\n", [{ timestamp: `${YEAR}-12-10T06:55:46.000Z` }]],
  [{}, { format: "logfmt" }, `ts=${DAY}T10:00:00Z level=info msg=started\n`, [{ content: "started" }]],
  [{}, { recordsAt: "data.items" }, '{"data":{"items":[{"a":1},{"a":2}]}}', [{ a: 1 }, { a: 2 }]],
  [{ raw: true }, { format: "logfmt" }, `ts="${DAY} 10:00:00" msg=started\n`, [{ content: "started" }]],
])(
  "after an import with %j, the summary's steps apply %j and store each record once",
  async (first, flags, text, expected) => {
    const { bucket, load, records } = await importer(server);
    await load("other.log", `${daysAgo(3000)} INFO other\n`);
    const set: ImportOptions["set"] = [["import.name", "may"]];
    expect(await load("a.log", text, { set, ...first })).toMatch(
      /1\. .*--import-id.*\n.*2\. .*deleteRecords.*\n.*3\. /,
    );

    const corrected = { set, ...flags, importId: "second" } as Partial<ImportOptions>;
    expect(await load("a.log", text, { ...corrected, dryRun: true })).toContain(`Read ${expected.length} record`);
    const filter = '{ field: "import.name", equals: "may" }';
    await server.admin.run(
      `mutation { deleteRecords(table: "logs", buckets: ["${bucket}"], filter: ${filter}) { __typename } }`,
    );
    await load("a.log", text, corrected);
    await load("a.log", text, corrected);
    expect(await records()).toMatchObject([{ content: expect.stringContaining("other") }, ...expected]);
  },
);

test("an import that is stopped during the pause can be run with the advised flag", async () => {
  const { load, records } = await atTerminal();
  await expect(load({ "a.log": WITHOUT_ZONE }, {}, { interrupts: true })).rejects.toThrow("interrupted");
  expect(await load({ "a.log": WITHOUT_ZONE }, { timeZone: "+02:00" })).toEqual([]);
  expect(await records()).toMatchObject([{ timestamp: `${DAY}T08:00:00.000Z` }]);
});

test("the same advice pauses once, and not again when the import is continued", async () => {
  const { load, count } = await atTerminal();
  expect(await load({ "a.log": WITHOUT_ZONE, "b.log": WITHOUT_ZONE })).toHaveLength(1);
  expect(await load({ "a.log": WITHOUT_ZONE.repeat(2) })).toEqual([]);
  expect(await count()).toBe(3);
});

test("there is no pause without a terminal, or with --yes, --raw or --dry-run", async () => {
  const { load, count } = await atTerminal();
  expect(await load({ "a.log": WITHOUT_ZONE }, {}, { isTTY: false })).toEqual([]);
  for (const flag of ["yes", "raw", "dryRun"])
    expect(await load({ [`${flag}.log`]: WITHOUT_ZONE }, { [flag]: true })).toEqual([]);
  expect(await count()).toBe(3);
});
