import { badInput, limitExceeded, quoted } from "../../core/errors.js";
import { recordScope } from "../../policy/access/scope.js";
import {
  canonicalBucketName,
  customBucketProblem,
  DEFAULT_RETENTION_DAYS,
  MAX_CUSTOM_BUCKETS,
} from "../../policy/catalog/buckets.js";
import { TABLES } from "../../policy/catalog/tables.js";
import { type Bucket, toBucket } from "../../store/environment.js";
import { createPartition, dropPartition, truncatePartition } from "../../store/rows/partitions.js";
import { auditQuery, may, permit } from "../auth/permit.js";
import type { Change } from "../change.js";
import { checkNewName, checkNote, checkVersion, conflict, mustFind } from "../names.js";
import { type Caller, callerOf, type Session } from "../session.js";

/** What is absent stays as it is, or takes its default; null clears what can be cleared. */
export interface BucketSettings {
  displayName?: string | null;
  retentionDays?: number | null;
  includedQueryDays?: number | null;
  searchIndex?: boolean | null;
}

export interface NewBucket extends BucketSettings {
  name: string;
  table: string;
}

/** The buckets that the caller may know of. To them, no other exists. */
export function knownBuckets(caller: Caller): readonly Bucket[] {
  const { access, environment } = caller;
  if (may(caller, "storage:bucket-definitions:read")) return environment.buckets;
  const now = Date.now();
  const readable = new Set(
    TABLES.flatMap(({ name }) => recordScope(access, environment, name, now).buckets.map(({ bucket }) => bucket)),
  );
  return environment.buckets.filter((bucket) => readable.has(bucket));
}

export function listBuckets(session: Session, table?: string | null): Bucket[] {
  const buckets = knownBuckets(callerOf(session));
  auditQuery(session, "buckets");
  return buckets.filter((bucket) => bucket.table === (table ?? bucket.table));
}

export function findBucket(session: Session, name: string): Bucket | undefined {
  return listBuckets(session).find((bucket) => bucket.name === canonicalBucketName(name));
}

export async function createBucket({ tx, caller, record, checkAtEnd }: Change, input: NewBucket): Promise<Bucket> {
  permit(caller, "storage:bucket-definitions:write", "create a bucket");
  const { name, table } = input;
  const settings = settle(
    {
      name,
      table,
      displayName: null,
      retentionDays: DEFAULT_RETENTION_DAYS,
      includedQueryDays: null,
      searchIndex: false,
    },
    input,
  );
  await checkNewName("bucket", name, () => tx.bucket.findUnique({ where: { name } }));
  // At the end, since a workspace may add one bucket and then remove another.
  checkAtEnd(async () => {
    if ((await tx.bucket.count({ where: { kind: "CUSTOM" } })) <= MAX_CUSTOM_BUCKETS) return;
    throw limitExceeded("customBuckets", MAX_CUSTOM_BUCKETS, "There is no room for another custom bucket");
  });
  const bucket = toBucket(await tx.bucket.create({ data: { name, tableName: table, kind: "CUSTOM", ...settings } }));
  await createPartition(tx, bucket.id);
  await record({ type: "bucket.create", object: name, after: stateOf(bucket) });
  return bucket;
}

export async function updateBucket(
  change: Change,
  name: string,
  version: number,
  input: BucketSettings,
): Promise<Bucket> {
  permit(change.caller, "storage:bucket-definitions:write", "update a bucket");
  const before = await customBucket(change, name, "updated");
  checkVersion("bucket", before, version);
  const after = toBucket(
    await change.tx.bucket.update({
      where: { id: before.id },
      data: { ...settle(before, input), version: version + 1 },
    }),
  );
  await change.record({ type: "bucket.update", object: name, before: stateOf(before), after: stateOf(after) });
  return after;
}

export async function truncateBucket(change: Change, name: string): Promise<Bucket> {
  permit(change.caller, "storage:bucket-definitions:truncate", "truncate a bucket");
  const bucket = await customBucket(change, name, "truncated");
  await truncatePartition(change.tx, bucket.id);
  await change.record({ type: "bucket.truncate", object: name });
  return bucket;
}

export async function deleteBucket(change: Change, name: string): Promise<void> {
  const { tx, caller, record } = change;
  permit(caller, "storage:bucket-definitions:delete", "delete a bucket");
  const bucket = await customBucket(change, name, "deleted");
  if ((await tx.route.count({ where: { bucketId: bucket.id } })) > 0)
    throw conflict(`A routing rule uses the bucket ${quoted(name)}. Change the rules first.`);
  await tx.bucket.delete({ where: { id: bucket.id } });
  await dropPartition(tx, bucket.id);
  await record({ type: "bucket.delete", object: name, before: stateOf(bucket) });
}

async function customBucket({ tx }: Change, name: string, verb: string): Promise<Bucket> {
  const bucket = await mustFind("bucket", name, () =>
    tx.bucket.findUnique({ where: { name: canonicalBucketName(name) } }),
  );
  if (bucket.kind !== "CUSTOM")
    throw badInput(`The bucket ${bucket.name} is built in, and cannot be ${verb}.`, { builtIn: true });
  return toBucket(bucket);
}

type Settled = Pick<Bucket, keyof BucketSettings>;

function settle(current: Settled & Pick<Bucket, "name" | "table">, input: BucketSettings): Settled {
  const { displayName = current.displayName, includedQueryDays = current.includedQueryDays } = input;
  const settings = {
    displayName,
    includedQueryDays,
    retentionDays: input.retentionDays ?? current.retentionDays,
    searchIndex: input.searchIndex ?? current.searchIndex,
  };
  const problem = customBucketProblem({ ...current, ...settings });
  if (problem) throw badInput(problem.message, { field: problem.property });
  checkNote("The display name", displayName);
  return settings;
}

function stateOf({ table, displayName, retentionDays, includedQueryDays, searchIndex, version }: Bucket): object {
  return { table, displayName, retentionDays, includedQueryDays, searchIndex, version };
}
