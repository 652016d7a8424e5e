import { LRUCache } from "lru-cache";
import { PailError } from "../../core/errors.js";
import { narrowAccess } from "../../policy/access/bind.js";
import type { Access } from "../../policy/access/grant.js";
import { type Environment, loadEnvironment, readVersion, VERSION_SQL } from "../../store/environment.js";
import type { Database, Transaction } from "../../store/postgres/database.js";
import { mustFind } from "../names.js";
import type { Caller, TokenInUse } from "../session.js";
import { loadAccess, loadUserAccess } from "./load-access.js";
import type { VerifyAccessToken } from "./oidc.js";
import { permit } from "./permit.js";
import { hashSecret } from "./secrets.js";
import { tokenReader } from "./token-reads.js";

export interface Credentials {
  secret: string;
  actAs?: string;
}

export type Authenticate = (credentials: Credentials) => Promise<Caller>;

type Standing = Pick<Caller, "user" | "access" | "environment">;
type Load = (tx: Transaction, levelId: string) => Promise<Pick<Caller, "user" | "access">>;

const VERSION = { name: "version", text: `SELECT ${VERSION_SQL} FROM environment` };
const JWT = /^eyJ[\w-]*\.[\w-]+\.[\w-]*$/;

/** Each request reads the version along with its token. All that is cached hangs on that, so none outlives a change. */
export function authenticator(db: Database, verifyAccessToken?: VerifyAccessToken): Authenticate {
  const standings = new LRUCache<string, Promise<Standing>>({ max: 5000 });
  const readToken = tokenReader(db);
  let cachedVersion = "";
  let latest: Environment | undefined;

  function standing(version: string, key: string, load: Load): Promise<Standing> {
    if (version !== cachedVersion) standings.clear();
    cachedVersion = version;
    const known = standings.get(key);
    if (known) return known;
    // In one snapshot: bindings of one version with the fieldsets of another could show what neither shows.
    const loading = db.prisma.$transaction(
      async (tx) => {
        const current = await readVersion(tx);
        const environment = latest?.version === current ? latest : await loadEnvironment(tx, current);
        latest = environment;
        return { environment, ...(await load(tx, environment.levelId)) };
      },
      { isolationLevel: "RepeatableRead" },
    );
    standings.set(key, loading);
    loading.catch(() => standings.delete(key));
    return loading;
  }

  async function byToken(secret: string): Promise<Caller> {
    const row = await readToken(hashSecret(secret));
    if (!row) throw new PailError("UNAUTHENTICATED", "The token is unknown, or was revoked.");
    const [version, id, expires, permissions, userId, name] = row;
    const token: TokenInUse = {
      id,
      expiresAt: expires === null ? undefined : Number(expires) / 1000,
      permissions: JSON.parse(permissions),
    };
    if (token.expiresAt !== undefined && token.expiresAt <= Date.now())
      throw new PailError("UNAUTHENTICATED", "The token has expired.");
    const user = { id: userId, name };
    const found = await standing(version, `user ${userId} ${permissions}`, async (tx, levelId) => ({
      user,
      access: within(token, await loadUserAccess(tx, user, levelId)),
    }));
    return { ...found, token };
  }

  async function bySignOn(verify: VerifyAccessToken, secret: string): Promise<Caller> {
    const { groups, ...user } = await verify(secret);
    const [row] = await db.query<[string]>("control", VERSION);
    return standing(row?.[0] ?? "", `sign-on ${JSON.stringify([user, groups])}`, async (tx, levelId) => ({
      user,
      access: await loadAccess(tx, user.name, { name: { in: groups } }, levelId),
    }));
  }

  async function actingAs(caller: Caller, name: string): Promise<Caller> {
    permit(caller, "pail:identities:impersonate", "act as another user");
    const { token, environment } = caller;
    const found = await standing(
      environment.version,
      `as ${JSON.stringify([name, token?.permissions])}`,
      async (tx, levelId) => {
        const user = await mustFind("user", name, () => tx.user.findUnique({ where: { name } }));
        return { user, access: within(token, await loadUserAccess(tx, user, levelId)) };
      },
    );
    return { ...found, token, actor: caller.user.name };
  }

  return async ({ secret, actAs }) => {
    const caller = await (verifyAccessToken && JWT.test(secret)
      ? bySignOn(verifyAccessToken, secret)
      : byToken(secret));
    return actAs === undefined ? caller : actingAs(caller, actAs);
  };
}

function within(token: TokenInUse | undefined, access: Access): Access {
  return token && token.permissions.length > 0 ? narrowAccess(access, token.permissions) : access;
}
