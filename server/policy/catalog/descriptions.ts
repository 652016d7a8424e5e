/** Plain-language descriptions of attributes, operators and keywords, which editors show. Longer texts are Markdown. */
import type { Operator } from "../syntax/ast.js";
import { recordFieldName } from "./catalog.js";

interface AttributeDescription {
  /** A phrase that can be the subject of a sentence, such as "the bucket's name". */
  subject: string;
  note?: string;
}

const ATTRIBUTES: ReadonlyMap<string, AttributeDescription> = new Map(
  Object.entries({
    "app-engine:app-installer": { subject: "the user who installed the app" },
    "automation:workflow-type": { subject: "the workflow's type" },
    "dev-obs:dt.entity.process_group": { subject: "the id of the debugged process group" },
    "dev-obs:dt.process_group.detected_name": { subject: "the detected name of the debugged process group" },
    "dev-obs:host.group": { subject: "the host group of the debugged process" },
    "dev-obs:host.name": { subject: "the host of the debugged process" },
    "dev-obs:k8s.cluster.name": { subject: "the Kubernetes cluster of the debugged process" },
    "dev-obs:k8s.namespace.name": { subject: "the Kubernetes namespace of the debugged process" },
    "environment:management-zone": { subject: "the management zone", note: "It has no effect on records in buckets." },
    "extensions:ag-group": { subject: "the configuration's ActiveGate group" },
    "extensions:extension-name": { subject: "the extension's name" },
    "extensions:host": { subject: "the configuration's host" },
    "extensions:host-group": { subject: "the configuration's host group" },
    "extensions:management-zone": { subject: "the configuration's management zone" },
    "global:date": { subject: "the date", note: 'Give a zone: `"2026-05-03Z"` or `"2026-05-03+01:00"`.' },
    "global:date-time": { subject: "the time", note: 'Give a zone: `"2026-05-03T05:00:00+01:00"`.' },
    "global:environmentId": { subject: "the environment's id" },
    "global:time-of-day": { subject: "the time of day", note: 'Give a zone: `"09:00+01:00"`.' },
    "global:userGroup": { subject: "one of the user's groups" },
    "global:week-day": { subject: "the day of the week", note: 'In UTC, from `"Monday"` to `"Sunday"`.' },
    "iam-param:entity-id": { subject: "the user or group asked about" },
    "iam-param:entity-type": { subject: "the kind of identity asked about" },
    "iam:boundGroup": { subject: "the binding's group", note: "Pail accepts its id or its name." },
    "iam:levelType": {
      subject: "the binding's level",
      note: "Pail has no levels, so it treats this condition as false in an ALLOW and as true in a DENY.",
    },
    "iam:policyUuid": { subject: "the binding's policy", note: "Pail accepts its id or its name." },
    "iam:service-user-email": { subject: "the service user's email address" },
    "oauth2:scopes": { subject: "the client's scope" },
    "openpipeline:event-provider": { subject: "the ingested event's provider" },
    "openpipeline:event-type": { subject: "the ingested event's type" },
    "settings:dt.security_context": { subject: "the setting's security context" },
    "settings:entity.hostGroup": { subject: "the host group that the setting applies to" },
    "settings:schemaGroup": { subject: "the group of the setting's schema" },
    "settings:schemaId": { subject: "the setting's schema" },
    "settings:scope": { subject: "the setting's scope" },
    "shared:app-id": { subject: "the app's id" },
    "storage:aws.account.id": { subject: "the AWS account" },
    "storage:azure.resource.group": { subject: "the Azure resource group" },
    "storage:azure.subscription": { subject: "the Azure subscription" },
    "storage:bucket-name": {
      subject: "the bucket's name",
      note: "Built-in buckets start with `default_`, and system buckets with `dt_`.",
    },
    "storage:dt.host_group.id": { subject: "the host group" },
    "storage:dt.security_context": {
      subject: "the security context",
      note: "It is set at ingest, to say who owns a record. It often holds an array, which only `MATCH` looks into. On entities, `STARTSWITH` does too.",
    },
    "storage:entity.type": {
      subject: "the entity's type",
      note: "Write it as `HOST`, or as the view's name `dt.entity.host`.",
    },
    "storage:event.kind": { subject: "the event's kind" },
    "storage:event.provider": { subject: "the event's provider" },
    "storage:event.type": { subject: "the event's type" },
    "storage:fieldset-name": { subject: "the fieldset's name" },
    "storage:file-path": { subject: "the file's path" },
    "storage:frontend.name": { subject: "the frontend's name" },
    "storage:gcp.project.id": { subject: "the Google Cloud project" },
    "storage:host.name": { subject: "the host's name" },
    "storage:k8s.cluster.name": { subject: "the Kubernetes cluster" },
    "storage:k8s.namespace.name": { subject: "the Kubernetes namespace" },
    "storage:log.source": { subject: "the log's source" },
    "storage:metric.key": { subject: "the metric's key" },
    "storage:query-consumption": {
      subject: "the query's consumption",
      note: '`"INCLUDED"` limits the grant to the bucket\'s last `includedQueryDays`. `"ON_DEMAND"` does not limit it.',
    },
    "storage:table-name": { subject: "the bucket's table" },
    "storage:type": { subject: "the Smartscape node's type" },
    "synthetic:dt.security_context": { subject: "the monitor's security context" },
  }),
);

