/** Loads the `tests` section of pail.yaml, which holds the `can` and `cannot` assertions that `pail test` proves. */
import { parseDateTime } from "../../core/calendar.js";
import { quoted } from "../../core/errors.js";
import { isObject } from "../../core/storable.js";
import type { RecordFields } from "../../policy/access/predicate.js";
import { hasBuiltInAdmin } from "../../policy/analysis/access-model.js";
import type { Assertion } from "../../policy/analysis/assertion.js";
import { type BucketDefinition, canonicalBucketName } from "../../policy/catalog/buckets.js";
import { type Catalog, recordFieldName } from "../../policy/catalog/catalog.js";
import { ADMIN_USER } from "../../policy/catalog/predefined-policies.js";
import { BUCKETS_READ, ENTITIES_TABLE, findTable, tableReadBy } from "../../policy/catalog/tables.js";
import { didYouMean } from "../../policy/lint/message-text.js";
import type { TextSpan } from "../../policy/syntax/span.js";
import type { WorkspaceTest } from "../workspace.js";
import { groupNames } from "./groups-and-users.js";
import { checkReference, checkTableExists, type LoadContext, reportError } from "./load-context.js";
import type { YamlPath } from "./parse-yaml.js";
import type { SectionEntry } from "./schema.js";
import { declaredEntries, namesInSection } from "./section-entries.js";
import { resolveBucket } from "./storage.js";

type AssertionEntry = SectionEntry<"tests">["can"][number];

