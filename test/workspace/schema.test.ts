import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import { workspaceJsonSchema } from "../../server/workspace/pail-yaml/schema.js";

test("pail.schema.json matches the loader's schema (`npm test -- -u` rewrites it)", async () => {
  // Biome formats the JSON, so that the rewritten file passes `npm run lint` as it is.
  const formatted = execFileSync("node_modules/.bin/biome", ["format", "--stdin-file-path=pail.schema.json"], {
    input: JSON.stringify(workspaceJsonSchema(), null, 2),
    encoding: "utf8",
  });
  await expect(formatted).toMatchFileSnapshot("../../pail.schema.json");
});
