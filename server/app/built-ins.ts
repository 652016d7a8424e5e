/**
 * Brings the tables, built-in buckets and predefined policies in the database up to date with this release.
 *
 * - What is missing is created, and a predefined policy whose text has changed is updated. The policy keeps its id, so
 *   its bindings stay.
 * - Nothing is deleted, because an object that this release does not know may belong to a newer server.
 * - An existing bucket keeps its settings, because a shorter retention would destroy records.
 * - A user's bucket or policy that has the name of a built-in one is left alone, and reported in a warning.
 *
 * For example, a release adds the table `profiles`, and so raises PREDEFINED_POLICIES_REVISION from 1 to 2. Its first
 * start creates the table and the bucket `default_profiles`, and stores the longer text of "Read all data" with
 * version 2. When a server of the earlier release restarts, it finds version 2 and leaves the policies as they are.
 */

import { quoted } from "../core/errors.js";
import { BUILT_IN_BUCKETS, type BucketDefinition } from "../policy/catalog/buckets.js";
import { PREDEFINED_POLICIES } from "../policy/catalog/predefined-policies.js";
import type { PredefinedPolicy } from "../policy/catalog/predefined-policy.js";
import { SYSTEM_BUCKET, TABLES } from "../policy/catalog/tables.js";
import type { ChangeDescription } from "../services/audit/events.js";
import type { Transaction } from "../store/postgres/database.js";
import type { RecordStore } from "../store/record-store.js";

/**
 * Raise this number whenever the statements of a predefined policy change; a test fails until you do. It is stored as
 * the `version` of each predefined policy that a start writes, which is how an older server recognises newer text.
 */
const PREDEFINED_POLICIES_REVISION = 1;

/** The objects that a release provides in every environment. */
export interface BuiltIns {
  tables: readonly string[];
  buckets: readonly BucketDefinition[];
  policies: readonly PredefinedPolicy[];
  policiesRevision: number;
}

export const BUILT_INS: BuiltIns = {
  tables: TABLES.map(({ name }) => name),
  buckets: BUILT_IN_BUCKETS,
  policies: PREDEFINED_POLICIES,
  policiesRevision: PREDEFINED_POLICIES_REVISION,
};

export interface BuiltInsPlan {
  /** Run them in order. Each makes one change, and returns its description for the audit trail. */
  steps: (() => Promise<ChangeDescription>)[];
  /** One message for each built-in object that cannot be created, because a user's object has its name. */
  warnings: string[];
}

/** Compares the database with `builtIns`. Nothing is written until the caller runs the steps. */
export async function planBuiltIns(
  tx: Transaction,
  recordStore: RecordStore,
  builtIns: BuiltIns,
): Promise<BuiltInsPlan> {
  const plan: BuiltInsPlan = { steps: [], warnings: [] };
  await planTables(tx, builtIns, plan);
  await planBuckets(tx, recordStore, builtIns, plan);
  await planPolicies(tx, builtIns, plan);
  return plan;
}

async function planTables(tx: Transaction, { tables }: BuiltIns, plan: BuiltInsPlan): Promise<void> {
  const storedNames = new Set((await tx.table.findMany()).map(({ name }) => name));
  for (const name of tables) {
    if (storedNames.has(name)) continue;
    plan.steps.push(async () => {
      await tx.table.create({ data: { name } });
      return { type: "table.create", object: name };
    });
  }
}

async function planBuckets(
  tx: Transaction,
  recordStore: RecordStore,
  { buckets }: BuiltIns,
  plan: BuiltInsPlan,
): Promise<void> {
  const storedBuckets = await tx.bucket.findMany();
  for (const bucket of buckets) {
    const stored = storedBuckets.find(({ name }) => name === bucket.name);
    if (!stored) {
      plan.steps.push(() => createBuiltInBucket(tx, recordStore, bucket));
      continue;
    }
    if (stored.kind !== "CUSTOM" && stored.tableName === bucket.table) continue;

    // The API reserves the prefixes `default_` and `dt_`, so this needs a built-in name without one of them, or a
    // database that was edited directly.
    const problem = `The built-in bucket ${quoted(bucket.name)} of the table ${bucket.table} cannot be created, because a bucket of the table ${stored.tableName} has that name.`;
    // Ingest finds a table's built-in bucket by name and table, and the audit trail finds its bucket by name alone.
    // If either would find the user's bucket, its readers would see records that nobody chose to put there.
    if (stored.tableName === bucket.table || bucket.name === SYSTEM_BUCKET) {
      throw new Error(
        `${problem} Pail will not start, because it would write records to that bucket. Delete the bucket with the previous release of Pail, and start again.`,
      );
    }
    plan.warnings.push(
      `${problem} Until you delete that bucket and restart Pail, records for ${bucket.table} are refused unless the request or a routing rule names another bucket.`,
    );
  }
}

async function createBuiltInBucket(
  tx: Transaction,
  recordStore: RecordStore,
  { name, table, retentionDays }: BucketDefinition,
): Promise<ChangeDescription> {
  const kind = name === SYSTEM_BUCKET ? "SYSTEM" : "DEFAULT";
  const { id } = await tx.bucket.create({ data: { name, tableName: table, retentionDays, kind } });
  await recordStore.createBucket(tx, id);
  return { type: "bucket.create", object: name, after: { table, retentionDays } };
}

async function planPolicies(tx: Transaction, builtIns: BuiltIns, plan: BuiltInsPlan): Promise<void> {
  const { policies, policiesRevision: version } = builtIns;
  const storedPolicies = await tx.policy.findMany({
    where: { OR: [{ predefined: true }, { name: { in: policies.map(({ name }) => name) } }] },
  });
  const databaseIsNewer = storedPolicies.some((stored) => stored.predefined && stored.version > version);

  for (const { name, description, statements } of policies) {
    const stored = storedPolicies.find((candidate) => candidate.name === name);
    if (!stored) {
      plan.steps.push(async () => {
        const after = await tx.policy.create({ data: { name, description, statements, version, predefined: true } });
        return { type: "policy.create", object: name, after };
      });
    } else if (!stored.predefined) {
      plan.warnings.push(
        `The predefined policy ${quoted(name)} cannot be created, because one of your policies has that name. Bindings to that name use your policy. To get the predefined one, delete yours and restart Pail.`,
      );
    } else if (!databaseIsNewer && (stored.statements !== statements || stored.description !== description)) {
      plan.steps.push(async () => {
        const after = await tx.policy.update({ where: { name }, data: { description, statements, version } });
        return { type: "policy.update", object: name, before: stored, after };
      });
    }
  }
}
