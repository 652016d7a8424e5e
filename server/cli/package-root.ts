import { readFileSync } from "node:fs";

/** The folder that holds package.json. This code runs from dist/server/cli/, both as a module and in the bundle. */
export const PACKAGE_ROOT = new URL("../../../", import.meta.url);

export function packageVersion(): string {
  return JSON.parse(readFileSync(new URL("package.json", PACKAGE_ROOT), "utf8")).version;
}
