/** Says which buckets a request can be about, as formulas over the request's bucket, table and record age. */

import type { Access, Pattern } from "../access/grant.js";
import { matchesPattern } from "../access/match.js";
import type { Storage } from "../access/scope.js";
import {
  type BucketDefinition,
  builtInBuckets,
  customBucketTables,
  DEFAULT_RETENTION_DAYS,
} from "../catalog/buckets.js";
import { SYSTEM_TABLE, tablesOf } from "../catalog/tables.js";
import type { Target } from "../catalog/target.js";
import { testAsPatterns } from "../lint/values.js";
import { and, equalsAny, type Formula, isPresent, literalFor, matching, not, or } from "./solver/formula.js";
import { AGE, BUCKET, TABLE } from "./variables.js";

/**
 * The `includedQueryDays` assumed for a bucket that does not exist yet. One value is enough, because the records older
 * than this behave like those of a bucket that has no included days.
 */
const ASSUMED_INCLUDED_DAYS = 7;

const HAS_RESERVED_NAME = or(["default_", "dt_"].map((prefix) => matching(BUCKET, [prefix, ""])));

/** True for a record in one of these buckets, in that bucket's table and within its retention. */
export function existingBuckets(buckets: readonly BucketDefinition[]): Formula {
  return or(
    buckets.map(({ name, table, retentionDays }) =>
      and([matching(BUCKET, [name]), matching(TABLE, [table]), ageAtMost(retentionDays)]),
    ),
  );
}

/** True for a record in a custom bucket that could be created in addition to these. */
export function futureBuckets(buckets: readonly BucketDefinition[], target?: Target): Formula {
  return and([isPresent(BUCKET), hasAvailableName(buckets), equalsAny(TABLE, customBucketTables(target))]);
}

/**
 * Grail has more tables and built-in buckets than Pail stores, and may have more than Pail knows of. This is true for a
 * record in one that the target is not known to have, and that some statement names.
 */
export function grailOnlyBuckets(
  buckets: readonly BucketDefinition[],
  accesses: readonly Access[],
  target?: Target,
): Formula {
  const checks = accesses.flatMap(({ grants }) => [...grants.values()].flat().flatMap(({ clauses }) => clauses.flat()));
  const unknownPatterns = (attribute: string, known: readonly { name: string }[]): Pattern[] => {
    const patterns = checks.flatMap((check) => (check.attribute === attribute ? testAsPatterns(check.test) : []));
    const distinct = new Map(patterns.map((pattern) => [JSON.stringify(pattern), pattern]));
    return [...distinct.values()].filter((pattern) => !known.some(({ name }) => matchesPattern(pattern, name)));
  };
  const builtInPatterns = unknownPatterns(BUCKET.name, builtInBuckets(target)).filter(([start = ""]) =>
    /^(default|dt)_/.test(start),
  );
  const inGrailOnlyTable = or(unknownPatterns(TABLE.name, tablesOf(target)).map((pattern) => matching(TABLE, pattern)));
  const anyTable = or([equalsAny(TABLE, [...customBucketTables(target), SYSTEM_TABLE]), inGrailOnlyTable]);
  const inGrailOnlyBucket = and([or(builtInPatterns.map((pattern) => matching(BUCKET, pattern))), anyTable]);
  return and([isPresent(BUCKET), not(isAmong(buckets)), or([inGrailOnlyBucket, inGrailOnlyTable])]);
}

/** True for a record whose age is within its bucket's `includedQueryDays`. */
export function withinIncludedDays(buckets: readonly BucketDefinition[]): Formula {
  const existing = buckets.map(({ name, includedQueryDays }) =>
    includedQueryDays ? and([matching(BUCKET, [name]), ageAtMost(includedQueryDays)]) : false,
  );
  return or([...existing, and([not(isAmong(buckets)), ageAtMost(ASSUMED_INCLUDED_DAYS)])]);
}

/** The definition of the bucket with this name or, if there is none, the one that the formulas assume for it. */
export function existingOrAssumedBucket({ buckets }: Storage, name: string, table: string): BucketDefinition {
  const found = buckets.find((bucket) => bucket.name === name);
  return {
    retentionDays: DEFAULT_RETENTION_DAYS,
    includedQueryDays: found ? null : ASSUMED_INCLUDED_DAYS,
    ...found,
    name,
    table,
  };
}

export function isInAnotherTable({ buckets }: Storage, name: string | null, table: string | null): boolean {
  return table !== null && buckets.some((bucket) => bucket.name === name && bucket.table !== table);
}

/**
 * Prepares one side's storage for a comparison, so that both sides have the same buckets with the same retention. A
 * bucket that only the other side has is added, because it could have been created on this side too. Each bucket gets
 * the longer of its two retentions, because retention decides what is stored and not who may read it.
 */
export function alignStorage(own: Storage, other: Storage): Storage {
  const others = new Map(other.buckets.map((bucket) => [bucket.name, bucket]));
  const buckets = own.buckets.map((bucket) => ({
    ...bucket,
    retentionDays: Math.max(bucket.retentionDays, others.get(bucket.name)?.retentionDays ?? 0),
  }));
  for (const { name } of own.buckets) others.delete(name);
  return { buckets: [...buckets, ...others.values()], fieldsets: own.fieldsets };
}

function hasAvailableName(buckets: readonly BucketDefinition[]): Formula {
  return and([not(HAS_RESERVED_NAME), not(isAmong(buckets))]);
}

function isAmong(buckets: readonly BucketDefinition[]): Formula {
  return equalsAny(BUCKET, [...new Set(buckets.map(({ name }) => name))]);
}

function ageAtMost(days: number): Formula {
  return literalFor(AGE, { kind: "maxAge", days });
}
