/**
 * The catalogue lists every known permission, the attributes that its conditions may test, and the operators that each
 * attribute supports. For example, `CATALOG.get("storage:logs:read")?.get("storage:host.name")` is `["=", "IN",
 * "STARTSWITH", "MATCH"]`. A workspace can add permissions of its own with `extendCatalog`.
 */
import type { Operator } from "../syntax/ast.js";
import { GRAIL_PERMISSIONS, type PermissionFamily, STRING_OPERATORS } from "./grail-permissions.js";
import { TABLES, type TableDefinition, tableReadBy } from "./tables.js";

/** Maps each attribute to the operators that it supports. */
export type OperatorsByAttribute = ReadonlyMap<string, readonly Operator[]>;

/** Maps each permission to the attributes that it supports, not counting the global ones. */
export type Catalog = ReadonlyMap<string, OperatorsByAttribute>;

const NON_FIELD_ATTRIBUTES = new Set(["bucket-name", "table-name", "fieldset-name", "query-consumption"]);

/**
 * The attributes for the fields that decide who can read a record or an entity, each with every operator that some
 * table supports for it. A write can be limited by the same conditions.
 */
function recordFieldConditions(): PermissionFamily["conditions"] {
  const conditions: Record<string, Operator[]> = {};
  for (const family of GRAIL_PERMISSIONS.filter(({ names }) => names.some((name) => tableReadBy(name)))) {
    for (const [attribute, operators] of Object.entries(family.conditions)) {
      if (recordFieldName(attribute) !== undefined)
        conditions[attribute] = [...new Set([...(conditions[attribute] ?? []), ...operators])];
    }
  }
  return conditions;
}

/** The permissions that exist in Pail but not in Grail. */
const PAIL_PERMISSIONS: readonly PermissionFamily[] = [
  {
    names: ["pail:records:write"],
    conditions: {
      "storage:table-name": STRING_OPERATORS,
      "storage:bucket-name": STRING_OPERATORS,
      ...recordFieldConditions(),
    },
  },
  {
    names: [
      "pail:identities:read",
      "pail:identities:write",
      "pail:identities:impersonate",
      "pail:routes:read",
      "pail:routes:write",
    ],
    conditions: {},
  },
];

/** The attributes that every permission supports. */
export const GLOBAL_ATTRIBUTES: OperatorsByAttribute = new Map<string, readonly Operator[]>([
  ["global:date", ["=", "<", ">"]],
  ["global:date-time", ["<", ">"]],
  ["global:time-of-day", ["<", ">"]],
  ["global:week-day", ["=", "!=", "IN"]],
  ["global:userGroup", ["=", "IN"]],
  ["global:environmentId", ["=", "IN"]],
]);

/** The global attributes whose value depends on the time of the request. */
export const TIME_ATTRIBUTES: ReadonlySet<string> = new Set([
  "global:date",
  "global:date-time",
  "global:time-of-day",
  "global:week-day",
]);

export function extendCatalog(base: Catalog, families: readonly PermissionFamily[]): Catalog {
  const catalog = new Map(base);
  for (const { names, conditions } of families) {
    const attributes = new Map(Object.entries(conditions));
    for (const name of names) catalog.set(name, attributes);
  }
  return catalog;
}

export const CATALOG: Catalog = extendCatalog(new Map(), [...GRAIL_PERMISSIONS, ...PAIL_PERMISSIONS]);

/** The permissions to change the environment or to list its configuration. None of them allows reading a record. */
export const MANAGEMENT_PERMISSIONS = [
  "storage:bucket-definitions:read",
  "storage:bucket-definitions:write",
  "storage:bucket-definitions:delete",
  "storage:bucket-definitions:truncate",
  "storage:records:delete",
  "storage:fieldset-definitions:read",
  "storage:fieldset-definitions:write",
  "iam:policies:read",
  "iam:policies:write",
  "iam:boundaries:read",
  "iam:boundaries:write",
  "iam:bindings:read",
  "iam:bindings:write",
  "iam:effective-permissions:read",
  "storage:logs:write",
  "storage:events:write",
  "storage:metrics:write",
  "pail:records:write",
  "pail:identities:read",
  "pail:identities:write",
  "pail:identities:impersonate",
  "pail:routes:read",
  "pail:routes:write",
] as const;

export type ManagementPermission = (typeof MANAGEMENT_PERMISSIONS)[number];

/** The permissions that grant something in Pail. Any other permission is only linted, stored and compared. */
export const ENFORCED_PERMISSIONS: ReadonlySet<string> = new Set([
  "storage:buckets:read",
  "storage:fieldsets:read",
  ...TABLES.map((table) => table.readPermission),
  ...MANAGEMENT_PERMISSIONS,
]);

/** Returns the record field that an attribute tests, if it tests one: `storage:host.name` tests `host.name`. */
export function recordFieldName(attribute: string): string | undefined {
  if (!attribute.startsWith("storage:")) return undefined;
  const name = attribute.slice("storage:".length);
  return NON_FIELD_ATTRIBUTES.has(name) ? undefined : name;
}

/** The fields of these tables' records that a policy can test. */
export function testableFields(tables: readonly TableDefinition[]): ReadonlySet<string> {
  const attributes = tables.flatMap((table) => [...(CATALOG.get(table.readPermission)?.keys() ?? [])]);
  return new Set(attributes.flatMap((attribute) => recordFieldName(attribute) ?? []));
}

/** Every record field that some policy can test on a Pail server. */
export const POLICY_FIELDS: ReadonlySet<string> = testableFields(TABLES);
