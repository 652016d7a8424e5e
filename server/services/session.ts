import { PailError } from "../core/errors.js";
import type { Access } from "../policy/access/grant.js";
import type { Environment } from "../store/environment.js";
import type { Database } from "../store/postgres/database.js";
import type { AuditTrail } from "./audit/trail.js";

export interface TokenInUse {
  id: string;
  expiresAt: number | undefined;
  /** Empty unless the token is narrowed. */
  permissions: readonly string[];
}

/** Who is asking, what they may do, and the environment, all as of one version. */
export interface Caller {
  user: { id: string; name: string };
  access: Access;
  environment: Environment;
  /** Absent after single sign-on. */
  token?: TokenInUse;
  /** Under `Pail-Act-As`, who is really asking. */
  actor?: string;
}

/** One request. Every service takes it, and checks it. */
export interface Session {
  db: Database;
  trail: AuditTrail;
  requestId: string;
  /** Aborts when the request is over, or its client has left. */
  signal: AbortSignal;
  /** Aborts when the server begins to stop. */
  stopping: AbortSignal;
  caller: Caller | undefined;
  /** Checks the request's credentials anew. */
  authenticate(): Promise<Caller>;
}

export function callerOf(session: Session): Caller {
  if (!session.caller) throw missingToken();
  return session.caller;
}

/** The caller of a request that changes something. */
export function changerOf(session: Session): Caller {
  const caller = callerOf(session);
  if (caller.actor === undefined) return caller;
  throw new PailError("FORBIDDEN", "Pail-Act-As runs queries only, and changes nothing.", { missingPermissions: [] });
}

export function missingToken(): PailError {
  return new PailError("UNAUTHENTICATED", "This needs a token: send the header `Authorization: Bearer <token>`.");
}
