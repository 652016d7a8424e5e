/**
 * A scope is the result of the access check for reading: what one user may see of one table at one instant.
 *
 * Every function that reads or deletes records or entities takes a scope, so forgetting the check is a type error. Two
 * things make that true. The scope classes have private fields, so neither an object literal nor a copy such as `{
 * ...scope, buckets }` has their type. And only their types are exported, so other modules must call `recordScope` or
 * `entityScope` to get one. test/types/ checks both.
 */
import { DAY_MS } from "../../core/calendar.js";
import type { BucketDefinition } from "../catalog/buckets.js";
import { BUCKETS_READ, ENTITIES_TABLE, requireTable, type TableDefinition } from "../catalog/tables.js";
import { type HiddenCopy, hiddenCopies, isHiddenInRecord } from "./copies.js";
import { possiblyAllowed } from "./decide.js";
import type { Access, Grant } from "./grant.js";
import { decideBucket, decideFieldsets, decideTable, type FieldsetDefinition } from "./levels.js";
import { matches, type Predicate, type RecordFields } from "./predicate.js";
import { timeConditionsKey } from "./time-conditions-key.js";

/**
 * The buckets and fieldsets of an environment. Scopes are cached by the identity of this object, so never modify it.
 */
export interface Storage<B extends BucketDefinition = BucketDefinition> {
  buckets: readonly B[];
  fieldsets: readonly FieldsetDefinition[];
}

/** What the user may see in one readable bucket. */
export interface BucketScope<B extends BucketDefinition = BucketDefinition> {
  readonly bucket: B;
  /** The condition that a visible record matches. It is never `nothing`, because such a bucket is not readable. */
  readonly predicate: Predicate;
  /** The hidden fields, sorted. Hiding `a` also hides its dotted children, such as `a.b`. */
  readonly hidden: readonly string[];
  /** The fields that are also hidden in those records where they repeat a hidden field. Every read must apply these. */
  readonly copies: readonly HiddenCopy[];
  /** A record is visible while it is younger than this many days. */
  readonly days: number;
}

/** The part of a RecordScope that can be cached between requests. */
interface TableAccess<B extends BucketDefinition> {
  table: string;
  buckets: readonly BucketScope<B>[];
  grants: readonly Grant[];
  missingPermissions: readonly string[];
}

/** A user's access to the records of one table at one instant. */
class RecordScope<B extends BucketDefinition = BucketDefinition> {
  readonly #access: TableAccess<B>;

  constructor(
    access: TableAccess<B>,
    /** The instant of the access check, in epoch milliseconds. */
    readonly now: number,
  ) {
    this.#access = access;
  }

  get table(): string {
    return this.#access.table;
  }

  /** The readable buckets. Scopes share this array while the access is unchanged, so it can serve as a cache key. */
  get buckets(): readonly BucketScope<B>[] {
    return this.#access.buckets;
  }

  /** The ALLOW statements that make the buckets readable. */
  get grants(): readonly Grant[] {
    return this.#access.grants;
  }

  /** The permissions that the user lacks. This is empty if the user can read any bucket of the table. */
  get missingPermissions(): readonly string[] {
    return this.#access.missingPermissions;
  }
}

/** A user's access to entities at one instant. */
class EntityScope {
  readonly #predicate: Predicate;

  constructor(
    predicate: Predicate,
    /** The ALLOW statements that make entities readable. */
    readonly grants: readonly Grant[],
  ) {
    this.#predicate = predicate;
  }

  /** The condition that a visible entity matches. It sees the entity's view as the field `entity.type`. */
  get predicate(): Predicate {
    return this.#predicate;
  }
}

export type { EntityScope, RecordScope };

/** What has been resolved for one Access. It is valid while the storage and the time conditions are unchanged. */
interface CachedTableAccess {
  storage: Storage;
  timeKey: string;
  tables: Map<string, TableAccess<BucketDefinition>>;
}

const tableAccessCache = new WeakMap<Access, CachedTableAccess>();

/** Checks what `access` may read of a table at the instant `now`. */
export function recordScope<B extends BucketDefinition>(
  access: Access,
  storage: Storage<B>,
  table: string,
  now: number,
): RecordScope<B> {
  let cached = tableAccessCache.get(access);
  const timeKey = timeConditionsKey(access, now);
  if (cached?.storage !== storage || cached.timeKey !== timeKey) {
    cached = { storage, timeKey, tables: new Map() };
    tableAccessCache.set(access, cached);
  }
  let tableAccess = cached.tables.get(table);
  if (!tableAccess) {
    tableAccess = resolveTableAccess(access, storage, requireTable(table, access.target), now);
    cached.tables.set(table, tableAccess);
  }
  // The cached buckets came from this same `storage`, so they have the type B.
  return new RecordScope(tableAccess as TableAccess<B>, now);
}

