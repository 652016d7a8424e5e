/** Turns what the solver found into a concrete request, and asks the evaluator about it. */

import { DAY_MS } from "../../core/calendar.js";
import { decide } from "../access/decide.js";
import type { Access, Grant } from "../access/grant.js";
import { decideBucket, isHidden } from "../access/levels.js";
import type { Fields } from "../access/predicate.js";
import { entityScope, isEntityVisible, isVisible, recordScope, type Storage } from "../access/scope.js";
import { fieldOf } from "../catalog/catalog.js";
import { ENTITIES_TABLE, findTable } from "../catalog/tables.js";
import { BUCKETS_READ, READ_FIELDSETS_PERMISSION } from "./actions.js";
import type { VariableValue } from "./solver/formula.js";
import type { Model } from "./solver/solve.js";
import { existingOrAssumedBucket } from "./possible-buckets.js";
import { AGE, BUCKET, isMultiValued, INSTANT, TABLE } from "./variables.js";

type AttributeValues = Readonly<Record<string, string | readonly string[]>>;

export interface ConcreteRequest {
  table: string | null;
  bucket: string | null;
  /** The record that is read; null in any other request. */
  record: Fields | null;
  /** The one field that is read, where that is the point. */
  field?: string;
  /** The record's age, where that matters. */
  ageDays?: number;
  /** Of a request that reads no record. */
  attributes?: AttributeValues;
  /** RFC 3339. */
  time: string;
}

export function requestFromModel(model: Model, readsRecord: boolean, now: number): ConcreteRequest {
  const text = (name: string): string | null => {
    const value = model.get(name);
    return typeof value === "string" ? value : null;
  };
  const texts = [...model].filter((entry): entry is [string, AttributeValues[string]] => isText(entry[1]));
  const place = { table: text(TABLE.name), bucket: text(BUCKET.name) };
  const time = new Date(Number(model.get(INSTANT.name) ?? now)).toISOString().replace(".000Z", "Z");
  if (!readsRecord) {
    const others = texts.filter(([name]) => name !== TABLE.name && name !== BUCKET.name && !name.startsWith("global:"));
    return { ...place, record: null, attributes: Object.fromEntries(others), time };
  }
  const fields = texts.flatMap(([name, value]) => (fieldOf(name) === undefined ? [] : [[fieldOf(name), value]]));
  const ageDays = Number(model.get(AGE.name) ?? 0);
  return { ...place, record: Object.fromEntries(fields), ...(ageDays > 0 && { ageDays }), time };
}

/** `permissions` matter only in a request that reads no record. */
export function isGranted(access: Access, storage: Storage, permissions: readonly string[], request: ConcreteRequest): boolean {
  const { table, record, field, ageDays = 0 } = request;
  const now = Date.parse(request.time);
  if (!record) return decide(access, permissions, requestAttributes(request), now).allowed;
  if (table === ENTITIES_TABLE) return isEntityVisible(entityScope(access, now), String(record["entity.type"]), record);
  const bucket = existingOrAssumedBucket(storage, request.bucket ?? "", table ?? "");
  const readPermission = findTable(bucket.table)?.readPermission;
  if (readPermission === undefined) {
    const { allowed, days } = decideBucket(access, bucket, now);
    return allowed && ageDays <= days;
  }
  // A scope takes time for each grant, also for those of other tables.
  const grants = new Map(
    [BUCKETS_READ, READ_FIELDSETS_PERMISSION, readPermission].map((name) => [name, access.grants.get(name) ?? []]),
  );
  const scope = recordScope({ ...access, grants }, { ...storage, buckets: [bucket] }, bucket.table, now);
  if (field !== undefined && isHidden(field, scope.buckets[0]?.hidden ?? [])) return false;
  return isVisible(scope, { bucket: bucket.name, fields: record, timestamp: now - ageDays * DAY_MS });
}

export function requestAttributes({
  table,
  bucket,
  attributes = {},
}: Pick<ConcreteRequest, "table" | "bucket" | "attributes">): Record<string, unknown> {
  const others = Object.entries(attributes).map(([name, value]) => [
    name,
    isMultiValued(name) ? new Set([value].flat()) : value,
  ]);
  return { [TABLE.name]: table ?? undefined, [BUCKET.name]: bucket ?? undefined, ...Object.fromEntries(others) };
}

/** The access of someone who also holds these ALLOWs. */
export function withGrants(access: Access, added: readonly Grant[]): Access {
  const grants = new Map(access.grants);
  for (const grant of added) grants.set(grant.permission, [...(grants.get(grant.permission) ?? []), grant]);
  return { ...access, grants };
}

function isText(value: VariableValue): boolean {
  return typeof value === "string" || Array.isArray(value);
}
