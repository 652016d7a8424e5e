/** Turns the credentials of a request into a Caller: who is asking, and what they may do. */

import { LRUCache } from "lru-cache";
import type { Logger } from "pino";
import { PailError } from "../../core/errors.js";
import { narrowAccess } from "../../policy/access/bind.js";
import type { Access } from "../../policy/access/grant.js";
import { type Environment, loadEnvironment, readVersion, VERSION_SQL } from "../../store/environment.js";
import type { Database, Transaction } from "../../store/postgres/database.js";
import { findOrThrow } from "../named-objects.js";
import type { Caller, TokenInUse } from "../session.js";
import { loadAccess, loadUserAccess } from "./load-access.js";
import type { VerifyAccessToken } from "./oidc.js";
import { explainUnknownGroups } from "./oidc-groups.js";
import { requirePermission } from "./permissions.js";
import { hashSecret } from "./secrets.js";
import { createTokenReader } from "./token-reader.js";

export interface Credentials {
  secret: string;
  /** The user named in the `Pail-Act-As` header. */
  actAs?: string;
}

export type Authenticate = (credentials: Credentials) => Promise<Caller>;

/** The part of a Caller that stays the same until the environment changes, and so can be cached. */
type CachedCaller = Pick<Caller, "user" | "access" | "environment" | "serverAcceptsSignOn">;
type LoadUser = (tx: Transaction, levelId: string) => Promise<Pick<Caller, "user" | "access">>;

const SELECT_VERSION = { name: "version", text: `SELECT ${VERSION_SQL} FROM environment` };
const WARNING_REPEAT_MS = 3_600_000;
const JWT_PATTERN = /^eyJ[\w-]*\.[\w-]+\.[\w-]*$/;

/**
 * Every request reads the environment's version from the database, along with its token. The cache is cleared whenever
 * that version differs from the last one seen, so a revocation holds from the next request on every server.
 */
export function createAuthenticator(
  db: Database,
  verifyAccessToken?: VerifyAccessToken,
  logger?: Pick<Logger, "warn">,
): Authenticate {
  const cache = new LRUCache<string, Promise<CachedCaller>>({ max: 5000 });
  const loggedWarnings = new LRUCache<string, string>({ max: 5000, ttl: WARNING_REPEAT_MS });
  const readToken = createTokenReader(db);
  let cachedVersion = "";
  let latestEnvironment: Environment | undefined;

  function loadCached(version: string, key: string, loadUser: LoadUser): Promise<CachedCaller> {
    if (version !== cachedVersion) cache.clear();
    cachedVersion = version;
    const cached = cache.get(key);
    if (cached) return cached;
    // Load everything from one snapshot. The bindings of one version, combined with the fieldsets of another, could
    // reveal a field that is hidden in both versions.
    const loading = db.prisma.$transaction(
      async (tx) => {
        const currentVersion = await readVersion(tx);
        const environment =
          latestEnvironment?.version === currentVersion ? latestEnvironment : await loadEnvironment(tx, currentVersion);
        latestEnvironment = environment;
        return {
          environment,
          serverAcceptsSignOn: verifyAccessToken !== undefined,
          ...(await loadUser(tx, environment.levelId)),
        };
      },
      { isolationLevel: "RepeatableRead" },
    );
    cache.set(key, loading);
    loading.catch(() => cache.delete(key));
    return loading;
  }

  async function authenticateToken(secret: string): Promise<Caller> {
    const row = await readToken(hashSecret(secret));
    if (!row) throw new PailError("UNAUTHENTICATED", "The token is unknown, or was revoked.");
    const [version, id, expiresAtMicros, permissions, userId, name] = row;
    const token: TokenInUse = {
      id,
      expiresAt: expiresAtMicros === null ? undefined : Number(expiresAtMicros) / 1000,
      permissions: JSON.parse(permissions),
    };
    if (token.expiresAt !== undefined && token.expiresAt <= Date.now())
      throw new PailError("UNAUTHENTICATED", "The token has expired.");
    const user = { id: userId, name };
    const loaded = await loadCached(version, `user ${userId} ${permissions}`, async (tx, levelId) => ({
      user,
      access: narrowToToken(token, await loadUserAccess(tx, user, levelId)),
    }));
    return { ...loaded, token };
  }

  async function authenticateSignOn(verify: VerifyAccessToken, secret: string): Promise<Caller> {
    const { groups, warning, ...user } = await verify(secret);
    const [row] = await db.query<[string]>("control", SELECT_VERSION);
    // A token can list hundreds of groups, so the cache keeps only a digest of them.
    const key = `sign-on ${hashSecret(JSON.stringify([user, groups])).toString("base64")}`;
    const caller = await loadCached(row?.[0] ?? "", key, async (tx, levelId) => ({
      user,
      access: await loadAccess(tx, user.name, { name: { in: groups } }, levelId),
    }));
    const signOnWarning =
      warning ?? (caller.access.subject.groups.length === 0 ? explainUnknownGroups(groups) : undefined);
    if (signOnWarning === undefined) return caller;
    if (loggedWarnings.get(user.id) !== signOnWarning) {
      loggedWarnings.set(user.id, signOnWarning);
      logger?.warn({ user: user.name, reason: signOnWarning }, "a user signed on without the expected groups");
    }
    return { ...caller, signOnWarning };
  }

  async function impersonate(caller: Caller, name: string): Promise<Caller> {
    requirePermission(caller, "pail:identities:impersonate", "act as another user");
    const { token, environment } = caller;
    const loaded = await loadCached(
      environment.version,
      `as ${JSON.stringify([name, token?.permissions])}`,
      async (tx, levelId) => {
        const user = await findOrThrow("user", name, () => tx.user.findUnique({ where: { name } }));
        return { user, access: narrowToToken(token, await loadUserAccess(tx, user, levelId)) };
      },
    );
    return { ...loaded, token, actor: caller.user.name };
  }

  return async ({ secret, actAs }) => {
    const caller = await (verifyAccessToken && JWT_PATTERN.test(secret)
      ? authenticateSignOn(verifyAccessToken, secret)
      : authenticateToken(secret));
    return actAs === undefined ? caller : impersonate(caller, actAs);
  };
}

function narrowToToken(token: TokenInUse | undefined, access: Access): Access {
  return token && token.permissions.length > 0 ? narrowAccess(access, token.permissions) : access;
}
