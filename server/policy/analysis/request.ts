/** Turns a model that the solver found into a concrete request, and checks such a request with the evaluator. */

import { DAY_MS } from "../../core/calendar.js";
import { fieldsHide } from "../access/copies.js";
import { decidePermission } from "../access/decide.js";
import type { Access, Grant } from "../access/grant.js";
import { decideBucket, decideTable } from "../access/levels.js";
import { matches, type RecordFields } from "../access/predicate.js";
import { isVisible, recordScope, type Storage } from "../access/scope.js";
import { recordFieldName } from "../catalog/catalog.js";
import { BUCKETS_READ, findTable, type TableDefinition } from "../catalog/tables.js";
import { existingOrAssumedBucket } from "./possible-buckets.js";
import { FIELDSETS_READ } from "./request-kinds.js";
import type { VariableValue } from "./solver/formula.js";
import type { Model } from "./solver/solve.js";
import { AGE, BUCKET, INSTANT, isMultiValued, TABLE } from "./variables.js";

type AttributeValues = Readonly<Record<string, string | readonly string[]>>;

export interface ConcreteRequest {
  table: string | null;
  bucket: string | null;
  /** The record that is read, or null if the request does not read one. */
  record: RecordFields | null;
  /** The field that is read, if the request is about one field. */
  field?: string;
  /** The record's age, if it affects the decision. */
  ageDays?: number;
  /** The attributes of a request that does not read a record. */
  attributes?: AttributeValues;
  /** The time of the request, in RFC 3339 format. */
  time: string;
}

export function requestFromModel(model: Model, readsRecord: boolean, now: number): ConcreteRequest {
  const stringValue = (name: string): string | null => {
    const value = model.get(name);
    return typeof value === "string" ? value : null;
  };
  const textValues = [...model].filter((entry): entry is [string, AttributeValues[string]] => isText(entry[1]));
  const location = { table: stringValue(TABLE.name), bucket: stringValue(BUCKET.name) };
  const time = new Date(Number(model.get(INSTANT.name) ?? now)).toISOString().replace(".000Z", "Z");
  if (!readsRecord) {
    const otherAttributes = textValues.filter(
      ([name]) => name !== TABLE.name && name !== BUCKET.name && !name.startsWith("global:"),
    );
    return { ...location, record: null, attributes: Object.fromEntries(otherAttributes), time };
  }
  const fields = textValues.flatMap(([name, value]) =>
    recordFieldName(name) === undefined ? [] : [[recordFieldName(name), value]],
  );
  const ageDays = Number(model.get(AGE.name) ?? 0);
  return { ...location, record: Object.fromEntries(fields), ...(ageDays > 0 && { ageDays }), time };
}

/** Asks the evaluator whether the request is granted. `permissions` is used only if the request reads no record. */
export function isGranted(
  access: Access,
  storage: Storage,
  permissions: readonly string[],
  request: ConcreteRequest,
): boolean {
  const { table, record, field, ageDays = 0 } = request;
  const now = Date.parse(request.time);
  if (!record) return decidePermission(access, permissions, requestAttributes(request), now).allowed;
  const definition = findTable(table ?? "", access.target);
  const bucket = existingOrAssumedBucket(storage, request.bucket ?? "", table ?? "");
  // Pail knows no read permission for a table that the target is not known to have, so the bucket alone decides.
  if (!definition) {
    const { allowed, days } = decideBucket(access, bucket, now);
    return allowed && ageDays <= days;
  }
  // Building a scope takes time for every grant, so leave out those that have nothing to do with this table.
  const grants = new Map([BUCKETS_READ, FIELDSETS_READ].map((name) => [name, access.grants.get(name) ?? []]));
  grants.set(definition.readPermission, tableGrantsFor(access, definition, request));
  if (!definition.bucket)
    return matches(decideTable({ ...access, grants }, definition, undefined, now).predicate, record);
  const scope = recordScope({ ...access, grants }, { ...storage, buckets: [bucket] }, bucket.table, now);
  if (field !== undefined && fieldsHide(access, scope.buckets[0]?.hidden ?? [], bucket.table, field, record))
    return false;
  return isVisible(scope, { bucket: bucket.name, fields: record, timestamp: now - ageDays * DAY_MS });
}

/**
 * The evaluator takes any DENY on a table to deny all of it. Under the other reading of that assumption a DENY has
 * conditions, so this leaves out each one whose conditions the request does not match.
 */
function tableGrantsFor(access: Access, table: TableDefinition, { bucket, record, time }: ConcreteRequest): Grant[] {
  const matchesRequest = (deny: Grant): boolean => {
    const grants = new Map([[table.readPermission, [{ ...deny, effect: "ALLOW" as const }]]]);
    const { predicate } = decideTable({ ...access, grants }, table, bucket ?? undefined, Date.parse(time));
    return matches(predicate, record ?? {});
  };
  return (access.grants.get(table.readPermission) ?? []).filter(
    (grant) => grant.effect === "ALLOW" || matchesRequest(grant),
  );
}

/** The request's attributes in the form that the evaluator takes. */
export function requestAttributes({
  table,
  bucket,
  attributes = {},
}: Pick<ConcreteRequest, "table" | "bucket" | "attributes">): Record<string, unknown> {
  const otherAttributes = Object.entries(attributes).map(([name, value]) => [
    name,
    isMultiValued(name) ? new Set([value].flat()) : value,
  ]);
  return {
    [TABLE.name]: table ?? undefined,
    [BUCKET.name]: bucket ?? undefined,
    ...Object.fromEntries(otherAttributes),
  };
}

/** Returns the access of a user who also holds these ALLOWs. */
export function withGrants(access: Access, added: readonly Grant[]): Access {
  const grants = new Map(access.grants);
  for (const grant of added) grants.set(grant.permission, [...(grants.get(grant.permission) ?? []), grant]);
  return { ...access, grants };
}

function isText(value: VariableValue): boolean {
  return typeof value === "string" || Array.isArray(value);
}
