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
import { auditQuery, hasPermission, requirePermission } from "../auth/permissions.js";
import { type Change, runChange } from "../change.js";
import { checkFreeText, checkNewName, checkVersion, conflict, findOrThrow } from "../named-objects.js";
import { type Caller, requireCaller, type Session } from "../session.js";

/**
 * An absent setting keeps its value, or takes its default in a new bucket. Null clears `displayName` and
 * `includedQueryDays`.
 */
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

/** Returns the buckets that the caller may know about. Any other bucket must look as if it did not exist. */
export function knownBuckets(caller: Caller): readonly Bucket[] {
  const { access, environment } = caller;
  if (hasPermission(caller, "storage:bucket-definitions:read")) return environment.buckets;
  const now = Date.now();
  const readable = new Set(
    TABLES.flatMap(({ name }) => recordScope(access, environment, name, now).buckets.map(({ bucket }) => bucket)),
  );
  return environment.buckets.filter((bucket) => readable.has(bucket));
}

export function listBuckets(session: Session, table?: string | null): Bucket[] {
  const buckets = knownBuckets(requireCaller(session));
  auditQuery(session, "buckets");
  return buckets.filter((bucket) => bucket.table === (table ?? bucket.table));
}

export function findBucket(session: Session, name: string): Bucket | undefined {
  return listBuckets(session).find((bucket) => bucket.name === canonicalBucketName(name));
}

export async function createBucket(
  { tx, caller, recordStore, record, checkAtEnd }: Change,
  input: NewBucket,
): Promise<Bucket> {
  requirePermission(caller, "storage:bucket-definitions:write", "create a bucket");
  const { name, table } = input;
  const settings = mergeSettings(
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
  // The limit is checked at the end, because `pail apply` may add one bucket before it removes another.
  checkAtEnd(async () => {
    if ((await tx.bucket.count({ where: { kind: "CUSTOM" } })) <= MAX_CUSTOM_BUCKETS) return;
    throw limitExceeded("customBuckets", MAX_CUSTOM_BUCKETS, "There is no room for another custom bucket");
  });
  const bucket = toBucket(await tx.bucket.create({ data: { name, tableName: table, kind: "CUSTOM", ...settings } }));
  await recordStore.createBucket(tx, bucket.id);
  await record({ type: "bucket.create", object: name, after: auditState(bucket) });
  return bucket;
}

export async function updateBucket(
  change: Change,
  name: string,
  version: number,
  input: BucketSettings,
): Promise<Bucket> {
  requirePermission(change.caller, "storage:bucket-definitions:write", "update a bucket");
  const before = await requireCustomBucket(change, name, "updated");
  checkVersion("bucket", before, version);
  const after = toBucket(
    await change.tx.bucket.update({
      where: { id: before.id },
      data: { ...mergeSettings(before, input), version: version + 1 },
    }),
  );
  await change.record({ type: "bucket.update", object: name, before: auditState(before), after: auditState(after) });
  return after;
}

export async function truncateBucket(change: Change, name: string): Promise<Bucket> {
  requirePermission(change.caller, "storage:bucket-definitions:truncate", "truncate a bucket");
  const bucket = await requireCustomBucket(change, name, "truncated");
  await change.recordStore.truncateBucket(change.tx, bucket.id);
  await change.record({ type: "bucket.truncate", object: name });
  return bucket;
}

/**
 * Seals a bucket's present rows. Only the permission check and the audit record are a change of the environment. The
 * sealing itself can take minutes, and must not delay other changes such as a revocation.
 */
export async function sealBucket(session: Session, name: string): Promise<Bucket> {
  const bucket = await runChange(session, async (change) => {
    requirePermission(change.caller, "storage:bucket-definitions:write", "seal a bucket");
    const found = await requireBucket(change, name);
    await change.record({ type: "bucket.seal", object: found.name });
    return found;
  });
  await session.recordStore.sealBucket(bucket.id, session.signal);
  return bucket;
}

export async function deleteBucket(change: Change, name: string): Promise<void> {
  const { tx, caller, record } = change;
  requirePermission(caller, "storage:bucket-definitions:delete", "delete a bucket");
  const bucket = await requireCustomBucket(change, name, "deleted");
  if ((await tx.route.count({ where: { bucketId: bucket.id } })) > 0)
    throw conflict(`A routing rule uses the bucket ${quoted(name)}. Change the rules first.`);
  await tx.bucket.delete({ where: { id: bucket.id } });
  await change.recordStore.dropBucket(tx, bucket.id);
  await record({ type: "bucket.delete", object: name, before: auditState(bucket) });
}

async function requireBucket({ tx }: Change, name: string): Promise<Bucket> {
  const where = { name: canonicalBucketName(name) };
  return toBucket(await findOrThrow("bucket", name, () => tx.bucket.findUnique({ where })));
}

async function requireCustomBucket(change: Change, name: string, verb: string): Promise<Bucket> {
  const bucket = await requireBucket(change, name);
  if (bucket.kind !== "CUSTOM")
    throw badInput(`The bucket ${bucket.name} is built in, and cannot be ${verb}.`, { builtIn: true });
  return bucket;
}

type ResolvedSettings = Pick<Bucket, keyof BucketSettings>;

/** Applies `input` to the current settings, and validates the result. */
function mergeSettings(
  current: ResolvedSettings & Pick<Bucket, "name" | "table">,
  input: BucketSettings,
): ResolvedSettings {
  const { displayName = current.displayName, includedQueryDays = current.includedQueryDays } = input;
  const settings = {
    displayName,
    includedQueryDays,
    retentionDays: input.retentionDays ?? current.retentionDays,
    searchIndex: input.searchIndex ?? current.searchIndex,
  };
  const problem = customBucketProblem({ ...current, ...settings });
  if (problem) throw badInput(problem.message, { field: problem.property });
  checkFreeText("The display name", displayName);
  return settings;
}

function auditState({ table, displayName, retentionDays, includedQueryDays, searchIndex, version }: Bucket): object {
  return { table, displayName, retentionDays, includedQueryDays, searchIndex, version };
}
