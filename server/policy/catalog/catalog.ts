import type { Operator } from "../syntax/ast.js";
import { ALL, GRAIL_PERMISSIONS, type PermissionFamily } from "./grail-permissions.js";
import { TABLES } from "./tables.js";

/** Attribute → the operators it takes. */
export type Attributes = ReadonlyMap<string, readonly Operator[]>;

/** Permission → the attributes it takes, besides the global ones. */
export type Catalog = ReadonlyMap<string, Attributes>;

const PAIL_PERMISSIONS: readonly PermissionFamily[] = [
  { names: ["pail:records:write"], conditions: { "storage:table-name": ALL, "storage:bucket-name": ALL } },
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

/** Any statement may carry these. */
export const GLOBAL_ATTRIBUTES: Attributes = new Map<string, readonly Operator[]>([
  ["global:date", ["=", "<", ">"]],
  ["global:date-time", ["<", ">"]],
  ["global:time-of-day", ["<", ">"]],
  ["global:week-day", ["=", "!=", "IN"]],
  ["global:userGroup", ["=", "IN"]],
  ["global:environmentId", ["=", "IN"]],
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

/** Everything that changes or lists the environment, and reads no record. */
export const MANAGING_PERMISSIONS = [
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

export type ManagingPermission = (typeof MANAGING_PERMISSIONS)[number];

/** The permissions that grant something in Pail. The others are checked, stored and compared, and no more. */
export const ENFORCED_PERMISSIONS: ReadonlySet<string> = new Set([
  "storage:buckets:read",
  "storage:fieldsets:read",
  ...TABLES.map((table) => table.readPermission),
  ...MANAGING_PERMISSIONS,
]);

const NOT_FIELDS = new Set(["bucket-name", "table-name", "fieldset-name", "query-consumption", "file-path"]);

/** The record field that an attribute tests: `storage:host.name` tests `host.name`. */
export function fieldOf(attribute: string): string | undefined {
  if (!attribute.startsWith("storage:")) return undefined;
  const name = attribute.slice("storage:".length);
  return NOT_FIELDS.has(name) ? undefined : name;
}

/** Every record field that some policy can test. */
export const POLICY_FIELDS: ReadonlySet<string> = new Set(
  TABLES.flatMap((table) => [...(CATALOG.get(table.readPermission)?.keys() ?? [])]).flatMap(
    (attribute) => fieldOf(attribute) ?? [],
  ),
);
