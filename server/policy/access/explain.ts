import { quoted } from "../../core/errors.js";
import { type BucketDefinition, DEFAULT_RETENTION_DAYS } from "../catalog/buckets.js";
import { requireTable, type TableDefinition } from "../catalog/tables.js";
import { describePredicate } from "./describe.js";
import type { Access, Grant } from "./grant.js";
import { decideBucket, decideFieldsets, decideTable, isHidden, type TableDecision } from "./levels.js";
import { anyOf, type Fields, matches } from "./predicate.js";
import type { Storage } from "./scope.js";
import { allowStatement, equalsCheck, statementForRecord } from "./suggest.js";

export type Level = "BUCKET" | "TABLE" | "RECORD" | "FIELD";
export type LevelVerdict = "ALLOWED" | "PARTIAL" | "DENIED";

export interface LevelExplanation {
  level: Level;
  verdict: LevelVerdict;
  reason: string;
  /** The statements that decide: those that hold or, where none does, those that came closest. */
  grants: Grant[];
  missingPermission?: string;
  /** The smallest statement that would grant what is missing. None can outweigh a DENY. */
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
  /** For an entity, with its view as `entity.type`. */
  record?: Fields;
}

/**
 * Why a user can or cannot read. Give it only the buckets that the asker may know of: any other name is judged as
 * if there were such a bucket, so the answer is the same whether or not there is.
 */
