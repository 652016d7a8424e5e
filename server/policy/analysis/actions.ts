/** What can be asked for, and which permissions decide it. */
import {
  ENTITIES_TABLE,
  findTable,
  SYSTEM_TABLE,
  TABLES,
  type TableDefinition,
  tableReadBy,
  writePermissionsOf,
} from "../catalog/tables.js";
import type { AccessFormulas } from "./encode.js";
import { literalFor, and, type Formula, matching, implies, not, isPresent, or } from "./solver/formula.js";
import { BUCKET, FIELDSET, TABLE, variableFor } from "./variables.js";

export const BUCKETS_READ = "storage:buckets:read";
export const READ_FIELDSETS_PERMISSION = "storage:fieldsets:read";

export interface RequestKind {
  /** An ALLOW of any of them counts, and so does a DENY. */
  permissions: readonly string[];
  /** The requests that there can be. */
  requests: Formula;
  readsRecord: boolean;
}

const STORED_TABLES = TABLES.filter((table) => table.bucket);
const ENTITY_TYPE = variableFor("storage:entity.type");

/** The actions in which a permission has a say. `buckets` are the buckets that there can be. */
export function requestKindsFor(permission: string, buckets: Formula): RequestKind[] {
  const permissions = [permission];
  const read = tableReadBy(permission);
  if (read) return [{ permissions, requests: recordsInTable(read, buckets), readsRecord: true }];
  if (permission === BUCKETS_READ) return [{ permissions, requests: buckets, readsRecord: true }];
  if (permission === READ_FIELDSETS_PERMISSION)
    return [{ permissions, requests: and([buckets, isPresent(FIELDSET)]), readsRecord: false }];
  const written = TABLES.filter(
    (table) => table.name !== SYSTEM_TABLE && writePermissionsOf(table).includes(permission),
  );
  if (written.length === 0) return [{ permissions, requests: true, readsRecord: false }];
  return written.map((table) => ({
    permissions: writePermissionsOf(table),
    requests: and([isInTable(table), table.bucket ? buckets : not(isPresent(BUCKET))]),
    readsRecord: false,
  }));
}

export function recordsInTable(table: TableDefinition, buckets: Formula): Formula {
  if (table.name !== ENTITIES_TABLE) return and([isInTable(table), buckets]);
  return and([isInTable(table), matching(ENTITY_TYPE, ["dt.entity.", ""]), literalFor(ENTITY_TYPE, { is: "single" })]);
}

/** Reading a record takes a bucket permission and a table permission. Given one, this is the state of the other. */
export function companionFormulas(meaning: AccessFormulas, permission: string): { allowed: Formula; undenied: Formula } {
  if (tableReadBy(permission)?.bucket)
    return { allowed: meaning.allowed([BUCKETS_READ]), undenied: not(meaning.denied([BUCKETS_READ])) };
  if (permission !== BUCKETS_READ) return { allowed: true, undenied: true };
  return {
    allowed: or(STORED_TABLES.map((table) => and([isInTable(table), meaning.allowed([table.readPermission])]))),
    undenied: and(STORED_TABLES.map((table) => implies(isInTable(table), not(meaning.denied([table.readPermission]))))),
  };
}

/** The permission of that other half, for a request on this table. */
export function companionPermissions(permission: string, table: unknown): string[] {
  if (tableReadBy(permission)?.bucket) return [BUCKETS_READ];
  return permission === BUCKETS_READ ? [findTable(String(table))?.readPermission ?? []].flat() : [];
}

function isInTable(table: TableDefinition): Formula {
  return matching(TABLE, [table.name]);
}
