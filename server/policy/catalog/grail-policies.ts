/**
 * The policies that Dynatrace provides in every account: Grail's predefined policies and the platform's default ones.
 * Several have had more than one name, and accounts still use each of them.
 */
import type { PredefinedPolicy } from "./predefined-policy.js";

function allow(...permissions: string[]): string {
  return `ALLOW ${permissions.join(", ")};\n`;
}

function allowReading(...resources: string[]): string {
  return allow(...resources.map((resource) => `storage:${resource}:read`));
}

function actions(resource: string, ...names: string[]): string[] {
  return names.map((name) => `${resource}:${name}`);
}

function underNames(names: readonly string[], policy: Omit<PredefinedPolicy, "name">): PredefinedPolicy[] {
  return names.map((name) => ({ name, ...policy }));
}

const MONITORING_TABLES = ["events", "logs", "metrics", "entities", "bizevents", "spans", "smartscape"];

/** Maps the word that a policy's name uses for a table to the name of that table. */
const TABLES_BY_TITLE = {
  Logs: "logs",
  Events: "events",
  BizEvents: "bizevents",
  "Security Events": "security.events",
  Metrics: "metrics",
  Spans: "spans",
};

const READ_SYSTEM_DATA = `ALLOW storage:buckets:read WHERE storage:bucket-name MATCH ("dt_*");\n${allowReading("system")}`;

/** Each of the classic roles has a default policy, whose name is "Environment role - " and then one of these. */
const ENVIRONMENT_ROLES = [
  "Access environment",
  "Change monitoring settings",
  "Configure capture of sensitive data",
  "Download/install OneAgent",
  "Manage security problems",
  "Replay session data",
  "Replay session data without masking",
  "View logs",
  "View security problems",
  "View sensitive request data",
];

/** The permissions of Standard User as of October 2026. */
const STANDARD_USER = [
  allow(
    ...actions("state:app-states", "read", "write", "delete"),
    ...actions("state:user-app-states", "read", "write", "delete"),
    ...actions("state-management:user-app-states", "delete", "delete-all"),
  ),
  allow(
    ...actions("document:documents", "read", "write", "delete"),
    ...actions("document:environment-shares", "read", "write", "claim", "delete"),
    ...actions("document:direct-shares", "read", "write", "delete"),
    ...actions("document:trash.documents", "read", "restore", "delete"),
  ),
  allow("app-engine:apps:run", "app-engine:functions:run", "app-engine:edge-connects:read", "hub:catalog:read"),
  allow("platform-management:effective-permissions:resolve", "platform-management:environments:read"),
  allowReading("bucket-definitions", "fieldset-definitions"),
  allow(...actions("storage:filter-segments", "read", "write", "delete")),
  allow(
    "email:emails:send",
    ...actions("notification:self-notifications", "read", "write"),
    ...actions("notification:notifications", "read", "write"),
  ),
  allow(...actions("automation:workflows", "read", "run"), "automation:calendars:read", "automation:rules:read"),
  'ALLOW automation:workflows:write WHERE automation:workflow-type = "SIMPLE";\n',
  allow(
    ...actions("davis:analyzers", "read", "execute"),
    ...["conversations", "nl2dql", "dql2nl", "document-search"].map((skill) => `davis-copilot:${skill}:execute`),
  ),
  allow("settings:objects:read", "settings:schemas:read", "app-settings:objects:read"),
  'ALLOW settings:objects:write WHERE settings:scope STARTSWITH "user-" AND settings:schemaId IN ("builtin:user-settings", "builtin:user-appfw-preferences");\n',
  allow(...actions("environment:roles", "viewer", "view-security-problems")),
  allow(
    "business-analytics:business-flows:read",
    "dev-obs:breakpoints:set",
    "extensions:definitions:read",
    "geolocation:locations:lookup",
    "insights:moments:read",
    "insights:opportunities:read",
    "openpipeline:configurations:read",
    "security-intelligence:enrichments:run",
    "slo:objective-templates:read",
    "slo:slos:read",
    "unified-analysis:screen-definition:read",
    "vulnerability-service:vulnerabilities:read",
  ),
].join("");

