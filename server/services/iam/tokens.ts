/** API tokens. A token acts as its user, unless it is narrowed: then it may use only the permissions that it lists. */

import { badInput, forbidden, limitExceeded, notFound, PailError, quoted } from "../../core/errors.js";
import { ENFORCED_PERMISSIONS } from "../../policy/catalog/catalog.js";
import type { Token, User } from "../../store/generated/prisma/client.js";
import type { Transaction } from "../../store/postgres/database.js";
import { auditQuery, authorizeQuery, hasPermission, requirePermission } from "../auth/permissions.js";
import { hashSecret, newSecret } from "../auth/secrets.js";
import type { Change } from "../change.js";
import { checkName, findIfValidName, findOrThrow } from "../named-objects.js";
import { type Caller, requireCaller, type Session } from "../session.js";

export interface NewToken {
  user?: string | null;
  name?: string | null;
  /** Epoch milliseconds. */
  expiresAt?: number | null;
  permissions?: readonly string[] | null;
}

/** A token that is renewed again and again would have ever more ancestors, so older ones are dropped once revoked. */
const RECENT_ANCESTORS = 100;

/** A narrowed token has less access than its user, so it may not list or revoke the user's other tokens by itself. */
function isNarrowed({ token }: Caller): boolean {
  return (token?.permissions.length ?? 0) > 0;
}

/** Lists the tokens of the named user, or the caller's own. */
export async function listTokens(
  session: Session,
  userName?: string | null,
  prismaSelection: object = {},
): Promise<Token[]> {
  const caller = requireCaller(session);
  const { prisma } = session.db;
  const orderBy = [{ createdAt: "asc" }, { id: "asc" }] as const;
  const name = userName ?? caller.user.name;
  if (name === caller.user.name) {
    auditQuery(session, "tokens");
    const id = isNarrowed(caller) && !hasPermission(caller, "pail:identities:read") ? caller.token?.id : undefined;
    return prisma.token.findMany({ ...prismaSelection, where: { userId: caller.user.id, id }, orderBy: [...orderBy] });
  }
  authorizeQuery(session, "pail:identities:read", "tokens");
  const user = await findOrThrow("user", name, () => prisma.user.findUnique({ where: { name } }));
  return prisma.token.findMany({ ...prismaSelection, where: { userId: user.id }, orderBy: [...orderBy] });
}

export async function createToken(
  { tx, caller, record, limits }: Change,
  input: NewToken,
): Promise<Token & { secret: string }> {
  const userName = input.user ?? caller.user.name;
  const isOwnToken = userName === caller.user.name;
  if (!isOwnToken) requirePermission(caller, "pail:identities:write", "create a token for another user");
  if (isOwnToken && !caller.token)
    throw badInput("A user of single sign-on gets tokens from their identity provider, and not from Pail.");
  const user = await findOrThrow("user", userName, () => tx.user.findUnique({ where: { name: userName } }));
  if (input.name != null) checkName("token", input.name);
  const secret = newSecret();
  const data = {
    userId: user.id,
    name: input.name,
    hash: hashSecret(secret),
    permissions: resolvePermissions(caller, input.permissions),
    ancestorIds: await resolveAncestors(tx, caller),
    expiresAt: resolveExpiry(isOwnToken ? caller.token?.expiresAt : undefined, input.expiresAt),
  };
  await makeRoomForToken(tx, user, limits.tokensPerUser);
  const token = await tx.token.create({ data });
  await record({ type: "token.create", object: token.id, after: tokenState(token, user) });
  return { ...token, secret };
}

/**
 * With `withDescendants`, also revokes the tokens that were created with this one, directly or through other tokens.
 * That works even if the token itself is already gone, since whoever stole it may have revoked it.
 */
export async function revokeToken({ tx, caller, record }: Change, id: string, withDescendants = false): Promise<void> {
  const where = withDescendants ? { OR: [{ id }, { ancestorIds: { has: id } }] } : { id };
  const tokens = (await findIfValidName(id, () => tx.token.findMany({ where, include: { user: true } }))) ?? [];
  const isOwnToken =
    tokens.some((token) => token.id === id && token.userId === caller.user.id) &&
    (!isNarrowed(caller) || id === caller.token?.id);
  if (!isOwnToken) requirePermission(caller, "pail:identities:write", "revoke a token that is not yours");
  else if (tokens.some(({ userId }) => userId !== caller.user.id))
    requirePermission(caller, "pail:identities:write", "revoke the tokens that this one created for other users");
  if (tokens.length === 0) throw notFound("token", id);
  await tx.token.deleteMany({ where });
  for (const token of tokens)
    await record({ type: "token.revoke", object: token.id, before: tokenState(token, token.user) });
}

