/** Buckets as Grail's Storage Management API spells them. */
import { z } from "zod";
import { badInput, quoted } from "../core/errors.js";
import type { BucketSettings, NewBucket } from "../services/data/buckets.js";
import type { Bucket } from "../store/environment.js";

/** Scripts send back what they read, so these are taken, and ignored. */
const ignored = z.unknown().optional();

/** Strict, since a misspelt `retentionDays` would otherwise cost records. */
const Definition = z.strictObject({
  bucketName: z.string().optional(),
  table: z.string().optional(),
  displayName: z.string().nullish(),
  retentionDays: z.int().nullish(),
  includedQueryLimitDays: z.int().nullish(),
  version: z.int().nullish(),
  bucketClass: z.literal("live", "Pail has only live buckets").nullish(),
  status: ignored,
  updatable: ignored,
  metricInterval: ignored,
  records: ignored,
  estimatedUncompressedBytes: ignored,
  estimatedUncompressedBytesOnDemand: ignored,
  estimatedUncompressedBytesQueryIncluded: ignored,
  includedQueryLimitDaysOrDefault: ignored,
  retentionDaysOrDefault: ignored,
  versionOrDefault: ignored,
});

export type Definition = z.infer<typeof Definition>;

export function readDefinition(json: unknown): Definition {
  const { data, error } = Definition.safeParse(json);
  if (data) return data;
  const [issue] = error.issues;
  throw badInput(
    issue?.code === "unrecognized_keys"
      ? `A bucket has no property ${quoted(issue.keys[0] ?? "")}.`
      : `The ${issue?.path.length ? `property ${issue.path.join(".")}` : "body"} is refused. ${issue?.message}.`,
  );
}

export function settingsOf({ displayName, retentionDays, includedQueryLimitDays }: Definition): BucketSettings {
  // Grail writes 0 for no limit.
  const includedQueryDays = includedQueryLimitDays === 0 ? null : (includedQueryLimitDays ?? undefined);
  return { displayName, retentionDays, includedQueryDays };
}

export function newBucketOf(definition: Definition): NewBucket {
  const { bucketName: name, table } = definition;
  if (name === undefined || table === undefined) throw badInput("A new bucket needs a bucketName and a table.");
  return { name, table, ...settingsOf(definition) };
}

export function definitionOf(bucket: Bucket, status: "active" | "deleting" = "active"): object {
  return {
    bucketName: bucket.name,
    table: bucket.table,
    displayName: bucket.displayName,
    status,
    retentionDays: bucket.retentionDays,
    includedQueryLimitDays: bucket.includedQueryDays ?? 0,
    version: bucket.version,
    updatable: bucket.kind === "CUSTOM",
  };
}
