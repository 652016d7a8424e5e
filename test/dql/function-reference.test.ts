import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { SPECIAL_FUNCTIONS } from "../../server/dql/expressions/special-functions.js";
import { signatureText } from "../../server/dql/functions/notation.js";
import { AGGREGATE_FUNCTIONS, FUNCTION_CATEGORIES } from "../../server/dql/functions/registry.js";

const PAGE = "../../docs/query/dql-functions.md";
const CATEGORIES = {
  Aggregates: AGGREGATE_FUNCTIONS,
  ...FUNCTION_CATEGORIES,
  "Records, iteration and entities": SPECIAL_FUNCTIONS,
};

test("the manual's tables of functions equal the entries (run with --update to write them)", async () => {
  const tables = Object.entries(CATEGORIES).map(([heading, entries]) => {
    const rows = entries.map((entry) => `| \`${signatureText(entry)}\` | ${entry.description} |\n`);
    return `## ${heading}\n\n| Function | What it does |\n| --- | --- |\n${rows.join("")}\n`;
  });
  const page = readFileSync(new URL(PAGE, import.meta.url), "utf8");
  const [introduction, patterns] = [page.slice(0, page.indexOf("## ")), page.slice(page.indexOf("## Patterns\n"))];
  await expect(introduction + tables.join("") + patterns).toMatchFileSnapshot(PAGE);
});

test("no two functions have one name", () => {
  const names = Object.values(CATEGORIES).flatMap((entries) => entries.map(({ name }) => name.toLowerCase()));
  expect(names).toEqual([...new Set(names)]);
});
