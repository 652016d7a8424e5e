import { parseDateTime } from "../core/calendar.js";
import { quoted } from "../core/errors.js";
import { isObject } from "../core/storable.js";
import type { Fields } from "../policy/access/predicate.js";
import { BUCKETS_READ } from "../policy/analysis/actions.js";
import type { Assertion } from "../policy/analysis/assertion.js";
import { type BucketDefinition, canonicalBucketName } from "../policy/catalog/buckets.js";
import { type Catalog, fieldOf } from "../policy/catalog/catalog.js";
import { ADMIN_USER } from "../policy/catalog/predefined-policies.js";
import { ENTITIES_TABLE, tableReadBy } from "../policy/catalog/tables.js";
import { didYouMean } from "../policy/lint/spelling.js";
import type { Span } from "../policy/syntax/span.js";
import { groupNames } from "./load-groups.js";
import { referToBucket } from "./load-storage.js";
import { declared, namesIn, type Reading, refer, report } from "./reading.js";
import type { Entry } from "./schema.js";
import type { WorkspaceTest } from "./workspace.js";
import type { Path } from "./yaml.js";

type Given = Entry<"tests">["can"][number];

export function loadTests(reading: Reading, buckets: readonly BucketDefinition[], catalog: Catalog): WorkspaceTest[] {
  const { spanAt, keySpanAt } = reading.yaml;
  const users = new Set([ADMIN_USER, ...namesIn(reading, "users")]);
  const groups = groupNames(reading);

  function refuse(path: Path, message: string): undefined {
    report(reading, "invalid-workspace", spanAt(path), message);
  }

  function tableOf(given: Given, path: Path): string | undefined {
    if (given.attributes) return refuse(path, "`attributes` goes with `permission`. A record's fields go in `record`.");
    if (given.table === ENTITIES_TABLE && given.field !== undefined)
      return refuse([...path, "field"], "Entities have no fieldsets, so no field of theirs is hidden.");
    if (given.bucket === undefined)
      return given.table ?? refuse(path, "An assertion needs `table`, `bucket` or `permission`.");
    return referToBucket(reading, buckets, canonicalBucketName(given.bucket), [...path, "bucket"], given.table)?.table;
  }

  /** A misspelt name would make any `cannot` pass. */
  function isKnown(what: string, name: string, names: readonly string[], span: Span): boolean {
    if (names.includes(name)) return true;
    const { advice, fix } = didYouMean({ text: name, span }, names);
    report(reading, "unknown-name", span, `${what} ${quoted(name)}.${advice}`, fix);
    return false;
  }

  /** No condition tests a field that is named like its attribute, so that too would make any `cannot` pass. */
  function isField(key: string, path: Path): boolean {
    if (!/^storage:/i.test(key)) return true;
    const field = fieldOf(`storage:${key.slice("storage:".length).trim()}`);
    const message = field
      ? `A record's fields have no \`storage:\` in front. Write ${quoted(field)}.`
      : `${quoted(key)} is no field of a record. Say where the record lies with \`bucket\` or \`table\`.`;
    report(reading, "invalid-workspace", keySpanAt(path), message);
    return false;
  }

  function assertion(expect: Assertion["expect"], given: Given, path: Path): Assertion | undefined {
    const { permission, attributes = {}, bucket, record, field, all } = given;
    const at = given.at === undefined ? undefined : parseDateTime(given.at);
    if (given.at !== undefined && at === undefined)
      return refuse([...path, "at"], "`at` must be a date and time with a zone, such as 2026-05-04T09:30:00Z.");
    if (all && expect === "cannot")
      return refuse([...path, "all"], "`all` goes with `can`. A `cannot` is always about all.");
    if (permission === undefined) {
      const table = tableOf(given, path);
      const misnamed = Object.keys(record ?? {}).filter((key) => !isField(key, [...path, "record", key]));
      if (table === undefined || misnamed.length > 0) return undefined;
      return {
        expect,
        all,
        at,
        table,
        bucket: bucket && canonicalBucketName(bucket),
        record: record && flat(record),
        field,
      };
    }
    if ([given.table, bucket, record, field].some((value) => value !== undefined))
      return refuse(path, "`permission` goes with `attributes`, and not with `table`, `bucket`, `record` or `field`.");
    if (permission === BUCKETS_READ || tableReadBy(permission))
      return refuse([...path, "permission"], "Reading takes two permissions. Ask about it with `table` or `bucket`.");
    if (!isKnown("The catalogue has no permission", permission, [...catalog.keys()], spanAt([...path, "permission"])))
      return undefined;
    const taken = [...(catalog.get(permission)?.keys() ?? [])];
    const unknown = Object.keys(attributes).filter(
      (name) => !isKnown(`${permission} takes no attribute`, name, taken, keySpanAt([...path, "attributes", name])),
    );
    return unknown.length > 0 ? undefined : { expect, all, at, permission, attributes };
  }

  return declared(reading, "tests").map(({ entry, path }) => {
    const { name, user, group, span } = entry;
    if ((user === undefined) === (group === undefined))
      refuse([...path, "name"], "A test needs `user` or `group`, not both.");
    if (user !== undefined) refer(reading, "user", user, users, [...path, "user"]);
    if (group !== undefined) refer(reading, "group", group, groups, [...path, "group"]);
    if (entry.can.length + entry.cannot.length === 0)
      refuse([...path, "name"], "This test asserts nothing. Give it `can` or `cannot`.");
    const assertions = (["can", "cannot"] as const).flatMap((expect) =>
      entry[expect].flatMap((given, index) => {
        const made = assertion(expect, given, [...path, expect, index]);
        return made ? [{ ...made, span: spanAt([...path, expect, index]) }] : [];
      }),
    );
    return { name, user, group, span, assertions };
  });
}

/** Nested mappings flatten to dotted names, as in an ingested record. */
function flat(record: Record<string, unknown>, prefix = ""): Fields {
  return Object.fromEntries(
    Object.entries(record).flatMap(([key, value]) =>
      isObject(value) ? Object.entries(flat(value, `${prefix}${key}.`)) : [[prefix + key, value]],
    ),
  );
}
