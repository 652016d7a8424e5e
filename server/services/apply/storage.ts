/** Plans the steps of `pail apply` for buckets, fieldsets and routing rules. */

import { isDeepStrictEqual } from "node:util";
import { limitExceeded, quoted } from "../../core/errors.js";
import { canonicalBucketName, DEFAULT_RETENTION_DAYS, MAX_CUSTOM_BUCKETS } from "../../policy/catalog/buckets.js";
import type { Transaction } from "../../store/postgres/database.js";
import { createBucket, deleteBucket, updateBucket } from "../data/buckets.js";
import { createFieldset, deleteFieldset, type FieldsetChanges, updateFieldset } from "../data/fieldsets.js";
import { findRoutes, type RouteInput, setRoutes } from "../data/routes.js";
import { conflict } from "../named-objects.js";
import { type DesiredState, describeDifferences, type PlanStep, reconcile, sortedUnique } from "./step.js";

export async function planBuckets(tx: Transaction, { buckets }: DesiredState): Promise<PlanStep[]> {
  if (buckets.length > MAX_CUSTOM_BUCKETS)
    throw limitExceeded("customBuckets", MAX_CUSTOM_BUCKETS, `The workspace has ${buckets.length} buckets`);
  const existing = await tx.bucket.findMany({ where: { kind: "CUSTOM" }, orderBy: { name: "asc" } });
  const steps = reconcile(buckets, existing, {
    kind: "bucket",
    create: createBucket,
    remove: deleteBucket,
    summary: ({ table, retentionDays }) => [`${table}, ${retentionDays ?? DEFAULT_RETENTION_DAYS} days`],
    update(wanted, bucket) {
      if (wanted.table !== bucket.tableName) {
        throw conflict(
          `The bucket ${quoted(bucket.name)} belongs to ${bucket.tableName}, and cannot move. Give the new bucket another name.`,
        );
      }
      const settings = {
        displayName: wanted.displayName ?? null,
        retentionDays: wanted.retentionDays ?? DEFAULT_RETENTION_DAYS,
        includedQueryDays: wanted.includedQueryDays ?? null,
        searchIndex: wanted.searchIndex ?? false,
      };
      return {
        details: describeDifferences(bucket, settings),
        destroysRecords: settings.retentionDays < bucket.retentionDays,
        run: (change) => updateBucket(change, bucket.name, bucket.version, settings),
      };
    },
  });
  return steps.map((step) => (step.action === "DELETE" ? { ...step, destroysRecords: true } : step));
}

export async function planFieldsets(tx: Transaction, { fieldsets }: DesiredState): Promise<PlanStep[]> {
  const normalizeFieldset = ({ fields, tables, buckets }: FieldsetChanges): Required<FieldsetChanges> => ({
    fields: sortedUnique(fields),
    tables: sortedUnique(tables),
    buckets: sortedUnique(buckets?.map(canonicalBucketName)),
  });
  return reconcile(fieldsets, await tx.fieldset.findMany({ orderBy: { name: "asc" } }), {
    kind: "fieldset",
    create: createFieldset,
    remove: deleteFieldset,
    summary: ({ fields }) => [`hides ${fields.join(", ")}`],
    update: (wanted, fieldset) => ({
      details: describeDifferences(normalizeFieldset(fieldset), normalizeFieldset(wanted)),
      run: (change) => updateFieldset(change, fieldset.name, fieldset.version, normalizeFieldset(wanted)),
    }),
  });
}

/** A table's routing rules form one ordered list, so any difference replaces the whole list. */
export async function planRoutes(tx: Transaction, desired: DesiredState): Promise<PlanStep[]> {
  const storedRoutes = await findRoutes(tx);
  const existing = sortedUnique(storedRoutes.map(({ table }) => table)).map((name) => ({
    name,
    rules: storedRoutes.filter(({ table }) => table === name).map(normalizeRoute),
  }));
  const wanted = desired.routes
    .filter(({ routes }) => routes.length > 0)
    .map(({ table, routes }) => ({ name: table, rules: routes.map(normalizeRoute) }));
  const describeRules = (mark: string, rules: readonly RouteInput[]): string[] =>
    rules.map((rule) => `${mark}${JSON.stringify(rule)}`);
  return reconcile(wanted, existing, {
    kind: "routes",
    create: (change, { name, rules }) => setRoutes(change, name, rules),
    remove: (change, name) => setRoutes(change, name, []),
    summary: ({ rules }) => describeRules("", rules),
    update: ({ name, rules }, before) => ({
      details: isDeepStrictEqual(rules, before.rules)
        ? []
        : [...describeRules("- ", before.rules), ...describeRules("+ ", rules)],
      run: (change) => setRoutes(change, name, rules),
    }),
  });
}

/** Drops nulls and passes the rule through JSON, so that a declared rule and a stored one can be compared. */
function normalizeRoute({ when, bucket, securityContext }: RouteInput): RouteInput {
  return JSON.parse(
    JSON.stringify({
      when: when ?? undefined,
      bucket: bucket ?? undefined,
      securityContext: securityContext ?? undefined,
    }),
  );
}
