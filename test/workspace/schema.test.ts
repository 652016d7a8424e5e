import { readFileSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { workspaceJsonSchema } from "../../server/workspace/schema.js";

const file = new URL("../../pail.schema.json", import.meta.url);

test("pail.schema.json is the loader's schema (UPDATE_SCHEMA=1 rewrites it)", () => {
  if (process.env.UPDATE_SCHEMA) writeFileSync(file, `${JSON.stringify(workspaceJsonSchema(), null, 2)}\n`);
  expect(JSON.parse(readFileSync(file, "utf8"))).toEqual(workspaceJsonSchema());
});
