import { DAY_MS } from "../../core/calendar.js";
import type { BucketDefinition } from "../catalog/buckets.js";
import { ENTITIES_TABLE, requireTable, type TableDefinition } from "../catalog/tables.js";
import { possiblyAllowed } from "./decide.js";
import type { Access, Grant } from "./grant.js";
import { decideBucket, decideFieldsets, decideTable, type FieldsetDefinition, isHidden } from "./levels.js";
import { momentOf } from "./moment.js";
import { type Fields, matches, type Predicate } from "./predicate.js";

/** Not exported, so that no other module can make a scope. */
declare const checked: unique symbol;

/** The buckets and fieldsets of an environment. Scopes are cached by this object's identity, so never change it. */
export interface Storage<B extends BucketDefinition = BucketDefinition> {
  buckets: readonly B[];
  fieldsets: readonly FieldsetDefinition[];
}

export interface BucketScope<B extends BucketDefinition = BucketDefinition> {
  bucket: B;
  /** Never `nothing`. */
  predicate: Predicate;
  /** Sorted. Their dotted children are hidden too. */
  hidden: readonly string[];
  /** A record is visible while it is younger than this. */
  days: number;
}

interface Resolved<B extends BucketDefinition> {
  table: string;
  /** The readable buckets. The same array comes back for as long as the answer is the same. */
  buckets: readonly BucketScope<B>[];
  /** The ALLOWs that make them readable. */
  grants: readonly Grant[];
  /** Not empty just when no bucket is readable. */
  missingPermissions: readonly string[];
}

/** Access, resolved for one table at one instant. Every function that reads records takes one. */
export interface RecordScope<B extends BucketDefinition = BucketDefinition> extends Resolved<B> {
  now: number;
  readonly [checked]: true;
}

export interface EntityScope {
  /** Sees the entity's view as the field `entity.type`. */
  predicate: Predicate;
  grants: readonly Grant[];
  readonly [checked]: true;
}

interface Memo {
  storage: Storage;
  moment: string;
  tables: Map<string, Resolved<BucketDefinition>>;
}

const memos = new WeakMap<Access, Memo>();

export function recordScope<B extends BucketDefinition>(
  access: Access,
  storage: Storage<B>,
  table: string,
  now: number,
): RecordScope<B> {
  let memo = memos.get(access);
  const moment = momentOf(access, now);
  if (memo?.storage !== storage || memo.moment !== moment) {
    memo = { storage, moment, tables: new Map() };
    memos.set(access, memo);
  }
  let resolved = memo.tables.get(table);
  if (!resolved) {
    resolved = resolve(access, storage, requireTable(table), now);
    memo.tables.set(table, resolved);
  }
  const { buckets, grants, missingPermissions } = resolved;
  return { table, buckets, grants, missingPermissions, now } as RecordScope<B>;
}

export function entityScope(access: Access, now: number): EntityScope {
  const { predicate, grants } = decideTable(access, requireTable(ENTITIES_TABLE), undefined, now);
  const used: readonly Grant[] = grants.map(({ grant }) => grant);
  return { predicate, grants: used } as EntityScope;
}

/** A scope with fewer of its buckets. */
export function withinBuckets<B extends BucketDefinition>(
  scope: RecordScope<B>,
  keep: (bucket: B) => boolean,
): RecordScope<B> {
  return { ...scope, buckets: scope.buckets.filter(({ bucket }) => keep(bucket)) };
}

export interface StoredRecord {
  bucket: string;
  fields: Fields;
  /** Epoch milliseconds; the scope's instant if absent. */
  timestamp?: number;
}

export function isVisible(scope: RecordScope, record: StoredRecord): boolean {
  return scopeOf(scope, record) !== undefined;
}

/** The record as the user sees it, or undefined if they do not. */
export function visibleFields(scope: RecordScope, record: StoredRecord): Fields | undefined {
  const hidden = scopeOf(scope, record)?.hidden;
  return hidden && Object.fromEntries(Object.entries(record.fields).filter(([field]) => !isHidden(field, hidden)));
}

export function isEntityVisible(scope: EntityScope, view: string, fields: Fields): boolean {
  return matches(scope.predicate, { ...fields, "entity.type": view });
}

function scopeOf(scope: RecordScope, { bucket, fields, timestamp = scope.now }: StoredRecord): BucketScope | undefined {
  const found = scope.buckets.find((candidate) => candidate.bucket.name === bucket);
  return found && timestamp >= scope.now - found.days * DAY_MS && matches(found.predicate, fields) ? found : undefined;
}

function resolve(access: Access, storage: Storage, table: TableDefinition, now: number): Resolved<BucketDefinition> {
  const buckets: BucketScope[] = [];
  const used = new Set<Grant>();
  let someBucketGranted = false;
  let tableGranted = false;
  for (const bucket of storage.buckets) {
    if (bucket.table !== table.name) continue;
    const { days, grants: bucketGrants } = decideBucket(access, bucket, now);
    if (days === 0) continue;
    someBucketGranted = true;
    const { predicate, grants: tableGrants } = decideTable(access, table, bucket.name, now);
    if (predicate.kind === "nothing") continue;
    tableGranted = true;
    const fieldsets = decideFieldsets(access, storage.fieldsets, bucket, now);
    const hidden = new Set(fieldsets.flatMap(({ allowed, fieldset }) => (allowed ? [] : fieldset.fields)));
    buckets.push({ bucket, predicate, hidden: [...hidden].sort(), days });
    for (const grant of bucketGrants) used.add(grant);
    for (const { grant } of tableGrants) used.add(grant);
    for (const { allowed, grants } of fieldsets) if (allowed) for (const grant of grants) used.add(grant);
  }
  // With no bucket to try it on, the table permission is judged alone: trying hidden buckets would reveal them.
  if (!someBucketGranted) tableGranted = possiblyAllowed(access, table.readPermission, now);
  const missingPermissions = [
    ...(someBucketGranted ? [] : ["storage:buckets:read"]),
    ...(tableGranted ? [] : [table.readPermission]),
  ];
  return { table: table.name, buckets, grants: [...used], missingPermissions };
}
