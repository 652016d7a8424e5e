/** Which buckets there can be, as formulas over a request's bucket, table and age. */
import type { Access, Pattern } from "../access/grant.js";
import type { Storage } from "../access/scope.js";
import { fits } from "../access/test.js";
import { BUILT_IN_BUCKETS, type BucketDefinition, DEFAULT_RETENTION_DAYS } from "../catalog/buckets.js";
import { SYSTEM_TABLE, TABLES } from "../catalog/tables.js";
import { patternsOf } from "../lint/values.js";
import { claim, every, type Formula, fitting, not, oneOf, present, some } from "./solver/formula.js";
import { AGE, BUCKET, TABLE } from "./variables.js";

/** A bucket that does not exist yet is taken to include this many days; older records show what an unset one does. */
const ASSUMED_INCLUDED_DAYS = 7;

const RESERVED = some(["default_", "dt_"].map((prefix) => fitting(BUCKET, [prefix, ""])));
const OPEN_TABLES = BUILT_IN_BUCKETS.map(({ table }) => table).filter((table) => table !== SYSTEM_TABLE);

export function existingBuckets(buckets: readonly BucketDefinition[]): Formula {
  return some(
    buckets.map(({ name, table, retentionDays }) =>
      every([fitting(BUCKET, [name]), fitting(TABLE, [table]), within(retentionDays)]),
    ),
  );
}

/** The custom buckets that could be created beside these. */
export function futureBuckets(buckets: readonly BucketDefinition[]): Formula {
  return every([present(BUCKET), isNew(buckets), oneOf(TABLE, OPEN_TABLES)]);
}

/** Grail has more tables and built-in buckets than Pail. These are the ones that the statements name. */
export function foreignBuckets(buckets: readonly BucketDefinition[], accesses: readonly Access[]): Formula {
  const checks = accesses.flatMap(({ grants }) => [...grants.values()].flat().flatMap(({ clauses }) => clauses.flat()));
  const unmatched = (attribute: string, known: readonly { name: string }[]): Pattern[] => {
    const named = checks.flatMap((check) => (check.attribute === attribute ? patternsOf(check.test) : []));
    const distinct = new Map(named.map((pattern) => [JSON.stringify(pattern), pattern]));
    return [...distinct.values()].filter((pattern) => !known.some(({ name }) => fits(pattern, name)));
  };
  const names = unmatched(BUCKET.name, BUILT_IN_BUCKETS).filter(([start = ""]) => /^(default|dt)_/.test(start));
  const tables = some(unmatched(TABLE.name, TABLES).map((pattern) => fitting(TABLE, pattern)));
  const anyTable = some([oneOf(TABLE, [...OPEN_TABLES, SYSTEM_TABLE]), tables]);
  const reserved = every([some(names.map((pattern) => fitting(BUCKET, pattern))), anyTable]);
  return every([present(BUCKET), not(isNamed(buckets)), some([reserved, tables])]);
}

/** When the record lies within its bucket's `includedQueryDays`. */
export function withinIncludedDays(buckets: readonly BucketDefinition[]): Formula {
  const limited = buckets.map(({ name, includedQueryDays }) =>
    includedQueryDays ? every([fitting(BUCKET, [name]), within(includedQueryDays)]) : false,
  );
  return some([...limited, every([not(isNamed(buckets)), within(ASSUMED_INCLUDED_DAYS)])]);
}

export function bucketNamed({ buckets }: Storage, name: string, table: string): BucketDefinition {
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
 * One side's storage, for a comparison. A bucket that only the other side has is one that could be created, and
 * retention decides what is stored, not who may read it: so both sides have every bucket, for the longer time.
 */
export function alignedWith(own: Storage, other: Storage): Storage {
  const others = new Map(other.buckets.map((bucket) => [bucket.name, bucket]));
  const buckets = own.buckets.map((bucket) => ({
    ...bucket,
    retentionDays: Math.max(bucket.retentionDays, others.get(bucket.name)?.retentionDays ?? 0),
  }));
  for (const { name } of own.buckets) others.delete(name);
  return { buckets: [...buckets, ...others.values()], fieldsets: own.fieldsets };
}

function isNew(buckets: readonly BucketDefinition[]): Formula {
  return every([not(RESERVED), not(isNamed(buckets))]);
}

function isNamed(buckets: readonly BucketDefinition[]): Formula {
  return oneOf(BUCKET, [...new Set(buckets.map(({ name }) => name))]);
}

function within(days: number): Formula {
  return claim(AGE, { is: "within", days });
}