export function loadTests(
  context: LoadContext,
  buckets: readonly BucketDefinition[],
  catalog: Catalog,
): WorkspaceTest[] {
  const { spanAt, keySpanAt } = context.yaml;
  const users = new Set([
    ...(hasBuiltInAdmin(context) ? [ADMIN_USER] : []),
    ...namesInSection(context, "users"),
    ...(context.account?.users ?? []),
  ]);
  const groups = groupNames(context);

  function reportInvalid(path: YamlPath, message: string): undefined {
    reportError(context, "invalid-workspace", spanAt(path), message);
  }

  /** Returns the table that an assertion about records refers to, or undefined if the assertion is invalid. */
  function resolveTable(written: AssertionEntry, path: YamlPath): string | undefined {
    if (written.attributes)
      return reportInvalid(
        path,
        "`attributes` can only be used with `permission`. Put a record's fields under `record`.",
      );
    if (written.table !== undefined && !checkTableExists(context, written.table, [...path, "table"])) return undefined;
    if (written.table === ENTITIES_TABLE && written.field !== undefined)
      return reportInvalid(
        [...path, "field"],
        "Fieldsets do not apply to entities, so their fields are never hidden. Remove `field`.",
      );
    if (written.table !== undefined && written.field !== undefined && !findTable(written.table, context.target)?.bucket)
      return reportInvalid(
        [...path, "field"],
        `Pail cannot tell which fields of ${written.table} are hidden. Remove \`field\`.`,
      );
    if (written.bucket === undefined)
      return written.table ?? reportInvalid(path, "An assertion needs `table`, `bucket` or `permission`.");
    return resolveBucket(context, buckets, canonicalBucketName(written.bucket), [...path, "bucket"], written.table)
      ?.table;
  }

  /** Reports an unknown name. If a misspelt name were accepted, every `cannot` with that name would pass. */
  function checkKnownName(messageStart: string, name: string, names: readonly string[], span: TextSpan): boolean {
    if (names.includes(name)) return true;
    const { advice, fix } = didYouMean({ text: name, span }, names);
    reportError(context, "unknown-name", span, `${messageStart} ${quoted(name)}.${advice}`, fix);
    return false;
  }

  /**
   * Reports a record field that is written like a policy attribute, such as `storage:host.name` for `host.name`. No
   * condition would test such a field, so every `cannot` with it would pass.
   */
  function checkFieldName(key: string, path: YamlPath): boolean {
    if (!/^storage:/i.test(key)) return true;
    const field = recordFieldName(`storage:${key.slice("storage:".length).trim()}`);
    const message = field
      ? `A record's field is named without the \`storage:\` prefix. Write ${quoted(field)}.`
      : `${quoted(key)} is not a field of a record. Use \`bucket\` or \`table\` to say where the record is stored.`;
    reportError(context, "invalid-workspace", keySpanAt(path), message);
    return false;
  }

  function loadAssertion(expect: Assertion["expect"], written: AssertionEntry, path: YamlPath): Assertion | undefined {
    const { permission, attributes = {}, bucket, record, field, all } = written;
    const at = written.at === undefined ? undefined : parseDateTime(written.at);
    if (written.at !== undefined && at === undefined)
      return reportInvalid([...path, "at"], "`at` must be a date and time with a zone, such as 2026-05-04T09:30:00Z.");
    if (all && expect === "cannot")
      return reportInvalid(
        [...path, "all"],
        "`all` can only be used under `can`. A `cannot` already covers every matching request.",
      );
    if (permission === undefined) {
      const table = resolveTable(written, path);
      const misnamed = Object.keys(record ?? {}).filter((key) => !checkFieldName(key, [...path, "record", key]));
      if (table === undefined || misnamed.length > 0) return undefined;
      return {
        expect,
        all,
        at,
        table,
        bucket: bucket && canonicalBucketName(bucket),
        record: record && flattenRecord(record),
        field,
      };
    }
    if ([written.table, bucket, record, field].some((value) => value !== undefined))
      return reportInvalid(
        path,
        "`permission` cannot be combined with `table`, `bucket`, `record` or `field`. Describe the request with `attributes`.",
      );
    if (permission === BUCKETS_READ || tableReadBy(permission))
      return reportInvalid(
        [...path, "permission"],
        "Reading records needs two permissions, one for the table and one for the bucket. Test it with `table` or `bucket` instead of `permission`.",
      );
    if (
      !checkKnownName(
        "The catalogue has no permission",
        permission,
        [...catalog.keys()],
        spanAt([...path, "permission"]),
      )
    )
      return undefined;
    const knownAttributes = [...(catalog.get(permission)?.keys() ?? [])];
    const unknown = Object.keys(attributes).filter(
      (name) =>
        !checkKnownName(
          `${permission} takes no attribute`,
          name,
          knownAttributes,
          keySpanAt([...path, "attributes", name]),
        ),
    );
    return unknown.length > 0 ? undefined : { expect, all, at, permission, attributes };
  }

  return declaredEntries(context, "tests").map(({ entry, path }) => {
    const { name, user, group, environment, span } = entry;
    if ((user === undefined) === (group === undefined))
      reportInvalid([...path, "name"], "A test needs either `user` or `group`, but not both.");
    if (user !== undefined) checkReference(context, "user", user, users, [...path, "user"]);
    if (group !== undefined) checkReference(context, "group", group, groups, [...path, "group"]);
    if (entry.can.length + entry.cannot.length === 0)
      reportInvalid([...path, "name"], "This test asserts nothing. Give it `can` or `cannot`.");
    const assertions = (["can", "cannot"] as const).flatMap((expect) =>
      entry[expect].flatMap((written, index) => {
        const assertion = loadAssertion(expect, written, [...path, expect, index]);
        return assertion ? [{ ...assertion, span: spanAt([...path, expect, index]) }] : [];
      }),
    );
    return { name, user, group, environment, span, assertions };
  });
}

/** Flattens nested mappings to dotted names, as ingest does: `{ host: { name } }` becomes `host.name`. */
function flattenRecord(record: Record<string, unknown>, prefix = ""): RecordFields {
  return Object.fromEntries(
    Object.entries(record).flatMap(([key, value]) =>
      isObject(value) ? Object.entries(flattenRecord(value, `${prefix}${key}.`)) : [[prefix + key, value]],
    ),
  );
}
