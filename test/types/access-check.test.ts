import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";

const pathTo = (relative: string) => fileURLToPath(new URL(relative, import.meta.url));

test("reading records or entities without the access check does not compile", () => {
  const args = ["--project", pathTo("tsconfig.json"), "--listFiles"];
  const { status, stdout } = spawnSync(pathTo("../../node_modules/.bin/tsc"), args, { encoding: "utf8" });
  const lines = stdout.split("\n");
  expect(lines.filter((line) => line.includes("error TS"))).toEqual([]);
  expect(lines).toContain(pathTo("access-check.ts"));
  expect(status).toBe(0);
});
