// Measures how long `pail check` and `pail fmt` take on one file, as a ratio to `node -e 0`. Run `node build.mjs`
// first.
import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const ROUNDS = 21;
const pail = fileURLToPath(new URL("../../dist/server/cli/main.js", import.meta.url));
const folder = mkdtempSync(join(tmpdir(), "pail-startup-"));

function policyText(statements) {
  const lines = Array.from(
    { length: statements - 1 },
    (_, team) => `ALLOW storage:logs:read WHERE storage:dt.security_context MATCH ("team-${team}");\n`,
  );
  return `ALLOW storage:buckets:read WHERE storage:table-name = "logs";\n${lines.join("")}`;
}

mkdirSync(join(folder, "workspace"));
writeFileSync(join(folder, "small.policy"), policyText(5));
writeFileSync(join(folder, "large.policy"), policyText(100));
writeFileSync(join(folder, "workspace/team.policy"), policyText(5));
writeFileSync(
  join(folder, "workspace/pail.yaml"),
  "groups:\n  - { name: team, bindings: [{ policy: team.policy }] }\n",
);

const runs = [
  ["node -e 0", ["-e", "0"]],
  ["pail check, 5 statements", [pail, "check", "small.policy"]],
  ["pail check, 100 statements", [pail, "check", "large.policy"]],
  ["pail check, below a pail.yaml", [pail, "check", "workspace/team.policy"]],
  ["pail fmt, 5 statements", [pail, "fmt", "small.policy"]],
  ["pail fmt, 100 statements", [pail, "fmt", "large.policy"]],
].map(([name, args]) => ({ name, args, times: [] }));

try {
  // The environment is empty, because variables such as NODE_EXTRA_CA_CERTS slow down every start of Node, which would
  // make the ratios look better than they are. The commands take turns, so that the machine's noise affects all alike.
  for (let round = 0; round < ROUNDS; round++) {
    for (const { name, args, times } of runs) {
      const start = performance.now();
      const { status, stderr } = spawnSync(process.execPath, args, { cwd: folder, env: {} });
      times.push(performance.now() - start);
      if (status !== 0) throw new Error(`${name} failed: ${stderr}`);
    }
  }
} finally {
  rmSync(folder, { recursive: true });
}

const medians = runs.map(({ times }) => times.sort((a, b) => a - b)[ROUNDS >> 1]);
console.log(`Start-up, median of ${ROUNDS}; the target is at most 3x.`);
for (const [index, { name }] of runs.entries())
  console.log(
    `${name.padEnd(32)}${medians[index].toFixed(0).padStart(5)} ms${(medians[index] / medians[0]).toFixed(2).padStart(7)}x`,
  );