export const GRAIL_POLICIES: readonly PredefinedPolicy[] = [
  ...Object.entries(TABLES_BY_TITLE).flatMap(([title, table]) =>
    underNames([`Read ${title}`, `Storage ${title} Read`], {
      description: `Reads every record of the ${table} table, in all its buckets.`,
      statements: `ALLOW storage:buckets:read WHERE storage:table-name = "${table}";\n${allowReading(table)}`,
    }),
  ),
  ...underNames(["Read Entities", "Storage Entities Read"], {
    description: "Reads every entity.",
    statements: allowReading("entities"),
    // Dynatrace added Smartscape to the other policies that read entities in January 2026.
    unconfirmedStatements: allowReading("smartscape"),
  }),
  {
    name: "Read all data",
    description: "Reads the monitoring, security and system tables in all their buckets, entities and Smartscape.",
    statements: allowReading("buckets") + allowReading("system", "security.events", ...MONITORING_TABLES),
  },
  ...underNames(
    ["Read default monitoring data", "Read all default monitoring data", "Storage Default Monitoring Read"],
    {
      description: "Reads the default buckets of the monitoring tables, entities and Smartscape.",
      statements: `ALLOW storage:buckets:read WHERE storage:bucket-name MATCH ("default_*");\n${allowReading(...MONITORING_TABLES)}`,
    },
  ),
  {
    name: "Read all system data",
    description: "Reads the system events in the buckets whose names start with dt_.",
    statements: READ_SYSTEM_DATA,
  },
  {
    name: "Read System Events",
    description: "Reads every system event.",
    statements: `ALLOW storage:buckets:read WHERE storage:table-name = "dt.system.events";\n${allowReading("system")}`,
  },
  {
    name: "Storage All System Data Read",
    description: "Reads the system events in the buckets whose names start with dt_.",
    statements: READ_SYSTEM_DATA,
    // Dynatrace describes the policy as access to its internal data, but prints statements that also allow these.
    unconfirmedStatements: allowReading("buckets", "events", "logs", "metrics", "entities", "bizevents", "spans"),
  },
  ...underNames(["All Grail data read access", "Storage All Grail Data Read"], {
    description: "Reads the tables of Grail in all their buckets.",
    statements: [
      allowReading("buckets"),
      allowReading("system", "security.events", ...MONITORING_TABLES, "user.events", "user.sessions", "user.replays"),
      'ALLOW storage:files:read WHERE storage:file-path STARTSWITH "/dt/";\n',
    ].join(""),
    // Dynatrace describes the policy as access to all data, and public sources disagree on whether that includes these.
    unconfirmedStatements: allowReading("application.snapshots", "files", "fieldsets"),
  }),
  {
    name: "Standard User",
    description: "Opens the environment and runs its apps.",
    statements: STANDARD_USER,
    // Dynatrace added these to Pro User and Admin User in November 2026.
    unconfirmedStatements:
      'ALLOW storage:buckets:read WHERE storage:table-name = "dt.system.events";\nALLOW storage:system:read WHERE storage:event.provider = "AUTOMATION_ENGINE";\n',
  },
];

/** The default policies whose statements Pail does not know in full. They can be bound, and what they grant is unknown. */
export const GRAIL_POLICIES_WITHOUT_STATEMENTS: readonly string[] = [
  "Admin User",
  "Pro User",
  "AppEngine - Admin",
  "AppEngine - Developer",
  "AppEngine - User",
  "Data Processing and Storage",
  "Kubernetes Ingest",
  "OpenPipeline Ingest",
  "Read Application Snapshots",
  "Read User Sessions",
  "Settings Reader",
  "Settings Writer",
  ...ENVIRONMENT_ROLES.map((role) => `Environment role - ${role}`),
];

const SETTINGS_SCOPE = ["settings:", "app-settings:"];

/**
 * For some of the policies without statements, Dynatrace documents what they are for. Pail assumes that such a policy
 * allows only permissions that start with one of these prefixes, so that the verdicts on all others stay certain.
 */
export const GRAIL_POLICY_SCOPES: ReadonlyMap<string, readonly string[]> = new Map([
  ["Settings Reader", SETTINGS_SCOPE],
  ["Settings Writer", SETTINGS_SCOPE],
]);