/**
 * Throws if the user has as many valid tokens as they may. Expired tokens do not count, so that a job can create a
 * short-lived token on every run. Only the latest `max` of those are kept.
 */
async function makeRoomForToken(tx: Transaction, { id: userId, name }: User, max: number): Promise<void> {
  const now = new Date();
  const valid = await tx.token.count({ where: { userId, OR: [{ expiresAt: null }, { expiresAt: { gt: now } }] } });
  if (valid >= max)
    throw limitExceeded(
      "tokensPerUser",
      max,
      `The user ${quoted(name)} has ${valid} tokens, and can get another only after one is revoked or expires`,
    );
  const outdated = await tx.token.findMany({
    where: { userId, expiresAt: { lte: now } },
    orderBy: { expiresAt: "desc" },
    select: { id: true },
    skip: max,
    take: 1000,
  });
  if (outdated.length > 0) await tx.token.deleteMany({ where: { id: { in: outdated.map(({ id }) => id) } } });
}

/** The id of the token that this one was created with, if there was one. */
export function creatorTokenId({ ancestorIds }: Token): string | undefined {
  return ancestorIds.at(-1);
}

/**
 * The ancestors of a token that the caller creates. Each token lists all of them, so that revoking a token in the
 * middle of a chain, or deleting its user, does not cut the later tokens off from the earlier ones.
 */
async function resolveAncestors(tx: Transaction, { token }: Caller): Promise<string[]> {
  if (!token) return [];
  const creator = await tx.token.findUnique({ where: { id: token.id } });
  const ids = [...(creator?.ancestorIds ?? []), token.id];
  if (ids.length <= RECENT_ANCESTORS) return ids;
  const existing = await tx.token.findMany({ where: { id: { in: ids } }, select: { id: true } });
  const existingIds = new Set(existing.map(({ id }) => id));
  return ids.filter((id, index) => existingIds.has(id) || index >= ids.length - RECENT_ANCESTORS);
}

/** The permissions of a new token. One that is created with a narrowed token gets the same permissions, or fewer. */
function resolvePermissions(caller: Caller, requested: readonly string[] | null | undefined): string[] {
  const callerPermissions = caller.token?.permissions ?? [];
  if (requested == null) return [...callerPermissions];
  if (requested.length === 0)
    throw badInput(
      "A token narrowed to no permission could do nothing. Leave `permissions` out for one that is not narrowed.",
    );
  const unknown = requested.find((permission) => !ENFORCED_PERMISSIONS.has(permission));
  if (unknown !== undefined) throw badInput(`${quoted(unknown)} is not a permission that grants anything in Pail.`);
  const extraPermissions =
    callerPermissions.length > 0 ? requested.filter((permission) => !callerPermissions.includes(permission)) : [];
  if (extraPermissions.length > 0)
    throw forbidden("create a token that is wider than the one you are using", extraPermissions, {
      withheldByToken: extraPermissions,
    });
  return [...new Set(requested)].sort();
}

/** The expiry of a new token. It may not be later than `latest`, so that a token cannot extend its own life. */
function resolveExpiry(latest: number | undefined, requested: number | null | undefined): Date | undefined {
  if (requested == null) return latest === undefined ? undefined : new Date(latest);
  if (requested <= Date.now()) throw badInput("`expiresAt` must lie in the future.");
  if (latest !== undefined && requested > latest) {
    const message = `You may not create a token that outlasts the one you are using, which expires at ${new Date(latest).toISOString()}.`;
    throw new PailError("FORBIDDEN", message, { missingPermissions: [] });
  }
  return new Date(requested);
}

function tokenState(token: Token, user: User): object {
  const { name, permissions, expiresAt } = token;
  return { user: user.name, name, permissions, expiresAt, createdByTokenId: creatorTokenId(token) };
}
