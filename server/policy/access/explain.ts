/**
 * Explains why a user can or cannot read a table, a bucket or a record. The explanation has a verdict for each level of
 * the access check: the bucket, the table, the record and the fields.
 */

import { quoted } from "../../core/errors.js";
import { type BucketDefinition, DEFAULT_RETENTION_DAYS } from "../catalog/buckets.js";
import { withViewAsEntityType } from "../catalog/entity-types.js";
import { BUCKETS_READ, requireTable, type TableDefinition } from "../catalog/tables.js";
import { fieldsHide } from "./copies.js";
import { describePredicate } from "./describe.js";
import type { Access, Grant } from "./grant.js";
import { decideBucket, decideFieldsets, decideTable, type FieldsetDefinition, type TableDecision } from "./levels.js";
import { anyOf, matches, type RecordFields } from "./predicate.js";
import type { Storage } from "./scope.js";
import { allowStatement, equalsCheck, statementForRecord } from "./suggest.js";

export type Level = "BUCKET" | "TABLE" | "RECORD" | "FIELD";
export type LevelVerdict = "ALLOWED" | "PARTIAL" | "DENIED";

export interface LevelExplanation {
  level: Level;
  verdict: LevelVerdict;
  reason: string;
  /** The statements behind the verdict: those that match or, if none does, those that came closest. */
  grants: Grant[];
  missingPermission?: string;
  /** The smallest statement that would grant what is missing. There is none for a DENY, which no ALLOW overrides. */
  suggestion?: string;
}

export interface Explanation {
  allowed: boolean;
  summary: string;
  missingPermissions: string[];
  levels: LevelExplanation[];
}

export interface Question {
  table: string;
  bucket?: string;
  /** The record's fields. For an entity, they include its view as `entity.type`. */
  record?: RecordFields;
}

const UNDISCLOSED_FIELD_LEVEL: LevelExplanation = {
  level: "FIELD",
  verdict: "PARTIAL",
  reason: "Fieldsets may hide some fields. You may not see which fieldsets apply here.",
  grants: [],
};

/**
 * `storage` must contain only the buckets that the person asking may know about. Any other bucket name is evaluated as
 * if such a bucket existed, so the answer does not reveal whether it does. `maySeeFieldsets` says for which
 * buckets that person may learn which fieldsets cover them.
 */
export function explain(
  access: Access,
  storage: Storage,
  asked: Question,
  now: number,
  maySeeFieldsets: (bucket: BucketDefinition) => boolean = () => true,
): Explanation {
  const question = asked.record ? { ...asked, record: withViewAsEntityType(asked.record) } : asked;
  const table = requireTable(question.table, access.target);
  const target = question.bucket === undefined ? `the table ${table.name}` : `the bucket ${quoted(question.bucket)}`;
  const verdictSentence = (allowed: boolean): string =>
    `${access.subject.name} ${allowed ? "can" : "cannot"} read ${question.record ? "this record in " : ""}${target}.`;
  const withheld = [...(table.bucket ? [BUCKETS_READ] : []), table.readPermission].filter((permission) =>
    access.withheldByToken?.includes(permission),
  );
  if (withheld.length > 0) return explainNarrowedToken(table, withheld, verdictSentence(false));

  const knownBuckets = storage.buckets.filter(
    (bucket) => bucket.table === table.name && (question.bucket ?? bucket.name) === bucket.name,
  );
  const isUnknownBucket = question.bucket !== undefined && knownBuckets.length === 0;
  const buckets = isUnknownBucket
    ? [{ name: question.bucket ?? "", table: table.name, retentionDays: DEFAULT_RETENTION_DAYS }]
    : orDefaultBucket(knownBuckets, table);
  const readable = buckets.filter((bucket) => decideBucket(access, bucket, now).allowed);
  // If no bucket is readable, the other levels are still explained, so that the user learns all that is missing.
  const evaluatedBuckets = readable.length > 0 ? readable : buckets;
  const decisions = (table.bucket ? evaluatedBuckets.map(({ name }) => name) : [undefined]).map((name) =>
    decideTable(access, table, name, now),
  );

  const levels = [
    ...(table.bucket ? [explainBucketLevel(access, buckets, question, now)] : []),
    ...explainTableAndRecordLevels(access, table, decisions, question),
  ];
  if (table.bucket)
    levels.push(
      evaluatedBuckets.every(maySeeFieldsets)
        ? explainFieldLevel(access, storage, evaluatedBuckets, question, now)
        : UNDISCLOSED_FIELD_LEVEL,
    );
  const refusals = levels.filter(({ level, verdict }) => verdict === "DENIED" && level !== "FIELD");
  const restrictions = levels.filter(({ verdict }) => verdict !== "ALLOWED");
  const allowed = refusals.length === 0 && !isUnknownBucket;
  const reasons = (refusals.length > 0 ? refusals : restrictions).map(({ reason }) => reason);
  if (isUnknownBucket && refusals.length === 0)
    reasons.unshift(`The table ${table.name} has no bucket of that name that you can see.`);
  return {
    allowed,
    summary: [verdictSentence(allowed), ...reasons].join(" "),
    missingPermissions: [...new Set(refusals.flatMap(({ missingPermission }) => missingPermission ?? []))],
    levels,
  };
}

