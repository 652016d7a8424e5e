import type { Group } from "../../store/generated/prisma/client.js";
import { findBindings } from "../auth/load-access.js";
import { authorizeQuery, requirePermission } from "../auth/permissions.js";
import type { Change } from "../change.js";
import { checkNewName, findIfValidName, findOrThrow } from "../named-objects.js";
import { requireCaller, type Session } from "../session.js";
import { bindingState } from "./bindings.js";

export function listGroups(session: Session, prismaSelection: object = {}): Promise<Group[]> {
  authorizeQuery(session, "pail:identities:read", "groups");
  return session.db.prisma.group.findMany({ ...prismaSelection, orderBy: { name: "asc" } });
}

export function findGroup(session: Session, name: string, prismaSelection: object = {}): Promise<Group | null> {
  authorizeQuery(session, "pail:identities:read", "groups");
  return findIfValidName(name, () => session.db.prisma.group.findUnique({ ...prismaSelection, where: { name } }));
}

/** Callers may always list their own groups. Another user's groups need `pail:identities:read`. */
export function listUserGroups(session: Session, userId: string): Promise<Group[]> {
  const { user, access } = requireCaller(session);
  if (userId !== user.id) authorizeQuery(session, "pail:identities:read", "groups");
  const where = userId === user.id ? { name: { in: [...access.subject.groups] } } : { members: { some: { userId } } };
  return session.db.prisma.group.findMany({ where, orderBy: { name: "asc" } });
}

export async function createGroup({ tx, caller, record }: Change, name: string): Promise<Group> {
  requirePermission(caller, "pail:identities:write", "create a group");
  await checkNewName("group", name, () => tx.group.findUnique({ where: { name } }));
  const group = await tx.group.create({ data: { name } });
  await record({ type: "group.create", object: name, after: group });
  return group;
}

export async function renameGroup(change: Change, name: string, newName: string): Promise<Group> {
  const { tx, record } = change;
  const before = await findGroupToChange(change, name, "rename");
  if (newName !== name) await checkNewName("group", newName, () => tx.group.findUnique({ where: { name: newName } }));
  const after = await tx.group.update({ where: { name }, data: { name: newName } });
  await record({ type: "group.update", object: name, before, after });
  return after;
}

/** Also deletes the group's memberships and bindings, and lists them in the audit record. */
export async function deleteGroup(change: Change, name: string): Promise<void> {
  const { tx, record } = change;
  const group = await findGroupToChange(change, name, "delete");
  const members = await tx.user.findMany({
    where: { memberships: { some: { groupId: group.id } } },
    orderBy: { name: "asc" },
  });
  const bindings = (await findBindings(tx, { groupId: group.id })).map(bindingState);
  await tx.group.delete({ where: { name } });
  await record({
    type: "group.delete",
    object: name,
    before: { ...group, members: members.map((member) => member.name), bindings },
  });
}

function findGroupToChange({ tx, caller }: Change, name: string, verb: string): Promise<Group> {
  requirePermission(caller, "pail:identities:write", `${verb} a group`);
  return findOrThrow("group", name, () => tx.group.findUnique({ where: { name } }));
}
