/** Classifies errors from PostgreSQL, its drivers and the network. */
import { PailError } from "../../core/errors.js";

/**
 * The SQLSTATEs, system error codes and Prisma codes which mean that the database cannot be reached, has
 * ended the session, or is out of resources.
 */
const UNREACHABLE_CODE =
  /^(08...|25P0[34]|53...|57P0.|ECONN\w+|EPIPE|ENOENT|ETIMEDOUT|ENOTFOUND|EAI_AGAIN|EHOSTUNREACH|ENETUNREACH|P100[128]|P1017|P202[48])$/;
const UNREACHABLE_TEXT =
  /Connection terminated|timeout exceeded when trying to connect|not queryable|Cannot use a pool after/i;
/** Citus reports these ways of losing a worker with a general SQLSTATE, so only the message identifies them. */
const LOST_WORKER_TEXT =
  /failure on connection marked as essential|server closed the connection unexpectedly|failed to (complete )?COPY|could not connect to any active placements/;

export const READ_ONLY_TRANSACTION = "25006";

/** A connection could not be opened. Whatever the cause, the request that needed it is not to blame. */
export class ConnectionFailed extends Error {
  /** The SQLSTATE sqlclient_unable_to_establish_sqlconnection. */
  readonly code = "08001";

  constructor(cause: NodeJS.ErrnoException) {
    super(cause.message || cause.code, { cause });
  }
}

/** Collects the SQLSTATEs and system error codes of an error, wherever pg, Prisma or its adapter put them. */
function errorCodes(error: unknown, depth = 0): string[] {
  if (typeof error !== "object" || error === null || depth > 5) return [];
  const { code, originalCode, cause, meta, driverAdapterError } = error as Record<string, unknown>;
  const own = [code, originalCode].filter((candidate) => typeof candidate === "string");
  return [...own, ...[cause, meta, driverAdapterError].flatMap((inner) => errorCodes(inner, depth + 1))];
}

export function hasSqlState(error: unknown, ...states: string[]): boolean {
  return errorCodes(error).some((code) => states.includes(code));
}

/** Converts a known failure to an error that the caller may see. Returns undefined for an unexpected error. */
export function asPailError(error: unknown): PailError | undefined {
  if (error instanceof PailError) return error;
  if (!(error instanceof Error)) return undefined;
  // disk_full
  if (hasSqlState(error, "53100"))
    return unavailable("The database's disk is full. Nothing was changed; free some space and try again.", error);
  // lock_not_available, serialization_failure, deadlock_detected or query_canceled
  if (hasSqlState(error, "55P03", "40001", "40P01", "57014"))
    return unavailable("The database is busy. Nothing was changed; try again.", error);
  if (hasSqlState(error, READ_ONLY_TRANSACTION)) return readOnlyError(error);
  // invalid_authorization_specification or invalid_password
  if (hasSqlState(error, "28000", "28P01"))
    return unavailable("The database refuses Pail's login. Check the role and its password.", error);
  // insufficient_privilege
  if (hasSqlState(error, "42501"))
    return unavailable("Pail's role lacks a privilege in the database. The server's log has the reason.", error);
  if (errorCodes(error).some((code) => UNREACHABLE_CODE.test(code)) || UNREACHABLE_TEXT.test(error.message)) {
    return unavailable("The database is not available. Try again shortly.", error);
  }
  // invalid_sql_statement_name or duplicate_prepared_statement
  if (hasSqlState(error, "26000", "42P05"))
    return unavailable(
      "The database's pooler loses prepared statements. Start Pail with --prepared-statements off.",
      error,
    );
  // internal_error or io_error
  if (hasSqlState(error, "XX000", "58030") && LOST_WORKER_TEXT.test(error.message)) return workerUnavailable(error);
  return undefined;
}

export function readOnlyError(cause?: Error): PailError {
  return unavailable("The database is read-only. Nothing was changed; try again once it accepts writes.", cause);
}

export function workerUnavailable(cause?: Error): PailError {
  return unavailable("A worker of the database is not available. Try again shortly.", cause);
}

function unavailable(message: string, cause?: Error): PailError {
  return Object.assign(new PailError("UNAVAILABLE", message), { cause });
}
