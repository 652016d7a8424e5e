import { badInput, forbidden, notFound, PailError, quoted } from "../../core/errors.js";
import { ENFORCED_PERMISSIONS } from "../../policy/catalog/catalog.js";
import type { Token, User } from "../../store/generated/prisma/client.js";
import { auditQuery, may, permit, permitQuery } from "../auth/permit.js";
import { hashSecret, newSecret } from "../auth/secrets.js";
import type { Change } from "../change.js";
import { checkName, find, mustFind } from "../names.js";
import { type Caller, callerOf, type Session } from "../session.js";

export interface NewToken {
  user?: string | null;
  name?: string | null;
  /** Epoch milliseconds. */
  expiresAt?: number | null;
  permissions?: readonly string[] | null;
}

/** A narrowed token stands for less than its user, so it does not reach the user's other tokens. */
function isNarrowed({ token }: Caller): boolean {
  return (token?.permissions.length ?? 0) > 0;
}

/** The caller's own, unless a user is named. */
export async function listTokens(session: Session, userName?: string | null, query: object = {}): Promise<Token[]> {
  const caller = callerOf(session);
  const { prisma } = session.db;
  const orderBy = [{ createdAt: "asc" }, { id: "asc" }] as const;
  const name = userName ?? caller.user.name;
  if (name === caller.user.name) {
    auditQuery(session, "tokens");
    const id = isNarrowed(caller) && !may(caller, "pail:identities:read") ? caller.token?.id : undefined;
    return prisma.token.findMany({ ...query, where: { userId: caller.user.id, id }, orderBy: [...orderBy] });
  }
  permitQuery(session, "pail:identities:read", "tokens");
  const user = await mustFind("user", name, () => prisma.user.findUnique({ where: { name } }));
  return prisma.token.findMany({ ...query, where: { userId: user.id }, orderBy: [...orderBy] });
}

export async function createToken(
  { tx, caller, record }: Change,
  input: NewToken,
): Promise<Token & { secret: string }> {
  const userName = input.user ?? caller.user.name;
  const own = userName === caller.user.name;
  if (!own) permit(caller, "pail:identities:write", "create a token for another user");
  if (own && !caller.token)
    throw badInput("A user of single sign-on gets tokens from their identity provider, and not from Pail.");
  const user = await mustFind("user", userName, () => tx.user.findUnique({ where: { name: userName } }));
  if (input.name != null) checkName("token", input.name);
  const secret = newSecret();
  const data = {
    userId: user.id,
    name: input.name,
    hash: hashSecret(secret),
    permissions: permissionsFor(caller, input.permissions),
    expiresAt: expiryFor(own ? caller.token?.expiresAt : undefined, input.expiresAt),
  };
  const token = await tx.token.create({ data });
  await record({ type: "token.create", object: token.id, after: stateOf(token, user) });
  return { ...token, secret };
}

export async function revokeToken({ tx, caller, record }: Change, id: string): Promise<void> {
  const token = await find(id, () => tx.token.findUnique({ where: { id }, include: { user: true } }));
  const own = token?.userId === caller.user.id && (!isNarrowed(caller) || id === caller.token?.id);
  if (!own) permit(caller, "pail:identities:write", "revoke a token that is not yours");
  if (!token) throw notFound("token", id);
  await tx.token.delete({ where: { id } });
  await record({ type: "token.revoke", object: id, before: stateOf(token, token.user) });
}

/** A narrowed token passes on its own permissions, or fewer. */
function permissionsFor(caller: Caller, asked: readonly string[] | null | undefined): string[] {
  const held = caller.token?.permissions ?? [];
  if (asked == null) return [...held];
  if (asked.length === 0)
    throw badInput(
      "A token narrowed to no permission could do nothing. Leave `permissions` out for one that is not narrowed.",
    );
  const unknown = asked.find((permission) => !ENFORCED_PERMISSIONS.has(permission));
  if (unknown !== undefined) throw badInput(`${quoted(unknown)} is not a permission that grants anything in Pail.`);
  const wider = held.length > 0 ? asked.filter((permission) => !held.includes(permission)) : [];
  if (wider.length > 0) throw forbidden("create a token that is wider than the one you are using", wider);
  return [...new Set(asked)].sort();
}

/** A token cannot renew itself past its own end. */
function expiryFor(latest: number | undefined, asked: number | null | undefined): Date | undefined {
  if (asked == null) return latest === undefined ? undefined : new Date(latest);
  if (asked <= Date.now()) throw badInput("`expiresAt` must lie in the future.");
  if (latest !== undefined && asked > latest) {
    throw new PailError("FORBIDDEN", "You may not create a token that outlasts the one you are using.", {
      missingPermissions: [],
    });
  }
  return new Date(asked);
}

function stateOf({ name, permissions, expiresAt }: Token, user: User): object {
  return { user: user.name, name, permissions, expiresAt };
}
