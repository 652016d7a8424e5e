// How long it takes to compare two 100-statement policies, also as a ratio to linting both. Run `node build.mjs` first.
import { diff, lint } from "../../dist/server/policy/library.js";

const ROUNDS = 7;

/** Twenty teams with five statements each. */
function policy(statementsOf) {
  return Array.from({ length: 20 }, (_, index) => statementsOf(`team${index}`, index))
    .flat()
    .join("\n");
}

const team = (name) => [
  `ALLOW storage:buckets:read WHERE storage:bucket-name STARTSWITH "${name}_" AND storage:table-name IN ("logs", "spans");`,
  `DENY storage:buckets:read WHERE storage:bucket-name MATCH ("${name}_*_audit", "${name}_pii*");`,
  `ALLOW storage:logs:read, storage:spans:read WHERE storage:dt.security_context MATCH ("${name}", "org/*/${name}/*");`,
  `ALLOW storage:logs:read WHERE storage:k8s.namespace.name IN ("${name}", "${name}-dev", "${name}-test") AND storage:k8s.cluster.name STARTSWITH "eu-" AND global:time-of-day > "08:00+01:00";`,
  `ALLOW settings:objects:read, settings:objects:write WHERE settings:schemaId STARTSWITH "builtin:${name}." AND settings:scope != "environment";`,
];

const edited = (edit) => policy((name, index) => team(name).map((statement) => edit(statement, index)));
const old = policy(team);
const changes = [
  ["one value added", edited((text, index) => (index === 7 ? text.replace('-test"', '-test", "shared"') : text))],
  [
    "every statement respelt",
    edited((text) =>
      text.replace(/\(("[^"]*"), ("[^"]*")/, "($2, $1").replace(/WHERE (.*) AND (.*);/, "WHERE $2 AND $1;"),
    ),
  ],
  [
    "every team widened",
    edited((text) => text.replace("org/*/", "*/").replace("08:00", "07:00").replace('_" AND', '" AND')),
  ],
  ["every team renamed", policy((name) => team(name.replace("team", "squad")))],
];

/** In milliseconds. Unlike the time on the clock, it leaves out what other processes take. */
function cpuTime() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

function median(work) {
  const times = Array.from({ length: ROUNDS }, () => {
    const start = cpuTime();
    work();
    return cpuTime() - start;
  });
  return { first: times[0], median: times.sort((a, b) => a - b)[ROUNDS >> 1] };
}

console.log(
  `Two 100-statement policies, CPU time of the first run and median of ${ROUNDS}; the target is under a second.`,
);
for (const [name, next] of changes) {
  let result;
  const took = median(() => {
    result = diff(old, next);
  });
  if (result.verdict === "unknown") throw new Error(`${name}: the budget ran out.`);
  const linting = median(() => [old, next].map((text) => lint(text))).median;
  const examples = `${result.verdict}, ${result.gained.length + result.lost.length} examples`;
  const ms = (time) => `${time.toFixed(0).padStart(6)} ms`;
  console.log(
    `${name.padEnd(26)}${examples.padEnd(28)}${ms(took.first)}${ms(took.median)}${(took.median / linting).toFixed(0).padStart(5)}x lint`,
  );
}
