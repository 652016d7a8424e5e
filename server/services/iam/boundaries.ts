/** A boundary is a named list of conditions, which restricts the policy of each binding that uses it. */

import { quoted } from "../../core/errors.js";
import type { Limits } from "../../core/limits.js";
import type { Boundary } from "../../store/generated/prisma/client.js";
import { authorizeQuery, requirePermission } from "../auth/permissions.js";
import type { Change } from "../change.js";
import { checkFreeText, checkNewName, checkVersion, conflict, findIfValidName, findOrThrow } from "../named-objects.js";
import type { Session } from "../session.js";
import { checkBindingsBeforeCommit } from "./bindings.js";
import { checkPolicySize, parseValidBoundary } from "./policy-texts.js";

export interface BoundaryChanges {
  description?: string | null;
  conditions?: string | null;
}

export interface NewBoundary extends BoundaryChanges {
  name: string;
  conditions: string;
}

export function listBoundaries(session: Session, prismaSelection: object = {}): Promise<Boundary[]> {
  authorizeQuery(session, "iam:boundaries:read", "boundaries");
  return session.db.prisma.boundary.findMany({ ...prismaSelection, orderBy: { name: "asc" } });
}

export function findBoundary(session: Session, name: string, prismaSelection: object = {}): Promise<Boundary | null> {
  authorizeQuery(session, "iam:boundaries:read", "boundaries");
  return findIfValidName(name, () => session.db.prisma.boundary.findUnique({ ...prismaSelection, where: { name } }));
}

export async function createBoundary(
  { tx, caller, limits, record }: Change,
  { name, description, conditions }: NewBoundary,
): Promise<Boundary> {
  requirePermission(caller, "iam:boundaries:write", "create a boundary");
  await checkNewName("boundary", name, () => tx.boundary.findUnique({ where: { name } }));
  checkFreeText("The description", description);
  checkConditions(conditions, limits);
  const boundary = await tx.boundary.create({ data: { name, description, conditions } });
  await record({ type: "boundary.create", object: name, after: boundary });
  return boundary;
}

export async function updateBoundary(
  change: Change,
  name: string,
  version: number,
  { description, conditions }: BoundaryChanges,
): Promise<Boundary> {
  const before = await findBoundaryToChange(change, name, "edit");
  checkVersion("boundary", before, version);
  checkFreeText("The description", description);
  if (conditions != null) checkConditions(conditions, change.limits);
  const after = await change.tx.boundary.update({
    where: { name },
    data: { description, conditions: conditions ?? undefined, version: version + 1 },
  });
  checkBindingsBeforeCommit(change, { boundaries: { some: { boundaryId: after.id } } });
  await change.record({ type: "boundary.update", object: name, before, after });
  return after;
}

export async function deleteBoundary(change: Change, name: string): Promise<void> {
  const before = await findBoundaryToChange(change, name, "delete");
  if ((await change.tx.bindingBoundary.count({ where: { boundaryId: before.id } })) > 0) {
    throw conflict(
      `A binding uses the boundary ${quoted(name)}, and would be unrestricted without it. Change the binding first.`,
    );
  }
  await change.tx.boundary.delete({ where: { name } });
  await change.record({ type: "boundary.delete", object: name, before });
}

function checkConditions(conditions: string, limits: Limits): void {
  checkPolicySize(conditions, limits);
  parseValidBoundary(conditions);
}

function findBoundaryToChange({ tx, caller }: Change, name: string, verb: string): Promise<Boundary> {
  requirePermission(caller, "iam:boundaries:write", `${verb} a boundary`);
  return findOrThrow("boundary", name, () => tx.boundary.findUnique({ where: { name } }));
}
