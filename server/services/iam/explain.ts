/** Tells a caller what a user or a group may do, and which statements decide it. */

import { badInput, forbidden, notFound } from "../../core/errors.js";
import { alwaysAllowed, possiblyAllowed } from "../../policy/access/decide.js";
import { describeGrant } from "../../policy/access/describe.js";
import { type Explanation, explain, type LevelExplanation, type Question } from "../../policy/access/explain.js";
import type { Access, Grant, GrantSource } from "../../policy/access/grant.js";
import { recordScope } from "../../policy/access/scope.js";
import { type BucketDefinition, canonicalBucketName } from "../../policy/catalog/buckets.js";
import { MANAGEMENT_PERMISSIONS } from "../../policy/catalog/catalog.js";
import { loadAccess, loadUserAccess } from "../auth/load-access.js";
import { auditQuery, hasPermission, requirePermission } from "../auth/permissions.js";
import { knownBuckets } from "../data/buckets.js";
import { findIfValidName } from "../named-objects.js";
import { type Caller, requireCaller, type Session } from "../session.js";

/** A statement as it applies: with one of its permissions, one of its boundaries, and its parameters filled in. */
export interface EffectiveStatement extends Omit<GrantSource, "span">, Pick<Grant, "effect" | "permission"> {
  /** Null if the text would reveal the name of something that is hidden from the caller. */
  text: string | null;
}

export interface ExplainedLevel extends Omit<LevelExplanation, "grants"> {
  statements: EffectiveStatement[];
}

export interface ExplainedAccess extends Omit<Explanation, "levels"> {
  levels: ExplainedLevel[];
}

export interface HeldPermission {
  name: string;
  conditional: boolean;
}

const READ_EFFECTIVE_PERMISSIONS = "iam:effective-permissions:read";

export async function explainAccess(
  session: Session,
  user: string | null | undefined,
  question: Question,
): Promise<ExplainedAccess> {
  const caller = requireCaller(session);
  const { access, mayReadAllText } = await loadSubjectAccess(
    session,
    "explainAccess",
    "user",
    user ?? caller.user.name,
  );
  const storage = { buckets: knownBuckets(caller), fieldsets: caller.environment.fieldsets };
  const bucket = question.bucket === undefined ? undefined : canonicalBucketName(question.bucket);
  const maySeeFieldsets = fieldsetVisibility(caller, storage.buckets, question.table, access !== caller.access);
  const { levels, ...verdict } = explain(access, storage, { ...question, bucket }, Date.now(), maySeeFieldsets);
  return {
    ...verdict,
    levels: levels.map(({ grants, ...level }) => ({
      ...level,
      statements: grants.map((grant) => toEffectiveStatement(grant, mayReadAllText)),
    })),
  };
}

/**
 * Returns a function that tells whether the caller may learn which fieldsets cover a bucket. A fieldset can name a
 * bucket, so for a bucket that the caller may not know about, that would reveal whether it exists. For a known bucket,
 * the caller must be able to read the bucket, to list fieldsets, or to inspect the other user whom they ask about.
 */
function fieldsetVisibility(
  caller: Caller,
  known: readonly BucketDefinition[],
  table: string,
  isAboutAnotherUser: boolean,
): (bucket: BucketDefinition) => boolean {
  const mayListFieldsets = hasPermission(caller, "storage:fieldset-definitions:read");
  if (mayListFieldsets && hasPermission(caller, "storage:bucket-definitions:read")) return () => true;
  if (mayListFieldsets || isAboutAnotherUser) return (bucket) => known.includes(bucket);
  const readable = recordScope(caller.access, caller.environment, table, Date.now()).buckets;
  return (bucket) => readable.some((scope) => scope.bucket === bucket);
}

export async function effectivePermissions(
  session: Session,
  user?: string | null,
  group?: string | null,
): Promise<EffectiveStatement[]> {
  const caller = requireCaller(session);
  if (user != null && group != null) throw badInput("Name a user or a group, not both.");
  const { access, mayReadAllText } = await loadSubjectAccess(
    session,
    "effectivePermissions",
    group == null ? "user" : "group",
    group ?? user ?? caller.user.name,
  );
  return [...access.grants.keys()]
    .sort()
    .flatMap(
      (permission) => access.grants.get(permission)?.map((grant) => toEffectiveStatement(grant, mayReadAllText)) ?? [],
    );
}

/** Lists the management permissions that the caller can use now, for at least one object. */
export function managementPermissions(session: Session): HeldPermission[] {
  const { access } = requireCaller(session);
  auditQuery(session, "managementPermissions");
  const now = Date.now();
  return MANAGEMENT_PERMISSIONS.filter((name) => possiblyAllowed(access, name, now)).map((name) => ({
    name,
    conditional: !alwaysAllowed(access, name),
  }));
}

/**
 * Loads the access of a user or a group, if the caller may see it, and audits the query. `mayReadAllText` says whether
 * the caller may also read the statements that name hidden things.
 */
async function loadSubjectAccess(
  session: Session,
  query: string,
  type: "user" | "group",
  name: string,
): Promise<{ access: Access; mayReadAllText: boolean }> {
  const caller = requireCaller(session);
  const details = { [`subject.${type}`]: name };
  const subjectAttributes = (id: string = name): Record<string, unknown> => ({
    "iam-param:entity-type": type,
    "iam-param:entity-id": new Set([id, name]),
  });
  if (type === "user" && name === caller.user.name) {
    auditQuery(session, query, [], details);
    return {
      access: caller.access,
      mayReadAllText:
        hasPermission(caller, "iam:policies:read") ||
        hasPermission(caller, READ_EFFECTIVE_PERMISSIONS, subjectAttributes(caller.user.id)),
    };
  }
  const action = `see the access of another ${type}`;
  if (!possiblyAllowed(caller.access, READ_EFFECTIVE_PERMISSIONS, Date.now()))
    throw forbidden(action, [READ_EFFECTIVE_PERMISSIONS], caller.access);
  const { prisma } = session.db;
  const subject = await findIfValidName(name, () =>
    type === "user" ? prisma.user.findUnique({ where: { name } }) : prisma.group.findUnique({ where: { name } }),
  );
  auditQuery(
    session,
    query,
    requirePermission(caller, READ_EFFECTIVE_PERMISSIONS, action, subjectAttributes(subject?.id)),
    details,
  );
  if (!subject) throw notFound(type, name);
  return { access: await loadStoredAccess(session, caller, type, subject), mayReadAllText: true };
}

function loadStoredAccess(
  { db }: Session,
  { environment }: Caller,
  type: "user" | "group",
  subject: { id: string; name: string },
): Promise<Access> {
  if (type === "user") return loadUserAccess(db.prisma, subject, environment.levelId);
  // A group has no user name, so the placeholder for one is left as it is written.
  return loadAccess(db.prisma, "${global:userId}", { id: subject.id }, environment.levelId);
}

function toEffectiveStatement(grant: Grant, mayReadAllText: boolean): EffectiveStatement {
  const { effect, permission, clauses, source } = grant;
  // The values in a DENY, or in a negated condition, name the very things that are hidden from the user.
  const revealsHiddenNames = clauses
    .flat()
    .some(({ test }) => effect === "DENY" || ("negated" in test && test.negated));
  const { policy, line, group, boundary } = source;
  return {
    effect,
    permission,
    policy,
    line,
    group,
    boundary,
    text: revealsHiddenNames && !mayReadAllText ? null : describeGrant(grant),
  };
}
