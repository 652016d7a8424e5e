import { MANAGEMENT_PERMISSIONS } from "./catalog.js";
import { GRAIL_POLICIES, GRAIL_POLICIES_WITHOUT_STATEMENTS } from "./grail-policies.js";
import type { PredefinedPolicy } from "./predefined-policy.js";
import { TABLES } from "./tables.js";
import type { Target } from "./target.js";

function allowEach(permissions: readonly string[]): string {
  return permissions.map((permission) => `ALLOW ${permission};\n`).join("");
}

/** The policies that every Pail server has, and that a binding can refer to by name. */
export const PREDEFINED_POLICIES: readonly PredefinedPolicy[] = [
  ...["logs", "events", "bizevents", "metrics", "spans"].map((table) => ({
    name: `Read ${table}`,
    description: `Reads every record of the ${table} table, in all its buckets.`,
    statements: `ALLOW storage:buckets:read WHERE storage:table-name = "${table}";\nALLOW storage:${table}:read;\n`,
  })),
  { name: "Read entities", description: "Reads every entity.", statements: allowEach(["storage:entities:read"]) },
  {
    name: "Read all data",
    description: "Reads every bucket of every table, and every entity. Fields in fieldsets stay hidden.",
    statements: allowEach(["storage:buckets:read", ...TABLES.map((table) => table.readPermission)]),
  },
  {
    name: "Read default monitoring data",
    description: "Reads the default buckets of the monitoring tables, and every entity.",
    statements: `ALLOW storage:buckets:read WHERE storage:bucket-name STARTSWITH "default_";\n${allowEach(
      ["events", "logs", "metrics", "entities", "bizevents", "spans"].map((table) => `storage:${table}:read`),
    )}`,
  },
  {
    name: "Read all system data",
    description: "Reads the system buckets, which hold the audit trail.",
    statements: 'ALLOW storage:buckets:read WHERE storage:bucket-name STARTSWITH "dt_";\nALLOW storage:system:read;\n',
  },
  {
    name: "Manage environment",
    description: "Manages buckets, fieldsets, routes, policies and identities, and writes records. Reads no record.",
    statements: allowEach(MANAGEMENT_PERMISSIONS),
  },
];

export function predefinedPolicies(target?: Target): readonly PredefinedPolicy[] {
  return target === "grail" ? GRAIL_POLICIES : PREDEFINED_POLICIES;
}

/** The names of the policies that a binding can refer to without defining them. */
export function predefinedPolicyNames(target?: Target): string[] {
  const names = predefinedPolicies(target).map(({ name }) => name);
  return target === "grail" ? [...names, ...GRAIL_POLICIES_WITHOUT_STATEMENTS] : names;
}

/** Every Pail server starts with this user, in this group. */
export const ADMIN_USER = "admin";
export const ADMIN_GROUP = "admins";
