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
import type { Meaning } from "./meaning.js";
import { claim, every, type Formula, fitting, implies, not, present, some } from "./solver/formula.js";
import { BUCKET, FIELDSET, TABLE, variableFor } from "./variables.js";

export const BUCKETS_READ = "storage:buckets:read";
export const FIELDSETS_READ = "storage:fieldsets:read";

export interface Action {
  /** An ALLOW of any of them counts, and so does a DENY. */
  permissions: readonly string[];
  /** The requests that there can be. */
  requests: Formula;
  readsRecord: boolean;
}

const STORED_TABLES = TABLES.filter((table) => table.bucket);
const ENTITY_TYPE = variableFor("storage:entity.type");

/** The actions in which a permission has a say. `buckets` are the buckets that there can be. */
export function actionsOf(permission: string, buckets: Formula): Action[] {
  const permissions = [permission];
  const read = tableReadBy(permission);
  if (read) return [{ permissions, requests: recordsOf(read, buckets), readsRecord: true }];
  if (permission === BUCKETS_READ) return [{ permissions, requests: buckets, readsRecord: true }];
  if (permission === FIELDSETS_READ)
    return [{ permissions, requests: every([buckets, present(FIELDSET)]), readsRecord: false }];
  const written = TABLES.filter(
    (table) => table.name !== SYSTEM_TABLE && writePermissionsOf(table).includes(permission),
  );
  if (written.length === 0) return [{ permissions, requests: true, readsRecord: false }];
  return written.map((table) => ({
    permissions: writePermissionsOf(table),
    requests: every([isIn(table), table.bucket ? buckets : not(present(BUCKET))]),
    readsRecord: false,
  }));
}

export function recordsOf(table: TableDefinition, buckets: Formula): Formula {
  if (table.name !== ENTITIES_TABLE) return every([isIn(table), buckets]);
  return every([isIn(table), fitting(ENTITY_TYPE, ["dt.entity.", ""]), claim(ENTITY_TYPE, { is: "single" })]);
}

/** Reading a record takes a bucket permission and a table permission. Given one, this is the state of the other. */
export function otherHalf(meaning: Meaning, permission: string): { allowed: Formula; undenied: Formula } {
  if (tableReadBy(permission)?.bucket)
    return { allowed: meaning.allowed([BUCKETS_READ]), undenied: not(meaning.denied([BUCKETS_READ])) };
  if (permission !== BUCKETS_READ) return { allowed: true, undenied: true };
  return {
    allowed: some(STORED_TABLES.map((table) => every([isIn(table), meaning.allowed([table.readPermission])]))),
    undenied: every(STORED_TABLES.map((table) => implies(isIn(table), not(meaning.denied([table.readPermission]))))),
  };
}

/** The permission of that other half, for a request on this table. */
export function otherHalfOf(permission: string, table: unknown): string[] {
  if (tableReadBy(permission)?.bucket) return [BUCKETS_READ];
  return permission === BUCKETS_READ ? [findTable(String(table))?.readPermission ?? []].flat() : [];
}

function isIn(table: TableDefinition): Formula {
  return fitting(TABLE, [table.name]);
}
