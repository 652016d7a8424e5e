/**
 * The three decisions behind reading a record: whether its bucket may be read, which records of the table may be read,
 * and which fieldsets are granted. Scopes and explanations are both built from these, so they cannot disagree.
 */

import type { BucketDefinition } from "../catalog/buckets.js";
import { recordFieldName } from "../catalog/catalog.js";
import type { TableDefinition } from "../catalog/tables.js";
import { type AccessDecision, decidePermission, matchesCheck } from "./decide.js";
import type { Access, Grant } from "./grant.js";
import { allOf, anyOf, EVERYTHING, NOTHING, type Predicate } from "./predicate.js";

/** A named set of fields that are hidden from every user who lacks `storage:fieldsets:read` for it. */
export interface FieldsetDefinition {
  name: string;
  fields: readonly string[];
  /** A fieldset that lists neither tables nor buckets covers every bucket. */
  tables?: readonly string[];
  buckets?: readonly string[];
}

export interface BucketDecision extends AccessDecision {
  /** How many days back the bucket may be read, or 0 if it may not be read at all. */
  days: number;
}

export interface TableDecision {
  predicate: Predicate;
  /** The DENYs if there are any. Otherwise, each ALLOW that can match, with its conditions on the record's fields. */
  grants: { grant: Grant; predicate: Predicate }[];
}

export interface FieldsetDecision extends AccessDecision {
  fieldset: FieldsetDefinition;
}

/** A record within its bucket's `includedQueryDays` matches either value of `storage:query-consumption`. */
const RECENT_RECORD_CONSUMPTION = new Set(["ON_DEMAND", "INCLUDED"]);

/** Tries the bucket's whole retention first and, if that is refused, only its `includedQueryDays`. */
export function decideBucket(access: Access, bucket: BucketDefinition, now: number): BucketDecision {
  const decideFor = (consumption: unknown): AccessDecision =>
    decidePermission(
      access,
      "storage:buckets:read",
      { ...bucketAttributes(bucket), "storage:query-consumption": consumption },
      now,
    );
  const allDays = decideFor("ON_DEMAND");
  if (allDays.allowed) return { ...allDays, days: bucket.retentionDays };
  if (!bucket.includedQueryDays) return { ...allDays, days: 0 };
  const includedDays = decideFor(RECENT_RECORD_CONSUMPTION);
  return { ...includedDays, days: includedDays.allowed ? Math.min(bucket.includedQueryDays, bucket.retentionDays) : 0 };
}

/**
 * Evaluates the conditions of the table's read permission that do not depend on the record, such as those on the
 * bucket's name and the time. The conditions that remain become a predicate on the record's fields.
 */
export function decideTable(
  access: Access,
  table: TableDefinition,
  bucketName: string | undefined,
  now: number,
): TableDecision {
  const tableGrants = access.grants.get(table.readPermission) ?? [];
  const denies = tableGrants.filter((grant) => grant.effect === "DENY");
  if (denies.length > 0)
    return { predicate: NOTHING, grants: denies.map((grant) => ({ grant, predicate: EVERYTHING })) };
  const attributes = { "storage:bucket-name": bucketName };
  const recordPredicate = (grant: Grant): Predicate =>
    allOf(
      grant.clauses.map((clause) =>
        anyOf(
          clause.map((check): Predicate => {
            const field = recordFieldName(check.attribute);
            if (field !== undefined) return { kind: "test", field, test: check.test };
            return matchesCheck(check, grant, access.subject, attributes, now) ? EVERYTHING : NOTHING;
          }),
        ),
      ),
    );
  const grants = tableGrants
    .map((grant) => ({ grant, predicate: recordPredicate(grant) }))
    .filter(({ predicate }) => predicate.kind !== "nothing");
  return { predicate: anyOf(grants.map(({ predicate }) => predicate)), grants };
}

export function fieldsetCovers({ tables = [], buckets = [] }: FieldsetDefinition, bucket: BucketDefinition): boolean {
  return (
    (tables.length === 0 && buckets.length === 0) || tables.includes(bucket.table) || buckets.includes(bucket.name)
  );
}

/** Returns one decision for each fieldset that covers the bucket. */
export function decideFieldsets(
  access: Access,
  fieldsets: readonly FieldsetDefinition[],
  bucket: BucketDefinition,
  now: number,
): FieldsetDecision[] {
  return fieldsets
    .filter((fieldset) => fieldsetCovers(fieldset, bucket))
    .map((fieldset) => ({
      ...decidePermission(
        access,
        "storage:fieldsets:read",
        { ...bucketAttributes(bucket), "storage:fieldset-name": fieldset.name },
        now,
      ),
      fieldset,
    }));
}

/** Whether a field is one of the hidden fields or is nested in one. Hiding `card` also hides `card.number`. */
export function isHidden(field: string, hidden: readonly string[]): boolean {
  return hidden.some((name) => field.startsWith(name) && (field.length === name.length || field[name.length] === "."));
}

function bucketAttributes(bucket: BucketDefinition): Record<string, string> {
  return { "storage:bucket-name": bucket.name, "storage:table-name": bucket.table };
}