/**
 * A user who cannot read a table may know none of its buckets. The default bucket, which is no secret, then stands for
 * them, because with no bucket to evaluate, every permission would seem to be missing and no DENY would be named.
 */
function orDefaultBucket(buckets: readonly BucketDefinition[], table: TableDefinition): readonly BucketDefinition[] {
  return buckets.length === 0 && table.bucket ? [{ ...table.bucket, table: table.name }] : buckets;
}

/** A token that leaves out a permission reads nothing, whatever the policies say, so no statement is cited or suggested. */
function explainNarrowedToken(table: TableDefinition, withheld: string[], verdictSentence: string): Explanation {
  const reason = `Your token is narrowed, and is missing ${withheld.join(" and ")}.`;
  const levels: Level[] = table.bucket ? ["BUCKET", "TABLE", "RECORD", "FIELD"] : ["TABLE", "RECORD"];
  return {
    allowed: false,
    summary: `${verdictSentence} ${reason}`,
    missingPermissions: withheld,
    levels: levels.map((level) => ({ level, verdict: "DENIED", reason, grants: [] })),
  };
}

function explainBucketLevel(
  access: Access,
  buckets: readonly BucketDefinition[],
  question: Question,
  now: number,
): LevelExplanation {
  const permission = "storage:buckets:read";
  const decisions = buckets.map((bucket) => ({ bucket, ...decideBucket(access, bucket, now) }));
  const granted = decisions.filter(({ allowed }) => allowed);
  const grants = [...new Set(decisions.flatMap((decision) => decision.grants))];
  if (granted.length > 0) {
    const names = granted.map(({ bucket, days }) =>
      days < bucket.retentionDays ? `${bucket.name} (its last ${days} days)` : bucket.name,
    );
    const isUnrestricted = decisions.every(({ bucket, days }) => days === bucket.retentionDays);
    return {
      level: "BUCKET",
      verdict: isUnrestricted ? "ALLOWED" : "PARTIAL",
      reason: `${permission} is granted for ${names.join(", ")}.`,
      grants,
    };
  }
  const refused = { level: "BUCKET", verdict: "DENIED", missingPermission: permission } as const;
  // A refusal lists grants only when a DENY matched, so here every bucket is explicitly denied.
  if (decisions.length > 0 && decisions.every((decision) => decision.grants.length > 0)) {
    return { ...refused, reason: `${describeDenial(permission, grants)}.`, grants };
  }
  const check =
    question.bucket === undefined
      ? equalsCheck("storage:table-name", question.table)
      : equalsCheck("storage:bucket-name", question.bucket);
  return {
    ...refused,
    reason: `No ALLOW of ${permission} applies to ${question.bucket === undefined ? "a bucket of this table" : "this bucket"}.`,
    grants: [...grants, ...allowGrants(access, permission)],
    suggestion: allowStatement(permission, [check]),
  };
}

function explainTableAndRecordLevels(
  access: Access,
  table: TableDefinition,
  decisions: TableDecision[],
  question: Question,
): LevelExplanation[] {
  const permission = table.readPermission;
  const grants = distinctGrants(decisions.flatMap((decision) => decision.grants));
  if (decisions.some(({ predicate }) => predicate.kind !== "nothing"))
    return [
      { level: "TABLE", verdict: "ALLOWED", reason: `${permission} is granted.`, grants },
      explainRecordLevel(table, decisions, question),
    ];

  const refused = { verdict: "DENIED", missingPermission: permission } as const;
  const recordLevel: LevelExplanation = {
    ...refused,
    level: "RECORD",
    reason: `No record is visible without ${permission}.`,
    grants: [],
  };
  if (grants.length > 0) {
    const reason = `${describeDenial(permission, grants)}; a DENY on a table ignores its conditions.`;
    return [{ ...refused, level: "TABLE", reason, grants }, recordLevel];
  }
  const reason = `No ALLOW of ${permission} applies.`;
  const suggestion = statementForRecord(table, question.bucket, question.record);
  return [{ ...refused, level: "TABLE", reason, grants: allowGrants(access, permission), suggestion }, recordLevel];
}

