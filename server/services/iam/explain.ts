import { badInput, forbidden, notFound } from "../../core/errors.js";
import { possiblyAllowed } from "../../policy/access/decide.js";
import { describeGrant } from "../../policy/access/describe.js";
import { type Explanation, explain, type LevelExplanation, type Question } from "../../policy/access/explain.js";
import type { Access, Grant, GrantSource } from "../../policy/access/grant.js";
import { canonicalBucketName } from "../../policy/catalog/buckets.js";
import { loadAccess, loadUserAccess } from "../auth/load-access.js";
import { auditQuery, may, permit } from "../auth/permit.js";
import { knownBuckets } from "../data/buckets.js";
import { find } from "../names.js";
import { type Caller, callerOf, type Session } from "../session.js";

/** A statement, for one of its permissions and under one of its boundaries, with its parameters filled. */
export interface EffectiveStatement extends Omit<GrantSource, "span">, Pick<Grant, "effect" | "permission"> {
  text: string | null;
}

export interface ExplainedLevel extends Omit<LevelExplanation, "grants"> {
  statements: EffectiveStatement[];
}

export interface ExplainedAccess extends Omit<Explanation, "levels"> {
  levels: ExplainedLevel[];
}

const PERMISSION = "iam:effective-permissions:read";

export async function explainAccess(
  session: Session,
  user: string | null | undefined,
  question: Question,
): Promise<ExplainedAccess> {
  const caller = callerOf(session);
  const { access, whole } = await accessOf(session, "explainAccess", "user", user ?? caller.user.name);
  const storage = { buckets: knownBuckets(caller), fieldsets: caller.environment.fieldsets };
  const bucket = question.bucket === undefined ? undefined : canonicalBucketName(question.bucket);
  const { levels, ...verdict } = explain(access, storage, { ...question, bucket }, Date.now());
  return {
    ...verdict,
    levels: levels.map(({ grants, ...level }) => ({
      ...level,
      statements: grants.map((grant) => toStatement(grant, whole)),
    })),
  };
}

export async function effectivePermissions(
  session: Session,
  user?: string | null,
  group?: string | null,
): Promise<EffectiveStatement[]> {
  const caller = callerOf(session);
  if (user != null && group != null) throw badInput("Name a user or a group, not both.");
  const { access, whole } = await accessOf(
    session,
    "effectivePermissions",
    group == null ? "user" : "group",
    group ?? user ?? caller.user.name,
  );
  return [...access.grants.keys()]
    .sort()
    .flatMap((permission) => access.grants.get(permission)?.map((grant) => toStatement(grant, whole)) ?? []);
}

/** `whole` says that the caller may read all of each statement. */
async function accessOf(
  session: Session,
  query: string,
  type: "user" | "group",
  name: string,
): Promise<{ access: Access; whole: boolean }> {
  const caller = callerOf(session);
  const details = { [`subject.${type}`]: name };
  const about = (id: string = name): Record<string, unknown> => ({
    "iam-param:entity-type": type,
    "iam-param:entity-id": new Set([id, name]),
  });
  if (type === "user" && name === caller.user.name) {
    auditQuery(session, query, [], details);
    return {
      access: caller.access,
      whole: may(caller, "iam:policies:read") || may(caller, PERMISSION, about(caller.user.id)),
    };
  }
  const action = `see the access of another ${type}`;
  if (!possiblyAllowed(caller.access, PERMISSION, Date.now())) throw forbidden(action, [PERMISSION]);
  const { prisma } = session.db;
  const found = await find(name, () =>
    type === "user" ? prisma.user.findUnique({ where: { name } }) : prisma.group.findUnique({ where: { name } }),
  );
  auditQuery(session, query, permit(caller, PERMISSION, action, about(found?.id)), details);
  if (!found) throw notFound(type, name);
  return { access: await load(session, caller, type, found), whole: true };
}

function load(
  { db }: Session,
  { environment }: Caller,
  type: "user" | "group",
  found: { id: string; name: string },
): Promise<Access> {
  if (type === "user") return loadUserAccess(db.prisma, found, environment.levelId);
  // A group is no one user, so that placeholder stands as written.
  return loadAccess(db.prisma, "${global:userId}", { id: found.id }, environment.levelId);
}

function toStatement(grant: Grant, whole: boolean): EffectiveStatement {
  const { effect, permission, clauses, source } = grant;
  // The values of a DENY, or of a NOT, are the names of what is hidden.
  const namesHidden = clauses.flat().some(({ test }) => effect === "DENY" || ("negated" in test && test.negated));
  const { policy, line, group, boundary } = source;
  return {
    effect,
    permission,
    policy,
    line,
    group,
    boundary,
    text: namesHidden && !whole ? null : describeGrant(grant),
  };
}
