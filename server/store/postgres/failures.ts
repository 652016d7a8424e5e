/** Classifies errors from PostgreSQL, its drivers and the network. */
import { PailError } from "../../core/errors.js";

/** The SQLSTATEs, system error codes and Prisma codes which mean that the database cannot be reached. */
const UNREACHABLE_CODE =
  /^(08...|57P0[1-4]|53300|ECONN\w+|EPIPE|ENOENT|ETIMEDOUT|ENOTFOUND|EAI_AGAIN|EHOSTUNREACH|ENETUNREACH|P100[128]|P1017|P202[48])$/;
const UNREACHABLE_TEXT =
  /Connection terminated|timeout exceeded when trying to connect|not queryable|Cannot use a pool after/i;
/** Citus reports these ways of losing a worker with a general SQLSTATE, so only the message identifies them. */
const LOST_WORKER_TEXT =
  /failure on connection marked as essential|server closed the connection unexpectedly|failed to (complete )?COPY|could not connect to any active placements/;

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
  // lock_not_available, deadlock_detected or query_canceled
  if (hasSqlState(error, "55P03", "40P01", "57014"))
    return unavailable("The database is busy. Nothing was changed; try again.", error);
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

export function workerUnavailable(cause?: Error): PailError {
  return unavailable("A worker of the database is not available. Try again shortly.", cause);
}

function unavailable(message: string, cause?: Error): PailError {
  return Object.assign(new PailError("UNAVAILABLE", message), { cause });
}
