/** Random policies, records and filters over a few awkward values, so that they often meet. */
import fc from "fast-check";
import { policyStringLiteral } from "../../server/policy/access/describe.js";

export const BUCKETS = [
  { name: "alpha", table: "logs", retentionDays: 35, includedQueryDays: 5 },
  { name: "alpha_2", table: "logs", retentionDays: 35 },
  { name: "beta", table: "logs", retentionDays: 20, includedQueryDays: 12 },
  { name: "default_logs", table: "logs", retentionDays: 35 },
];

export const FIELDSETS = [
  { name: "cards", fields: ["card"], tables: ["logs"], buckets: [] },
  { name: "owners", fields: ["dt.security_context", "n"], tables: [], buckets: ["alpha", "beta"] },
  { name: "places", fields: ["k8s"], tables: [], buckets: ["alpha_2"] },
];

const LONG = "a".repeat(255);
const WORDS = [
  "a",
  "ab",
  "abc",
  "b",
  "B",
  "",
  "a%",
  "a_c",
  "a\\",
  'a"',
  "a*",
  "é",
  "É",
  "😀",
  "a\uffff",
  "'",
  LONG,
  `${LONG}b`,
  `${LONG}bc`,
];
const POLICY_FIELDS = ["dt.security_context", "k8s.namespace.name", "host.name"];
export const FIELDS = [...POLICY_FIELDS, "card", "card.number", "cardinal", "n", "content"];

const common = fc.constantFrom("a", "ab", "abc", "b");
const word = fc.oneof(common, fc.constantFrom(...WORDS));
const pattern = fc.oneof(
  word,
  word.map((text) => `${text}*`),
  fc
    .array(fc.oneof(word, fc.constant("*"), fc.constant("*")), { minLength: 1, maxLength: 4 })
    .map((parts) => parts.join("")),
);
const number = fc.oneof(fc.integer({ min: -3, max: 12 }), fc.constantFrom(0.5, 42, 1234.25));
const scalar = fc.oneof({ arbitrary: word, weight: 6 }, fc.constant("a\nb"), number, fc.constantFrom(true, null));
const value = fc.oneof(
  { arbitrary: scalar, weight: 5 },
  fc.array(fc.oneof({ arbitrary: scalar, weight: 5 }, fc.array(word, { maxLength: 1 }), fc.constant({ a: "abc" })), {
    maxLength: 3,
  }),
);

export const fields = fc.record(
  { ...Object.fromEntries(FIELDS.map((field) => [field, value])), n: fc.oneof(number, value) },
  { requiredKeys: [], noNullPrototype: true },
);

/** Ages lie half a day from every limit, and repeat. */
export const record = fc.record({
  bucket: fc.constantFrom(...BUCKETS.map(({ name }) => name)),
  ageDays: fc.constantFrom(0.5, 0.5, 3.5, 8.5, 15.5, 25.5, 40.5),
  fields,
});

function conditionOn(
  attribute: fc.Arbitrary<string>,
  text: fc.Arbitrary<string>,
  glob: fc.Arbitrary<string>,
  operators: string[],
) {
  const list = (item: fc.Arbitrary<string>) =>
    fc.array(item, { minLength: 1, maxLength: 3 }).map((items) => `(${items.map(policyStringLiteral).join(", ")})`);
  const test = fc.constantFrom(...operators).chain((operator) => {
    const operand =
      operator === "MATCH" ? list(glob) : operator.endsWith("IN") ? list(text) : text.map(policyStringLiteral);
    return operand.map((written) => `${operator} ${written}`);
  });
  return fc.tuple(attribute, test).map(([name, written]) => `storage:${name} ${written}`);
}

