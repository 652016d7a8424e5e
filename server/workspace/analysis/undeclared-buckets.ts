/**
 * Finds the buckets that an account's policies name but that its files do not declare. Monaco's account files declare
 * no buckets at all, and Terraform often leaves them to another module. Such a bucket probably exists, so a proof that
 * covered only the declared buckets would wrongly say that nobody can read it.
 */
import { buildAccess } from "../../policy/access/bind.js";
import { matchesPattern } from "../../policy/access/match.js";
import { type BucketDefinition, customBucketTables, DEFAULT_RETENTION_DAYS } from "../../policy/catalog/buckets.js";
import { BUCKETS_READ } from "../../policy/catalog/tables.js";
import { testAsPatterns } from "../../policy/lint/values.js";
import { type Account, type AccountBinding, allBindings } from "../account/account.js";
import { applyBound, UNKNOWN_SAMPLE } from "./bounds.js";

const MEMBER = { name: "<user>", groups: ["<group>"], environmentId: "<environment>" };

/**
 * Returns the names and the patterns, such as `team_*`, that match no declared bucket. A pail.yaml lists all of its
 * buckets, so it has none.
 */
export function undeclaredBucketNames(account: Account, bindings: readonly AccountBinding[]): string[] {
  if (account.format === "pail.yaml") return [];
  const filled = bindings
    .filter(({ policy, boundaries }) => [policy, ...boundaries].some(({ syntax }) => /bucket-name/i.test(syntax.text)))
    .flatMap((binding) => applyBound(binding, "sample", account.catalog));
  const grants = buildAccess(MEMBER, filled, account.catalog).grants.get(BUCKETS_READ) ?? [];
  const checks = grants.flatMap(({ effect, clauses }) => (effect === "ALLOW" ? clauses.flat() : []));
  const patterns = checks.flatMap(({ attribute, test }) =>
    attribute === "storage:bucket-name" && !("negated" in test && test.negated) ? testAsPatterns(test) : [],
  );
  const distinct = new Map(patterns.map((pattern) => [pattern.join("*"), pattern]));
  return [...distinct]
    .filter(([, pattern]) => !account.storage.buckets.some(({ name }) => matchesPattern(pattern, name)))
    .map(([name]) => name)
    .filter((name) => !name.includes(UNKNOWN_SAMPLE));
}

/**
 * Gives each undeclared bucket a table. Where the name suggests one, as `shop_spans` does, that one is taken, and
 * otherwise `logs`. This is only a guess, and whatever shows it to the reader must say so.
 */
export function undeclaredBuckets(account: Account): BucketDefinition[] {
  const tables = customBucketTables(account.target).sort((a, b) => b.length - a.length);
  const letters = (text: string): string => text.replace(/[^a-z]/g, "");
  return undeclaredBucketNames(account, allBindings(account)).map((name) =>
    assumedBucket(name, tables.find((table) => letters(name).includes(letters(table))) ?? "logs"),
  );
}

export function assumedBucket(name: string, table: string): BucketDefinition {
  return { name, table, retentionDays: DEFAULT_RETENTION_DAYS };
}
