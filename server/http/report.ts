import type { Logger } from "pino";
import { refusalEvent } from "../services/audit/events.js";
import type { Session } from "../services/session.js";
import { asPailError } from "../store/postgres/failures.js";
import type { Failure } from "./exchange.js";
import type { Metrics } from "./metrics.js";
import { rateLimiter } from "./rate-limit.js";

export type Report = (error: unknown, operation: string, session: Session) => Failure;

/** Anyone can send these, so only this many a second are recorded. The metrics count them all. */
const ANONYMOUS_REFUSALS_A_SECOND = 50;

/** Just these three: a database error's other properties quote the values of rows and parameters. */
export function loggable(error: unknown): object {
  if (!(error instanceof Error)) return { message: String(error) };
  return { message: error.message, code: (error as NodeJS.ErrnoException).code, stack: error.stack };
}

export function reporter(logger: Logger, metrics: Metrics): Report {
  const mayRecord = rateLimiter(ANONYMOUS_REFUSALS_A_SECOND);
  const recorded = new WeakMap<Session, Set<string>>();
  return (error, operation, session) => {
    const { requestId } = session;
    const known = asPailError(error);
    metrics.errors.inc({ code: known?.code ?? "INTERNAL_SERVER_ERROR" });
    if (!known) {
      logger.error({ requestId, operation, error: loggable(error) }, "unexpected error");
      return {
        code: "INTERNAL_SERVER_ERROR",
        message: `Unexpected error. The server's log has it under the request id ${requestId}.`,
        details: {},
      };
    }
    if (known.cause) logger.warn({ requestId, operation, error: loggable(known.cause) }, known.message);
    // NOT_FOUND is also the answer to a bucket that the caller may not read.
    const refused = ["FORBIDDEN", "UNAUTHENTICATED", "NOT_FOUND"].includes(known.code);
    const seen = recorded.get(session) ?? new Set();
    if (refused && !seen.has(operation + known.message) && (session.caller || mayRecord("anonymous"))) {
      recorded.set(session, seen.add(operation + known.message));
      try {
        session.trail.add(refusalEvent(session, operation, known));
      } catch {
        logger.warn({ requestId, operation, code: known.code }, "a refusal could not be recorded in the audit trail");
      }
    }
    return known;
  };
}
