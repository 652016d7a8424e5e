/**
 * Holds the buckets of both sides of a comparison, and picks the few that a proof about one subject needs.
 *
 * Two buckets are equivalent for a subject if they have the same settings, and every pattern in the subject's
 * statements and in the fieldsets matches either both names or neither. A request on one is then decided exactly as the
 * same request on the other, so the solver needs only the first. For example, with these buckets of logs:
 *
 *   buckets           shop, team_a, team_b, team_c, hr, legal
 *   statements name   "shop", "team_*", "team_b"
 *   classes           [shop]  [team_a, team_c]  [team_b]  [hr, legal]
 *   representatives   shop, team_a, team_b, hr
 *
 * The work for each subject therefore depends on its own statements, and hardly on the number of buckets.
 */

import type { Access, Pattern } from "../../access/grant.js";
import { matchesPattern } from "../../access/match.js";
import type { Storage } from "../../access/scope.js";
import { createBoundedCache } from "../../bounded-cache.js";
import { type BucketDefinition, hasReservedName } from "../../catalog/buckets.js";
import { testAsPatterns } from "../../lint/values.js";
import { withoutSymbols } from "../encode.js";
import { alignStorage } from "../possible-buckets.js";
import { BUCKET } from "../variables.js";

/** The most sets of wildcard patterns whose classes are kept. */
const MAX_CACHED_PARTITIONS = 64;

/** One bucket, as both sides define it. */
interface ComparedBucket {
  name: string;
  position: number;
  before: BucketDefinition;
  after: BucketDefinition;
  /** Buckets have the same number if they differ only in their names. */
  settings: number;
}

/** The storage of both sides, with one bucket for each class. */
export interface Representatives {
  before: Storage;
  after: Storage;
  /** Whether a bucket with this name exists, but is represented by another one. */
  isOmitted(name: string): boolean;
}

export class ComparedStorage {
  /** The storage before the change, aligned with the other side's by `alignStorage`. */
  readonly before: Storage;
  readonly after: Storage;
  readonly isUnchanged: boolean;
  readonly #buckets = new Map<string, ComparedBucket>();
  readonly #namedByFieldsets: readonly string[];
  readonly #partitions = createBoundedCache<ComparedBucket[][]>(MAX_CACHED_PARTITIONS);

  constructor(before: Storage, after: Storage) {
    this.before = alignStorage(before, after);
    this.after = alignStorage(after, before);
    this.isUnchanged = JSON.stringify(this.before) === JSON.stringify(this.after);
    this.#namedByFieldsets = [...before.fieldsets, ...after.fieldsets].flatMap(({ buckets = [] }) => buckets);

    const oldBuckets = new Map(this.before.buckets.map((bucket) => [bucket.name, bucket]));
    const settingsNumbers = new Map<string, number>();
    for (const [position, bucket] of this.after.buckets.entries()) {
      const { name } = bucket;
      const old = oldBuckets.get(name) ?? bucket;
      const key = JSON.stringify([
        [old, bucket].map(({ table, retentionDays, includedQueryDays }) => [table, retentionDays, includedQueryDays]),
        hasReservedName(name),
        // Each bucket that moves to another table is reported by name, so it is in a class of its own.
        old.table !== bucket.table && name,
      ]);
      const settings = settingsNumbers.get(key) ?? settingsNumbers.size;
      settingsNumbers.set(key, settings);
      this.#buckets.set(name, { name, position, before: old, after: bucket, settings });
    }
  }

  /** Keeps the first bucket of each class that the statements of these accesses cannot tell apart. */
  representatives(accesses: readonly Access[]): Representatives {
    const patterns = accesses.flatMap(bucketPatterns);
    const named = new Set([
      ...this.#namedByFieldsets,
      ...patterns.flatMap((pattern) => (pattern.length === 1 ? pattern : [])),
    ]);
    const classes = this.#partition(patterns.filter((pattern) => pattern.length > 1));
    const kept = [
      ...[...named].flatMap((name) => this.#buckets.get(name) ?? []),
      ...classes.flatMap((members) => members.find(({ name }) => !named.has(name)) ?? []),
    ].sort((a, b) => a.position - b.position);
    const keptNames = new Set(kept.map(({ name }) => name));
    return {
      before: { ...this.before, buckets: kept.map(({ before }) => before) },
      after: { ...this.after, buckets: kept.map(({ after }) => after) },
      isOmitted: (name) => this.#buckets.has(name) && !keptNames.has(name),
    };
  }

  /** Groups the buckets by their settings, and by which of these patterns match their names. */
  #partition(wildcards: readonly Pattern[]): ComparedBucket[][] {
    const distinct = new Map(wildcards.map((pattern) => [JSON.stringify(pattern), pattern]));
    return this.#partitions([...distinct.keys()].sort().join(), () => {
      let classes: ComparedBucket[][] = [];
      for (const bucket of this.#buckets.values()) {
        classes[bucket.settings] ??= [];
        classes[bucket.settings]?.push(bucket);
      }
      for (const pattern of distinct.values()) classes = classes.flatMap((members) => splitBy(pattern, members));
      return classes;
    });
  }
}

/** The patterns against which the solver matches the bucket's name. A pattern without a wildcard is an exact name. */
function bucketPatterns({ grants }: Access): Pattern[] {
  const patterns: Pattern[] = [];
  for (const grantsOfPermission of grants.values())
    for (const { clauses } of grantsOfPermission)
      for (const clause of clauses)
        for (const { attribute, test } of clause)
          if (attribute === BUCKET.name)
            for (const pattern of testAsPatterns(test)) patterns.push(withoutSymbols(pattern));
  return patterns;
}

function splitBy(pattern: Pattern, buckets: readonly ComparedBucket[]): ComparedBucket[][] {
  const matching: ComparedBucket[] = [];
  const others: ComparedBucket[] = [];
  for (const bucket of buckets) (matchesPattern(pattern, bucket.name) ? matching : others).push(bucket);
  return [matching, others].filter((members) => members.length > 0);
}
