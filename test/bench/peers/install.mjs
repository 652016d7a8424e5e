// The peers install into a cache folder, apart from the project's dependencies.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const PEERS = {
  clickhouse: { chdb: "3.4.0" },
  deciders: { casbin: "5.51.1", "@cedar-policy/cedar-wasm": "4.13.0" },
  "postgraphile-4": { postgraphile: "4.14.1" },
  // It needs Node 22 or later, so it gets a Node of its own.
  "postgraphile-5": { postgraphile: "5.1.5", [`node-linux-${process.arch}`]: "24.21.0" },
};

/** Gives the folder that holds the peer's node_modules. */
export function install(peer) {
  const folder = fileURLToPath(new URL(`../../../.cache/bench/${peer}/`, import.meta.url));
  const manifest = JSON.stringify({ private: true, dependencies: PEERS[peer] });
  const stamp = join(folder, "installed.json");
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === manifest) return folder;
  console.error(`Installing ${Object.keys(PEERS[peer]).join(" and ")}.`);
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, "package.json"), manifest);
  const flags = ["--prefix", folder, "--ignore-scripts", "--no-audit", "--no-fund", "--loglevel=error"];
  execFileSync("npm", ["install", ...flags], { stdio: ["ignore", 2, 2] });
  writeFileSync(stamp, manifest);
  return folder;
}
