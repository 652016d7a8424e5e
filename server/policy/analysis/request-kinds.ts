/** The kinds of request that a user can make, and the permissions that decide each kind. */

import { POLICY_FIELDS } from "../catalog/catalog.js";
import {
  BUCKETS_READ,
  ENTITIES_TABLE,
  findTable,
  SYSTEM_TABLE,
  TABLES,
  type TableDefinition,
  tableReadBy,
  tablesOf,
  tableWritePermissions,
} from "../catalog/tables.js";
import type { Target } from "../catalog/target.js";
import type { AccessFormulas } from "./encode.js";
import { and, type Formula, implies, isPresent, literalFor, matching, not, or } from "./solver/formula.js";
import { BUCKET, FIELDSET, TABLE, variableFor } from "./variables.js";

export const FIELDSETS_READ = "storage:fieldsets:read";

export interface RequestKind {
  /** The permissions that decide the request. An ALLOW of any of them counts, and so does a DENY. */
  permissions: readonly string[];
  /** True for the requests of this kind that are possible at all, whoever makes them. */
  requests: Formula;
  readsRecord: boolean;
}

const ENTITY_TYPE = variableFor("storage:entity.type");

/**
 * A record with arrays may be written exactly when each combination of their elements may be (see decide-write.ts).
 * Whatever is proved about writing records without arrays therefore holds for all records.
 */
const HAS_NO_ARRAYS = and(
  [...POLICY_FIELDS].map((field) => {
    const variable = variableFor(`storage:${field}`);
    return implies(isPresent(variable), literalFor(variable, { kind: "single" }));
  }),
);

/** An entity has no bucket, and always has a type. */
const IS_WRITTEN_ENTITY = and([not(isPresent(BUCKET)), matching(ENTITY_TYPE, ["dt.entity.", ""])]);

/**
 * The kinds of request that a permission helps to decide. A write permission has one for each table that it covers.
 * `buckets` is true for the buckets to consider.
 */
export function requestKindsFor(permission: string, buckets: Formula, target?: Target): RequestKind[] {
  const permissions = [permission];
  const readTable = tableReadBy(permission, target);
  if (readTable) return [{ permissions, requests: recordsInTable(readTable, buckets), readsRecord: true }];
  if (permission === BUCKETS_READ) return [{ permissions, requests: buckets, readsRecord: true }];
  if (permission === FIELDSETS_READ)
    return [{ permissions, requests: and([buckets, isPresent(FIELDSET)]), readsRecord: false }];
  const writtenTables = TABLES.filter(
    (table) => table.name !== SYSTEM_TABLE && tableWritePermissions(table).includes(permission),
  );
  if (writtenTables.length === 0) return [{ permissions, requests: true, readsRecord: false }];
  return writtenTables.map((table) => ({
    permissions: tableWritePermissions(table),
    requests: and([isInTable(table), table.bucket ? buckets : IS_WRITTEN_ENTITY, HAS_NO_ARRAYS]),
    readsRecord: false,
  }));
}

/** True for a record of this table in one of `buckets`, if the table has buckets. An entity always has one type. */
export function recordsInTable(table: TableDefinition, buckets: Formula): Formula {
  if (table.name !== ENTITIES_TABLE) return and([isInTable(table), !table.bucket || buckets]);
  return and([
    isInTable(table),
    matching(ENTITY_TYPE, ["dt.entity.", ""]),
    literalFor(ENTITY_TYPE, { kind: "single" }),
  ]);
}

/**
 * Reading a record takes both a bucket permission and a table permission, and each is the other's companion. This
 * returns when the companion of `permission` is allowed, and when it is not denied. For a permission that has no
 * companion, both are always true.
 */
export function companionFormulas(
  formulas: AccessFormulas,
  permission: string,
  target?: Target,
): { allowed: Formula; notDenied: Formula } {
  if (tableReadBy(permission, target)?.bucket)
    return { allowed: formulas.allowed([BUCKETS_READ]), notDenied: not(formulas.denied([BUCKETS_READ])) };
  if (permission !== BUCKETS_READ) return { allowed: true, notDenied: true };
  const tables = tablesOf(target).filter((table) => table.bucket);
  return {
    allowed: or(tables.map((table) => and([isInTable(table), formulas.allowed([table.readPermission])]))),
    notDenied: and(tables.map((table) => implies(isInTable(table), not(formulas.denied([table.readPermission]))))),
  };
}

/** The name of the permission's companion for a request on this table. The list is empty if it has none. */
export function companionPermissions(permission: string, table: unknown, target?: Target): string[] {
  if (tableReadBy(permission, target)?.bucket) return [BUCKETS_READ];
  const readTable = permission === BUCKETS_READ ? findTable(String(table), target) : undefined;
  return readTable ? [readTable.readPermission] : [];
}

function isInTable(table: TableDefinition): Formula {
  return matching(TABLE, [table.name]);
}
