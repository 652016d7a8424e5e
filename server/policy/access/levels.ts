/** The three decisions that make a record and its fields visible. Scopes and explanations are both built from these. */
import type { BucketDefinition } from "../catalog/buckets.js";
import { fieldOf } from "../catalog/catalog.js";
import type { TableDefinition } from "../catalog/tables.js";
import { matchesCheck, type AccessDecision, decide } from "./decide.js";
import type { Access, Grant } from "./grant.js";
import { allOf, anyOf, EVERYTHING, NOTHING, type Predicate } from "./predicate.js";

export interface FieldsetDefinition {
  name: string;
  fields: readonly string[];
  /** With neither tables nor buckets, it covers every bucket. */
  tables?: readonly string[];
  buckets?: readonly string[];
}

export interface BucketDecision extends AccessDecision {
  /** How many days back the bucket may be read; 0 when it may not. */
  days: number;
}

export interface TableDecision {
  predicate: Predicate;
  /** The DENYs if there are any, else each ALLOW that can hold, with what it leaves to the record. */
  grants: { grant: Grant; predicate: Predicate }[];
}

export interface FieldsetDecision extends AccessDecision {
  fieldset: FieldsetDefinition;
}

const RECENT_RECORD_CONSUMPTION = new Set(["ON_DEMAND", "INCLUDED"]);

export function decideBucket(access: Access, bucket: BucketDefinition, now: number): BucketDecision {
  const ask = (consumption: unknown): AccessDecision =>
    decide(access, "storage:buckets:read", { ...bucketAttributes(bucket), "storage:query-consumption": consumption }, now);
  const whole = ask("ON_DEMAND");
  if (whole.allowed) return { ...whole, days: bucket.retentionDays };
  if (!bucket.includedQueryDays) return { ...whole, days: 0 };
  const recent = ask(RECENT_RECORD_CONSUMPTION);
  return { ...recent, days: recent.allowed ? Math.min(bucket.includedQueryDays, bucket.retentionDays) : 0 };
}

/** Settles all that is known of the table's read permission; what is left tests the record's fields. */
export function decideTable(
  access: Access,
  table: TableDefinition,
  bucketName: string | undefined,
  now: number,
): TableDecision {
  const all = access.grants.get(table.readPermission) ?? [];
  const denies = all.filter((grant) => grant.effect === "DENY");
  if (denies.length > 0)
    return { predicate: NOTHING, grants: denies.map((grant) => ({ grant, predicate: EVERYTHING })) };
  const attributes = { "storage:bucket-name": bucketName };
  const leftOf = (grant: Grant): Predicate =>
    allOf(
      grant.clauses.map((clause) =>
        anyOf(
          clause.map((check): Predicate => {
            const field = fieldOf(check.attribute);
            if (field !== undefined) return { kind: "test", field, test: check.test };
            return matchesCheck(check, grant, access.subject, attributes, now) ? EVERYTHING : NOTHING;
          }),
        ),
      ),
    );
  const grants = all
    .map((grant) => ({ grant, predicate: leftOf(grant) }))
    .filter(({ predicate }) => predicate.kind !== "nothing");
  return { predicate: anyOf(grants.map(({ predicate }) => predicate)), grants };
}

export function fieldsetCovers({ tables = [], buckets = [] }: FieldsetDefinition, bucket: BucketDefinition): boolean {
  return (
    (tables.length === 0 && buckets.length === 0) || tables.includes(bucket.table) || buckets.includes(bucket.name)
  );
}

/** One decision for each fieldset that covers the bucket. */
export function decideFieldsets(
  access: Access,
  fieldsets: readonly FieldsetDefinition[],
  bucket: BucketDefinition,
  now: number,
): FieldsetDecision[] {
  return fieldsets
    .filter((fieldset) => fieldsetCovers(fieldset, bucket))
    .map((fieldset) => ({
      ...decide(access, "storage:fieldsets:read", { ...bucketAttributes(bucket), "storage:fieldset-name": fieldset.name }, now),
      fieldset,
    }));
}

/** Hiding `card` hides `card.number` too. */
export function isHidden(field: string, hidden: readonly string[]): boolean {
  return hidden.some((name) => field.startsWith(name) && (field.length === name.length || field[name.length] === "."));
}

function bucketAttributes(bucket: BucketDefinition): Record<string, string> {
  return { "storage:bucket-name": bucket.name, "storage:table-name": bucket.table };
}
