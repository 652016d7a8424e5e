/**
 * Keeps a copied value behind the fieldset of its original.
 *
 * Ingest gives a log record fields that repeat others: `content` repeats `msg`, and `loglevel` repeats `level`. A
 * fieldset on either must hide both. But the names alone do not show a copy, because a plain line or an older record
 * has a `content` of its own. So each record is judged by its values. With `msg` hidden:
 *
 *   { "msg": "card 4111", "content": "card 4111" }     both are hidden
 *   { "msg": "card 4111", "content": "paid" }          only `msg` is hidden
 *   { "content": "paid" }                              nothing is hidden
 *
 * server/store/sql/copies.ts does the same in SQL, and a property test holds the two equal.
 */
import { CONTENT_SOURCES, LEVEL_SOURCES, TIME_SOURCES, withoutFinalLineBreaks } from "../catalog/log-fields.js";
import { LEVEL_NAMES, OTEL_SEVERITIES, PINO_LEVELS, SYSLOG_SEVERITIES, statusOfLevel } from "../catalog/log-levels.js";
import type { Access } from "./grant.js";
import { isHidden } from "./levels.js";
import type { RecordFields } from "./predicate.js";

/** A field that ingest derives, and the fields that can hold the same value. */
export interface CopyRule {
  derived: string;
  sources: readonly string[];
  /** `text` means the same text but for final line breaks. `level` means a pair that is in `LEVEL_PAIRS`. */
  comparison: "text" | "level";
}

/** A rule that concerns a user, because at least one of its fields is hidden from them by name. */
export interface HiddenCopy extends CopyRule {
  /** The sources that are hidden by name. */
  hiddenSources: readonly string[];
  isDerivedHidden: boolean;
}

const LOG_COPY_RULES: readonly CopyRule[] = [
  { derived: "content", sources: CONTENT_SOURCES.filter((name) => name !== "content"), comparison: "text" },
  { derived: "loglevel", sources: LEVEL_SOURCES.filter((name) => name !== "loglevel"), comparison: "level" },
  { derived: "unparsed_timestamp", sources: TIME_SOURCES, comparison: "text" },
];

/** Each value that can stand for a level, in lower case, then a space, then the level: "warning WARN", "50 ERROR". */
export const LEVEL_PAIRS: ReadonlySet<string> = new Set([
  ...[...LEVEL_NAMES, ...SYSLOG_SEVERITIES, ...PINO_LEVELS, ...OTEL_SEVERITIES].flatMap(([text, level]) => [
    `${text} ${level}`,
    `${statusOfLevel(level).toLowerCase()} ${level}`,
  ]),
  "none NONE",
]);

/**
 * Returns the rules that can hide more fields in a record of the table, given the fields that are hidden by name. Grail
 * hides fields by name alone, so a proof about Grail gets no rule.
 */
export function hiddenCopies({ target }: Access, table: string, hidden: readonly string[]): HiddenCopy[] {
  if (target === "grail" || table !== "logs" || hidden.length === 0) return [];
  return LOG_COPY_RULES.map((rule) => ({
    ...rule,
    hiddenSources: rule.sources.filter((source) => isHidden(source, hidden)),
    isDerivedHidden: isHidden(rule.derived, hidden),
  })).filter(({ hiddenSources, isDerivedHidden }) => isDerivedHidden || hiddenSources.length > 0);
}

/** Whether a field of this record is hidden, either by its name or because it repeats a field that is. */
export function isHiddenInRecord(
  field: string,
  record: RecordFields,
  hidden: readonly string[],
  copies: readonly HiddenCopy[],
): boolean {
  if (isHidden(field, hidden)) return true;
  return copies.some(
    (copy) =>
      (field === copy.derived || (copy.sources.includes(field) && matchesDerived(copy, field, record))) &&
      (copy.isDerivedHidden || copy.hiddenSources.some((source) => matchesDerived(copy, source, record))),
  );
}

/** Whether a fieldset with these fields hides a field of a record of the table. */
export function fieldsHide(
  access: Access,
  fields: readonly string[],
  table: string,
  field: string,
  record: RecordFields,
): boolean {
  return isHiddenInRecord(field, record, fields, hiddenCopies(access, table, fields));
}

/** Returns one small record for each way in which hiding these fields can hide `field` as a copy. */
export function recordsWithHiddenCopy(
  access: Access,
  fields: readonly string[],
  table: string,
  field: string,
): RecordFields[] {
  return hiddenCopies(access, table, fields)
    .filter(({ derived, sources }) => field === derived || sources.includes(field))
    .flatMap(({ derived, hiddenSources, isDerivedHidden, comparison }) => {
      const value = comparison === "level" ? "INFO" : "example";
      const hiddenFields = isDerivedHidden ? [derived, ...hiddenSources] : hiddenSources;
      return hiddenFields.map((hiddenField) => ({ [hiddenField]: value, [derived]: value, [field]: value }));
    });
}

function matchesDerived({ derived, comparison }: CopyRule, source: string, record: RecordFields): boolean {
  const value = record[source];
  const derivedValue = record[derived];
  if (typeof derivedValue !== "string") return false;
  if (comparison === "text") return typeof value === "string" && withoutFinalLineBreaks(value) === derivedValue;
  const isScalar = typeof value === "string" || typeof value === "number";
  return isScalar && LEVEL_PAIRS.has(`${String(value).toLowerCase()} ${derivedValue}`);
}