/** Explains which records are visible, given that the table's read permission is granted for at least some. */
function explainRecordLevel(
  table: TableDefinition,
  decisions: TableDecision[],
  { bucket, record }: Question,
): LevelExplanation {
  const tableGrants = decisions.flatMap((decision) => decision.grants);
  const grants = distinctGrants(tableGrants);
  const predicate = anyOf(decisions.map((decision) => decision.predicate));
  if (!record) {
    if (decisions.every((decision) => decision.predicate.kind === "everything"))
      return { level: "RECORD", verdict: "ALLOWED", reason: "Every record is visible.", grants };
    const reason =
      predicate.kind === "everything"
        ? "Only some buckets show every record."
        : `Only records where ${describePredicate(predicate)} are visible.`;
    return { level: "RECORD", verdict: "PARTIAL", reason, grants };
  }
  const matchingGrants = distinctGrants(tableGrants.filter((entry) => matches(entry.predicate, record)));
  if (matchingGrants.length > 0)
    return {
      level: "RECORD",
      verdict: "ALLOWED",
      reason: "The record matches the conditions.",
      grants: matchingGrants,
    };
  return {
    level: "RECORD",
    verdict: "DENIED",
    reason: `The record does not match the condition ${describePredicate(predicate)}.`,
    grants,
    missingPermission: table.readPermission,
    suggestion: statementForRecord(table, bucket, record),
  };
}

/** The explanation names only fields that the question itself names, so that it reveals no hidden field's name. */
function explainFieldLevel(
  access: Access,
  storage: Storage,
  buckets: readonly BucketDefinition[],
  question: Question,
  now: number,
): LevelExplanation {
  const permission = "storage:fieldsets:read";
  const askedFields = question.record && Object.keys(question.record);
  const hides = ({ fields }: FieldsetDefinition, field: string): boolean =>
    fieldsHide(access, fields, question.table, field, question.record ?? {});
  const decisions = buckets
    .flatMap((bucket) => decideFieldsets(access, storage.fieldsets, bucket, now))
    .filter(({ fieldset }) => askedFields?.some((field) => hides(fieldset, field)) ?? true);
  const grants = [...new Set(decisions.flatMap((decision) => decision.grants))];
  const refused = decisions.filter(({ allowed }) => !allowed);
  if (refused.length === 0) return { level: "FIELD", verdict: "ALLOWED", reason: "No field is hidden.", grants };
  const names = [...new Set(refused.map(({ fieldset }) => fieldset.name))];
  const hidden = askedFields?.filter((field) => refused.some(({ fieldset }) => hides(fieldset, field)));
  const checks = [
    { attribute: "storage:fieldset-name", test: { kind: "in", values: names, negated: false } } as const,
    question.bucket === undefined
      ? equalsCheck("storage:table-name", question.table)
      : equalsCheck("storage:bucket-name", question.bucket),
  ];
  const consequence = hidden ? `these fields are absent: ${hidden.map(quoted).join(", ")}` : "some fields are absent";
  if (access.withheldByToken?.includes(permission)) {
    const reason = `Your token is narrowed, and is missing ${permission}, so ${consequence}.`;
    return { level: "FIELD", verdict: "PARTIAL", reason, grants, missingPermission: permission };
  }
  return {
    level: "FIELD",
    verdict: "PARTIAL",
    reason: `Without ${permission} for ${names.map(quoted).join(", ")}, ${consequence}.`,
    grants,
    missingPermission: permission,
    suggestion: refused.some((decision) => decision.grants.length > 0) ? undefined : allowStatement(permission, checks),
  };
}

function distinctGrants(entries: TableDecision["grants"]): Grant[] {
  return [...new Set(entries.map(({ grant }) => grant))];
}

function allowGrants(access: Access, permission: string): Grant[] {
  return (access.grants.get(permission) ?? []).filter((grant) => grant.effect === "ALLOW");
}

function describeDenial(permission: string, grants: readonly Grant[]): string {
  const places = grants.map(({ source }) => `${quoted(source.policy)}, line ${source.line}`);
  return `${permission} is denied by ${[...new Set(places)].join(" and ")}`;
}
