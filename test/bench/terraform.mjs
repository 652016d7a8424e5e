// Measures `pail check` and `pail diff` on examples/terraform, grown to 500 groups in 3 environments and to ten times
// that. Run `node build.mjs` first. Give other numbers of groups as arguments.
import { spawnSync } from "node:child_process";
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const pail = fileURLToPath(new URL("../../dist/server/cli/main.js", import.meta.url));
const example = fileURLToPath(new URL("../../examples/terraform", import.meta.url));
const sizes = process.argv.length > 2 ? process.argv.slice(2).map(Number) : [500, 5000];

/** Each team has a group, a bucket, two members and a binding in each environment. Five teams are restricted. */
function teamsYaml(groups) {
  const teams = Array.from({ length: groups }, (_, index) =>
    [
      `  team${index}:`,
      "    stages: [development, staging, production]",
      `    members: [user${index}@example.com, user${(index + 1) % groups}@example.com]`,
      `    restricted: ${index < 5}`,
    ].join("\n"),
  );
  return `teams:\n${teams.join("\n")}\n`;
}

/** Writes a copy of the example, in which some text of one file may be replaced. */
function writeAccount(folder, groups, [file, from, to] = []) {
  cpSync(example, folder, { recursive: true });
  rmSync(join(folder, "pail.yaml"));
  writeFileSync(join(folder, "teams.yaml"), teamsYaml(groups));
  if (file) writeFileSync(join(folder, file), readFileSync(join(folder, file), "utf8").replace(from, to));
}

/** Returns the seconds that a command takes, after making sure that it gave the right answer. */
function measure(cwd, args, isRight) {
  const start = performance.now();
  const { stdout, stderr } = spawnSync(process.execPath, [pail, ...args], {
    cwd,
    env: { PATH: process.env.PATH },
    encoding: "utf8",
    maxBuffer: 2 ** 30,
  });
  const seconds = (performance.now() - start) / 1000;
  if (!isRight(stdout + stderr))
    throw new Error(`pail ${args.join(" ")} gave a wrong answer:\n${(stdout + stderr).slice(-2000)}`);
  return seconds;
}

const widerGroups = (output) =>
  new Set(
    output
      .match(/^groups? .*: wider$/gm)
      ?.join()
      .match(/team-team\d+/g),
  ).size;

console.log(
  "The targets for 500 groups are 2 s to check and 10 s to diff, and ten times that for ten times the groups.",
);
let first;
for (const groups of sizes) {
  const folder = mkdtempSync(join(tmpdir(), "pail-terraform-"));
  try {
    writeAccount(join(folder, "old"), groups);
    writeAccount(join(folder, "one"), groups, ["teams.yaml", "staging, production]", "staging]"]);
    writeAccount(join(folder, "all"), groups, [
      "policies/team-data.policy.tftpl",
      '"default_logs"',
      '"default_logs", "shared_logs"',
    ]);
    const times = {
      check: measure(folder, ["check", "old"], (output) =>
        output.replaceAll(",", "").includes(`${groups * 3 + 1} bindings`),
      ),
      "diff, one group changes": measure(folder, ["diff", "one", "old"], (output) => widerGroups(output) === 1),
      "diff, every group changes": measure(folder, ["diff", "old", "all"], (output) => widerGroups(output) === groups),
    };
    first ??= times;
    for (const [name, seconds] of Object.entries(times))
      console.log(
        `${String(groups).padStart(6)} groups  ${name.padEnd(28)}${seconds.toFixed(2).padStart(7)} s${(seconds / first[name]).toFixed(1).padStart(7)}x`,
      );
  } finally {
    rmSync(folder, { recursive: true });
  }
}
