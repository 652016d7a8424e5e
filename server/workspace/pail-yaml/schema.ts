/**
 * The schema of pail.yaml. pail.schema.json is generated from it, and editors show the descriptions to users. After a
 * change here, run `npm test -- test/workspace/schema.test.ts -u` to rewrite that file.
 */
import { z } from "zod";
import { customBucketTables, DEFAULT_RETENTION_DAYS, MAX_RETENTION_DAYS } from "../../policy/catalog/buckets.js";
import { ENTITIES_TABLE, tablesOf } from "../../policy/catalog/tables.js";
import { TARGETS } from "../../policy/catalog/target.js";

/** The loader reads `007` or `true` as text, so the JSON Schema must accept them wherever text is expected. */
const ANY_SCALAR = { type: ["string", "number", "boolean"] };

const text = z.string().min(1, "must not be empty").meta(ANY_SCALAR);
const name = text
  .max(200, "must have at most 200 characters")
  .refine((value) => value === value.trim(), "must not start or end with white space")
  .refine((value) => !/\p{Cc}/u.test(value) && value.isWellFormed(), "must not contain a control character")
  .meta(ANY_SCALAR);
const description = z.string().optional().describe("A description for people to read. It has no effect on access.");
const days = z.int().min(1).max(MAX_RETENTION_DAYS);

/** The schema accepts the tables of every target. The loader then refuses those that the workspace's target lacks. */
function tableNameExcept(...excluded: string[]): z.ZodEnum<Record<string, string>> {
  return z.enum(
    tablesOf("grail")
      .map((table) => table.name)
      .filter((table) => !excluded.includes(table)),
  );
}

const bucket = z.strictObject({
  name: text.describe(
    "The bucket's name: 3 to 100 characters from a-z, 0-9, _ and -. It must start with a letter, and must not start with default_ or dt_.",
  ),
  table: z.enum(customBucketTables("grail")).describe("The table that the bucket belongs to."),
  displayName: text.optional().describe("A readable name to display for the bucket."),
  retentionDays: days.default(DEFAULT_RETENTION_DAYS).describe("The number of days for which records are kept."),
  includedQueryDays: days
    .optional()
    .describe('How many days back a user can read if their policy requires storage:query-consumption = "INCLUDED".'),
  searchIndex: z
    .boolean()
    .optional()
    .describe("Whether to index the text of the records. The index makes searches faster and ingest slower."),
});

const fieldset = z.strictObject({
  name: name.describe("The fieldset's name. Policies refer to it with storage:fieldset-name."),
  fields: z
    .array(text)
    .min(1, "must not be empty")
    .describe("The fields to hide. Nested fields are included, so `card` also hides `card.number`."),
  tables: z
    .array(tableNameExcept(ENTITIES_TABLE, "smartscape", "files"))
    .optional()
    .describe("The fieldset applies to every bucket of these tables."),
  buckets: z
    .array(text)
    .optional()
    .describe(
      "The fieldset applies to these buckets, in addition to those of `tables`. If neither list is given, it applies to all buckets.",
    ),
});

const route = z.strictObject({
  table: z.enum(customBucketTables("pail")).describe("The route applies to new records of this table."),
  when: z
    .record(z.string(), z.unknown())
    .optional()
    .describe(
      "The filter that a record must match, such as { field: k8s.namespace.name, equals: checkout }. Without a filter, every record matches.",
    ),
  bucket: text.optional().describe("The bucket in which a matching record is stored."),
  securityContext: text.optional().describe("The value that dt.security_context is set to in a matching record."),
});

const fileEntry = z.strictObject({
  name: name.describe("The name that bindings refer to, and that is used on the server."),
  file: text.describe("The path of the file, relative to the folder of pail.yaml."),
  description,
});

const binding = z.strictObject({
  policy: text.describe(
    "The policy to bind: the path of a file, a name from `policies`, or the name of a predefined policy.",
  ),
  parameters: z
    .record(z.string(), z.union([z.string().meta(ANY_SCALAR), z.array(text)], "must be text, or a list of text values"))
    .default({})
    .describe(
      "A value for each ${bindParam:…} in the policy and its boundaries. Values are read as text, so 007 stays 007.",
    ),
  boundaries: z
    .array(text)
    .default([])
    .describe(
      "The boundaries that restrict the policy, as paths of files or names from `boundaries`. With several boundaries, the group gets what any one of them allows.",
    ),
  environment: name
    .optional()
    .describe("The id of the one environment in which the binding applies. By default, it applies in all of them."),
});

const group = z.strictObject({
  name,
  description,
  bindings: z.array(binding).default([]).describe("The policies that apply to the group's members."),
});

const user = z.strictObject({
  name: name.refine((value) => !value.includes(":"), "must not contain a colon").meta(ANY_SCALAR),
  groups: z.array(text).default([]).describe("The groups that the user is in."),
});