/** Checks which entities `access` may read at the instant `now`. */
export function entityScope(access: Access, now: number): EntityScope {
  const { predicate, grants } = decideTable(access, requireTable(ENTITIES_TABLE), undefined, now);
  return new EntityScope(
    predicate,
    grants.map(({ grant }) => grant),
  );
}

/** Narrows a scope to the buckets that `keep` accepts. There is no way to widen a scope. */
export function withinBuckets<B extends BucketDefinition>(
  scope: RecordScope<B>,
  keep: (bucket: B) => boolean,
): RecordScope<B> {
  const { table, grants, missingPermissions, now } = scope;
  const buckets = scope.buckets.filter(({ bucket }) => keep(bucket));
  return new RecordScope({ table, buckets, grants, missingPermissions }, now);
}

export interface StoredRecord {
  bucket: string;
  fields: RecordFields;
  /** The record's time in epoch milliseconds. It defaults to the instant of the scope. */
  timestamp?: number;
}

export function isVisible(scope: RecordScope, record: StoredRecord): boolean {
  return findVisibleBucket(scope, record) !== undefined;
}

/** Returns the fields that the user sees, or undefined if the whole record is hidden. */
export function visibleFields(scope: RecordScope, record: StoredRecord): RecordFields | undefined {
  const found = findVisibleBucket(scope, record);
  if (!found) return undefined;
  return Object.fromEntries(
    Object.entries(record.fields).filter(
      ([field]) => !isHiddenInRecord(field, record.fields, found.hidden, found.copies),
    ),
  );
}

export function isEntityVisible(scope: EntityScope, view: string, fields: RecordFields): boolean {
  return matches(scope.predicate, { ...fields, "entity.type": view });
}

/** Returns the scope of the record's bucket if the record is visible, and otherwise undefined. */
function findVisibleBucket(
  scope: RecordScope,
  { bucket, fields, timestamp = scope.now }: StoredRecord,
): BucketScope | undefined {
  const found = scope.buckets.find((candidate) => candidate.bucket.name === bucket);
  return found && timestamp >= scope.now - found.days * DAY_MS && matches(found.predicate, fields) ? found : undefined;
}

function resolveTableAccess(
  access: Access,
  storage: Storage,
  table: TableDefinition,
  now: number,
): TableAccess<BucketDefinition> {
  const buckets: BucketScope[] = [];
  const used = new Set<Grant>();
  for (const bucket of storage.buckets) {
    if (bucket.table !== table.name) continue;
    const { days, grants: bucketGrants } = decideBucket(access, bucket, now);
    if (days === 0) continue;
    const { predicate, grants: tableGrants } = decideTable(access, table, bucket.name, now);
    if (predicate.kind === "nothing") continue;
    const fieldsets = decideFieldsets(access, storage.fieldsets, bucket, now);
    const hidden = [...new Set(fieldsets.flatMap(({ allowed, fieldset }) => (allowed ? [] : fieldset.fields)))].sort();
    buckets.push({ bucket, predicate, hidden, copies: hiddenCopies(access, table.name, hidden), days });
    for (const grant of bucketGrants) used.add(grant);
    for (const { grant } of tableGrants) used.add(grant);
    for (const { allowed, grants } of fieldsets) if (allowed) for (const grant of grants) used.add(grant);
  }
  const missingPermissions = buckets.length > 0 ? [] : missingReadPermissions(access, table, now);
  return { table: table.name, buckets, grants: [...used], missingPermissions };
}

/**
 * Names the permissions that a user lacks who can read no bucket of the table. All of its custom buckets are hidden
 * from that user, so the answer must not depend on which of them exist. It uses only the built-in bucket.
 */
function missingReadPermissions(access: Access, table: TableDefinition, now: number): string[] {
  if (table.bucket && decideBucket(access, { ...table.bucket, table: table.name }, now).allowed)
    return [table.readPermission];
  if (possiblyAllowed(access, table.readPermission, now)) return [BUCKETS_READ];
  return possiblyAllowed(access, BUCKETS_READ, now, { "storage:table-name": table.name })
    ? [table.readPermission]
    : [BUCKETS_READ, table.readPermission];
}
