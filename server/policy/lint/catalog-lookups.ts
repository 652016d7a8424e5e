/** Questions that rules ask about the catalogue, such as which permissions it lacks and which tables it implies. */
import { type Catalog, ENFORCED_PERMISSIONS, type OperatorsByAttribute } from "../catalog/catalog.js";
import { TABLES } from "../catalog/tables.js";
import type { Name, Operator, PolicyStatement } from "../syntax/ast.js";

const PERMISSION_FORMAT = /^[\w.-]+:[\w.-]+:[\w.-]+$/;

export function isWellFormedPermission(name: string): boolean {
  return PERMISSION_FORMAT.test(name);
}

/**
 * Whether a name belongs to one of the two services whose names Pail knows in full, so that an unknown one is an error.
 * Letter case is ignored here. Otherwise `DENY Storage:…` would pass for another service's permission, and would be
 * stored although it denies nothing.
 */
export function isStorageOrPailName(name: string): boolean {
  return /^(storage|pail):/i.test(name);
}

export function* unknownPermissions(statements: readonly PolicyStatement[], catalog: Catalog): Iterable<Name> {
  for (const { permissions } of statements) {
    for (const name of permissions) if (!catalog.has(name.text)) yield name;
  }
}

const attributesByCatalog = new WeakMap<Catalog, OperatorsByAttribute>();

/** Maps every attribute in the catalogue to all the operators that any permission supports for it. */
export function allCatalogAttributes(catalog: Catalog): OperatorsByAttribute {
  const cached = attributesByCatalog.get(catalog);
  if (cached) return cached;
  const all = new Map<string, readonly Operator[]>();
  for (const attributes of new Set(catalog.values())) {
    for (const [name, operators] of attributes) all.set(name, [...new Set([...(all.get(name) ?? []), ...operators])]);
  }
  attributesByCatalog.set(catalog, all);
  return all;
}

const tablesByCatalog = new WeakMap<Catalog, ReadonlyMap<string, string>>();

/**
 * Maps each table that has buckets to its read permission. Pail's tables come first, then those that only Grail has.
 */
export function readPermissionsByTable(catalog: Catalog): ReadonlyMap<string, string> {
  const cached = tablesByCatalog.get(catalog);
  if (cached) return cached;
  const tables = new Map(TABLES.flatMap((table) => (table.bucket ? [[table.name, table.readPermission]] : [])));
  for (const [permission, attributes] of catalog) {
    const name = /^storage:(.+):read$/.exec(permission)?.[1];
    if (name && attributes.has("storage:bucket-name") && !ENFORCED_PERMISSIONS.has(permission))
      tables.set(name, permission);
  }
  tablesByCatalog.set(catalog, tables);
  return tables;
}