const assertion = z.strictObject({
  table: tableNameExcept().optional().describe("Tests reading from any bucket of this table, or reading entities."),
  bucket: text.optional().describe("Tests reading from this bucket."),
  record: z
    .record(z.string(), z.unknown())
    .optional()
    .describe("Tests a record that has exactly these fields. If this is left out, the assertion is about any record."),
  field: text.optional().describe("Tests reading this field of the records, which a fieldset may hide."),
  permission: text.optional().describe("Tests the use of this permission, instead of reading records."),
  attributes: z
    .record(z.string(), text)
    .optional()
    .describe("The attributes of the request. This can only be used with `permission`."),
  at: z
    .string()
    .optional()
    .describe(
      "The time of the request, such as 2026-05-04T09:30:00Z. If this is left out, the assertion is about any time from now on.",
    ),
  all: z
    .boolean()
    .optional()
    .describe(
      "Under `can`, requires that every matching request is allowed. By default, one allowed request is enough.",
    ),
});

const test = z.strictObject({
  name: text.describe("The test's name, which should say what it proves."),
  user: text.optional().describe("The user whose access is tested. Give either `user` or `group`."),
  group: text
    .optional()
    .describe("Tests the access of someone who is in this group and no other. Give either `user` or `group`."),
  environment: name
    .optional()
    .describe("The id of the one environment in which the test must pass. By default, it must pass in each."),
  can: z.array(assertion).default([]).describe("The requests that must be allowed."),
  cannot: z.array(assertion).default([]).describe("The requests that must be refused."),
});

const permission = z.strictObject({
  name: z.string().regex(/^[\w.-]+:[\w.-]+:[\w.-]+$/, "must have the form service:resource:action"),
  conditions: z
    .record(
      z.string(),
      z.array(z.enum(["=", "!=", "IN", "NOT IN", "STARTSWITH", "NOT STARTSWITH", "MATCH"])).min(1, "must not be empty"),
    )
    .default({})
    .describe("The attributes that a condition on this permission may test, each with the operators that it allows."),
});

/** The sections (top-level lists) of pail.yaml, each with the schema of one entry. */
export const ENTRY_SCHEMAS = {
  buckets: bucket,
  fieldsets: fieldset,
  routes: route,
  policies: fileEntry,
  boundaries: fileEntry,
  groups: group,
  users: user,
  tests: test,
  permissions: permission,
};

export const WORKSPACE_SCHEMA = z
  .strictObject({
    target: z
      .enum(TARGETS)
      .optional()
      .describe(
        "The system that the workspace describes: a Pail server, which is the default, or Dynatrace's Grail. It decides which tables, built-in buckets, fieldsets and predefined policies exist.",
      ),
    environmentId: name.optional().describe("The value of global:environmentId and of ${global:levelId} in policies."),
    buckets: z.array(bucket).optional().describe("The custom buckets. The built-in ones always exist."),
    fieldsets: z
      .array(fieldset)
      .optional()
      .describe("Sets of sensitive fields, which are hidden from users who lack storage:fieldsets:read for them."),
    routes: z
      .array(route)
      .optional()
      .describe(
        "Rules that choose the bucket or the security context of a new record that names no bucket. The first matching route is used.",
      ),
    policies: z
      .array(fileEntry)
      .optional()
      .describe(
        "Policy files. List a file here to give it another name, or to include it although no binding uses it.",
      ),
    boundaries: z
      .array(fileEntry)
      .optional()
      .describe(
        "Boundary files. List a file here to give it another name, or to include it although no binding uses it.",
      ),
    groups: z.array(group).optional().describe("The groups, and the policies that are bound to them."),
    users: z.array(user).optional().describe("The users, and the groups that they are in."),
    tests: z.array(test).optional().describe("Assertions about who can and cannot do what. `pail test` proves them."),
    rules: z
      .record(z.string(), z.enum(["off", "hint", "info", "warning", "error"]))
      .optional()
      .describe("Changes the severity of lint rules. Each key is the code of a rule. An error cannot be lowered."),
    permissions: z
      .array(permission)
      .optional()
      .describe("Additional permissions that policies may use, which Pail's built-in catalogue does not have."),
  })
  .meta({ title: "Pail workspace", description: "A Pail environment as code: pail.yaml." });

export type Section = keyof typeof ENTRY_SCHEMAS;
export type SectionEntry<S extends Section> = z.output<(typeof ENTRY_SCHEMAS)[S]>;
export type RuleSettings = NonNullable<z.output<typeof WORKSPACE_SCHEMA>["rules"]>;

export function workspaceJsonSchema(): object {
  return z.toJSONSchema(WORKSPACE_SCHEMA, { target: "draft-7", io: "input" });
}