const ALL_OPERATORS = ["=", "!=", "IN", "NOT IN", "STARTSWITH", "NOT STARTSWITH", "MATCH"];
const onField = conditionOn(fc.constantFrom(...POLICY_FIELDS), word, pattern, ["=", "IN", "STARTSWITH", "MATCH"]);
const onBucket = conditionOn(
  fc.constant("bucket-name"),
  fc.constantFrom("alpha", "alpha_", "beta", "default_logs"),
  fc.constantFrom("*a", "a*", "*_*"),
  ALL_OPERATORS,
);
const onFieldset = conditionOn(
  fc.constant("fieldset-name"),
  fc.constantFrom("cards", "owners", "places"),
  fc.constantFrom("*a*"),
  ALL_OPERATORS,
);
const onConsumption = fc.constantFrom(
  'storage:query-consumption = "INCLUDED"',
  'storage:query-consumption = "ON_DEMAND"',
);
const onGlobal = fc.constantFrom(
  'global:date > "2020-01-01Z"',
  'global:date-time < "2020-01-01T00:00:00Z"',
  'global:userGroup IN ("readers", "others")',
  'global:environmentId = "elsewhere"',
);
const onParameter = fc.constantFrom(
  'storage:dt.security_context MATCH ("${bindParam:team}")',
  'storage:host.name = "${bindParam:team}"',
);

function statement(effect: string, permission: string, conditions: fc.Arbitrary<string>[], minLength = 0) {
  return fc
    .array(fc.oneof(...conditions), { minLength, maxLength: 2 })
    .map((parts) => `${effect} storage:${permission}:read${parts.length > 0 ? ` WHERE ${parts.join(" AND ")}` : ""};`);
}

const tableConditions = [onField, onField, onField, onField, onField, onBucket, onGlobal, onParameter];
const policy = fc
  .tuple(
    fc.oneof(
      fc.constant("ALLOW storage:buckets:read;"),
      statement("ALLOW", "buckets", [onBucket, onConsumption, onGlobal]),
    ),
    fc.array(statement("ALLOW", "logs", tableConditions, 1), { minLength: 1, maxLength: 4 }),
    fc.array(
      fc.oneof(
        { arbitrary: statement("ALLOW", "fieldsets", [onFieldset, onBucket]), weight: 8 },
        { arbitrary: statement("DENY", "buckets", [onBucket, onGlobal], 1), weight: 3 },
        { arbitrary: statement("DENY", "fieldsets", [onFieldset], 1), weight: 2 },
        { arbitrary: statement("ALLOW", "logs", [onBucket]), weight: 3 },
        statement("DENY", "logs", [onField]),
      ),
      { maxLength: 2 },
    ),
  )
  .map((parts) => parts.flat().join("\n"));

const boundary = fc
  .array(fc.oneof(onField, onField, onBucket, onGlobal, onConsumption), { minLength: 1, maxLength: 3 })
  .map((parts) => `${parts.join(";\n")};`);

const binding = fc
  .tuple(policy, fc.oneof(fc.constant([]), fc.array(boundary, { maxLength: 2 })), fc.constantFrom("a", "ab,b", "a*"))
  .map(([statements, boundaries, team]) => ({
    statements,
    boundaries,
    parameters: statements.includes("bindParam") ? { team } : undefined,
  }));

export const bindings = fc.array(binding, { minLength: 1, maxLength: 2 });

export const { filter } = fc.letrec<any>((tie) => ({
  test: fc
    .tuple(
      fc.constantFrom(...FIELDS),
      fc.oneof(
        fc.record({ equals: value }),
        fc.record({
          in: fc.array(
            scalar.filter((item) => item !== null),
            { maxLength: 3 },
          ),
        }),
        fc.record({ startsWith: word }),
        fc.record({ contains: word }),
        fc.record({ matches: fc.array(pattern, { maxLength: 2 }) }),
        fc.record({ exists: fc.boolean() }),
        ...["gt", "gte", "lt", "lte"].map((name) => fc.record({ [name]: fc.oneof(number, word) })),
      ),
    )
    .map(([field, test]) => ({ field, ...test })),
  filter: fc.oneof(
    { maxDepth: 2 },
    { arbitrary: tie("test"), weight: 3 },
    fc.record({ not: tie("filter") }),
    fc.record({ and: fc.array(tie("filter"), { maxLength: 2 }) }),
    fc.record({ or: fc.array(tie("filter"), { maxLength: 3 }) }),
  ),
}));

export const search = fc.constantFrom(
  "a",
  "AB",
  "bc",
  "É",
  "%",
  "_",
  "\\",
  '"',
  "\n",
  "*",
  "😀",
  "42",
  ".5",
  "true",
  "null",
  "card",
  ", ",
  "[",
);
