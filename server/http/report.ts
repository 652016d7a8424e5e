/**
 * Handles every error that a request ends in: counts it, logs it if it is unexpected, records denied access in the
 * audit trail, and decides what the caller is told.
 */
import type { Logger } from "pino";
import { refusalEvent } from "../services/audit/events.js";
import type { Refusal } from "../services/data/write-access.js";
import type { Session } from "../services/session.js";
import { asPailError } from "../store/postgres/failures.js";
import type { PublicError } from "./exchange.js";
import type { Metrics } from "./metrics.js";
import { createRateLimiter } from "./rate-limit.js";

export type ErrorReporter = (error: unknown, operation: string, session: Session) => PublicError;

/**
 * Anyone can cause an anonymous request to be denied, so the audit trail records only this many of them per second.
 * The metrics still count them all.
 */
const ANONYMOUS_AUDIT_EVENTS_PER_SECOND = 50;

/**
 * Returns the parts of an error that are safe to log. The other properties of a database error quote the values of
 * rows and parameters.
 */
export function loggableError(error: unknown): object {
  if (!(error instanceof Error)) return { message: String(error) };
  return { message: error.message, code: (error as NodeJS.ErrnoException).code, stack: error.stack };
}

type RejectedRecord = Pick<Refusal, "message"> & Pick<Refusal["details"], "reason">;
export type RejectionReporter = (records: readonly RejectedRecord[], operation: string, session: Session) => void;

/** Shippers seldom show a response to anyone, so the operator learns of rejected records from the log and the metrics. */
export function createRejectionReporter(logger: Logger, metrics: Metrics): RejectionReporter {
  return (records, operation, { requestId, caller }) => {
    const [first] = records;
    if (!first) return;
    const rejected: Record<string, number> = {};
    for (const { reason } of records) rejected[reason] = (rejected[reason] ?? 0) + 1;
    for (const [reason, count] of Object.entries(rejected)) metrics.rejectedRecords.inc({ operation, reason }, count);
    // The message names a field, but quotes no field's value.
    logger.warn(
      { requestId, operation, user: caller?.user.name, rejected, first: first.message },
      "records were rejected",
    );
  };
}

export function createErrorReporter(logger: Logger, metrics: Metrics): ErrorReporter {
  const withinAuditRate = createRateLimiter(ANONYMOUS_AUDIT_EVENTS_PER_SECOND);
  const reportRejections = createRejectionReporter(logger, metrics);
  return (error, operation, session) => {
    const { requestId } = session;
    const pailError = asPailError(error);
    metrics.errors.inc({ code: pailError?.code ?? "INTERNAL_SERVER_ERROR" });
    if (!pailError) {
      logger.error({ requestId, operation, error: loggableError(error) }, "unexpected error");
      return {
        code: "INTERNAL_SERVER_ERROR",
        message: `Unexpected error. The server's log has it under the request id ${requestId}.`,
        details: {},
      };
    }
    if (pailError.cause)
      logger.warn({ requestId, operation, error: loggableError(pailError.cause) }, pailError.message);
    if (pailError.details.segment) logger.error({ requestId, operation }, pailError.message);
    // A batch that is refused as a whole lists its bad records.
    if (Array.isArray(pailError.details.problems)) reportRejections(pailError.details.problems, operation, session);
    // NOT_FOUND counts as a denial, because it is also the answer for a bucket that the caller may not read.
    const denied = ["FORBIDDEN", "UNAUTHENTICATED", "NOT_FOUND"].includes(pailError.code);
    // A request can fail in the same way in many fields, and each distinct failure is audited only once.
    const key = `refusal ${operation} ${pailError.message}`;
    if (denied && !session.auditedEvents.has(key) && (session.caller || withinAuditRate("anonymous"))) {
      session.auditedEvents.add(key);
      try {
        session.trail.add(refusalEvent(session, operation, pailError), session.shareKey);
      } catch {
        logger.warn(
          { requestId, operation, code: pailError.code },
          "a refusal could not be recorded in the audit trail",
        );
      }
    }
    return pailError;
  };
}
