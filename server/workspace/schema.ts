/** The shape of pail.yaml. pail.schema.json is made from it. */
import { z } from "zod";
import { DEFAULT_RETENTION_DAYS, MAX_RETENTION_DAYS } from "../policy/catalog/buckets.js";
import { ENTITIES_TABLE, SYSTEM_TABLE, TABLES } from "../policy/catalog/tables.js";

/** The loader reads `007` as text, so an editor must not flag it as a number. */
const AS_WRITTEN = { type: ["string", "number", "boolean"] };

const text = z.string().min(1, "must not be empty").meta(AS_WRITTEN);
const name = text
  .max(200, "must have at most 200 characters")
  .refine((value) => value === value.trim(), "must not start or end with a blank")
  .refine((value) => !/\p{Cc}/u.test(value) && value.isWellFormed(), "must not hold a control character")
  .meta(AS_WRITTEN);
const description = z.string().optional().describe("A note for readers.");
const days = z.int().min(1).max(MAX_RETENTION_DAYS);

function tableBut(...left: string[]): z.ZodEnum<Record<string, string>> {
  return z.enum(TABLES.map((table) => table.name).filter((table) => !left.includes(table)));
}

const bucket = z.strictObject({
  name: text.describe("3 to 100 of a-z, 0-9, _ and -. It starts with a letter, and not with default_ or dt_."),
  table: tableBut(SYSTEM_TABLE, ENTITIES_TABLE).describe("The table that the bucket belongs to."),
  displayName: text.optional().describe("A name for people."),
  retentionDays: days.default(DEFAULT_RETENTION_DAYS).describe("How long records are kept."),
  includedQueryDays: days.optional().describe('How far back a grant with query-consumption = "INCLUDED" reads.'),
  searchIndex: z.boolean().optional().describe("Index the records' text: faster search, slower ingest."),
});

const fieldset = z.strictObject({
  name: name.describe("What storage:fieldset-name tests."),
  fields: z.array(text).min(1, "must not be empty").describe("The sensitive fields. Their dotted children count too."),
  tables: z.array(tableBut(ENTITIES_TABLE)).optional().describe("It covers every bucket of these tables."),
  buckets: z.array(text).optional().describe("It covers these buckets too. With neither list, it covers all."),
});

const route = z.strictObject({
  table: tableBut(SYSTEM_TABLE, ENTITIES_TABLE).describe("The table whose new records it looks at."),
  when: z
    .record(z.string(), z.unknown())
    .optional()
    .describe("A filter, such as { field: k8s.namespace.name, equals: checkout }. Without it, every record."),
  bucket: text.optional().describe("Where the record goes."),
  securityContext: text.optional().describe("What the record's dt.security_context is set to."),
});

const document = z.strictObject({
  name: name.describe("Its name on the server."),
  file: text.describe("Its path, from the folder of pail.yaml."),
  description,
});

const binding = z.strictObject({
  policy: text.describe("A file, a name from `policies`, or a predefined policy's name."),
  parameters: z
    .record(z.string(), z.union([z.string().meta(AS_WRITTEN), z.array(text)], "must be text, or a list of texts"))
    .default({})
    .describe("The values of ${bindParam:…}. Each stays the text as written."),
  boundaries: z.array(text).default([]).describe("Files, or names from `boundaries`. Several add up."),
});

const group = z.strictObject({
  name,
  description,
  bindings: z.array(binding).default([]).describe("The policies that its members hold."),
});

const user = z.strictObject({
  name: name.refine((value) => !value.includes(":"), "must not hold a colon").meta(AS_WRITTEN),
  groups: z.array(text).default([]).describe("The groups that the user is in."),
});

const assertion = z.strictObject({
  table: tableBut().optional().describe("Any bucket of this table, or the entities."),
  bucket: text.optional().describe("This bucket."),
  record: z.record(z.string(), z.unknown()).optional().describe("A record with just these fields. Without it, any."),
  field: text.optional().describe("Asks about this field of the records, which a fieldset may hide."),
  permission: text.optional().describe("Asks about a permission, in place of records."),
  attributes: z.record(z.string(), text).optional().describe("The request's attributes, with `permission`."),
  at: z.string().optional().describe("An instant, such as 2026-05-04T09:30:00Z. Without it, any from now on."),
  all: z.boolean().optional().describe("In `can`: every record that fits must be allowed, and not just some."),
});

const test = z.strictObject({
  name: text.describe("What the test shows."),
  user: text.optional().describe("Whom it is about."),
  group: text.optional().describe("In place of `user`: a member of just this group."),
  can: z.array(assertion).default([]).describe("What must be allowed."),
  cannot: z.array(assertion).default([]).describe("What must be refused."),
});

const permission = z.strictObject({
  name: z.string().regex(/^[\w.-]+:[\w.-]+:[\w.-]+$/, "must have the form service:resource:action"),
  conditions: z
    .record(
      z.string(),
      z.array(z.enum(["=", "!=", "IN", "NOT IN", "STARTSWITH", "NOT STARTSWITH", "MATCH"])).min(1, "must not be empty"),
    )
    .default({})
    .describe("Each attribute that it takes, with its operators."),
});

/** The lists of pail.yaml, each with the shape of one entry. */
export const ENTRIES = {
  buckets: bucket,
  fieldsets: fieldset,
  routes: route,
  policies: document,
  boundaries: document,
  groups: group,
  users: user,
  tests: test,
  permissions: permission,
};

export const WORKSPACE_SCHEMA = z
  .strictObject({
    environmentId: name.optional().describe("What global:environmentId and ${global:levelId} are."),
    buckets: z.array(bucket).optional().describe("The custom buckets. The built-in ones always exist."),
    fieldsets: z.array(fieldset).optional().describe("Fields that are hidden without storage:fieldsets:read."),
    routes: z.array(route).optional().describe("Where records that name no bucket go. The first match wins."),
    policies: z.array(document).optional().describe("Gives a policy file another name, or lists an unbound one."),
    boundaries: z.array(document).optional().describe("Gives a boundary file another name, or lists an unused one."),
    groups: z.array(group).optional().describe("Groups, and the policies bound to them."),
    users: z.array(user).optional().describe("Users, and their groups."),
    tests: z.array(test).optional().describe("What `pail test` proves."),
    rules: z
      .record(z.string(), z.enum(["off", "hint", "info", "warning", "error"]))
      .optional()
      .describe("The severity of lint rules, by code."),
    permissions: z.array(permission).optional().describe("Permissions that Pail's catalogue lacks."),
  })
  .meta({ title: "Pail workspace", description: "A Pail environment as code: pail.yaml." });

export type Section = keyof typeof ENTRIES;
export type Entry<S extends Section> = z.output<(typeof ENTRIES)[S]>;
export type RuleSettings = NonNullable<z.output<typeof WORKSPACE_SCHEMA>["rules"]>;

export function workspaceJsonSchema(): object {
  return z.toJSONSchema(WORKSPACE_SCHEMA, { target: "draft-7", io: "input" });
}