export function describeAttribute(attribute: string): AttributeDescription | undefined {
  const description = ATTRIBUTES.get(attribute);
  const field = recordFieldName(attribute);
  if (!description || field === undefined) return description;
  return { ...description, note: `It tests the field \`${field}\`. ${description.note ?? ""}`.trimEnd() };
}

interface OperatorDescription {
  /** The words that go between an attribute's subject and the values, such as "starts with". */
  verb: string;
  meaning: string;
}

const STRINGS_ONLY_NOTE = "When a record is read, it never holds for an array, a number or a missing field.";

export const OPERATOR_DESCRIPTIONS: Readonly<Record<Operator, OperatorDescription>> = {
  "=": { verb: "is", meaning: `Holds for exactly this string. ${STRINGS_ONLY_NOTE}` },
  "!=": { verb: "is not", meaning: "Holds for every string but this one." },
  "<": { verb: "is before", meaning: "Holds before this date or time." },
  ">": { verb: "is after", meaning: "Holds after this date or time." },
  IN: { verb: "is", meaning: `Holds for any of the listed strings. ${STRINGS_ONLY_NOTE}` },
  "NOT IN": { verb: "is not", meaning: "Holds for every string but the listed ones." },
  STARTSWITH: {
    verb: "starts with",
    meaning: `Holds for a string with this prefix. ${STRINGS_ONLY_NOTE} The exception is an entity's security context, where any element of an array counts.`,
  },
  "NOT STARTSWITH": {
    verb: "does not start with",
    meaning: "Holds for a string without this prefix.",
  },
  MATCH: {
    verb: "matches",
    meaning:
      "Holds if a pattern matches the whole string, or any string in an array. `*` matches any run of characters. Everything else is literal and case-sensitive.",
  },
};

export const KEYWORD_DESCRIPTIONS: ReadonlyMap<string, string> = new Map(
  Object.entries({
    ALLOW: "Grants permissions. Statements add up, and their order does not matter.",
    DENY: "Refuses permissions, whatever any ALLOW grants. On a table's read permission it ignores its conditions.",
    WHERE: "Limits a statement to the requests for which all its conditions hold.",
    AND: "Adds a condition that must hold too. There is no OR: write another statement, or use a list.",
  }),
);

/** What `${global:…}` stands for. */
export const VARIABLE_DESCRIPTIONS: ReadonlyMap<string, string> = new Map([
  ["userId", "the user's name"],
  ["userGroup", "the user's groups"],
  ["levelId", "the environment's id"],
]);
