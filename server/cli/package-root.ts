import { readFileSync } from "node:fs";

/** Bundled or not, this code runs from dist/server/cli/. */
export const PACKAGE_ROOT = new URL("../../../", import.meta.url);

export function packageVersion(): string {
  return JSON.parse(readFileSync(new URL("package.json", PACKAGE_ROOT), "utf8")).version;
}
