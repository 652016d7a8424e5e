import { badInput, quoted } from "../../core/errors.js";
import type { Limits } from "../../core/limits.js";
import type { Policy } from "../../store/generated/prisma/client.js";
import { authorizeQuery, requirePermission } from "../auth/permissions.js";
import type { Change } from "../change.js";
import { checkFreeText, checkNewName, checkVersion, conflict, findIfValidName, findOrThrow } from "../named-objects.js";
import type { Session } from "../session.js";
import { checkBindingsBeforeCommit } from "./bindings.js";
import { checkPolicySize, parseValidPolicy } from "./policy-texts.js";

export interface PolicyChanges {
  description?: string | null;
  statements?: string | null;
}

export interface NewPolicy extends PolicyChanges {
  name: string;
  statements: string;
}

/** `prismaSelection` holds the `include` or `select` with which Pothos loads the relations that a request asks for. */
export function listPolicies(session: Session, prismaSelection: object = {}): Promise<Policy[]> {
  authorizeQuery(session, "iam:policies:read", "policies");
  return session.db.prisma.policy.findMany({ ...prismaSelection, orderBy: { name: "asc" } });
}

export function findPolicy(session: Session, name: string, prismaSelection: object = {}): Promise<Policy | null> {
  authorizeQuery(session, "iam:policies:read", "policies");
  return findIfValidName(name, () => session.db.prisma.policy.findUnique({ ...prismaSelection, where: { name } }));
}

export async function createPolicy(
  { tx, caller, limits, record }: Change,
  { name, description, statements }: NewPolicy,
): Promise<Policy> {
  requirePermission(caller, "iam:policies:write", "create a policy");
  await checkNewName("policy", name, () => tx.policy.findUnique({ where: { name } }));
  checkFreeText("The description", description);
  checkStatements(statements, limits);
  const policy = await tx.policy.create({ data: { name, description, statements } });
  await record({ type: "policy.create", object: name, after: policy });
  return policy;
}

export async function updatePolicy(
  change: Change,
  name: string,
  version: number,
  { description, statements }: PolicyChanges,
): Promise<Policy> {
  const before = await findPolicyToChange(change, name, "edit");
  checkVersion("policy", before, version);
  checkFreeText("The description", description);
  if (statements != null) checkStatements(statements, change.limits);
  const after = await change.tx.policy.update({
    where: { name },
    data: { description, statements: statements ?? undefined, version: version + 1 },
  });
  checkBindingsBeforeCommit(change, { policyId: after.id });
  await change.record({ type: "policy.update", object: name, before, after });
  return after;
}

export async function deletePolicy(change: Change, name: string): Promise<void> {
  const before = await findPolicyToChange(change, name, "delete");
  // Deleting the bindings too could silently remove a DENY, and would not require iam:bindings:write.
  if ((await change.tx.binding.count({ where: { policyId: before.id } })) > 0)
    throw conflict(`The policy ${quoted(name)} is bound. Unbind it first.`);
  await change.tx.policy.delete({ where: { name } });
  await change.record({ type: "policy.delete", object: name, before });
}

function checkStatements(statements: string, limits: Limits): void {
  checkPolicySize(statements, limits);
  parseValidPolicy(statements);
}

/** Checks the permission, and finds a policy that is not predefined. `verb` is used in the error messages. */
async function findPolicyToChange({ tx, caller }: Change, name: string, verb: string): Promise<Policy> {
  requirePermission(caller, "iam:policies:write", `${verb} a policy`);
  const policy = await findOrThrow("policy", name, () => tx.policy.findUnique({ where: { name } }));
  if (policy.predefined)
    throw badInput(`The policy ${quoted(name)} is predefined: nobody can ${verb} it.`, { builtIn: true });
  return policy;
}
