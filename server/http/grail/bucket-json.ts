/** Converts between Pail's buckets and the JSON bucket definitions of Grail's Storage Management API. */
import { z } from "zod";
import { badInput, quoted } from "../../core/errors.js";
import type { BucketSettings, NewBucket } from "../../services/data/buckets.js";
import type { Bucket } from "../../store/environment.js";

/** Scripts often send back a definition that they have read, so read-only properties are accepted and ignored. */
const ignored = z.unknown().optional();

/** Unknown properties are rejected, because ignoring a misspelt `retentionDays` could lose records. */
const GrailBucket = z.strictObject({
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

export type GrailBucket = z.infer<typeof GrailBucket>;

export function parseBucketDefinition(json: unknown): GrailBucket {
  const { data, error } = GrailBucket.safeParse(json);
  if (data) return data;
  const [issue] = error.issues;
  if (issue?.code === "unrecognized_keys") throw badInput(`A bucket has no property ${quoted(issue.keys[0] ?? "")}.`);
  const subject = issue?.path.length ? `property ${issue.path.join(".")}` : "body";
  throw badInput(`The ${subject} is not valid. ${issue?.message}.`);
}

export function toBucketSettings({ displayName, retentionDays, includedQueryLimitDays }: GrailBucket): BucketSettings {
  // Grail uses 0 to mean that there is no limit.
  const includedQueryDays = includedQueryLimitDays === 0 ? null : (includedQueryLimitDays ?? undefined);
  return { displayName, retentionDays, includedQueryDays };
}

export function toNewBucket(definition: GrailBucket): NewBucket {
  const { bucketName: name, table } = definition;
  if (name === undefined || table === undefined) throw badInput("A new bucket needs a bucketName and a table.");
  return { name, table, ...toBucketSettings(definition) };
}

export function toBucketDefinition(bucket: Bucket, status: "active" | "deleting" = "active"): object {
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
