import { expect, test, vi } from "vitest";
import { runQuery } from "../../../server/cli/query/run.js";
import { daysAgo, useServer } from "../../support/server.js";
import { importer } from "./importing.js";

const server = useServer();
const json = JSON.stringify;

test.each([
  [null, true],
  ["[1,2]", true],
  ["\\u001b", true],
  ["'=1", true],
  ["[1, 2]", false],
  ['=say "a"\r\n', false],
  [[1, 2], false],
])("a CSV export of %j warns if, and only if, the value does not come back", async (value, warns) => {
  const [original, copy] = [await importer(server), await importer(server)];
  const sent = { timestamp: daysAgo(1), content: "a", value };
  await original.load("a.jsonl", json(sent));
  const spies = [process.stdout, process.stderr].map((stream) => vi.spyOn(stream, "write").mockReturnValue(true));
  const options: any = { url: server.url, token: server.admin.token, bucket: [original.bucket], format: "csv" };
  let [csv, notices] = ["", ""];
  try {
    await runQuery("logs", options);
    [csv = "", notices = ""] = spies.map(({ mock }) => mock.calls.map(([text]) => text).join(""));
  } finally {
    for (const spy of spies) spy.mockRestore();
  }
  expect(/the field "value".*--format jsonl/.test(notices)).toBe(warns);
  await copy.load("a.csv", csv);
  expect(json((await copy.records())[0].value) !== json(value)).toBe(warns);
});
