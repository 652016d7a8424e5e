import assert from "node:assert/strict";
import { createRequire } from "node:module";
import { decide } from "../../../dist/server/policy/library.js";
import { install } from "../peers/install.mjs";
import { bucketName, recordAt, TEAMS } from "../stage/data.mjs";
import { after, atLeast, inTurns, median, printTable } from "../stage/measure.mjs";

const FIELDS = { context: "dt.security_context", namespace: "k8s.namespace.name", host: "host.name" };
const some = (length, make) => Array.from({ length }, (_, index) => make(index));

/** With the two on buckets, 100 statements. A value that ends in a star is a prefix. */
const RULES = [
  ...some(8, (index) => ({ field: "context", value: TEAMS[index * 6] })),
  ...some(20, (index) => ({ field: "context", value: TEAMS[(index * 7) % 50], bucket: bucketName(index) })),
  ...some(30, (index) => ({ field: "namespace", value: `ns-${index * 5}` })),
  ...some(30, (index) => ({ field: "host", value: `host-${index * 7}` })),
  ...some(10, (index) => ({ field: "host", value: `host-${30 + index * 2}*` })),
];
const DENIED = bucketName(7);

function pail() {
  const statement = ({ field, value, bucket }) =>
    `ALLOW storage:logs:read WHERE storage:${FIELDS[field]} ${value.endsWith("*") ? `MATCH ("${value}")` : `= "${value}"`}${bucket ? ` AND storage:bucket-name = "${bucket}"` : ""};`;
  const policy = [
    "ALLOW storage:buckets:read;",
    `DENY storage:buckets:read WHERE storage:bucket-name = "${DENIED}";`,
    ...RULES.map(statement),
  ].join("\n");
  return {
    name: "Pail",
    requestOf: ({ bucket, record }) => ({ table: "logs", bucket, record }),
    decide: (request) => decide(policy, request).allowed,
  };
}

const flat = ({ bucket, record }) => ({
  bucket,
  ...Object.fromEntries(Object.entries(FIELDS).map(([name, field]) => [name, record[field]])),
});

/** The first rule that fits decides, which is Casbin's quickest effect. */
async function casbin({ newEnforcer, newModelFromString }) {
  const enforcer = await newEnforcer(
    newModelFromString(`
      [request_definition]
      r = bucket, fields
      [policy_definition]
      p = bucket, field, value, eft
      [policy_effect]
      e = priority(p.eft) || deny
      [matchers]
      m = keyMatch(r.bucket, p.bucket) && keyMatch(r.fields[ p.field ], p.value)`),
  );
  await enforcer.addPolicy(DENIED, "host", "*", "deny");
  for (const { field, value, bucket = "*" } of RULES) await enforcer.addPolicy(bucket, field, value, "allow");
  return { name: "Casbin", requestOf: flat, decide: (request) => enforcer.enforceSync(request.bucket, request) };
}

function cedar({ preparsePolicySet, statefulIsAuthorized }) {
  const permit = ({ field, value, bucket }) =>
    `permit(principal, action, resource${bucket ? ` == Bucket::"${bucket}"` : ""}) when { context.${field} ${value.endsWith("*") ? "like" : "=="} "${value}" };`;
  const staticPolicies = [`forbid(principal, action, resource == Bucket::"${DENIED}");`, ...RULES.map(permit)].join(
    "\n",
  );
  assert.equal(preparsePolicySet("bench", { staticPolicies }).type, "success");
  return {
    name: "Cedar (WASM)",
    requestOf(asked) {
      const { bucket, ...context } = flat(asked);
      const [principal, action] = [
        { type: "User", id: "reader" },
        { type: "Action", id: "read" },
      ];
      return {
        principal,
        action,
        resource: { type: "Bucket", id: bucket },
        context,
        preparsedPolicySetId: "bench",
        entities: [],
      };
    },
    decide: (request) => statefulIsAuthorized(request).response.decision === "allow",
  };
}

export async function run(stage) {
  const require = createRequire(install("deciders"));
  const engines = [pail(), await casbin(require("casbin")), cedar(require("@cedar-policy/cedar-wasm/nodejs"))];
  // Through JSON, as a caller would get them. The peers' rules test strings only.
  const asked = JSON.parse(JSON.stringify(some(1000, (index) => recordAt(index, 0))))
    .filter(({ record }) => typeof record[FIELDS.context] === "string")
    .map(({ bucket, record }) => ({ bucket: bucketName(bucket), record }));
  const requests = engines.map(({ requestOf }) => asked.map(requestOf));
  const [answers, ...others] = engines.map((engine, index) => requests[index].map(engine.decide));
  for (const other of others) assert.deepEqual(other, answers);
  const allowed = answers.filter(Boolean).length;
  const microseconds = (engine, index) => () => {
    const [start, done] = [performance.now(), after(stage.seconds / 10)];
    let passes = 0;
    for (; !done(); passes++) assert.equal(requests[index].filter(engine.decide).length, allowed);
    return ((performance.now() - start) * 1000) / passes / asked.length;
  };
  const times = (await inTurns(engines.map(microseconds), 7)).map(median);
  printTable(
    `One decision in memory, 100 statements: ${asked.length} requests, of which ${allowed} are allowed. Target: 50x the faster peer.`,
    ["engine", "µs", "against Pail"],
    engines.map(({ name }, index) => [name, times[index], index === 0 ? "" : atLeast(50, times[index] / times[0])]),
  );
}
