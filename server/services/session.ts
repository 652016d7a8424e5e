import { PailError } from "../core/errors.js";
import type { FairQueue } from "../core/fair-queue.js";
import type { Quota } from "../core/quota.js";
import type { ResponseBudget } from "../core/response-budget.js";
import type { Access } from "../policy/access/grant.js";
import type { Environment } from "../store/environment.js";
import type { Database } from "../store/postgres/database.js";
import type { RecordStore } from "../store/record-store.js";
import type { AuditTrail } from "./audit/trail.js";

export interface TokenInUse {
  id: string;
  expiresAt: number | undefined;
  /** The only permissions that the token may use. If the list is empty, it has all of its user's permissions. */
  permissions: readonly string[];
}

/** Who is asking, what they may do, and the environment, all as of one version of the environment. */
export interface Caller {
  user: { id: string; name: string };
  access: Access;
  environment: Environment;
  /** Absent if the caller used single sign-on. */
  token?: TokenInUse;
  /** With the `Pail-Act-As` header, `user` is the impersonated user, and this names the one who sent the request. */
  actor?: string;
  /** Whether this server accepts single sign-on, from this caller or from anyone else. */
  serverAcceptsSignOn: boolean;
  /** Why the access token of a single sign-on user gives no group, or not one that it names. */
  signOnWarning?: string;
}

/** Where the server keeps its data. Records are reached only through `recordStore`, and all else through `db`. */
export interface Stores {
  db: Database;
  recordStore: RecordStore;
}

/** A request's access to what all requests share. What it does through `db` and `recordStore` is counted too. */
export interface UserShare extends Stores {
  /**
   * Whose share the request uses: the id of the user who sent it, even under `Pail-Act-As`, or the address of an
   * anonymous caller. Pass it as the user to a FairQueue or a Quota.
   */
  shareKey: string;
  responseBudget: ResponseBudget;
  /** Counts the live tails that are open on this server. */
  openTails: Quota;
  /** Admits the DQL queries that run on this server, each of which may hold `dqlMemoryBytes`. */
  runningDqlQueries: FairQueue;
  /**
   * Returns stores that take the same turns, but whose rows do not count against `responseBudget`. They are for work
   * that reads more than it keeps, and bounds its own memory.
   */
  storesForStreaming(): Stores;
  /** Returns the same share for work that outlives the request. That work must close its `responseBudget`. */
  shareForBackground(signal: AbortSignal): UserShare;
  /** Await this before any work that can keep the event loop busy. See turns.ts. */
  takeTurn(): Promise<void>;
}

/** The context of one request. Every service takes a Session, and checks the permissions of its caller. */
export interface Session extends UserShare {
  trail: AuditTrail;
  /** Identifies the queries and refusals that this request has recorded, so that none is recorded twice. */
  auditedEvents: Set<string>;
  requestId: string;
  /** Aborts when the request is over, or its client has left. */
  signal: AbortSignal;
  /** Aborts when the server begins to stop. */
  stopping: AbortSignal;
  /** Undefined if the request has no credentials. */
  caller: Caller | undefined;
  /** Checks the request's credentials again, and returns the caller with their current access. */
  authenticate(): Promise<Caller>;
}

/** Returns the caller, or throws if the request has no credentials. */
export function requireCaller(session: Session): Caller {
  if (!session.caller) throw missingTokenError();
  return session.caller;
}

/** Returns the caller of a request that changes something. Throws under `Pail-Act-As`, which is read-only. */
export function requireCallerForChange(session: Session): Caller {
  const caller = requireCaller(session);
  if (caller.actor === undefined) return caller;
  throw new PailError("FORBIDDEN", "Pail-Act-As runs queries only, and changes nothing.", { missingPermissions: [] });
}

export function missingTokenError(): PailError {
  return new PailError("UNAUTHENTICATED", "This needs a token: send the header `Authorization: Bearer <token>`.");
}