export function explain(access: Access, storage: Storage, question: Question, now: number): Explanation {
  const table = requireTable(question.table);
  const known = storage.buckets.filter(
    (bucket) => bucket.table === table.name && (question.bucket ?? bucket.name) === bucket.name,
  );
  const unknown = question.bucket !== undefined && known.length === 0;
  const buckets = unknown
    ? [{ name: question.bucket ?? "", table: table.name, retentionDays: DEFAULT_RETENTION_DAYS }]
    : known;
  const readable = buckets.filter((bucket) => decideBucket(access, bucket, now).allowed);
  const tried = readable.length > 0 ? readable : buckets;
  const decisions = (table.bucket ? tried.map(({ name }) => name) : [undefined]).map((name) =>
    decideTable(access, table, name, now),
  );

  const levels = [
    ...(table.bucket ? [explainBucketLevel(access, buckets, question, now)] : []),
    ...explainTableAndRecordLevels(access, table, decisions, question),
    ...(table.bucket ? [explainFieldLevel(access, storage, tried, question, now)] : []),
  ];
  const refusals = levels.filter(({ level, verdict }) => verdict === "DENIED" && level !== "FIELD");
  const limits = levels.filter(({ verdict }) => verdict !== "ALLOWED");
  const allowed = refusals.length === 0 && !unknown;
  const place = question.bucket === undefined ? `the table ${table.name}` : `the bucket ${quoted(question.bucket)}`;
  const reasons = (refusals.length > 0 ? refusals : limits).map(({ reason }) => reason);
  if (unknown && refusals.length === 0) reasons.unshift(`The table ${table.name} has no such bucket that you can see.`);
  return {
    allowed,
    summary: [
      `${access.subject.name} ${allowed ? "can" : "cannot"} read ${question.record ? "this record in " : ""}${place}.`,
      ...reasons,
    ].join(" "),
    missingPermissions: [...new Set(refusals.flatMap(({ missingPermission }) => missingPermission ?? []))],
    levels,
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
    const whole = decisions.every(({ bucket, days }) => days === bucket.retentionDays);
    return {
      level: "BUCKET",
      verdict: whole ? "ALLOWED" : "PARTIAL",
      reason: `${permission} is granted for ${names.join(", ")}.`,
      grants,
    };
  }
  const refused = { level: "BUCKET", verdict: "DENIED", missingPermission: permission } as const;
  if (decisions.length > 0 && decisions.every((decision) => decision.grants.length > 0)) {
    return { ...refused, reason: `${describeDenial(permission, grants)}.`, grants };
  }
  const check =
    question.bucket === undefined
      ? equalsCheck("storage:table-name", question.table)
      : equalsCheck("storage:bucket-name", question.bucket);
  return {
    ...refused,
    reason: `No ALLOW of ${permission} reaches ${question.bucket === undefined ? "a bucket of this table" : "this bucket"}.`,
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
  const suggestion = statementForRecord(table, question.bucket, question.record);
  const held = decisions.flatMap((decision) => decision.grants);
  const grants = [...new Set(held.map(({ grant }) => grant))];
  const predicate = anyOf(decisions.map((decision) => decision.predicate));
  if (predicate.kind === "nothing") {
    const refused = { verdict: "DENIED", missingPermission: permission } as const;
    const tableLevel: LevelExplanation =
      grants.length > 0
        ? {
            ...refused,
            level: "TABLE",
            reason: `${describeDenial(permission, grants)}; a DENY on a table ignores its conditions.`,
            grants,
          }
        : {
            ...refused,
            level: "TABLE",
            reason: `No ALLOW of ${permission} applies.`,
            grants: allowGrants(access, permission),
            suggestion,
          };
    return [tableLevel, { ...refused, level: "RECORD", reason: "So no record is visible.", grants: [] }];
  }
  const tableLevel: LevelExplanation = {
    level: "TABLE",
    verdict: "ALLOWED",
    reason: `${permission} is granted.`,
    grants,
  };
  const { record } = question;
  const condition = describePredicate(predicate);
  if (!record) {
    const whole = decisions.every((decision) => decision.predicate.kind === "everything");
    const some =
      predicate.kind === "everything"
        ? "Only some buckets show every record."
        : `Only records where ${condition} are visible.`;
    return [
      tableLevel,
      {
        level: "RECORD",
        verdict: whole ? "ALLOWED" : "PARTIAL",
        reason: whole ? "Every record is visible." : some,
        grants,
      },
    ];
  }
  const showing = [...new Set(held.filter((entry) => matches(entry.predicate, record)).map(({ grant }) => grant))];
  if (showing.length > 0)
    return [
      tableLevel,
      { level: "RECORD", verdict: "ALLOWED", reason: "The record meets the conditions.", grants: showing },
    ];
  const reason = `The record does not meet ${condition}.`;
  return [
    tableLevel,
    { level: "RECORD", verdict: "DENIED", reason, grants, missingPermission: permission, suggestion },
  ];
}

/** Names no field but those that the question itself names. */
function explainFieldLevel(
  access: Access,
  storage: Storage,
  buckets: readonly BucketDefinition[],
  question: Question,
  now: number,
): LevelExplanation {
  const permission = "storage:fieldsets:read";
  const asked = question.record && Object.keys(question.record);
  const decisions = buckets
    .flatMap((bucket) => decideFieldsets(access, storage.fieldsets, bucket, now))
    .filter(({ fieldset }) => asked?.some((field) => isHidden(field, fieldset.fields)) ?? true);
  const grants = [...new Set(decisions.flatMap((decision) => decision.grants))];
  const refused = decisions.filter(({ allowed }) => !allowed);
  if (refused.length === 0) return { level: "FIELD", verdict: "ALLOWED", reason: "No field is hidden.", grants };
  const names = [...new Set(refused.map(({ fieldset }) => fieldset.name))];
  const hidden = asked?.filter((field) => refused.some(({ fieldset }) => isHidden(field, fieldset.fields)));
  const checks = [
    { attribute: "storage:fieldset-name", test: { kind: "in", values: names, negated: false } } as const,
    question.bucket === undefined
      ? equalsCheck("storage:table-name", question.table)
      : equalsCheck("storage:bucket-name", question.bucket),
  ];
  return {
    level: "FIELD",
    verdict: "PARTIAL",
    reason: `Without ${permission} for ${names.map(quoted).join(", ")}, ${hidden ? `these fields are absent: ${hidden.map(quoted).join(", ")}` : "some fields are absent"}.`,
    grants,
    missingPermission: permission,
    suggestion: refused.some((decision) => decision.grants.length > 0) ? undefined : allowStatement(permission, checks),
  };
}

function allowGrants(access: Access, permission: string): Grant[] {
  return (access.grants.get(permission) ?? []).filter((grant) => grant.effect === "ALLOW");
}

function describeDenial(permission: string, grants: readonly Grant[]): string {
  const places = grants.map(({ source }) => `${quoted(source.policy)}, line ${source.line}`);
  return `${permission} is denied by ${[...new Set(places)].join(" and ")}`;
}
