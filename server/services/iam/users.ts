import type { Prisma, User } from "../../store/generated/prisma/client.js";
import { authorizeQuery, requirePermission } from "../auth/permissions.js";
import type { Change } from "../change.js";
import { checkNewName, findIfValidName, findOrThrow } from "../named-objects.js";
import type { Session } from "../session.js";

export function listUsers(
  session: Session,
  where: Prisma.UserWhereInput = {},
  prismaSelection: object = {},
): Promise<User[]> {
  authorizeQuery(session, "pail:identities:read", "users");
  return session.db.prisma.user.findMany({ ...prismaSelection, where, orderBy: { name: "asc" } });
}

export function findUser(session: Session, name: string, prismaSelection: object = {}): Promise<User | null> {
  authorizeQuery(session, "pail:identities:read", "users");
  return findIfValidName(name, () => session.db.prisma.user.findUnique({ ...prismaSelection, where: { name } }));
}

export async function createUser(change: Change, name: string, groups: readonly string[]): Promise<User> {
  const { tx, caller, record } = change;
  requirePermission(caller, "pail:identities:write", "create a user");
  await checkNewName("user", name, () => tx.user.findUnique({ where: { name } }));
  const user = await tx.user.create({ data: { name } });
  await record({
    type: "user.create",
    object: name,
    after: { ...user, groups: await addToGroups(change, user, groups) },
  });
  return user;
}

/** Replaces a user's groups with the result of `update`, which is given their current groups. */
export async function changeGroups(
  change: Change,
  name: string,
  update: (groups: string[]) => readonly string[],
): Promise<User> {
  const { user, groups } = await findUserToChange(change, name, "change a user's groups");
  await change.tx.membership.deleteMany({ where: { userId: user.id } });
  await change.record({
    type: "user.update",
    object: name,
    before: { groups },
    after: { groups: await addToGroups(change, user, update(groups)) },
  });
  return user;
}

export async function leaveGroup(change: Change, name: string, group: string): Promise<User> {
  const user = await changeGroups(change, name, (groups) => groups.filter((other) => other !== group));
  // Report a misspelt group, so that the caller does not believe that access was revoked.
  await findOrThrow("group", group, () => change.tx.group.findUnique({ where: { name: group } }));
  return user;
}

/** Also deletes the user's tokens and memberships. */
export async function deleteUser(change: Change, name: string): Promise<void> {
  const { user, groups } = await findUserToChange(change, name, "delete a user");
  await change.tx.user.delete({ where: { name } });
  await change.record({ type: "user.delete", object: name, before: { ...user, groups } });
}

async function findUserToChange(
  { tx, caller }: Change,
  name: string,
  action: string,
): Promise<{ user: User; groups: string[] }> {
  requirePermission(caller, "pail:identities:write", action);
  const user = await findOrThrow("user", name, () => tx.user.findUnique({ where: { name } }));
  const groups = await tx.group.findMany({ where: { members: { some: { userId: user.id } } } });
  return { user, groups: groups.map((group) => group.name).sort() };
}

async function addToGroups({ tx }: Change, user: User, groups: readonly string[]): Promise<string[]> {
  const names = [...new Set(groups)].sort();
  for (const name of names) {
    const group = await findOrThrow("group", name, () => tx.group.findUnique({ where: { name } }));
    await tx.membership.create({ data: { userId: user.id, groupId: group.id } });
  }
  return names;
}
